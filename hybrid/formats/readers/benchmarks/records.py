"""Lines of one kind, such as an STP file's edges, parsed in bulk by NumPy."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .....graph.arrays import Ids
from ....model.errors import InputError, shown
from ....model.weights import FLOAT_DIGITS
from ..signatures import HEADERS
from ..text import Text

Span = tuple[int, int]
_CHUNK = 1 << 20  # characters parsed at a time, so that no list of all lines is ever held
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}")
_COMMENTS = re.compile(r"(?>\s*+#.*+)*+\s*+")


def header_of(text: Text) -> Any:
    """The first lines, by which the format was told."""
    return re.match(HEADERS[text.format], text.content)


def check_count(text: Text, offset: int, noun: str, stated: int, *allowed: int) -> None:
    """Raise InputError unless the `stated` number is one of those that the records allow."""
    if stated not in allowed:
        cause = f"{stated} {noun} are announced, but {allowed[0]} follow"
        raise text.error(offset, cause + ("; is the file cut off?" if stated > allowed[0] else ""))


def vertex(text: Text, line: int, word: str, n: int) -> int:
    """The vertex behind a node's number."""
    if not _WHOLE.fullmatch(word) or not 1 <= int(word) <= n:
        raise text.fault(f"{shown(word)} is not a node from 1 to {n}", line)
    return int(word) - 1


def _words(line: str) -> list[str]:
    return line.partition("#")[0].split()


def first_record(content: str, spans: list[Span]) -> list[str]:
    """The words of the first line in `spans` that is neither blank nor a comment."""
    for start, end in spans:
        if (skipped := _COMMENTS.match(content, start, end)) and (at := skipped.end()) < end:
            return _words(content[at : min(end, at + 1000)].partition("\n")[0])
    return []


class Records:
    """Stretches of a text whose lines each hold any keyword, some node numbers and some values."""

    def __init__(self, text: Text, decimal: str | None, *spans: Span, keyword: bool = True) -> None:
        self.text, self.decimal, self.spans = text, decimal, list(spans)
        self.lead = int(keyword)  # the words before the first node

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the words of each record. Slow: for errors and odd files."""
        content, number, counted = self.text.content, 1, 0
        for start, end in self.spans:
            number, counted = number + content.count("\n", counted, start), start
            for offset, line in enumerate(content[start:end].split("\n")):
                if words := _words(line):
                    yield number + offset, words

    @property
    def width(self) -> int:
        """The number of words in the first record."""
        return len(first_record(self.text.content, self.spans))

    def place(self, index: int) -> str:
        """Where the record `index` stands."""
        return self.text.place(next(itertools.islice(self.lines(), index, None))[0])

    def columns(self, form: str, n: int, nodes: int) -> list[Any]:
        """The columns of records like `form`, such as "E u v weight".

        The first `nodes` columns number nodes from 1 to `n`, and come back as vertices. The others
        come back as integers or floats if that loses nothing, and else as text.
        """
        values = len(form.split()) - self.lead - nodes
        for kind in "i8", "f8", "O":
            if kind == "f8" and not self._floats_are_exact():
                continue
            kinds = [*["S1"] * self.lead, *["i8"] * nodes, *[kind] * values]
            fields = np.dtype([(f"f{at}", one) for at, one in enumerate(kinds)])
            with suppress(ValueError):
                parts = [np.loadtxt(lines, fields, ndmin=1) for lines in self._chunks()]
                parts = parts or [np.zeros(0, fields)]
                names = (fields.names or ())[self.lead :]
                columns = [np.concatenate([part[name] for part in parts]) for name in names]
                return [self._vertices(column, n) for column in columns[:nodes]] + columns[nodes:]
        raise self._first_error(form, n, nodes)

    def _floats_are_exact(self) -> bool:
        """Whether all words are too short to hold more digits than a float, or a tiny power."""
        for start, end in self.spans:
            for at in range(start, end, _CHUNK):
                chunk = self.text.content[at : min(at + _CHUNK + FLOAT_DIGITS, end)]
                blanks = np.frombuffer(f" {chunk} ".encode(errors="replace"), np.uint8) <= 32
                if "-" in chunk or np.diff(np.flatnonzero(blanks)).max() > FLOAT_DIGITS + 1:
                    return False
        return self.decimal != ","

    def _chunks(self) -> Iterator[list[str]]:
        content, lines = self.text.content, []
        for start, end in self.spans:
            while start < end:
                stop = content.find("\n", start + _CHUNK, end) + 1 or end
                lines += content[start:stop].split("\n")
                start = stop
                if len(lines) > _CHUNK >> 6 and any(map(_words, lines)):
                    yield lines
                    lines = []
        if any(map(_words, lines)):
            yield lines

    @staticmethod
    def _vertices(numbers: Any, n: int) -> Ids:
        if len(numbers) and not 1 <= numbers.min() <= numbers.max() <= n:
            raise ValueError
        return (numbers - 1).astype(np.int32)

    def _first_error(self, form: str, n: int, nodes: int) -> InputError:
        for number, words in self.lines():
            if len(words) != len(form.split()):
                return self.text.fault(f"expected '{form}', not {shown(' '.join(words))}", number)
            for word in words[self.lead : self.lead + nodes]:
                vertex(self.text, number, word, n)
        return self.text.error(self.spans[0][0], f"expected lines like '{form}' from here on")


def weights_in(
    column: Any, decimal: str | None, place: Callable[[int], str], noun: str = "weight"
) -> Any:
    """A column of weights, with any decimal commas turned into points."""
    if column.dtype != object:
        return column
    from ..cells import plain_numbers

    return plain_numbers(column.tolist(), decimal, " ", place, noun)
