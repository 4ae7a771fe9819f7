"""Grows a tree by value for money: it joins the vertex that gains most for the length of its path.

One Dijkstra search serves throughout. Vertices that join the tree enter it again at distance zero,
and it pauses once no farther vertex could have a better ratio of gain to distance than the best one
found.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, CostTable, Flags, Ids, Reals, costs, ids
from ...graph.budget import Budget, spend
from ...graph.constrained import HEAD, TAIL, Constrained
from ...graph.heap import Heap, new_heap, pop, push
from ...runtime.jit import inline, kernel, step


class Shape(NamedTuple):
    """A tree that keeps the limits on ports and depths, whatever its money."""

    up: Ids  # per vertex: the arc into it, or NONE
    order: Ids  # its vertices but the root, in preorder
    end: Ids  # per place in the order: the first after its subtree
    load: Ids  # per vertex: the ports taken
    depth: CostTable  # per vertex and resource


class _Search(NamedTuple):
    weight: Costs  # per arc: positive, or INF
    gain: Reals  # per vertex
    distance: Costs  # from the tree; zero within it
    via: Ids  # the last arc of that path
    money: Costs  # of that path
    frontier: Heap
    offers: Heap  # by `_rank`


@inline
def _may_follow(c: Constrained, t: Shape, v: int, taken: int, arc: int) -> bool:
    """Whether `arc` can leave `v`, of whose ports so many are `taken`."""
    fits = taken + c.takes[TAIL, arc] <= c.ports[v] and c.takes[HEAD, arc] <= c.ports[c.a.to[arc]]
    for resource in range(len(c.limit)):
        fits &= t.depth[v, resource] + c.use[resource, arc] <= c.limit[resource]
    return fits


@inline
def _deepen(c: Constrained, t: Shape, v: int, arc: int) -> None:
    for resource in range(len(c.limit)):
        t.depth[c.a.to[arc], resource] = t.depth[v, resource] + c.use[resource, arc]


@kernel
def _walk(c: Constrained, given: Ids, t: Shape, cursor: Ids, place: Ids) -> int:
    a, v, count = c.a, c.a.root + 0, 0
    cursor[v] = a.first[v]
    while v != a.root or cursor[v] < a.first[v + 1]:
        arc = cursor[v]
        if arc == a.first[v + 1]:
            t.end[place[v]], v = count, a.to[a.twin[t.up[v]]] + 0
            continue
        cursor[v], w = arc + 1, a.to[arc] + 0
        if given[w] == arc and _may_follow(c, t, v, t.load[v], arc):
            _deepen(c, t, v, arc)
            t.load[v] += c.takes[TAIL, arc]
            t.up[w], t.load[w], cursor[w] = arc, c.takes[HEAD, arc], a.first[w]
            t.order[count], place[w], count, v = w, count, count + 1, w
    return count


def shape_of(c: Constrained, arcs: Ids) -> Shape:
    """What the root reaches within the limits over `arcs`, of which no two have the same head."""
    n = c.a.n
    given = ids(n, NONE)
    given[c.a.to[arcs]] = arcs
    t = Shape(ids(n, NONE), ids(n), ids(n), ids(n, 0), costs((n, len(c.limit)), 0))
    count = _walk(c, given, t, ids(n), ids(n))
    return t._replace(order=t.order[:count], end=t.end[:count])


@inline
def _rank(distance: int, gain: float) -> int:
    return int(math.log((distance + 0.5) / gain) * (1 << 40))


@step
def _without_stale(s: _Search, heap: Heap, size: int, by_rank: bool) -> int:
    """Rebuilding a heap in place never overtakes the reader."""
    kept = 0
    for at in range(size):
        key, v = heap.key[at], heap.item[at]
        if key == (_rank(s.distance[v], s.gain[v]) if by_rank else s.distance[v]):
            kept = push(heap, kept, key, v)
    return kept


@step
def _fits(c: Constrained, t: Shape, s: _Search, end: int, room: int, path: Ids) -> int:
    """Write the arcs from `end` back to the tree. Returns their number, or 0 if they break a limit,
    which they may since the tree has grown after the search passed.
    """
    a, count, v, money = c.a, 0, end, 0
    while s.distance[v]:
        path[count], count, money = s.via[v], count + 1, money + c.money[s.via[v]]
        v = a.to[a.twin[s.via[v]]] + 0
    taken = t.load[v]
    for at in range(count - 1, -1, -1):
        if not _may_follow(c, t, v, taken, path[at]):
            return 0
        _deepen(c, t, v, path[at])
        v, taken = a.to[path[at]] + 0, c.takes[HEAD, path[at]]
    return count if money <= room else 0


@kernel
def _grow(
    c: Constrained, t: Shape, s: _Search, length: int, room: int, path: Ids, meter: Costs
) -> None:
    a, size, offers, most, missing = c.a, 0, 0, 0.0, 0
    for v in range(a.n):
        if v == a.root or t.up[v] != NONE:
            s.distance[v], s.money[v], size = 0, 0, push(s.frontier, size, 0, v)
        elif s.gain[v] > 0:
            most, missing = max(most, s.gain[v]), missing + 1
    while missing and length > 0 and (size or offers):
        if size and (offers == 0 or _rank(s.frontier.key[0], most) < s.offers.key[0]):
            if size + a.n >= len(s.frontier.key):
                size = _without_stale(s, s.frontier, size, False)
            distance, v, size = pop(s.frontier, size)
            if distance > s.distance[v]:
                continue
            if distance and s.gain[v] > 0:
                if offers + 2 >= len(s.offers.key):
                    offers = _without_stale(s, s.offers, offers, True)
                if offers + 2 < len(s.offers.key):
                    offers = push(s.offers, offers, _rank(distance, s.gain[v]), v)
            taken = c.takes[HEAD, s.via[v]] if distance else t.load[v]
            for arc in range(a.first[v], a.first[v + 1]):
                w, further = a.to[arc], distance + s.weight[arc]
                if further < s.distance[w] and s.money[v] + c.money[arc] <= room:
                    if _may_follow(c, t, v, taken, arc):
                        _deepen(c, t, v, arc)
                        s.distance[w], s.via[w] = further, arc
                        s.money[w] = s.money[v] + c.money[arc]
                        size = push(s.frontier, size, further, w)
            if spend(meter, 10 + 2 * (a.first[v + 1] - a.first[v])):
                return
            continue
        rank, v, offers = pop(s.offers, offers)
        if s.distance[v] == 0 or rank != _rank(s.distance[v], s.gain[v]):
            continue
        if size + a.n >= len(s.frontier.key):
            size = _without_stale(s, s.frontier, size, False)
        for at in range(_fits(c, t, s, v, room, path)):
            arc = path[at]
            w = a.to[arc]
            t.up[w], s.distance[w], s.money[w] = arc, 0, 0
            t.load[w] += c.takes[HEAD, arc]
            t.load[a.to[a.twin[arc]]] += c.takes[TAIL, arc]
            length, room = length - s.weight[arc], room - c.money[arc]
            size, missing = push(s.frontier, size, 0, w), missing - (s.gain[w] > 0)


def grown(
    c: Constrained, arcs: Ids, weight: Costs, gain: Reals | Costs | Flags, budget: Budget,
    length: int = INF, room: int = INF,
) -> Ids:  # fmt: skip
    """The tree `arcs` with paths to vertices that have a `gain`, until these add up to `length`.

    A path whose money would take their sum beyond `room` is passed over.
    """
    n, t = c.a.n, shape_of(c, arcs)
    heaps = new_heap(3 * n), new_heap(2 * n + 2)
    search = _Search(weight, gain.astype(float), costs(n, INF), ids(n), costs(n), *heaps)
    _grow(c, t, search, length, room, ids(n), budget.meter)
    budget.charge(5000 + 2 * n)
    return t.up[t.up != NONE]
