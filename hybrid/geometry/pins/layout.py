"""Full trees as trees of edges, for the exchanges that `pruning` tries.

An edge joins two pins or branch points. If it has a corner, it may run anywhere in their rectangle.

The tree that we keep is a shortest one with the most full trees, and so with the most ends of edges
at pins. An edge's *weight* ranks by both: an exchange that lessens the weight rules a tree out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import INF, Costs, CostTable, Ids, costs, ids
from ....runtime.jit import inline, kernel
from .family import Family

UNIT = 32  # more than the ends at pins in any exchange


class Layout(NamedTuple):
    """A tree of k pins has 2k - 2 *points*: its pins in their order, and then its branch points.

    Each point but its first pin has an edge towards that pin.
    """

    first: Ids  # per tree: its first point
    places: CostTable  # per point: (x, y)
    parent: Ids  # per point: the other end of its edge, counted within the tree
    table: Costs  # per tree: where its part of `longest` starts
    longest: Costs  # per tree, pin and point: the longest edge between the two
    box: CostTable  # per tree: (x1, y1, x2, y2) around it, and its longest edge


def layout_bytes(family: Family) -> int:
    sizes = np.diff(family.first[: family.size[0] + 1]).astype(np.int64)
    return int((16 * sizes**2 + 40 * sizes).sum())


def laid_out(pins: CostTable, family: Family) -> Layout:
    sizes = np.diff(family.first[: family.size[0] + 1]).astype(np.int64)
    first, table = (
        np.append(0, part.cumsum()) for part in (2 * sizes - 2, sizes * (2 * sizes - 2))
    )
    points = costs((first[-1], 2)), ids(first[-1])
    layout = Layout(
        first.astype(np.int32), *points, table, costs(table[-1]), costs((len(sizes), 5))
    )
    _lay_out(pins, family, layout)
    return layout


@inline
def weight(length: int, ends: int) -> int:
    """Of a wire with so many ends at pins."""
    return UNIT * length - ends


@inline
def is_pin(layout: Layout, f: int, point: int) -> bool:
    return 2 * point < layout.first[f + 1] - layout.first[f] + 2


@inline
def _edge_weight(layout: Layout, f: int, point: int) -> int:
    a, b = layout.first[f] + point, layout.first[f] + layout.parent[layout.first[f] + point]
    x, y = layout.places[:, 0], layout.places[:, 1]
    ends = int(is_pin(layout, f, point)) + int(is_pin(layout, f, b - layout.first[f]))
    return weight(abs(x[a] - x[b]) + abs(y[a] - y[b]), ends)


@inline
def longest(layout: Layout, f: int, pin: int, point: int) -> int:
    """The longest edge of tree `f` between these two, both counted within it."""
    return layout.longest[layout.table[f] + pin * (layout.first[f + 1] - layout.first[f]) + point]


@kernel
def _lay_out(pins: CostTable, family: Family, layout: Layout) -> None:
    for f in range(family.size[0]):
        own = family.pins[family.first[f] : family.first[f + 1]]
        k, count, along = len(own), 2 * len(own) - 2, family.rotation[f] & 1
        places, parent = layout.places[layout.first[f] :], layout.parent[layout.first[f] :]
        for at in range(k):
            places[at, 0], places[at, 1] = pins[own[at], 0], pins[own[at], 1]
        parent[0] = 0
        for at in range(1, k - 1):
            branch = k + at - 1
            parent[at], parent[branch] = branch, branch - 1 if at > 1 else 0
            level = k - 1 if family.forks[f] and at == k - 2 else 0
            places[branch, along] = places[at, along]
            places[branch, 1 - along] = places[level, 1 - along]
        parent[k - 1] = count - 1 if k > 2 else 0
        box = layout.box[f]
        box[0], box[1], box[2], box[3], box[4] = INF, INF, -INF, -INF, 0
        for point in range(count):
            for axis in range(2):
                box[axis] = min(box[axis], places[point, axis])
                box[axis + 2] = max(box[axis + 2], places[point, axis])
            box[4] = max(box[4], _edge_weight(layout, f, point))
        for pin in range(k):
            row, point = layout.longest[layout.table[f] + pin * count :], pin
            row[:count] = -INF
            row[pin] = -UNIT
            while point:
                row[parent[point]] = max(row[point], _edge_weight(layout, f, point))
                point = parent[point] + 0
            for turn in range(count):  # branch points first, so that parents come before
                point = (turn + k) % count
                if row[point] == -INF:
                    row[point] = max(row[parent[point]], _edge_weight(layout, f, point))
