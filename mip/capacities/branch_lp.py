"""The LP that partitions the vertices of a capacitated spanning tree into whole branches.

Where branches are small it is far stronger than the cut model. We solve its dual, a row for each
branch that pricing finds: the prices of a branch's vertices, and one for the root, add up to at
most its cost.

**The bound.** Take any prices in integers, the root's not negative. A tree has at least K branches,
the demand over the capacity, so it costs at least the vertices' prices, K times the root's, and its
branches' reduced costs. No two branches share a gate. So the negative least reduced cost of each
gate, added up, bounds that last term. A tree with a branch of reduced cost r costs r more.
"""

from __future__ import annotations

import numpy as np

from ...graph.arrays import Costs, Ids, costs
from ...graph.budget import Budget
from ...heuristics.capacities.branches import Table
from ..simplex.program import LinearProgram, Status
from ..simplex.sparse import Rows
from .pricing import Priced, branches_below

FINEST_GRID, LARGEST_SUM = 1 << 12, 1 << 58
HOPES = 0.2, 0.35, 0.5, 0.7, 1.0  # pricing tries each once the one before finds nothing
SMOOTHING = 0.6  # the share of the earlier prices in those that pricing gets
ROUND_SIZE = 30  # branches per vertex, at most
TOLERANCE = 1e-6  # of the dearest edge to the root: the simplex method overlooks less
IDLE_ROWS = 12  # per vertex, from which those that do not bind are dropped


def sums(branches: Priced, values: Costs) -> Costs:
    """Per branch: the sum of `values` over its vertices."""
    return np.add.reduceat(values[branches.vertex], branches.start[:-1])


def chosen(branches: Priced, which: Ids) -> Priced:
    lengths = np.diff(branches.start)[which]
    start = np.append(0, lengths.cumsum()).astype(np.int32)
    entries = (branches.start[which] - start[:-1]).repeat(lengths) + np.arange(start[-1])
    return Priced(start, branches.vertex[entries], branches.reduced[which])


class BranchLp:
    """Costs and prices count in units of 1 / `scale`."""

    def __init__(self, t: Table) -> None:
        n, dearest = len(t.demand), int(t.cost.max())
        self.scale = min(FINEST_GRID, LARGEST_SUM // (8 * n * dearest))
        self.table = t._replace(cost=t.cost * self.scale)
        self.least_count = max(1, -(-int(t.demand.sum()) // max(1, t.capacity)))
        self.price, self.hope = costs(n, 0), HOPES[0]  # `hope` is the last that found nothing
        self.bound: int | None = None  # that `price` proves
        self._unit = float(self.table.cost[-1].max()) + 1
        self._weight = np.append(np.ones(n - 1, np.int64), self.least_count)
        lower, upper = np.full(n, -1.0), np.append(self.table.cost[-1, :-1] / self._unit, 1)
        lower[-1] = 0
        self._lp = LinearProgram(-self._weight / 1, lower, upper, 1e-9)

    def costs_of(self, branches: Priced, price: Costs) -> Costs:
        return branches.reduced + sums(branches, price) + price[-1]

    def add(self, start: Ids, vertex: Ids, cost: Costs) -> None:
        column = np.insert(vertex, start[1:], len(self.price) - 1)
        start = (start + np.arange(len(start))).astype(np.int32)
        self._lp.add_rows(Rows(start, column, -np.ones(len(column)), -cost / self._unit))

    def _proven(self, price: Costs, found: Priced) -> int:
        least = costs(len(price), 0)
        np.minimum.at(least, found.vertex[found.start[:-1]], found.reduced)
        return int(price @ self._weight + least.sum())

    def optimise(self, budget: Budget) -> None:
        """Add branches until none has a negative reduced cost, or the budget ends."""
        lp, n, level, centre = self._lp, len(self.price), 0, None
        alone = np.arange(n, dtype=np.int32)
        self.add(alone, alone[:-1], self.table.cost[-1, :-1])
        while level < len(HOPES) and lp.solve(budget) is Status.OPTIMAL:
            if lp.m > IDLE_ROWS * n:
                lp.keep_rows(~lp.slack_rows | (np.arange(lp.m) > lp.m - IDLE_ROWS * n // 2))
            own = np.floor(lp.x * self._unit).astype(np.int64)
            own[-1] = max(own[-1], 0)
            price = own if centre is None else own + (SMOOTHING * (centre - own)).astype(np.int64)
            how = 0, True, HOPES[level], ROUND_SIZE * n
            found, is_whole = branches_below(self.table, price, *how, budget)
            budget.charge(50_000)
            if is_whole and HOPES[level] == 1:
                proven = self._proven(price, found)
                if self.bound is None or proven > self.bound:
                    self.price, self.bound = price, proven
            if budget.exhausted:
                return
            cost = self.costs_of(found, price)
            if (cost < sums(found, own) + own[-1] - 1 - TOLERANCE * self._unit).any():
                self.add(found.start, found.vertex, cost)
                centre = price
            elif centre is not None:
                centre = None
            else:
                self.hope, level = HOPES[level], level + 1
                self.price = price if self.bound is None else self.price

    @property
    def value(self) -> int:
        """The bound if there is one, or else a guess at it."""
        return int(self.price @ self._weight) if self.bound is None else self.bound
