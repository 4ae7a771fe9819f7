"""A case of the checker as arrays for the kernels. A view only suggests steps, so it may round.

A plain case is an `Instance`. Any other becomes an `Arborescence`, whose vertices are the case's,
then a new root, then a *shadow* of each prize. The root has an arc to each vertex where a tree may
start. A shadow is a terminal, reached from its vertex for nothing or from the root for the prize.
Its costs are those that the checker's `settle` leaves.
"""

from __future__ import annotations

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...graph.arborescence import Arborescence, Graph, rooted_at, tails, total_cost
from ...graph.arc_lists import from_arcs
from ...graph.arrays import INF, Costs, Flags, Ids, flags, where
from ...graph.instance import Instance, build
from .checker import Case

# Costs are cut to so many bits in all: for integer kernels, and for those that scale or use floats.
FINE_BITS, COARSE_BITS = 54, 44


class View(NamedTuple):
    """A tree that costs `c` in `g` costs `base + (c << shift)` in the case, but for rounding."""

    g: Graph
    names: Costs  # per vertex: its number in the proof, or that of its prize; 0 for the new root
    real: int  # the vertices below this one are the case's, by ascending name
    shift: int
    base: int
    goal: int  # the cost in the case that its trees must be shown to reach
    directed: bool = False

    @property
    def target(self) -> int:
        """`goal` as a cost in `g`, rounded up."""
        return min(-(self.base - self.goal >> self.shift), 2 << FINE_BITS)

    @property
    def real_arcs(self) -> Flags:
        g = self.g
        return (np.maximum(g.to, tails(g)) < self.real) & (g.weight < INF)

    def vertices(self, names: Any) -> Ids:
        """The vertices with these names, or -1 for those that have gone."""
        at = self.names[: self.real].searchsorted(names).clip(max=self.real - 1)
        return np.where(self.names[at] == names, at, -1).astype(np.int32)

    def coarse(self) -> View:
        more = total_cost(self.g).bit_length() - COARSE_BITS
        if more <= 0:
            return self
        g = self.g._replace(weight=np.where(self.g.weight < INF, self.g.weight >> more, INF))
        g = g._replace(cost=g.cost >> more) if isinstance(g, Instance) else g
        return self._replace(g=g, shift=self.shift + more)

    def rooted(self, root: int) -> Arborescence:
        """The trees that start at the case's vertex `root`; or at any that may, if it is NONE."""
        g = self.g
        if isinstance(g, Instance):
            return rooted_at(g, root)
        if root < 0:
            return g
        barred = np.where(tails(g) == g.root, (g.to < self.real) & (g.to != root), g.to == root)
        return rooted_at(g, g.root, np.where(barred, INF, g.weight))


class Arrays(NamedTuple):
    """A case to the last digit: costs too long for 64 bits are held as Python's integers."""

    names: Costs
    tail: Ids  # per arc
    head: Ids  # ascending
    cost: Any
    weight: Any  # per vertex
    is_terminal: Flags


def arrays_of(case: Case) -> Arrays:
    order = sorted(case.arcs)
    into, names = [case.arcs[v] for v in order], np.array(order, np.int64)
    head = np.arange(len(names), dtype=np.int32).repeat(list(map(len, into)))
    tail = names.searchsorted(np.fromiter(chain.from_iterable(into), np.int64)).astype(np.int32)
    cost = list(chain.from_iterable(map(dict.values, into)))
    size = sum(cost) + sum(map(abs, case.weights.values())) + abs(case.aside - case.spent)
    kind = np.int64 if size * (len(cost) + 4) < INF else object
    weight, is_terminal = np.zeros(len(names), kind), flags(len(names))
    weight[names.searchsorted(list(case.weights))] = np.array(list(case.weights.values()), kind)
    is_terminal[names.searchsorted(list(case.terminals))] = True
    return Arrays(names, tail, head, np.array(cost, kind), weight, is_terminal)


def _shift_for(*parts: Any) -> int:
    return max(0, sum(int(abs(part).sum()) for part in parts).bit_length() - FINE_BITS)


def edge_view(case: Case, goal: int) -> tuple[View, Costs]:
    """The edges of an undirected case, and the weights of its vertices on the same scale."""
    names, tail, head, cost, weight, is_terminal = arrays_of(case)
    once = tail < head
    shift = _shift_for(cost[once], weight)
    cost, weight = (cost[once] >> shift).astype(np.int64), (weight >> shift).astype(np.int64)
    g = build(len(names), tail[once], head[once], cost, where(is_terminal))
    return View(g, names, g.n, shift, case.spent, goal), weight


def view_of(case: Case, goal: int) -> View:
    if case.terminals and not (case.directed or case.weights):
        return edge_view(case, goal)[0]
    names, tail, head, cost, weight, is_terminal = arrays_of(case)
    n, least = len(names), np.zeros(len(names), cost.dtype)
    entered, first = np.unique(head, return_index=True)
    if len(cost):
        least[entered] = np.minimum.reduceat(cost, first)
    rebate = np.where(is_terminal, least, np.minimum(least, -weight))
    prized = where(~is_terminal & (rebate < -weight))
    prize = -(weight + rebate)[prized]
    if case.directed:
        starts = names.searchsorted(sorted(case.roots)).astype(np.int32)
    else:
        starts = where(is_terminal) if case.terminals else prized
    # Every start pays a fee. Where the root is free, it is too dear for a tree to pay twice.
    is_free = len(starts) > 1 and (case.directed or not case.terminals)
    fee = int(rebate[starts].max(initial=0)) + is_free * max(goal - case.floor(), 0)
    shadows = n + 1 + np.arange(len(prized), dtype=np.int32)
    tail = np.concatenate([tail, prized, np.full(len(prized) + len(starts), n)])
    cost = np.concatenate([cost - rebate[head], 0 * prize, prize, fee - rebate[starts]])
    head = np.concatenate([head, shadows, shadows, starts])
    shift = _shift_for(cost)
    terminals = np.append(where(is_terminal), shadows)
    g, _ = from_arcs(
        n + 1 + len(prized), tail, head, (cost >> shift).astype(np.int64), n, terminals
    )
    base = case.spent - fee - int(prize.sum()) + int(rebate[is_terminal].sum())
    names = np.concatenate([names, [0], names[prized]])
    return View(g, names, n, shift, base, goal, case.directed)
