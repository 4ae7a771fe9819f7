"""Splits a table's text into rows and cells, whatever its delimiter."""

from __future__ import annotations

import csv
import io
import itertools
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ContextDecorator
from functools import cached_property
from typing import Any, NamedTuple

from ....model.columns import end_columns
from ..cells import is_comment, is_number, is_total
from ..text import Text

_CHUNK = 1 << 18  # characters; a StringIO of the whole text would take four bytes for each
_SAMPLE_ROWS = 200
_HEAD_ROWS = 100  # the header stands among these
_DECLARED = re.compile(r'\s*"?sep=([,;|\t])', re.IGNORECASE)  # Excel's first line
_LAST = "\0"  # in no text; a row after all others, which an unclosed quote swallows
_COMMA_NUMBER = re.compile(r"([^\s,]+ +){2,}[0-9.]+(,[0-9.]+)?")
_TAB_AND_SPACE = re.compile(r"\S+ +\S+\t[0-9.,]+|[0-9]+\t[0-9]+ +[0-9.,]+")
_QUOTED = re.compile(r'"(?<![^\n\t,;| ]")(?>[^"]|"")*+"')
_QUOTED_MARK = re.compile(r'\n[ \t]*"\s*((?:#|%|//)(?>[^"]|"")*+)"')


class _LongCells(ContextDecorator):
    """Lifts the csv module's limit on the size of a cell while any reader is active.

    The whole process shares that limit, so only the last reader to finish restores it.
    """

    _lock, _readers, _before = threading.Lock(), 0, 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._readers:
                self._before = csv.field_size_limit(2**31 - 1)
            self._readers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1
            if not self._readers:
                csv.field_size_limit(self._before)


with_long_cells = _LongCells()


