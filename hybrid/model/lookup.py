"""Finds the vertices behind the nodes that a user names, and reports all that are missing."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from ...graph.arrays import NONE, Ids, ids, where
from .errors import InputError, UnknownNode, listed, shown
from .node_values import per_vertex
from .weights import Weights

SKIP_REMEDY = "skip_missing=True, or --skip-missing, leaves out what is missing"
_MOST_NAMED = 1000  # a longer list means that the names do not match at all
_NAMING = ("name", "label", "shared name")


class Cited(str):
    """A name that the graph lacks, with the place in a file where it stands."""

    place: str


class Labelled(Protocol):
    """What is needed here of a `Problem`."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def n(self) -> int: ...
    @property
    def labels(self) -> Sequence[Hashable]: ...
    @property
    def source(self) -> str: ...
    @property
    def aliases(self) -> tuple[str, Sequence[Hashable]] | None: ...
    @property
    def node_attributes(self) -> Sequence[Mapping[Any, Any]] | None: ...
    def finder(self) -> Callable[[Any], int | None]: ...
    def degrees(self) -> Ids: ...


L = TypeVar("L", bound=Labelled)


def renamed(problem: L) -> tuple[str, L] | None:
    """What a second naming of the nodes is called, and the graph by that naming.

    A file may keep names in an attribute. A node keeps its id if it has no name, or shares it.
    """
    if problem.aliases is not None:
        return problem.aliases[0], replace(problem, labels=problem.aliases[1], aliases=None)
    nodes = list(problem.node_attributes or ()) if problem.source else []
    keys = {key.lower(): key for data in nodes for key in data}
    for key in (keys[name] for name in _NAMING if name in keys):
        counts = Counter(data.get(key) for data in nodes)
        pairs = zip(problem.labels, nodes, strict=True)
        labels = [
            data[key] if key in data and counts[data[key]] == 1 else own for own, data in pairs
        ]
        if len(set(labels)) == problem.n and labels != list(problem.labels):
            return key, replace(problem, labels=labels)
    return None


