"""Tables of things that have a place: pins, rectangles, sites, or lines in well-known text."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from ...model.columns import axis_columns
from ...model.errors import InputError, listed, shown
from ..readers.cells import is_number, plain_numbers
from ..readers.tables.rows import Row, Rows
from ..readers.tables.table import Kind, Role, Table
from ..readers.text import Text

WKT = re.compile(
    r"(SRID=\d+[;:])?\s*((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*[ZM]*\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_NAMES_SHAPES = re.compile(r"(?i)\b(wkt|geom(etry)?|shape)\b")
_PLAIN = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eE][-+]?[0-9]{1,3})?+"


def has_wkt(row: list[str]) -> bool:
    return any(map(WKT.match, row))


def has_numbers(row: list[str]) -> bool:
    return sum(map(is_number, row)) > 1


class Columns(Role):
    """A table whose rows of data are those for which `is_data` holds."""

    def __init__(self, text: Text, decimal: str | None, is_data: Callable[[list[str]], bool]):
        def is_named_data(cells: list[str]) -> bool:
            return bool(cells[0].lstrip("#%/")) and is_data(cells)  # such as the site #1

        if "srid=" in text.content[: 1 << 16].lower():  # PostGIS's semicolon is no delimiter
            text = replace(text, content=re.sub(r"(?i)(SRID=\d+);", r"\1:", text.content))
        self._rows, self._is_data, self.decimal = Rows(text, None, is_named_data), is_data, decimal
        self.table = Table(self._rows, self)
        self.source, self.header = text.source, self.table.header
        self.delimiter, self.place = self._rows.delimiter, self.table.place
        self.rows, self.lines = list[list[str]](), list[int]()
        if not any(map(is_data, self.table.sample)):
            raise text.fault("there are no rows with coordinates in it")

    def kind(self, row: Row, header: list[str]) -> Kind:
        is_wide = len(row.cells) >= len(self._rows.typical)
        if self._is_data(row.cells):
            return Kind.DATA if header or is_wide else Kind.DOUBT
        if axis_columns(row.cells) or (is_wide and _NAMES_SHAPES.search(" ".join(row.cells))):
            return Kind.HEADER
        return Kind.WORDS if is_wide else Kind.TITLE

    def axes(self) -> tuple[int, int, bool]:
        """The columns of x and y, and whether they are called longitude and latitude."""
        if (found := axis_columns(self.header)) and len(found[0]) == len(found[1]) == 1:
            return found[0][0], found[1][0], found[2]
        if not self.header and len(self.table.names) == 2:
            return 0, 1, False
        columns = listed(self.header, 20) or f"the {len(self.table.names)} columns"
        remedy = "Give them the headers x and y, or lon and lat"
        raise self.table.text.fault(f"which two of {columns} are the coordinates? {remedy}")

    def coordinates(self, columns: list[list[str]], first: int = 0) -> list[list[str]]:
        """Cells from row `first` on, with a decimal point. Together they tell which mark it is."""
        cells, count = [cell for column in columns for cell in column], len(columns[0])

        def place(at: int) -> str:
            return self.place(first + at % count)

        plain = plain_numbers(cells, self.decimal, self.delimiter, place, "coordinate")
        if not re.fullmatch(f"(?>{_PLAIN}\0)*+", "\0".join([*plain, ""])):
            at = next(at for at, cell in enumerate(plain) if not re.fullmatch(_PLAIN, cell))
            cause = cells[at] and f"{shown(cells[at])} is not a number"
            raise InputError(f"{place(at)}: {cause or 'a coordinate is missing'}")
        if self.decimal is None and "." in "".join(plain):  # later rows must write theirs alike
            cell = next(cell for cell, number in zip(cells, plain, strict=True) if "." in number)
            self.decimal = max(".,", key=cell.rfind)
        return [plain[at : at + count] for at in range(0, len(plain), count)]

    @classmethod
    def of(cls, text: Text, decimal: str | None, is_data: Callable[[list[str]], bool]) -> Columns:
        """The table with all its `rows`, and their `lines`."""
        own = cls(text, decimal, is_data)
        for lines, columns in own.table.chunks(range(len(own.table.names))):
            own.lines += lines
            own.rows += map(list, zip(*columns, strict=True))
        return own

    def column(self, at: int) -> list[str]:
        return [row[at] for row in self.rows]

    def numbers(self, *columns: int) -> list[list[str]]:
        return self.coordinates(list(map(self.column, columns)))
