"""What all these formats come to: nodes and edges, with attributes as text."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....model.columns import AXES, may_be_weight, names_a_weight, weight_name, weight_notes
from ....model.errors import InputError, listed, shown
from ....model.graphs import DEFAULT_WEIGHT
from ....model.problem import Problem
from ....model.unused import SAMPLE, unused_notes
from ...maps.entry import has_geo
from ..cells import is_number, plain_numbers, truth, typed_labels
from ..numbering import mixed_graph
from ..options import Options
from ..places import Places
from ..text import Text

_LONGITUDE_AND_LATITUDE = re.compile(r"\b4326\b|longlat|CRS84", re.IGNORECASE)


@dataclass
class Attribute:
    """The values of one attribute, by the number of their node or edge."""

    values: dict[int, str] = field(default_factory=dict)
    default: str | None = None
    is_text: bool = True  # as far as the file declares

    def of(self, number: int) -> str | None:
        return self.values.get(number, self.default)


def samples(attributes: dict[str, Attribute], used: str | None = None) -> dict[str, list[str]]:
    """The first values of each attribute but `used`."""
    firsts = {
        name: itertools.islice(one.values.values(), SAMPLE) for name, one in attributes.items()
    }
    return {name: list(values) for name, values in firsts.items() if name != used}


@dataclass(frozen=True)
class _NodeAttributes(Sequence[Any]):
    """A dict for each node, made only if it is asked for."""

    n: int
    attributes: dict[str, Attribute]

    def __len__(self) -> int:
        return self.n

    def samples(self) -> dict[str, list[str]]:
        return samples(self.attributes)

    def __getitem__(self, vertex: Any) -> Any:
        if vertex >= self.n:
            raise IndexError(vertex)
        return {name: value for name, one in self.attributes.items() if (value := one.of(vertex))}


class Network:
    """A reader fills this, and then asks for the `problem`."""

    def __init__(self, text: Text, options: Options, counted: str = "line") -> None:
        self.text, self.options, self._counted = text, options, counted
        self.index: dict[Any, int] = {}
        self.declared: set[int] = set()
        self.ends: list[int] = []
        self.lines: list[int] = []  # per edge: its line, or its number in what is `counted`
        self.is_arc: list[bool] = []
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
        return (
            kind != "edge" or name.lower() == "geometry" or may_be_weight(name, self.options.weight)
        )

    def describe(self, kind: str, number: int, items: dict[str, str]) -> None:
        """Store attributes in a format that does not declare which of them are numbers."""
        for name, value in items.items():
            attribute = self.attribute(kind, name)
            attribute.values[number] = value
            if attribute.is_text and is_number(value):
                attribute.is_text = False

    def remark(self, kind: str, number: int, items: dict[str, str]) -> None:
        """Store attributes that are the weight only if their name or the user says so."""
        for name, value in items.items():
            self.attribute(kind, name).values[number] = value.strip()

    def rename_weight(self, name: str) -> None:
        """Take the attribute `name` for the weight, if it holds the edges' only figures."""
        known = self.attributes["edge"]
        rivals = [own for own, one in known.items() if not one.is_text or names_a_weight(own)]
        is_alone = rivals == [name] and all(map(is_number, known[name].values.values()))
        if is_alone and self.options.weight is DEFAULT_WEIGHT:
            self.text.note(f"the edges' {shown(name)} is taken for their cost")
            self.options = replace(self.options, weight=name)

    def ids(self) -> list[Any]:
        """The nodes' ids, as integers if all are."""
        ids = typed_labels(list(self.index), self.text) if self.index else []
        return ids if len(set(ids)) == len(ids) else list(self.index)

    def labelled_problem(self) -> Problem:
        """For formats whose ids only count the nodes. The ids remain as a second naming."""
        ids = self.ids()
        for attribute in filter(None, (self._find("node", name) for name in ("name", "label"))):
            names = [attribute.of(v) or "" for v in range(len(ids))]
            if all(names) and len(set(names)) == len(names):
                is_counted = all(re.fullmatch("0|[1-9][0-9]{0,17}", name) for name in names)
                labels = list(map(int, names)) if is_counted else names
                if is_counted and labels != ids and not set(labels).isdisjoint(ids):
                    self.text.note("nodes go by their labels, which are other numbers than the ids")
                return replace(self.problem(labels), aliases=("id", ids))
        return self.problem(ids)

    def _note_two_namings(self, labels: Sequence[Any]) -> None:
        for name in "name", "label":
            values = (self._find("node", name) or Attribute()).values
            index = {str(label): v for v, label in enumerate(labels)} if values else {}
            if values and all(value in index for value in values.values()):
                if any(index[value] != v for v, value in values.items()):
                    self.text.note(f"nodes go by their ids, though {name}s use the same ones")

    def problem(self, labels: Sequence[Any] | None = None) -> Problem:
        """Nodes whose attribute `terminal` is true are its terminals."""
        text, ends = self.text, np.array(self.ends, np.int32)
        labels = list(self.index) if labels is None else labels
        if self.declared and len(self.declared) < len(labels):
            strays = (label for v, label in enumerate(labels) if v not in self.declared)
            text.note(
                f"edges lead to nodes that it does not list, which are added: {listed(strays)}"
            )
        self._note_two_namings(labels)
        tail, head = ends[::2].copy(), ends[1::2].copy()
        name, values = self._weights(labels)
        is_arc = not self.options.undirected and np.array(self.is_arc, np.bool_)
        fields = {"source": text.source, "weight_name": name or ""}
        problem = mixed_graph(labels, tail, head, values, self._place, is_arc, **fields)
        left = samples(self.attributes["edge"], name)
        for note in unused_notes("edges", left, self.options.settled(bool(name))):
            text.note(note)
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

    def _weights(self, labels: Sequence[Any]) -> tuple[str | None, list[str] | None]:
        text, weight, known = self.text, self.options.weight, self.attributes["edge"]
        try:
            name = weight_name(list(known), weight, all(one.is_text for one in known.values()))
        except InputError as error:
            raise InputError(f"{text.source}: {error}") from None
        for note in weight_notes(name, list(known), weight):
            text.note(note)
        if name is None:
            return None, None
        given, m = known[name], len(self.lines)
        if given.default is None and len(given.values) < m:
            if not given.values and weight is not DEFAULT_WEIGHT:
                raise InputError(f"{text.source}: no edge has the weight {shown(weight)}")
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
        axes = {
            (AXES[name.lower()], name[0] in "lL"): attribute
            for name, attribute in sorted(self.attributes["node"].items(), key=lambda a: -len(a[0]))
            if name.lower() in AXES and attribute.values
        }
        in_degrees = (0, True) in axes and (1, True) in axes
        # A projected OSMnx graph keeps these beside x and y, but its lines are projected. They
        # serve only where nothing could turn the projection into degrees.
        if crs and not geographic and (0, False) in axes and (1, False) in axes and has_geo():
            in_degrees = False
        if in_degrees:
            courses, geographic = courses if crs and geographic else {}, True
        xs, ys = (axes.get((axis, in_degrees), Attribute()) for axis in (0, 1))
        vertices = [v for v in range(len(self.index)) if xs.of(v) and ys.of(v)]
        if not vertices and not courses:
            return None
        columns = [[axis.of(v) or "" for v in vertices] for axis in (xs, ys)]
        system = "EPSG:4326" if in_degrees else crs or None
        return Places(
            len(self.index),
            np.array(vertices, np.int32),
            columns[0],
            columns[1],
            geographic,
            courses,
            system,
        )
