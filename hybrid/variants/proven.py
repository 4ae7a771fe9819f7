"""For a problem whose optimal tree is already known: it needs no form, only the last check."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...graph.arrays import Ids
from ...graph.incumbent import Incumbent, Proof, tidied
from ..model.problem import Problem
from .kinds.variant import Draft, Tree
from .start import Start
from .transformed import Transformed


class Optimum(NamedTuple):
    edges: Ids  # of the problem, ascending; at least one
    cost: int  # as it was proven, which the last check holds the edges to
    proof: Proof


@tidied.register(Optimum)
def _as_it_is(known: Optimum, edges: Ids) -> tuple[Ids, int]:
    return edges, known.cost


class Proven(Transformed):
    form: Optimum

    def __init__(self, problem: Problem, known: Optimum) -> None:
        graph = problem.n, problem.tail, problem.head, problem.cost, problem.terminals
        super().__init__(problem, [], Draft(*graph, np.ones(problem.n, np.bool_)))
        self.form = known

    def settle(self, incumbent: Incumbent[Any]) -> str:
        incumbent.offer(self.form.edges)
        incumbent.close(self.form.proof)
        return "a small net needs no search in its graph"

    def lift(self, tree: Ids) -> Tree:
        ends = self.problem.tail[tree].tolist() + self.problem.head[tree].tolist()
        return Tree(tree, np.array(sorted({*ends}), np.int32))

    def lowered(self, start: Start) -> Ids:
        return self.form.edges
