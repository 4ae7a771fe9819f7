"""Chooses among listed branches in SCIP, so that each vertex is in exactly one.

*Subset rows* (Jepsen and others) tighten the LP: of the branches that hold two of three given
vertices, a partition has at most one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...graph.arrays import Costs, Ids, Reals, ids, where
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ..constraints.rows import rows_from
from ..scip import arc_model
from ..scip.formulation import NO_ROWS, Formulation, Lp, Review
from ..simplex.sparse import Rows
from .pricing import Priced

# It is given each vertex's part, and whether that is only a guess. It offers the trees it makes.
Taker: TypeAlias = Callable[[Ids, bool], None]

USED, VIOLATION = 1e-4, 0.05
ROUND_SIZE, ROUNDS = 30, 40  # of subset rows, at the root
MOST_SHARED = 3  # rows of a round on one vertex
TAILING = 3, 0.03  # rounds end once so many have closed less than this share of the gap
LATE, FEW = 0.6, 1000  # a smaller model pays once only this share of so many branches is left


class Partition(Formulation):
    """If the root's reduced costs rule out many branches, it stops and leaves the others in
    `survivors`. It adds its subset rows to `triples`.
    """

    def __init__(
        self,
        branches: Priced,
        cost: Costs,
        n: int,
        least_count: int,
        triples: list[Ids],
        incumbent: Incumbent,
        take: Taker,
        budget: Budget,
    ) -> None:
        count = len(cost)
        self._incumbent, self._take, self._budget, self._triples = incumbent, take, budget, triples
        owner = np.arange(count).repeat(np.diff(branches.start))
        self._holds = np.zeros((n, count), np.int8)
        self._holds[branches.vertex, owner] = 1
        self.offset, self.step, self.objective = 0, 1, cost
        self.lower, self.upper = np.zeros(count), np.ones(count)
        self.whole, self.priority = np.ones(count, np.bool_), ids(count, 0)
        terms = (branches.vertex, owner, 1), (n, np.arange(count), 1)
        self.rows, self.equations = rows_from(np.append(np.ones(n), least_count), *terms), n
        self.first_cuts, self.parameters = self._subset_rows(triples), arc_model.PARAMETERS
        self._objectives: list[float] = []
        self._made, self.survivors = list(triples), ids(0)

    def _subset_rows(self, triples: list[Ids]) -> Rows:
        terms = [(i, where(self._holds[own].sum(axis=0) > 1), -1) for i, own in enumerate(triples)]
        return rows_from(-np.ones(len(terms)), *terms) if terms else NO_ROWS

    def _violated(self, values: Reals) -> list[Ids]:
        used = where((values > USED) & (values < 1 - USED))
        holds = self._holds[:, used].astype(np.float64)
        weighted = holds * values[used]
        together, found = weighted @ holds.T, []
        for v in range(len(holds)):
            near = where(together[v] > USED)
            near = near[near > v]
            if len(near) > 1:
                total = together[v, near, None] + together[v, near] + together[np.ix_(near, near)]
                total = np.triu(total - 2 * (weighted[near] * holds[v]) @ holds[near].T, 1)
                pairs = np.argwhere(total > 1 + VIOLATION).tolist()
                found += [(-round(total[i, j], 6), v, near[i], near[j]) for i, j in pairs]
        self._budget.charge(5000 * len(holds) + 100 * len(found))
        triples, shared = list[Ids](), ids(len(holds), 0)
        for _, *triple in sorted(found):
            if len(triples) < ROUND_SIZE and shared[triple].max() < MOST_SHARED:
                shared[triple] += 1
                triples.append(np.array(triple, np.int32))
        return triples

    def _parts(self, values: Reals) -> Ids:
        """The branches that `values` like best come first, and take the vertices that are left."""
        n, used = len(self._holds), where(values > USED)
        part = np.arange(n + 1, dtype=np.int32)
        is_free = np.ones(n, np.bool_)
        for branch in used[np.argsort(-values[used], kind="stable")]:
            members = where(is_free & (self._holds[:, branch] > 0))
            part[members], is_free[members] = members[:1], False
        return part

    def review(self, lp: Lp, values: Reals, whole: bool) -> Review:
        if whole:  # it has been offered, so it is no better tree now
            taken = where(values > 0.5)
            return Review(rows_from([1 - len(taken)], (0, taken, -1)))
        if lp.node() or len(self._objectives) > ROUNDS:
            return Review()
        self._objectives.append(now := lp.objective())
        window, share = TAILING
        before = self._objectives[:-window]
        tails_off = before and now - before[-1] < share * (self._incumbent.upper - now)
        left = where(lp.bounds()[1])
        if len(values) > FEW and 0 < len(left) < LATE * len(values):
            binding = (number for number, dual in lp.duals().items() if dual > 0)
            self._triples[:] = [self._made[i] for i in binding if i < len(self._made)]
            self.survivors = left
            return Review(stop=True)
        self._made += (triples := [] if tails_off else self._violated(values))
        return Review(self._subset_rows(triples))

    def offer(self, values: Reals) -> None:
        self._take(self._parts(values), False)

    def guess(self, values: Reals, at_root: bool) -> None:
        self._take(self._parts(values), True)
