"""The steps of a first-order method for the multi-commodity flow LP, on a working set of edges.

The LP sends a unit of flow from the root to each terminal. An edge is a pair of opposite arcs. Each
arc is paid its cost times its *level*, the largest of the terminals' flows on it. The dual gives
each terminal a potential at each vertex, and asks that the rises of all potentials along an arc add
up to no more than its cost.

The method is the primal-dual hybrid gradient, with reflection and Halpern's pull towards the
starting point. Each terminal has a column of the tables, which it may share: see `regions`. Flows
are signed, from tail to head.

A step has two halves. First each edge's flows grow by its rises times its *conductance*, and are
cut off at its levels. Then the potentials move against the *excess*, the flow that is left over at
the vertices: each by its own excess, or all together by a solve with the Laplacian of the
conductances.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence
from ..graph.arrays import Costs, Flags, Ids, Reals, SingleTable
from ..graph.budget import spend
from ..runtime.jit import inline, kernel
from ..runtime.simd import LANES, cleared, larger, load, positive, smaller, splat, store, total
from .laplacian import Factor, backward, forward

# Columns of `Edges.level`. The costs and the margin are multiplied by the conductance.
ALONG, AGAINST, COST_ALONG, COST_AGAINST, MARGIN, CONDUCTANCE = range(6)
# Theory divides a vertex's step by its degree. Idle edges need not count, but with no allowance for
# those about to carry flow, the method diverges on grids.
SPARE_DEGREE = 4
NEWTON_STEPS = 12
KEPT_BYTES = 8 << 20
_NOTHING = np.zeros((0, 0), np.float32)


class Edges(NamedTuple):
    tail: Ids
    head: Ids
    level: SingleTable  # the largest flow each way at the last step, and the constants above
    carrying: Flags  # false while it has no flow; its rows of the next two tables mean nothing then
    flow: SingleTable
    anchor: SingleTable  # the flow at the start
    # A column's flow may also pay its price for each unit of length: see `surcharges`.
    length: SingleTable = _NOTHING  # ALONG and AGAINST, times the conductance
    price: SingleTable = _NOTHING  # one row


class Vertices(NamedTuple):
    pace: float  # the step after a solve with the Laplacian; 0 if the vertices move one by one
    degree: Reals  # the conductance of the carrying edges, and one more at a terminal
    spare: Reals  # that of SPARE_DEGREE idle edges
    working: Reals  # that of the edges in the working set; positive
    terminals: Ids
    column: Ids  # per terminal
    root: int
    walls: Costs  # per vertex: the columns that stay zero, as bits; empty if none do
    demand: Reals  # per terminal: its flow. Its size sets the balance of primal and dual steps
    potential: SingleTable
    anchor: SingleTable
    excess: SingleTable  # scratch, zero between steps


class Sector(NamedTuple):
    """A range of the edges and one of the vertices, with the scratch space of one thread."""

    first_edge: int
    end_edge: int
    first_vertex: int
    end_vertex: int
    wanted: SingleTable  # one row: an edge's flows before they are cut off at its levels
    factor: Factor  # its part of the Laplacian's; empty if the vertices move one by one


def table(rows: int, columns: int) -> SingleTable:
    """Zeros in rows of whole vectors, none of which straddles two cache lines."""
    columns = -(-columns // LANES) * LANES
    room = np.zeros(rows * columns + LANES, np.float32)
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first + rows * columns].reshape(rows, columns)


class Scratch:
    """Tables that each serve one epoch. Large ones are used again, since fresh pages are dear."""

    def __init__(self, columns: int) -> None:
        self._columns, self._kept = columns, dict[str, SingleTable]()

    @property
    def nbytes(self) -> int:
        return sum(kept.nbytes for kept in self._kept.values())

    def table(self, name: str, rows: int) -> SingleTable:
        """It may hold what the last table of that name held."""
        if name in self._kept and len(self._kept[name]) >= rows:
            return self._kept[name][:rows]
        self._kept.pop(name, None)
        if (new := table(rows, self._columns)).nbytes >= KEPT_BYTES:
            self._kept[name] = new
        return new


@inline
def _rises(potential: SingleTable, tail: int, head: int) -> tuple[float, float]:
    """The sums of the rises in potential along an edge, and against it."""
    along = against = zero = splat(0)
    for t in range(0, potential.shape[1], LANES):
        rise = load(potential, head, t) - load(potential, tail, t)
        along, against = along + larger(rise, zero), against - smaller(rise, zero)
    return total(along), total(against)


@inline
def _surcharge(e: Edges, edge: int, wanted: SingleTable) -> tuple[float, float]:
    """Shrink each of `wanted` by its column's surcharge. Returns the sums left each way."""
    along = against = zero = splat(0)
    forth, back = splat(e.length[edge, ALONG]), splat(e.length[edge, AGAINST])
    for t in range(0, wanted.shape[1], LANES):
        price, flow = load(e.price, 0, t), load(wanted, 0, t)
        up, down = larger(flow - price * forth, zero), smaller(flow + price * back, zero)
        store(wanted, 0, t, up + down)
        along, against = along + up, against - down
    return total(along), total(against)


