"""The layered graph (Gouveia, Simonetti and Uchoa): a limit on depth as a plain directed problem.

A vertex has a copy for each depth that it can have in a tree, and an arc leads from each copy of
its tail to the copy of its head that is deeper by the arc's use. Any copy of a terminal reaches it
for nothing. So a tree within the limit is a tree here, at the same cost. A tree here may
hold several copies of a vertex; keeping the arc into the shallowest makes it no dearer or deeper.

This serves for hops, and for distances whose weights are small multiples of one unit.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, Ids, ascending, costs, where
from ...graph.constrained import Constrained, least_use
from ...graph.prize_graph import MAX_MAGNITUDE, prize_graph
from ...graph.reformulation import Reformulation


def layered(c: Constrained, most_copies: float) -> Reformulation | None:
    """The relaxation that keeps the first limit on depth, and no other side constraint.

    None if an arc needs more than so many copies on average.
    """
    if not len(c.limit):
        return None
    a, tail, use, limit = c.a, tails(c.a), c.use[0], c.limit[0]
    least, onward = (least_use(c, use, backwards) for backwards in (False, True))
    # Depths count from each vertex's least, up to its `room`.
    room = np.maximum(limit - least - onward, -1)
    room[a.root] = min(room[a.root], 0)
    arcs = where((a.weight < INF) & (room[tail] >= 0) & (room[a.to] >= 0))
    detour = least[tail[arcs]] + use[arcs] - least[a.to[arcs]]
    unit = max(int(np.gcd.reduce(detour)), 1)
    copies = np.maximum(np.minimum(room[tail[arcs]], room[a.to[arcs]] - detour) // unit + 1, 0)
    count, total = np.maximum(room // unit + 1, 1), copies.astype(np.float64) @ a.weight[arcs]
    sizes = copies.sum(dtype=np.float64), count.sum(dtype=np.float64)
    if max(sizes) > most_copies * (len(arcs) + 1) or total > MAX_MAGNITUDE:
        return None
    first, vertex = count.cumsum() - count, np.arange(a.n).repeat(count)
    origin = arcs.repeat(copies)
    level = np.arange(len(origin)) - (copies.cumsum() - copies).repeat(copies)
    others = a.terminals[a.terminals != a.root]
    ends = where(a.is_terminal[vertex] & (vertex != a.root))
    sinks = len(vertex) + np.arange(len(others))
    links = (
        np.append(first[tail[origin]] + level, ends),
        np.append(
            first[a.to[origin]] + level + (detour // unit).repeat(copies),
            sinks[np.searchsorted(others, vertex[ends])],
        ),
        np.append(a.weight[origin], costs(len(ends), 0)),
    )
    n, root = len(vertex) + len(sinks), int(first[a.root])
    g = prize_graph(n, *links, costs(n, 0), required=sinks, root=root, directed=True)
    depth = np.arange(len(vertex)) - first[vertex]

    def lift(tree: Ids) -> Ids:
        copies = tree[1:][tree[1:] < len(origin)]
        arcs = origin[copies[ascending(depth[g.head[copies]])]]
        return arcs[np.unique(a.to[arcs], return_index=True)[1]]

    return Reformulation(g, 0, lift, relaxes=True)
