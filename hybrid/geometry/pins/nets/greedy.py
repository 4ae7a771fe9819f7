"""A good tree at once, for a net that a limit has cut short.

As in Prim's algorithm, the nearest pin joins next. But an edge stays free to run anywhere in the
rectangle of its ends, and a pin joins it at the nearest point of that. The new edge's rectangle
holds only points that are nearer to the pin, so no two edges ever cross.
"""

from __future__ import annotations

from typing import NamedTuple

from .....graph.arrays import INF, NONE, Costs, CostTable, Ids, costs, ids
from .....runtime.jit import inline, step
from ..family import put


class Growth(NamedTuple):
    edges: CostTable  # rows (x1, y1, x2, y2)
    gap: Costs  # per pin: at most its distance to the tree; INF once it has joined
    nearest: Ids  # per pin: the edge that was so near


def new_growth(most: int) -> Growth:
    return Growth(costs((2 * most, 4)), costs(most), ids(most))


@inline
def _foot(edges: CostTable, e: int, x: int, y: int) -> tuple[int, int, int]:
    """The point of the edge's rectangle that is nearest to (x, y), and its distance."""
    fx = min(max(x, min(edges[e, 0], edges[e, 2])), max(edges[e, 0], edges[e, 2]))
    fy = min(max(y, min(edges[e, 1], edges[e, 3])), max(edges[e, 1], edges[e, 3]))
    return fx, fy, abs(fx - x) + abs(fy - y)


@step
def greedy_tree(pins: CostTable, growth: Growth, out: CostTable, row: int) -> tuple[int, int]:
    """Write the segments for distinct pins from `row` on. Returns their length and the next row."""
    edges, gap, nearest, n = growth.edges, growth.gap, growth.nearest, len(pins)
    edges[0, 0], edges[0, 1], edges[0, 2], edges[0, 3] = (
        pins[0, 0],
        pins[0, 1],
        pins[0, 0],
        pins[0, 1],
    )
    gap[:n], count, length = INF - 1, 1, 0
    gap[0] = INF
    while True:
        p, least = NONE, INF
        for q in range(n):
            way = _foot(edges, count - 1, pins[q, 0], pins[q, 1])[2]
            if way < gap[q] < INF:
                gap[q], nearest[q] = way, count - 1
            if gap[q] < least:
                p, least = q, gap[q]
        if p == NONE:
            break
        x, y, e = pins[p, 0], pins[p, 1], nearest[p]
        fx, fy, way = _foot(edges, e, x, y)
        if way > least:  # that edge has been split since
            gap[p] = INF
            for other in range(count):
                way = _foot(edges, other, x, y)[2]
                if way < gap[p]:
                    gap[p], nearest[p] = way, other
            continue
        if (fx != edges[e, 0] or fy != edges[e, 1]) and put(
            edges, count, fx, fy, edges[e, 2], edges[e, 3]
        ) > count:
            edges[e, 2], edges[e, 3], count = fx, fy, count + 1
        count, length, gap[p] = put(edges, count, fx, fy, x, y), length + way, INF
    for e in range(count):
        row = put(out, row, edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 1])
        row = put(out, row, edges[e, 2], edges[e, 1], edges[e, 2], edges[e, 3])
    return length, row
