"""Fixing by the reduced costs of a prize ascent.

*Slack* is the most that the reduced costs of a tree can add up to, if it is to beat the best known.
A tree with the arc u -> v pays for its root, for a path from there to u, for the arc, and for a
path from v to a wanted vertex, since no branch need end elsewhere. An arc for which these exceed
the slack is excluded. A tree also pays what is left of each prize that it leaves out, so a vertex
with more left than the slack is required. O(m log n).
"""

from __future__ import annotations

import numpy as np

from ...bounds.prize_ascent import PrizeAscent
from ...graph.arrays import INF, NONE, Costs, Flags, flags, where
from ...graph.network import Network, Prices, distances
from ...runtime.jit import kernel
from .edits import Edits, delete_vertices


@kernel
def _exclude(
    net: Network, reduced: Costs, before: Costs, after: Costs, slack: int, excluded: Flags
) -> None:
    for v in range(net.n):
        for arc in range(net.first[v], net.first[v + 1]):
            excluded[arc] = before[v] + reduced[arc] + after[net.to[arc]] > slack


def excluded_arcs(net: Network, prices: Prices, ascent: PrizeAscent, floor: int) -> Flags:
    """The arcs that no tree worth more than `floor` needs, as it hangs from the ascent's roots."""
    slack, excluded = min(ascent.ceiling - floor - 1, INF // 2), flags(len(net.to))
    before = distances(net, ascent.reduced, ascent.entry.copy(), slack + 1)
    ends = np.where(prices.wanted, 0, INF)
    if ascent.anchor != NONE and np.count_nonzero(ascent.entry < INF) == 1:
        ends[ascent.entry.argmin()] = INF
    after = distances(net, ascent.reduced[net.twin], ends, slack + 1)
    _exclude(net, ascent.reduced, before, after, slack, excluded)
    return excluded


def fix_by_ascent(e: Edits, prices: Prices, ascent: PrizeAscent) -> None:
    """Delete arcs, require vertices and bar roots. The ceiling must be above the floor.

    An undirected tree can hang from any of its vertices. So while none is required, one that
    cannot be the root of a better tree is deleted.
    """
    net, excluded = e.net, excluded_arcs(e.net, prices, ascent, e.floor)
    net.weight[excluded if net.directed else excluded & excluded[net.twin]] = INF
    net.required[ascent.left >= ascent.ceiling - e.floor] = True
    hopeless = net.may_root & (ascent.as_root <= e.floor)
    if net.directed:
        net.may_root[hopeless] = False
    elif ascent.anchor == NONE:
        delete_vertices(e, where(hopeless & ~net.required))


def ceiling_without_anchor(net: Network, ascent: PrizeAscent) -> int:
    """The most that an undirected tree without the anchor can be worth, if no vertex is required.

    Put the possible roots in any order, with the anchor first. A tree can hang from the first one
    that it holds. It is then worth at most that one's `as_root`, less what is left of the prizes of
    all before it. Rising `as_root` is the best order. O(n log n).
    """
    roots = net.may_root.copy()
    roots[ascent.anchor] = False
    if not roots.any():
        return -INF
    order = where(roots)[ascent.as_root[roots].argsort(kind="stable")]
    left = ascent.left[order]
    return int((ascent.as_root[order] - (left.cumsum() - left)).max() - ascent.left[ascent.anchor])
