"""Reads GraphML, as OSMnx, networkx, igraph, Gephi, Cytoscape and yEd save it."""

from __future__ import annotations

from functools import partial

from ....model.problem import Problem
from ....model.unused import SAMPLE
from ..options import Options
from ..text import Text
from .markup import AtEnd, Tag, XmlReader


class GraphMl(XmlReader):
    is_drawn = False  # by yEd, which keeps names and often weights in labels

    def on_key(self, tag: Tag) -> None:
        self.keys[tag["id"]] = tag

    def on_default(self, tag: Tag) -> AtEnd:
        about: Tag = next(reversed(self.keys.values()), {})
        return self._opaque(self.capture(partial(about.__setitem__, "default")))

    def on_graph(self, tag: Tag) -> AtEnd:
        if not self.owners:
            self._stores: dict[tuple[str, str], tuple[dict[int, str], bool] | None] = {}
            for key, about in self.keys.items():
                for kind in "graph", "node", "edge":
                    if about.get("for", "all") in (kind, "all"):
                        self._declare(kind, key)
        stated = tag.get("edgedefault", "").strip().lower()
        return self.graph(stated == "directed" if stated else self.directed[-1:] == [True])

    def _declare(self, kind: str, key: str) -> None:
        """Find where a key's values go, and whether more than the first of them are needed."""
        about, self._stores[kind, key] = self.keys.get(key, {}), None
        if "yfiles.type" not in about:
            attribute = self.network.attribute(kind, name := about.get("attr.name", key).strip())
            attribute.is_text &= about.get("attr.type", "string") in ("string", "boolean")
            attribute.default = about.get("default", attribute.default)
            self._stores[kind, key] = attribute.values, self.network.needs(kind, name)

    def on_edge(self, tag: Tag) -> AtEnd:
        stated = tag.pop("directed", None)
        return self.edge(tag, None if stated is None else stated.strip().lower() in ("true", "1"))

    def on_hyperedge(self, tag: Tag) -> None:
        raise self.text.fault("this is a hypergraph, which cannot be solved here", self.line)

    def on_data(self, tag: Tag) -> AtEnd:
        if not self.directed:
            return self._opaque()
        (kind, number), key = self.owners[-1], tag["key"]
        if (kind, key) not in self._stores:  # written by hand, with no key or one for another kind
            self._declare(kind, key)
        if (store := self._stores[kind, key]) and (store[1] or len(store[0]) < SAMPLE):
            return self._opaque(self.capture(partial(store[0].__setitem__, number)))
        return self._opaque()

    def _opaque(self, inner: AtEnd = None) -> AtEnd:
        """Nothing inside this element is part of the graph."""
        self.scope = "within"
        leave = partial(setattr, self, "scope", "on")
        return leave if inner is None else lambda: (leave(), inner())

    def on_desc(self, tag: Tag) -> AtEnd:
        return self._opaque()

    on_port = on_locator = on_desc

    def within_NodeLabel(self, tag: Tag) -> AtEnd:
        if not self.owners or self.parser.CharacterDataHandler:
            return None
        kind, number = self.owners[-1]
        labels = self.network.attribute(kind, "label").values
        self.is_drawn |= kind == "edge"
        return self.capture(lambda label: label and labels.setdefault(number, label))

    within_EdgeLabel = within_NodeLabel


def read_graphml(text: Text, options: Options) -> Problem:
    """The graph in a GraphML file."""
    network = (reader := GraphMl(text, options)).read()
    return network.problem(spare_weight="label" if reader.is_drawn else "")
