"""A packing of directed cuts in the form that bounds partial trees."""

from __future__ import annotations

from typing import NamedTuple

from ..graph.arrays import Costs, CostTable
from ..graph.budget import Budget
from ..graph.instance import Instance
from .dual_ascent import dual_ascent, potentials


class Packing(NamedTuple):
    """One chain of nested cuts around each terminal, weighed in units of 1 / `scale` of a cost.

    `potential[v, i]` is the weight of the cuts around `terminals[i]` that hold `v`. It is zero at
    the root and greatest at that terminal. An arc pays for every rise in potential along it, and
    `reduced` is what is left of its cost, never negative.
    """

    root: int
    scale: int
    total: int
    potential: CostTable
    reduced: Costs

    @property
    def bound(self) -> int:
        """The lower bound in whole costs."""
        return -(-self.total // self.scale)


def ascent_packing(g: Instance, root: int, budget: Budget, seed: int = 0) -> Packing:
    """The packing that dual ascent finds from `root`."""
    ascent = dual_ascent(g, root, budget, seed=seed, record=True)
    assert ascent.cuts is not None
    return Packing(int(root), 1, ascent.bound, potentials(g, ascent.cuts), ascent.reduced)
