"""The node-weighted Steiner tree: a tree pays for its edges and for all its nodes."""

from __future__ import annotations

from fractions import Fraction

from ...model.problem import Problem
from .variant import ConstrainedDraft, Draft, Tree, Variant


class NodeWeights(Variant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.node_weights is not None
        self._weights = problem.node_weights

    def transform(self, draft: Draft) -> None:
        """Every tree pays for the terminals. With no other weights, the problem stays plain."""
        avoidable = self._weights.cost.copy()
        avoidable[draft.terminals] = 0
        draft.offset -= int(self._weights.cost[draft.terminals].sum())
        if avoidable.any():
            draft.add_value(-avoidable)

    def constrain(self, draft: ConstrainedDraft) -> None:
        if self.problem.budget is None:  # or else that pays for them
            draft.weight = self._weights.cost

    def check(self, tree: Tree) -> int:
        return sum(self._weights.cost[tree.vertices].tolist())

    def cost(self, tree: Tree) -> int | Fraction:
        return self._weights.sum_of(tree.vertices)

    def breakdown(self, tree: Tree) -> dict[str, int | Fraction]:
        return {"node_weights": self.cost(tree)}
