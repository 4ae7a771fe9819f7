"""The edges that a tree within a margin can use, by reduced costs.

Each dual solution bounds every single tree that has a given edge. Nothing here compares one tree
with another or breaks a tie, so no tree within the margin is lost.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from ...graph.arrays import INF, NONE, Flags, Ids, costs, where
from ...graph.budget import Budget
from ..variants.kinds.variant import Tree
from .duals import Dual, Relaxation
from .space import Amount, Space

ASCENTS = 3  # in one round
RENEW_SHARE = 0.6  # another round comes once only this share of the last one's edges is left
CLOSE_SHARE = 0.02  # of the guide's mean edge: the flow relaxation ends this close to the guide


class Corridor:
    """For the trees that hold `root`, which is NONE if no vertex is known to be in all.

    `guide` is an optimal tree, or a good one.
    """

    def __init__(self, space: Space, root: int, guide: Tree | None) -> None:
        problem = space.problem
        self._space, self._root, self._guide = space, root, guide
        self._is_proper = problem.tail != problem.head
        self._through = costs(problem.m, 0)  # the least that a tree with the edge pays
        self._applies = space.is_additive and root != NONE
        self._applies &= not problem.directed or root == problem.root
        self._edges = math.inf  # those of the last round
        self._error: tuple[Amount, Amount] = -math.inf, 0  # a ceiling, and its rounding error
        self._rounds = 0
        self.ceiling: Amount = math.inf  # up to which a narrowed one holds
        self._best: tuple[Relaxation, Dual] | None = None  # of the last round

    def within(self, ceiling: Amount) -> Flags:
        """The edges that a tree may use, if it has no idle leaf and costs at most `ceiling`."""
        if not self._applies or ceiling == math.inf:
            return self._is_proper
        return self._is_proper & (self._through <= self._most_paid(ceiling))

    def _most_paid(self, ceiling: Amount) -> int:
        grid, (known, error) = self._space.grid, self._error
        if ceiling > known:  # the error only grows with the cost, and takes long to find
            known = ceiling + grid.size(ceiling) / 16
            self._error = known, (error := grid.error(known))
        return grid.most_paid(ceiling, error)

    def tighten(self, ceiling: Amount, budget: Budget) -> None:
        """Raise the bounds by ascents. From now on, they hold only up to this `ceiling`."""
        while self._applies and not budget.exhausted:
            usable = self.within(ceiling)
            if (edges := int(usable.sum())) >= RENEW_SHARE * self._edges:
                return
            self._edges, duals = edges, []
            relaxation = Relaxation(self._space, self._root, where(usable))
            if self._best is not None:
                duals.append(relaxation.carried(*self._best, budget))
                self._use(relaxation, duals[-1], budget)
            for at in range(ASCENTS - len(duals)):
                if budget.exhausted:
                    return
                self._rounds += 1
                duals.append(relaxation.ascent(budget, self._guide if at else None, self._rounds))
                self._use(relaxation, duals[-1], budget)
            self._best = relaxation, max(duals, key=lambda dual: dual.bound)

    def narrowed(self, ceiling: Amount, budget: Budget) -> Corridor:
        """A tightened copy, or else this one if there is too little to gain."""
        if not self._applies or self.within(ceiling).sum() >= RENEW_SHARE * self._edges:
            return self
        other = copy.copy(self)
        other.tighten(ceiling, budget)
        other.ceiling = ceiling
        return other

    def polish(self, budget: Budget) -> None:
        """After `tighten`: close the gap that ascents leave, with the flow relaxation."""
        if self._best is None or self._guide is None:
            return
        (relaxation, best), paid = self._best, self._space.paid(self._guide)
        goal = paid - CLOSE_SHARE * paid / max(len(self._guide.edges), 1)
        if best.bound < goal:
            for dual in relaxation.flow_duals(paid, budget):
                best = dual if dual.bound > best.bound else best
                if best.bound >= goal:
                    break
            self._use(relaxation, best, budget)
            self._best = relaxation, best

    def _use(self, relaxation: Relaxation, dual: Dual, budget: Budget) -> None:
        if not budget.stopped:
            self._through = np.maximum(self._through, relaxation.through(dual))

    def without(self, edges: Ids, vertex: int, ceiling: Amount, budget: Budget) -> Flags | None:
        """As `within`, for the trees that lack `edges` and any `vertex`. None if there are none."""
        usable = self.within(ceiling).copy()
        usable[edges] = False
        if self._best is None:
            return usable
        relaxation, dual = self._best
        dual = relaxation.without(dual, edges, vertex, budget)
        most = INF - 1 if ceiling == math.inf else min(self._most_paid(ceiling), INF - 1)
        if dual.bound > most:
            return None
        return usable if budget.stopped else usable & (relaxation.through(dual) <= most)
