"""Finds the cheapest way to join a loose part to the tree, and takes it.

The part's load pays the rates of the new path, and those of the tree's own path to where it starts.
The part may be entered at any of its vertices, which turns the arcs from there to its top. The path
may run through other loose parts, from their tops down, and takes them along.

The search runs backwards from the part. With detours for rates, it is drawn towards the root.
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids
from ...graph.heap import Heap, new_heap, pop, push
from ...runtime.jit import inline, step
from .forest import WORK, Forest, hang, is_held, trim

MOST_ENTRIES = 200  # of a part's vertices are tried, from its top down


class Search(NamedTuple):
    """Scratch space. An entry holds for the search whose number is in `reached`, or `placed`."""

    weight: Costs  # per arc: what the search takes it to weigh
    barred: Flags  # per arc
    number: Costs
    reached: Costs
    distance: Costs
    onward: Ids  # the next arc towards the part; NONE within it
    placed: Costs
    top: Ids
    depth: Costs  # the rates from that top
    room: Costs  # the least capacity left on the way
    stack: Ids
    heap: Heap


def new_search(t: Forest) -> Search:
    a = t.f.a
    labels = costs(a.n, 0), costs(a.n), ids(a.n), costs(a.n, 0), ids(a.n), costs(a.n), costs(a.n)
    heap = new_heap(2 * a.m + a.n)
    return Search(a.weight, flags(2 * a.m), costs(1, 0), *labels, ids(a.n), heap)


@inline
def _capacity(t: Forest, arc: int) -> int:
    return t.capacity[arc] if len(t.capacity) else INF


@step
def _place(t: Forest, s: Search, v: int) -> None:
    size = 0
    while s.placed[v] != s.number[0] and t.up[v] != NONE:
        s.stack[size], v, size = v, t.parent[v] + 0, size + 1
    if s.placed[v] != s.number[0]:
        s.placed[v], s.top[v], s.depth[v], s.room[v] = s.number[0], v, 0, INF
    for at in range(size - 1, -1, -1):
        u, v = v, s.stack[at] + 0
        s.placed[v], s.top[v], s.depth[v] = s.number[0], s.top[u], s.depth[u] + t.f.rate[t.up[v]]
        s.room[v] = min(s.room[u], _capacity(t, t.up[v]) - t.load[v])
    t.state[WORK] += size


@step
def _entries(t: Forest, s: Search, top: int, limit: int) -> int:
    """Fill the heap with the part's vertices, by what it costs to make each the top."""
    a, at, count, size = t.f.a, 0, 1, 0
    s.stack[0], s.distance[top] = top, 0
    while at < count:
        v, at = s.stack[at] + 0, at + 1
        s.reached[v], s.onward[v] = s.number[0], NONE
        size = push(s.heap, size, s.distance[v], v)
        for arc in range(a.first[v], a.first[v + 1] if t.children[v] else 0):
            w, back = a.to[arc], a.twin[arc]
            if t.up[w] == arc and a.weight[back] < INF and count < MOST_ENTRIES:
                rest = t.load[top] - t.load[w]
                change = a.weight[back] + rest * t.f.rate[back] - t.load[w] * t.f.rate[arc]
                s.distance[w] = s.distance[v] + change - a.weight[arc]
                if s.distance[w] < limit and rest <= _capacity(t, back):
                    s.stack[count], count = w, count + 1
    t.state[WORK] += 8 * count
    return size


@inline
def _collecting(t: Forest, v: int) -> int:
    """What the sink of `v` will cost more once `v` is held, leaving out the way to `v`."""
    own = t.f.collects[v]
    if own == NONE:
        return 0
    now, demand = t.up[t.f.a.to[own]], t.f.demand[t.f.a.to[own]]
    if now == NONE:
        return 0
    return t.f.a.weight[own] - t.f.a.weight[now] + demand * (t.f.rate[own] - t.f.rate[now])


@step
def _cheapest_start(t: Forest, s: Search, top: int, load: int, limit: int) -> int:
    """The first arc of the cheapest path, or NONE if it costs `limit` or more."""
    a, start, work = t.f.a, NONE, 0
    s.number[0] += 1
    size = _entries(t, s, top, limit)
    while size and s.heap.key[0] < limit:
        distance, v, size = pop(s.heap, size)
        if distance > s.distance[v]:
            continue
        first, end = a.first[v] + 0, a.first[v + 1] + 0
        is_within = s.onward[v] != NONE and t.up[v] != NONE
        if is_within:
            first, end = a.twin[t.up[v]] + 0, a.twin[t.up[v]] + 1
        work, toll = work + 8 + end - first, _collecting(t, v)
        for out in range(first, end):
            arc, u = a.twin[out], a.to[out] + 0
            if a.weight[arc] == INF or s.barred[arc] or _capacity(t, arc) < t.load[top]:
                continue
            cost = distance + load * t.f.rate[arc]
            cost += 0 if is_within else max(s.weight[arc] + toll, 0)
            if cost >= limit or (s.reached[u] == s.number[0] and cost >= s.distance[u]):
                continue
            if t.up[u] != NONE or u == a.root or u == top:
                _place(t, s, u)
                if s.top[u] == a.root:
                    if cost + load * s.depth[u] < limit and s.room[u] >= t.load[top]:
                        limit, start = cost + load * s.depth[u], arc + 0
                if s.top[u] == a.root or s.top[u] == top:
                    continue
            s.reached[u], s.distance[u], s.onward[u] = s.number[0], cost, arc
            size = push(s.heap, size, cost, u)
    t.state[WORK] += work
    return start


@step
def _turn(t: Forest, s: Search, v: int) -> None:
    """Make `v` the top of its part."""
    size = 0
    while t.up[v] != NONE:
        s.stack[size], v, size = v, t.parent[v] + 0, size + 1
    for at in range(size - 1, -1, -1):
        arc, u = t.up[s.stack[at]], t.parent[s.stack[at]]
        hang(t, s.stack[at], NONE)
        hang(t, u, t.f.a.twin[arc])


@step
def join(t: Forest, s: Search, top: int, load: int, limit: int) -> bool:
    """Join the part under `top` as if it drew `load`, if that costs less than `limit`.

    It logs at most four changes for each vertex.
    """
    a = t.f.a
    for out in range(a.first[top], a.first[top + 1]):
        if t.f.collects[a.to[out]] == a.twin[out] and is_held(t, a.to[out]):
            hang(t, top, a.twin[out])
            return True
    start = _cheapest_start(t, s, top, load, limit)
    if start == NONE:
        return False
    entry = a.to[start] + 0
    while s.onward[entry] != NONE:
        entry = a.to[s.onward[entry]] + 0
    _turn(t, s, entry)
    size = 0
    while start != NONE:
        s.stack[size], start, size = start, s.onward[a.to[start]] + 0, size + 1
    for at in range(size - 1, -1, -1):
        v = a.to[s.stack[at]]
        if t.f.collects[v] != NONE:
            hang(t, a.to[t.f.collects[v]], t.f.collects[v])
        hang(t, v, s.stack[at])
    trim(t, top)
    return True
