"""Disjoint sets, connected components and minimum spanning forests."""

from __future__ import annotations

import numpy as np

from ..runtime.jit import inline, kernel
from .arrays import Costs, Ids, ascending, ids
from .instance import Instance


def singletons(n: int) -> Ids:
    """Disjoint sets of one element each, as an array of parents."""
    return np.arange(n, dtype=np.int32)


@inline
def find(parent: Ids, v: int) -> int:
    """The representative of the set of `v`, with path halving."""
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@kernel
def _join_in_order(tail: Ids, head: Ids, order: Ids, parent: Ids, chosen: Ids) -> int:
    """Kruskal's loop. Afterwards `parent` maps each vertex to the least one in its component."""
    count = 0
    for e in order:
        a, b = find(parent, tail[e]), find(parent, head[e])
        if a != b:
            parent[max(a, b)] = min(a, b)
            chosen[count] = e
            count += 1
    for v in range(len(parent)):
        parent[v] = parent[parent[v]]
    return count


def spanning_forest(n: int, tail: Ids, head: Ids, cost: Costs | None = None) -> Ids:
    """The edges of a minimum spanning forest, cheapest first; ties go to the lower edge id.

    Loops and parallel edges are allowed. Without `cost`, all edges count the same.
    """
    order = singletons(len(tail)) if cost is None else ascending(cost)
    chosen = ids(n)
    return chosen[: _join_in_order(tail, head, order, singletons(n), chosen)]


def components(n: int, tail: Ids, head: Ids) -> Ids:
    """For each vertex, the least vertex of its connected component."""
    parent = singletons(n)
    _join_in_order(tail, head, singletons(len(tail)), parent, ids(n))
    return parent


def require_connected(g: Instance) -> None:
    """The engines' precondition. Their kernels check no bounds, so each entry must check this."""
    if g.k == 0 or components(g.n, g.tail, g.head).any():
        raise AssertionError("an engine was given a graph in several pieces, or without terminals")


@kernel
def _strip_leaves(g: Instance, forest: Ids, degree: Ids, link: Ids, kept: Ids) -> int:
    """`link[v]` is the exclusive or of the edges at `v`, and so a leaf's only edge."""
    for e in forest:
        for v in (g.tail[e], g.head[e]):
            degree[v] += 1
            link[v] ^= e
    for e in forest:
        for end in (g.tail[e], g.head[e]):
            v = end
            while degree[v] == 1 and not g.is_terminal[v]:
                last = link[v]
                degree[v] = 0
                v = g.tail[last] ^ g.head[last] ^ v
                degree[v] -= 1
                link[v] ^= last
    count = 0
    for e in forest:
        if degree[g.tail[e]] and degree[g.head[e]]:
            kept[count] = e
            count += 1
    return count


def tidy_tree(g: Instance, edges: Ids) -> Ids:
    """A minimum spanning forest of `edges`, without the branches that lead to no terminal.

    `edges` may hold repeats and cycles. If it joins all terminals, the result is a Steiner tree.
    Its edges come cheapest first.
    """
    forest = edges[spanning_forest(g.n, g.tail[edges], g.head[edges], g.cost[edges])]
    kept = ids(len(forest))
    return kept[: _strip_leaves(g, forest, ids(g.n, 0), ids(g.n, 0), kept)]


def joins_terminals(g: Instance, edges: Ids) -> bool:
    """Whether `edges` connect all terminals."""
    part = components(g.n, g.tail[edges], g.head[edges])[g.terminals]
    return bool((part == part[:1]).all())
