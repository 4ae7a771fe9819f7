"""Lets terminals that lie far apart share one column of the flow relaxation's tables.

Most cuts of a good dual solution are small, so a terminal needs potentials only nearby. Each column
divides the graph into *regions*, one for each of its terminals, with *walls* of vertices between
them. A wall's potential stays zero: to the terminal inside, it is the root. Any walls leave a true
bound. They only forbid the cuts that fit into no region of a terminal that they hold.

A few columns have few terminals, and so large regions, for the cuts around whole clusters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence
from ..graph.arrays import (
    INF,
    NONE,
    Costs,
    CostTable,
    Ids,
    IdTable,
    Reals,
    SingleTable,
    ascending,
    costs,
    ids,
)
from ..graph.budget import Budget, spend
from ..graph.heap import Heap, new_heap, pop, push
from ..graph.instance import Instance, build, with_costs
from ..graph.paths import voronoi
from ..graph.spanning import spanning_forest
from ..graph.ties import random_integers
from ..runtime.jit import kernel
from .dual_ascent import Cuts

WIDE = 12  # columns with large regions
# With 64 columns, the largest reach as far as this power of the terminals per column. Fewer columns
# leave less room, and the power falls with them.
WIDEST = 0.85
ACROSS = 2  # the steps between neighbouring cells that the terminals' spanning tree does not join


class Layout(NamedTuple):
    """Where the terminals' potentials are kept."""

    columns: int
    column: Ids  # per terminal, in the order of `terminals`
    walls: Costs  # per vertex: bit c % 64 says that it is a wall in column c
    cell: Ids = ids(0)  # per vertex: the place in `terminals` of the nearest, if columns are shared
    owner: IdTable = ids((0, 0))  # per cell and column: the place of its region's terminal

    @property
    def shared(self) -> bool:
        return len(self.cell) > 0


def own_columns(g: Arborescence) -> Layout:
    """A column for each terminal, and the whole graph for its region."""
    walls = costs(g.n, 0)
    walls[g.root] = -1
    return Layout(g.k, np.arange(g.k, dtype=np.int32), walls)


@kernel
def _deal(
    near: Instance,
    order: Ids,
    pull: Reals,
    distance: CostTable,
    owner: IdTable,
    heap: Heap,
    meter: Costs,
) -> None:
    """Give each terminal the column whose terminals are farthest, as weighed by `pull`."""
    for t in order:
        if spend(meter, 0):
            return
        column = 0
        for other in range(len(pull)):
            if distance[t, other] * pull[other] > distance[t, column] * pull[column]:
                column = other
        distance[t, column] = 0
        size = push(heap, 0, 0, t)
        while size:
            length, v, size = pop(heap, size)
            if length == distance[v, column]:
                owner[v, column] = t
                for arc in range(near.first[v], near.first[v + 1]):
                    if length + near.weight[arc] < distance[near.to[arc], column]:
                        distance[near.to[arc], column] = length + near.weight[arc]
                        size = push(heap, size, length + near.weight[arc], near.to[arc])


@kernel
def _raise_walls(g: Arborescence, cell: Ids, depth: Costs, owner: IdTable, walls: Costs) -> None:
    """Of an edge between two regions, wall the end that is farther from its cell's terminal."""
    for e in range(g.m):
        u, v = g.tail[e], g.head[e]
        if cell[u] != cell[v]:
            for column in range(owner.shape[1]):
                if owner[cell[u], column] != owner[cell[v], column]:
                    if not (walls[u] | walls[v]) >> column & 1:
                        own = owner[cell[v], column] == cell[v] and g.is_terminal[v]
                        other = owner[cell[u], column] == cell[u] and g.is_terminal[u]
                        far = u if own or (depth[u] > depth[v] and not other) else v
                        walls[far] |= 1 << column


def shared_columns(
    g: Arborescence, columns: int, funds: Costs | None = None, budget: Budget | None = None
) -> Layout:
    """A layout with at most 64 `columns`. Regions are unions of the terminals' Voronoi cells.

    The terminals with most `funds` to pay for cuts choose first, and so get the largest regions.
    If the `budget` ends, the layout has its size but is of no use.
    """
    cells = voronoi(g, g.terminals, np.minimum(g.weight, g.weight[g.twin]))
    cell = np.searchsorted(g.terminals, cells.base).astype(np.int32)
    across = np.flatnonzero(cell[g.tail] != cell[g.head])
    tail, head = g.tail[across], g.head[across]
    length = costs(g.m)
    length[g.edge] = np.minimum(g.weight, g.weight[g.twin])
    length = cells.distance[tail] + length[across] + cells.distance[head]
    by_length = ascending(length)
    ends = np.sort(np.stack((cell[tail], cell[head]))[:, by_length], axis=0)
    first = np.unique(ends[0].astype(np.int64) * g.k + ends[1], return_index=True)[1]
    near = build(g.k, ends[0, first], ends[1, first], length[by_length][first], ids(0))
    # Counting steps from cell to cell lets regions shrink where terminals crowd.
    steps = costs(near.m, ACROSS)
    steps[spanning_forest(g.k, near.tail, near.head, near.cost)] = 1
    wide, power = min(WIDE, columns // 2 + 1), WIDEST * (columns / 64) ** 0.75
    pull = np.minimum(1, (g.k / columns) ** (power * (np.arange(columns) / wide - 1)))[::-1].copy()
    order = ascending(random_integers(g.k, 0, 1 << 40))
    if funds is not None:
        order = order[ascending(-funds[order])]
    order = order[g.terminals[order] != g.root]
    distance, owner = costs((g.k, columns), INF), ids((g.k, columns), NONE)
    heap, meter = new_heap(2 * near.m + 1), (budget or Budget()).meter
    _deal(with_costs(near, steps), order, pull, distance, owner, heap, meter)
    walls = costs(g.n, 0)
    walls[g.root] = -1
    _raise_walls(g, cell, cells.distance, owner, walls)
    return Layout(columns, distance.argmin(axis=1).astype(np.int32), walls, cell, owner)


@kernel
def _attribute(cuts: Cuts, walls: Costs, own: Costs, unit: float, table: SingleTable) -> None:
    for phase in range(len(cuts.terminal)):
        start, end = cuts.start[phase], cuts.start[phase + 1]
        blocked = held = column = 0
        top = cuts.depth[start]  # the sets above this depth have been dealt with
        for at in range(start, end + 1):
            usable = held & ~blocked
            if at < end:
                blocked |= walls[cuts.vertex[at]]
                held |= own[cuts.vertex[at]]
            if at < end and (held & ~blocked) >> column & usable >> column & 1:
                continue
            floor = cuts.depth[at] if at < end else 0
            if usable >> column & 1 and top > floor:
                for member in range(start, at):
                    rise = min(cuts.depth[member], top) - floor
                    table[cuts.vertex[member], column] += rise / unit
            top, usable, column = floor, held & ~blocked, 0
            while usable >> column & 1 == 0 and column < table.shape[1] - 1:
                column += 1


def add_cuts(g: Arborescence, layout: Layout, cuts: Cuts, unit: float, table: SingleTable) -> None:
    """Add to the potentials in `table` each of an ascent's `cuts` that fits into a region."""
    own = costs(g.n, 0)
    own[g.terminals] = np.int64(1) << layout.column
    _attribute(cuts, layout.walls, own, unit, table)
