"""A seed: the solver gets the problem in a random order.

Every reduction, heuristic and engine breaks its ties by the numbers of vertices and edges. So this
varies the choices of all of them, for every form, and none has to know of it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...graph.arrays import Ids
from ...graph.incumbent import Incumbent
from ..model.problem import Problem
from ..model.renumbering import Order, renumbered
from ..model.weights import picked
from .kinds import variants_of
from .kinds.variant import Tree
from .start import Start
from .transformed import Transformed


class Shuffled(Transformed):
    """The form of the renumbered problem. Its trees are checked on the problem as it was given."""

    def __init__(
        self, problem: Problem, seed: int, transform: Callable[[Problem], Transformed]
    ) -> None:
        self._old = Order.random(problem, seed)
        self._new = new = self._old.inverse()
        self._inner = inner = transform(renumbered(problem, self._old))
        # The transformation may have chosen another grid.
        orders = [new.edges, *[new.vertices] * len(problem.node_values), new.edges]
        pairs = zip(inner.problem.all_weights, orders, strict=False)
        problem = problem.reweighted([picked(*pair) for pair in pairs])
        super().__init__(problem, variants_of(problem), inner._draft)
        self.form, self.offset, self.rank = inner.form, inner.offset, inner.rank
        self.image = None if inner.image is None else inner.image[new.vertices]
        self.may_be_brief = inner.may_be_brief

    @property
    def edges(self) -> int:
        return self._inner.edges

    def new_incumbent(self) -> Incumbent[Any]:
        return self._inner.new_incumbent()

    def lift(self, tree: Ids) -> Tree:
        edges, vertices = self._inner.lift(tree)
        return Tree(np.sort(self._old.edges[edges]), np.sort(self._old.vertices[vertices]))

    def lowered(self, start: Start) -> Ids:
        edges, vertices = self._new.edges[start.edges], self._new.vertices[start.vertices]
        return self._inner.lowered(Start(np.sort(edges), np.sort(vertices)))

    def settle(self, incumbent: Incumbent[Any]) -> str | None:
        return self._inner.settle(incumbent)

    def rescue(self, incumbent: Incumbent[Any]) -> None:
        self._inner.rescue(incumbent)
