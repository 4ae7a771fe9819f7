"""Writes the trees of many nets as one table, with a row for each segment."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ....graph.arrays import Costs, Flags
from ...geometry.pins.nets.units import first_equal
from ..writers.spreadsheet import csv_of

_PLAIN = re.compile(r"(\w[\w./:\[\]<>$\\|+@#-]*)?")  # a cell that needs no quotes or apostrophe


def header(has_names: bool) -> str:
    return f"net,{'source,target,' if has_names else ''}x1,y1,x2,y2,length,optimal\n"


def _cells(texts: list[str]) -> Any:
    cells = [text if _PLAIN.fullmatch(text) else csv_of([[text]])[:-1] for text in texts]
    return np.array([*cells, ""], object)  # so that -1 finds an empty one


def _pairs(rows: Any) -> Any:
    """Each point as two integers that are equal if the points are."""
    return (rows + 0).reshape(-1, 2).view(np.int64)  # the sum makes -0.0 into 0.0


def segment_rows(
    points: Any,
    starts: Costs,
    nets: list[str],
    names: list[str] | None,
    trees: tuple[Flags, Flags, Any, Costs],
) -> str:
    """The rows for a run of nets. Net `i` has the points, and their names, from `starts[i]` on.

    `trees` says which nets have a tree and which are optimal, and has their segments and where
    those of each net start. A pin that no segment names, since it is alone or shares its place,
    gets a row of length 0.
    """
    has_tree, optimal, rows, first = trees
    places, count = _pairs(points), np.arange(len(nets))
    ends = first_equal(places, starts, _pairs(rows), 2 * first).reshape(-1, 2)
    net, own = count.repeat(np.diff(first)), count.repeat(np.diff(starts))
    is_left = np.append(has_tree[own], False)
    is_left[ends] = False
    twin, left = first_equal(places, starts, places, starts), np.flatnonzero(is_left)
    if names is None:
        left = left[(first[own[left]] == first[own[left] + 1]) & (twin[left] == left)]
    order = (net := np.append(net, own[left])).argsort(kind="stable")
    net, rows = net[order], np.vstack([rows, np.tile(points[left], 2)])[order]
    columns = [_cells(nets)[net]]
    if names is not None:
        columns += list(
            _cells(names)[np.vstack([ends, np.column_stack([twin[left], left])])[order].T]
        )
    columns += [*rows.T, _lengths(rows), np.array(["false\n", "true\n"], object)[optimal[net] + 0]]
    line = ",".join(["%s"] * len(columns))
    return "".join(map(line.__mod__, zip(*(column.tolist() for column in columns), strict=True)))


def _lengths(rows: Any) -> Any:
    """Those of floats keep 15 digits of their segment's largest coordinate, so 0.3 - 0.1 is 0.2."""
    lengths = abs(rows[:, 0] - rows[:, 2]) + abs(rows[:, 1] - rows[:, 3])
    if rows.dtype.kind != "f":
        return lengths
    scale = 10 ** (14 - np.floor(np.log10(abs(rows).max(axis=1, initial=1e-280))))
    return (lengths * scale).round() / scale
