"""Shares work among the searches on vertex sets, their recombination, and an exact search."""

from __future__ import annotations

from bisect import bisect
from functools import cached_property

import numpy as np

from ..graph.arrays import INF
from ..graph.budget import Budget
from ..graph.context import Context
from ..graph.incumbent import Incumbent
from ..graph.instance import Instance
from .cover_search import CoverSearch, suits
from .elite_trees import EliteTrees
from .tabu_search import TabuSearch

DENSE = 20  # with more edges a vertex, trees have so few vertices that costs matter more
TURN = 2000  # work for each edge and vertex, before the other search goes on
LEAD = 4  # of so many turns, the search with the dearer record gets one
# A recombination may take the work of so many turns. Recombinations get as much work as the turns
# at first. Each one that brings nothing divides that by BACK_OFF, down to one part in STINGIEST.
ELITE_TURNS, BACK_OFF, STINGIEST = 6, 1.15, 4
ELITE_PARTS = 40  # in a long run, it may instead take one part in so many of the work so far
ELITE_MEMORY = 8  # it gets one part in so many, since the exact search keeps its own nodes
# Beside an exact search, it starts after this much work for each edge and vertex, and then gets one
# part in EAGER. It falls back to one in IDLE once half of its work has brought nothing.
DELAY, EAGER, IDLE = 10_000, 4, 10
# It gets as much as the exact search while a proof is out of sight: that search has done LONG_WORK,
# and at the pace of its last doubling, its work must double FAR more times.
LONG_WORK, FAR = 150_000_000, 6
SPARSE = 2.5  # with fewer edges a vertex, trees differ by whole paths, and it gets no share


class VertexSearches:
    """Offers the incumbent each better tree at once. `improved` says if the last run found one."""

    def __init__(
        self, g: Instance, incumbent: Incumbent, elite: EliteTrees | None = None, seed: int = 0
    ) -> None:
        """Each turn's best tree joins `elite`. Searches with different seeds walk apart."""
        self._g, self._incumbent, self.improved = g, incumbent, True
        self._elite, self._seed, self._team = elite, seed, list[VertexSearches]()
        self._turns = self._work = self._work_at_gain = 0
        self._paid_up_to: int | None = None
        self._size = min(g.m, DENSE * g.n) + g.n
        self._elite_work = ELITE_TURNS * TURN * self._size
        self._owed_to_elite, self._stinginess, self._debt = -float(self._elite_work), 1.0, 0
        self._exact_work, self._bounds = 0, list[tuple[int, int]]()  # lower bounds, by that work

    @cached_property
    def _searches(self) -> list[CoverSearch | TabuSearch]:
        g, how = self._g, (self._g, self._incumbent, self._seed)
        if not suits(g) or (np.ptp(g.cost) and g.m > DENSE * g.n):
            return [TabuSearch(*how)]
        if np.ptp(g.cost):
            return [CoverSearch(*how), TabuSearch(*how)]
        return [CoverSearch(*how)]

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
            if self._elite:
                if search.found is not None:
                    self._elite.add(search.found)
                search.forget()
                self._owed_to_elite += part.work / self._stinginess
                if budget.work_left > self._elite_work:
                    self._recombine(budget)

    def run_together(self, context: Context) -> None:
        """As `run`, with a search of another seed on each spare core. All share the elite."""
        while len(self._team) < context.pool.width() - 1:
            seed = len(self._team) + 1
            self._team.append(VertexSearches(self._g, self._incumbent, self._elite, seed))

        def run(member: VertexSearches) -> bool:
            try:
                with shared.part() as own:
                    member.run(own)
            except BaseException:
                shared.stop()  # or the error would wait for the others to use up their work
                raise
            return member.improved

        with context.part() as shared:
            team = [self, *self._team[: context.pool.width() - 1]]
            self.improved = any(context.pool.map(run, team))

    def _recombine(self, budget: Budget) -> int:
        """Recombine elite trees, if that is due. Returns the work done."""
        if self._elite is None or self._owed_to_elite <= 0 or self._incumbent.solved:
            return 0
        work = max(self._elite_work, self._work // ELITE_PARTS)
        with budget.part(work, budget.memory // ELITE_MEMORY) as part:
            gained = self._elite.recombine(part)
        self.improved |= gained
        self._owed_to_elite -= max(part.work, TURN * self._size)
        self._stinginess = 1 if gained else min(BACK_OFF * self._stinginess, STINGIEST)
        return part.work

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
        # A recombination may take more than one share, and later shares then pay for it.
        self._debt -= owed // (1 if is_far else EAGER if eager else IDLE)
        before, self.improved = budget.work, False
        if self._debt < 0:
            with budget.part(-self._debt) as part:
                self.run(part)
            self._debt = self._recombine(budget)
        self._work, self._paid_up_to = self._work + budget.work - before, budget.work
        if self.improved:
            self._work_at_gain = self._work
