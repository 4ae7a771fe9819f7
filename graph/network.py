"""The form in which a prize problem is reduced, bounded and searched.

Here the task is a tree of greatest *worth*: the values of its vertices less the costs of its arcs.
That differs from the cost in `prize_graph` by a sign and a constant. Merging vertices adds up their
worth, so no reduction has an offset to keep.

Arcs come in pairs, as in `arborescence`, and an arc of cost INF is absent. No two pairs have the
same ends, and each vertex lists its pairs from cheapest to dearest. A tree points away from its
root, which is one of the vertices that `may_root`. It is an array: the root, and then its arcs.

An undirected network has equal costs both ways, except at its leaf-only vertices. These are the
ones that may not be the root, and no arc leaves them. So a tree can be turned to hang from any of
its other vertices. Trees of leaf-only vertices alone are no trees here, and are tried beforehand.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inline, kernel
from .arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids, where
from .heap import Heap, new_heap, pop, push


class Network(NamedTuple):
    n: int
    directed: bool
    value: Costs  # per vertex
    required: Flags  # per vertex
    may_root: Flags  # per vertex
    first: Ids  # per vertex, and one more: its first arc
    to: Ids  # per arc: its head
    twin: Ids  # per arc: the opposite arc
    weight: Costs  # per arc: its cost, or INF
    pairs: Ids  # one arc of each pair, from cheapest to dearest


class Prices(NamedTuple):
    """A network's values and costs, restated so that no arc cost or optional prize is negative.

    A tree that points away from a root enters each of its other vertices exactly once. So part of a
    vertex's value, its `rebate`, can be taken off every arc into it instead. The rebate is at most
    the cheapest of those arcs. A node weight is a negative rebate, which makes them dearer.

        worth = the prizes of the vertices - the costs of the arcs + the rebate of the root
    """

    cost: Costs  # per arc, or INF
    prize: Costs  # per vertex; it can be negative only at a required one
    rebate: Costs  # per vertex
    wanted: Flags  # per vertex: required, or with a prize. No branch need end anywhere else


@inline
def is_present(net: Network, arc: int) -> bool:
    """Whether `arc` or its twin is."""
    return net.weight[arc] < INF or net.weight[net.twin[arc]] < INF


@inline
def pays_for(net: Network, v: int, cost: int) -> bool:
    """Whether a tree that lacks `v` loses nothing by adding it at this cost."""
    return net.required[v] or net.value[v] >= cost


@kernel
def _price(net: Network, p: Prices) -> None:
    for v in range(net.n):
        least = INF
        for arc in range(net.first[v], net.first[v + 1]):
            least = min(least, net.weight[net.twin[arc]])
        p.rebate[v] = least if net.required[v] and least < INF else min(least, net.value[v])
        p.prize[v] = net.value[v] - p.rebate[v]
        p.wanted[v] = net.required[v] or p.prize[v] > 0
    for arc in range(len(net.to)):
        p.cost[arc] = net.weight[arc] - p.rebate[net.to[arc]] if net.weight[arc] < INF else INF


def prices_of(net: Network) -> Prices:
    prices = Prices(costs(len(net.to)), costs(net.n), costs(net.n), flags(net.n))
    _price(net, prices)
    return prices


def fixed_roots(net: Network) -> Ids:
    """The vertices from which every tree can be hung. There are none while the root is free."""
    if net.directed and np.count_nonzero(net.may_root) > 1:
        return ids(0)
    return where(net.required & net.may_root)


def tails(net: Network) -> Ids:
    return net.to[net.twin]


def worth_of(net: Network, tree: Ids) -> int:
    arcs = tree[1:]
    return int(net.value[tree[0]] + (net.value[net.to[arcs]] - net.weight[arcs]).sum())


def held_by(net: Network, tree: Ids) -> Flags:
    """Which vertices `tree` holds."""
    held = flags(net.n)
    held[tree[0]] = held[net.to[tree[1:]]] = True
    return held


@kernel
def _flood(net: Network, backwards: bool, reached: Flags, queue: Ids) -> None:
    count = at = 0
    for v in range(net.n):
        if reached[v]:
            queue[count], count = v, count + 1
    while at < count:
        v, at = queue[at], at + 1
        for arc in range(net.first[v], net.first[v + 1]):
            w = net.to[arc]
            if not reached[w] and net.weight[net.twin[arc] if backwards else arc] < INF:
                queue[count], reached[w], count = w, True, count + 1


def reached_from(net: Network, sources: Flags | int, backwards: bool = False) -> Flags:
    """The vertices that `sources` reach; or, `backwards`, that reach one of them."""
    reached = flags(net.n)
    reached[sources] = True
    _flood(net, backwards, reached, ids(net.n))
    return reached


def roots_of(net: Network) -> Flags:
    """Vertices such that every tree can be hung from one of them."""
    if len(fixed_roots(net)) or not net.required.any():
        return net.may_root
    required = where(net.required)
    if net.directed:
        return net.may_root & reached_from(net, int(required[0]), backwards=True)
    leaf, roots = required[np.diff(net.first)[required].argmin()], flags(net.n)
    roots[net.to[net.first[leaf] : net.first[leaf + 1]]] = True
    return roots


def feasible_root(net: Network, liked: Flags | None = None) -> int:
    """A root that reaches all required vertices, if possible a required or a `liked` one.

    NONE if there is none, and so no tree.
    """
    candidates = net.may_root.copy()
    rank = 1 + 2 * net.required + (0 if liked is None else liked)
    while candidates.any():
        root = int((candidates * rank).argmax())
        reached = reached_from(net, root)
        missed = net.required & ~reached
        if not missed.any():
            return root
        candidates &= reached_from(net, int(missed.argmax()), backwards=True) & ~reached
    return NONE


@kernel
def _spread(net: Network, length: Costs, distance: Costs, limit: int, heap: Heap) -> None:
    size = 0
    for v in range(net.n):
        if distance[v] < limit:
            size = push(heap, size, distance[v], v)
        else:
            distance[v] = limit
    while size:
        near, v, size = pop(heap, size)
        if near == distance[v]:
            for arc in range(net.first[v], net.first[v + 1]):
                if near + length[arc] < distance[net.to[arc]]:
                    distance[net.to[arc]] = near + length[arc]
                    size = push(heap, size, near + length[arc], net.to[arc])


def distances(net: Network, length: Costs, start: Costs, limit: int = INF) -> Costs:
    """Dijkstra's algorithm from the distances `start`, which it overwrites. None passes `limit`."""
    _spread(net, length, start, limit, new_heap(net.n + len(net.to)))
    return start
