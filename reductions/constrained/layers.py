"""The layered graph (Gouveia, Simonetti and Uchoa): a limit on depth as a plain directed problem.

A vertex has a copy for each depth that it can have in a tree, and an arc leads from each copy of
its tail to the copy of its head that is deeper by the arc's use. Any copy of a terminal reaches it
for nothing. So a tree within the limit is a tree here, at the same cost. A tree here may
hold several copies of a vertex; keeping the arc into the shallowest makes it no dearer or deeper.

This serves for hops, and for distances whose weights are small multiples of one unit. Other
distances can be rounded down to a coarser unit, which loses no tree but lets some through that are
too deep.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, Ids, ascending, costs, where
from ...graph.constrained import Constrained, least_use
from ...graph.prize_graph import MAX_MAGNITUDE, prize_graph
from ...graph.reformulation import Reformulation


def layered(c: Constrained, most_copies: float, coarse: bool = False) -> Reformulation | None:
    """The relaxation that keeps the first limit on depth, and no other side constraint.

    An arc may have `most_copies` copies on average. If more are needed, depths are rounded to a
    coarser unit if `coarse` is set, and otherwise the result is None.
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
    while True:
        steps = np.minimum(room[tail[arcs]] // unit, room[a.to[arcs]] // unit - detour // unit)
        copies = np.maximum(steps + 1, 0) * (detour <= room[a.to[arcs]])
        count, total = np.maximum(room // unit + 1, 1), copies.astype(np.float64) @ a.weight[arcs]
        size = max(copies.sum(dtype=np.float64), count.sum(dtype=np.float64))
        if size <= most_copies * (len(arcs) + 1) and total <= MAX_MAGNITUDE:
            break
        if not coarse or unit > limit:
            return None
        unit += unit // 4 + 1 + int(unit * max(size / most_copies / (len(arcs) + 1) / 2 - 2, 0))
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
