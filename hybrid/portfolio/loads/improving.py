"""Better trees for a problem with capacities: annealing, on the graph or a sketch of it, and exact
solves of a few subtrees at a time.
"""

from __future__ import annotations

import numpy as np

from ....graph.arborescence import pairs_of
from ....graph.arrays import Flags, Ids
from ....graph.budget import WORK_PER_SECOND, Budget
from ....graph.incumbent import Incumbent, tidied
from ....graph.loaded import Loaded
from ....graph.reformulation import Linked
from ....heuristics.capacities.search import CapacitySearch
from ....reductions.capacities.presolve import presolve
from ....reductions.capacities.windows import on_these_pairs, sketch, subtrees

SKETCHED = 100, 20_000  # pairs per terminal and in all, from which annealing starts on a sketch
WINDOW_SIZE, WINDOW_WORK = 30, 40_000_000  # terminals in the first window; the most for each
FEW_TERMINALS = 500  # each window's model holds the whole tree, so larger ones have none
LONGEST_RUN = 64  # in the search's least efforts


class Improver:
    """Offers the incumbent each better tree."""

    def __init__(self, incumbent: Incumbent[Loaded]) -> None:
        self._incumbent, self._loaded, a = incumbent, incumbent.instance, incumbent.instance.c.a
        self.search = CapacitySearch(incumbent)
        self._sketches = not self.search.spanning and a.m > max(SKETCHED[0] * a.k, SKETCHED[1])
        self._seed, self._size = 0, float(WINDOW_SIZE)

    def _is_over(self, budget: Budget) -> bool:
        return self._incumbent.solved or budget.exhausted

    def _window(self, pairs: Flags, start: Ids, budget: Budget) -> tuple[Linked, Ids]:
        """The linked problem on `pairs`, and what it has of the tree `start`."""
        part = on_these_pairs(self._loaded, pairs)
        small = presolve(part.form, budget)
        assert part.lower and small.lower
        budget.charge(100_000 + 100 * self._loaded.c.a.m)

        def lift(tree: Ids) -> Ids | None:
            return None if (arcs := small.lift(tree)) is None else part.lift(arcs)

        how = small._replace(lift=lift, restricts=True)
        return how.linked(self._incumbent), small.lower(part.lower(start))

    def anneal(self, start: Ids | None, work: float, budget: Budget) -> None:
        """From a tree that keeps the ports and depths, or for None from one of the search's."""
        if self._is_over(budget):
            return
        if (
            self._sketches
            and (start := self.search.start() if start is None else start) is not None
        ):
            self._seed += 1
            known = np.concatenate([start, *self.search.starts])
            pairs = sketch(self._loaded, self._seed, budget) | pairs_of(self._loaded.c.a, known)
            if budget.stopped:
                return
            own, lowered = self._window(pairs, start, budget)
            if tidied(own.instance.c.a, lowered):
                search = CapacitySearch(own)
                search.is_strict = self.search.is_strict
                search.anneal(lowered, work / 2, budget)
            if own.tree is not None:
                # It may lose to the best tree only by the sketch's detours.
                start, work = own.lift(own.tree), work / 2
        self.search.anneal(start, work, budget)

    def solve_subtrees(self, work: float, budget: Budget) -> None:
        """The windows grow while SCIP finishes them, and shrink when it does not."""
        from ....mip.capacities import engine

        a = self._loaded.c.a
        with budget.part(work) as part:
            while self._size < 0.7 * a.k < FEW_TERMINALS and not self._is_over(part):
                if (tree := self._incumbent.tree) is None:
                    break
                self._seed += 1
                pairs = subtrees(self._loaded, tree, int(self._size), self._seed)
                own = self._window(pairs, tree, part)[0]
                with part.part(WINDOW_WORK) as turn:
                    engine.solve(own, turn)
                self._size = max(self._size * (1.05 if own.solved else 0.85), WINDOW_SIZE / 3)

    def to_the_end(self, budget: Budget) -> None:
        """Long runs cool slowly, so each gets half of the time that is left."""
        least = self.search.work
        while self.search.start() is not None and not self._is_over(budget):
            left = WORK_PER_SECOND * budget.seconds_left
            work = max(min(left / 2, LONGEST_RUN * least), least / 4)
            self.anneal(None, work, budget)
            if not self._sketches:
                self.solve_subtrees(work / 4, budget)
