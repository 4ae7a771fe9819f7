"""Decides where the annealing starts, and how much work it gets."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...graph.arborescence import tree_cost
from ...graph.arrays import Flags, Ids, Reals, flags, ids
from ...graph.budget import Budget
from ...graph.constrained import Constrained, is_forest
from ...graph.incumbent import Incumbent
from .forests import ForestAnnealing
from .primal_dual import primal_dual_forest
from .trees import TreeAnnealing

MOVE_WORK = 6  # per pair, roughly
FIRST_MOVES, MOVES = 5, 30  # per terminal: for the first tree, and for each later run
MOST_WORK = 50_000_000  # of a run
RELUCTANCE = 20  # the factor on forgoing a prize that the guide collects
SHARE = 0.25  # of the work, while an LP guides the search


class ConstrainedSearch:
    """Offers the incumbent each better tree."""

    def __init__(self, incumbent: Incumbent[Constrained]) -> None:
        c = incumbent.instance
        self._c, self._incumbent, self.admits = c, incumbent, incumbent.admits
        self._runs = self._work = 0

    @cached_property
    def _annealing(self) -> ForestAnnealing | TreeAnnealing:
        return ForestAnnealing(self._c) if is_forest(self._c) else TreeAnnealing(self._c)

    @property
    def weight(self) -> Reals:
        """Per arc: cost and money in one figure."""
        return self._annealing.weight

    def begin(self, budget: Budget) -> None:
        """Find a first tree. If cheap paths block each other, follow those that use the least."""
        c = self._c
        start = primal_dual_forest(c, budget) if is_forest(c) else ids(0)
        self._run(start, self.weight, FIRST_MOVES, budget)
        for use in [*c.use, c.money] if c.money.any() else c.use:
            if self._incumbent.tree is None:
                self._run(ids(0), use.astype(np.float64), FIRST_MOVES, budget)

    def near(self, x: Reals | Flags, budget: Budget, moves: int = MOVES) -> None:
        """Grow a tree on which an arc costs less the more `x` uses it, and improve that."""
        self._run(ids(0), self._following(x), moves, budget)

    def grown_near(self, x: Reals, budget: Budget) -> Ids | None:
        """That tree before it is improved, for a caller with a better way to do so."""
        return self._annealing.run(ids(0), self._following(x), 0, budget)

    def _following(self, x: Reals | Flags) -> Reals:
        unused = np.clip(1.0 - x - x[self._c.a.twin], 0.01, 1.0)
        unused[self._c.takes[0] == 0] = 1 + RELUCTANCE * (1 - x[self._c.takes[0] == 0]) * x.any()
        return self.weight * unused

    def mended(self, tree: Ids, budget: Budget) -> Ids | None:
        """A tree that keeps the constraints, and as much of the arcs `tree` as it can."""
        a, liked = self._c.a, flags(self._c.a.m)
        liked[a.edge[tree]] = True
        weight = np.where(liked[a.edge] & (self._c.takes[0] > 0), self.weight / 100, self.weight)
        # Each prize alone would not pay for the way to its neighbours.
        weight[~liked[a.edge] & (self._c.takes[0] == 0)] *= RELUCTANCE
        return self._annealing.run(tree, weight, 0, budget)

    def again(self, budget: Budget, moves: int = MOVES) -> None:
        """Anneal from the best tree."""
        best = self._incumbent.tree
        self._run(ids(0) if best is None else best, self.weight, moves, budget)

    def keep_up(self, x: Reals, budget: Budget) -> None:
        """Follow an LP solution, and anneal if that stays within our share of the work."""
        if self._work > SHARE * budget.work:
            self.near(x, budget, 0)
        else:
            self._runs += 1
            self.near(x, budget) if self._runs % 3 else self.again(budget)

    def _run(self, start: Ids, weight: Reals, moves: int, budget: Budget) -> None:
        a, before = self._c.a, budget.work
        if self._incumbent.solved or budget.exhausted:
            return
        work = min(moves * a.k * MOVE_WORK * a.m, MOST_WORK * moves // MOVES)
        tree = self._annealing.run(start, weight, work, budget)
        budget.charge(10_000 + 20 * a.m)
        self._work += budget.work - before
        if (
            tree is not None
            and tree_cost(a, tree) < self._incumbent.tree_cost
            and self.admits(tree)
        ):
            self._incumbent.offer(tree)
