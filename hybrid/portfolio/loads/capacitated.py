"""Solves a `Loaded` problem that has capacities or other side constraints.

A first tree comes first, then the relaxations without capacities, whose tree may fit. Annealing
and exact solves of a few subtrees then improve the tree, and SCIP takes what time is left.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ....graph.arrays import INF
from ....graph.budget import WORK_PER_SECOND, Budget
from ....graph.constrained import sides_of
from ....graph.context import Context
from ....graph.edmonds import reachable
from ....graph.incumbent import Incumbent, Proof
from ....graph.loaded import Loaded, short_of_capacity
from ....graph.reformulation import Reformulation
from ....mip.running import ScipFailure
from ....reductions.capacities.presolve import presolve
from ....reductions.capacities.ranges import load_ranges
from ....reductions.capacities.relaxations import Relaxed, without_limits, without_loads
from ....reductions.constrained.free import without_constraints
from ..settings import Report, Settings, Solver
from ..stages import TURN_SHARE, Staged
from .improving import Improver
from .prices import priced

LARGE, CLOSE = 10_000, 0.01  # pairs; a relaxation's gap, as a share of ours or of 10% if less
BYTES_PER_PAIR = 300  # for the annealing and a relaxation's form
RUNS = 3  # of the annealing, before SCIP starts
# To get through SCIP's root. A model that takes less than the last is always tried.
SECONDS_PER_PAIR, SECONDS_PER_VERTEX, LEAST_SCIP_SECONDS = 1e-3, 8e-3, 6.0


class _Attempt(Staged[Loaded]):
    """A presolved problem on its way through the steps. The last of them returns a report."""

    most_work = 20 * WORK_PER_SECOND

    def __init__(
        self, incumbent: Incumbent[Loaded], context: Context, settings: Settings, solve: Solver
    ) -> None:
        super().__init__(incumbent, context, settings, solve)
        self.loaded = incumbent.instance
        self.is_free = settings.engine == "auto" and not settings.engines
        self.improver = Improver(incumbent)
        self.search = self.improver.search

    def _stop_if_enough(self, relaxed: Incumbent, part: Budget, until: float) -> None:
        """A large relaxation whose tree does not fit need not be solved to the end."""
        if self.loaded.c.a.m < LARGE or (tree := relaxed.tree) is None or part.stopped:
            return
        own, ours = relaxed.tree_cost - relaxed.lower, self.incumbent.upper - self.incumbent.lower
        if own < CLOSE * min(ours, relaxed.lower / 10) or part.seconds_left < until:
            if not self.incumbent.admits(tree):
                part.stop()

    def _relax(self, how: Reformulation, keeps_costs: bool) -> Report | None:
        """If the relaxation `keeps_costs` and its best tree fits, it runs to the end."""
        relaxed: Incumbent = Relaxed(how, self.incumbent)
        inner, context = relaxed, self.context
        if not isinstance(how.form, Loaded) and not sides_of(how.form):
            inner = without_constraints(how.form).linked(relaxed)
        for work in self.turn, INF:
            with context.part(work) as part:
                until = context.seconds_left * (1 - TURN_SHARE)
                inner.listeners[:] = [partial(self._stop_if_enough, relaxed, part, until)]
                report = self.solve(inner, part, replace(self.settings, heuristic=False))
            inner.check()
            fits = (tree := relaxed.tree) is not None and self.incumbent.admits(tree)
            if self.over or inner.solved or not (fits and keeps_costs):
                break
        if self.incumbent.solved:
            return replace(report, why="the capacities and limits do not raise the cost")
        self.settings.on_phase("heuristics")
        if tree is not None and (start := self.search.start_near(tree, context)) is not None:
            self.improver.anneal(start, min(2 * self.search.work, self.turn), context)
        return None

    def first_tree(self) -> None:
        self.search.begin(self.context)

    def without_loads(self) -> Report | None:
        loaded, has_rates = self.loaded, self.loaded.rate.any()
        if not self.is_free or (has_rates and not sides_of(loaded.c)):
            return None
        return self._relax(without_loads(loaded), not (has_rates or loaded.money_rate.any()))

    def without_limits(self) -> Report | None:
        loaded = self.loaded
        is_limited = sides_of(loaded.c) or short_of_capacity(loaded).any()
        if not (self.is_free and loaded.rate.any() and is_limited):
            return None
        with self.context.part(self.turn / 2) as part:
            how = priced(loaded, without_limits(loaded), part)
        return self._relax(how, how.form.rate is loaded.rate)

    def anneal(self) -> None:
        for _ in range(RUNS if not self._is_late_for_scip() else 0):
            self.improver.anneal(None, min(self.search.work, self.turn / RUNS), self.context)

    def among_branches(self) -> Report | None:
        """For a capacitated spanning tree whose branches are small."""
        if (spanning := self.search.spanning) is None or not self.is_free:
            return None
        from ....mip.capacities.enumeration import Enumeration, suits

        if not suits(spanning.table):
            return None
        self.settings.on_phase("scip")
        own = Enumeration(self.incumbent, spanning)
        with suppress(MemoryError, ScipFailure):  # the cut model may still do
            own.run(self.turn, self.context)
        why = "it chose among the branches that a better tree could have"
        return Report("scip", why, dict(own.stats)) if self.over else None

    def _is_late_for_scip(self) -> bool:
        a = self.loaded.c.a
        seconds = SECONDS_PER_PAIR * a.m + SECONDS_PER_VERTEX * a.n
        return self.is_free and seconds > max(self.context.seconds_left, LEAST_SCIP_SECONDS)

    def improve(self) -> None:
        self.settings.on_phase("heuristics")
        if (self.settings.heuristic and self.incumbent.upper < INF) or self._is_late_for_scip():
            self.improver.to_the_end(self.context)
        elif self.is_free:
            self.improver.solve_subtrees(min(self.turn / 2, 20 * self.search.work), self.context)

    def in_scip(self) -> Report:
        from ....mip.capacities import engine

        self.settings.on_phase("scip")
        outcome = engine.solve(self.incumbent, self.context, self.search.keep_up)
        if outcome.note and self.is_free and math.isfinite(self.context.seconds_left):
            self.improver.to_the_end(self.context)
        return Report("scip", outcome.note or "the loads are part of its model", outcome.stats)


_STEPS = (
    _Attempt.first_tree,
    _Attempt.without_limits,
    _Attempt.without_loads,
    _Attempt.anneal,
    _Attempt.among_branches,
    _Attempt.improve,
    _Attempt.in_scip,
)


def optimise(
    incumbent: Incumbent[Loaded], context: Context, settings: Settings, solve: Solver
) -> Report:
    """It may end without a tree, even if there is one."""
    if settings.reduce and not context.stopped:
        settings.on_phase("reducing")
        incumbent = presolved = presolve(incumbent.instance, context).linked(incumbent)
        presolved.adopt()
    a = incumbent.instance.c.a
    if context.stopped and a.m > LARGE:
        return Report("heuristics", "stopped")
    if BYTES_PER_PAIR * a.m > context.memory:
        return Report("heuristics", "their search would outgrow the memory limit")
    if not reachable(a, load_ranges(incumbent.instance).usable)[a.terminals].all():
        incumbent.close(Proof("capacities"))
        return Report("reductions", "no path within the limits can carry a terminal's demand")
    settings.on_phase("heuristics")
    attempt = _Attempt(incumbent, context, settings, solve)
    for step in _STEPS:
        if not attempt.over and (report := step(attempt)):
            return report
    return Report("heuristics", "their tree met the bound" if incumbent.solved else "stopped")
