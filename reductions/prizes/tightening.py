"""Ever better bounds for a long network from the flow relaxation, and the trees that they bring.

In a map or a raster, an ascent's gap spans whole paths, so its reduced costs fix nothing. The flow
relaxation closes most of that gap.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...bounds.dual_ascent import Ascent
from ...bounds.dual_solution import fits
from ...bounds.flow_methods import PLAIN, WEIGHTED, is_long, method_for
from ...bounds.flow_relaxation import columns_for
from ...bounds.prize_ascent import PrizeAscent
from ...bounds.prize_flows import PrizeFlows, hung_from
from ...bounds.regions import shared_columns
from ...graph.arrays import INF, NONE, Flags
from ...graph.budget import Budget, clock
from ...graph.network import Network, Prices, fixed_roots, prices_of
from ...runtime.thread_pool import ThreadPool
from ..tightening import MAX_STEPS, MAX_TERMINALS, shares_columns, start_for, suits
from .edits import edits_of
from .hints import leave_chains
from .implications import implying
from .reduced_costs import ceiling_without_anchor, excluded_arcs, fix_by_ascent
from .remainder import Remainder
from .schedule import Schedule
from .support import SEARCH_WORK, support_of
from .transformations import suits_plain_form
from .windows import WINDOW, Search, mend

# The steps before the first bound, without and with the Laplacian, and their growth to the next.
FIRST_LOOK, FIRST_GLOBAL_LOOK, GROWTH = 80, 40, 1.7
PROGRESS = 0.1  # the method has stalled once two bounds in a row close less than this of the gap
GAIN = 0.6  # the share of the pairs ruled out at which it is left, to start again on the rest
# In a short graph, if the gap is this many times the one known before, only a tree was missing.
BEHIND = 3
FEW_WINDOWS = 3  # a support that is no larger is searched as one
RESERVE = 6  # times a bound's own time: for the last one, and the search of its support
SEARCH_SHARE = 0.15  # of the work so far: what the search of a support may take
# With walls, the cuts around large clusters are the last to move, and a large unit of flow drives
# them. From a cold start they have farther to go, and only the mean of the potentials settles.
WALLED = WEIGHTED._replace(least_unit=2.5)
COLD = WEIGHTED._replace(least_unit=5.0, settling=200)
# A cluster's cuts are paid from many prizes, each of which needs a region that holds the cluster.
PRIZE_COLUMNS = 48
# In a short graph few edges are tight, so its tables can be larger than elsewhere.
MOST_COLUMNS, SHORT_ENTRIES = 1000, 120_000_000
# Reductions leave more of a long network than of a plain graph, and shared columns hardly move
# among few terminals. So these get their own up to a larger table.
OWN_ENTRIES = 160_000_000


def likely_root(r: Remainder, liked: Flags) -> int:
    """A fixed root, or else the best prize of those that are `liked`. NONE if `r` must be split."""
    net = r.net
    if len(fixed := fixed_roots(net)):
        return int(fixed[np.diff(net.first)[fixed].argmax()])
    if net.directed or net.required.any() or not net.may_root.any():
        return NONE
    worth = np.maximum(net.value, 0)
    return int(np.where(net.may_root, np.where(liked, worth, worth // 2), -1).argmax())


def is_worth_tightening(r: Remainder, budget: Budget) -> bool:
    """Whether the tables fit, and `r` is long or else too large for the engines' own flows."""
    net = r.net
    if (root := likely_root(r, net.may_root)) == NONE:
        return False
    g = hung_from(net, prices_of(net), root)
    if is_long(g):
        return g.k > 2 and (suits(g, budget) or shares_columns(g, budget))
    # There ascents often end the search, and without their start the flows are slow.
    is_left = r.reduced_for is not None and bool(net.required[g.terminals].all())
    is_left = is_left and not (suits(g, budget) or suits_plain_form(net))
    return bool(is_left and g.k <= MOST_COLUMNS and fits(g, budget, SHORT_ENTRIES))


def _started(net: Network, prices: Prices, root: int, budget: Budget) -> PrizeFlows:
    g = hung_from(net, prices, root)
    is_shared = shares_columns(g, budget) and is_long(g)
    is_shared = is_shared and not (g.k <= MAX_TERMINALS and fits(g, budget, OWN_ENTRIES))
    cold = Ascent(root, 0, g.weight, False)
    method = WALLED if is_shared else method_for(g)
    if net.required[g.terminals].all():
        layout = shared_columns(g, columns_for(g), None, budget) if is_shared else None
        start = cold if budget.exhausted else start_for(g, budget, 1, is_shared)
        return PrizeFlows(net, prices, g, start, method, layout)
    # An ascent that knows no prizes would overshoot them.
    if not is_shared:
        return PrizeFlows(net, prices, g, cold, method)
    funds = np.where(net.required, INF, prices.prize)[g.terminals]
    layout = shared_columns(g, min(columns_for(g), PRIZE_COLUMNS), funds, budget)
    return PrizeFlows(net, prices, g, cold, COLD, layout)