def filled(row: list[str]) -> list[str]:
    """The stripped cells, up to the last that is not empty."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


class Row(NamedTuple):
    line: int  # on which it starts
    cells: list[str]
    is_comment: bool = False  # then its cells are without the mark, since it may be a header


class Rows:
    """The rows of a text. The delimiter " " stands for any run of blanks.

    `is_data` picks out rows that start like a comment, but surely are none.
    """

    def __init__(
        self,
        text: Text,
        delimiter: str | None = None,
        is_data: Callable[[list[str]], bool] | None = None,
    ) -> None:
        self.text, self.is_data = text, is_data or self._is_tagged
        declared = _DECLARED.match(text.content)
        known = "," if text.sheet else (declared and declared[1]) or delimiter
        self.delimiter: str = known or _delimiter(text.content[: 1 << 16])

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that hold anything."""
        return [self._marked(*row) for row in itertools.islice(self.numbered(20), _HEAD_ROWS)]

    def _marked(self, line: int, cells: list[str]) -> Row:
        if not is_comment(cells[0]) or self.is_data(cells):
            return Row(line, cells)
        if len(cells) > 1 and self.is_quoted(cells[0]) and any(map(is_number, cells)):
            return Row(line, cells)
        name = cells[0].lstrip("#%/ ")
        return Row(line, [name, *cells[1:]] if name or self.delimiter != " " else cells[1:], True)

    def below(self, line: int) -> list[Row]:
        """The rest of the head, without comments."""
        return [row for row in self.head if row.line > line and not row.is_comment]

    @cached_property
    def typical(self) -> list[str]:
        """A row of the commonest shape. Titles and the header stand in the upper half."""
        rows = [row.cells for row in self.below(0) if not is_total(row.cells[0])]
        rows = rows[len(rows) // 2 :][::-1]
        shapes = [list(map(is_number, row)) for row in rows]
        return rows[shapes.index(max(shapes, key=shapes.count))] if rows else []

    @cached_property
    def _quoted_marks(self) -> set[str]:
        return _quoted_marks(self.text.content)

    def _blocks(self) -> Iterator[str]:
        yield self.text.content
        for block in self.text.more or ():
            self._quoted_marks |= _quoted_marks(block)
            yield block

    @cached_property
    def is_tight(self) -> bool:
        """Whether no cell needs stripping. Splitting drops the blanks at a cell's start."""
        content, delimiter = self.text.content, self.delimiter
        marks = {*'"\t\v\f\x1c\x1d\x1e\x1f', " \n", f" {delimiter}"} - {delimiter}
        if self.text.more is not None:
            return False
        return content.isascii() and content[-1:] != " " and not any(m in content for m in marks)

    def is_quoted(self, cell: str) -> bool:
        """Whether a first cell that starts like a comment stood in quotes."""
        return cell in self._quoted_marks

    def _is_tagged(self, cells: list[str]) -> bool:
        """Whether a row starts with two names like #this, and so is no comment."""
        tags = [cell for cell in cells[:2] if re.match(r"#\w", cell)]
        return self.delimiter != " " and len(tags) == 2

    def declares_delimiter(self, cells: list[str]) -> bool:
        return len(cells) == 1 and bool(_DECLARED.match(cells[0] + ";"))

    def open_width(self) -> int:
        """The number of cells in the last line, if no line feed ends it."""
        last = self.text.content[self.text.content.rfind("\n") + 1 :]
        return len(next(_split([last], self.delimiter), ())) if last else 0

    def numbered(self, size: int = 200) -> Iterator[tuple[int, list[str]]]:
        """Each row that holds anything, as `filled` gives it, after the number of its line."""
        for lines, batch in self.batches(size):
            for line, cells in zip(lines, map(filled, batch), strict=True):
                if cells and not self.declares_delimiter(cells):
                    yield line, cells

    def batches(
        self, size: int = 200, to_the_end: bool = False
    ) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
        """The raw rows and their lines, few enough at a time to spare the collector.

        Of a text that comes in blocks, only one call can go on `to_the_end`.
        """
        blocks = self._blocks() if to_the_end else [self.text.content]
        reader: Any = _split(blocks, self.delimiter, f"\n{_LAST}")
        line, take = 1, with_long_cells(lambda: list(itertools.islice(reader, size)))
        while batch := take():
            lines: Sequence[int] = range(line, reader.line_num + 1)
            if len(lines) != len(batch):
                heights = ("".join(row).count("\n") + 1 for row in batch[:-1])
                lines = list(itertools.accumulate(heights, initial=line))
            if batch[-1] == [_LAST]:
                lines, batch = lines[:-1], batch[:-1]
            elif batch[-1] and batch[-1][-1].endswith(_LAST):
                cause = "a quote is never closed; is the file cut off?"
                raise self.text.fault(cause, lines[-1])
            yield lines, batch
            line = reader.line_num + 1


def _quoted_marks(content: str) -> set[str]:
    return {cell.replace('""', '"').strip() for cell in _QUOTED_MARK.findall("\n" + content)}


def _split(blocks: Iterable[str], delimiter: str, ending: str = "") -> Iterator[list[str]]:
    """All blocks but the last end with a line."""

    def chunks() -> Iterator[io.StringIO]:
        for content, following in itertools.pairwise(itertools.chain(blocks, [None])):
            start, last = 0, ending if following is None else ""
            while content is not None and start <= len(content):
                stop = content.find("\n", start + _CHUNK) + 1 or len(content) + 1
                chunk = content[start:stop] + (last if stop > len(content) else "")
                yield io.StringIO(chunk.replace("\t", " ") if delimiter == " " else chunk)
                start = stop

    lines = itertools.chain.from_iterable(chunks())
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(head: str) -> str:
    """The delimiter that cuts most rows into two or more cells; of several, the header's."""
    head = _QUOTED.sub(lambda cell: re.sub(r"[\t\n;|, ]", "_", cell[0][1:-1]).lstrip("#%/"), head)
    samples = {}
    for delimiter in (mark for mark in "\t;|," if mark in head):
        rows = (row for row in map(filled, _split([head], delimiter)) if row)
        rows = (row for row in rows if len(row) > 1 or not is_comment(row[0]))
        sample = list(itertools.islice(rows, _SAMPLE_ROWS))
        bulk = sample[len(sample) // 2 :]  # titles stand at the top
        if sum(len(row) > 1 for row in bulk) > 0.5 * len(bulk):
            samples[delimiter] = sample
    delimiter = _among(samples) if len(samples) > 1 else next(iter(samples), " ")
    lines = [line.strip() for line in head.split("\n")[:_SAMPLE_ROWS] if not is_comment(line)]
    lines = [line for line in lines if line]
    lines = lines[1:-1] or lines
    if delimiter == "," and all(map(_COMMA_NUMBER.fullmatch, lines)):
        return " "  # in `a b 1,5` the comma is a decimal mark
    if delimiter == "\t" and len({len(line.split()) for line in lines}) == 1:
        if any(line.count("\t") != lines[0].count("\t") for line in lines):
            return " "  # tabs and spaces line the columns up
        if all(_TAB_AND_SPACE.fullmatch(line) for line in lines):
            return " "
    return delimiter


def _among(samples: dict[str, list[list[str]]]) -> str:
    """One of several marks that stand in most rows. All but one are part of the cells."""
    for delimiter, rows in samples.items():
        if any(end_columns([row[0].lstrip("#% "), *row[1:20]]) for row in rows[:10]):
            return delimiter
    first, *others = samples
    for other in others if first != "\t" else ():
        # What stands before the first mark is a whole edge already, as in `a,b,10,x;y`.
        if all(row[0].count(other) > 1 for row in samples[first][len(samples[first]) // 2 :]):
            return other
    return first
