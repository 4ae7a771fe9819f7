"""The directed cut model in SCIP, with loads and all other side constraints.

The LP only bounds. A whole solution that holds a tree is tested and offered in exact arithmetic,
and is then cut off by a row of its own: whether it was admitted or not, it is no better tree now.
So SCIP's tolerances never pass a load that is too high, and never choose between two trees.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...graph.arborescence import Arborescence, finite_costs, pairs_of
from ...graph.arrays import INF, Flags, Ids, Reals, ids, where
from ...graph.budget import Budget
from ...graph.edmonds import tidy_arborescence
from ...graph.incumbent import Incumbent
from ...graph.loaded import Loaded, loads_of, short_of_capacity
from ...heuristics.constrained.search import ConstrainedSearch
from ...reductions.capacities.ranges import Ranges
from ..constraints.rows import rows_from
from ..constraints.tree_rows import TreeRows, ascent_cuts
from ..cut_model.cut_lp import core_of
from ..cut_model.cuts import Cuts
from ..cut_model.rows import cut_rows, degree_rows, number_columns
from ..cut_model.separation import separate
from ..options import ALL
from ..scip import arc_model
from ..scip.formulation import NO_ROWS, Formulation, Lp, Review
from ..simplex.sparse import Rows, stacked
from .capacity_cuts import CapacityCuts
from .flows import Flow

# Given an LP's x, it may offer the incumbent a tree.
Guess: TypeAlias = Callable[[Reals, Budget], None]

WHOLE = 1e-4  # an x this close to 0 or 1 is read as that
DENSE = 8  # pairs per vertex, from which a flow slows the LP more than it helps the capacities
# At the root and below it: the capacity cuts of a round, and the work to find them.
ROOT_CUTS, NODE_CUTS = (60, 6_000_000), (20, 600_000)
# Branching starts when so many rounds have closed less than this share of the gap.
ROOT_TAILING, NODE_TAILING = (10, 0.02), (1, 0.1)
# A smaller model pays once only this share of the arcs is left: during the root's loop, and after.
EARLY, LATE, FEW_ARCS = 0.5, 0.85, 400


class LoadModel(Formulation):
    """Rows are written over all arcs, all vertices and the flow. SCIP gets the columns that count.

    If the root's reduced costs rule out many arcs, it stops and leaves the others in `survivors`.
    """

    def __init__(
        self,
        incumbent: Incumbent[Loaded],
        ranges: Ranges,
        inherited: Rows | None,
        guess: Guess,
        budget: Budget,
    ) -> None:
        loaded, c, a = incumbent.instance, incumbent.instance.c, incumbent.instance.c.a
        self._incumbent, self._guess, self._budget, self._a = incumbent, guess, budget, a
        self._usable, self._binds = ranges.usable, bool(short_of_capacity(loaded).any())
        self._core, self._arcs = _core(loaded, self._usable)
        self._columns = number_columns(self._core, self._usable[self._arcs], ~a.is_terminal)
        self._capacity = CapacityCuts(loaded, ranges)
        search = ConstrainedSearch(Incumbent(c))
        self._limits = TreeRows(c, search, budget)
        has_rates = bool(loaded.rate.any() or loaded.money_rate.any())
        flow = Flow(loaded, ranges, has_rates or (self._binds and a.m < DENSE * a.n))

        own = np.ones(len(flow.arcs), np.bool_)
        self._kept = np.concatenate([self._usable, ~a.is_terminal, own])
        self._constant = np.zeros(len(self._kept))
        self._constant[2 * a.m + a.terminals] = 1
        self._full_column = where(self._kept)
        weight, rate = finite_costs(a)[self._usable], loaded.rate[self._usable]
        unit = int(np.gcd.reduce(rate)) * int(np.gcd.reduce(loaded.demand))
        self.offset, self.step = 0, max(1, int(np.gcd.reduce(weight, initial=unit)))
        self.objective = flow.priced(finite_costs(a), loaded.rate)[self._kept] // self.step
        self.lower, self.upper = np.zeros(len(self.objective)), np.ones(len(self.objective))
        self.whole = self._full_column < 2 * a.m + a.n
        self.priority = np.append(self._limits.priority, ids(len(own), 0))[self._kept]

        inner = where(np.arange(a.n) != a.root)
        self.rows, self.equations = degree_rows(self._core, self._columns, inner), len(inner)
        money = flow.money_row() if loaded.money_rate.any() else NO_ROWS
        for rows in self._limits.rows, flow.rows(), money:
            self.rows = stacked(self.rows, self._placed(rows))
        if inherited is None:
            on_core = c._replace(a=self._core)
            inherited = self._connecting(ascent_cuts(on_core, search.weight[self._arcs], budget))
        self._made: list[Rows] | None = [inherited]  # the root's cuts, until it has ended
        self.first_cuts = self._placed(inherited)
        self.parameters = arc_model.PARAMETERS
        self._node, self._rounds, self._objectives = 0, 0, list[float]()
        self.survivors: tuple[Flags, Rows] | None = None  # arcs, and the cuts that bind

    def _spread(self, values: Reals | Flags) -> Reals:
        full = self._constant.copy()
        full[self._kept] = values
        return full

    def _placed(self, rows: Rows) -> Rows:
        return arc_model.placed(rows, self._kept, self._constant)

    def _connecting(self, cuts: Cuts) -> Rows:
        rows = cut_rows(self._core, self._columns, cuts)
        return rows._replace(column=self._full_column[rows.column])

    def _tree_in(self, x: Reals) -> Ids | None:
        return None if (abs(x - x.round()) > WHOLE).any() else self._offered(x)

    def _offered(self, x: Reals) -> Ids | None:
        tree = tidy_arborescence(self._a, where(x > 0.5))
        if tree is not None and self._incumbent.admits(tree):
            self._incumbent.offer(tree)
        return tree

    def _violated(self, full: Reals, tree: Ids | None, at_root: bool) -> Rows:
        a, budget, self._rounds = self._a, self._budget, self._rounds + 1
        x, y = full[: 2 * a.m], full[2 * a.m : 2 * a.m + a.n]
        point, t = (x[self._arcs], y), ALL._replace(creep_flow=a.k < a.n)
        cuts = separate(self._core, point, self._usable[self._arcs], self._rounds, budget, t)
        rows = stacked(self._connecting(cuts), self._limits.separate(full, budget))
        most, work = ROOT_CUTS if at_root else NODE_CUTS
        if self._binds:
            rows = stacked(rows, self._capacity.violated(x, most, work, budget))
        if tree is not None:
            load = loads_of(self._incumbent.instance, tree)
            rows = stacked(rows, self._capacity.against(tree, load, most))
            rows = stacked(rows, rows_from([1 - len(tree)], (0, tree, -1)))
        return rows

    def _tails_off(self, lp: Lp, node: int) -> bool:
        if node != self._node:
            self._node, self._objectives = node, []
        self._objectives.append(now := lp.objective())
        window, share = NODE_TAILING if node else ROOT_TAILING
        gap = min(self._incumbent.upper - now, abs(now))
        return len(self._objectives) > window and now - self._objectives[-1 - window] < share * gap

    def _shrunk_to(self, lp: Lp, share: float) -> bool:
        assert self._made is not None
        left, before = self._spread(lp.bounds()[1])[: 2 * self._a.m] > 0, self._usable.sum()
        if before < FEW_ARCS or left.sum() >= share * before:
            return False
        binding = [number for number, dual in lp.duals().items() if dual > 0]
        self.survivors = left, _chosen(self._made, binding)
        return True

    def review(self, lp: Lp, values: Reals, whole: bool) -> Review:
        full, node = self._spread(values), lp.node()
        x, rows = full[: 2 * self._a.m], NO_ROWS
        self._budget.charge(50_000 + 30 * self._a.m)
        tree = self._offered(x) if whole else self._tree_in(x)
        if node:
            self._made = None
        elif not whole:
            self._guess(x, self._budget)
        if whole or tree is not None or not self._tails_off(lp, node):
            rows = self._violated(full, tree, node == 0)
        if self._made is not None:
            if self._shrunk_to(lp, EARLY if len(rows.side) else LATE):
                return Review(stop=True)
            self._made.append(rows)
        return Review(self._placed(rows))

    def offer(self, values: Reals) -> None:
        self._offered(self._spread(values)[: 2 * self._a.m])

    def guess(self, values: Reals, at_root: bool) -> None:
        self._guess(self._spread(values)[: 2 * self._a.m], self._budget)


def _core(loaded: Loaded, usable: Flags) -> tuple[Arborescence, Ids]:
    """All vertices on the pairs with a `usable` arc, and the arc behind each of its own."""
    core, arcs = core_of(loaded.c.a, pairs_of(loaded.c.a, usable))
    return core._replace(weight=np.where(usable[arcs], core.weight, INF)), arcs


def _chosen(batches: list[Rows], numbers: list[int]) -> Rows:
    """Some rows, by their place in all `batches` together."""
    first, rows = np.cumsum([0, *(len(batch.side) for batch in batches)]), NO_ROWS
    is_chosen = np.isin(np.arange(first[-1]), numbers)
    for batch, kept in zip(batches, np.split(is_chosen, first[1:-1]), strict=True):
        lengths = np.diff(batch.start)
        start, entries = np.append(0, lengths[kept].cumsum()).astype(np.int32), kept.repeat(lengths)
        own = Rows(start, batch.column[entries], batch.value[entries], batch.side[kept])
        rows = stacked(rows, own)
    return rows
