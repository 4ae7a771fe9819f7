"""The one reader of tables. It finds the header, and leaves out the rows that hold no data.

Edges, nodes, sites and pins are each a `Role`, which says how its own rows look.
"""

from __future__ import annotations

import bisect
import enum
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ....model.errors import shown
from ....model.unused import unused_notes
from ..cells import is_comment, is_total, is_unit
from .rows import Row, Rows, filled

Chunk = tuple[Sequence[int], list[list[str]]]
Numbered = tuple[int, list[str]]  # a line's number, and its cells
# In a batch's first column, what calls for a closer look at each row.
_ASIDES = ("\n#", "\n%", "\n//", "total", "\nsum", "\ngesamt")


class Kind(enum.Enum):
    """What one of the first rows is."""

    HEADER = enum.auto()  # it names the columns that the role needs
    WORDS = enum.auto()  # the header if it stands just above the data, and else a title
    TITLE = enum.auto()
    DOUBT = enum.auto()  # data, unless a header follows
    DATA = enum.auto()


class Role:
    """What a table is read for. The columns are set once the header is known."""

    keys: Sequence[int] = (0,)  # the columns that say what a row is about
    required: Sequence[int] = ()  # those that may not be empty

    def kind(self, row: Row, header: list[str]) -> Kind:
        """`header` is the one found above `row`, if any."""
        raise NotImplementedError

    def knows(self, key: str) -> bool:
        """Whether this is surely a name, even if it reads like a total or a unit."""
        return False

    def keeps(self, line: int, cells: list[str]) -> bool:
        """Whether a complete row that starts like a comment is data, such as the node `#1`."""
        return False


