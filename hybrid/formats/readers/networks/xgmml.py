"""Reads XGMML, as Cytoscape saves it."""

from __future__ import annotations

from ....model.problem import Problem
from ..cells import truth
from ..options import Options
from ..text import Text
from .markup import XmlReader
from .network import Network


class _Reader(XmlReader):
    def __init__(self, text: Text, network: Network) -> None:
        super().__init__(text)
        self.network, self.is_directed = network, False
        self.open: list[tuple[str, int] | None] = []  # for each open element: its node or edge

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, network, owner = tag.rpartition(":")[2], self.network, None
        given = {name.rpartition(":")[2]: value.strip() for name, value in attributes.items()}
        parent = self.open[-1] if self.open else None
        try:
            if tag == "graph" and self.open:
                self.text.note("nested graphs are read as one, and none is joined to its parent")
            elif tag == "graph":
                self.is_directed = bool(truth(given.get("directed", "0")))
            elif tag == "node" and "href" not in given:  # which repeats a node of another graph
                owner = tag, network.node(given.pop("id"))
            elif tag == "edge" and "href" not in given:
                is_arc = truth(given.pop("directed", str(self.is_directed))) is True
                owner = (
                    tag,
                    network.edge(given.pop("source"), given.pop("target"), self.line, is_arc),
                )
            elif tag == "att" and parent and {"name", "value"} <= given.keys():
                is_figure = given.get("type") in ("real", "integer") and given["name"] != "SUID"
                store = network.describe if is_figure else network.remark
                store(*parent, {given["name"]: given["value"]})
            elif tag == "graphics" and parent and parent[0] == "node":
                network.remark(*parent, {axis: given[axis] for axis in "xy" if axis in given})
        except KeyError as error:
            raise self.error(f"this {tag} has no attribute {error}") from None
        if owner:
            network.remark(*owner, {name: given[name] for name in given if name != "id"})
        self.open.append(owner)

    def end(self, tag: str) -> None:
        self.open.pop()


def read_xgmml(text: Text, options: Options) -> Problem:
    """The graph in an XGMML file. Its nodes go by their labels, if each has its own."""
    network = Network(text, options)
    _Reader(text, network).parse()
    return network.labelled_problem()
