"""What all these formats come to: nodes and edges, with attributes as text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .....graph.arrays import Ids
from ....model.columns import may_be_weight, names_a_weight, weight_name, weight_notes
from ....model.errors import listed, shown
from ....model.graphs import DEFAULT_WEIGHT
from ....model.problem import Problem
from ....model.unused import unused_notes
from ...maps.entry import has_geo
from ..cells import is_number, plain_numbers, truth, typed_labels
from ..numbering import mixed_graph
from ..options import Options
from ..own_columns import typed
from ..places import Places
from ..text import Text

_DEGREES = ("lon", "lng", "long", "longitude"), ("lat", "latitude")
_LONGITUDE_AND_LATITUDE = re.compile(r"\b4326\b|longlat|CRS84", re.IGNORECASE)


@dataclass
class Attribute:
    """The values of one attribute, by the number of their node or edge."""

    values: dict[int, str] = field(default_factory=dict)
    default: str | None = None
    is_text: bool = True  # as far as the file declares

    def of(self, number: int) -> str | None:
        return self.values.get(number, self.default)


@dataclass(frozen=True)
class _NodeAttributes(Sequence[Any]):
    """A dict for each node, made only if it is asked for."""

    n: int
    attributes: dict[str, Attribute]

    def __len__(self) -> int:
        return self.n

    def samples(self) -> dict[str, Iterable[str]]:
        return {name: one.values.values() for name, one in self.attributes.items()}

    def __getitem__(self, vertex: Any) -> Any:
        if vertex >= self.n:
            raise IndexError(vertex)
        return {name: value for name, one in self.attributes.items() if (value := one.of(vertex))}


def _own_columns(attributes: dict[str, Attribute], wanted: Ids) -> dict[str, list[Any]]:
    return {
        name: typed([one.of(at) for at in wanted.tolist()], is_text=one.is_text)
        for name, one in attributes.items()
    }


class Network:
    """A reader fills this, and then asks for the `problem`."""

    def __init__(self, text: Text, options: Options, counted: str = "line") -> None:
        self.text, self.options, self._counted = text, options, counted
        self.index: dict[Any, int] = {}
        self.declared: set[int] = set()
        self.ends: list[int] = []
        self.lines: list[int] = []  # per edge: its line, or its number in what is `counted`
        self.is_arc: list[bool] = []
        self.is_nested = False
        self.attributes: dict[str, dict[str, Attribute]] = {"graph": {}, "node": {}, "edge": {}}

    def node(self, name: Any) -> int:
        self.declared.add(vertex := self.index.setdefault(name, len(self.index)))
        return vertex

    def edge(self, tail: Any, head: Any, line: int, is_arc: bool) -> int:
        index = self.index
        self.ends += index.setdefault(tail, len(index)), index.setdefault(head, len(index))
        self.lines.append(line)
        self.is_arc.append(is_arc)
        return len(self.lines) - 1

    def attribute(self, kind: str, name: str) -> Attribute:
        known = self.attributes[kind]
        return known[name] if name in known else known.setdefault(name, Attribute())

    def needs(self, kind: str, name: str) -> bool:
        """Whether the values of an attribute may matter. Most of those of edges do not."""
        is_weight = may_be_weight(name, self.options.weight)
        return (
            kind != "edge" or name.lower() == "geometry" or is_weight or self.options.keeps_columns
        )

    def describe(
        self, kind: str, number: int, items: dict[str, str], may_be_text: bool = False
    ) -> None:
        """Store attributes. Unless they `may_be_text`, figures among them could be the weight."""
        for name, value in items.items():
            attribute = self.attribute(kind, name)
            attribute.values[number] = value = value.strip()
            if attribute.is_text and not (may_be_text or value[:1].isalpha()) and is_number(value):
                attribute.is_text = False

    def ids(self) -> list[Any]:
        """The nodes' ids, as integers if all are."""
        ids = typed_labels(list(self.index), self.text) if self.index else []
        return ids if len(set(ids)) == len(ids) else list(self.index)

    def labelled_problem(self, spare_weight: str = "") -> Problem:
        """For formats whose ids only count the nodes. The ids remain as a second naming."""
        ids = self.ids()
        for attribute in filter(None, (self._find("node", name) for name in ("name", "label"))):
            names = [attribute.of(v) or "" for v in range(len(ids))]
            if all(names) and len(set(names)) == len(names):
                is_counted = all(re.fullmatch("0|[1-9][0-9]{0,17}", name) for name in names)
                labels = list(map(int, names)) if is_counted else names
                if is_counted and labels != ids and not set(labels).isdisjoint(ids):
                    self.text.note("nodes go by their labels, which are other numbers than the ids")
                return replace(self.problem(labels, spare_weight), aliases=("id", ids))
        return self.problem(ids, spare_weight)

    def _note_two_namings(self, labels: Sequence[Any]) -> None:
        for name in "name", "label":
            values = (self._find("node", name) or Attribute()).values
            index = {str(label): v for v, label in enumerate(labels)} if values else {}
            if values and all(value in index for value in values.values()):
                if any(index[value] != v for v, value in values.items()):
                    self.text.note(f"nodes go by their ids, though {name}s use the same ones")

    def problem(self, labels: Sequence[Any] | None = None, spare_weight: str = "") -> Problem:
        """Nodes whose attribute `terminal` is true are its terminals.

        The attribute `spare_weight` is the weight if it holds the edges' only figures.
        """
        text, ends = self.text, np.array(self.ends, np.int32)
        labels = list(self.index) if labels is None else labels
        if self.declared and len(self.declared) < len(labels):
            strays = (label for v, label in enumerate(labels) if v not in self.declared)
            text.note(f"edges lead to nodes that it does not list, so it gains {listed(strays)}")
        if self.is_nested:
            text.note("nested graphs are read as one, and a node is not joined to those inside it")
        self._note_two_namings(labels)
        tail, head = ends[::2].copy(), ends[1::2].copy()
        name, values = self._weights(labels, spare_weight)
        is_arc = not self.options.undirected and np.array(self.is_arc, np.bool_)
        fields = {"source": text.source, "weight_name": name or "", "weight": self.options.weight}
        if self.options.keeps_columns:
            fields["node_columns"] = (partial(_own_columns, self.attributes["node"]),)
            fields["edge_columns"] = partial(_own_columns, self.attributes["edge"])
        problem = mixed_graph(labels, tail, head, values, self._place, is_arc, **fields)
        left = {n: one.values.values() for n, one in self.attributes["edge"].items() if n != name}
        text.note_all(
            unused_notes("edges", left, self.options.settled(bool(name), problem.directed))
        )
        nodes = _NodeAttributes(problem.n, self.attributes["node"])
        problem = replace(problem, coordinates=self._places(), node_attributes=nodes)
        if marks := self._find("node", "terminal"):
            marked = range(problem.n) if marks.default else marks.values
            if odd := {mark for v in marked if (mark := marks.of(v)) and truth(mark) is None}:
                text.note(f"as a mark of terminals, {listed(sorted(odd))} counts as no")
            if terminals := [v for v in marked if truth(marks.of(v) or "")]:
                chosen = np.array(terminals, np.int32)
                problem = replace(problem, terminals=chosen, has_terminals=True)
        return problem

    def _place(self, edge: int) -> str:
        return f"{self.text.source}, {self._counted} {self.lines[edge]}"

    def _find(self, kind: str, name: str) -> Attribute | None:
        return next((a for own, a in self.attributes[kind].items() if own.lower() == name), None)

    def _weights(self, labels: Sequence[Any], spare: str) -> tuple[str | None, list[str] | None]:
        text, weight, known = self.text, self.options.weight, self.attributes["edge"]
        rivals = {own for own, one in known.items() if not one.is_text or names_a_weight(own)}
        figures = known.get(spare, Attribute()).values.values()
        if weight is DEFAULT_WEIGHT and rivals <= {spare} and {*map(is_number, figures)} == {True}:
            text.note(f"the edges' {shown(weight := spare)} is taken for their cost")
        with text.cited():
            name = weight_name(list(known), weight, all(one.is_text for one in known.values()))
        text.note_all(weight_notes(name, list(known), weight))
        if name is None:
            return None, None
        given, m = known[name], len(self.lines)
        if given.default is None and len(given.values) < m:
            if not given.values and weight is not DEFAULT_WEIGHT:
                raise text.fault(f"no edge has the weight {shown(weight)}")
            bare = [e for e in range(m) if e not in given.values]
            edges = listed((labels[self.ends[2 * e]], labels[self.ends[2 * e + 1]]) for e in bare)
            cause = f"an edge without {shown(name)} counts as 1: {edges}"
            text.notes.append(f"{self._place(bare[0])}: {cause}")
        values = [given.values.get(e, given.default or "1") for e in range(m)]
        return name, plain_numbers(values, self.options.decimal, "", self._place)

    def _places(self) -> Places | None:
        stated = self._find("graph", "crs")
        crs = stated and stated.of(0)
        geographic = not crs or bool(_LONGITUDE_AND_LATITUDE.search(crs))
        courses = (self._find("edge", "geometry") or Attribute()).values
        axes = {name.lower(): one for name, one in self.attributes["node"].items() if one.values}
        plane = [axes.get(name) for name in "xy"]
        degrees = [next(filter(None, map(axes.get, names)), None) for names in _DEGREES]
        # A projected OSMnx graph keeps these beside x and y, but its lines are projected. They
        # serve only where nothing could turn the projection into degrees.
        if in_degrees := all(degrees) and not (crs and not geographic and all(plane) and has_geo()):
            courses, geographic, crs = courses if crs and geographic else {}, True, "EPSG:4326"
        xs, ys = (one or Attribute() for one in (degrees if in_degrees else plane))
        vertices = [v for v in range(len(self.index)) if xs.of(v) and ys.of(v)]
        if not vertices and not courses:
            return None
        x, y = ([axis.of(v) or "" for v in vertices] for axis in (xs, ys))
        chosen = np.array(vertices, np.int32)
        return Places(len(self.index), chosen, x, y, geographic, courses, crs or None)
