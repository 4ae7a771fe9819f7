"""The prize-collecting Steiner tree: a tree pays for its edges and for the prizes it leaves out."""

from __future__ import annotations

from fractions import Fraction

from ...model.problem import Problem
from .variant import BadTree, ConstrainedDraft, Draft, Tree, Variant


class Prizes(Variant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.prizes is not None
        self._prizes = problem.prizes

    def transform(self, draft: Draft) -> None:
        draft.add_value(self._prizes.cost)

    def constrain(self, draft: ConstrainedDraft) -> None:
        draft.prize = self._prizes.cost

    def check(self, tree: Tree) -> int:
        if self.problem.n and len(tree.vertices) == 0:
            raise BadTree("the tree has no node")
        return int(self._prizes.cost[~self._held(tree)].sum())

    def cost(self, tree: Tree) -> int | Fraction:
        return self._prizes.sum_of(~self._held(tree))

    def breakdown(self, tree: Tree) -> dict[str, int | Fraction]:
        collected = self._prizes.sum_of(tree.vertices)
        return {"prizes_collected": collected, "prizes_left_out": self.cost(tree)}
