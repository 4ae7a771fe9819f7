"""Reads pins and obstacles from a table, or from an STP file of points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from ...model.columns import column_at, words
from ...model.errors import InputError, listed, shown
from ..maps.columns import Columns, has_numbers
from ..maps.entry import holds_only_points
from .options import Options
from .text import Text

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
    place: Callable[[int], str]  # the file and line of a row; slow, so for errors only


def pin_chunks(text: Text, options: Options, most: int | None = None) -> Iterator[Pins]:
    """The pins of a table, some thousands at a time. What was assumed goes to `text.notes`.

    A table of more than `most` rows is refused before any is converted.
    """
    table = Columns.of(text, options.decimal, has_numbers)
    _refuse_many(text, len(table.rows), most, "pins")
    x, y, is_degrees = table.axes()
    if is_degrees:
        text.note("degrees are taken as plane coordinates; lengths are not metres")
    if heights := [name for name in table.header if name.lower() in ("z", "layer")]:
        text.note(f"all pins lie in one plane; {listed(heights)} plays no part")
    named = [at for at, name in enumerate(table.header) if name.lower() in ("name", "pin", "id")]
    nets = None
    if options.net_column is not None:
        nets = table.column(column_at(options.net_column, table.header))
    xs, ys = table.numbers(x, y)
    yield Pins(xs, ys, table.column(named[0]) if named else None, nets, table.place)


def _refuse_many(text: Text, count: int, most: int | None, what: str) -> None:
    if most is not None and count > most:
        raise InputError(f"{text.source}: {count:,} {what} are more than the limit of {most:,}")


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
    table = Columns.of(text, options.decimal, has_numbers)
    _refuse_many(text, len(table.rows), most, "obstacles")
    header = ["".join(words(name)) for name in table.header]
    if not header and len(table.rows[0]) == 4:
        header = _CORNERS[0].split()
    for names in map(str.split, _CORNERS):
        if set(names) <= set(header):
            cells = zip(*table.numbers(*map(header.index, names)), strict=True)
            rows = [exact_row(row, table.place(at)) for at, row in enumerate(cells)]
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
