"""Builds an `Arborescence` from a list of arcs, in linear time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.jit import kernel, step
from .arborescence import Arborescence, rooted_at
from .arrays import INF, NONE, Costs, Ids, IdTable, costs, flags, ids, where
from .instance import Instance, build


class _Pairs(NamedTuple):
    low: Ids
    high: Ids
    arc: IdTable  # the given one from low to high and that from high to low, or NONE


@step
def _sort_by(key: Ids, given: Ids, start: Ids, ordered: Ids) -> None:
    """A stable counting sort."""
    start[:] = 0
    for arc in given:
        start[key[arc] + 1] += 1
    for v in range(1, len(start)):
        start[v] += start[v - 1]
    for arc in given:
        ordered[start[key[arc]]] = arc
        start[key[arc]] += 1


@kernel
def _pair_up(
    low: Ids, high: Ids, head: Ids, cost: Costs, given: Ids, spare: Ids, start: Ids, pairs: _Pairs
) -> int:
    """Fill `pairs` in ascending order, with the first of the cheapest arcs. Returns their count."""
    _sort_by(high, given, start, spare)
    _sort_by(low, spare, start, given)
    at = -1
    for arc in given:
        if at < 0 or pairs.low[at] != low[arc] or pairs.high[at] != high[arc]:
            at += 1
            pairs.low[at], pairs.high[at] = low[arc], high[arc]
        side = 1 if head[arc] == low[arc] else 0
        if pairs.arc[at, side] == NONE or cost[arc] < cost[pairs.arc[at, side]]:
            pairs.arc[at, side] = arc
    return at + 1


@kernel
def _weigh(g: Instance, slots: IdTable, cost: Costs, origin: Ids) -> None:
    for arc in range(2 * g.m):
        origin[arc] = slots[g.edge[arc], 1 if g.to[arc] == g.tail[g.edge[arc]] else 0]
        g.weight[arc] = INF if origin[arc] == NONE else cost[origin[arc]]


def from_arcs(
    n: int, tail: ArrayLike, head: ArrayLike, cost: ArrayLike, root: int, terminals: ArrayLike
) -> tuple[Arborescence, Ids]:
    """The problem on these arcs, and for each of its arcs the given one, or NONE if it is absent.

    Loops, arcs into the root and the dearer of parallel arcs are left out. A vertex without arcs
    gets an absent one from the root, since sums by vertex rely on each having one.
    """
    tail, head = np.ascontiguousarray(tail, np.int32), np.ascontiguousarray(head, np.int32)
    cost = np.ascontiguousarray(cost, np.int64)
    given = where((tail != head) & (head != root) & (cost < INF))
    room, ends = len(given) + n, (np.minimum(tail, head), np.maximum(tail, head))
    pairs, is_met = _Pairs(ids(room), ids(room), ids((room, 2), NONE)), flags(n)
    count = _pair_up(*ends, head, cost, given, ids(len(given)), ids(n + 1), pairs)
    is_met[pairs.low[:count]] = is_met[pairs.high[:count]] = is_met[root] = True
    lonely = where(~is_met)
    low, high = (
        np.append(pairs.low[:count], ids(len(lonely), root)),
        np.append(pairs.high[:count], lonely),
    )
    g = build(n, low, high, costs(len(low), 0), np.append(np.asarray(terminals, np.int32), root))
    _weigh(g, pairs.arc, cost, origin := ids(2 * g.m))
    return rooted_at(g, root), origin
