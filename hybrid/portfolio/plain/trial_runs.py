"""Short runs of an engine, which soon show whether it will finish, and when each gets one.

At a pause of the reductions, a trial run may cost about what they would spend next. So an instance
that an engine solves quickly never waits long, and one that none solves loses a bounded share of
its time.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial

from ....bounds.dual_ascent import dual_ascent
from ....dp.pruned.engine import deepen, join_two
from ....graph.arborescence import rooted_at
from ....graph.arrays import INF
from ....graph.budget import Budget
from ....graph.context import Context
from ....graph.incumbent import Proof
from ....graph.instance import Instance
from ....graph.scheduler import Scheduler, Task
from ....reductions.reduced import Reduced
from ....reductions.schedule import LARGE, Pause
from ....reductions.tightening import expected_work, suits
from ..exact_tries import try_pruned, try_treewidth
from ..features import describe
from ..selector import Rule, trial_rule
from ..settings import run_engine

WIDTH_EDGES = 1_000_000  # with more, even its forecast takes seconds and cannot be stopped
# The cheap rounds take at most about CHEAP_SECONDS an edge: with more edges, a wait that is felt.
FIRST_BOUND_EDGES, CHEAP_SECONDS = 500_000, 5e-5
LEAST_ALLOWANCE = 100_000
# A second trial of an engine needs this share of the edges, or this many times the allowance.
RETRY_SHRINK, RETRY_GROWTH = 0.7, 3
# Reductions that keep this share of the edges between two pauses will do little more.
STALLING = 0.96
# The treewidth engine's forecast errs on the high side while it is small, and on the low side past
# SURE_WIDTH. Such a run waits for the selector, unless the reductions remove nothing at all.
WIDTH_BONUS, SURE_WIDTH = 2, 80_000_000
LONG_TRY = 20_000_000  # beyond this, the pruned program rarely ends without a tight dual solution
CUTS_PER_EDGE = 60_000  # the work that `mip` takes at best


def _why(g: Instance) -> str:
    return f"a short try finished it ({describe(g)})"


class TrialRuns:
    """Decides at each pause which of `engines` gets a trial run, and for how long."""

    def __init__(self, scheduler: Scheduler, budget: Budget, engines: Collection[str]) -> None:
        self._scheduler, self._budget, self._engines = scheduler, budget, engines
        self._edges = self._edges_beside = INF  # at the last pause, and at the last trial
        self._searched = INF, 0.0  # the edges and the allowance at the last search
        self._forecast = INF, 0.0  # the edges and the treewidth engine's forecast at its last trial
        self._shrank = False  # whether the reductions removed an edge between any two pauses

    def at(self, pause: Pause, reduced: Reduced) -> None:
        g, scheduler = reduced.instance, self._scheduler
        if pause.dual is not None:
            # Only `dp` gains from the dual solution, so another engine keeps the spare core.
            here = any(task.name != "dp" for task in scheduler.running.copy().values())
            if "dp" in self._engines:
                scheduler.trial(partial(self._under_dual, reduced, pause), here or pause.parallel)
            return
        first, kept, self._edges = self._edges == INF, g.m / self._edges, g.m
        if pause.parallel or (scheduler.busy and g.m > RETRY_SHRINK * self._edges_beside):
            return
        allowance = pause.next_work + self._budget.work / 4 + LEAST_ALLOWANCE
        by_width = not first and "treewidth" in self._engines and g.m <= WIDTH_EDGES
        narrow = self._width_allowance(reduced, allowance, kept) if by_width else 0.0
        edges, before = self._searched
        search = g.m <= RETRY_SHRINK * edges or allowance >= RETRY_GROWTH * before
        if search:
            self._searched = g.m, allowance
        if search or narrow:
            self._edges_beside = g.m
            rule = trial_rule(reduced.incumbent, self._budget)
            if narrow > SURE_WIDTH:
                # The reductions remove nothing, and so long a sweep can use their core.
                scheduler.trial(partial(self._plain, reduced, rule, narrow, 0.0), here=True)
                narrow = 0.0
            tasks = partial(self._plain, reduced, rule, narrow, allowance if search else 0.0)
            scheduler.trial(tasks, here=rule.sure)

    def _width_allowance(self, reduced: Reduced, allowance: float, kept: float) -> float:
        """What the treewidth engine may take; 0 if its last forecast is still far beyond that."""
        g = reduced.instance
        if kept > STALLING:
            # Its rival is no longer the next round, but whatever would solve the rest.
            rival = expected_work(g) if suits(g, self._budget) else CUTS_PER_EDGE * g.m
            allowance = max(allowance, rival / WIDTH_BONUS)
        if kept < 1 or self._shrank:
            allowance, self._shrank = min(allowance, SURE_WIDTH / WIDTH_BONUS), True
        edges, forecast = self._forecast
        hopeless = g.m > RETRY_SHRINK * edges and forecast * (g.m / edges) ** 4 > 4 * allowance
        return 0.0 if hopeless else WIDTH_BONUS * allowance

    def _under_dual(self, reduced: Reduced, pause: Pause, boost: int) -> Iterator[Task]:
        g, incumbent, allowance = reduced.instance, reduced.incumbent, boost * pause.next_work
        assert pause.dual is not None
        if g.k == 2:
            yield Task("dp", _why(g), lambda _: join_two(g, incumbent))
        else:
            yield Task(
                "dp", _why(g), partial(deepen, g, incumbent, pause.dual, allowance=allowance)
            )

    def _plain(
        self, reduced: Reduced, rule: Rule, narrow: float, search: float, boost: int
    ) -> Iterator[Task]:
        g, incumbent, allowance = reduced.instance, reduced.incumbent, boost * search

        def by_width(own: Context) -> None:
            self._forecast = g.m, try_treewidth(g, incumbent, own, narrow, reduced.rank, own.pool)

        def first_bound(budget: Budget) -> None:
            ascent = dual_ascent(rooted_at(g, g.terminals[0]), budget)
            incumbent.bound_every_tree(ascent.bound, Proof("dual ascent"))

        # The schedule's own first ascent comes only after all its cheap rounds. Those need the
        # spare core themselves, unless they are long or the time may end before them.
        is_far = g.m > FIRST_BOUND_EDGES or self._budget.seconds_left < CHEAP_SECONDS * g.m
        if boost > 1 and g.m > LARGE and is_far and incumbent.proof.source == "trivial":
            yield Task("reductions", "a dual ascent met the tree", first_bound)
        if narrow:
            yield Task("treewidth", _why(g), by_width)
        engine = next((name for name in rule.order if search and name in self._engines), None)
        if engine == "dp":
            limit = 2 * allowance if rule.sure else min(allowance, LONG_TRY + allowance / 8)
            yield Task("dp", _why(g), lambda own: try_pruned(g, incumbent, own, limit, own.pool))
        elif engine:
            yield Task(engine, _why(g), partial(run_engine, engine, incumbent), allowance)
