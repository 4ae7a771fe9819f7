"""Streams a graph in XML through expat into a `Network`, and builds no document tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from ..options import Options
from ..text import Text
from .network import Network

_CHUNK = 1 << 20
Tag = dict[str, str]  # an element's attributes
AtEnd = Callable[[], Any] | None  # what to do where that element ends


class XmlReader:
    """A subclass has a method `on_<tag>` for each element that matters."""

    scope = "on"  # the prefix of those methods; another one sets some elements apart
    name: Callable[[str], str] = staticmethod(str.strip)  # from an id to a node's name

    def __init__(self, text: Text, options: Options) -> None:
        self.text, self.network = text, Network(text, options)
        self.owners: list[tuple[str, int]] = []  # the open graphs, nodes and edges
        self.directed: list[bool] = []  # for each open graph
        self.keys: dict[Any, Any] = {}  # the attributes that are declared
        self._has_graph, self._at_ends = False, list[AtEnd]()
        # expat wants the declaration first, but a file may start with empty lines.
        self._offset = len(text.content[:4096]) - len(text.content[:4096].lstrip())
        self._lines_before = text.line_at(self._offset) - 1

    def read(self) -> Network:
        content, cause = self.text.content, ""
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text, parser.EntityDeclHandler = True, self._entity
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        try:
            for start in range(self._offset, len(content), _CHUNK):
                parser.Parse(content[start : start + _CHUNK].encode(errors="replace"), False)
            cause = "the file is cut off"
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = cause or f"the XML is malformed: {expat.ErrorString(error.code)}"
            raise self.text.fault(cause, self.line) from None
        finally:
            del self.parser  # it refers back to this reader
        if not self._has_graph:
            raise self.text.fault(f"this {self.text.format} holds no graph")
        return self.network

    @property
    def line(self) -> int:
        return self._lines_before + self.parser.CurrentLineNumber

    def _start(self, tag: str, attributes: Tag) -> None:
        method = getattr(self, f"{self.scope}_{tag.rpartition(':')[2]}", None)
        try:
            self._at_ends.append(method and method(attributes))
        except KeyError as error:
            raise self.text.fault(f"this {tag} has no attribute {error}", self.line) from None

    def _end(self, tag: str) -> None:
        if at_end := self._at_ends.pop():
            at_end()

    def _entity(self, *_: Any) -> None:
        raise self.text.fault("a graph needs no entity declarations; they are not read", self.line)

    def graph(self, is_directed: bool) -> AtEnd:
        if self._has_graph and not self.owners:
            raise self.text.fault("a second graph starts here; give one a file", self.line)
        self.owners.append(("graph", len(self.owners)))
        self.directed.append(is_directed)
        self._has_graph = True
        return lambda: (self.owners.pop(), self.directed.pop())

    def on_node(self, tag: Tag) -> AtEnd:
        """A node with the attributes of its own tag."""
        self.network.is_nested |= len(self.owners) > 1 or "pid" in tag
        self.owners.append(("node", self.network.node(self.name(tag.pop("id")))))
        self.network.describe(*self.owners[-1], tag, may_be_text=True)
        return self.owners.pop

    def edge(self, tag: Tag, is_arc: bool | None) -> AtEnd:
        """Likewise an edge. Unless `is_arc` says, it is directed if its graph is."""
        if not self.directed:
            raise self.text.fault("this edge is outside any graph", self.line)
        ends = self.name(tag.pop("source")), self.name(tag.pop("target"))
        is_arc = self.directed[-1] if is_arc is None else is_arc
        self.owners.append(("edge", self.network.edge(*ends, self.line, is_arc)))
        tag.pop("id", None)
        self.network.describe(*self.owners[-1], tag, may_be_text=True)
        return self.owners.pop

    def capture(self, store: Callable[[str], Any]) -> AtEnd:
        """Hand the text inside this element to `store`."""
        pieces: list[str] = []
        self.parser.CharacterDataHandler = pieces.append

        def at_end() -> None:
            self.parser.CharacterDataHandler = None
            store("".join(pieces).strip())

        return at_end
