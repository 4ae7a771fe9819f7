"""A forest of few sets: the best partition of the sets, with an exact tree for each part.

The trees of a forest partition the sets, so no forest is cheaper than the best partition. And the
union of that partition's trees is a forest that costs no more. Under limits on degree it may break
a rule, and is then only a bound.

There are 2^s parts, and few need their tree. Each has a lower bound, at first the greatest of its
subsets'. Take the best partition by those bounds, and tighten one of its parts: by dual ascent, and
the next time exactly. Once all its parts are exact, it is the best.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ....bounds.dual_ascent import dual_ascent
from ....graph.arborescence import rooted_among
from ....graph.arrays import NONE, Costs, Ids, costs, ids, where
from ....graph.budget import Budget
from ....graph.context import Context
from ....graph.incumbent import Proof
from ....mip.constraints.set_prices import Sweep
from ....runtime.jit import kernel
from .part_trees import PartTrees

INHERITED, ASCENDED, EXACT = range(3)


@kernel
def _best_partitions(bound: Costs, best: Costs, part: Ids) -> None:
    """For each mask of sets: the least sum of bounds, and there the part with its lowest set."""
    best[0] = 0
    for mask in range(1, len(bound)):
        lowest = mask & -mask
        others = rest = mask ^ lowest
        best[mask], part[mask] = bound[mask], mask
        while rest:
            rest = (rest - 1) & others
            own = rest | lowest
            if bound[own] + best[mask ^ own] < best[mask]:
                best[mask], part[mask] = bound[own] + best[mask ^ own], own


class PartitionSearch:
    """Parts are masks of sets."""

    def __init__(self, trees: PartTrees) -> None:
        self._trees, self._set_of, self._incumbent = trees, trees.c.set_of, trees.incumbent
        self._members = where(self._set_of != NONE)
        self._masks = np.arange(2 << int(self._set_of.max()))
        self._bound, self._known = costs(len(self._masks), 0), ids(len(self._masks), INHERITED)
        self.stats = Counter[str]()

    def learn(self, sweep: Sweep) -> None:
        """Start from the bounds that the prices of the sets give each part."""
        np.maximum(self._bound, sweep.bounds_of(self._masks), out=self._bound)

    def run(self, budget: Context) -> None:
        incumbent = self._incumbent
        while not (incumbent.solved or budget.exhausted):
            total, parts = self._best_partition(budget)
            incumbent.raise_lower(total, Proof("partitions of the sets", self._trees.is_exact))
            part = min(parts, key=lambda part: self._known[part])
            if incumbent.solved:
                return
            if self._known[part] == EXACT:
                return self._trees.offer(list(map(self._terminals, parts)))
            terminals = self._terminals(part)
            bound: int | None
            if self._known[part] == INHERITED:
                bound = dual_ascent(rooted_among(self._trees.a, terminals), budget).bound
            elif (bound := self._trees.solve(terminals, budget)) is None:
                return
            self.stats["trees" if self._known[part] else "ascents"] += 1
            self._known[part] += 1
            np.maximum(self._bound, bound * (self._masks & part == part), out=self._bound)

    def _best_partition(self, budget: Budget) -> tuple[int, list[int]]:
        best, first = costs(len(self._masks)), ids(len(self._masks))
        _best_partitions(self._bound, best, first)
        budget.charge(3000 + 3 ** (len(best).bit_length() - 1) // 4)
        mask, parts = len(best) - 1, []
        while mask:
            parts.append(int(first[mask]))
            mask ^= parts[-1]
        return int(best[-1]), parts

    def _terminals(self, part: int) -> Ids:
        return self._members[part >> self._set_of[self._members] & 1 == 1]
