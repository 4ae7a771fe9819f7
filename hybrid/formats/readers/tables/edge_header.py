"""Tells the header of an edge list from an edge.

Taking an edge for the header would change the answer unseen. Taking the header for an edge only
adds two nodes that nothing reaches, so doubts go that way.
"""

from __future__ import annotations

import re
from typing import Any

from ....model.columns import DEFAULT_WEIGHT, end_columns
from ....model.errors import listed, shown
from ..cells import is_number, is_unit
from ..options import Options
from .rows import Row, Rows
from .table import Kind, Role


def names_ends(cells: list[str], options: Options) -> bool:
    """Whether a row holds the names that the user gave for the ends, or else usual ones."""
    given = _names_among(options.ends or ())
    return given <= set(map(str.casefold, cells)) if given else end_columns(cells) is not None


def _names_among(columns: Any) -> set[str]:
    """The columns that the user has called by name, and not by number."""
    given = (str(name) for name in columns if name is not None and name is not DEFAULT_WEIGHT)
    return {name.casefold() for name in given if not name.isdecimal()}


def _has_numbers(*rows: list[str]) -> bool:
    return any(is_number(cell) for row in rows for cell in row)


class EdgeHeader(Role):
    def __init__(self, rows: Rows, options: Options) -> None:
        self.rows, self.options = rows, options
        self.full = [row for row in rows.below(0) if sum(map(bool, row.cells)) > 1]
        bulk = self.full[len(self.full) // 2 :]
        self._is_numbered = all(all(map(is_number, row.cells[:2])) for row in bulk)

    def kind(self, row: Row, header: list[str]) -> Kind:
        cells, typical, stated = row.cells, self.rows.typical, self.options.header
        if header:
            return Kind.DATA
        if sum(map(bool, cells)) < 2:
            return Kind.TITLE
        if stated is not False and 2 * len(cells) > len(typical) + 1 and self._is_header(row):
            return Kind.HEADER
        if row.is_comment:
            return Kind.TITLE
        if self._is_numbered and not is_number(cells[0]):
            if len(cells) != len(typical):
                return Kind.TITLE
            if not _has_numbers(cells) and (stated or not self._recurring(cells, cells)):
                return Kind.WORDS
        elif row is self.full[0] and stated is None and self._has_unknown_names(row):
            return Kind.WORDS
        is_typical = list(map(is_number, cells)) == list(map(is_number, typical))
        return Kind.DATA if is_typical else Kind.DOUBT

    def _is_header(self, row: Row) -> bool:
        """Whether a row names the ends, and cannot be an edge between nodes of those names."""
        cells, text = row.cells, self.rows.text
        if _has_numbers(cells):  # only as in from,to,2024
            are_years = all(re.fullmatch("(19|20)[0-9]{2}", c) for c in cells if is_number(c))
            are_plain = " ".join(cells[:2]).lower() in ("from to", "source target")
            return are_years and are_plain and not self._recurring(cells, cells[:2])
        if not names_ends(cells, self.options):
            return False
        below = [other.cells for other in self.full if other.line > row.line]
        is_stated = self.options.header or _names_among(self.options.ends or ())
        if is_stated or row.is_comment or _has_numbers(*below):
            return True
        names = [cells[column] for column in end_columns(cells) or ()]
        stems = {name.rstrip("0123456789") for name in names if name[-1].isdigit()}
        if any(c.rstrip("0123456789") in stems for other in below if other != cells for c in other):
            return False  # n1 and n2, above n3
        if len(recurring := self._recurring(cells, names)) == 2:
            cause = f"is this a header, or an edge? {listed(names)} are nodes below; say which with"
            raise text.fault(f"{cause} --header or --no-header (header=)", row.line)
        if recurring:
            cause = f"this is taken for a header, though {shown(recurring[0])} is a node too"
            text.note(f"{cause}; --no-header reads it as an edge", row.line)
        return True

    def _has_unknown_names(self, row: Row) -> bool:
        """Whether the first row, which names no ends, is a header all the same."""
        cells, options = row.cells, self.options
        if _has_numbers(cells):
            return False
        if _names_among([options.weight]) & set(map(str.casefold, cells)):
            return True
        numbers = [int(end) for end in map(str, options.ends or (1, 2)) if end.isdecimal()]
        ends = [cells[end - 1] for end in numbers if 0 < end <= len(cells)]
        if not ends or self._recurring(cells, ends):
            return False
        below = [other.cells for other in self.full[1:]]
        if len(cells) > 2 and (not options.ends or _has_numbers(*below)):
            return True
        if below and not any(map(is_unit, cells)):
            cause = f"{listed(ends)} are read as an edge, though no other meets it"
            self.rows.text.note(f"{cause}; --header takes it for a header", row.line)
        return False

    def _recurring(self, row: list[str], names: list[str]) -> list[str]:
        """Those of `names` that are cells of rows other than `row` and its repeats."""
        content, delimiter = self.rows.text.content, self.rows.delimiter
        edge = f'[^\\n\\t "{re.escape(delimiter)}]'

        def recurs(name: str) -> bool:
            word = re.escape(name)
            for match in re.finditer(f"{word}(?!{edge})(?<!{edge}{word})(?=(.*))", content):
                line = content[content.rfind("\n", 0, match.start()) + 1 : match.end(1)].strip()
                cells = line.split(None if delimiter == " " else delimiter)
                cells = [bare for cell in cells if (bare := cell.strip().strip('"'))]
                is_other = len(cells) > 1 and cells != list(filter(None, row))
                if is_other and name in cells and not line.startswith(("#", "%", "//")):
                    return True
            return False

        return [name for name in names if name and recurs(name)]
