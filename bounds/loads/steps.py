"""The steps of `flow_steps`, for columns that each live on a small part of the graph.

The columns come in *blocks*, each as wide as one SIMD vector. A block has a *row* of potentials for
each vertex of its corridor, and a *copy* of each edge there. The copies of an edge share its two
levels, which is all that ties the blocks together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import Costs, Flags, Ids, Singles, SingleTable, ids
from ...graph.budget import spend
from ...runtime.jit import inline, kernel
from ...runtime.simd import LANES, larger, load, positive, smaller, splat, store, total
from ..flow_steps import AGAINST, ALONG, NEWTON_STEPS
from ..laplacian import Factor, backward, forward
from .shares import Heights, no_heights


class Copies(NamedTuple):
    """The edges' copies. The fields up to `carrying` are per edge, and the others per copy."""

    start: Costs  # its first copy; and one more
    cost: SingleTable  # ALONG and AGAINST
    rate: SingleTable
    level: SingleTable
    conductance: Singles
    carrying: Flags  # false while all its flows are zero
    tail: Ids  # a row
    head: Ids
    block: Ids
    flow: SingleTable
    anchor: SingleTable


class Rows(NamedTuple):
    pace: float
    unit: float  # the flow to each terminal
    demand: SingleTable  # per block
    row: Ids  # per terminal
    ground: Ids  # per terminal: the row that stands for the root
    lane: Ids  # per terminal
    potential: SingleTable
    anchor: SingleTable
    excess: SingleTable  # scratch, zero between steps
    wanted: SingleTable  # scratch, with a row for each block


@inline
def _want(e: Copies, v: Rows, edge: int) -> bool:
    """Fill `wanted` with the flows before they are cut off. Returns whether any will be left."""
    along = against = zero = splat(0)
    first, conductance = e.start[edge], e.conductance[edge]
    forth, back = (
        splat(conductance * e.rate[edge, ALONG]),
        splat(conductance * e.rate[edge, AGAINST]),
    )
    for copy in range(first, e.start[edge + 1]):
        rise = load(v.potential, e.head[copy], 0) - load(v.potential, e.tail[copy], 0)
        rise = rise * splat(conductance)
        if e.carrying[edge]:
            rise = rise + load(e.flow, copy, 0)
        demand = load(v.demand, e.block[copy], 0)
        up, down = larger(rise - demand * forth, zero), smaller(rise + demand * back, zero)
        store(v.wanted, copy - first, 0, up + down)
        along, against = along + up, against - down
    is_paid = total(along) > conductance * e.cost[edge, ALONG]
    return is_paid | (total(against) > conductance * e.cost[edge, AGAINST])


@inline
def _find_levels(e: Copies, v: Rows, edge: int, tolerance: float) -> None:
    """Each way, the level at which what is cut off the flows pays just for the edge."""
    along, against, first = e.level[edge, ALONG], e.level[edge, AGAINST], e.start[edge]
    zero, none, tiny = splat(0), np.float32(0), np.float32(1e-6)
    forth, back = (
        e.conductance[edge] * e.cost[edge, ALONG],
        e.conductance[edge] * e.cost[edge, AGAINST],
    )
    for _ in range(NEWTON_STEPS):
        over = under = overs = unders = zero
        top, bottom = splat(along), splat(-against)
        for copy in range(first, e.start[edge + 1]):
            wanted = load(v.wanted, copy - first, 0)
            above, below = wanted - top, bottom - wanted
            over, overs = over + larger(above, zero), overs + positive(above)
            under, unders = under + larger(below, zero), unders + positive(below)
        up = max(along + (total(over) - forth) / (total(overs) + tiny), none)
        down = max(against + (total(under) - back) / (total(unders) + tiny), none)
        change, along, against = abs(up - along) + abs(down - against), up, down
        if change <= tolerance * min(forth, back):
            break
    e.level[edge, ALONG], e.level[edge, AGAINST] = along, against


@inline
def _move_flows(e: Copies, v: Rows, edge: int, reflect: float, pull: float) -> None:
    top, bottom, first = splat(e.level[edge, ALONG]), splat(-e.level[edge, AGAINST]), e.start[edge]
    for copy in range(first, e.start[edge + 1]):
        flow = larger(smaller(load(v.wanted, copy - first, 0), top), bottom)
        change, tail, head = flow - load(e.flow, copy, 0), e.tail[copy], e.head[copy]
        store(v.excess, head, 0, load(v.excess, head, 0) + (flow + change))
        store(v.excess, tail, 0, load(v.excess, tail, 0) - (flow + change))
        flow = flow + splat(reflect) * change
        store(e.flow, copy, 0, flow + splat(pull) * (load(e.anchor, copy, 0) - flow))


@kernel
def iterate(e: Copies, v: Rows, factor: Factor, steps: int, tolerance: float, meter: Costs) -> None:
    """Take so many `steps` from the anchors. The last is a plain one, and leaves a proper flow."""
    for step in range(steps):
        reflect, pull = (0.0, 0.0) if step == steps - 1 else (1.0, 1 / (step + 2))
        work = len(e.tail) + len(v.potential) + len(factor.neighbour) // 2
        for edge in range(len(e.carrying)):
            if _want(e, v, edge):
                e.carrying[edge] = True
                _find_levels(e, v, edge, tolerance)
            else:
                e.level[edge, ALONG] = e.level[edge, AGAINST] = 0
            if e.carrying[edge]:
                _move_flows(e, v, edge, reflect, pull)
                work += 2 + 2 * (e.start[edge + 1] - e.start[edge])
        for t in range(len(v.row)):
            v.excess[v.row[t], v.lane[t]] -= v.unit
            v.excess[v.ground[t], v.lane[t]] += v.unit
        forward(factor, v.excess)
        backward(factor, v.excess)
        size = splat((1 + reflect) * v.pace)
        for row in range(len(v.potential)):
            moved = load(v.potential, row, 0) - size * load(v.excess, row, 0)
            store(v.potential, row, 0, moved + splat(pull) * (load(v.anchor, row, 0) - moved))
            store(v.excess, row, 0, splat(0))
        if spend(meter, 2 * work):
            return


@kernel
def _list_heights(v: Rows, block: Ids, vertex: Ids, place: Ids, unit: float, out: Heights) -> None:
    """Count each terminal's heights in `start`, or put them before there if `out` has room."""
    for row in range(len(block) - 1, -1, -1):
        for t in range(LANES * block[row], min(LANES * block[row] + LANES, len(place))):
            height = min(v.potential[row, v.lane[t]], v.potential[v.row[t], v.lane[t]])
            height -= v.potential[v.ground[t], v.lane[t]]
            if height > 0 and len(out.vertex):
                out.start[place[t]] -= 1
                out.vertex[out.start[place[t]]] = vertex[row]
                out.height[out.start[place[t]]] = unit * height
            elif height > 0:
                out.start[place[t]] += 1


def heights_of(v: Rows, block: Ids, vertex: Ids, place: Ids, k: int, unit: float) -> Heights:
    """The potentials between the root's and each terminal's own, if they count in `unit`s of cost.

    Each row has its `block` and `vertex`, and each column its `place` among the `k` terminals.
    """
    _list_heights(v, block, vertex, place, unit, counted := no_heights(k))
    if size := int(counted.start.sum()):
        counted = Heights(counted.start.cumsum(), ids(size), np.empty(size, np.float32))
        _list_heights(v, block, vertex, place, unit, counted)
    return counted
