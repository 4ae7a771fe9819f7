"""Shared columns for the flow relaxation, with regions that are shaped to fit known cuts.

Sharing columns (see `regions`) forbids the cuts that fit into no region, and that loss outweighs
all else. So here the regions are built around the cuts of a dual ascent.

The terminals are put in a random order, and each cut is assigned to the first terminal that it
holds. Along a chain of nested cuts, that terminal then changes only about log k times. A terminal
*claims* the vertices of its cuts, in the column that has most room around them. The claims of a
column then grow until they meet.

No search passes through the root, which is a wall in every column, and may be next to every prize.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence
from ..graph.arrays import NONE, Costs, Ids, IdTable, ascending, costs, ids, where
from ..graph.spanning import singletons
from ..graph.ties import random_integers
from ..runtime.jit import kernel
from .dual_ascent import Cuts
from .regions import Layout

LOOKOUT = 3  # a claim looks for room among this many times its vertices, and a region's share


class _Claims(NamedTuple):
    """The regions while they are built. A terminal is named by its index in `terminals`."""

    order: Ids  # the terminals, in the order in which they claim
    first: Costs  # per terminal: where its vertices begin
    vertex: Ids  # a terminal's innermost come first
    column: Ids  # per terminal
    owner: IdTable  # per column and vertex: the terminal whose region holds it, or NONE
    walls: Costs  # per vertex: a bit for each column
    mark: Ids  # per vertex: the last terminal that saw it; later its steps from a claim
    queue: Ids


@kernel
def _claim(g: Arborescence, s: _Claims, share: int) -> None:
    """Until the regions have grown, `walls` marks the claims and their neighbours."""
    columns = len(s.owner)
    for t in s.order:
        size = 0
        for v in s.vertex[s.first[t] : s.first[t + 1]]:
            s.queue[size], s.mark[v] = v, t
            size += 1
        own, at, room = size, 0, -1 if columns == 64 else (1 << columns) - 1
        while at < min(size, LOOKOUT * (own + share)) and room & ~s.walls[s.queue[at]]:
            v = s.queue[at]
            room &= ~s.walls[v]
            at += 1
            for w in g.to[g.first[v] : g.first[v + 1]]:
                if s.mark[w] != t and w != g.root:
                    s.queue[size], s.mark[w] = w, t
                    size += 1
        column = t % columns
        while room >> column & 1 == 0:
            column = (column + 1) % columns
        s.column[t] = column
        for v in s.queue[: min(at, own)]:
            s.owner[column, v] = t
            s.walls[v] |= 1 << column
            for w in g.to[g.first[v] : g.first[v + 1]]:
                s.walls[w] |= 1 << column


@kernel
def _grow(g: Arborescence, s: _Claims) -> None:
    """Of an edge between two regions, wall the end that is farther from its claim."""
    for v in range(g.n):
        s.walls[v] = -1 if v == g.root else 0
    for column in range(len(s.owner)):
        size, at = 0, 0
        for v in range(g.n):
            if s.owner[column, v] != NONE:
                s.queue[size], s.mark[v] = v, 0
                size += 1
        while at < size:
            v = s.queue[at]
            at += 1
            for w in g.to[g.first[v] : g.first[v + 1]]:
                if s.owner[column, w] == NONE and w != g.root:
                    s.queue[size], s.mark[w] = w, s.mark[v] + 1
                    s.owner[column, w] = s.owner[column, v]
                    size += 1
        for e in range(g.m):
            u, v = g.tail[e], g.head[e]
            if s.owner[column, u] != s.owner[column, v]:
                if not (s.walls[u] | s.walls[v]) >> column & 1:
                    s.walls[u if s.mark[u] > s.mark[v] else v] |= 1 << column


@kernel
def _hand_out(cuts: Cuts, rank: Ids, last: int, holder: Ids) -> None:
    """Per entry of `cuts`: the least rank among it and those before it, and `last` if none."""
    for phase in range(len(cuts.terminal)):
        least = last
        for at in range(cuts.start[phase], cuts.start[phase + 1]):
            least = min(least, rank[cuts.vertex[at]])
            holder[at] = least


def _supports(g: Arborescence, cuts: Cuts) -> tuple[Costs, Ids]:
    """`_Claims.first` and `vertex`."""
    by_rank = ascending(random_integers(g.k, 0, 1 << 40))
    rank, holder = ids(g.n, g.k), ids(len(cuts.vertex))
    rank[g.terminals[by_rank]] = np.arange(g.k)
    _hand_out(cuts, rank, g.k, holder)
    # A set is a prefix of its phase that ends where the depth falls. A run of sets has one holder.
    ends = np.diff(cuts.depth, append=0) != 0
    ends[cuts.start[1:] - 1] = True
    ends = where(ends & (holder < g.k))
    begins = cuts.start[cuts.start.searchsorted(ends, "right") - 1]
    is_last = (np.diff(holder[ends], append=-1) != 0) | (np.diff(begins, append=-1) != 0)
    ends, begins = ends[is_last], begins[is_last]
    count = ends + 1 - begins
    entry = np.arange(count.sum()) + (begins + count - count.cumsum()).repeat(count)
    place = np.append(np.arange(g.k), by_rank[holder[ends]].repeat(count))
    vertex = np.append(g.terminals, cuts.vertex[entry])
    place, vertex = place[vertex != g.root], vertex[vertex != g.root]
    once = np.sort(np.unique(place * g.n + vertex, return_index=True)[1])
    once = once[place[once].argsort(kind="stable")]
    return place[once].searchsorted(np.arange(g.k + 1)), vertex[once]


def fitted_columns(g: Arborescence, cuts: Cuts, columns: int) -> Layout:
    """A layout with at most 64 `columns` for a connected graph."""
    first, vertex = _supports(g, cuts)
    order = ascending(-np.diff(first))
    order = order[g.terminals[order] != g.root]
    tables = ids(g.k, 0), ids((columns, g.n), NONE), costs(g.n, 0), ids(g.n, NONE), ids(g.n)
    s = _Claims(order, first, vertex, *tables)
    _claim(g, s, columns * g.n // g.k)
    _grow(g, s)
    # A terminal that found no room lies in another's region, where it must not have cuts.
    for t in where(s.owner[s.column, g.terminals] != np.arange(g.k)):
        s.walls[g.terminals[t]] |= np.int64(1) << s.column[t]
    return Layout(columns, s.column, s.walls, singletons(g.n), s.owner.T.copy())
