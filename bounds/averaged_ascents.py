"""A bound beyond any single dual ascent, for graphs that are too large for an LP.

A dual solution stays feasible when it is scaled down. So each round scales down the solution so
far, and runs a new ascent on the arc costs that this frees. Ascents that are guided by different
trees choose different cuts, and their mixture leaves room for more than any of them had.
"""

from __future__ import annotations

import numpy as np

from ..graph.arborescence import Arborescence, total_cost
from ..graph.arrays import INF, MAX_TOTAL_COST, Ids
from ..graph.budget import Budget
from .dual_ascent import Ascent, Cuts, dual_ascent

FINE = 64  # units in one cost, where the costs leave room
SHARE_BITS = 7
LEAST_SHARE = 0.12  # of the dual solution that a round gives up
REMEMBERED = 64  # rounds


class AveragedAscents:
    """The dual solution of the rounds so far.

    If asked to `record`, it lists each round's cuts in `mixture`, with the factor that turns their
    depths into costs. Old rounds, whose factors have all but faded, are left out.
    """

    def __init__(self, a: Arborescence, record: bool = False) -> None:
        self._record, self.mixture = record, list[tuple[float, Cuts]]()
        self._scale = max(1, min(FINE, (MAX_TOTAL_COST >> 2) // max(total_cost(a), 1)))
        self._present = a.weight < INF
        self._cost = np.where(self._present, a.weight, 0) * self._scale
        self._a, self._used, self._total, self.rounds = a, 0 * self._cost, 0, 0

    @property
    def bound(self) -> int:
        """That of the last round. An earlier one may have been higher."""
        return INF if self._total >= INF else -(-self._total // self._scale)

    def advance(self, guide: Ids | None, budget: Budget) -> Ascent:
        """One round, and its ascent. What is kept of an arc's use is rounded up."""
        self.rounds += 1
        kept = int((1 - max(LEAST_SHARE, 1 / self.rounds)) * (1 << SHARE_BITS))
        left = self._cost + (-self._used * kept >> SHARE_BITS)
        rest = self._a._replace(weight=np.where(self._present, left, INF))
        ascent = dual_ascent(rest, budget, guide, self.rounds, self._record)
        if ascent.cuts is not None:
            older = [(factor * kept / (1 << SHARE_BITS), cuts) for factor, cuts in self.mixture]
            self.mixture = [*older[-REMEMBERED:], (1 / self._scale, ascent.cuts)]
        self._used = np.where(self._present, self._cost - ascent.reduced, 0)
        self._total = (self._total * kept >> SHARE_BITS) + ascent.bound
        budget.charge(6 * len(left))
        return ascent