class Table:
    """The rows below the titles and the header.

    `stated` is the user's word on whether there is a header, or None to detect it.
    """

    def __init__(self, rows: Rows, role: Role, stated: bool | None = None) -> None:
        self.rows, self.text, self.role = rows, rows.text, role
        top, first = self._top(stated)
        self.header = top.cells if top else []
        self.line = (top or first or Row(1, [])).line  # for messages about the columns
        titles = [row.line for row in rows.head if row.line < self.line and not row.is_comment]
        self.text.note_lines(titles, "a title is left out")
        self.above = top.line if top else max(titles, default=0)  # the last line before the data
        self.sample = [row.cells for row in rows.below(self.above) if not is_total(row.cells[0])]
        widths = list(map(len, self.sample)) or [0]
        width = len(self.header) or max(widths[0], min(max(widths), 3))
        self.names = self.header or [str(number) for number in range(1, width + 1)]
        self.asides: dict[str, list[int]] = defaultdict(list)  # a note -> its lines
        self._lines: list[Sequence[int]] = []  # of each chunk that was given out
        self._starts = [0]  # and the number of its first row

    def _top(self, stated: bool | None) -> tuple[Row | None, Row | None]:
        """The header, and the first row of data."""
        header = first = None
        words: Row | None = None
        for row in self.rows.head:
            is_wide = self.rows.delimiter != " " and len(row.cells) > len(self.rows.typical)
            if row.is_comment and not is_wide and len(row.cells) != len(self.rows.typical):
                continue  # a header may be written as a comment, but then it fits the rows
            kind = self.role.kind(row, header.cells if header else [])
            if kind is Kind.HEADER and stated is not False:
                header = row
            elif kind in (Kind.DOUBT, Kind.DATA) and not row.is_comment:
                first = first or row
                if kind is Kind.DATA:
                    break
            elif kind is Kind.WORDS and first is None:
                # A damaged first row must not pass for the header, nor the header for a title.
                is_below = words and not words.is_comment and 1 < len(row.cells) == len(words.cells)
                words = words if is_below else row
        if header is None and stated is not False:
            header = words or (first if stated else None)
        return header, first

    def column(self, at: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return [row[at] for row in self.sample if at < len(row) and row[at]]

    def account(self, owners: str, used: Sequence[int | None], settled: Sequence[str] = ()) -> None:
        """Note those of the other columns that could have had a part."""
        left = {name: self.column(at) for at, name in enumerate(self.names) if at not in used}
        self.text.note_all(unused_notes(owners, left, settled))

    def chunks(self, columns: Sequence[int], size: int = 200) -> Iterator[Chunk]:
        """The lines of up to `size` rows at a time, and their cells in each of `columns`."""
        for lines, batch in self.rows.batches(size, to_the_end=True):
            if not self._lines or (cells := self._regular(batch, columns)) is None:
                kept = self._kept(zip(lines, map(filled, batch), strict=True), not self._lines)
                lines, cells = (
                    [line for line, _ in kept],
                    [[r[c] for _, r in kept] for c in columns],
                )
            if lines:
                self._lines.append(lines)
                self._starts.append(self._starts[-1] + len(lines))
                yield lines, cells
        self._note_asides()

    def checked(self, rows: Iterable[Numbered]) -> list[Numbered]:
        """Those of `rows` that hold data, each with a cell for every column."""
        self.asides.clear()
        kept = self._kept(rows, True)
        self._note_asides()
        return kept

    def _kept(self, rows: Iterable[Numbered], is_start: bool) -> list[Numbered]:
        kept: list[Numbered] = []
        for line, cells in rows:
            if line > self.above and (row := self._data(line, cells, is_start and not kept)):
                kept.append((line, row))
        return kept

    def _note_asides(self) -> None:
        for cause, lines in self.asides.items():
            self.text.note_lines(lines, cause)

    def place(self, row: int) -> str:
        """Where one of the rows stands that were given out."""
        chunk = bisect.bisect(self._starts, row) - 1
        return self.text.place(self._lines[chunk][row - self._starts[chunk]])

    def _regular(self, batch: list[list[str]], columns: Sequence[int]) -> list[list[str]] | None:
        """The stripped columns, if every row is plainly data. This is the path of long files."""
        try:
            raw, needed = list(zip(*batch, strict=True)), self.role.required or (0,)
        except ValueError:
            return None
        if len(raw) != len(self.names):
            return None
        is_tight, wanted = self.rows.is_tight, {*columns, *needed}
        cells = {at: list(raw[at] if is_tight else map(str.strip, raw[at])) for at in wanted}
        firsts = "\n" + "\n".join(raw[0]).lower()
        if any(map(firsts.__contains__, _ASIDES)) or not all(all(cells[at]) for at in needed):
            return None
        repeats_header = self.header and self.header[needed[0]] in cells[needed[0]]
        return None if repeats_header else [cells[at] for at in columns]

    def _data(self, line: int, row: list[str], is_first: bool) -> list[str] | None:
        """The cells of a row, as many as there are columns; None if it holds no data."""
        role, width, delimiter = self.role, len(self.names), self.rows.delimiter
        if delimiter == " " and len(row) > width:
            row = list(itertools.takewhile(lambda cell: not cell.startswith("#"), row))
        if not row or row == self.header or self.rows.declares_delimiter(row):
            return None
        row = row + [""] * (width - len(row))
        empty = [at for at in role.required if not row[at]]
        if is_comment(row[0]) and not self.rows.is_data(row):
            if empty or len(row) > width or row[0].lstrip("#%/ ") in ("", *self.header[:1]):
                return None
            if not self.rows.is_quoted(row[0]) and not role.keeps(line, row):
                return None
        if aside := self._aside(row, is_first and bool(self.header) and not self.asides):
            self.asides[f"a row of {aside} is left out"].append(line)
            return None
        if len(row) > width:
            cause = f"this row has {len(row)} cells, not {width}; quote a cell that holds "
            cause += "a blank" if delimiter == " " else repr(delimiter)
        elif empty:
            is_last = self.text.more is None and line > self.text.content.count("\n")
            cause = f"the column {shown(self.names[empty[0]])} is empty"
            cause += "; is the file cut off?" if is_last else ""
        else:
            return row
        raise self.text.fault(cause, line)

    def _aside(self, row: list[str], is_below_header: bool) -> str | None:
        """Whether a spreadsheet's row holds totals or units. Neither has a name for a key."""
        keys = [row[at] for at in self.role.keys]
        if any(map(is_total, (row[0], *keys))) and not any(map(self.role.knows, keys)):
            if all(is_total(key) or not key.strip("-\u2013") for key in keys):
                return "totals"
        if is_below_header and not any(cell[:1].isdigit() for cell in row):
            has_figures = len(self.role.required) > len(keys)
            is_nameless = all(map(is_unit, keys)) or (has_figures and is_unit(keys[0]))
            if is_nameless and any(map(is_unit, filter(None, row))):
                return None if any(map(self.role.knows, keys)) else "units"
            if has_figures and len(keys) > len(set(keys)):  # such as text, text, number
                return "units"
        return None
