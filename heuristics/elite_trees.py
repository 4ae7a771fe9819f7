"""A pool of good trees that all threads of a search fill, and their exact recombination.

Good trees that were found apart agree on most of their vertices. The subgraph on the vertices of a
few of them is small enough for an exact search, which finds the best mix of their parts.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..graph.arrays import Flags, Ids, where
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent
from ..graph.instance import Instance, cost_of, subgraph, vertices_of
from ..graph.reformulation import Reformulation

SIZE = 24  # trees in the pool
ALIKE = 0.2  # two trees are alike if at most this share of their non-terminals differ
FIRST_PARENTS = 3

Exact: TypeAlias = Callable[[Incumbent, Budget], None]


class EliteTrees:
    """Of two trees that are alike it keeps the cheaper, so that one valley cannot fill it."""

    def __init__(self, g: Instance, incumbent: Incumbent, exact: Exact) -> None:
        """`exact` searches an instance for a tree that beats its incumbent."""
        self._g, self._incumbent, self._exact = g, incumbent, exact
        self._trees: list[tuple[int, Flags]] = []  # cost and non-terminals, cheapest first
        self._parents, self._random = FIRST_PARENTS, random.Random(0)

    def add(self, tree: Ids) -> None:
        cost, own = cost_of(self._g, tree), vertices_of(self._g, tree) & ~self._g.is_terminal
        kept = []
        for entry in self._trees:
            other_cost, other = entry
            if (own ^ other).sum() > ALIKE * (own.sum() + other.sum()):
                kept.append(entry)
            elif other_cost <= cost:
                return
        # One assignment, so threads need no lock. At worst a tree that came meanwhile is lost.
        self._trees = sorted([(cost, own), *kept], key=lambda entry: entry[0])[:SIZE]

    def recombine(self, budget: Budget) -> bool:
        """Search the vertices of a few trees. Returns whether that gave a better tree.

        The next call takes one tree more if this search has ended within `budget`, else one fewer.
        """
        g, incumbent, trees = self._g, self._incumbent, self._trees
        if len(trees) < 2:
            return False
        # Cheap trees are likelier to be drawn.
        drawn = sorted(range(len(trees)), key=lambda rank: (1 + rank) * self._random.random())
        inside = g.is_terminal | np.any([trees[rank][1] for rank in drawn[: self._parents]], axis=0)
        edges, upper = where(inside[g.tail] & inside[g.head]), incumbent.upper
        union = Reformulation(subgraph(g, edges)[0], 0, edges.__getitem__, restricts=True)
        self._exact(child := union.linked(incumbent), budget)
        self._parents = min(max(self._parents + (1 if child.solved else -1), 2), SIZE)
        if child.tree is not None:
            self.add(edges[child.tree])
        return incumbent.upper < upper
