"""Joins a piece to the tree by the cheapest path for its load.

The search runs backwards, from the piece over free vertices. It starts at any of the piece's
vertices, at the cost of turning the arcs above that one. It ends at a vertex of the tree, at the
*toll* for carrying the load from the root to there. The least rate from the root and the distance
from the tree direct it, as in A*. Each vertex keeps one label, so the path may not be the best.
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
    down: Ids  # the arc by which the search came to it; NONE in the piece
    order: Ids  # the piece, parents first
    stack: Ids
    height: CostTable  # in the piece: the two highest uses below it, for each resource in turn
    heap: Heap
    ahead: Reals  # what a path from the tree cost a while ago, without its load
    patience: int  # the usual work of a search


def new_labels(w: Ways) -> Labels:
    n, resources, heap = len(w.drawn), len(w.limit), new_heap(len(w.to) + len(w.drawn))
    patience = 3000 + 30 * (n + len(w.to)) // int(w.wanted.sum())
    lists = costs(n), ids(n), ids(n), ids(n), costs((2 * resources, n))
    return Labels(
        costs(n, 0), np.zeros(n), costs((resources, n)), *lists, heap, np.zeros(n), patience
    )


@inline
def key_of(value: float) -> int:
    return int(max(-FAR, min(value, FAR)) * (1 << 20))


@step
def list_piece(w: Ways, p: Pieces, s: Labels, top: int, most: int) -> int:
    """Write about `most` vertices of the piece to `order`. Returns their number."""
    count, at = 1, 0
    s.order[0] = top
    while at < count < most:
        v, at = s.order[at], at + 1
        if p.kids[v]:
            p.counts[WORK] += w.first[v + 1] - w.first[v]
            for arc in range(w.first[v], w.first[v + 1]):
                if p.parent[w.to[arc]] == v:
                    s.order[count], count = w.to[arc], count + 1
    return count


@step
def _measure(w: Ways, p: Pieces, s: Labels, count: int) -> None:
    """Set the `use` of each vertex of the piece, as if the piece hung from it."""
    for resource in range(len(w.limit)):
        use, first, second = w.use[resource], s.height[2 * resource], s.height[2 * resource + 1]
        for v in s.order[:count]:
            first[v] = second[v] = 0
        for at in range(2 * count - 2):  # upwards, and then downwards
            v = s.order[count - 1 - at if at < count - 1 else at - count + 2] + 0
            above, arc = p.parent[v] + 0, p.up[v]
            target, height = above, first[v] + use[arc]
            if at >= count - 1:
                aside = second[above] if first[above] == height else first[above]
                target, height = v, aside + use[w.twin[arc]]
            second[target] = max(second[target], min(first[target], height))
            first[target] = max(first[target], height)
        for v in s.order[:count]:
            s.use[resource, v] = first[v]
    p.counts[WORK] += 4 * count * len(w.limit)


@inline
def _toll(w: Ways, p: Pieces, s: Labels, v: int, load: int) -> float:
    """For `load` more at `v`. Infinite if that is in another piece."""
    stamp, size, at = 2 * p.counts[SEARCH], 0, v
    while s.met_in[at] < stamp and p.up[at] != NONE:
        s.stack[size], size, at = at, size + 1, p.parent[at] + 0
    if s.met_in[at] < stamp:
        s.met_in[at], s.value[at] = stamp, 0.0 if at == w.root else np.inf
        for resource in range(len(w.limit)):
            s.use[resource, at] = 0
    toll = np.inf if s.met_in[at] > stamp else s.value[at]
    p.counts[WORK] += 2 * size
    for i in range(size - 1, -1, -1):
        above, at = at, s.stack[i] + 0
        arc = p.up[at] + 0
        toll += carrying(w, p, arc, p.load[at] + load) - carrying(w, p, arc, p.load[at])
        s.met_in[at], s.value[at] = stamp, toll
        for resource in range(len(w.limit)):
            s.use[resource, at] = s.use[resource, above] + w.use[resource, arc]
    return toll


@step
def _own_toll(w: Ways, p: Pieces, v: int, load: int) -> float:
    """As `_toll`, for a path that has picked up more load than the piece has."""
    toll = 0.0
    while p.up[v] != NONE:
        arc = p.up[v] + 0
        toll += carrying(w, p, arc, p.load[v] + load) - carrying(w, p, arc, p.load[v])
        v = p.parent[v] + 0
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
            back, above = w.twin[arc] + 0, p.parent[v] + 0
            value = s.value[above] + building(w, p, back) + carrying(w, p, back, load - p.load[v])
            value -= building(w, p, arc) + carrying(w, p, arc, p.load[v])
            # The ports of a source differ by direction. Such a piece keeps its top.
            if w.takes[HEAD, back] + w.takes[HEAD, arc] != 2:
                value = np.inf
        s.met_in[v], s.value[v], s.load[v], s.down[v] = 2 * p.counts[SEARCH] + 1, value, load, NONE
        key = value + p.dials[RATE_PRICE] * load * w.floor[v]
        if key < limit:
            size = push(s.heap, size, key_of(key), v + 0)
    p.counts[WORK] += 6 * count
    return size


@step
def _search(w: Ways, p: Pieces, s: Labels, size: int, limit: float, patience: int) -> int:
    """The last arc of the best path below `limit`, or NONE.

    The search gives up after `patience` units of work, but only once it has a path or a finite
    limit.
    """
    stamp, best = 2 * p.counts[SEARCH], NONE
    load, last = p.load[s.order[0]], p.counts[WORK] + patience
    while size and (limit == np.inf or p.counts[WORK] < last):
        key, v, size = pop(s.heap, size)
        if key > key_of(limit):
            break
        if s.down[v] != NONE and s.met_in[v] > stamp:
            continue
        s.met_in[v], own = stamp + 1, s.value[v]
        ports = w.ports[v] - (p.taken[v] if s.down[v] == NONE else w.takes[TAIL, s.down[v]])
        p.counts[WORK] += 12 + (w.first[v + 1] - w.first[v]) // 2
        for arc in range(w.first[v], w.first[v + 1]):
            u = w.to[arc] + 0
            if own + w.cost[arc] + s.ahead[u] >= limit and not w.wanted[u]:
                continue
            if s.met_in[u] > stamp or w.cost[arc] == np.inf or w.takes[HEAD, arc] > ports:
                continue
            p.counts[WORK] += 2
            noise = p.dials[NOISE] * (scramble(p.counts[MOVE] << 32 | u ^ v) & 255)
            value = own + building(w, p, arc) * (1 + noise) + carrying(w, p, arc, s.load[v])
            is_free, carried, ahead = p.load[u] == NONE, s.load[v], 0.0
            if is_free:
                value, carried, ahead = value - worth(w, p, u), carried + w.drawn[u], s.ahead[u]
            ahead += p.dials[RATE_PRICE] * carried * w.floor[u]
            if value + ahead >= limit or arc == p.counts[SHUNNED]:
                continue
            if is_free:
                fits = s.met_in[u] < stamp or value < s.value[u]
            else:
                toll = _toll(w, p, s, u, load)
                fits = value + toll < limit and p.taken[u] + w.takes[TAIL, arc] <= w.ports[u]
                value += _own_toll(w, p, u, carried) if fits and carried > load else toll
                fits &= value < limit
            for resource in range(len(w.limit)):
                before = w.least_use[resource, u] if is_free else s.use[resource, u]
                fits &= before + w.use[resource, arc] + s.use[resource, v] <= w.limit[resource]
            if fits and is_free:
                s.met_in[u], s.value[u], s.load[u], s.down[u] = stamp, value, carried, arc
                for resource in range(len(w.limit)):
                    s.use[resource, u] = s.use[resource, v] + w.use[resource, arc]
                size = push(s.heap, size, key_of(value + ahead), u)
                p.counts[WORK] += 3
            elif fits:
                best, limit = arc, value
    return best


@step
def join(w: Ways, p: Pieces, s: Labels, top: int, reach: int, limit: float, patience: int) -> bool:
    """Hang the piece from one of its `reach` highest vertices, if that costs less than `limit`."""
    load = p.load[top]
    p.counts[SEARCH] += 1
    count = list_piece(w, p, s, top, len(p.up) + 1 if len(w.limit) else reach)
    if len(w.limit):
        _measure(w, p, s, count)
    arc = _search(w, p, s, _start(w, p, s, min(count, reach), limit), limit, patience)
    if arc == NONE:
        return False
    v = w.to[w.twin[arc]] + 0
    add_load(w, p, w.to[arc] + 0, s.load[v])
    while s.down[v] != NONE:
        put(w, p, v, arc, s.load[v])
        arc = s.down[v] + 0
        v = w.to[w.twin[arc]] + 0
    carried = load
    while v != NONE:
        above, old, below = p.parent[v] + 0, p.up[v], p.load[v]
        put(w, p, v, arc, carried)
        v, arc, carried = above, NONE if old == NONE else w.twin[old] + 0, load - below
    return True
