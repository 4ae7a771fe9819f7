"""Reads a Matrix Market file as a graph's adjacency matrix. Its nodes are numbered from 1."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ....model.assembly import assemble
from ....model.graphs import undirected_if_paired
from ....model.matrices import edge_cells
from ....model.problem import Problem
from ..options import Options
from ..places import number_or_nan
from ..text import Text
from .records import Records, check_count, header_of, weights_in

_KIND = re.compile(
    r"matrix (coordinate|array) (real|double|integer|unsigned-integer|pattern) (general|symmetric)"
)


def read_matrix_market(text: Text, options: Options) -> Problem:
    """The graph is directed if both triangles have entries, and they differ."""
    size = header_of(text)
    if not (kind := _KIND.fullmatch(" ".join(size["kind"].lower().split()))):
        raise text.error(size.end("kind"), "a graph needs a real matrix, general or symmetric")
    if size["n"] is None or (size["m"] is None) != (kind[1] == "array"):
        raise text.error(size.end("kind"), "the line with the matrix's size is missing below")
    if (n := int(size["n"])) != int(size["columns"]):
        raise text.error(size.end(), f"a graph's matrix is square, not {n} by {size['columns']}")
    records = Records(text, options.decimal, (size.end(), len(text.content)), keyword=False)
    is_symmetric = kind[3] == "symmetric"
    if size["m"] is None:
        columns = records.columns("weight", n, 0)
        count = n * (n + 1) // 2 if is_symmetric else n * n
    else:
        columns = records.columns("node node" + " weight" * (kind[2] != "pattern"), n, 2)
        count = int(size["m"])
    check_count(text, size.end(), "entries", count, len(columns[0]))
    if size["m"] is None:
        tail, head, kept = _dense(text, columns[0], n, is_symmetric, options.zeros)
    else:
        tail, head, kept = _sparse(text, columns, options.zeros)

    def place(edge: int) -> str:
        return records.place(kept[edge])

    has_weights = len(columns) != 2 and options.weight is not None
    values = weights_in(columns[-1][kept], options.decimal, place) if has_weights else None
    is_one_sided = (tail < head).all() or (tail > head).all()
    is_triangle = is_symmetric or (is_one_sided and not options.directed)
    if is_triangle and not is_symmetric and not options.undirected:
        text.note("it is `general`, but one triangle is read as edges; --directed reads it as arcs")
    fields = {"source": text.source, "directed": not is_triangle and not options.undirected}
    return undirected_if_paired(assemble(range(1, n + 1), tail, head, values, place, **fields))


def _reals(column: Any) -> Any:
    return np.array(list(map(number_or_nan, column)) if column.dtype == object else column, float)


def _sparse(text: Text, columns: list[Any], zeros: str | None) -> tuple[Any, Any, Any]:
    """The ends of each edge, and the number of its entry."""
    is_edge = columns[0] != columns[1]
    if len(columns) == 3 and (is_zero := is_edge & (_reals(columns[2]) == 0)).any():
        if zeros is None:
            text.note("a stored 0 is an edge that costs nothing; --zeros absent leaves it out")
        elif zeros == "absent":
            is_edge &= ~is_zero
    return columns[0][is_edge], columns[1][is_edge], np.flatnonzero(is_edge)


def _dense(
    text: Text, values: Any, n: int, is_symmetric: bool, zeros: str | None
) -> tuple[Any, Any, Any]:
    """The same for an array, which is written column by column."""
    entry = np.arange(n * n).reshape(n, n).T.copy()
    if is_symmetric:
        upper = np.triu_indices(n)
        entry[upper] = entry.T[upper] = np.arange(len(values))
    reals = _reals(values)
    with text.cited():  # what is no number stays an edge, so that it is reported
        cells = edge_cells(np.where(np.isnan(reals), -1, reals)[entry], zeros)
    text.note_all(cells.notes)
    return cells.rows, cells.columns, entry[cells.rows, cells.columns]
