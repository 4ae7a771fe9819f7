"""Branch-and-bound for a forest of many sets. It branches on which root each set hangs from.

The bound is that of `bounds/forest_flows.py`, whose share z[j, k] says how far set k hangs from the
root of set j. A decision names that share by the index j * len(sets) + k. Rounding the shares gives
a partition of the sets, whose exact trees give a forest.
"""

from __future__ import annotations

import math

import numpy as np

from ....bounds.forest_flows import ForestFlows
from ....graph.arrays import Flags, Ids, Reals
from ....graph.budget import Budget
from ....graph.incumbent import Proof
from ....mip.constraints.forest_rows import ranked_sets
from ....mip.node_queue import Decisions, Node
from ....mip.tree_search import Bounded
from .part_trees import PartTrees

FIRST_EPOCHS, GROWTH = 3, 1.4  # before a node's first bound, and from each bound to the next
PROGRESS = 0.1  # a node has stalled once a new bound closes less than this share of its gap
PATIENCE = 15  # at the root, only after this many steps x the square root of the vertices
FRACTIONAL = 0.02
LONGEST = 20_000  # steps at a node whose shares are whole


class ShareBound:
    """A `Relaxation` for one thread.

    If the bound stalls with no fractional share to branch on, it gives up and stops the budget.
    """

    proof = Proof("flow relaxation with a choice of roots")
    queue_bytes = 1 << 29

    def __init__(self, trees: PartTrees, budget: Budget) -> None:
        self._trees, self._sets = trees, ranked_sets(trees.c)[1]
        self._start = ForestFlows(trees.a, self._sets, budget)

    def replica(self) -> ShareBound:
        return self

    def _allowed(self, decisions: Decisions) -> Flags:
        allowed = self._start.allowed.copy()
        for cell, kept in decisions:
            j, k = divmod(cell, len(allowed))
            if kept:
                allowed[np.ix_(np.arange(len(allowed)) != j, [j, k])] = False
            else:
                allowed[j, k] = False
        return allowed & allowed.diagonal()[:, None]

    def _parts(self, shares: Reals) -> list[Ids]:
        roots = shares.argmax(axis=0)
        parts = (np.flatnonzero(roots == root) for root in np.unique(roots))
        return [np.sort(np.concatenate([self._sets[k] for k in part])) for part in parts]

    def bound(self, node: Node, parent: ForestFlows | None, budget: Budget) -> Bounded:
        incumbent, allowed = self._trees.incumbent, self._allowed(node.decisions)
        if not allowed.any(axis=0).all():
            return Bounded()
        flows, bound, epochs = (parent or self._start).restricted(allowed), node.bound, FIRST_EPOCHS
        began, value = flows.steps, -np.inf
        while True:
            for _ in range(epochs):
                if not budget.exhausted:
                    flows.advance(budget)
            if budget.exhausted or (found := flows.bound(budget)) is None:
                return self._stopped(bound, budget)
            gain, value = float(found) - value, max(value, float(found))
            bound = max(bound, math.ceil(found))
            if not node.decisions:
                incumbent.raise_lower(bound, self.proof)
            if bound < incumbent.upper:
                self._trees.try_parts(self._parts(flows.shares), budget)
            if bound >= incumbent.upper:
                return Bounded()
            epochs = math.ceil(GROWTH * epochs)
            is_settled = flows.steps > PATIENCE * self._trees.a.n**0.5
            if is_settled and gain < PROGRESS * (incumbent.upper - value):
                doubt = np.minimum(flows.shares, 1 - flows.shares) * allowed
                doubt *= allowed.sum(axis=0) > 1
                if doubt.max() > FRACTIONAL:
                    cell = int((doubt * (1 + np.eye(len(doubt)))).argmax())  # roots first
                    return Bounded(bound, cell, flows, flows.nbytes, value)
                if flows.steps > began + LONGEST or gain <= 0:
                    return self._stopped(bound, budget)

    @staticmethod
    def _stopped(bound: int, budget: Budget) -> Bounded:
        budget.stop()
        return Bounded(bound)
