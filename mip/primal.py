"""Trees from LP solutions."""

from __future__ import annotations

import numpy as np

from ..bounds.shortest_path_heuristic import shortest_path_tree
from ..graph.arrays import INF, Ids, Reals
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent
from ..graph.instance import Instance, cost_of

try:
    from ..bounds.local_search import improve
except ImportError:
    improve = lambda g, tree, budget: tree


class Heuristics:
    """Offers the incumbent every good tree at once."""

    def __init__(self, g: Instance, incumbent: Incumbent) -> None:
        self.g, self.incumbent = g, incumbent
        self.calls = 0
        self._best_start = INF

    def follow(self, x: Reals, budget: Budget) -> None:
        """Grow a tree along shortest paths, where an edge costs less the more of it `x` uses."""
        g = self.g
        unused = np.clip(1.0 - x - x[g.twin], 0.0, 1.0)
        finer = max(1, (1 << 20) // int(g.cost.max()))
        weight = (g.weight * (finer * (unused + 1e-3))).astype(np.int64) + 1
        self.calls += 1
        tree = shortest_path_tree(g, g.terminals[self.calls * 7919 % g.k], budget, weight)
        assert tree is not None
        cost = cost_of(g, tree)
        if cost < self._best_start or self.calls % 4 == 0:
            self._best_start = min(cost, self._best_start)
            tree = improve(g, tree, budget)
        if cost_of(g, tree) < self.incumbent.upper:
            self.incumbent.offer(tree)
