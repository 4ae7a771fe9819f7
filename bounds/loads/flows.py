"""The flow relaxation of a fixed-charge problem, in which each column pays its surcharges.

The method is that of `flow_relaxation`. But every terminal's flow pays rates all the way from the
root, so terminals cannot share a column. Instead each block of columns keeps to its corridor, and a
step costs the size of the corridors, not edges x terminals.
"""

from __future__ import annotations

import copy

import numpy as np

from ...graph.arborescence import Arborescence, pairs_of
from ...graph.arrays import (
    INF,
    NONE,
    Costs,
    Ids,
    Reals,
    Singles,
    SingleTable,
    ascending,
    costs,
    ids,
)
from ...graph.budget import Budget
from ...graph.fixed_charge import FixedCharge, forgoing_arcs
from ...graph.instance import Instance
from ...graph.paths import voronoi
from ...graph.rooted import Rooted, root_tree
from ...runtime.simd import LANES
from ..flow_methods import GLOBAL, LONG_HOPS, LONGEST, PLAIN, SHORTEST, SPARSE, Method
from ..flow_relaxation import ABSENT, LEAST_COST, TOLERANCE
from ..flow_steps import table
from .corridors import (
    BITS,
    BLOCK,
    Corridors,
    carried_over,
    corridors,
    diagonal,
    distinct,
    factor_of,
    found,
    keyed,
)
from .shares import Heights, Shares, share_out
from .steps import Copies, Rows, heights_of, iterate

SLACK = 0.3  # an edge takes part if the last shares left no more than this part of its weight
TRICKLE = 1e-3  # of a unit: a flow that does not keep its edge in the corridor
BYTES_PER_COPY = 550  # at the peak, with its part of the rows and of the factor
LOCAL_PACE = 0.495
RUNAWAY = 30  # units of flow on an edge, with which an epoch is taken back
SHORT, LONG = PLAIN._replace(least_unit=0.5), GLOBAL._replace(epoch=40, stiffness=40, pace=0.6)


def method_for(a: Arborescence) -> Method:
    """As in `flow_methods`, but the arcs that forgo prizes make no graph short."""
    hops = np.where(a.weight < INF, 1, INF)
    hops[forgoing_arcs(a)] = INF
    distance = voronoi(a, ids(1, a.root), hops).distance
    is_long = 2 * distance[distance < INF].max() >= LONG_HOPS and a.m < SPARSE * a.n
    return LONG if is_long else SHORT


def _hung(a: Arborescence, tree: Ids) -> Rooted:
    g = Instance(a.n, a.m, a.k, a.tail, a.head, costs(0), *a[6:])
    return root_tree(g, pairs_of(a, tree), a.root)


