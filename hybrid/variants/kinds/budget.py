"""A budget: the tree's edges, loads and node weights are paid from it, and are no part of the cost.

What is left of the cost is the prizes left out, or minus the scores.
"""

from __future__ import annotations

from fractions import Fraction

from ....graph.arrays import Ids, ids
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.side_constraints import figure
from .limits import Limit
from .loads import load_bill
from .variant import BadTree, ConstrainedDraft, Money, Tree, Variant


class Spending(Variant):
    turn, rounds = 0, True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.budget is not None
        self._budget = problem.budget
        if problem.prizes is None and problem.scores is None:
            raise InputError(
                "budget needs prizes or scores to collect (prizes=, or --prizes); "
                "without them, solve for the cheapest tree and compare its cost"
            )

    def _spent(self, edges: Ids, vertices: Ids) -> Fraction:
        weights = self.problem.node_weights
        terms = self.problem.exact_weights(edges) + (weights.exact(vertices) if weights else [])
        return sum((Fraction(term) for term in terms), load_bill(self.problem, edges))

    def _over(self, spent: Fraction) -> str:
        return f"{figure(spent, self._budget)}, and the budget is {figure(self._budget)}"

    def constrain(self, draft: ConstrainedDraft) -> None:
        problem, nodes = self.problem, self.problem.node_weights
        edges = Limit(problem, self._budget, problem.edge_weights)
        vertices = Limit(problem, self._budget, nodes).uses if nodes else 0 * draft.weight
        draft.money = Money(edges.uses, vertices, edges.most)
        draft.cost = 0 * draft.cost

    def check(self, tree: Tree) -> int:
        if (spent := self._spent(*tree)) > self._budget:
            raise BadTree(f"the tree takes {self._over(spent)}")
        weights = self.problem.node_weights
        nodes = sum(weights.cost[tree.vertices].tolist()) if weights else 0
        return -sum(self.problem.cost[tree.edges].tolist()) - nodes

    def cost(self, tree: Tree) -> int | Fraction:
        weights = self.problem.node_weights
        nodes = weights.sum_of(tree.vertices) if weights else 0
        return -self.problem.weight_of(tree.edges) - nodes

    def breakdown(self, tree: Tree) -> dict[str, int | Fraction]:
        return {"budget_left": self._budget - self._spent(*tree)}

    def obstacle(self) -> str | None:
        problem = self.problem
        if (spent := self._spent(ids(0), problem.terminals)) > self._budget:
            return f"the nodes that the tree must hold weigh {self._over(spent)}"
        if problem.max_degree is problem.max_hops is problem.max_distance is None:
            if not (problem.directed or len(problem.leaves) or problem.side_constraints[1:]):
                budget = figure(self._budget)
                return f"joining all that the tree must hold takes more than the budget of {budget}"
        return None