@inline
def _find_levels(e: Edges, edge: int, wanted: SingleTable) -> None:
    """Each way, the least level above which the wanted flows add up to at most the cost."""
    along, against = e.level[edge, ALONG], e.level[edge, AGAINST]
    cost_along, cost_against = e.level[edge, COST_ALONG], e.level[edge, COST_AGAINST]
    zero, none = splat(0), np.float32(0)
    for _ in range(NEWTON_STEPS):
        over = under = overs = unders = zero
        top, bottom = splat(along), splat(-against)
        for t in range(0, wanted.shape[1], LANES):
            above, below = load(wanted, 0, t) - top, bottom - load(wanted, 0, t)
            over, overs = over + larger(above, zero), overs + positive(above)
            under, unders = under + larger(below, zero), unders + positive(below)
        # With nothing above a level, the tiny divisor sends it to zero, to rise again from there.
        tiny = np.float32(1e-6)
        up = max(along + (total(over) - cost_along) / (total(overs) + tiny), none)
        down = max(against + (total(under) - cost_against) / (total(unders) + tiny), none)
        change, along, against = abs(up - along) + abs(down - against), up, down
        if change <= e.level[edge, MARGIN]:
            break
    e.level[edge, ALONG], e.level[edge, AGAINST] = along, against


@inline
def _move_flows(
    e: Edges, v: Vertices, wanted: SingleTable, edge: int, reflect: float, pull: float
) -> None:
    tail, head, columns = e.tail[edge], e.head[edge], e.flow.shape[1]
    conductance = splat(e.level[edge, CONDUCTANCE])
    for t in range(0, columns, LANES):
        rise = load(v.potential, head, t) - load(v.potential, tail, t)
        store(wanted, 0, t, load(e.flow, edge, t) + conductance * rise)
    if len(e.price):
        _surcharge(e, edge, wanted)
    _find_levels(e, edge, wanted)
    top, bottom = splat(e.level[edge, ALONG]), splat(-e.level[edge, AGAINST])
    for t in range(0, columns, LANES):
        flow = larger(smaller(load(wanted, 0, t), top), bottom)
        change = flow - load(e.flow, edge, t)
        store(v.excess, head, t, load(v.excess, head, t) + (flow + change))
        store(v.excess, tail, t, load(v.excess, tail, t) - (flow + change))
        flow = flow + splat(reflect) * change
        store(e.flow, edge, t, flow + splat(pull) * (load(e.anchor, edge, t) - flow))


@inline
def _stays_idle(e: Edges, v: Vertices, wanted: SingleTable, edge: int) -> bool:
    """Whether the surcharges keep the rises along an edge from paying for it."""
    conductance = splat(e.level[edge, CONDUCTANCE])
    for t in range(0, wanted.shape[1], LANES):
        rise = load(v.potential, e.head[edge], t) - load(v.potential, e.tail[edge], t)
        store(wanted, 0, t, conductance * rise)
    along, against = _surcharge(e, edge, wanted)
    return (along <= e.level[edge, COST_ALONG]) & (against <= e.level[edge, COST_AGAINST])


