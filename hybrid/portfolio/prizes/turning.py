"""A root for a directed network whose arcs go both ways, but for those into helper vertices.

Edge scores give such networks. With a free root their relaxations are weak, since a fractional
solution can spread the root over all vertices. But a tree that holds a vertex v can be turned to
hang from v. So, as in an undirected network, the problem splits in two: the trees with the root v,
and those without v.
"""

from __future__ import annotations

import numpy as np

from ....graph.arrays import INF, Flags
from ....graph.network import Network, roots_of, tails
from ....reductions.prizes.implications import implying
from ....reductions.prizes.remainder import Remainder


def _pivots(net: Network) -> Flags:
    return roots_of(net) & ~net.required


def is_turnable(net: Network) -> bool:
    """Whether each tree that holds one of the `_pivots` can hang from it, at the same worth.

    The path from the tree's root to a pivot leads on to a required vertex. So its vertices are
    pivots or required, and they are all pivots if no arc leads from a required vertex to one.
    It can then be reversed if the arcs between pivots cost the same both ways.
    """
    if not (net.directed and net.may_root.all() and net.required.any()):
        return False
    pivot, tail = _pivots(net), tails(net)
    into = pivot[net.to] & (net.weight < INF)
    return bool(pivot[tail[into]].all() and (net.weight == net.weight[net.twin])[into].all())


def split_at_pivot(r: Remainder, liked: Flags) -> tuple[Remainder, Remainder] | None:
    """The trees with a much used vertex, and those without, which stay turnable. None if no pivot
    is left.
    """
    net, pivot = r.net, _pivots(r.net)
    if not pivot.any():
        return None
    uses = np.bincount(tails(net), liked[net.to] & pivot[net.to], net.n) * liked
    v = np.lexsort((net.value, uses, pivot))[-1]
    is_root = np.arange(net.n) == v
    rooted = net._replace(required=net.required | is_root, may_root=is_root)
    return r.with_net(rooted), r.within(~implying(net, v))
