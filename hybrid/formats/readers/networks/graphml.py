"""Reads GraphML, as OSMnx, networkx, igraph, Gephi, Cytoscape and yEd save it."""

from __future__ import annotations

from typing import Any

from ....model.errors import InputError
from ....model.problem import Problem
from ....model.unused import SAMPLE
from ..cells import is_number
from ..options import Options
from ..text import Text
from .markup import XmlReader
from .network import Network

_KINDS = ("graph", "node", "edge")
_OPAQUE = ("data", "default", "desc", "port", "locator")  # nothing inside is part of the graph


class _Reader(XmlReader):
    def __init__(self, text: Text, network: Network) -> None:
        super().__init__(text)
        self.network = network
        self.keys: dict[str, dict[str, str]] = {}
        # By kind of element and key: where its values go, and whether all of them are needed.
        self.stores: dict[tuple[str, str], tuple[dict[int, str], bool] | None] = {}
        self.owners: list[tuple[str, int]] = []  # the open graphs, nodes and edges
        self.directed: list[bool] = []  # for each open graph
        self.has_graph = self.is_nested = self.is_drawn = False
        self.depth = 0  # inside an opaque element
        self.target: tuple[dict[Any, str], Any, int] | None = None  # for the text, and its depth
        self.pieces: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if self.depth:
            self.depth += 1
            if tag in ("NodeLabel", "EdgeLabel") and self.owners and not self.target:
                kind, number = self.owners[-1]  # yEd keeps names, and often weights, in labels
                self.is_drawn |= kind == "edge"
                if number not in (labels := self.network.attribute(kind, "label").values):
                    self._capture(labels, number)
            return
        self.depth = int(tag in _OPAQUE)
        try:
            if tag == "data" and self.owners:
                self._data(attributes["key"])
            elif tag == "edge":
                self._edge(attributes)
            elif tag == "node":
                self.owners.append((tag, self.network.node(attributes.pop("id").strip())))
                self.network.remark(*self.owners[-1], attributes)
            elif tag == "graph":
                self._graph(attributes)
            elif tag == "key":
                self.keys[attributes["id"]] = attributes
            elif tag == "default" and self.keys:
                self._capture(self.keys[next(reversed(self.keys))], "default")
            elif tag == "hyperedge":
                raise self.error("this is a hypergraph, which cannot be solved here")
        except KeyError as error:
            raise self.error(f"this {tag} has no attribute {error}") from None

    def end(self, tag: str) -> None:
        if self.depth:
            if self.target and self.target[2] == self.depth:
                values, key, _ = self.target
                values[key] = "".join(self.pieces).strip()
                self.target = self.parser.CharacterDataHandler = None
            self.depth -= 1
        elif tag.rpartition(":")[2] in _KINDS and self.owners.pop()[0] == "graph":
            self.directed.pop()

    def _capture(self, values: dict[Any, str], key: Any) -> None:
        self.target, self.pieces = (values, key, self.depth), []
        self.parser.CharacterDataHandler = self.pieces.append

    def _data(self, key: str) -> None:
        kind, number = self.owners[-1]
        if (kind, key) not in self.stores:  # written by hand, with no key or one for another kind
            self._declare(kind, key, self.keys.get(key, {}))
        if (store := self.stores[kind, key]) and (store[1] or len(store[0]) < SAMPLE):
            self._capture(store[0], number)

    def _declare(self, kind: str, key: str, about: dict[str, str]) -> None:
        if "yfiles.type" in about:
            self.stores[kind, key] = None
            return
        name = about.get("attr.name", key).strip()
        attribute = self.network.attribute(kind, name)
        attribute.is_text &= about.get("attr.type", "string") in ("string", "boolean")
        attribute.default = about.get("default", attribute.default)
        self.stores[kind, key] = attribute.values, self.network.needs(kind, name)

    def _edge(self, attributes: dict[str, str]) -> None:
        if not self.directed:
            raise self.error("this edge is outside any graph")
        stated = attributes.pop("directed", None)
        is_arc = self.directed[-1] if stated is None else stated.strip().lower() in ("true", "1")
        tail, head = attributes.pop("source").strip(), attributes.pop("target").strip()
        self.owners.append(("edge", self.network.edge(tail, head, self.line, is_arc)))
        attributes.pop("id", None)
        if attributes:  # written by hand, as in weight="2"
            self.network.remark(*self.owners[-1], attributes)

    def _graph(self, attributes: dict[str, str]) -> None:
        if self.has_graph and not self.owners:
            raise self.error("a second graph starts here; give one a file")
        if not self.has_graph:
            for key, about in self.keys.items():
                for kind in _KINDS:
                    if about.get("for", "all") in (kind, "all"):
                        self._declare(kind, key, about)
        elif not self.is_nested:
            self.is_nested = True
            cause = "nested graphs are read as one, and a node is not joined to those inside it"
            self.text.note(cause, self.line)
        stated = attributes.get("edgedefault", "").strip().lower()
        self.directed.append(stated == "directed" if stated else self.directed[-1:] == [True])
        self.owners.append(("graph", len(self.owners)))
        self.has_graph = True


def read_graphml(text: Text, options: Options) -> Problem:
    """The graph in a GraphML file."""
    reader = _Reader(text, Network(text, options))
    reader.parse()
    if not reader.has_graph:
        raise InputError(f"{text.source}: this XML holds no GraphML graph")
    if reader.is_drawn:
        labels = reader.network.attribute("edge", "label")
        labels.values = {edge: label for edge, label in labels.values.items() if label}
        labels.is_text = not labels.values or not all(map(is_number, labels.values.values()))
        reader.network.rename_weight("label")
    return reader.network.problem()
