"""The order of the tests: cheap ones while they pay, then dearer ones, and back after each success."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum

from ..bounds.construction import ascent_tree, restart_tree
from ..bounds.dual_ascent import Ascent, dual_ascent
from ..graph.arrays import INF, Flags, Ids
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent, Proof
from ..graph.instance import Instance
from .extended.reduce import STARS_ONLY, Depth
from .reduced import Reduced
from .rounds import Rounds, Tally
from .verdicts import no_verdicts


class Effort(IntEnum):
    """The number of stages after the cheap tests and the plain reduced-cost test."""

    LIGHT = 0
    NORMAL = 1
    FULL = 3


# Each stage: how deep the extension search goes, and how many ascents it consults.
STAGES = [(Depth(5, 30, 4, 32), 2), (Depth(9, 200, 5, 64), 3), (Depth(14, 1500, 6, 96), 4)]
CHEAP_GAIN = 0.05  # the share of edges that a cheap round must remove to run again
DEAR_GAIN = 0.03  # likewise for a stage

# Looks for a better tree, given fresh ascents on the instance and the number of the stage.
Heuristic = Callable[[Reduced, Sequence[Ascent], int], None]


class Schedule(Rounds):
    """Reduces one instance step by step."""

    def __init__(
        self,
        reduced: Reduced,
        budget: Budget,
        tallies: dict[str, Tally] | None = None,
        heuristic: Heuristic | None = None,
    ) -> None:
        super().__init__(reduced, budget, tallies)
        self.heuristic = heuristic
        self.best_root: int | None = None  # as an original vertex

    @property
    def over(self) -> bool:
        return self.reduced.incumbent.solved or self.budget.exhausted

    def steps(self, effort: int) -> Iterator[int]:
        """Run the schedule, and yield the stage after each round, so that the caller may leave early."""
        self.apply(no_verdicts(self.reduced.instance))
        if not self.over:
            self.lower_heavy_edges()
        yield 0
        stage = 0
        while stage <= effort and not self.over:
            edges = self.reduced.instance.m
            if stage == 0:
                yield from self._cheap_rounds()
                if not self.over:
                    ascents = self.ascend(1, 0)
                    if not self.over:
                        self.compare_bounds(ascents)
                paid = self.reduced.instance.m < edges * (1 - 3 * CHEAP_GAIN)
            else:
                depth, roots = STAGES[stage - 1]
                ascents = self.ascend(roots, stage)
                if not self.over:
                    self.compare_costs(depth, self.duals_of(ascents, 2))
                yield from self._cheap_rounds()
                paid = self.reduced.instance.m < edges * (1 - DEAR_GAIN)
            yield stage
            stage += not paid

    def _cheap_rounds(self) -> Iterator[int]:
        while not self.over:
            edges = self.reduced.instance.m
            self.compare_costs(STARS_ONLY)
            if self.reduced.instance.m > edges * (1 - CHEAP_GAIN):
                return
        yield 0

    def ascend(self, count: int, stage: int) -> list[Ascent]:
        """Run ascents from `count` new roots, and use them for a bound and for better trees."""
        g, incumbent = self.reduced.instance, self.reduced.incumbent
        ascents: list[Ascent] = []

        def run() -> None:
            for _ in range(min(count, g.k)):
                self.seed += 1
                root = g.terminals[self.seed * 7919 % g.k]
                ascents.append(dual_ascent(g, root, self.budget, seed=self.seed))
                incumbent.raise_lower(ascents[-1].bound, Proof("dual ascent"))
                if self.over:
                    return

        def construct() -> None:
            if incumbent.upper >= INF:
                incumbent.offer(restart_tree(g, 0, self.budget))
            best = max(ascents, key=lambda ascent: ascent.bound)
            if best.complete and not self.over:
                incumbent.offer(ascent_tree(g, best, self.budget))
            if self.heuristic and not self.over:
                self.heuristic(self.reduced, ascents, stage)

        self.timed("dual ascent", run)
        self.timed("heuristics", construct)
        return ascents


def shrink(
    g: Instance,
    incumbent: Incumbent,
    budget: Budget,
    effort: Effort = Effort.NORMAL,
    delete_edges: Flags | None = None,
    make_terminals: Flags | None = None,
    rank: Ids | None = None,
) -> Reduced:
    """Reduce `g`, after deleting the edges and promoting the vertices that the caller has flagged."""
    reduced = Reduced.start(g, incumbent, rank)
    verdicts = no_verdicts(g)
    if delete_edges is not None:
        verdicts = verdicts._replace(deleted=delete_edges)
    if make_terminals is not None:
        verdicts = verdicts._replace(promoted=make_terminals)
    schedule = Schedule(reduced.after(verdicts), budget)
    if not schedule.over:
        for _ in schedule.steps(effort):
            pass
    return schedule.reduced
