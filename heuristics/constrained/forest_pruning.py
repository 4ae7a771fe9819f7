"""Turns edges that join each set into a forest in which some set needs every edge."""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import Arborescence
from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids, where
from ...graph.constrained import Constrained, free_root_arcs
from ...graph.spanning import spanning_forest
from ...graph.ties import random_integers
from ...runtime.jit import kernel, step


def opening_arcs(c: Constrained) -> Ids:
    """Per set: the arc from the root."""
    opening = ids(len(arcs := free_root_arcs(c)))
    opening[c.set_of[c.a.to[arcs]]] = arcs
    return opening


def set_tokens(c: Constrained) -> Costs:
    """Per vertex: random bits, such that those of a set cancel under exclusive or.

    So a group of vertices splits some set exactly if its tokens do not cancel. They might cancel by
    chance, but the incumbent's check then rejects the forest.
    """
    members, opening = where(c.set_of != NONE), opening_arcs(c)
    token, sums = costs(c.a.n, 0), costs(len(opening), 0)
    token[members] = random_integers(len(members), 0, 1 << 61)
    np.bitwise_xor.at(sums, c.set_of[members], token[members])
    token[c.a.to[opening]] ^= sums
    return token


def pair_costs(c: Constrained) -> Costs:
    """Per pair: the cost of its edge with half of each end's weight. INF if it is no edge."""
    a, cost = c.a, costs(c.a.m)
    cost[a.edge] = np.where(
        np.maximum(a.weight, a.weight[a.twin]) < INF, (a.weight + a.weight[a.twin]) // 2, INF
    )
    return cost


@step
def _hang(a: Arborescence, kept: Flags, opening: Ids, up: Ids, order: Ids) -> int:
    """Orient each tree from a set's first terminal. Returns the vertices listed in `order`."""
    count = at = 0
    up[:] = NONE
    for first in opening:
        if up[a.to[first]] == NONE:
            order[count], up[a.to[first]], count = a.to[first], first, count + 1
        while at < count:
            v, at = order[at], at + 1
            for arc in range(a.first[v], a.first[v + 1]):
                if kept[a.edge[arc]] and up[a.to[arc]] == NONE:
                    order[count], up[a.to[arc]], count = a.to[arc], arc, count + 1
    return count


@kernel
def _prune(a: Arborescence, kept: Flags, opening: Ids, below: Costs, up: Ids, order: Ids) -> None:
    for at in range(_hang(a, kept, opening, up, order) - 1, -1, -1):
        v = order[at]
        below[a.to[a.twin[up[v]]]] ^= below[v]
        if below[v] == 0:
            kept[a.edge[up[v]]] = False
    _hang(a, kept, opening, up, order)


def pruned_forest(c: Constrained, pairs: Ids) -> Ids:
    """The arcs of a forest within `pairs`, from the root. Ports are ignored. O(m log m)."""
    a, cost, kept, up = c.a, pair_costs(c), flags(c.a.m), ids(c.a.n)
    pairs = pairs[cost[pairs] < INF]
    kept[pairs[spanning_forest(a.n, a.tail[pairs], a.head[pairs], cost[pairs])]] = True
    _prune(a, kept, opening_arcs(c), set_tokens(c), up, ids(a.n))
    return up[up != NONE]
