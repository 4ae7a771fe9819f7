"""Reads a file about nodes: a list of their names, or a table with a row for each."""

from __future__ import annotations

import copy
import re
from functools import cached_property
from typing import Any

from ....model.columns import NODE_WORDS, column_at, words
from ....model.errors import listed
from ....model.lookup import Cited
from ....model.unused import unused_notes
from ..cells import is_comment, is_number, is_total, is_unit, truth
from ..own_columns import typed
from ..tables.rows import Row, Rows
from ..tables.table import Kind, Numbered, Role, Table
from ..text import Text
from .names import Names

_HEAD_LINES = 20  # the header stands among these
_PLAIN_WORDS = NODE_WORDS | {"terminal", "terminals", "site", "sites", "group", "groups"}
_SURE_WORDS = frozenset("node nodes vertex osmid terminal terminals".split())
_HINTS = _SURE_WORDS | frozenset(
    "bus buses junction junctions manhole pole station stations stop nearest closest gene genes "
    "protein proteins symbol city cities town towns building buildings customer customers".split()
)


class NodeTable(Role):
    """The lines below any titles. Without a header, each is split so that it best gives nodes.

    A misspelt first node must not pass for a title, so a title needs a header below it, or must
    start with a word where all nodes are numbers.
    """

    def __init__(self, text: Text, names: Names) -> None:
        self.text, self.names, self._lines = text, names, text.content.split("\n")
        self._rows = Rows(text, self._delimiter(), lambda cells: cells[0] in names)
        self._table, self.delimiter = Table(self._rows, self), self._rows.delimiter
        self._unused: dict[str, list[str]] = {}  # shared by all views of the file
        self._used: list[tuple[NodeTable, int]] = []  # likewise: each, and its column of nodes
        self.header = self._table.header if sum(map(bool, self._table.header)) > 1 else []
        if not self.header or self.delimiter == " ":
            lines = range(self._table.above + 1, len(self._lines) + 1)
            self.rows = [(at, cells) for at in lines if any(cells := self._listed(at))]
            self.header = self.header if any(len(cells) > 1 for _, cells in self.rows) else []
        if self.header:
            self.rows = self._split()

    def _delimiter(self) -> str | None:
        """The mark that parts a plain header, or that follows a node. Names may hold any other."""
        lines = [line for line in self._lines[:_HEAD_LINES] if line.strip() not in self.names]
        for mark in "\t;,|":
            rows = [[c.strip(' "') for c in line.split(mark)] for line in lines if mark in line]
            if any(row[0] in self.names or self._has_plain(row) for row in rows):
                return mark
        return None

    def _has_plain(self, cells: list[str]) -> bool:
        has_word = any(_is_plain(cell) and cell not in self.names for cell in cells)
        return has_word and not any(map(is_number, cells))

    def kind(self, row: Row, header: list[str]) -> Kind:
        names, cells = self.names, row.cells
        if not row.is_comment and self._listed(row.line)[:1] and self._listed(row.line)[0] in names:
            return Kind.DATA
        below = [other.cells for other in self._rows.below(row.line)]
        below = [other for other in below if other[0] in names or not is_unit(other[0])] or below
        if row.is_comment and (not below or names.has_all(below[0])):
            return Kind.TITLE
        if self._has_plain(cells):
            return Kind.HEADER
        if any(cell in names for cell in cells):
            return Kind.DATA if header else Kind.DOUBT
        # Below a plain header, a row of unknown words is a misspelt node and no second header.
        is_free = not any(map(_is_plain, header)) and not (header and all(map(is_unit, cells)))
        if is_free and self._has_other_names(row, below):
            return Kind.HEADER
        is_title = names.are_numbers and not header and re.match(r"[^\W\d]{3}", cells[0])
        return Kind.TITLE if is_title else Kind.DOUBT

    def _has_other_names(self, row: Row, below: list[list[str]]) -> bool:
        cells = row.cells
        if any(is_number(cell) or (len(cell) > 1 and truth(cell) is not None) for cell in cells):
            return False
        if len(cells) == 1 or (self._rows.delimiter == " " and {*map(len, below)} == {1}):
            name = " ".join(cells)
            if is_header := _is_hint(name) and set(words(name)) <= _HINTS | _PLAIN_WORDS:
                self.text.note(f"{listed([name])} is taken for a header", row.line)
            return is_header
        if max(map(len, below[:5]), default=0) != len(cells):
            return False
        has_values = any(is_number(cell) or truth(cell) is not None for cell in below[0])
        return has_values or any(_is_hint(cell) and not re.search(r"\d", cell) for cell in cells)

    def knows(self, key: str) -> bool:
        return key in self.names

    def _listed(self, line: int) -> list[str]:
        """The line as a list of nodes, split so that it best gives them."""
        cells = self.names.split(content := self._lines[line - 1])
        is_remark = is_comment(content) and not self.names.has_all(cells)
        return [] if is_remark or self._rows.declares_delimiter([content]) else cells

    def _split(self) -> list[Numbered]:
        rows = (row for row in self._rows.numbered() if row[0] > self._table.above)
        rows = (row for row in rows if not is_comment(row[1][0]) or row[1][0] in self.names)
        return [(line, cells) for line, cells in rows if cells != self._table.header]

    def _view(self, header: list[str], rows: list[Numbered]) -> NodeTable:
        view = copy.copy(self)
        view.header, view.rows = header, rows
        return view

    def with_numbered_columns(self) -> NodeTable:
        """A file without a header as a table, whose columns are called 1, 2 and so on."""
        rows = self._split()
        if self.delimiter == " " and len({len(cells) for _, cells in rows}) > 1:
            rows = [(at, self._name_and_value(cells)) for at, cells in rows]
        widths = [len(cells) for _, cells in rows]
        width = max(set(widths), key=widths.count, default=1)
        return self._view([str(at + 1) for at in range(max(width, 2))], rows)

    def _name_and_value(self, cells: list[str]) -> list[str]:
        return [name, cells[-1]] if (name := " ".join(cells[:-1])) in self.names else cells

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def column(self, name: str | int) -> int:
        """The column with this header or number."""
        with self.text.cited():
            return column_at(name, self.header)

    def place(self, row: int) -> str:
        return self.text.place(self.rows[row][0])

    def label(self, name: str) -> Any:
        """The node called `name`. An unknown name stays, for `Problem.reaching` to report."""
        if (known := self.names.known(name)) is not None:
            return known
        cited = Cited(name)
        cited.place = self.text.place(self._first_lines.get(name))
        return cited

    def labels(self, names: list[str]) -> list[Any]:
        return [self.label(name) for name in names if name]

    @cached_property
    def _first_lines(self) -> dict[str, int]:
        return {cell: line for line, cells in reversed(self.rows) for cell in cells}

    def using(self, nodes: int, other: int | None, is_required: bool = False) -> NodeTable:
        """The table without rows of units or totals, if `nodes` is the column of the nodes."""
        used = [nodes] if other is None else [nodes, other]
        self._table.names, self._table.role = self.header, self
        self.keys, self.required = [nodes], used if is_required else [nodes]
        own = self._view(self.header, self._table.checked(self.rows))
        for at, name in enumerate(self.header):
            self._unused.setdefault(name, own.cells(at))
        self._unused.update({self.header[at]: [] for at in used})
        self._used.append((own, nodes))
        return own

    def own_columns(self, labels: list[Any], decimal: str | None) -> dict[str, list[Any]]:
        """The cells that stand beside these nodes, under a header."""
        if not (self.header and self._used):
            return {}
        table, nodes = self._used[0]
        row = {self.names.known(cells[nodes]): cells for _, cells in reversed(table.rows)}
        return {
            name: typed([row[v][at] if v in row else None for v in labels], decimal, self.delimiter)
            for at, name in enumerate(self.header)
            if name and at != nodes
        }

    def account(self) -> None:
        """Note the columns that no argument has used."""
        self.text.note_all(unused_notes("listed nodes", self._unused))

    def is_named(self, column: int) -> bool:
        """Whether the header says that `column` holds nodes."""
        return _is_plain(self.header[column]) or _is_hint(self.header[column])

    def node_column(self, others: list[int], remedy: str) -> int:
        """Which column, apart from `others`, holds the nodes."""
        header = self.header
        share = {at: self.share(at) for at in range(len(header)) if at not in others}
        named = [at for at in share if self.is_named(at)]
        plain = [at for at in named if share[at] == 1 and _is_plain(header[at])]
        if any(_SURE_WORDS.intersection(words(header[at])) for at in plain):
            fitting = plain
        else:
            # A bare `id` may number the table's own rows, and fit the graph by chance.
            hinted = {at for at in named if share[at] >= 0.5 and _is_hint(header[at])}
            fitting = sorted({*plain, *hinted})
            fitting = fitting or [at for at in named if share[at] > 0]
            if not fitting and not self.names.are_numbers:
                fitting = [at for at in share if share[at] > 0]
            if len(fitting) > 1 and not self.names.are_numbers:
                best = max(share[at] for at in fitting)
                fitting = [at for at in fitting if share[at] >= best / 2]
        if len({tuple(self.cells(at)) for at in fitting}) == 1:
            if not _is_plain(name := header[fitting[0]]) and not name.isdecimal():
                self.text.note(f"the nodes are taken from the column {listed([name])}")
            return fitting[0]
        if len(share) == 1 or (len(named) == 1 and not any(share.values())):
            return (named or list(share))[0]
        columns = listed((header[at] for at in fitting or share), 20)
        raise self.text.fault(f"which of {columns} holds the nodes? {remedy}")

    def share(self, column: int) -> float:
        """How many of the cells are nodes."""
        cells = [cell for cell in self.cells(column) if cell and not is_total(cell)]
        return sum(cell in self.names for cell in cells) / max(len(cells), 1)


def _is_plain(name: str) -> bool:
    own = set(words(name))
    return bool(own) and own <= _PLAIN_WORDS


def _is_hint(name: str) -> bool:
    own = words(name)
    is_quantity = not {"weight", "cost", "prize", "score", "count", "distance"}.isdisjoint(own)
    return not _HINTS.isdisjoint(own) and not is_quantity and not {"is", "has"} & set(own)
