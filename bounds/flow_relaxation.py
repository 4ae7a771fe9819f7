"""Improves a packing towards the optimum of the directed cut LP, without a simplex method.

A step costs edges x terminals, and a thousand or two usually come close to the LP's value. Floating
point only proposes how to share each arc's cost among the terminals. The packing is then built from
those shares by shortest paths in integers, and is exactly feasible whatever the floats did.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arrays import (
    INF,
    MAX_TOTAL_COST,
    Costs,
    CostTable,
    Ids,
    Reals,
    SingleTable,
    costs,
    ids,
    where,
)
from ..graph.budget import Budget, spend
from ..graph.heap import Heap, new_heap, pop, push
from ..graph.instance import Instance
from ..graph.jit import kernel, step
from ..graph.lanes import LANES
from .flow_steps import AGAINST, ALONG, COST, Edges, Vertices, iterate, sum_rises
from .packing import Packing

EPOCH = 60  # steps between restarts, each of which drops the edges that have fallen idle
NEARLY_TIGHT = 0.9  # edges that pay this share of their cost are in the working set
FINE = 1 << 16  # units of the packing in one cost, where the costs leave room
# The unit of flow, in mean costs of a saturated arc. A large one moves the potentials fast, and a
# small one settles them. It starts in step with the vertices per terminal, since these set how far
# the potentials must move, and halves every HALF_LIFE steps.
FIRST_UNIT, UNIT_POWER, HALF_LIFE, LEAST_UNIT = 0.4, 0.75, 300, 0.3


class _Sharing(NamedTuple):
    """Arcs are reversed here: entry v -> w is about the arc from w to v."""

    proposed: SingleTable  # per terminal and vertex: the floating potential
    factor: Reals  # per arc: from a rise in that potential to a share of its cost
    left: Costs  # per arc: the cost not yet shared out
    potential: CostTable  # per terminal and vertex
    heap: Heap


@step
def _give_shares(g: Instance, s: _Sharing, column: int, sign: int) -> None:
    proposed = s.proposed[column]
    for v in range(g.n):
        for arc in range(g.first[v], g.first[v + 1]):
            rise = proposed[v] - proposed[g.to[arc]]
            s.left[arc] += sign * int(max(rise, 0) * s.factor[arc])


@step
def _grow_chain(g: Instance, s: _Sharing, column: int, root: int) -> None:
    """Take the heaviest chain of cuts around a terminal that fits in what is left of the costs."""
    distance = s.potential[column]
    distance[g.terminals[column]] = 0
    size = push(s.heap, 0, 0, g.terminals[column])
    while size and s.heap.key[0] < distance[root]:
        length, v, size = pop(s.heap, size)
        if length == distance[v]:
            for arc in range(g.first[v], g.first[v + 1]):
                if length + s.left[arc] < distance[g.to[arc]]:
                    distance[g.to[arc]] = length + s.left[arc]
                    size = push(s.heap, size, length + s.left[arc], g.to[arc])
    radius = distance[root]
    for v in range(g.n):
        distance[v] = max(radius - distance[v], 0)
    for v in range(g.n):
        if distance[v]:
            for arc in range(g.first[v], g.first[v + 1]):
                s.left[arc] -= max(distance[v] - distance[g.to[arc]], 0)


@kernel
def _share_out(g: Instance, s: _Sharing, root: int, meter: Costs) -> bool:
    """Set all shares aside. Then each terminal in turn may use its own, and all that is left."""
    for column in range(g.k):
        _give_shares(g, s, column, -1)
    for arc in range(2 * g.m):
        if s.left[arc] < 0:
            return False
    for column in range(g.k):
        _give_shares(g, s, column, 1)
        _grow_chain(g, s, column, root)
        if spend(meter, 3 * g.m + 3 * g.n):
            return False
    return True


class FlowRelaxation:
    """The method's state on one instance."""

    def __init__(self, g: Instance, start: Packing) -> None:
        self.g, self.root = g, start.root
        self.steps = 0
        # Floats count in this unit, which keeps them near 1.
        self._unit = float(g.weight[start.reduced == 0].mean())
        self._demand = max(3.0, FIRST_UNIT * (g.n / g.k) ** UNIT_POWER)
        self._cost = (g.cost / self._unit).astype(np.float32)
        self._potential = np.zeros((g.n, -(-g.k // LANES) * LANES), np.float32)
        self._potential[:, : g.k] = start.potential / (self._unit * start.scale)
        self._edges = self._working_set(ids(0))
        self._working = ids(0)

    def _working_set(self, edges: Ids) -> Edges:
        level = np.zeros((len(edges), 3), np.float32)
        level[:, COST] = self._cost[edges]
        flow = np.zeros((len(edges), self._potential.shape[1]), np.float32)
        carrying = np.zeros(len(edges), np.bool_)
        return Edges(
            self.g.tail[edges], self.g.head[edges], level, carrying, flow, np.zeros_like(flow)
        )

    def _rises(self) -> SingleTable:
        sums = np.empty((self.g.m, 2), np.float32)
        sum_rises(self.g.tail, self.g.head, self._potential, sums)
        return sums

    def advance(self, budget: Budget) -> None:
        """Choose the working set anew, and take EPOCH steps from the current point."""
        g, old, potential, rises = self.g, self._edges, self._potential, self._rises()
        wanted = np.maximum(rises[:, ALONG], rises[:, AGAINST]) >= NEARLY_TIGHT * self._cost
        carrying = where(old.level[:, ALONG] + old.level[:, AGAINST] > 0)
        wanted[self._working[carrying]] = True
        working = where(wanted)
        edges, rows = self._working_set(working), np.searchsorted(working, self._working[carrying])
        demand = max(LEAST_UNIT, self._demand * 0.5 ** (EPOCH / HALF_LIFE))
        shrink, self._demand = np.float32(demand / self._demand), demand
        edges.flow[rows] = edges.anchor[rows] = old.flow[carrying] * shrink
        edges.level[rows, :COST], edges.carrying[rows] = old.level[carrying, :COST] * shrink, True
        ends = np.concatenate((edges.tail[rows], edges.head[rows], g.terminals))
        degree = np.bincount(ends, minlength=g.n).astype(np.int32)
        most = (
            np.bincount(np.concatenate((edges.tail, edges.head)), minlength=g.n)
            .clip(1)
            .astype(np.int32)
        )
        tables = potential, potential.copy(), np.zeros_like(potential), np.zeros_like(potential[:1])
        iterate(
            edges,
            Vertices(degree, most, g.terminals, self.root, self._demand, *tables),
            EPOCH,
            budget.meter,
        )
        self._edges, self._working = edges, working
        self.steps += EPOCH
        budget.charge((g.m + g.n) * (2 + g.k // 8) + 10_000)

    def usage(self) -> Reals:
        """Per arc: how much of it the LP's primal solution buys, at most 1."""
        g = self.g
        level = np.zeros((g.m, 2))
        level[self._working] = self._edges.level[:, :COST] / self._demand
        return np.minimum(level[g.edge, (g.to == g.tail[g.edge]).astype(np.intp)], 1)

    def packing(self, budget: Budget) -> Packing | None:
        """The exact packing nearest to the current potentials; None if the budget ends first."""
        g = self.g
        scale = max(1, min(FINE, MAX_TOTAL_COST // int(g.cost.sum())))
        # Arc v -> w of `_Sharing` is the edge's own direction if w is its tail.
        rises = self._rises()[g.edge, (g.to == g.head[g.edge]).astype(np.intp)].astype(np.float64)
        left = g.weight * scale
        # The margin covers the rounding of the sums in single floats.
        factor = left / np.maximum(rises, g.weight / self._unit) * (1 - 2e-7 * (4 + g.k / LANES))
        proposed = np.ascontiguousarray(self._potential.T)
        sharing = _Sharing(proposed, factor, left, costs((g.k, g.n), INF), new_heap(2 * g.m + 1))
        if not (np.isfinite(proposed).all() and _share_out(g, sharing, self.root, budget.meter)):
            return None
        potential = np.ascontiguousarray(sharing.potential.T)
        total = int(potential[g.terminals, np.arange(g.k)].sum())
        return Packing(self.root, scale, total, potential, left[g.twin])
