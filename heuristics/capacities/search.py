"""Decides which heuristic runs on a `Loaded` problem, from where, and with how much work."""

from __future__ import annotations

from functools import cached_property

from ...graph.arrays import Ids, Reals
from ...graph.budget import Budget
from ...graph.constrained import keeps_constraints
from ...graph.incumbent import Incumbent
from ...graph.loaded import Loaded
from .negotiation import Negotiation
from .spanning import SpanningSearch, is_spanning

MOVE_WORK = 20  # per pair, for each terminal: a run's least effort
MOST_WORK = 200_000_000  # of a run with that effort
FIRST_TRY = 0.25  # of that, for a first valid tree
SHARE = 0.15  # of the work, while an LP guides the search


class LoadSearch:
    """Offers the incumbent each better tree."""

    def __init__(self, incumbent: Incumbent[Loaded]) -> None:
        self._incumbent, a = incumbent, incumbent.instance.c.a
        self.spanning = SpanningSearch(incumbent) if is_spanning(incumbent.instance) else None
        self.work = min(MOVE_WORK * a.k * (a.m + 10 * a.k), MOST_WORK)
        self._starts: list[Ids] = []  # trees that keep all limits but perhaps those on loads
        self._runs = self._spent = 0

    @cached_property
    def _negotiation(self) -> Negotiation:
        return Negotiation(self._incumbent)

    def begin(self, budget: Budget) -> None:
        """Look for a first tree."""
        if self.spanning:
            self.spanning.from_savings(0, budget)
            return
        for is_greedy in False, True:
            if not budget.exhausted:
                if (tree := self._negotiation.grown(budget, is_greedy)) is not None:
                    self._starts.append(tree)
        for tree in self._starts:
            if self._incumbent.tree is None:
                self._negotiation.run(tree, FIRST_TRY * self.work, budget, until_valid=True)

    def near(self, tree: Ids, budget: Budget) -> None:
        """Anneal from a relaxation's `tree`. If that breaks a limit, from a tree grown along it."""
        c = self._incumbent.instance.c
        if self.spanning or self._incumbent.solved or budget.exhausted:
            return
        if not keeps_constraints(c._replace(money=0 * c.money), tree):
            x = 0.0 * c.money
            x[tree] = 1
            if (grown := self._negotiation.grown(budget, False, x)) is None:
                return
            tree = grown
        self._starts.append(tree)
        self._negotiation.run(tree, self.work, budget)

    def again(self, work: float, budget: Budget) -> None:
        """Anneal from the best tree, or now and then from another start."""
        best, self._runs = self._incumbent.tree, self._runs + 1
        if self._incumbent.solved or budget.exhausted:
            return
        if self.spanning:
            self.spanning.from_savings(work, budget)
        elif self._starts and (best is None or (self._runs % 4 == 0 and self.work < MOST_WORK)):
            self._negotiation.run(self._starts[self._runs // 4 % len(self._starts)], work, budget)
        elif best is not None:
            self._negotiation.run(best, work, budget)

    @property
    def can_go_on(self) -> bool:
        return bool(self._starts) or self._incumbent.tree is not None

    def keep_up(self, x: Reals, budget: Budget) -> None:
        """Anneal from a tree that follows an LP solution, if that stays within our share."""
        if self._spent > SHARE * budget.work or self._incumbent.solved or budget.exhausted:
            return
        before = budget.work
        if self.spanning:
            self.spanning.from_savings(self.work, budget, x)
        elif (tree := self._negotiation.grown(budget, False, x)) is not None:
            self._negotiation.run(tree, self.work, budget)
        self._spent += budget.work - before
