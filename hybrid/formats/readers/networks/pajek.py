"""Reads Pajek's networks and projects: numbered vertices, then edges, arcs, lists or a matrix."""

from __future__ import annotations

import re

from ....model.errors import InputError, shown
from ....model.graphs import undirected_if_paired
from ....model.problem import Problem, refuse_oversize
from ..benchmarks.records import vertex
from ..cells import is_number
from ..options import Options
from ..places import number_or_nan
from ..text import Text
from .network import Network

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_RELATION = re.compile(r"\s*([0-9]+)\s*:(?=\s*\S)")
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class _Reader:
    def __init__(self, text: Text, options: Options) -> None:
        self.text, self.network = text, Network(text, options)
        self.n = self.line = self.row = 0
        self.section = ""
        self.first_mode = 0  # in a two-mode network, the number of nodes of the first kind
        self.relations: set[str] = set()

    def read(self) -> None:
        for self.line, line in enumerate(self.text.content.split("\n"), 1):  # noqa: B020
            words = _words(line)
            if not words or line.lstrip().startswith(("%", "#")):
                continue
            if relation := _RELATION.match(line) if self.section in _LINKS else None:
                self.relations.add(relation[1])
                words = _words(line[relation.end() :])
            if line.lstrip().startswith("*"):
                if not self._enter(words[0].lower(), words[1:]):
                    break
            elif self.section in _OTHER_DATA:
                continue
            elif self.section == "*vertices":
                self._vertex(words)
            elif self.section == "*matrix":
                self._matrix_row(words)
            elif self.section.endswith("list"):
                for word in words[1:]:
                    self._link(words[0].removeprefix("-"), word.removeprefix("-"), {})
            elif self.section and len(words) > 1:
                has_weight = len(words) % 2 or (len(words) > 2 and is_number(words[2]))
                weight = {"weight": words[2]} if has_weight else {}
                self._link(words[0], words[1], _pairs(words[2 + has_weight :]) | weight)
            else:
                raise self._error(f"expected 'node node weight', not {shown(line)}")
        self._leave()

    def _enter(self, section: str, words: list[str]) -> bool:
        """False once the network is over."""
        self._leave()
        if section == "*vertices" and self.section in _OTHER_DATA:
            return True
        self.relations.update(re.findall("^: ?([0-9]+)", " ".join(words)))
        if section == "*vertices" and not self.n:
            if not words or not re.fullmatch("0*[1-9][0-9]{0,29}", words[0]):
                raise self._error("*Vertices needs the number of nodes")
            self.n = int(words[0])
            refuse_oversize(self.n, 0, self.text.place(self.line))
            if words[1:] and re.match("[1-9]", words[1]):
                self.first_mode = int(self._node(words[1]))
        elif section in ("*network", "*vertices") and self.n:
            raise self._error("a second network starts here; give one a file")
        elif section in _OTHER_DATA:
            left_out = "from here on, the file" if self.n else f"this {section[1:]}"
            self.text.note(f"{left_out} is left out", self.line)
            if self.n:
                return False
        elif section != "*network" and (section not in _LINKS or not self.n):
            raise self._error(f"{shown(section)} does not belong here")
        self.section, self.row = "" if section == "*network" else section, 0
        return True

    def _leave(self) -> None:
        if self.section == "*matrix" and self.row != (rows := self.first_mode or self.n):
            raise self._error(f"the matrix has {self.row} rows, not {rows}; is the file cut off?")

    def _vertex(self, words: list[str]) -> None:
        items = {"label": words[1]} if len(words) > 1 else {}
        figures = next((at for at, w in enumerate(words[2:5]) if not is_number(w)), len(words[2:5]))
        if figures > 1:
            items |= {"x": words[2], "y": words[3]}
        rest = words[2 + figures :]
        items = _pairs(rest[len(rest) % 2 :]) | items  # a shape may stand before the pairs
        self.network.describe("node", self.network.node(self._node(words[0])), items)

    def _matrix_row(self, words: list[str]) -> None:
        self.row += 1
        if len(words) != (width := self.n - self.first_mode):
            raise self._error(f"this row of the matrix has {len(words)} cells, not {width}")
        for column, word in enumerate(words, self.first_mode + 1):
            if number_or_nan(word) != 0:
                self._link(str(self.row), str(column), {"weight": word})

    def _link(self, tail: str, head: str, items: dict[str, str]) -> None:
        is_two_mode = self.section == "*matrix" and self.first_mode
        is_arc = not self.section.startswith("*edges") and not is_two_mode
        edge = self.network.edge(self._node(tail), self._node(head), self.line, is_arc)
        self.network.describe("edge", edge, items)

    def _node(self, word: str) -> str:
        return str(vertex(self.text, self.line, word, self.n) + 1)

    def _error(self, cause: str) -> InputError:
        return self.text.fault(cause, self.line)


def _words(line: str) -> list[str]:
    return [q or w for q, w in _WORD.findall(line)] if '"' in line else line.split()


def _pairs(words: list[str]) -> dict[str, str]:
    return dict(zip(words[::2], words[1::2], strict=False))


def read_pajek(text: Text, options: Options) -> Problem:
    """The graph in a Pajek file. Its nodes go by their labels, if each has its own."""
    reader = _Reader(text, options)
    reader.read()
    if not reader.network.lines:
        raise text.fault("there are no edges below the vertices; is it cut off?")
    if len(reader.relations) > 1:
        text.note(f"its {len(reader.relations)} relations are read as one graph")
    reader.network.declared.clear()  # a vertex needs no line of its own
    return undirected_if_paired(reader.network.labelled_problem())
