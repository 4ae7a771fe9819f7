"""Reads a table of many nets into compact arrays, a chunk of rows at a time."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ....graph.arrays import Costs
from ...geometry.pins.nets.units import LARGEST, is_usable
from ...model.columns import column_at
from ...model.errors import InputError, listed, shown
from ..maps.columns import Columns, has_numbers
from ..readers.cells import is_number
from ..readers.text import Text

_CHUNK_ROWS = 5000
_NET = re.compile(r"net([ _-]?(name|id))?", re.IGNORECASE)
_NAMING = ("name", "pin", "id", "pin_name", "pin name")


class Names(NamedTuple):
    """Texts in one string: a list of them would outweigh all else."""

    joined: str
    first: Costs

    def at(self, rows: Any) -> list[str]:
        spans = map(slice, self.first[rows].tolist(), self.first[rows + 1].tolist())
        return list(map(self.joined.__getitem__, spans))


class NetTable(NamedTuple):
    points: Any  # integers if all are whole. A bad row has a coordinate past the limit
    net: Any  # per row: the number of its net, in the order of their first rows
    nets: list[str]
    names: Names | None  # per row
    errors: dict[int, str]  # per net with a bad row: the first


def net_column_in(text: Text, decimal: str | None) -> str | None:
    """The column of a table of pins that is plainly called the net."""
    named = [name for name in Columns(text, decimal, has_numbers).header if _NET.fullmatch(name)]
    return named[0] if len(named) == 1 else None


def read_nets(text: Text, column: str, decimal: str | None) -> NetTable:
    """A bad coordinate spoils only its own net. What was assumed goes to `text.notes`."""
    pins = Columns(text, decimal, has_numbers)
    x, y, is_degrees = pins.axes()
    if is_degrees:
        text.note("degrees are taken as plane coordinates; lengths are not metres")
    with text.cited():
        net = column_at(column, pins.table.names)
    if net in (x, y):
        raise InputError(f"{text.source}: the column {shown(column)} holds a coordinate, not nets")
    named = [at for at, own in enumerate(pins.header) if own.lower() in _NAMING and at != net][:1]
    pins.required = [net]
    pins.table.account("pins", [x, y, net], ["net"])
    numbers: dict[str, int] = {}
    errors: dict[int, str] = {}
    points, codes, names, widths, first = [], [], [], [np.zeros(1, np.int64)], 0
    for _, (xs, ys, nets, *called) in pins.table.chunks([x, y, net, *named], _CHUNK_ROWS):
        codes.append(np.array([numbers.setdefault(one, len(numbers)) for one in nets], np.int32))
        points.append(_coordinates(pins, xs, ys, first))
        for row in np.flatnonzero(~is_usable(points[-1])).tolist():
            cause = f"{listed([xs[row], ys[row]])} are not both numbers below {LARGEST:.0e} in size"
            errors.setdefault(int(codes[-1][row]), f"{pins.place(first + row)}: {cause}")
            points[-1][row] = LARGEST
        for own in called:
            names.append("".join(own))
            widths.append(np.fromiter(map(len, own), np.int64, len(own)))
        first += len(xs)
    kind = np.int64 if all((chunk == chunk.round()).all() for chunk in points) else np.float64
    joined = Names("".join(names), np.concatenate(widths).cumsum()) if named else None
    places = np.concatenate(points, dtype=kind, casting="unsafe")
    return NetTable(places, np.concatenate(codes), list(numbers), joined, errors)


def _is_finite(cell: str) -> bool:
    return is_number(cell) and any(map(str.isdigit, cell))


def _coordinates(pins: Columns, xs: list[str], ys: list[str], first: int) -> Any:
    """Rows (x, y), with NaN for what is no number."""
    try:
        return np.column_stack([list(map(float, own)) for own in pins.coordinates([xs, ys], first)])
    except InputError:
        is_bad = np.array([[not _is_finite(cell) for cell in own] for own in (xs, ys)])
        if not is_bad.any():  # so the doubt is about the decimal mark, and concerns all nets
            raise
    mended = np.where(is_bad, "0", np.array([xs, ys], object)).tolist()
    return np.where(is_bad, np.nan, np.array(pins.coordinates(mended, first), float)).T
