"""The best prize-collecting forest of at most so many trees within a forest, as a knapsack.

A forest pays for its edges, and pays the prize of each vertex that it leaves out. Each vertex has a
table with the least that its subtree pays, for each number of finished trees in it and for each
*side* of the vertex: left OUT, or IN a tree that is not yet counted because it may grow upwards.
The children's tables are merged into it one by one, which takes O(n x trees) time in all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arrays import Flags, Ids, Reals, flags, ids, where
from ..graph.instance import build
from ..graph.rooted import Rooted, root_tree
from ..graph.spanning import components
from ..runtime.jit import inline, kernel

OUT, IN = range(2)
BYTES_PER_ENTRY = 24  # of vertices x trees


class _Tables(NamedTuple):
    """The first two have an entry for each vertex, side and number of trees."""

    width: int
    paid: Reals
    given: Ids  # the trees in a vertex's subtree, if its parent has that side and number
    size: Ids  # per vertex: the most trees that its table knows
    link: Reals  # per vertex: the cost of the edge to its parent


@inline
def _at(t: _Tables, v: int, side: int, trees: int) -> int:
    return (2 * v + side) * t.width + trees


@inline
def _best(t: _Tables, v: int, above: int, trees: int) -> tuple[float, int, int]:
    """The best choice for the subtree of `v`, if its parent is on the side `above`.

    Returns what the subtree pays, the side of `v`, and whether `v` is the top of a tree.
    """
    paid, side, starts = t.paid[_at(t, v, OUT, trees)], OUT, 0
    if trees and t.paid[_at(t, v, IN, trees - 1)] < paid:
        paid, side, starts = t.paid[_at(t, v, IN, trees - 1)], IN, 1
    if above == IN and t.paid[_at(t, v, IN, trees)] + t.link[v] < paid:
        paid, side, starts = t.paid[_at(t, v, IN, trees)] + t.link[v], IN, 0
    return paid, side, starts


@kernel
def _choose(tree: Rooted, t: _Tables, held: Flags, hangs: Flags) -> None:
    for v in tree.order[:0:-1]:
        u = tree.parent[v]
        most = min(t.size[u] + t.size[v], t.width - 1)
        for side in range(2):
            for trees in range(most, -1, -1):
                least = np.inf
                for own in range(max(0, trees - t.size[u]), min(trees, t.size[v]) + 1):
                    paid = t.paid[_at(t, u, side, trees - own)] + _best(t, v, side, own)[0]
                    if paid <= least:
                        least, t.given[_at(t, v, side, trees)] = paid, own
                t.paid[_at(t, u, side, trees)] = least
        t.size[u] = most
    # From here on, `size` has the trees that a vertex's remaining children share.
    for v in tree.order[1:]:
        u = tree.parent[v]
        own = t.given[_at(t, v, int(held[u]), t.size[u])]
        _, side, starts = _best(t, v, int(held[u]), own)
        t.size[u], t.size[v] = t.size[u] - own, own - starts
        held[v], hangs[v] = side == IN, side == IN and not starts


def best_subforest(
    tail: Ids, head: Ids, cost: Reals, prize: Reals, count: int
) -> tuple[Flags, Ids]:
    """The vertices and the edges of the best forest of at most `count` trees.

    The given edges must have no cycle, and `count` must be positive.
    """
    n = len(prize)
    tops = np.unique(components(n, tail, head), return_index=True)[1]
    ends = np.append(tail, tops), np.append(head, ids(len(tops), n))
    g = build(n + 1, *ends, np.zeros(n), ())
    tree = root_tree(g, ~flags(n), n)
    paid = np.zeros((n + 1, 2, count + 1))
    paid[:n, OUT] = prize[:, None]
    link = np.append(cost, np.zeros(len(tops)))[tree.up]
    held, hangs = flags(n + 1), flags(n + 1)
    _choose(
        tree, _Tables(count + 1, paid.ravel(), ids(paid.size), ids(n + 1, 1), link), held, hangs
    )
    return held[:n], np.sort(tree.up[where(hangs)])
