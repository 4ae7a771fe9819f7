"""Reads GEXF, the format of Gephi."""

from __future__ import annotations

from ....model.errors import InputError
from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .markup import XmlReader
from .network import Network

_TIMES = frozenset("start end startopen endopen timestamp timestamps intervals".split())


class _Reader(XmlReader):
    def __init__(self, text: Text, network: Network) -> None:
        super().__init__(text)
        self.network = network
        self.titles: dict[tuple[str, str], str] = {}  # by kind of element and the attribute's id
        self.owners: list[tuple[str, int]] = []  # the open nodes and edges
        self.kind, self.title = "node", ""  # of the attributes that are being declared
        self.edge_type: str | None = None
        self.pieces: list[str] = []
        self.is_dynamic = self.is_nested = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, network = tag.rpartition(":")[2], self.network
        self.is_dynamic |= not _TIMES.isdisjoint(attributes)
        try:
            if tag == "edge":
                self._edge(attributes)
            elif tag == "node":
                self.is_nested |= bool(self.owners) or "pid" in attributes
                self.owners.append((tag, network.node(attributes["id"].strip())))
                self._describe(attributes, "label")
            elif tag == "attvalue" and self.owners:
                self._value(attributes.get("for") or attributes["id"], attributes["value"].strip())
            elif tag == "position" and self.owners:
                self._describe(attributes, "x", "y")
            elif tag == "attributes":
                self.kind = "edge" if attributes.get("class") == "edge" else "node"
            elif tag == "attribute":
                self.title = attributes.get("title", attributes["id"]).strip()
                self.titles[self.kind, attributes["id"]] = self.title
            elif tag == "default" and self.title:
                self.pieces = []
                self.parser.CharacterDataHandler = self.pieces.append
            elif tag == "graph":
                if self.edge_type is not None:
                    raise self.error("a second graph starts here; give one a file")
                self.edge_type = attributes.get("defaultedgetype", "undirected")
        except KeyError as error:
            raise self.error(f"this {tag} has no attribute {error}") from None

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("node", "edge"):
            self.owners.pop()
        elif tag == "default" and self.title:
            self.network.attribute(self.kind, self.title).default = "".join(self.pieces).strip()
            self.parser.CharacterDataHandler = None

    def _edge(self, attributes: dict[str, str]) -> None:
        is_arc = attributes.get("type", self.edge_type or "").lower() == "directed"
        tail, head = attributes["source"].strip(), attributes["target"].strip()
        self.owners.append(("edge", self.network.edge(tail, head, self.line, is_arc)))
        self._describe(attributes, "weight")
        if "label" in attributes:
            self.network.remark(*self.owners[-1], {"label": attributes["label"]})

    def _describe(self, attributes: dict[str, str], *names: str) -> None:
        items = {name: attributes[name].strip() for name in names if name in attributes}
        self.network.describe(*self.owners[-1], items)

    def _value(self, key: str, value: str) -> None:
        kind, number = self.owners[-1]
        title = self.titles.get((kind, key), key)
        if title == "networkx_key":
            return
        known = self.network.attribute(kind, title).values.get(number, value)
        if kind == "edge" and self.is_dynamic and known != value:
            raise self.error(f"this edge's {title} changes with time; export one moment")
        self.network.describe(kind, number, {title: value})


def read_gexf(text: Text, options: Options) -> Problem:
    """The graph in a GEXF file."""
    reader = _Reader(text, Network(text, options))
    reader.parse()
    if reader.edge_type is None:
        raise InputError(f"{text.source}: this GEXF holds no graph")
    if reader.is_dynamic:
        text.note("the graph changes with time, and is read with all that it ever holds")
    if reader.is_nested:
        text.note("nested nodes are read as one graph, and none is joined to its parent")
    return reader.network.problem()
