"""Ports and resources as side constraints of the cut model."""

from __future__ import annotations

import numpy as np

from ...bounds.dual_ascent import dual_ascent
from ...graph.arborescence import tails
from ...graph.arrays import INF, NONE, Ids, Reals, ids, where
from ...graph.budget import Budget
from ...graph.constrained import (
    HEAD,
    TAIL,
    Constrained,
    collecting_arcs,
    free_root_arcs,
    is_forest,
)
from ...graph.edmonds import tidy_arborescence
from ...heuristics.constrained.search import ConstrainedSearch
from ..cut_model.cut_loop import SEED_SIZE
from ..cut_model.cuts import Cuts, distinct, from_ascent
from ..scip.formulation import NO_ROWS
from ..scip.side_constraints import SideConstraints
from ..simplex.sparse import Rows, stacked
from .jumps import Jumps
from .rows import connecting_rows, covering_rows, money_row, port_rows, rows_from

VIOLATION = 1e-3
MOST_ROOT_ROWS = 10  # in a round


def ascent_cuts(c: Constrained, weight: Reals, budget: Budget) -> Cuts:
    """The cuts of a dual ascent on `weight`, where the costs alone say too little."""
    a = c.a
    weight = weight * ((1 << 30) / (weight.max(initial=0) or 1))
    priced = a._replace(weight=np.where(a.weight < INF, weight.astype(np.int64), INF))
    cuts = dual_ascent(priced, budget, record=True).cuts
    assert cuts is not None
    return distinct(a, from_ascent(cuts, SEED_SIZE * (a.n + a.m))[0])


class TreeRows(SideConstraints):
    """Rows for ports and money, and jumps for hops and length."""

    priority: Ids

    def __init__(self, c: Constrained, search: ConstrainedSearch, budget: Budget) -> None:
        a, self._c, self._search = c.a, c, search
        self._jumps = [Jumps(c, own, search.weight) for own in range(len(c.limit))]
        self._openings = where((c.takes[TAIL] > c.takes[HEAD]) & c.turnable)
        self.rows, self.priority = port_rows(c), ids(2 * a.m + a.n, 0)
        self.priority[2 * a.m :] = 1
        if not is_forest(c):
            self.rows = stacked(self.rows, self._prize_rows())
        if c.money.any():
            self.rows = stacked(self.rows, money_row(c))
            self.first_cuts = connecting_rows(a, ascent_cuts(c, search.weight, budget))

    def _prize_rows(self) -> Rows:
        """A vertex of the tree collects its prize. SCIP branches on these vertices first."""
        a, forgoing, collecting = self._c.a, free_root_arcs(self._c), collecting_arcs(self._c)
        owner = ids(a.n, NONE)
        owner[a.to[collecting]] = tails(a)[collecting]
        forgoing = forgoing[owner[a.to[forgoing]] != NONE]
        row, held = np.arange(len(forgoing)), 2 * a.m + owner[a.to[forgoing]]
        self.priority[held] = 2
        return rows_from(-np.ones(len(row)), (row, forgoing, -1), (row, held, -1))

    def _root_rows(self, values: Reals) -> Rows:
        """Of the vertices that a turnable tree can hang from, it takes the first that it holds."""
        a, arcs = self._c.a, self._openings
        held = 2 * a.m + a.to[arcs]
        excess = values[arcs][::-1].cumsum()[::-1] - values[arcs] + values[held] - 1
        worst = np.argsort(-excess, kind="stable")[:MOST_ROOT_ROWS]
        worst = worst[excess[worst] > VIOLATION]
        terms = [(row, np.append(arcs[at + 1 :], held[at]), -1) for row, at in enumerate(worst)]
        return rows_from(-np.ones(len(terms)), *terms) if terms else NO_ROWS

    def _forbidding_row(self, x: Reals) -> Rows:
        """Cuts off a tree that breaks a constraint by less than SCIP or our rounding can see."""
        if (abs(x - x.round()) > VIOLATION).any():
            return NO_ROWS
        tree = tidy_arborescence(self._c.a, where(x > 0.5))
        if tree is None or self.admits(tree):
            return NO_ROWS
        return rows_from([1 - len(tree)], (0, tree, -1))

    def admits(self, tree: Ids) -> bool:
        return self._search.admits(tree)

    def separate(self, values: Reals, budget: Budget) -> Rows:
        x = values[: 2 * self._c.a.m]
        jumps = [jump for one in self._jumps for jump in one.violated(x, budget)]
        rows = stacked(covering_rows(jumps), self._root_rows(values))
        return rows if len(rows.side) else self._forbidding_row(x)

    def guess(self, values: Reals, budget: Budget) -> None:
        self._search.keep_up(values[: 2 * self._c.a.m], budget)
