"""Solves a run of nets in one compiled loop: by a formula, or from their full Steiner trees."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from .....graph.arrays import INF, Costs, CostTable, Flags, Ids, costs, flags, ids
from .....graph.budget import Budget, spend
from .....runtime.jit import inline, kernel, step
from ..family import Family, draw, drop_needless, new_family, put, start_with_edges, turned
from ..full_trees import Shape, grow, new_shape
from ..spanning import Spanning, new_spanning, span
from ..stubs import View
from .concatenation import Joiner, join, new_joiner
from .greedy import Growth, greedy_tree, new_growth
from .subsets import FEW, Subsets, join_few, new_subsets

SMALL = 128  # pins; beyond this the portfolio is faster than a dense tableau
_TREES_PER_PIN = 24
_WORK_PER_PIN = 200_000  # after this much, a net is left to the portfolio
_KEPT_PINS, _kept = 16, threading.local()


class Trees(NamedTuple):
    """The trees of a run of nets."""

    length: Costs  # per net; negative if it has no tree
    optimal: Flags  # per net
    first: Ids  # per net: its first segment
    segments: CostTable  # rows (x1, y1, x2, y2)


class Bench(NamedTuple):
    """All that one thread needs to solve one net after another."""

    pins: CostTable  # the net's distinct pins, ascending
    x: Costs  # room for a view
    y: Costs
    pin: Ids
    by_y: Ids
    tree: Spanning
    shape: Shape
    family: Family
    joiner: Joiner
    subsets: Subsets
    growth: Growth
    meter: Costs  # for one net


def _new_bench(most: int) -> Bench:
    small = min(most, SMALL)
    family = new_family(small, _TREES_PER_PIN * small)
    return Bench(
        pins=costs((most, 2)),
        x=costs(small),
        y=costs(small),
        pin=ids(small),
        by_y=ids(small),
        tree=new_spanning(small),
        shape=new_shape(small),
        family=family,
        joiner=new_joiner(small, family),
        subsets=new_subsets(len(family.length)),
        growth=new_growth(most),
        meter=Budget().meter,
    )


def _bench_for(most: int) -> Bench:
    """Making a bench takes longer than solving a small net, so each thread keeps a small one."""
    if most > _KEPT_PINS:
        return _new_bench(most)
    if not hasattr(_kept, "bench"):
        _kept.bench = _new_bench(_KEPT_PINS)
    return _kept.bench


@inline
def _sort_distinct(points: CostTable, pins: CostTable) -> int:
    """Insertion sort: even at the limit on pins, it takes less than the greedy tree."""
    n = 0
    for p in range(len(points)):
        x, y, at = points[p, 0], points[p, 1], n
        while at and (pins[at - 1, 0] > x or (pins[at - 1, 0] == x and pins[at - 1, 1] > y)):
            at -= 1
        if at == 0 or pins[at - 1, 0] != x or pins[at - 1, 1] != y:
            for moved in range(n, at, -1):
                pins[moved, 0], pins[moved, 1] = pins[moved - 1, 0], pins[moved - 1, 1]
            pins[at, 0], pins[at, 1], n = x, y, n + 1
    return n


@inline
def _star(pins: CostTable, out: CostTable, row: int) -> tuple[int, int]:
    """Up to three pins meet at their median, and need half the way round their bounding box."""
    last = len(pins) - 1
    a, b, c = pins[0, 1], pins[last >> 1, 1], pins[last, 1]
    low, high = min(a, b, c), max(a, b, c)
    x, y = pins[last >> 1, 0], a + b + c - low - high
    for p in range(len(pins)):
        row = put(out, row, x, y, pins[p, 0], y)
        row = put(out, row, pins[p, 0], y, pins[p, 0], pins[p, 1])
    return pins[last, 0] - pins[0, 0] + high - low, row


@step
def _shortest(n: int, bench: Bench, out: CostTable, row: int) -> tuple[int, int]:
    """The length of a shortest tree, and the row after its segments; or INF, if none was proven."""
    pins, family, by_y = bench.pins[:n], bench.family, bench.by_y
    reach = span(pins, bench.tree)[1]
    start_with_edges(family, bench.tree, n)
    for p in range(n):  # ascending in y, and among equals descending in x
        at = p
        while at and pins[by_y[at - 1], 1] >= pins[p, 1]:
            by_y[at], at = by_y[at - 1], at - 1
        by_y[at] = p
    for rotation in range(4):
        for at in range(n):
            p = n - 1 - at if rotation == 1 or rotation == 2 else at
            p = by_y[p] + 0 if rotation & 1 else p
            bench.pin[at], (bench.x[at], bench.y[at]) = p, turned(pins[p, 0], pins[p, 1], rotation)
        view = View(bench.x[:n], bench.y[:n], bench.pin[:n], rotation, reach)
        if not grow(view, -INF, INF, bench.tree, bench.shape, family, bench.meter):
            return INF, row
    drop_needless(family)
    if n <= FEW:
        length, count = join_few(family, n, bench.subsets, bench.joiner.chosen)
    else:
        length, count = join(family, n, bench.joiner, bench.meter)
    for f in bench.joiner.chosen[:count]:
        row = draw(pins, family, f, out, row)
    return length if count else INF, row


@kernel
def _solve(points: CostTable, starts: Costs, bench: Bench, trees: Trees, meter: Costs) -> None:
    row, out = 0, trees.segments
    trees.first[0] = 0
    for net in range(len(trees.length)):
        if trees.length[net] >= 0:
            n, length = _sort_distinct(points[starts[net] : starts[net + 1]], bench.pins), INF
            if n <= 3:
                length, row = _star(bench.pins[:n], out, row)
            elif n <= SMALL and not spend(meter, 0):
                bench.meter[0], bench.meter[1] = 0, _WORK_PER_PIN * n
                length, row = _shortest(n, bench, out, row)
                spend(meter, bench.meter[0])
            trees.optimal[net] = length < INF
            if length == INF:
                length, row = greedy_tree(bench.pins[:n], bench.growth, out, row)
            trees.length[net] = length
        trees.first[net + 1] = row


def small_trees(points: CostTable, starts: Costs, wanted: Flags, budget: Budget) -> Trees:
    """A tree for each `wanted` net. Net `i` has the points from `starts[i]` to `starts[i + 1]`.

    Nets that are large or hard, and all of more than three pins once the budget is exhausted, get
    a greedy tree.
    """
    sizes = (starts[1:] - starts[:-1])[wanted]
    count, room = len(wanted), costs((3 * int(sizes.sum()), 4))
    trees = Trees(wanted.astype("int64") - 1, flags(count), ids(count + 1), room)
    _solve(points, starts, _bench_for(int(sizes.max(initial=4))), trees, budget.meter)
    return trees._replace(segments=room[: trees.first[-1]])


def shortest_tree(pins: CostTable, budget: Budget) -> Trees | None:
    """That of one net, if it is small and the budget allows the proof."""
    if len(pins) > SMALL:
        return None
    trees = small_trees(pins, np.array([0, len(pins)], np.int64), np.ones(1, bool), budget)
    return trees if trees.optimal[0] else None
