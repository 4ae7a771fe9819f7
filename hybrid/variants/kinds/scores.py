"""The maximum-weight connected subgraph: the cost is the edges' less the nodes' scores.

A tree that pays for the negative scores it uses and the positive ones it leaves out pays that
cost plus the sum of all positive scores. So both have the same best tree.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ...model.problem import Problem
from .variant import BadTree, ConstrainedDraft, Draft, Tree, Variant


class Scores(Variant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.scores is not None
        self._scores = problem.scores
        true = self._scores.unrounded
        self._true = self._scores.cost if true is None else true

    def transform(self, draft: Draft) -> None:
        draft.add_value(self._scores.cost)

    def constrain(self, draft: ConstrainedDraft) -> None:
        draft.prize, draft.weight = (np.maximum(sign * self._scores.cost, 0) for sign in (1, -1))

    def check(self, tree: Tree) -> int:
        if self.problem.n and len(tree.vertices) == 0:
            raise BadTree("the subgraph has no node")
        scores = self._scores.cost
        return int(scores[scores > 0].sum()) - int(scores[tree.vertices].sum())

    def cost(self, tree: Tree) -> int | Fraction:
        return -self._scores.sum_of(tree.vertices)

    def credit(self) -> int | Fraction:
        return self._scores.sum_of(self._true > 0)

    def yardstick(self, tree: Tree) -> float:
        """The terms of the cost may cancel, so their sizes count, and at least a typical score."""
        sizes = abs(self._true)
        typical = np.quantile(sizes[sizes > 0], 0.5, method="lower") if sizes.any() else 0
        return float(max(sizes[tree.vertices].sum() + self.problem.weight_of(tree.edges), typical))

    def breakdown(self, tree: Tree) -> dict[str, int | Fraction]:
        return {"scores": self._scores.sum_of(tree.vertices)}

    def notes(self) -> list[str]:
        problem = self.problem
        if (self._true > 0).any() or len(problem.terminals) or problem.groups or not problem.n:
            return []
        if any(gains.positive.any() for gains in problem.all_weights[2:]):
            return []
        return ["no score is positive, so the best subgraph is a single node of the highest score"]
