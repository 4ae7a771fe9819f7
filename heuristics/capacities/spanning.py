"""Poses a `Loaded` problem to the search over branches, if it is a capacitated spanning tree."""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, NONE, Ids, Reals, ids, where
from ...graph.budget import Budget
from ...graph.constrained import sides_of
from ...graph.incumbent import Incumbent
from ...graph.loaded import Loaded
from .branches import Table, anneal, new_search, savings

MOST_VERTICES = 1500  # the table has their square
NEIGHBOURS = 60
HOT, WARM, COLD = 0.3, 0.08, 0.02  # temperatures, in costs per vertex
POLISH_WORK = 20_000  # per vertex


def is_spanning(loaded: Loaded) -> bool:
    """All vertices are required and have an edge to the root, and all edges have one capacity."""
    a = loaded.c.a
    if not 2 < a.k == a.n <= MOST_VERTICES or loaded.rate.any() or loaded.money_rate.any():
        return False
    present, inner = a.weight < INF, (a.to != a.root) & (tails(a) != a.root)
    return bool(
        present[a.first[a.root] : a.first[a.root + 1]].sum() == a.n - 1
        and (a.weight == a.weight[a.twin])[inner].all()
        and loaded.demand.max() <= loaded.capacity[present].min() == loaded.capacity[present].max()
        and not sides_of(loaded.c)
    )


class SpanningSearch:
    """Offers the incumbent each better tree."""

    def __init__(self, incumbent: Incumbent[Loaded]) -> None:
        loaded, a = incumbent.instance, incumbent.instance.c.a
        self._incumbent, self._a, self._search = incumbent, a, new_search(a.n)
        vertices = np.append(np.delete(np.arange(a.n), a.root), a.root)
        number, arcs = np.argsort(vertices).astype(np.int32), where(a.weight < INF)
        ends = number[tails(a)[arcs]], number[a.to[arcs]]
        # An absent edge loses against the one to the root, which is always there.
        cost = np.full((a.n, a.n), a.weight[arcs].max() + 1)
        cost[ends] = cost[ends[::-1]] = a.weight[arcs]
        self._arc = ids((a.n, a.n), NONE)
        self._arc[ends] = arcs
        np.fill_diagonal(cost, -1)
        nearest = np.argsort(cost[:-1, :-1], axis=1, kind="stable")[:, :NEIGHBOURS]
        capacity = int(loaded.capacity[arcs[0]])
        self.table = Table(cost, loaded.demand[vertices], capacity, nearest.astype(np.int32))

    def from_savings(self, work: float, budget: Budget, x: Reals | None = None) -> Ids:
        """With `x`, the savings count an edge as cheaper the more that uses it."""
        t, a, hot = self.table, self._a, HOT
        if x is not None:
            used = np.append(x + x[a.twin], 0)[self._arc]
            used[-1] = 0
            t, hot = t._replace(cost=(t.cost * (1 - used.clip(0, 1))).astype(np.int64)), WARM
        budget.charge(a.n * (2000 + t.nearest.size))
        tree = self._run(self.table, savings(t), hot, work, budget)
        if not self._incumbent.admits(tree):
            # Each demand was rounded down by less than a unit, so this leaves room for all that.
            t = self.table._replace(capacity=max(t.capacity - a.n, int(t.demand.max())))
            self._run(t, savings(t), hot, work, budget)
        return tree

    def polish(self, part: Ids, anneals: bool, budget: Budget) -> Ids:
        """The best tree for a partition whose parts keep the capacity, or one close to it."""
        budget.charge(30_000 + 5 * self._a.m)
        return self._run(self.table, part, WARM, POLISH_WORK * self._a.n * anneals, budget)

    def _run(self, t: Table, part: Ids, hot: float, work: float, budget: Budget) -> Ids:
        n = self._a.n
        cost = anneal(t, self._search, part.copy(), 1.0, 1.0, 0, budget.meter)
        unit = max(cost, 1) / n
        anneal(t, self._search, part, hot * unit, COLD * unit, int(work), budget.meter)
        tree = self._arc[part[:-1], np.arange(n - 1)]
        if self._incumbent.admits(tree):
            self._incumbent.offer(tree)
        return tree
