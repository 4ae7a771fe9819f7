"""One array type for trees with prizes, scores, node weights, leaves and directed arcs.

The task is a cheapest tree that holds every required vertex. A tree pays for its links, for the
positive value (a prize) of each vertex that it leaves out, and for the negative value (a weight)
of each vertex that it uses. So no tree costs less than zero. One vertex alone is a tree; no vertex
is not.

Links are edges, or arcs from tail to head if the graph is directed. They may cost zero, and may
be loops or parallel. The graph need not be connected. A directed tree points away from its root,
which is any vertex unless one is given. In an undirected graph a given root is just required.

The tree may not pass through a leaf-only vertex: at most one of its edges touches it, and none of
its arcs leaves it.

A tree is one array: its root, and then its links. See `tree_of`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.jit import kernel
from .arrays import MAX_TOTAL_COST, NONE, Costs, Flags, Ids, flags, ids
from .incumbent import tidied

MAX_MAGNITUDE = MAX_TOTAL_COST >> 2


class PrizeGraph(NamedTuple):
    """A problem with `n` vertices, at least one, and `m` links."""

    n: int
    m: int
    directed: bool
    root: int  # or NONE
    tail: Ids  # per link
    head: Ids  # per link
    cost: Costs  # per link: zero or more
    value: Costs  # per vertex: its prize, or minus its weight
    required: Flags  # per vertex; a given root is required
    leaf: Flags  # per vertex: whether it is leaf-only


def prize_graph(
    n: int,
    tail: ArrayLike,
    head: ArrayLike,
    cost: ArrayLike,
    value: ArrayLike,
    *,
    required: ArrayLike = (),
    leaves: ArrayLike = (),
    root: int = NONE,
    directed: bool = False,
) -> PrizeGraph:
    """The problem on the vertices `0 .. n - 1`. `required` and `leaves` list vertices.

    Its `magnitude` must be at most MAX_MAGNITUDE.
    """
    is_required, is_leaf = flags(n), flags(n)
    is_required[np.asarray(required, np.int32)] = True
    is_leaf[np.asarray(leaves, np.int32)] = True
    if root != NONE:
        is_required[root] = True
    tail, head = np.ascontiguousarray(tail, np.int32), np.ascontiguousarray(head, np.int32)
    cost, value = np.ascontiguousarray(cost, np.int64), np.ascontiguousarray(value, np.int64)
    return PrizeGraph(
        int(n), len(cost), bool(directed), int(root), tail, head, cost, value, is_required, is_leaf
    )


def magnitude(n: int, tail: ArrayLike, head: ArrayLike, cost: ArrayLike, value: ArrayLike) -> float:
    """The sum that must fit, in any unit. A weight moves onto each arc that enters its vertex."""
    ends = np.concatenate([np.asarray(tail, np.int32), np.asarray(head, np.int32)])
    value = np.asarray(value, np.float64)
    weights = np.maximum(-value, 0) @ np.bincount(ends, minlength=n)
    return float(np.asarray(cost, np.float64).sum() + np.abs(value).sum() + weights)


def tree_of(root: int, links: ArrayLike = ()) -> Ids:
    """The tree with these links. Any vertex of an undirected tree may be named as its root."""
    return np.append(root, links).astype(np.int32)


def vertices_of(g: PrizeGraph, tree: Ids) -> Flags:
    """Which vertices `tree` holds."""
    held = flags(g.n)
    held[tree[0]] = held[g.tail[tree[1:]]] = held[g.head[tree[1:]]] = True
    return held


@kernel
def _checked_cost(g: PrizeGraph, tree: Ids, degree: Ids, link: Ids) -> int:
    """The cost of `tree`, or NONE if it is no valid tree. Both other arrays start at zero.

    `link[v]` is the exclusive or of the links at `v`. Plucking leaves must leave only the root.
    """
    root, total = tree[0], 0
    for e in tree[1:]:
        total += g.cost[e]
        if g.directed and g.leaf[g.tail[e]]:
            return NONE
        for v in (g.tail[e], g.head[e]):
            degree[v] += 1
            link[v] ^= e
    for v in range(g.n):
        held = degree[v] > 0 or v == root
        if (g.required[v] and not held) or (g.leaf[v] and degree[v] > 1):
            return NONE
        total += max(-g.value[v] if held else g.value[v], 0)
    plucked = 0
    for start in range(g.n):
        v = start
        while degree[v] == 1 and v != root:
            e = link[v]
            if g.directed and g.head[e] != v:
                return NONE
            degree[v], v = 0, g.tail[e] + g.head[e] - v
            degree[v] -= 1
            link[v] ^= e
            plucked += 1
    if plucked != len(tree) - 1 or (g.directed and g.root != NONE and g.root != root):
        return NONE
    return total


def cost_of(g: PrizeGraph, tree: Ids) -> int | None:
    """The cost of `tree`; None if it is not a tree, or breaks a rule of `g`."""
    cost = _checked_cost(g, tree, ids(g.n, 0), ids(g.n, 0))
    return None if cost == NONE else cost


@tidied.register(PrizeGraph)
def _as_it_is(g: PrizeGraph, tree: Ids) -> tuple[Ids, int] | None:
    cost = cost_of(g, tree)
    return None if cost is None else (tree, cost)
