"""Shares work between the searches on vertex sets, and between them and an exact search."""

from __future__ import annotations

from bisect import bisect
from functools import cached_property

import numpy as np

from ..graph.arrays import INF
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent
from ..graph.instance import Instance
from .cover_search import CoverSearch, suits
from .tabu_search import TabuSearch

DENSE = 20  # with more edges a vertex, trees have so few vertices that costs matter more
TURN = 2000  # work for each edge and vertex, before the other search goes on
LEAD = 4  # of so many turns, the search with the dearer record gets one
# Beside an exact search, it starts after this much work for each edge and vertex, and then gets one
# part in EAGER. It falls back to one in IDLE once half of its work has brought nothing.
DELAY, EAGER, IDLE = 10_000, 4, 10
# It gets as much as the exact search while a proof is out of sight: that search has done LONG_WORK,
# and at the pace of its last doubling, its work must double FAR more times.
LONG_WORK, FAR = 150_000_000, 6
SPARSE = 2.5  # with fewer edges a vertex, trees differ by whole paths, and it gets no share


class VertexSearches:
    """Offers the incumbent each better tree at once. `improved` says if the last run found one."""

    def __init__(self, g: Instance, incumbent: Incumbent) -> None:
        self._g, self._incumbent, self.improved = g, incumbent, True
        self._turns = self._work = self._work_at_gain = 0
        self._paid_up_to: int | None = None
        self._size = min(g.m, DENSE * g.n) + g.n
        self._exact_work, self._bounds = 0, list[tuple[int, int]]()  # lower bounds, by that work

    @cached_property
    def _searches(self) -> list[CoverSearch | TabuSearch]:
        g, incumbent = self._g, self._incumbent
        if not suits(g) or (np.ptp(g.cost) and g.m > DENSE * g.n):
            return [TabuSearch(g, incumbent)]
        if np.ptp(g.cost):
            return [CoverSearch(g, incumbent), TabuSearch(g, incumbent)]
        return [CoverSearch(g, incumbent)]

    def run(self, budget: Budget) -> None:
        """Go on until the budget ends."""
        self.improved = False
        while not (self._incumbent.solved or budget.exhausted):
            ranked = sorted(self._searches, key=lambda search: search.record)
            search = ranked[-1 if self._turns % LEAD == 1 else 0]
            self._turns += 1
            with budget.part(TURN * self._size) as part:
                search.run(part)
            self.improved |= search.improved

    def proof_is_far(self, work: int) -> bool:
        """Note the lower bound after so much `work`, and say whether it is rising too slowly.

        In a search that is best first, the bound rises about as much with each doubling.
        """
        lower, bounds = self._incumbent.lower, self._bounds
        if not bounds or work > bounds[-1][0]:
            bounds.append((work, lower))
        earlier = bounds[max(0, bisect(bounds, (work // 2, INF)) - 1)][1]
        return work > LONG_WORK and self._incumbent.upper - lower > max(1, FAR * (lower - earlier))

    def keep_up(self, budget: Budget) -> None:
        """Take a share of the work that an exact search has charged to `budget` of late."""
        if self._paid_up_to is None:
            self._paid_up_to = budget.work
        owed, delay = budget.work - self._paid_up_to, DELAY * self._size
        if owed < delay or self._g.m < SPARSE * self._g.n:
            return
        eager = self._work <= 2 * self._work_at_gain + delay
        self._exact_work += owed
        is_far = self.proof_is_far(self._exact_work) and self._work_at_gain > 0
        with budget.part(owed // (1 if is_far else EAGER if eager else IDLE)) as part:
            self.run(part)
        self._work, self._paid_up_to = self._work + part.work, budget.work
        if self.improved:
            self._work_at_gain = self._work
