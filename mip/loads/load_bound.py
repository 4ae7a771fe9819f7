"""Bounds a node of the search for a fixed-charge tree.

A node starts from its parent's flows. Where there is no room for flows, a dual ascent bounds it.
One that reductions shrink to a fraction is solved as a problem of its own: its floats then resolve
far smaller costs.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...bounds.loads.flows import LoadFlows
from ...bounds.loads.shares import Shares, ascend
from ...graph.arrays import INF, where
from ...graph.budget import Budget
from ...graph.fixed_charge import FixedCharge, cost_of, restricted
from ...graph.incumbent import Incumbent, Proof
from ...heuristics.loads.search import LoadSearch
from ...reductions.loads.presolve import presolve
from ...reductions.loads.reduced_costs import ruled_out
from ..tree_search import Bounded, Node
from .branching import decided, next_decision

PROGRESS = 0.2  # a node is split once an epoch closes less than this share of its gap
WARM_STARTS = 50  # a node keeps its own only if the memory would hold so many
SHRUNK = 0.5  # the share of the pairs with which a node is a problem of its own


class Start(NamedTuple):
    """What is left of the problem at a node, and the relaxation's state."""

    f: FixedCharge
    flows: LoadFlows | None


class LoadBound:
    proof = Proof("branch-and-bound on flows with surcharges")
    queue_bytes = 1 << 30

    def __init__(
        self,
        incumbent: Incumbent[FixedCharge],
        start: Start,
        solve: Callable[[Incumbent[FixedCharge], Budget], None] | None = None,
    ) -> None:
        """`incumbent` must have a cost to beat. Without `solve`, no node is reduced."""
        self._incumbent, self._start, self._solve = incumbent, start, solve
        self._search = LoadSearch(incumbent.instance)

    def replica(self) -> LoadBound:
        twin = copy.copy(self)
        twin._search = LoadSearch(self._incumbent.instance)
        return twin

    def bound(self, node: Node, warm: Start | None, budget: Budget) -> Bounded:
        f, flows = warm or self._start
        f = decided(f, node.decisions[-1 if warm else 0 :])
        budget.charge(10 * f.a.m + 30_000)
        flows = flows and flows.narrowed(f)
        if (shares := self._tightened(f, flows, node.bound, budget)) is None:
            return Bounded(node.bound)
        usage = flows.usage() if flows else (shares.unused == 0) / 2
        if shares.bound < self._incumbent.upper:
            self._offer_tree(usage, budget)
        if shares.bound >= self._incumbent.upper:
            return Bounded()
        f = restricted(f, ruled_out(f, shares, self._incumbent.upper, budget))
        if (how := presolve(f, budget)) is None:
            return Bounded()
        if self._solve and how.form.a.m <= SHRUNK * self._incumbent.instance.a.m:
            own = how._replace(restricts=True).linked(self._incumbent)
            self._solve(own, budget)
            return Bounded(INF if own.solved else max(shares.bound, own.in_parent(own.lower)))
        breadth = flows.breadth() if flows else np.zeros(f.a.m)
        if (item := next_decision(f, usage, breadth, shares.reduced)) is None:
            self._incumbent.offer(where(f.a.weight < INF))
            return Bounded()
        nbytes = (flows.nbytes if flows else 0) + 32 * f.a.m
        if WARM_STARTS * nbytes > budget.memory:
            return Bounded(shares.bound, item)
        return Bounded(shares.bound, item, Start(f, flows), nbytes)

    def _tightened(
        self, f: FixedCharge, flows: LoadFlows | None, known: int, budget: Budget
    ) -> Shares | None:
        """The best shares, after as many epochs as gain much. None if the budget ends first."""
        best, epochs = None, 0
        while flows and (shares := flows.advance(self._incumbent.upper, budget)):
            upper, epochs = self._incumbent.upper, epochs + 1
            gap = upper - best.bound if best else INF
            best = shares if not best or shares.bound > best.bound else best
            # Until the flows have found their new way, the bound lies below the parent's.
            is_settled = best.bound >= known or epochs > 2
            if best.bound >= upper or (is_settled and upper - best.bound > (1 - PROGRESS) * gap):
                break
        return best or ascend(f, self._incumbent.upper, budget)

    def _offer_tree(self, usage: np.ndarray, budget: Budget) -> None:
        if (tree := self._search.construct(budget, usage)) is not None:
            tree = self._search.descend(tree, budget)
            if cost_of(self._search.f, tree) < self._incumbent.upper:
                self._incumbent.offer(tree)
