"""What the routes for side constraints share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ....graph.arrays import Ids
from ....graph.budget import WORK_PER_SECOND
from ....graph.constrained import Constrained, Side
from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.reformulation import Linked, Reformulation
from ....heuristics.constrained.search import ConstrainedSearch
from ..settings import Report, Settings, Solver

# A route that may never end gets at most this work, or this share of the time.
TURN_WORK, TURN_SHARE = 10 * WORK_PER_SECOND, 0.25


class Attempt:
    """One presolved problem on its way through the routes."""

    def __init__(
        self, incumbent: Incumbent[Constrained], context: Context, settings: Settings, solve: Solver
    ) -> None:
        self.c, self.incumbent = incumbent.instance, incumbent
        self.context, self.settings, self.solve = context, settings, solve
        self.search = ConstrainedSearch(incumbent)
        self.guide: Ids | None = None  # the arcs of a relaxation's tree, which may not fit
        # A relaxation's own optimum is the best guide to good trees, in the heuristic mode too.
        self.proving = replace(settings, heuristic=False)
        self.quiet = replace(self.proving, on_phase=lambda _: None, threads=1)

    @property
    def over(self) -> bool:
        return self.incumbent.solved or self.context.exhausted

    @property
    def turn(self) -> float:
        """The work for a route that may never end."""
        return min(TURN_WORK, TURN_SHARE * WORK_PER_SECOND * self.context.seconds_left)

    def solve_one_of_many(self, how: Reformulation, context: Context) -> Linked:
        """Solve a subproblem as far as `context` goes, on one thread and without a word."""
        own = how.linked(self.incumbent)
        self.solve(own, context, self.quiet)
        own.check()
        return own


class Route(NamedTuple):
    """`run` returns None to hand over to the next route. It leaves its trees and bounds behind."""

    takes: Side  # it is passed over if the problem has any other side constraint
    run: Callable[[Attempt], Report | None]
