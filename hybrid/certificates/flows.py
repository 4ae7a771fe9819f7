"""Near-optimal cut packings, from a first-order method on the flow relaxation.

The relaxation sends one unit from the root to each other terminal, and pays each arc for the
largest flow on it. Its dual gives each terminal a height function on the vertices:

    maximise the terminals' heights above the root,
    while the climbs of all functions along an arc add up to at most its cost.

This has the value of the directed cut LP, and a dual solution is a `levels` step as it stands. We
solve it by primal-dual hybrid gradient steps, reflected and anchored as in Halpern's iteration.
Floating point only suggests heights: `settle` turns any suggestion into a packing in integers.

Tables have one column for each terminal but the root.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, NamedTuple, TypeAlias

import numpy as np

from ...graph.arrays import INF, Costs, CostTable, Flags, Ids, Reals
from ...graph.budget import spend
from ...graph.heap import Heap, pop, push
from ...graph.instance import Instance
from ...graph.jit import inline, kernel, step

if TYPE_CHECKING:
    RealTable: TypeAlias = Reals
else:
    RealTable = Annotated[np.ndarray, "float64", 2]

SCALE = 1 << 14  # of the packings; a finer one loses less to rounding, and takes more digits
STEP = 0.25  # times 1 / degree: the longest step for which the method converges on every graph


class Point(NamedTuple):
    height: RealTable  # per vertex
    flow: RealTable  # per arc; the unit of flow is the demand


class Scratch(NamedTuple):
    ahead: RealTable  # per vertex: the heights after a double step
    excess: RealTable  # per vertex: inflow less outflow and demand
    load: Reals  # per arc: its largest flow
    busy: Flags  # per arc: whether it has carried flow since the anchor was set
    wish: Reals  # per terminal: the flow that the current arc would take if it were free


@inline
def _level(wish: Reals, cost: float, guess: float) -> float:
    """The level above which `wish` adds up to `cost`, or 0. Newton's method, from `guess`."""
    level, before = guess, -1
    for _ in range(len(wish) + 3):
        above, count = 0.0, 0
        for t in range(len(wish)):
            above += max(wish[t] - level, 0.0)
            count += wish[t] > level
        if count == before or (level == 0 and above <= cost):
            break
        level, before = max(level + (above - cost) / count, 0.0) if count else 0.0, count
    return level


@step
def _move_flows(
    g: Instance, now: Point, anchor: Point, s: Scratch, reach: float, pull: float
) -> None:
    """Flow runs uphill, on the arcs whose cost the climbs exceed."""
    wish = s.wish
    for u in range(g.n):
        for arc in range(g.first[u], g.first[u + 1]):
            v = g.to[arc]
            low, high, flow, first = s.ahead[u], s.ahead[v], now.flow[arc], anchor.flow[arc]
            if not s.busy[arc]:
                climb = 0.0
                for t in range(len(wish)):
                    climb += max(high[t] - low[t], 0.0)
                if climb <= g.weight[arc]:
                    continue
                s.busy[arc] = True
            for t in range(len(wish)):
                wish[t] = flow[t] + high[t] - low[t]
            load = s.load[arc] = _level(wish, float(g.weight[arc]), s.load[arc])
            for t in range(len(wish)):
                moved = flow[t] + reach * (min(max(wish[t], 0.0), load) - flow[t])
                flow[t] = moved + pull * (first[t] - moved)
            source, sink = s.excess[u], s.excess[v]
            for t in range(len(wish)):
                source[t] -= flow[t]
            for t in range(len(wish)):
                sink[t] += flow[t]


@step
def _move_heights(
    g: Instance, now: Point, anchor: Point, s: Scratch, reach: float, pull: float
) -> None:
    """A vertex sinks where too much flow arrives, and rises where too little does."""
    for v in range(g.n):
        rate = STEP / max(g.first[v + 1] - g.first[v], 1)
        height, first, ahead, excess = now.height[v], anchor.height[v], s.ahead[v], s.excess[v]
        for t in range(len(height)):
            change = -rate * excess[t]
            moved = height[t] + reach * change
            ahead[t], excess[t] = height[t] + 2 * change, 0.0
            height[t] = moved + pull * (first[t] - moved)


@kernel
def iterate(
    g: Instance,
    root: int,
    sinks: Ids,
    demand: float,
    now: Point,
    anchor: Point,
    s: Scratch,
    steps: int,
    meter: Costs,
) -> None:
    """Take `steps` steps from `anchor`, which `now` equals at first. The last one is plain."""
    for u in range(g.n):
        for arc in range(g.first[u], g.first[u + 1]):
            for t in range(len(sinks)):
                s.excess[u, t] -= now.flow[arc, t]
                s.excess[g.to[arc], t] += now.flow[arc, t]
    for done in range(steps):
        last = spend(meter, g.m * (len(sinks) + 4)) or done == steps - 1
        reach, pull = (1.0, 0.0) if last else (2.0, 1 / (done + 2))
        for t in range(len(sinks)):
            s.excess[sinks[t], t] -= demand
            s.excess[root, t] += demand
        _move_heights(g, now, anchor, s, reach, pull)
        _move_flows(g, now, anchor, s, reach, pull)
        if last:
            return


class Levels(NamedTuple):
    """A packing at SCALE."""

    height: CostTable  # per sink, then per vertex
    left: Costs  # per arc v -> w: what is left of the arc w -> v


@step
def _descend(
    g: Instance, root: int, sink: int, left: Costs, reserved: Costs, distance: Costs, heap: Heap
) -> int:
    """Dijkstra's algorithm from `sink`, on what is left and not reserved, up to the root."""
    distance[sink], size = 0, push(heap, 0, 0, sink)
    while size:
        d, v, size = pop(heap, size)
        if v == root:
            break
        if d == distance[v]:
            for arc in range(g.first[v], g.first[v + 1]):
                w, further = g.to[arc], d + max(left[arc] - reserved[arc], 0)
                if further < distance[w]:
                    distance[w], size = further, push(heap, size, further, w)
    return distance[root]


@inline
def _share(g: Instance, hint: RealTable, t: int, v: int, arc: int, rate: Reals) -> int:
    return int(max(hint[v, t] - hint[g.to[arc], t], 0.0) * rate[arc])


@kernel
def settle(
    g: Instance,
    root: int,
    sinks: Ids,
    hint: RealTable,
    rate: Reals,
    reserved: Costs,
    heap: Heap,
    out: Levels,
) -> int:
    """Share each arc's cost as `hint` suggests, and let each sink in turn climb as high as it can.

    What a sink does not use passes to the next. Returns the total, or INF if the root is cut off.
    """
    for v in range(g.n):
        for arc in range(g.first[v], g.first[v + 1]):
            climb = 0.0
            for t in range(len(sinks)):
                climb += max(hint[v, t] - hint[g.to[arc], t], 0.0)
            rate[arc] = SCALE * g.weight[arc] / climb if climb > g.weight[arc] else SCALE
            for t in range(len(sinks)):
                reserved[arc] += _share(g, hint, t, v, arc, rate)
    total = 0
    for t in range(len(sinks)):
        height = out.height[t]
        for v in range(g.n):
            for arc in range(g.first[v], g.first[v + 1]):
                reserved[arc] -= _share(g, hint, t, v, arc, rate)
        top = _descend(g, root, sinks[t], out.left, reserved, height, heap)
        if top == INF:
            return INF
        total += top
        for v in range(g.n):
            height[v] = max(top - height[v], 0)
        for v in range(g.n):
            for arc in range(g.first[v], g.first[v + 1]):
                out.left[arc] -= max(height[v] - height[g.to[arc]], 0)
    return total