class Lookup:
    """Looks up the arguments of one problem. `notes` must be asked for at the end."""

    def __init__(self, problem: Labelled, skip_missing: bool) -> None:
        self._problem, self._skip = problem, skip_missing
        self._find = problem.finder()
        self._where = f"{problem.source}: " if problem.source else ""
        self._missing: dict[str, list[Any]] = {}
        self._all_missing: str | None = None
        self._has_found = False
        self._notes: tuple[str, ...] = ()

    @property
    def labels(self) -> Any:
        """The names of the nodes, of the kind that the user calls them by."""
        return self._problem.labels

    def _find_all(self, labels: list[Any]) -> list[int | None]:
        """The first nodes to be found settle whether all go by a file's ids or by its names."""
        found = list(map(self._find, labels))
        if None in found and not self._has_found and (other := renamed(self._problem)):
            by_name = list(map(other[1].finder(), labels))
            if by_name.count(None) < found.count(None):
                self._problem, self._find, found = other[1], other[1].finder(), by_name
                self._notes = (f"{self._where}nodes go by their {shown(other[0])}",)
        self._has_found |= found.count(None) < len(found)
        return found

    def degrees(self) -> Ids:
        return self._problem.degrees()

    def has(self, label: Any) -> bool:
        return self._find(label) is not None

    def root(self, label: Any) -> int:
        if (vertex := self._find_all([label])[0]) is None:
            cause = f"the root {shown(label)} is not in the graph{self._like()}"
            raise UnknownNode(self._where + cause)
        return vertex

    def vertices(self, labels: Any, what: str) -> Ids:
        """The distinct vertices of a collection of nodes, or of a boolean mask."""
        if isinstance(labels, str) and len(labels) > 1 and self._find(labels) is not None:
            raise InputError(f"{what} must be a collection of nodes, such as [{shown(labels)}]")
        names = items(labels, what)
        if names and all(map(_is_truth, names)) and not any(map(_is_truth, self._problem.labels)):
            nodes = self._indices(labels, len(names), what, "mask")
            names = [node for node, chosen in zip(nodes, names, strict=True) if chosen]
        found = [v for v in dict.fromkeys(self._found(names, what)) if v is not None]
        # A set of texts has another order in each process.
        return np.array(sorted(found) if isinstance(labels, set | frozenset) else found, np.int32)

    def values(self, given: Any, what: str, noun: str) -> Weights:
        """A value for each vertex, from a mapping, pairs, an attribute's name or an array."""
        if (found := self._by_position(given)) is not None:
            nodes, at = found
            return per_vertex(
                self._problem.n, at, given[nodes], lambda i: f"{what}: node {nodes[i]}", noun
            )
        labels, values = self._pairs(given, what, noun)
        kept = [(at, v) for at, v in enumerate(self._found(labels, what)) if v is not None]
        if len(kept) < len(labels):
            labels, values = ([column[at] for at, _ in kept] for column in (labels, values))
        vertices = np.array([v for _, v in kept], np.int32)
        return per_vertex(
            self._problem.n, vertices, values, lambda i: f"{what}: node {shown(labels[i])}", noun
        )

    def _by_position(self, given: Any) -> tuple[Ids, Ids] | None:
        """The nodes and vertices with a value, if `given` is an array that needs no word said."""
        labels = self._problem.labels
        if not (isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "iuf"):
            return None
        if self._problem.source or set(map(type, labels)) != {int}:
            return None
        if not 0 <= min(labels) <= max(labels) < len(given):  # type: ignore[type-var,operator]
            return None
        vertex = ids(len(given), NONE)
        vertex[np.array(labels)] = np.arange(len(labels))
        nodes = where(given != 0)
        return (nodes, vertex[nodes]) if (vertex[nodes] != NONE).all() else None

    def entries(self, given: Any, what: str, noun: str) -> list[tuple[int, Any, Any]]:
        """The vertex, label and value of each node of a mapping, pairs or an attribute's name."""
        labels, values = self._pairs(given, what, noun)
        found = zip(self._found(labels, what), labels, values, strict=True)
        return [(vertex, label, value) for vertex, label, value in found if vertex is not None]

    def positions(self, given: Any, what: str) -> Iterable[Any]:
        """The node of each entry of a list with a value for every node."""
        return self._indices(given, len(given), what, "list")

    def notes(self) -> tuple[str, ...]:
        """What was skipped. Raises InputError if nodes are missing and may not be skipped."""
        causes = [
            f"{labels[0].place if isinstance(labels[0], Cited) else what}: "
            f"{listed(labels, _MOST_NAMED)} {'is' if len(labels) == 1 else 'are'} not in the graph"
            for what, labels in self._missing.items()
        ]
        if causes and not self._skip:
            where = "" if isinstance(next(iter(self._missing.values()))[0], Cited) else self._where
            raise UnknownNode(f"{where}{'; '.join(causes)}{self._like()}; {SKIP_REMEDY}")
        if self._all_missing:
            cause = f"{self._all_missing}: none of these nodes is in the graph{self._like()}"
            raise InputError(self._where + cause)
        return self._notes + tuple(
            f"{cause}; {len(labels)} skipped"
            for cause, labels in zip(causes, self._missing.values(), strict=True)
        )

    def _found(self, labels: list[Any], what: str) -> list[int | None]:
        found = self._find_all(labels)
        if None in found:
            missing = {repr(name): name for name, v in zip(labels, found, strict=True) if v is None}
            self._missing[what] = list(missing.values())
            if found.count(None) == len(found) and what != "leaves":
                self._all_missing = what
        return found

    def _like(self) -> str:
        labels = self._problem.labels
        return f", whose nodes are named like {listed(labels[:3])}" if len(labels) else ""

    def _indices(self, given: Any, length: int, what: str, kind: str) -> Iterable[Any]:
        """The node of each entry of an array: its position, or its index in a pandas Series."""
        if hasattr(given, "keys"):
            return list(given.keys())
        for label in self._problem.labels:
            if not (isinstance(label, numbers.Integral) and 0 <= int(label) < length):
                raise InputError(
                    f"{what}: a {kind} of {length} entries speaks of the nodes 0 to {length - 1}, "
                    f"but the graph has the node {shown(label)}; give the nodes by name"
                )
        return range(length)

    def _pairs(self, given: Any, what: str, noun: str) -> tuple[list[Any], Any]:
        if isinstance(given, str):
            given = self._attribute(given, what)
        if len(getattr(given, "columns", ())) in (1, 2):  # a frame, perhaps with nodes as its index
            *nodes, values = (given[name] for name in given.columns)
            given = list(zip(nodes[0] if nodes else given.index, values, strict=True))
        if hasattr(given, "items") and not hasattr(given, "columns"):
            given = given.items()
        is_array = isinstance(given, np.ndarray) and given.ndim == 1
        if is_array or isinstance(given, Iterable):
            entries: Any = given if is_array else list(given)
            if all(isinstance(e, tuple | list | np.ndarray) and len(e) == 2 for e in entries):
                return [entry[0] for entry in entries], [entry[1] for entry in entries]
            is_ordered = is_array or isinstance(given, list | tuple)
            if is_ordered and all(isinstance(e, numbers.Number | np.bool_) for e in entries):
                indices = self._indices(given, len(entries), what, "list")
                used = [node for node in indices if entries[node] != 0]
                return used, entries[used] if is_array else [entries[node] for node in used]
        raise InputError(
            f"{what} must be a dict of nodes and their {noun}s, or the name of a node attribute, "
            f"not {shown(given)}"
        )

    def _attribute(self, name: str, what: str) -> Mapping[Any, Any]:
        problem = self._problem
        attributes = problem.node_attributes or ()
        nodes = zip(problem.labels, attributes, strict=False)
        if values := {label: data[name] for label, data in nodes if name in data}:
            return values
        names = dict.fromkeys(key for data in attributes for key in data)
        known = f"nodes have {listed(names, 20)}" if names else "give a dict of nodes and values"
        raise InputError(f"{self._where}{what}: no node has the attribute {shown(name)}; {known}")


def _is_truth(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def items(collection: Any, what: str) -> list[Any]:
    """The members of a collection of nodes, or of groups, as Python objects."""
    if hasattr(collection, "columns"):
        if len(columns := list(collection.columns)) != 1:
            raise InputError(f"{what} must be one column of the frame, which has {listed(columns)}")
        return list(collection[columns[0]])
    if isinstance(collection, np.ndarray) and collection.ndim:
        members = collection.tolist()
        nested = collection.ndim == 2  # rows name nodes such as (x, y)
        return [tuple(row) for row in members] if nested else members
    if not isinstance(collection, Iterable) or isinstance(collection, np.ndarray):
        raise InputError(f"{what} must be a collection of nodes, not {shown(collection)}")
    return list(collection)