class LoadFlows:
    """The method's state. An epoch replaces its arrays and changes none, so copies are cheap."""

    def __init__(self, f: FixedCharge, start: Shares, tree: Ids, layout: Ids) -> None:
        """The potentials begin at `start`, and the flows on `tree`. Terminals that lie together in
        the tree `layout` share a block.
        """
        a, self.method, self.steps = f.a, method_for(f.a), 0
        weight = a.weight[(start.unused == 0) & (a.weight > 0)]
        self._cost_unit = float(weight.mean()) if len(weight) else max(start.bound / a.k, 1.0)
        self._unit = max(3.0, self.method.first_unit * (a.n / a.k) ** self.method.unit_power)
        self._slots = a.edge, (a.to == a.tail[a.edge]).astype(np.intp)
        self._terminals = ids(0)  # by column
        order = _hung(a, layout).order
        self._pose(f, order[a.is_terminal[order]])
        self._follow(start)
        # The keys of the copies, and of those that have flow.
        self._edges, self._busy, self._flow = costs(0), costs(0), table(0, LANES)
        self._level = np.zeros((a.m, 2), np.float32)
        self._level[self._slots[0][tree], self._slots[1][tree]] = self._unit
        self._first: Rooted | None = _hung(a, tree)

    def _pose(self, f: FixedCharge, further: Ids) -> None:
        """Take the costs of `f`, and give its `further` terminals the next columns."""
        a, self.f = f.a, f
        self._terminals = np.append(self._terminals, further[further != a.root])
        self._column = ids(a.n, NONE)
        self._column[self._terminals] = np.arange(len(self._terminals))
        self._demand = table(-(-len(self._terminals) // LANES), LANES)
        self._demand.flat[: len(self._terminals)] = f.demand[self._terminals]
        self._cost, self._rate = np.empty((2, a.m, 2), np.float32)
        cost = np.maximum(a.weight / self._cost_unit, LEAST_COST)
        self._cost[self._slots] = np.where(a.weight < INF, cost, ABSENT)
        self._rate[self._slots] = f.rate / self._cost_unit

    def narrowed(self, f: FixedCharge) -> LoadFlows:
        """The same state for `f`, which may have other weights and more terminals."""
        other = copy.copy(self)
        other._pose(f, f.a.terminals[self._column[f.a.terminals] == NONE])
        return other

    def _follow(self, shares: Shares) -> None:
        """Go on from the heights of `shares`. That converges faster than from the potentials, and
        keeps the corridors to where they are needed.
        """
        a, heights = self.f.a, shares.heights
        column = self._column[a.terminals].repeat(np.diff(heights.start))
        keys = keyed(heights.vertex, column // LANES)
        order = ascending(heights.vertex.astype(np.int64) * len(self._demand) + column // LANES)
        is_new = np.diff(keys := keys[order], prepend=NONE) != 0
        potential = table(int(is_new.sum()), LANES)
        potential[is_new.cumsum() - 1, column[order] % LANES] = (
            heights.height[order] / self._cost_unit
        )
        self._vertices, self._potential = keys[is_new], potential
        is_tight = shares.unused <= SLACK * shares.scale * a.weight
        self._is_tight = pairs_of(a, is_tight & (a.weight < INF))

    @property
    def nbytes(self) -> int:
        return self._potential.nbytes + self._flow.nbytes + 80 * self.f.a.m

    def _sinks(self) -> Costs:
        return keyed(self._terminals, self._column[self._terminals] // LANES)

    def _corridors(self, budget: Budget) -> Corridors | None:
        a, busy = self.f.a, self._busy
        ends = (keyed(end[busy >> BITS], busy & BLOCK) for end in (a.tail, a.head))
        usable = self._is_tight | (self._level[:, 0] + self._level[:, 1] > 0)
        usable &= pairs_of(a, a.weight < INF)
        core, most = distinct(self._sinks(), self._vertices, *ends), budget.memory // BYTES_PER_COPY
        # On a long graph the corridors must move far, and a rim to move into speeds that up.
        wide = self.method.pace and corridors(
            a, core, len(self._demand), usable, True, most, budget
        )
        return wide or corridors(a, core, len(self._demand), usable, False, most, budget)

    def _along(self, tree: Rooted, keys: Costs) -> SingleTable:
        """The flows on the copies with these `keys`, if each terminal's runs in `tree`."""
        a, edge, place = self.f.a, keys >> BITS, ids(self._demand.shape, NONE)
        place.flat[: len(self._terminals)] = tree.entry[self._terminals]
        flow = table(len(keys), LANES)
        for end, sign in (a.head[edge], 1), (a.tail[edge], -1):
            at = np.flatnonzero(tree.up[end] == edge)
            own, v = place[keys[at] & BLOCK], end[at, None]
            flow[at] = sign * self._unit * ((tree.entry[v] <= own) & (own < tree.exit[v]))
        return flow

    def _copies(self, c: Corridors, unit: float) -> tuple[Costs, Copies]:
        """The edges that have copies, and the tables of those, with this `unit` of flow."""
        edge, shrink = c.edges >> BITS, np.float32(unit / self._unit)
        start = np.flatnonzero(np.diff(edge, prepend=NONE, append=self.f.a.m))
        edges, first = edge[start[:-1]], self._first
        flow = (
            self._along(first, c.edges) if first else carried_over(self._flow, self._edges, c.edges)
        )
        flow *= shrink
        level, cost, anchor = (
            self._level[edges] * shrink,
            self._cost[edges],
            table(len(flow), LANES),
        )
        anchor[:], bought = flow, np.minimum((level[:, 0] + level[:, 1]) / unit, 1)
        conductance: Singles = np.ones(len(edges), np.float32)
        if self.method.stiffness:
            idle = 1 / np.clip(np.minimum(cost[:, 0], cost[:, 1]), SHORTEST, LONGEST)
            conductance = (idle * (1 + self.method.stiffness * bought)).astype(np.float32)
        per_edge = start, cost, self._rate[edges], level, conductance, bought > 0
        block = (c.edges & BLOCK).astype(np.int32)
        return edges, Copies(*per_edge, c.tail, c.head, block, flow, anchor)

    def advance(self, most: int, budget: Budget) -> Shares | None:
        """Lay the corridors anew, take an epoch's steps, and `share_out` by the potentials. None if
        the budget's memory or work is too little.
        """
        method = self.method
        if (c := self._corridors(budget)) is None:
            return None
        steps = method.epoch if self.steps else method.epoch // 2
        unit = max(method.least_unit, self._unit * 0.5 ** (steps / method.half_life))
        edges, e = self._copies(c, unit)
        conductance = e.conductance.repeat(np.diff(e.start))
        budget.charge(60 * len(c.edges) + 8 * self.f.a.m + 60_000)
        factor = factor_of(c, conductance, budget) if method.pace and not budget.exhausted else None
        if budget.exhausted:
            return None
        rows = self._rows(c, method.pace if factor else LOCAL_PACE, unit)
        iterate(e, rows, factor or diagonal(c, conductance), steps, TOLERANCE, budget.meter)
        if budget.exhausted:
            return None
        self.steps += steps
        if not e.level.max() < RUNAWAY * unit or not np.isfinite(rows.potential).all():
            self.method, rows.potential[:] = method.braked(), rows.anchor
        else:
            self._edges, self._flow, self._unit, self._first = c.edges, e.flow, unit, None
            self._busy = c.edges[(np.abs(e.flow) > TRICKLE * unit).view(np.int64).any(axis=1)]
            self._level = np.zeros_like(self._level)
            self._level[edges] = e.level
        proposal = self._proposal(c, rows, budget)
        del c, e, rows, factor
        if (shares := share_out(self.f, proposal, most, budget)) and not budget.exhausted:
            self._follow(shares)
        return shares

    def _rows(self, c: Corridors, pace: float, unit: float) -> Rows:
        potential = carried_over(self._potential, self._vertices, c.vertices)
        anchor, excess = table(len(potential), LANES), table(len(potential), LANES)
        anchor[:], column = potential, self._column[self._terminals]
        sinks = found(c.vertices, self._sinks())[0], c.ground[column // LANES], column % LANES
        tables = potential, anchor, excess, table(len(self._demand), LANES)
        return Rows(pace, unit, self._demand, *sinks, *tables)

    def _proposal(self, c: Corridors, rows: Rows, budget: Budget) -> Heights:
        a, block = self.f.a, (c.vertices & BLOCK).astype(np.int32)
        place = np.searchsorted(a.terminals, self._terminals).astype(np.int32)
        budget.charge(30 * len(block) + 20_000)
        vertex = (c.vertices >> BITS).astype(np.int32)
        return heights_of(rows, block, vertex, place, a.k, self._cost_unit)

    def usage(self) -> Reals:
        """Per arc: how much of it the LP's primal solution buys, at most 1."""
        return np.minimum(self._level[self._slots].astype(float) / self._unit, 1)

    def breadth(self) -> Reals:
        """Per edge: the number of blocks that have flow on it."""
        return np.bincount(self._busy >> BITS, minlength=self.f.a.m).astype(float)
