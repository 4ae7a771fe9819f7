"""What each kind of problem provides, and the drafts that they write in turn.

Solvers minimise what a tree *pays*, a sum of terms that are never negative. The user's cost is
that, less a constant `credit`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from ....graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids
from ...model.errors import InputError
from ...model.problem import Problem


class BadTree(AssertionError):
    """The edges are no answer to the problem."""


class Tree(NamedTuple):
    """Edges and vertices of the user's graph, both ascending."""

    edges: Ids
    vertices: Ids


@dataclass
class Draft:
    """The problem's graph on its way to a solver. Helper vertices and links follow its own.

    Its arrays may be the problem's, so they are replaced and never changed in place.
    """

    n: int
    tail: Ids
    head: Ids
    cost: Costs
    terminals: Ids
    usable: Flags  # per vertex: false if no tree that reaches the terminals and groups holds it
    origin: Ids | None = None  # per link: the problem's edge, or NONE; unset while ids agree
    directed: bool = False
    root: int = NONE
    value: Costs | None = None  # per vertex: paid if positive and left out, or negative and used
    leaves: Ids = field(default_factory=lambda: ids(0))  # at most one link of a tree meets each
    is_cut: bool = False  # whether links were cut, so that `usable` may be out of date
    offset: int = 0  # what an optimal tree costs here beyond what it pays

    def origins(self, m: int) -> Ids:
        """The edge behind each link, or NONE, for a problem with `m` edges."""
        if self.origin is not None:
            return self.origin
        return np.concatenate([np.arange(m, dtype=np.int32), ids(len(self.tail) - m, NONE)])

    def add_value(self, value: Costs) -> None:
        """Add these prizes and negative weights. What cancels at a vertex is paid either way."""
        before = 0 * value if self.value is None else self.value
        self.value = before + value
        self.offset -= int((abs(before) + abs(value) - abs(self.value)).sum()) // 2

    def add_vertices(self, count: int) -> Ids:
        """New vertices without a value."""
        self.n += count
        self.usable = np.append(self.usable, ~flags(count))
        if self.value is not None:
            self.value = np.append(self.value, np.zeros(count, np.int64))
        return np.arange(self.n - count, self.n, dtype=np.int32)

    def add_free_links(self, tail: Ids, head: Ids) -> None:
        """New links that cost nothing, and stand for no edge of the problem."""
        self.tail, self.head = np.append(self.tail, tail), np.append(self.head, head)
        self.cost = np.append(self.cost, np.zeros(len(tail), np.int64))
        if self.origin is not None:
            self.origin = np.append(self.origin, ids(len(tail), NONE))

    def cut(self, links: Flags) -> None:
        """Turn the flagged links into loops, which keep their ids and are never used."""
        self.head, self.is_cut = np.where(links, self.tail, self.head), True


class Money(NamedTuple):
    """What a tree spends, and the most that it may."""

    edges: Costs
    vertices: Costs
    limit: int
    forgone: Costs | None = None  # per vertex: for leaving it out; negative if it has no prize


@dataclass
class ConstrainedDraft:
    """In place of a `Draft`, if the problem has a side constraint. The graph stays as it is."""

    cost: Costs  # per edge
    weight: Costs  # per vertex: what a tree pays for holding it
    prize: Costs  # and for leaving it out
    ports: Ids  # the most edges of a tree there
    directed: bool = False
    dead_ends: Ids = field(default_factory=lambda: ids(0))  # vertices that no arc may leave
    groups: Sequence[Ids] = ()
    sets: Sequence[Ids] = ()  # disjoint; each is to be joined within itself
    depths: list[tuple[Costs, int]] = field(default_factory=list)  # a use per edge, and its limit
    money: Money | None = None
    has_lengths: bool = False  # whether the lightest of parallel edges may not be the shortest
    rivals: list[Costs] = field(default_factory=list)  # per edge: more in which less is better
    draws: Flags | None = None  # per vertex, if trees carry loads: whether it has a demand
    rate: Costs | None = None  # per edge: its cost for each unit of load
    capacity: Costs | None = None  # per edge
    root_supply: int | None = None

    def limit_loads(self, edges: Ids, most: Costs) -> None:
        if self.capacity is None:
            self.capacity = costs(len(self.cost), INF)
        self.capacity[edges] = most


class Variant:
    """One kind of problem. Making it checks that its arguments combine with the others."""

    turn: ClassVar[int] = 2  # kinds write the draft in this order
    rounds: ClassVar[bool] = (
        False  # whether its encoding rounds a limit where the weights are rounded
    )

    per_path: ClassVar[bool] = False  # whether `check` can judge a part of a tree

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def transform(self, draft: Draft) -> None:
        """Put this kind's demands into `draft`."""

    def constrain(self, draft: ConstrainedDraft) -> None:
        """Likewise. A kind without this cannot be combined with side constraints."""
        own, other = self.problem.kinds[0], self.problem.side_constraints[0]
        raise InputError(f"{own} does not combine with a {other}")

    def completed(self, tree: Tree) -> Tree:
        """A tree of the draft, with whatever `transform` has taken for granted."""
        return tree

    def closing_edges(self, tree: Tree) -> Ids:
        """Edges that the answer has even where they close cycles of `tree`."""
        return ids(0)

    def check(self, tree: Tree) -> int:
        """What `tree` pays for this kind, as an integer cost. Raises BadTree if it breaks a rule.

        It uses neither the draft nor any code of the solvers.
        """
        return 0

    def cost(self, tree: Tree) -> int | Fraction:
        """This kind's share of the user's cost, without rounding."""
        return 0

    def credit(self) -> int | Fraction:
        """How much more every tree pays than it costs, without rounding."""
        return 0

    def yardstick(self, tree: Tree) -> float | None:
        """The figure beside which an error of rounding must be small, unless that is the cost."""
        return None

    def breakdown(self, tree: Tree) -> dict[str, int | Fraction]:
        """Figures for the result, in the user's unit."""
        return {}

    def notes(self) -> list[str]:
        """What the user might not expect of how the problem is understood."""
        return []

    def obstacle(self) -> str | None:
        """A simple reason why no tree exists, if this kind has one."""
        return None

    def _held(self, tree: Tree) -> Flags:
        held = flags(self.problem.n)
        held[tree.vertices] = True
        return held
