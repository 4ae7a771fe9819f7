"""The state and the moves of a local search that treats the tree as a connected set cover.

It seeks a connected set of non-terminals such that each terminal has a neighbour in it. Both
conditions may be broken, at a penalty. A terminal without such a neighbour is *bare*, and costs its
weight. Each component beyond the first costs the weight of a *split*. A move adds or drops a
vertex. It is rated by the change in these penalties, and by how much dearer than usual its edges
are.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..graph.arrays import INF, NONE, Costs, Ids
from ..graph.heap import Heap, pop, push
from ..graph.instance import Instance
from ..graph.spanning import find
from ..runtime.jit import inline, step

_unsigned: Any = np.uint64  # as an index, it spares numba's test for negative ones

# Fields of `Cover.state`. SMALLEST and SMALLEST_END bound the least component in `order`.
MEMBERS, BARE, PARTS, SMALLEST, SMALLEST_END, SPLIT, STAMP, WORK, FIELDS = range(9)


class Cover(NamedTuple):
    """The arrays are per vertex unless noted."""

    relays: bool  # whether terminals join their neighbours, or are leaves
    fixed: int  # the first members are terminals next to terminals, and never leave
    members: Ids  # a list
    bare: Ids  # a list
    cover: Ids  # a terminal's neighbours in the set; 2 or more at all others
    link: Ids  # 2 or more if paths may pass it, 1 at a relay that is a leaf, 0 outside the set
    excess: Costs  # per arc: its cost beyond the mean of its kind
    weight: Costs
    part: Ids  # its component, if `link` is positive
    loss: Costs  # of a member: what dropping it would cost
    order: Ids  # a list of what paths may pass, by component
    number: Ids  # in the depth-first search; NONE between searches
    low: Ids
    arc: Ids
    stack: Ids
    met: Costs  # per component: the stamp of the last vertex that was seen to touch it
    state: Costs


@inline
def _enlist(items: Ids, state: Costs, count: int, item: int) -> None:
    items[state[count]] = item
    state[count] += 1


@inline
def _strike(items: Ids, state: Costs, count: int, item: int) -> None:
    state[count] -= 1
    at = 0
    while items[at] != item:
        at += 1
    items[at] = items[state[count]]


@step
def flip(g: Instance, c: Cover, v: int, change: int) -> None:
    """Add the non-terminal `v` if `change` is 1, and drop it if -1."""
    c.link[v] += 2 * change
    if change > 0:
        _enlist(c.members, c.state, MEMBERS, v)
    else:
        _strike(c.members, c.state, MEMBERS, v)
    for t in g.to[g.first[v] : g.first[v + 1]]:
        if g.is_terminal[t]:
            if c.cover[t] == 0:
                _strike(c.bare, c.state, BARE, t)
            c.cover[t] += change
            c.link[t] += change * c.relays
            if c.cover[t] == 0:
                _enlist(c.bare, c.state, BARE, t)


@inline
def _descend(g: Instance, c: Cover, v: int, part: int) -> int:
    """Go on through the arcs of `v`. Returns its next child, or NONE."""
    low, loss, child = c.low[v], c.loss[v], NONE
    arc, end = _unsigned(c.arc[v]), _unsigned(g.first[v + 1])
    while arc < end:
        w = _unsigned(g.to[arc])
        loss += (c.weight[w] - c.excess[arc]) * (c.cover[w] == 1)
        arc += _unsigned(1)
        c.part[w] = part
        if c.link[w] > 1:
            if c.number[w] == NONE:
                child = int(w)
                break
            low = min(low, c.number[w])
    c.low[v], c.loss[v], c.arc[v] = low, loss, arc
    return child


@step
def rate_members(g: Instance, c: Cover) -> None:
    """Find the components, and by Hopcroft and Tarjan's search for cut vertices, each `loss`."""
    split, parts, visited, fewest = c.state[SPLIT], 0, 0, INF
    for start in c.members[: c.state[MEMBERS]]:
        if c.number[start] != NONE:
            continue
        begin, depth, child = visited, -1, start + 0
        c.part[start], c.loss[start] = parts, -split
        while child != NONE or depth >= 0:
            if child != NONE:
                depth += 1
                c.stack[depth], c.order[visited], c.arc[child] = child, child, g.first[child]
                c.number[child] = c.low[child] = visited
                visited += 1
            v = c.stack[depth] + 0
            child = _descend(g, c, v, parts)
            if child != NONE:
                c.loss[child] = -c.excess[c.arc[v] - 1]
                continue
            depth -= 1
            c.state[WORK] += g.first[v + 1] - g.first[v] + 6
            if depth >= 0:
                up = c.stack[depth]
                c.low[up] = min(c.low[up], c.low[v])
                if c.low[v] >= c.number[up]:
                    c.loss[up] += split - c.excess[c.arc[up] - 1]
        if visited - begin < fewest:
            fewest, c.state[SMALLEST], c.state[SMALLEST_END] = visited - begin, begin, visited
        parts += 1
    for seen in c.order[:visited]:
        c.number[seen] = NONE
    c.state[PARTS] = parts


@step
def gain(g: Instance, c: Cover, v: int) -> int:
    """What adding `v` would save. The members must have been rated since the last move."""
    c.state[STAMP] += 1
    stamp, split = c.state[STAMP], c.state[SPLIT]
    total = -split
    for arc in range(_unsigned(g.first[v]), _unsigned(g.first[v + 1])):
        w = _unsigned(g.to[arc])
        total += (c.weight[w] - c.excess[arc]) * (c.cover[w] == 0)
        if c.link[w] and c.met[c.part[w]] != stamp:
            c.met[c.part[w]] = stamp
            total += split - c.excess[arc]
    c.state[WORK] += g.first[v + 1] - g.first[v] + 4
    return total


@step
def spanning_cost(g: Instance, c: Cover, heap: Heap) -> int:
    """The cost of the best tree on a set without flaws, in which only relays join their neighbours.

    Leaves take their cheapest edges, so Kruskal's algorithm meets only the few others.
    """
    sets, cheapest, size, total = c.stack, c.arc, 0, 0
    for t in g.terminals:
        sets[t], cheapest[t] = t, NONE
    for u in c.members[: c.state[MEMBERS]]:
        sets[u] = u
        for arc in range(g.first[u], g.first[u + 1]):
            v, cost = g.to[arc], g.weight[arc]
            if c.link[v] > 1:
                if g.is_terminal[v] or v < u:
                    size = push(heap, size, cost, g.edge[arc])
            elif g.is_terminal[v] and (cheapest[v] == NONE or cost < g.weight[cheapest[v]]):
                total += cost - (0 if cheapest[v] == NONE else g.weight[cheapest[v]])
                cheapest[v] = arc
        c.state[WORK] += g.first[u + 1] - g.first[u] + 6
    c.state[WORK] += g.k // 2 + 10 * size
    while size:
        cost, e, size = pop(heap, size)
        a, b = find(sets, g.tail[e]), find(sets, g.head[e])
        sets[a] = b
        total += cost * (a != b)
    return total
