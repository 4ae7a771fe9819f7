"""A quota: the cheapest tree that collects at least so much. Prizes are no part of its cost.

It is a budget turned round. The tree may leave out only so much prize, and that is its money.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ....graph.arrays import Ids, where
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.side_constraints import figure
from .limits import Limit
from .variant import BadTree, ConstrainedDraft, Money, Tree, Variant


class Quota(Variant):
    turn, rounds = 5, True  # after the prizes, which it takes out of the cost

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.prizes is None:
            raise InputError("quota needs prizes to collect (prizes=, or --prizes)")
        if problem.budget is not None:
            raise InputError(
                "quota does not combine with budget: one asks for the least cost, and the other "
                "for the most prize"
            )
        self._prizes = prizes = problem.prizes
        self._is_prized = (prizes.cost if prizes.unrounded is None else prizes.unrounded) > 0
        self._all = self._collected(where(self._is_prized))
        amount, is_share = problem.others["quota"]
        self._quota = amount * self._all if is_share else amount

    def _collected(self, vertices: Ids) -> Fraction:
        if self._prizes.unrounded is None:
            return Fraction(self._prizes.sum_of(vertices))
        return sum((Fraction(prize) for prize in self._prizes.exact(vertices)), Fraction(0))

    def _short(self, collected: Fraction) -> str:
        return f"{figure(collected, self._quota)}, and the quota is {figure(self._quota)}"

    def constrain(self, draft: ConstrainedDraft) -> None:
        limit = Limit(self.problem, max(self._all - self._quota, Fraction(0)), self._prizes)
        most = limit.most if self._quota <= self._all else -1
        forgone = np.where(self._is_prized, limit.uses, -1)
        draft.money = Money(0 * draft.cost, 0 * draft.weight, most, forgone)
        draft.prize = 0 * draft.prize

    def check(self, tree: Tree) -> int:
        if (collected := self._collected(tree.vertices)) < self._quota:
            raise BadTree(f"the tree collects {self._short(collected)}")
        return -int(self._prizes.cost[~self._held(tree)].sum())

    def cost(self, tree: Tree) -> int | Fraction:
        return -self._prizes.sum_of(~self._held(tree))

    def obstacle(self) -> str | None:
        return f"all prizes add up to {self._short(self._all)}" if self._quota > self._all else None
