"""The order of the tests: cheap ones first, and each dearer stage only while it pays.

Stage 0 runs the cheap tests and one ascent. The stages after it search for extensions, ever deeper
and with more ascents. Between them the flow relaxation gets its turn: early with few terminals,
where it is cheap, and last with many. What it leaves goes back to the first stages.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import partial
from typing import NamedTuple, Protocol

from ..bounds.dual_ascent import Ascent, dual_ascent
from ..bounds.dual_solution import DualSolution
from ..bounds.flow_methods import is_long
from ..graph.arborescence import rooted_at
from ..graph.arrays import INF, Flags, Ids, Reals
from ..graph.budget import Budget
from ..graph.hints import UNWANTED, Hints
from ..graph.incumbent import Incumbent, Proof
from ..graph.instance import Instance
from ..graph.rooted import oriented
from ..graph.ties import pick_terminal
from ..heuristics.construction import ascent_tree, projected_tree, restart_tree
from ..runtime.thread_pool import ALONE, ThreadPool
from .fixings import no_fixings
from .reduced import Reduced
from .rounds import Rounds
from .rules.decomposition import Finisher
from .rules.extended.reduce import STARS_ONLY, Depth
from .rules.reduced_costs import ReducedCosts, reduced_costs
from .spare_cores import SideJobs, map_eagerly
from .statistics import Statistics
from .tightening import (
    PARALLEL_ENTRIES,
    expected_work,
    shared_work,
    shares_columns,
    start_for,
    suits,
    tightening,
)


class Effort(IntEnum):
    """The last stage to run. Only FULL uses the flow relaxation."""

    LIGHT = 0
    NORMAL = 1
    FULL = 3


class _Stage(NamedTuple):
    depth: Depth
    ascents: int
    work: int  # what a round costs, roughly, for each edge


STAGES = (
    _Stage(STARS_ONLY, 1, 600),
    _Stage(Depth(5, 30, 4, 32), 2, 3000),
    _Stage(Depth(9, 200, 5, 64), 3, 10_000),
    _Stage(Depth(14, 1500, 6, 96), 4, 30_000),
)
CHEAP_GAIN = 0.05  # the share of the edges that a round of cheap tests must remove to run again
STAGE_GAIN = 0.05  # likewise for a stage
# Once the test for degree 3 removes less than the first share, it waits until the second is left.
LINE_GAIN, LINE_REST = 0.02, 0.7
FUTILE = 0.01  # after a stage that removes less than this in all, deeper ones are left out
FLOW_GAIN = 0.6  # the share at which the flow relaxation is left, to start again on the rest
TRY_SHARE = 0.2  # of its work so far: what an engine may take with each new dual solution
GLOBAL_TRY = 100  # and this for each edge, in a long graph, whose next dual solution comes soon
LARGE = 50_000  # edges
# With more terminals, an ascent's gap spans whole paths. A large, long graph then goes to the flow
# relaxation once the cheap tests remove less than this share.
ASCENT_TERMINALS, HURRIED_GAIN = 32, 0.2
FLOW_LEAD = 4  # it goes before a stage if it costs at most this many of the stage's rounds
# In a long graph with more terminals and edges than these, a slightly better tree rules out
# little more. So the tests do not wait for the heuristics, which go to a spare core.
SIDE_TERMINALS, SIDE_EDGES = 128, 4000


class Heuristic(Protocol):
    """Looks for better trees than the schedule's own constructions find."""

    def after_ascents(self, reduced: Reduced, ascents: Sequence[Ascent], stage: int) -> None: ...

    def after_flows(self, reduced: Reduced, tree: Ids, usage: Reals) -> None: ...


class Pause(NamedTuple):
    """A moment at which an engine may try `Schedule.reduced`."""

    next_work: float  # roughly what the schedule spends before it can hope for much more
    dual: DualSolution | None = None  # a tight one for the instance, if there is one
    stalled: bool = False  # the flow relaxation has converged, and left a gap
    parallel: bool = False  # what comes next gains more from a spare core than a trial run would