class Tightening:
    """One run of the relaxation on `r`, from a `likely_root` that reaches all of it.

    `search` looks for trees in a part of `r`, for some work.
    """

    def __init__(
        self, schedule: Schedule, r: Remainder, root: int,
        search: Search, pool: ThreadPool,
    ) -> None:  # fmt: skip
        self._schedule, self._best, self._budget = schedule, schedule.best, schedule.budget
        self._r, self._root, self._search, self._pool = r, root, search, pool
        self._prices = prices_of(r.net)
        self._flows = _started(r.net, self._prices, self._root, self._budget)
        self._ascent: PrizeAscent | None = None  # the best so far, for the trees with the root
        self._lacking = -INF if r.net.required[self._root] else INF  # the ceiling of the others
        self.is_behind = False  # whether it ended because ascents bound `r` better
        self._reserve: float = RESERVE
        self._look = 0.0, 0  # the seconds and the work of the last bound

    @property
    def _floor(self) -> int:
        """The worth to beat, in the units of the ascents."""
        return max((self._best.floor + 1) * self._flows.scale - 1, -INF)

    def ceilings(self) -> Iterator[int]:
        """Yield each new ceiling, until they rule out most of the network, or stall."""
        flows, budget, gaps = self._flows, self._budget, list[int]()
        g, began = flows.g, budget.work
        goal: float = FIRST_GLOBAL_LOOK if flows.method.pace else FIRST_LOOK
        while goal < MAX_STEPS:
            is_last = self._advance(goal)
            goal, before = GROWTH * flows.steps, (clock(), budget.work)
            if budget.exhausted or (ascent := flows.ascent(budget, self._pool)) is None:
                return
            self._look = clock() - before[0], budget.work - before[1]
            if self._lacking > -INF:
                lacking = ceiling_without_anchor(self._r.net, ascent)
                self._lacking = min(self._lacking, lacking // flows.scale)
            if self._ascent is None or ascent.ceiling < self._ascent.ceiling:
                self._ascent = ascent
                leave_chains(self._best, self._r, flows, budget)
            ceiling = self._ascent.ceiling
            yield max(ceiling // flows.scale, self._lacking)
            if ceiling > self._floor and not budget.exhausted:
                work = SEARCH_SHARE * (budget.work - began)
                self._follow(ascent, 2 * work if is_last else work, is_last or not gaps)
            if ceiling <= self._floor or budget.exhausted:
                return
            known = self._r.ceiling - self._best.floor
            if flows.method is PLAIN and ceiling - self._floor > BEHIND * known * flows.scale:
                self.is_behind = True
                return
            excluded = excluded_arcs(self._r.net, self._prices, self._ascent, self._floor)
            budget.charge(20 * g.m)
            gaps.append(ceiling - self._floor)
            stalled = len(gaps) > 3 and gaps[-1] > (1 - PROGRESS) * gaps[-3]
            if stalled or (excluded & excluded[g.twin]).mean() > GAIN:
                return

    def _advance(self, goal: float) -> bool:
        """Take steps up to `goal` in all. Returns whether it stopped early to save budget.

        Steps are wasted unless a bound and a tree are made from them, so they stop while the budget
        still has room for that.
        """
        budget, (seconds, work) = self._budget, self._look
        while self._flows.steps < goal and not budget.exhausted:
            began, before = clock(), budget.work
            self._flows.advance(budget, self._pool)
            took, spent = clock() - began, budget.work - before
            if took + max(2 * took, self._reserve * seconds) > budget.seconds_left > seconds or (
                spent + max(2 * spent, self._reserve * work) > budget.work_left > work
            ):
                self._reserve = 1.5  # what is still left after this goes to one more bound
                return True
        return False

    def _follow(self, ascent: PrizeAscent, work: float, is_due: bool) -> None:
        """Search the support: first in windows if it is large, then as a whole with any work left.

        Arcs leave the reductions little to do, so a directed support waits until it is affordable.
        """
        part = support_of(self._schedule, self._r, self._flows, ascent, work)
        if part.net.directed and SEARCH_WORK * part.size > work and not is_due:
            return
        end = self._budget.work + work
        if part.net.n > FEW_WINDOWS * WINDOW and not self._schedule.over(part):
            mend(self._schedule, part, self._search, work)
        if self._budget.work < end:
            self._search(self._best, part, end - self._budget.work)

    def parts(self) -> list[Remainder]:
        """What the best bound leaves: the trees without the root if it is optional, and with it."""
        r, root, ascent, parts = self._r, self._root, self._ascent, list[Remainder]()
        if self._lacking > self._best.floor:
            parts.append(r.within(~implying(r.net, root)).capped(self._lacking))
        if ascent is None:
            parts.append(
                r.with_net(r.net._replace(required=r.net.required | (np.arange(r.net.n) == root)))
            )
        elif ascent.ceiling > self._floor:
            e = edits_of(r.net, self._floor)
            e.net.required[root] = True
            fix_by_ascent(e, self._prices, ascent)
            parts.append(r.after(e).capped(ascent.ceiling // self._flows.scale))
        return parts
