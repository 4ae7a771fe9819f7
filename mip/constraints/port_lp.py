"""The LP of the directed cut model with limits on degree, for a small graph.

It proves nothing. Its duals propose a price for each port, and a dive from its solution a tree.
"""

from __future__ import annotations

import copy

import numpy as np

from ...bounds.dual_ascent import dual_ascent
from ...graph.arborescence import finite_costs
from ...graph.arrays import INF, NONE, Costs, Ids, Reals, ascending, flags, ids, where
from ...graph.budget import Budget
from ...graph.constrained import Constrained, short_of_ports
from ...graph.ties import random_integers
from ..cut_model.cut_loop import SEED_SIZE
from ..cut_model.cuts import Cuts, distinct, from_ascent
from ..cut_model.rows import cut_rows, degree_rows, number_columns
from ..cut_model.separation import separate
from ..options import ALL
from ..simplex.program import LinearProgram, Status
from .rows import port_rows

NOISE, TOLERANCE = 1e-5, 1e-9  # in mean costs of an arc
OLD = 3  # a cut that was slack in so many solutions is dropped
WHOLE = 1e-4
BATCH = 0.2  # a dive fixes this share of the fractional columns at a time
CHANCE = 0.1  # and chooses them by their values, give or take this
STALL = 2e-5  # separation ends with a round that gains less than this share of the cost


class PortLP:
    """The columns are the arcs, and then the vertices."""

    def __init__(self, c: Constrained, priced: Costs, budget: Budget) -> None:
        """The first cuts are those of an ascent on the arc costs `priced`."""
        self._a = a = c.a
        self._present, self._unit = a.weight < INF, max(float(finite_costs(a).mean()), 1.0)
        self._columns = number_columns(a, ~flags(2 * a.m), ~flags(a.n))
        self._columns.inward[~self._present[a.twin]] = self._columns.vertex[a.terminals] = NONE
        noise = random_integers(2 * a.m, 0, 1 << 20) * (NOISE / (1 << 20))
        cost = np.append(finite_costs(a) / self._unit + noise, np.zeros(a.n))
        lower = np.append(np.zeros(2 * a.m), a.is_terminal).astype(np.float64)
        self._lp = LinearProgram(cost, lower, np.append(self._present, np.ones(a.n)), TOLERANCE)
        self._lp.add_rows(degree_rows(a, self._columns, where(np.arange(a.n) != a.root)), True)
        rows, self._short = port_rows(c), where(short_of_ports(c))
        self._size = np.maximum(c.ports[self._short], c.takes.max(initial=1))
        self._lp.add_rows(rows._replace(value=rows.value / self._size.repeat(np.diff(rows.start))))
        self._fixed, self._age, self._rounds = self._lp.m, ids(0), 0
        cuts = dual_ascent(a._replace(weight=priced), budget, record=True).cuts
        assert cuts is not None
        self._add(distinct(a, from_ascent(cuts, SEED_SIZE * (a.n + a.m))[0]))

    def _add(self, cuts: Cuts) -> None:
        self._lp.add_rows(cut_rows(self._a, self._columns, cuts))
        self._age = np.append(self._age, ids(len(cuts.anchor), 0))

    @property
    def cost(self) -> float:
        return self._lp.objective * self._unit

    @property
    def prices(self) -> Reals:
        """Per vertex: the price of a port."""
        price, duals = np.zeros(self._a.n), self._lp.duals[: self._fixed]
        price[self._short] = duals[self._fixed - len(self._short) :] * self._unit / self._size
        return np.maximum(price, 0)

    def solve(self, budget: Budget, stall: float = STALL, cutoff: float = np.inf) -> bool:
        """Solve and separate in turn. Returns whether it ended with a solution."""
        a, lp, before = self._a, self._lp, -np.inf
        while lp.memory < budget.memory and lp.solve(budget, cutoff / self._unit) is Status.OPTIMAL:
            budget.charge(5000)
            x, y = lp.x[: 2 * a.m], lp.x[2 * a.m :]
            is_whole = abs(x - x.round()).max() < WHOLE
            if lp.objective - before < stall * lp.objective and not is_whole:
                return True
            before, self._rounds = lp.objective, self._rounds + 1
            cuts = separate(a, (x, y), self._present, self._rounds, budget, ALL)
            if len(cuts.anchor) == 0:
                return not budget.exhausted
            self._age = (self._age + 1) * lp.slack_rows[self._fixed :]
            lp.keep_rows(np.append(~flags(self._fixed), self._age < OLD))
            self._age = self._age[self._age < OLD]
            self._add(cuts)
        return False

    def dive(self, seed: int, cutoff: float, budget: Budget) -> Ids | None:
        """Round up the largest fractions, vertices before arcs, until the solution is a tree.

        None if that fails, or costs more than `cutoff`. This LP stays as it is.
        """
        diver = copy.copy(self)
        diver._lp = lp = self._lp.fork()
        lp.lower, lp.upper = lp.lower.copy(), lp.upper.copy()
        return diver._round_up(seed, cutoff, budget)

    def _round_up(self, seed: int, cutoff: float, budget: Budget) -> Ids | None:
        """A batch that leaves no solution is halved, and a single column is then rounded down."""
        lp, arcs, last = self._lp, 2 * self._a.m, ids(0)
        chance = random_integers(lp.n, seed, 1 << 10) * (CHANCE / (1 << 10))
        while not budget.exhausted:
            if not self.solve(budget, np.inf, cutoff):
                if len(last) == 0:
                    break
                lp.lower[last] = 0
                if len(last) == 1:
                    lp.upper[last] = 0
                last = last[: len(last) // 2]
                lp.lower[last] = 1
                continue
            open_ = where(abs(lp.x - lp.x.round()) >= WHOLE)
            if len(open_) == 0:
                return where(lp.x[:arcs] > 0.5)
            open_ = open_[open_ >= arcs] if open_[-1] >= arcs else open_
            last = open_[ascending(-lp.x[open_] - chance[open_])[: 1 + int(BATCH * len(open_))]]
            lp.lower[last] = 1
        return None