class Schedule(Rounds):
    """Reduces one instance step by step."""

    def __init__(
        self,
        reduced: Reduced,
        budget: Budget,
        statistics: Statistics | None = None,
        pool: ThreadPool = ALONE,
        heuristic: Heuristic | None = None,
        finish: Finisher | None = None,
        hints: Hints = UNWANTED,
    ) -> None:
        super().__init__(reduced, budget, statistics, pool)
        self._heuristic, self._finish, self._hints = heuristic, finish, hints
        self._side = SideJobs(pool)
        self._stalled_at = INF  # the edges left when the flow relaxation last stalled
        self._shared_stalled_at = INF  # likewise with shared columns
        self._lines_below: float = INF  # the edges at which the test for degree 3 runs again
        self._effort = Effort.LIGHT
        self._ascent_gain = 0.0  # the share of the edges that the last single ascent ruled out

    @property
    def over(self) -> bool:
        return self.reduced.incumbent.solved or self.budget.exhausted

    @property
    def _edges(self) -> int:
        return self.reduced.instance.m

    def run(self, effort: Effort) -> Reduced:
        for _ in self.steps(effort):
            pass
        return self.reduced

    def steps(self, effort: Effort) -> Generator[Pause, None, None]:
        """Run the schedule, with a pause before each dear step.

        The caller may leave there, and must then close the generator: heuristics may still run.
        """
        try:
            yield from self._steps(effort)
        except Exception:
            with suppress(Exception):  # the first error names the cause
                self._side.wait()
            raise
        finally:
            self._side.wait()

    def _steps(self, effort: Effort) -> Iterator[Pause]:
        self._effort = effort
        if not (self.budget.stopped and self._edges > LARGE):
            self.apply(no_fixings(self.reduced.instance))
        if self.over:
            return
        yield Pause(STAGES[0].work * self._edges)
        self.lower_heavy_edges()
        stage, worth, removed = 0, 1.0, 0.0
        while not self.over:
            edges = self._edges
            work = STAGES[stage].work * edges if stage <= effort else INF
            if effort == Effort.FULL and stage and self._flow_work() * worth < FLOW_LEAD * work:
                yield Pause(self._flow_work(), parallel=self._flows_in_parallel)
                yield from self._relax()
                stage = 0 if self._edges < edges * (1 - FLOW_GAIN) else stage
                continue
            if stage > effort:
                return
            if stage:
                yield Pause(2 * work, stalled=self._stalled_at < INF)
            self._round(stage)
            gain = 1 - self._edges / edges
            # A stage that has just removed much is worth more than its price suggests.
            worth = max(0.3, 5 * gain) if stage else 1.0
            removed += gain
            # The cheap tests have run until they stalled. In a large graph they are too dear to
            # run again, unless the ascent has changed it.
            futile = not stage and self._edges > LARGE and self._ascent_gain < 3 * CHEAP_GAIN
            if futile or gain < (STAGE_GAIN if stage else 3 * CHEAP_GAIN):
                stage, removed = len(STAGES) if stage and removed < FUTILE else stage + 1, 0.0

    def _round(self, stage: int) -> None:
        if stage and not self.over:
            ascents, seek = self._ascend(stage)
            # Extension has work for every core, and the steps after it do not.
            is_late = self._side.has_run and self._seeks_on_the_side
            if not is_late:
                self._seek(seek)
            if not self.over:
                self.compare_costs(STAGES[stage].depth, self.duals_of(ascents, 2))
            if is_late and not self.over:
                self._seek(seek)
        self._cheap_rounds()
        if self._finish and not self.over:
            self.solve_pieces(self._finish, separators=stage > 1)
        self._ascent_gain = 0.0
        if not stage and not self.over and not self._hurries_to_flows:
            (ascents, seek), edges = self._ascend(stage), self._edges
            self._seek(seek)
            if not self.over:
                fixings = no_fixings(self.reduced.instance)
                self.exclude(self.duals_of(ascents, 1), fixings)
                if fixings.deleted.any():
                    self.apply(fixings)
            self._ascent_gain = 1 - self._edges / edges

    def _cheap_rounds(self) -> None:
        edges = INF
        while not self.over and self._edges < edges * (1 - CHEAP_GAIN):
            if self._edges > edges * (1 - HURRIED_GAIN) and self._hurries_to_flows:
                return
            edges = self._edges
            if edges < self._lines_below:
                self.follow_lines()
                if self._edges > edges * (1 - LINE_GAIN):
                    self._lines_below = edges * LINE_REST
            if not self.over:
                self.compare_costs(STARS_ONLY)

    @property
    def _shares_columns(self) -> bool:
        g = self.reduced.instance
        return shares_columns(g, self.budget) and g.m < 0.7 * self._shared_stalled_at

    @property
    def _flows_in_parallel(self) -> bool:
        g = self.reduced.instance
        return g.m > LARGE and not self._shares_columns and is_long(g)

    @property
    def _seeks_on_the_side(self) -> bool:
        """Threads may lose each other's counts, so this is only for a budget that counts none."""
        g = self.reduced.instance
        is_wide = g.k > SIDE_TERMINALS and g.m > SIDE_EDGES and is_long(g)
        return is_wide and self.reduced.incumbent.upper < INF and self.budget.work_left > INF // 2

    @property
    def _hurries_to_flows(self) -> bool:
        """Whether the flow relaxation is sure to come, and an ascent would rule out little."""
        g = self.reduced.instance
        is_due = self._effort == Effort.FULL and self._stalled_at == INF and suits(g, self.budget)
        return is_due and g.k > ASCENT_TERMINALS and self._flows_in_parallel

    def _flow_work(self) -> float:
        g = self.reduced.instance
        if self._shares_columns:
            return shared_work(g)
        return (
            expected_work(g) if suits(g, self.budget) and g.m < 0.7 * self._stalled_at else 16 * INF
        )

    def _relax(self) -> Iterator[Pause]:
        """Tighten the bound until it rules out most edges, or stalls; then use it."""
        if self.over:
            return
        g, incumbent, budget = self.reduced.instance, self.reduced.incumbent, self.budget
        is_shared = self._shares_columns
        is_global = not is_shared and is_long(g)
        with self.statistics.entry("dual ascent"):
            first = start_for(g, budget, STAGES[1].ascents, is_shared)
        best = first if isinstance(first, DualSolution) else None
        polish = partial(self._heuristic.after_flows, self.reduced) if self._heuristic else None
        side = self._side if is_shared and self._seeks_on_the_side else None
        duals = tightening(g, first, incumbent, budget, polish, self.pool, self._hints, side)
        parallel = self._flows_in_parallel or (is_global and g.m * g.k > PARALLEL_ENTRIES)
        start, stalled = budget.work, True
        while stalled:
            with self.statistics.entry("flow relaxation"):
                dual = next(duals, None)
            if dual is None:
                break
            best = dual
            if dual.potential.size:
                least = (GLOBAL_TRY if is_global else STAGES[0].work) * g.m
                allowance = TRY_SHARE * (budget.work - start) + least
                yield Pause(allowance, best, parallel=parallel)
            if not self.over:
                fixings = no_fixings(g)
                for distances in self._distances_under(best, 1):
                    reduced_costs(g, distances, fixings)
                stalled = fixings.deleted.sum() < FLOW_GAIN * g.m
        if best is not None and not self.over:
            self.compare_costs(STAGES[1].depth, self._distances_under(best, 2))
            self._cheap_rounds()
        if stalled and is_shared:
            self._shared_stalled_at = g.m
        elif stalled:
            self._stalled_at = g.m

    def _distances_under(self, dual: DualSolution, terminals: int) -> list[ReducedCosts]:
        return self.duals_of(
            [Ascent(dual.root, dual.total, dual.reduced, False)], terminals, dual.scale
        )

    def _seek(self, search: Callable[[], None]) -> None:
        if not (self._seeks_on_the_side and self._side.start(search)):
            search()

    def _ascend(self, stage: int) -> tuple[list[Ascent], Callable[[], None]]:
        """The stage's ascents from new roots, and the search for better trees that they guide.

        That search keeps to the present instance, so it may run while later ones are made.
        """
        now, budget = self.reduced, self.budget
        g, incumbent = now.instance, now.incumbent
        seeds = range(self.seed + 1, self.seed + 1 + min(STAGES[stage].ascents, g.k))
        self.seed = seeds[-1]
        upper = incumbent.upper

        def project(again: bool = False) -> None:
            is_due = stage and (again or incumbent.tree is None)
            if is_due and (liked := now.survivors()) is not None:
                with self.statistics.entry("heuristics"):
                    incumbent.offer(projected_tree(g, liked, budget))

        def run(guide: Ids | None, seed: int) -> Ascent:
            root = pick_terminal(g, seed)
            arcs = None if guide is None else oriented(g, guide, root)
            with self.statistics.entry("dual ascent"):
                return dual_ascent(rooted_at(g, root), budget, arcs, seed)

        # Guided ascents are mostly tighter, and the other leads to different trees.
        first: list[Callable[[], Ascent | None]] = [project, partial(run, None, seeds[0])]
        pool = self.pool if stage else ALONE
        ascents = [ascent for ascent in pool.map(lambda job: job(), first) if ascent]
        ascents += map_eagerly(self.pool, partial(run, incumbent.tree), seeds[1:])
        best = max(ascents, key=lambda ascent: ascent.bound)
        incumbent.bound_every_tree(best.bound, Proof("dual ascent"))

        def seek() -> None:
            # A search on the side may have found a better tree, which this one should build on.
            if self._side.has_run and incumbent.upper < min(upper, incumbent.tree_cost):
                project(again=True)
            with self.statistics.entry("heuristics"):
                if best.complete and not incumbent.solved:
                    incumbent.offer(ascent_tree(g, best, budget))
                elif incumbent.upper >= INF:
                    incumbent.offer(restart_tree(g, 0, budget))
                if self._heuristic and not (incumbent.solved or budget.exhausted):
                    self._heuristic.after_ascents(now, ascents, stage)

        return ascents, seek


def shrink(
    g: Instance,
    incumbent: Incumbent,
    budget: Budget,
    effort: Effort = Effort.NORMAL,
    delete_edges: Flags | None = None,
    make_terminals: Flags | None = None,
) -> Reduced:
    """Reduce `g`, after deleting the edges and promoting the vertices that are flagged."""
    reduced = Reduced.start(g, incumbent)
    fixings = no_fixings(g)
    if delete_edges is not None:
        fixings = fixings._replace(deleted=delete_edges)
    if make_terminals is not None:
        fixings = fixings._replace(promoted=make_terminals)
    if delete_edges is not None or make_terminals is not None:
        reduced = reduced.after(fixings)
    return reduced if incumbent.solved else Schedule(reduced, budget).run(effort)