@inline
def _first_half(e: Edges, v: Vertices, s: Sector, reflect: float, pull: float) -> int:
    """Move the flows, and gather the excess. Returns the number of edges that moved."""
    moved = 0
    for edge in range(max(s.first_edge, 0), s.end_edge):
        if not e.carrying[edge]:
            along, against = _rises(v.potential, e.tail[edge], e.head[edge])
            conductance = e.level[edge, CONDUCTANCE]
            if (conductance * along <= e.level[edge, COST_ALONG]) & (
                conductance * against <= e.level[edge, COST_AGAINST]
            ):
                continue
            if len(e.price) and _stays_idle(e, v, s.wanted, edge):
                continue
            e.carrying[edge] = True
            for t in range(0, e.flow.shape[1], LANES):
                store(e.flow, edge, t, splat(0))
                store(e.anchor, edge, t, splat(0))
            v.degree[e.tail[edge]] += conductance
            v.degree[e.head[edge]] += conductance
        _move_flows(e, v, s.wanted, edge, reflect, pull)
        moved += 1
    for t in range(len(v.terminals)):
        if s.first_vertex <= v.terminals[t] < s.end_vertex:
            v.excess[v.terminals[t], v.column[t]] -= v.demand[t]
        if s.first_vertex <= v.root < s.end_vertex:
            v.excess[v.root, v.column[t]] += v.demand[t]
    forward(s.factor, v.excess)
    return moved


@inline
def _second_half(v: Vertices, s: Sector, reflect: float, pull: float) -> None:
    """Move the potentials, and clear the excess."""
    backward(s.factor, v.excess)
    for u in range(s.first_vertex, s.end_vertex):
        if v.pace or v.degree[u]:
            pace = v.pace if v.pace else 0.495 / min(v.degree[u] + v.spare[u], v.working[u])
            size = splat((1 + reflect) * pace)
            for t in range(0, v.potential.shape[1], LANES):
                moved = load(v.potential, u, t) - size * load(v.excess, u, t)
                moved = moved + splat(pull) * (load(v.anchor, u, t) - moved)
                if len(v.walls):
                    moved = cleared(moved, v.walls[u] >> t)
                store(v.potential, u, t, moved)
                store(v.excess, u, t, splat(0))


@kernel
def iterate(
    e: Edges, v: Vertices, s: Sector, first: int, end: int, steps: int, meter: Costs
) -> None:
    """Take the half steps from `first` to before `end` in one sector, counted from the anchors.

    The last of the epoch's `steps` is a plain one, which leaves a proper flow.
    """
    blocks, edges = e.flow.shape[1] // 8, s.end_edge - s.first_edge
    for half in range(first, end):
        reflect, pull = (0.0, 0.0) if half // 2 == steps - 1 else (1.0, 1 / (half // 2 + 2))
        if half % 2 == 0:
            moved = _first_half(e, v, s, reflect, pull)
            work = edges * (4 + blocks) + moved * (16 + 4 * blocks)
            work += len(s.factor.neighbour) * (2 + blocks)
            spend(meter, work // 8)
        else:
            _second_half(v, s, reflect, pull)
            if spend(meter, 0):
                return


@kernel
def _sum_rises(tail: Ids, head: Ids, potential: SingleTable, sums: SingleTable) -> None:
    for edge in range(len(tail)):
        sums[edge, ALONG], sums[edge, AGAINST] = _rises(potential, tail[edge], head[edge])


def rises_of(g: Arborescence, potential: SingleTable) -> SingleTable:
    """For each edge, the sums of the rises in potential ALONG and AGAINST it."""
    sums = np.empty((g.m, 2), np.float32)
    _sum_rises(g.tail, g.head, potential, sums)
    return sums
