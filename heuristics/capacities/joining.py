"""Joins a piece to the tree by the cheapest path for its load.

The search runs backwards, from the piece over free vertices. It starts at any of the piece's
vertices, at the cost of turning the arcs above that one. It ends at a vertex of the tree, at the
*toll* for carrying the load from the root to there. The least rate from the root directs it, as in
A*. Each vertex keeps one label, so with prizes or depths the path may not be the best.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import NONE, Costs, CostTable, Ids, Reals, costs, ids
from ...graph.constrained import HEAD, TAIL
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.ties import scramble
from ...runtime.jit import inline, step
from .pieces import (
    MOVE,
    NOISE,
    RATE_PRICE,
    SEARCH,
    SHUNNED,
    WORK,
    Pieces,
    Ways,
    add_load,
    building,
    carrying,
    parent,
    put,
    worth,
)

FAR = 1e12  # keys are clipped to this


class Labels(NamedTuple):
    """Per vertex. In the tree, `value` is the toll and `use` the depth. Elsewhere they count from
    the vertex down to the piece, and through it.
    """

    met_in: Costs  # twice the number of the last search that met it, and 1 more once it is settled
    value: Reals
    use: CostTable
    load: Costs
    down: Ids  # the next arc towards the piece; NONE in the piece
    order: Ids  # the piece, parents first
    stack: Ids
    height: CostTable  # in the piece: the two highest uses below it, for each resource in turn
    heap: Heap


def new_labels(w: Ways) -> Labels:
    n, resources, heap = w.c.a.n, len(w.c.limit), new_heap(2 * w.c.a.m + w.c.a.n)
    lists = costs(n), ids(n), ids(n), ids(n), costs((2 * resources, n))
    return Labels(costs(n, 0), np.zeros(n), costs((resources, n)), *lists, heap)


@inline
def key_of(value: float) -> int:
    return int(max(-FAR, min(value, FAR)) * (1 << 20))


@step
def list_piece(w: Ways, p: Pieces, s: Labels, top: int, most: int) -> int:
    """Write about `most` vertices of the piece to `order`. Returns their number."""
    a, count, at = w.c.a, 1, 0
    s.order[0] = top
    while at < count < most:
        v, at = s.order[at], at + 1
        if p.kids[v]:
            p.counts[WORK] += a.first[v + 1] - a.first[v]
            for arc in range(a.first[v], a.first[v + 1]):
                if p.up[a.to[arc]] == arc:
                    s.order[count], count = a.to[arc], count + 1
    return count


@step
def _measure(w: Ways, p: Pieces, s: Labels, count: int) -> None:
    """Set the `use` of each vertex of the piece, as if the piece hung from it."""
    for resource in range(len(w.c.limit)):
        use, first, second = w.c.use[resource], s.height[2 * resource], s.height[2 * resource + 1]
        for v in s.order[:count]:
            first[v] = second[v] = 0
        for at in range(2 * count - 2):  # upwards, and then downwards
            v = s.order[count - 1 - at if at < count - 1 else at - count + 2] + 0
            above, arc = parent(w, p, v), p.up[v]
            target, height = above, first[v] + use[arc]
            if at >= count - 1:
                aside = second[above] if first[above] == height else first[above]
                target, height = v, aside + use[w.c.a.twin[arc]]
            second[target] = max(second[target], min(first[target], height))
            first[target] = max(first[target], height)
        for v in s.order[:count]:
            s.use[resource, v] = first[v]
    p.counts[WORK] += 4 * count * len(w.c.limit)


@step
def _toll(w: Ways, p: Pieces, s: Labels, v: int, load: int) -> float:
    """For `load` more at `v`. Infinite if that is in another piece."""
    stamp, size, at = 2 * p.counts[SEARCH], 0, v
    while s.met_in[at] < stamp and p.up[at] != NONE:
        s.stack[size], size, at = at, size + 1, parent(w, p, at)
    if s.met_in[at] < stamp:
        s.met_in[at], s.value[at] = stamp, 0.0 if at == w.c.a.root else np.inf
        for resource in range(len(w.c.limit)):
            s.use[resource, at] = 0
    toll = np.inf if s.met_in[at] > stamp else s.value[at]
    p.counts[WORK] += 2 * size
    for i in range(size - 1, -1, -1):
        above, at = at, s.stack[i] + 0
        arc = p.up[at] + 0
        toll += carrying(w, p, arc, p.load[at] + load) - carrying(w, p, arc, p.load[at])
        s.met_in[at], s.value[at] = stamp, toll
        for resource in range(len(w.c.limit)):
            s.use[resource, at] = s.use[resource, above] + w.c.use[resource, arc]
    return toll


@step
def _own_toll(w: Ways, p: Pieces, v: int, load: int) -> float:
    """As `_toll`, for a path that has picked up more load than the piece has."""
    toll = 0.0
    while p.up[v] != NONE:
        arc = p.up[v] + 0
        toll += carrying(w, p, arc, p.load[v] + load) - carrying(w, p, arc, p.load[v])
        v = parent(w, p, v)
        p.counts[WORK] += 1
    return toll


@step
def _start(w: Ways, p: Pieces, s: Labels, count: int, limit: float) -> int:
    """Label the first `count` vertices of the piece. Returns the size of the heap."""
    size, load = 0, p.load[s.order[0]]
    for v in s.order[:count]:
        value = 0.0
        arc = p.up[v] + 0
        if arc != NONE:
            back, above = w.c.a.twin[arc] + 0, parent(w, p, v + 0)
            value = s.value[above] + building(w, p, back) + carrying(w, p, back, load - p.load[v])
            value -= building(w, p, arc) + carrying(w, p, arc, p.load[v])
            # The ports of a source differ by direction. Such a piece keeps its top.
            if not w.is_way[back] or w.c.takes[HEAD, back] + w.c.takes[HEAD, arc] != 2:
                value = np.inf
        s.met_in[v], s.value[v], s.load[v], s.down[v] = 2 * p.counts[SEARCH] + 1, value, load, NONE
        key = value + p.dials[RATE_PRICE] * load * w.floor[v]
        if key < limit:
            size = push(s.heap, size, key_of(key), v + 0)
    p.counts[WORK] += 6 * count
    return size


@step
def _search(w: Ways, p: Pieces, s: Labels, size: int, limit: float, patience: int) -> int:
    """The first arc of the best path below `limit`, or NONE. Once there is a path, the search ends
    after the work `patience`.
    """
    c, a, stamp, best = w.c, w.c.a, 2 * p.counts[SEARCH], NONE
    load, last = p.load[s.order[0]], p.counts[WORK] + patience
    while size and (best == NONE or p.counts[WORK] < last):
        key, v, size = pop(s.heap, size)
        if key > key_of(limit):
            break
        if s.down[v] != NONE and s.met_in[v] > stamp:
            continue
        s.met_in[v] = stamp + 1
        ports = c.ports[v] - (p.taken[v] if s.down[v] == NONE else c.takes[TAIL, s.down[v]])
        p.counts[WORK] += 6 + 2 * (a.first[v + 1] - a.first[v])
        for out in range(a.first[v], a.first[v + 1]):
            u, arc = a.to[out] + 0, a.twin[out] + 0
            if s.met_in[u] > stamp or not w.is_way[arc] or c.takes[HEAD, arc] > ports:
                continue
            noise = p.dials[NOISE] * (scramble(p.counts[MOVE] << 32 | a.edge[arc]) & 255)
            value = s.value[v] + building(w, p, arc) * (1 + noise) + carrying(w, p, arc, s.load[v])
            is_free = p.load[u] == NONE
            value -= worth(w, p, u) if is_free else 0.0
            carried = s.load[v] + w.drawn[u] * is_free
            ahead = p.dials[RATE_PRICE] * carried * w.floor[u]
            if value + ahead >= limit or a.edge[arc] == p.counts[SHUNNED]:
                continue
            if is_free:
                fits = s.met_in[u] < stamp or value < s.value[u]
            else:
                toll = _toll(w, p, s, u, load)
                fits = value + toll < limit and p.taken[u] + c.takes[TAIL, arc] <= c.ports[u]
                value += _own_toll(w, p, u, carried) if fits and carried > load else toll
                fits &= value < limit
            for resource in range(len(c.limit)):
                before = w.least_use[resource, u] if is_free else s.use[resource, u]
                fits = (
                    fits and before + c.use[resource, arc] + s.use[resource, v] <= c.limit[resource]
                )
            if fits and is_free:
                s.met_in[u], s.value[u], s.load[u], s.down[u] = stamp, value, carried, arc
                for resource in range(len(c.limit)):
                    s.use[resource, u] = s.use[resource, v] + c.use[resource, arc]
                size = push(s.heap, size, key_of(value + ahead), u)
            elif fits:
                best, limit = arc, value
    return best


@step
def join(w: Ways, p: Pieces, s: Labels, top: int, reach: int, limit: float, patience: int) -> bool:
    """Hang the piece from one of its `reach` highest vertices, if that costs less than `limit`."""
    a, load = w.c.a, p.load[top]
    p.counts[SEARCH] += 1
    count = list_piece(w, p, s, top, a.n + 1 if len(w.c.limit) else reach)
    _measure(w, p, s, count)
    arc = _search(w, p, s, _start(w, p, s, min(count, reach), limit), limit, patience)
    if arc == NONE:
        return False
    v = a.to[arc] + 0
    add_load(w, p, a.to[a.twin[arc]] + 0, s.load[v])
    while s.down[v] != NONE:
        put(w, p, v, arc, s.load[v])
        arc = s.down[v] + 0
        v = a.to[arc] + 0
    carried = load
    while v != NONE:
        above, old, below = parent(w, p, v), p.up[v], p.load[v]
        put(w, p, v, arc, carried)
        v, arc, carried = above, NONE if old == NONE else a.twin[old] + 0, load - below
    return True
