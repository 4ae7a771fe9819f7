"""Reads Gephi's GEXF and Cytoscape's XGMML. Both keep an attribute's value on a tag of its own."""

from __future__ import annotations

from functools import partial

from ....model.problem import Problem
from ..cells import truth
from ..options import Options
from ..text import Text
from .markup import AtEnd, Tag, XmlReader

_TIMES = frozenset("start end startopen endopen timestamp timestamps intervals".split())


class _Drawn(XmlReader):
    def on_position(self, tag: Tag) -> None:
        if self.owners and self.owners[-1][0] == "node":
            self.network.describe(
                *self.owners[-1], {axis: tag[axis] for axis in "xy" if axis in tag}
            )

    on_graphics = on_position


class _Gexf(_Drawn):
    kind, title = "node", ""  # of the attributes that are being declared
    is_dynamic = False

    def _start(self, tag: str, attributes: Tag) -> None:
        self.is_dynamic |= not _TIMES.isdisjoint(attributes)
        super()._start(tag, {name: attributes[name] for name in attributes if name not in _TIMES})

    def on_graph(self, tag: Tag) -> AtEnd:
        return self.graph(tag.get("defaultedgetype", "").lower() == "directed")

    def on_attributes(self, tag: Tag) -> None:
        self.kind = "edge" if tag.get("class") == "edge" else "node"

    def on_attribute(self, tag: Tag) -> None:
        self.title = self.keys[self.kind, tag["id"]] = tag.get("title", tag["id"]).strip()

    def on_default(self, tag: Tag) -> AtEnd:
        return self.capture(
            partial(setattr, self.network.attribute(self.kind, self.title), "default")
        )

    def on_edge(self, tag: Tag) -> AtEnd:
        return self.edge(tag, tag.pop("type").lower() == "directed" if "type" in tag else None)

    def on_attvalue(self, tag: Tag) -> None:
        kind, number = self.owners[-1] if self.owners else ("graph", 0)
        key, value = tag.get("for") or tag["id"], tag["value"].strip()
        if (title := self.keys.get((kind, key), key)) != "networkx_key":
            known = self.network.attribute(kind, title).values.get(number, value)
            if kind == "edge" and self.is_dynamic and known != value:
                cause = f"this edge's {title} changes with time; export one moment"
                raise self.text.fault(cause, self.line)
            self.network.describe(kind, number, {title: value})


def read_gexf(text: Text, options: Options) -> Problem:
    network = (reader := _Gexf(text, options)).read()
    if reader.is_dynamic:
        text.note("the graph changes with time, and is read with all that it ever holds")
    return network.problem()


class _Xgmml(_Drawn):
    def on_graph(self, tag: Tag) -> AtEnd:
        return self.graph(bool(truth(tag.get("directed", str(self.directed[-1:] == [True])))))

    def on_node(self, tag: Tag) -> AtEnd:
        return None if "xlink:href" in tag else super().on_node(tag)  # a link repeats a node

    def on_edge(self, tag: Tag) -> AtEnd:
        return None if "xlink:href" in tag else self.edge(tag, truth(tag.pop("cy:directed", "")))

    def on_att(self, tag: Tag) -> None:
        if self.owners and "value" in tag and tag.get("name", "SUID") != "SUID":
            is_text = tag.get("type") not in ("real", "integer")
            self.network.describe(*self.owners[-1], {tag["name"]: tag["value"]}, is_text)


def read_xgmml(text: Text, options: Options) -> Problem:
    """Its nodes go by their labels, if each has its own."""
    return _Xgmml(text, options).read().labelled_problem()
