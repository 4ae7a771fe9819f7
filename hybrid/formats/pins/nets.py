"""Reads a table of many nets a chunk of rows at a time, and sorts its pins by net on the disk."""

from __future__ import annotations

import pickle
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np

from ...geometry.pins.nets.units import LARGEST, is_usable
from ...model.columns import column_at
from ...model.errors import InputError, listed, shown
from ..maps.columns import Columns, has_numbers
from ..readers.cells import is_number
from ..readers.text import Text

_CHUNK_ROWS, _CHUNKS_AT_ONCE, _BIN_NETS = 5000, 20, 30_000
_SPOOL_BYTES = 1 << 24  # fewer stay in memory
_NET = re.compile(r"net([ _-]?(name|id))?", re.IGNORECASE)
_NAMING = ("name", "pin", "id", "pin_name", "pin name")


class Pins(NamedTuple):
    """Arrays with an entry for each row."""

    points: Any  # a bad row has a coordinate past the limit
    net: Any  # the number of its net, in the order of their first rows
    names: Any  # with no entries, if the pins have no names

    def at(self, rows: Any) -> Pins:
        return Pins._make(column[rows] if len(column) else column for column in self)


class NetTable:
    """A net's rows may stand anywhere. So each pin is put aside in the *bin* of its net, and the
    bins are solved in turn. Only the names of the nets stay in memory.
    """

    def __init__(self, spool: IO[bytes], has_names: bool) -> None:
        self.nets: list[str] = []
        self.errors: dict[int, str] = {}  # per net with a bad row: the first
        self.has_names, self.is_whole = has_names, True
        self._spool = spool
        self._offsets: dict[int, list[int]] = defaultdict(list)  # per bin, in the spool

    def put_aside(self, chunks: list[Pins]) -> None:
        pins = _joined(chunks)
        self.is_whole &= bool((pins.points == pins.points.round()).all())
        order = (bins := pins.net // _BIN_NETS).argsort(kind="stable")
        try:
            for rows in np.split(order, np.flatnonzero(np.diff(bins[order])) + 1):
                self._offsets[int(bins[rows[0]])].append(self._spool.tell())
                pickle.dump(pins.at(rows), self._spool)
        except OSError as error:
            cause = f"{error.strerror or error}; TMPDIR names the folder for them"
            raise InputError(f"the pins cannot be put aside: {cause}") from None

    def bins(self) -> Iterator[Pins]:
        """All pins of a run of nets at a time. The points are integers if all are whole."""
        for _, offsets in sorted(self._offsets.items()):
            chunks = []
            for offset in offsets:
                self._spool.seek(offset)
                chunks.append(pickle.load(self._spool))
            pins = _joined(chunks)
            yield pins._replace(points=pins.points.astype(np.int64)) if self.is_whole else pins


def _joined(chunks: list[Pins]) -> Pins:
    return Pins._make(map(np.concatenate, zip(*chunks, strict=True)))


def net_column_in(text: Text, decimal: str | None) -> str | None:
    """The column of a table of pins that is plainly called the net."""
    named = [name for name in Columns(text, decimal, has_numbers).header if _NET.fullmatch(name)]
    return named[0] if len(named) == 1 else None


def read_nets(text: Text, column: str, decimal: str | None, opened: ExitStack) -> NetTable:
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
    table = NetTable(opened.enter_context(SpooledTemporaryFile(_SPOOL_BYTES)), bool(named))
    chunks: list[Pins] = []
    first = 0
    for _, (xs, ys, nets, *called) in pins.table.chunks([x, y, net, *named], _CHUNK_ROWS):
        codes = np.array([numbers.setdefault(one, len(numbers)) for one in nets], np.int32)
        points = _coordinates(pins, xs, ys, first)
        for row in np.flatnonzero(~is_usable(points)).tolist():
            cause = f"{listed([xs[row], ys[row]])} are not both numbers below {LARGEST:.0e} in size"
            table.errors.setdefault(int(codes[row]), f"{pins.place(first + row)}: {cause}")
            points[row] = LARGEST
        if len(chunks) == _CHUNKS_AT_ONCE:
            table.put_aside(chunks)
            chunks.clear()
        chunks.append(Pins(points, codes, np.array(called[0] if called else [], object)))
        first += len(xs)
    table.put_aside(chunks)
    table.nets = list(numbers)
    return table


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
