"""The user's graph as arrays, with all that is needed to answer in the user's names and units."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ...graph.arrays import MAX_TOTAL_COST, Costs, Ids, Reals, ids
from .errors import InputError, shown
from .lookup import Lookup, items
from .node_values import on_one_scale
from .request import ARGUMENTS
from .side_constraints import Openings, read_argument
from .weights import Weights, total

MAX_NODES = 100_000_000
MAX_EDGES = 100_000_000

DIRECTED_REMEDY = "undirected=True, or --undirected, reads its arcs as edges"
NODE_VALUES = "prizes", "scores", "node_weights"
_FIELD_OF = {"node_weight": "node_weights"}  # any other argument's field has its own name
Columns = Callable[[Ids], dict[str, list[Any]]]  # by name, the values at these vertices or edges


class Coordinates(Protocol):
    """Where the nodes lie. Parsed only when a picture or a map is asked for."""

    @property
    def geographic(self) -> bool:
        """Whether x and y may be longitude and latitude."""

    def points(self) -> Reals:
        """A row (x, y) for each vertex, NaN where unknown."""

    def course(self, edge: int) -> list[tuple[float, float]] | None:
        """The points along an edge from tail to head, if the file gives more than its ends."""


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A graph on the vertices `0 .. n - 1`, and what a tree must reach in it.

    Parallel edges, loops and zero costs are still in. Edge `e` weighs `cost[e] / scale`.
    Prizes, scores and node weights have the same scale, and are rounded if and only if the edges
    are. A tree costs its edges, plus its nodes' weights, plus the prizes that it leaves out, minus
    its nodes' scores. With prizes or scores it has at least one node.
    """

    n: int
    tail: Ids
    head: Ids
    cost: Costs
    labels: Sequence[Hashable]  # per vertex: the user's name for it
    terminals: Ids = field(default_factory=lambda: ids(0))  # distinct
    groups: tuple[Ids, ...] = ()  # the tree must hold a vertex of each
    scale: int | Fraction = 1
    unrounded: Reals | None = None  # the true weights, if `cost` had to round them
    given: Sequence[Any] | None = None  # and as the user gave them, if floats may lose digits
    fixed_cost: int | Fraction = 0  # in the user's unit; part of every tree's cost
    rank: Ids | None = None  # per vertex: its place in an elimination order
    coordinates: Coordinates | None = None
    source: str = ""  # the file's name, if it came from one
    weight_name: str = "weight"  # the column or attribute; empty if each edge counts as 1
    has_terminals: bool = True  # false until terminals or groups are named, even as none
    notes: tuple[str, ...] = ()  # what was assumed or left out in reading it
    directed: bool = False  # whether a tree's edges must lead from tail to head, away from its root
    root: int | None = None  # one of `terminals`
    leaves: Ids = field(default_factory=lambda: ids(0))  # at most one edge of a tree meets each
    prizes: Weights | None = None  # per vertex
    scores: Weights | None = None  # per vertex, of any sign
    node_weights: Weights | None = None  # per vertex
    weight_named: bool = False  # whether the user chose the weights; if not, scores void them
    node_attributes: Sequence[Mapping[Any, Any]] | None = None  # per vertex
    node_columns: tuple[Columns, ...] = ()  # the input's own, if an output has asked for them
    edge_columns: Columns | None = None
    aliases: tuple[str, Sequence[Hashable]] | None = None  # other labels, and what they are called
    forest: tuple[Ids, ...] | None = None  # sets to join, each within itself, in place of one tree
    max_degree: Ids | None = None  # per vertex
    max_hops: int | None = None  # on each path from the root
    max_distance: Fraction | None = None  # likewise, in the user's unit
    budget: Fraction | None = None  # pays for edges and node weights, which then cost nothing
    sources: Openings | None = None  # in place of a root
    virtual_edges: int = (
        0  # the last edges, if they stand for sources: see `variants.kinds.sources`
    )
    opens_trees: bool = False  # whether those sources stand for a tree cost
    lengths: Weights | None = None  # per edge, on a scale of their own, if they are not the weights
    length_named: bool = False  # whether the user chose them
    others: Mapping[str, Any] = field(default_factory=dict)  # arguments without a field, by name
    sealed: str = ""  # if the graph is right for its own terminals only: the refusal of all else
    floor: int | Fraction | None = None  # a lower bound from the geometry, in the user's unit
    lacks: str | None = None  # why the graph may lack the optimum: then only `floor` is a bound

    @property
    def m(self) -> int:
        return len(self.cost)

    @property
    def own_edges(self) -> int:
        """The number of the edges that are not virtual."""
        return self.m - self.virtual_edges

    @property
    def edge_weights(self) -> Weights:
        return Weights(self.cost, self.scale, self.unrounded, self.given)

    @property
    def node_values(self) -> dict[str, Weights]:
        """Those of the fields `prizes`, `scores` and `node_weights` that are set, by name."""
        return {name: part for name in NODE_VALUES if (part := getattr(self, name)) is not None}

    @property
    def all_weights(self) -> list[Weights]:
        """All that shares one scale, in the order of `reweighted`."""
        gains = [self.others["edge_scores"]] if "edge_scores" in self.others else []
        return [self.edge_weights, *self.node_values.values(), *gains]

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """By name, those of its `Request` that make it a kind of problem."""
        given = {
            name: self.others.get(name, getattr(self, _FIELD_OF.get(name, name), None))
            for name, argument in ARGUMENTS.items()
            if argument.home
        }
        empty = [name for name in ("groups", "leaves") if not len(given[name])]
        return {name: one for name, one in given.items() if one is not None and name not in empty}

    @property
    def side_constraints(self) -> tuple[str, ...]:
        """Those of its `kinds` that are a forest or a limit."""
        return tuple(
            one.kind for one in map(ARGUMENTS.__getitem__, self.arguments) if one.constrains
        )

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """What sets it apart from the plain problem with groups, in the user's words."""
        given = sorted(map(ARGUMENTS.__getitem__, self.arguments), key=lambda one: one.constrains)
        kinds = [one.kind for one in given if one.kind]
        kinds[len(self.node_values) : 0] = ["directed arcs"] if self.directed else []
        return tuple(kinds)

    @property
    def uses_lengths(self) -> bool:
        return "max_length" in self.others or "load_cost" in self.others

    @property
    def required(self) -> Ids:
        """The terminals, and the members of a forest's sets."""
        if not self.forest:
            return self.terminals
        return np.unique(np.concatenate([self.terminals, *self.forest]))

    @property
    def sizes(self) -> dict[str, int]:
        """The counts for a report. A group counts as a terminal."""
        terminals = len(self.required) + len(self.groups)
        return {"nodes": self.n, "edges": self.m, "terminals": terminals}

    def __repr__(self) -> str:
        groups = f", {len(self.groups)} groups" if self.groups else ""
        rest = groups + "".join(f", {kind}" for kind in self.kinds)
        return f"<Problem: {self.n} nodes, {self.m} edges, {len(self.required)} terminals{rest}>"

    def named(self, vertices: Ids) -> list[Any]:
        """The labels of `vertices`."""
        labels = self.labels
        if isinstance(labels, Sequence) and hasattr(labels, "take"):  # they are made on demand
            return labels.take(vertices)
        return [labels[v] for v in vertices.tolist()]

    def degrees(self) -> Ids:
        """The number of each vertex's neighbours. An edge that is listed twice counts once."""
        low, high = np.minimum(self.tail, self.head), np.maximum(self.tail, self.head)
        pairs = np.sort((low.astype(np.int64) * self.n + high)[low != high])
        ends = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], max(self.n, 1))
        return np.bincount(np.concatenate(ends), minlength=self.n).astype(np.int32)

    def points(self) -> Reals | None:
        """A row (x, y) for each vertex, NaN where unknown; None if there are no coordinates."""
        if self.coordinates is None:
            return None
        points = self.coordinates.points()
        unknown = np.isnan(points[:, 0])
        for e in np.flatnonzero(unknown[self.tail] | unknown[self.head]).tolist():
            if course := self.coordinates.course(e):
                for v, point in (self.tail[e], course[0]), (self.head[e], course[-1]):
                    if unknown[v]:
                        points[v] = point
        return points

    def weight_of(self, edges: Ids) -> int | Fraction:
        """The total weight of `edges` in the user's unit, without the fixed cost."""
        return self.edge_weights.sum_of(edges)

    def weights(self, edges: Ids) -> list[Any]:
        """The weight of each of `edges`, as Python numbers."""
        return self.edge_weights.numbers_of(edges)

    def weights_shown(self, edges: Ids) -> list[Any]:
        """The same for a result. If edges have scores, it gives those."""
        if (gains := self.others.get("edge_scores")) is None:
            return self.weights(edges)
        return [a - b for a, b in zip(gains.numbers_of(edges), self.weights(edges), strict=True)]

    def exact_weights(self, edges: Ids) -> list[Decimal | Fraction]:
        """The weight of each of `edges` to its last digit, where `cost` had to round."""
        return self.edge_weights.exact(edges)

    def in_units(self, cost: int) -> int | Fraction:
        """An integer cost in the user's unit."""
        return cost if self.scale == 1 else Fraction(cost) / self.scale

    def number(self, value: int | Fraction) -> int | float:
        """`value` for the user: an int if all weights are whole, else a float."""
        whole = self.scale == 1 and self.unrounded is None and value.denominator == 1
        return int(value) if whole else float(value)

    def objective(self, cost: Any) -> Any:
        """A cost or a bound as the problem's own literature states it: scores are maximised."""
        return cost if self.scores is None or cost is None else 0 - cost

    def finder(self) -> Callable[[Any], int | None]:
        """A function from a label to its vertex, or to None.

        A file does not tell 7 from "7", so for a graph from a file either finds the node.
        """
        labels = self.labels
        index = None if isinstance(labels, range) else dict(zip(labels, range(self.n), strict=True))

        if index and self.source and isinstance(labels[0], tuple):  # points, which files spell
            index |= {str(label): vertex for label, vertex in index.items()}

        def exactly(label: Any) -> int | None:
            try:
                if index is not None:
                    return index.get(label)
                return labels.index(int(label)) if int(label) == label else None
            except (TypeError, ValueError, OverflowError):
                return None

        def loosely(label: Any) -> int | None:
            if (vertex := exactly(tuple(label) if isinstance(label, list) else label)) is not None:
                return vertex
            if not isinstance(label, str):
                return exactly(str(label))
            whole = label.removeprefix("-").isdecimal() and len(label) < 20
            if whole and str(int(label)) == label:
                return exactly(int(label))
            return exactly(unicodedata.normalize("NFC", label))

        return loosely if self.source else exactly

    def reaching(
        self,
        terminals: Iterable[Any] | None = None,
        groups: Iterable[Iterable[Any]] | None = None,
        *,
        skip_missing: bool = False,
        **request: Any,
    ) -> Problem:
        """The same graph with this `Request`, by label, in place of its own.

        Terminals, groups and a forest replace its own together. Prizes, scores and node weights are
        each a mapping, pairs of a node and a number, the name of a node attribute, or an array
        whose positions are the nodes. A node without a value has 0.
        """
        given = {name: one for name, one in request.items() if one is not None}
        if terminals is None and groups is None and not given:
            return self
        if self.sealed:
            raise InputError(self.sealed)
        lookup = Lookup(self, skip_missing)
        root = lookup.root(given.pop("root")) if "root" in given else self.root
        changes: dict[str, Any] = {"root": root, "others": dict(self.others)}
        chosen, members = self.terminals, self.groups
        if terminals is not None or groups is not None or "forest" in given:
            changes |= {"has_terminals": True, "forest": None}
            chosen = ids(0) if terminals is None else lookup.vertices(terminals, "terminals")
            numbered = enumerate(() if groups is None else items(groups, "groups"), 1)
            members = tuple(lookup.vertices(group, f"group {at}") for at, group in numbered)
        elif self.root is not None:
            chosen = chosen[chosen != self.root]
        if root is not None and root not in chosen:
            chosen = np.append(chosen, np.int32(root))
        changes |= {"terminals": chosen, "groups": members}
        for name, one in given.items():
            own = _FIELD_OF.get(name, name)
            home = changes if own in vars(self) else changes["others"]
            home[own] = read_argument(lookup, self.n, name, one)
        problem = replace(self, notes=self.notes + lookup.notes(), labels=lookup.labels, **changes)
        for at, group in enumerate(members, 1):
            if len(group) == 0:
                raise InputError(f"group {at} is empty")
        return problem.settled()

    def settled(self) -> Problem:
        """This problem with its invariants restored, after `replace` has set new node values."""
        problem, values = self, self.node_values
        if self.scores is not None and len(values) > 1:
            other = "prizes" if self.prizes is not None else "node weights"
            raise InputError(f"scores do not combine with {other}: fold these into the scores")
        if self.prizes is not None or self.scores is not None:
            problem = replace(problem, has_terminals=True)
        if self.scores is not None and not self.weight_named:
            problem = problem._with_free_edges()
        is_whole = problem.scale == 1 and problem.unrounded is None
        if not values and (is_whole or total(problem.cost) <= problem.room):
            return problem
        return problem.reweighted(on_one_scale(problem.all_weights, self.room))

    def reweighted(self, parts: Sequence[Weights]) -> Problem:
        """This problem with `all_weights` anew. Gains of edges may be left out if they stay."""
        count = 1 + len(self.node_values)
        values: dict[str, Any] = dict(zip(self.node_values, parts[1:count], strict=True))
        if "edge_scores" in self.others:
            (gains,) = parts[count:] or [self.others["edge_scores"]]
            assert gains.scale == parts[0].scale
            values["others"] = {**self.others, "edge_scores": gains}
        return replace(self, **parts[0]._asdict(), **values)

    def _with_free_edges(self) -> Problem:
        notes = self.notes
        weighs = self.uses_lengths and self.lengths is None
        if self.max_distance is not None or self.budget is not None or weighs:
            raise InputError(
                "with scores, edges are free unless their weights are named, and a load cost or a "
                "limit on distance, length or budget needs them: give weight=, or --weight"
            )
        if ((self.cost != 0) & (self.cost != self.scale)).any():
            name = self.weight_name or "weight"
            remedy = f"weight={shown(name)}, or --weight {name}, charges for them"
            notes += (f"with scores, edges are free and their weights play no part; {remedy}",)
        free = Weights(np.zeros(self.m, np.int64))
        return replace(self, **free._asdict(), notes=notes, weight_named=True)

    def refuse_incomplete(self) -> None:
        """Raise InputError unless it is clear which trees are asked for."""
        needs_root = self.prizes is None and self.scores is None and self.forest is None
        needs_root &= self.sources is None and "tree_cost" not in self.others
        if self.directed and self.root is None and needs_root:
            where = f"{self.source}: " if self.source else ""
            raise InputError(
                f"{where}the graph is directed, so it needs a root (root=, or --root); "
                + DIRECTED_REMEDY
            )
        if not self.has_terminals:
            raise InputError(
                f"{self.source or 'the graph'} names no terminals: give terminals or groups "
                "(on the command line, --terminals or --groups), or else prizes or scores"
            )

    def parts_reaching_all(self, part: Ids) -> Ids:
        """The values of `part`, one for each vertex, that every terminal and group has."""
        parts = part[self.terminals]
        parts = parts[: int((parts == parts[0]).all())] if len(parts) else part[self.groups[0]]
        for group in self.groups:
            parts = np.intersect1d(parts, part[group])
        return parts

    @property
    def room(self) -> int:
        """The most that the costs may add up to.

        Each member of a group gets a helper edge, at worst as dear as all edges together. Each edge
        at a leaf that has several grows by as much.
        """
        tolls = sum(map(len, self.groups))
        if len(self.leaves):
            degree = np.bincount(np.concatenate([self.tail, self.head]), minlength=self.n)
            tolls += int(degree[self.leaves][degree[self.leaves] > 1].sum())
        has_tolls = tolls and not self.directed and self.prizes is None and self.scores is None
        return MAX_TOTAL_COST // (2 + tolls) if has_tolls else MAX_TOTAL_COST


def refuse_oversize(nodes: int, edges: int, where: str) -> None:
    """Raise InputError if a graph passes the limits on size."""
    for count, limit, what in (nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges"):
        if count > limit:
            raise InputError(f"{where}: {count:,} {what} are more than the limit of {limit:,}")
