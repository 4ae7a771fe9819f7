"""Gives SCIP the flow relaxation's bound and fixings, and sharpens them by probing.

On a dense graph, one LP takes SCIP as long as the flow relaxation takes for dozens of bounds. So
the relaxation goes first, and its reduced costs rule out edges. It then *probes* the non-terminals:
it makes one a terminal, and bounds the trees that are left. If none of them can beat the incumbent,
then no better tree holds that vertex, and its edges go too. All these bounds are exact.

Probing pays only where it removes much, or where SCIP is slow. So it works on credit, which it
earns with each edge that it removes and with all the work that SCIP does without finishing.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...bounds.flow_methods import is_long
from ...graph.arborescence import total_cost
from ...graph.arrays import INF, flags, where
from ...graph.incumbent import Proof
from ...graph.instance import Instance
from ...reductions.rules.reduced_costs import with_distances
from ...reductions.tightening import suits
from ..cut_model.cut_loop import EARLY, CutLoop
from ..cut_model.safe_bound import Domain
from ..node_queue import Node

PROOF = Proof("probing on the flow relaxation")
DENSE = 2.6  # edges per vertex
EDGE_WORTH = 15_000  # times the edges per vertex: roughly the work that one edge costs SCIP
FIRST_CREDIT = 0.25  # as a share of the worth of all edges
HEAD_START = 15_000_000  # a debt to begin with, so that SCIP alone solves small graphs
FINE = 12  # a probe that fails is charged this many times its work
RENEW = 0.15  # the bound and the order are renewed once this share of the edges is ruled out


def can_probe(loop: CutLoop) -> bool:
    """On a sparse graph SCIP's LPs are cheap, and on a long one a probe takes too many steps."""
    g = loop.incumbent.instance
    is_dense = isinstance(g, Instance) and g.m > DENSE * g.n
    return is_dense and suits(g, loop.budget) and not is_long(g)


class Probing:
    """What the flow relaxation has ruled out on the undirected instance of `loop`."""

    def __init__(self, loop: CutLoop) -> None:
        self._loop, g = loop, loop.g
        self.deleted = flags(g.m)  # per edge: no better tree uses it
        self._flows: Any = None  # a `FlowBound`, from the first step on
        self._part: Any = None  # its warm start: the subgraph that is left, with the flows on it
        self._waiting: list[int] = []  # vertices of that subgraph; the last is next
        self._upper = INF  # the cost to beat when they were queued
        self._edge_worth = EDGE_WORTH * g.m / g.n
        self._credit = FIRST_CREDIT * self._edge_worth * g.m - HEAD_START
        self._paid_up_to = loop.budget.work

    def narrowed(self, domain: Domain) -> Domain:
        """`domain` without the edges that are ruled out."""
        return domain._replace(allowed=domain.allowed & ~self.deleted[self._loop.g.edge])

    def keep_up(self) -> bool:
        """Work while there is credit. Returns whether SCIP should go on.

        It should not if the solve is over, or if so few edges are left that the loop now wants a
        restart.
        """
        loop, budget = self._loop, self._loop.budget
        self._credit += budget.work - self._paid_up_to
        while self._credit > 0 and not self._is_over():
            work, deleted = budget.work, self.deleted.sum()
            price = 1 if self._step() else FINE
            self._credit -= price * (budget.work - work)
            self._credit += self._edge_worth * (self.deleted.sum() - deleted)
        self._paid_up_to = budget.work
        loop.wants_restart |= loop.techniques.restarts and self.deleted.mean() > 1 - EARLY
        return not (loop.wants_restart or self._is_over())

    def _is_over(self) -> bool:
        return self._loop.incumbent.solved or self._loop.budget.exhausted

    def _step(self) -> bool:
        """Renew the bound if that is due, or else probe. Returns False for a failed probe."""
        is_fresh = self._waiting and self._loop.incumbent.upper == self._upper
        if is_fresh and self._part.ruled_out.mean() < RENEW:
            if not self._probe(self._waiting.pop()):
                return False
        else:
            self._renew()
        if (part := self._part) is not None:
            deleted = ~flags(len(self.deleted))
            deleted[part.origin[where(~part.ruled_out)]] = False
            self.deleted = deleted
        return True

    def _renew(self) -> None:
        """Bound what is left, and queue its non-terminals."""
        loop, incumbent = self._loop, self._loop.incumbent
        if self._flows is None:
            from ..ascent.flow_bound import FlowBound

            self._flows = FlowBound(incumbent).replica()  # the loop has a tabu search already
        found = self._flows.bound(Node(), self._part, loop.budget)
        incumbent.raise_lower(found.bound, PROOF)
        self._part, self._waiting, self._upper = found.warm, [], incumbent.upper
        if self._is_over() or (dual := self._part.relaxation.dual(loop.budget)) is None:
            return
        # The dearer the paths through a vertex are in reduced costs, the likelier its probe is to
        # succeed. Those go first, and make the later probes cheaper.
        g = self._part.g
        slack = max(0, min(self._upper, total_cost(g)) * dual.scale - dual.total)
        paths = with_distances(g, dual.root, dual.reduced, slack)
        detour, others = paths.from_root + paths.to_terminals.distance[:, 0], where(~g.is_terminal)
        self._waiting = others[np.argsort(detour[others], kind="stable")].tolist()
        if loop.techniques.heuristics:
            self._seek_trees()

    def _seek_trees(self) -> None:
        """Follow the flows. Each better tree lets more probes succeed."""
        loop, part = self._loop, self._part
        used = np.bincount(part.origin[part.g.edge], part.relaxation.usage(), loop.g.m)
        loop.heuristics.after_round(x := used[loop.g.edge] / 2, loop.budget)
        loop.heuristics.recombine(x, loop.budget)

    def _probe(self, v: int) -> bool:
        """Rule out the edges of `v` if no better tree holds it. Returns whether they are gone."""
        loop, part, g = self._loop, self._part, self._part.g
        edges = g.edge[g.first[v] : g.first[v + 1]]
        if part.ruled_out[edges].all():
            return True
        loop.stats["flow_probes"] += 1
        holding = Node(0, ((int(part.names[v]), True),))
        if self._flows.bound(holding, part, loop.budget).bound < loop.incumbent.upper:
            return False
        loop.stats["probed_out"] += 1
        part.ruled_out[edges] = True
        return True
