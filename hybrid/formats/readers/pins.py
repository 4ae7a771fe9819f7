"""Reads pins and obstacles from a table, or from an STP file of points."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from ...model.columns import column_at, words
from ...model.errors import InputError, listed, shown
from ..maps.columns import Placed, has_numbers
from ..maps.entry import holds_only_points
from .options import Options
from .text import Text

_CHUNK_ROWS = 50_000
_NAMING = ("name", "pin", "id")
_CORNERS = (
    "x1 y1 x2 y2",
    "x0 y0 x1 y1",
    "xmin ymin xmax ymax",
    "minx miny maxx maxy",
    "left bottom right top",
    "llx lly urx ury",
    "x y width height",
    "x y w h",
)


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
    pins = Placed(text, options.decimal, has_numbers)
    x, y, is_degrees = pins.axes()
    if is_degrees:
        text.note("degrees are taken as plane coordinates; lengths are not metres")
    try:
        net = (
            None if options.net_column is None else column_at(options.net_column, pins.table.names)
        )
    except InputError as error:
        raise InputError(f"{text.source}: {error}") from None
    name = next((at for at, own in enumerate(pins.header) if own.lower() in _NAMING), None)
    pins.required = [] if net is None else [net]
    pins.table.account("pins", [x, y, net], [] if net is None else ["net"])
    wanted = list(dict.fromkeys(at for at in (x, y, name, net) if at is not None))
    for first, columns in _gathered(pins, wanted, most, "pins"):
        cells = dict(zip(wanted, columns, strict=True))
        xs, ys = pins.coordinates([cells[x], cells[y]], first)
        names, nets = (None if at is None else cells[at] for at in (name, net))
        yield Pins(xs, ys, names, nets, functools.partial(_place, pins, first))


def _place(pins: Placed, first: int, row: int) -> str:
    return pins.place(first + row)


def _gathered(
    placed: Placed, wanted: list[int], most: int | None, what: str
) -> Iterator[tuple[int, list[list[str]]]]:
    """The number of each chunk's first row, and its columns. Up to `most` rows come as one."""
    first, columns = 0, [list[str]() for _ in wanted]
    for lines, more in placed.table.chunks(wanted):
        for column, cells in zip(columns, more, strict=True):
            column += cells
        if most is not None and len(columns[0]) > most:
            rest = placed.table.text.content.rstrip().count("\n") + 1 - lines[-1]
            cause = f"{len(columns[0]) + rest:,} {what} are more than the limit of {most:,}"
            raise InputError(f"{placed.source}: {cause}")
        if most is None and len(columns[0]) >= _CHUNK_ROWS:
            yield first, columns
            first, columns = first + len(columns[0]), [[] for _ in wanted]
    if columns[0]:
        yield first, columns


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
    boxes = Placed(text, options.decimal, has_numbers)
    header = ["".join(words(name)) for name in boxes.header]
    if not header and len(boxes.table.names) == 4:
        header = _CORNERS[0].split()
    for names in map(str.split, _CORNERS):
        if set(names) <= set(header):
            rows = [
                exact_row(row, boxes.place(at))
                for first, columns in _gathered(
                    boxes, [*map(header.index, names)], most, "obstacles"
                )
                for at, row in enumerate(
                    zip(*boxes.coordinates(columns, first), strict=True), first
                )
            ]
            if names[0] == "x":
                rows = [Row([x, y, x + w, y + h], place) for (x, y, w, h), place in rows]
            return rows
    raise InputError(
        f"{text.source}: obstacles need the columns x1, y1, x2, y2, or x, y, width, height"
    )


def stp_rows(text: Text) -> tuple[list[Row], list[Row]]:
    """The pins and the obstacles in an STP file of points alone."""
    if not holds_only_points(text):
        raise InputError(f"{text.source}: --rectilinear takes points alone, but this is a graph")
    rows: dict[str, list[Row]] = {"nodes": [], "obstacles": []}
    stated, section = {}, None
    for number, line in enumerate(text.content.split("\n"), 1):
        keyword, *cells = line.partition("#")[0].lower().split() or [""]
        place = f"{text.source}, line {number}"
        if keyword in ("section", "end"):
            section = cells[0] if cells else None
        elif section is None and keyword == "eof":
            break
        elif section is None or section.startswith("comment") or keyword in ("", "edges"):
            continue
        elif keyword in rows and len(cells) == 1 and cells[0].isdecimal() and len(cells[0]) < 20:
            stated[keyword] = int(cells[0])
        elif (keyword, len(cells)) in (("dd", 3), ("rr", 4)):
            kind, numbers = ("nodes", cells[1:]) if keyword == "dd" else ("obstacles", cells)
            rows[kind].append(exact_row([cell.replace(",", ".") for cell in numbers], place))
        elif keyword.startswith("ddd"):
            raise InputError(f"{place}: pins must lie in a plane, but this has {len(keyword)} axes")
        else:
            raise InputError(
                f"{place}: expected 'DD node x y' or 'RR x1 y1 x2 y2', not {shown(line)}"
            )
    if section is not None:
        raise InputError(f"{text.source}: the file is cut off in its section {shown(section)}")
    for kind, count in stated.items():
        if count != len(rows[kind]):
            raise InputError(
                f"{text.source}: {count} {kind} are announced, but {len(rows[kind])} follow"
            )
    return rows["nodes"], rows["obstacles"]
