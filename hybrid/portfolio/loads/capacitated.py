"""Solves a `Loaded` problem that has capacities or other side constraints.

A first tree comes first, then the relaxations without capacities, whose tree may fit. Annealing
and exact solves of a few subtrees then improve the tree, and SCIP takes what time is left.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....graph.arrays import INF, Ids
from ....graph.budget import WORK_PER_SECOND
from ....graph.constrained import sides_of
from ....graph.context import Context
from ....graph.edmonds import reachable
from ....graph.incumbent import Incumbent, Proof
from ....graph.loaded import Loaded, short_of_capacity
from ....graph.reformulation import Reformulation
from ....heuristics.capacities.search import LoadSearch
from ....reductions.capacities.ranges import load_ranges
from ....reductions.capacities.relaxations import Relaxed, without_limits, without_loads
from ....reductions.constrained.free import without_constraints
from ..settings import Report, Settings, Solver
from .prices import priced

# A relaxation gets at most this work, or this share of the time, unless its tree fits.
TURN_WORK, TURN_SHARE = 20 * WORK_PER_SECOND, 0.3
RUNS = 3  # of the annealing before SCIP starts
SCIP_SECONDS_PER_PAIR = 1e-3  # to get through its root


class _Attempt:
    def __init__(
        self, incumbent: Incumbent[Loaded], context: Context, settings: Settings, solve: Solver
    ) -> None:
        self.loaded, self.incumbent = incumbent.instance, incumbent
        self.context, self.settings, self.solve = context, settings, solve
        self.search = LoadSearch(incumbent)

    @property
    def over(self) -> bool:
        return self.incumbent.solved or self.context.exhausted

    @property
    def turn(self) -> float:
        """The work for a step that may never end."""
        return min(TURN_WORK, TURN_SHARE * WORK_PER_SECOND * self.context.seconds_left)

    def relax(self, how: Reformulation) -> Report | None:
        """Solve a relaxation, and anneal from its tree. Returns its report if that was all."""
        relaxed: Incumbent = Relaxed(how, self.incumbent)
        inner, context = relaxed, self.context
        if not isinstance(how.form, Loaded) and not sides_of(how.form):
            inner = without_constraints(how.form).linked(relaxed)
        for work in min(TURN_WORK, TURN_SHARE * WORK_PER_SECOND * context.seconds_left), INF:
            with context.part(work) as part:
                report = self.solve(inner, part, replace(self.settings, heuristic=False))
            inner.check()
            tree: Ids | None = relaxed.tree
            if self.over or inner.solved or tree is None or not self.incumbent.admits(tree):
                break
            if self.loaded.rate.any() and getattr(how.form, "rate", None) is not self.loaded.rate:
                break  # its optimum would not be ours
        if self.incumbent.solved:
            return replace(report, why="the capacities and limits do not raise the cost")
        if tree is not None:
            self.settings.on_phase("heuristics")
            self.search.near(tree, context)
        return None

    def relaxations(self) -> Iterator[Reformulation]:
        loaded = self.loaded
        if self.settings.engine != "auto" or self.settings.engines:
            return
        if sides_of(loaded.c) or not loaded.rate.any():
            yield without_loads(loaded)
        if loaded.rate.any() and (sides_of(loaded.c) or short_of_capacity(loaded).any()):
            with self.context.part(self.turn / 2 * (not self.over)) as part:
                how = priced(loaded, without_limits(loaded), part)
            yield how

    def is_late_for_scip(self) -> bool:
        is_free = self.settings.engine == "auto" and not self.settings.engines
        seconds = SCIP_SECONDS_PER_PAIR * self.loaded.c.a.m
        return is_free and seconds > max(self.context.seconds_left, 6)

    def anneal_to_the_end(self) -> None:
        work = self.search.work
        while self.search.can_go_on and not self.over:
            left = WORK_PER_SECOND * self.context.seconds_left
            self.search.again(max(min(work, left / 2), self.search.work / 10), self.context)
            work = min(2 * work, 64 * self.search.work)


def optimise(
    incumbent: Incumbent[Loaded], context: Context, settings: Settings, solve: Solver
) -> Report:
    """It may end without a tree, even if there is one."""
    a = incumbent.instance.c.a
    if not reachable(a, load_ranges(incumbent.instance).usable)[a.terminals].all():
        incumbent.close(Proof("capacities"))
        return Report("reductions", "no path can carry a terminal's demand")
    settings.on_phase("heuristics")
    attempt = _Attempt(incumbent, context, settings, solve)
    attempt.search.begin(context)
    for how in attempt.relaxations():
        if not attempt.over and (report := attempt.relax(how)):
            return report
    for _ in range(RUNS):
        attempt.search.again(attempt.search.work, context)
    if (settings.heuristic and incumbent.tree is not None) or attempt.is_late_for_scip():
        attempt.anneal_to_the_end()
    if attempt.over:
        return Report("heuristics", "their tree met the bound" if incumbent.solved else "stopped")
    from ....mip.capacities import engine

    settings.on_phase("scip")
    outcome = engine.solve(incumbent, context, attempt.search.keep_up)
    return Report("scip", outcome.note or "loads and capacities are in its model", outcome.stats)
