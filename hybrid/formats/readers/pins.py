"""Reads pins and obstacles from a table, or from an STP file of points."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from ...model.columns import column_at, words
from ...model.errors import InputError, listed
from ..maps.columns import Columns, has_numbers
from .benchmarks.sections import Scan, holds_only_points
from .options import Options
from .text import Text

_CHUNK_ROWS = 2000
_NAMING = ("name", "pin", "id")
_CORNERS = (
    "x1 y1 x2 y2,x0 y0 x1 y1,xmin ymin xmax ymax,minx miny maxx maxy,left bottom right top,"
    "llx lly urx ury,x y width height,x y w h"
).split(",")


class Row(NamedTuple):
    numbers: list[Decimal]
    place: str  # for messages


class Pins(NamedTuple):
    """Rows of a table. A coordinate is text that `float` and `Decimal` both take."""

    x: list[str]
    y: list[str]
    names: list[str] | None  # if a column such as `name` or `pin` has them
    nets: list[str] | None  # if `Options.net_column` names a column
    place: Callable[[int], str]  # the file and line of a row


def pin_chunks(text: Text, options: Options, most: int | None = None) -> Iterator[Pins]:
    """The pins of a table, some thousands at a time. What was assumed goes to `text.notes`.

    A table of more than `most` rows is refused before any is converted.
    """
    pins = Columns(text, options.decimal, has_numbers)
    x, y, is_degrees = pins.axes()
    if is_degrees:
        text.note("degrees are taken as plane coordinates; lengths are not metres")
    with text.cited():
        nets = [column_at(net, pins.table.names) for net in [options.net_column] if net is not None]
    names = [at for at, own in enumerate(pins.header) if own.lower() in _NAMING][:1]
    pins.required = nets
    pins.table.account("pins", [x, y, *nets], ["net"] if nets else [])
    for first, columns in _counted(pins, [x, y, *names, *nets], most, "pins"):
        xs, ys = pins.coordinates(columns[:2], first)
        place = functools.partial(lambda first, row: pins.place(first + row), first)
        yield Pins(xs, ys, columns[2] if names else None, columns[-1] if nets else None, place)


def _counted(table: Columns, wanted: list[int], most: int | None, what: str) -> Iterator[Any]:
    """The number of each chunk's first row, and its columns."""
    first = 0
    for lines, columns in table.table.chunks(wanted, _CHUNK_ROWS if most is None else most + 100):
        if most is not None and first + len(lines) > most:
            rest = table.table.text.content.rstrip().count("\n") + 1 - lines[-1]
            cause = f"{first + len(lines) + rest:,} {what} are more than the limit of {most:,}"
            raise table.table.text.fault(cause)
        yield first, columns
        first += len(lines)


def exact_row(cells: Any, place: str) -> Row:
    try:
        numbers = [Decimal(str(cell)) for cell in cells]
        if all(number.is_finite() and abs(number.adjusted()) < 100 for number in numbers):
            return Row(numbers, place)
    except InvalidOperation:
        pass
    raise InputError(f"{place}: {listed(cells)} are not all numbers from 1e-99 to 1e99, or 0")


def rectangles(text: Text, options: Options, most: int | None = None) -> list[Row]:
    """The rows (x1, y1, x2, y2) of a table of at most `most` obstacles."""
    boxes = Columns(text, options.decimal, has_numbers)
    header = ["".join(words(name)) for name in boxes.header]
    if not header and len(boxes.table.names) == 4:
        header = _CORNERS[0].split()
    names = next((own for own in map(str.split, _CORNERS) if set(own) <= set(header)), None)
    if names is None:
        raise text.fault("obstacles need the columns x1, y1, x2, y2, or x, y, width, height")
    rows = []
    for first, columns in _counted(boxes, [*map(header.index, names)], most, "obstacles"):
        cells = enumerate(zip(*boxes.coordinates(columns, first), strict=True), first)
        rows += [exact_row(row, boxes.place(at)) for at, row in cells]
    if names[0] == "x":
        rows = [Row([x, y, x + w, y + h], place) for (x, y, w, h), place in rows]
    return rows


def stp_rows(text: Text) -> tuple[list[Row], list[Row]]:
    """The pins and the obstacles in an STP file of points alone."""
    if not holds_only_points(text):
        raise text.fault("--rectilinear takes points alone, but this is a graph")
    scan, found = Scan(text, None), []
    for keyword, width, count in ("dd", 3, "nodes"), ("rr", 4, "obstacles"):
        rows = []
        for line, (_, *cells) in scan.records[keyword].lines():
            if len(cells) != width:
                raise text.fault("expected 'DD node x y' or 'RR x1 y1 x2 y2'", line)
            numbers = [cell.replace(",", ".") for cell in cells[1 if keyword == "dd" else 0 :]]
            rows.append(exact_row(numbers, text.place(line)))
        scan.check_count(count, len(rows))
        found.append(rows)
    return found[0], found[1]
