"""A minimum spanning tree of pins in the rectilinear metric, and its bottleneck distances.

The bottleneck distance b(p, q) is the longest edge between p and q in that tree.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import INF, CostTable, Ids, costs, ids
from ....runtime.jit import inline, kernel

_BITS = 20  # enough for the number of a pin


class Spanning(NamedTuple):
    """The tree as Prim's algorithm grows it from pin 0, with one more pin in each turn."""

    order: Ids  # per turn: the pin that it reached
    parent: Ids  # per turn: from which pin
    turn: Ids  # per pin
    longest: CostTable  # [j, i]: the longest of the 2^j edges that it added from turn i on
    level: Ids  # per number of turns: its binary logarithm, rounded down
    waiting: CostTable  # for the pins not reached yet, the rows x, y, pin, distance and source


def new_spanning(most: int) -> Spanning:
    """Room for up to `most` pins."""
    level = np.log2(np.arange(most + 1).clip(1)).astype(np.int32)
    longest = costs((most.bit_length(), most), 0)
    return Spanning(ids(most), ids(most), ids(most), longest, level, costs((5, most)))


@kernel
def span(pins: CostTable, tree: Spanning) -> tuple[int, int]:
    """Fill `tree`, and return its length and its longest edge. Of tied pins the first is taken.

    The time is quadratic, but the loops are vectorised: at the limit on pins they still take less
    than the search for full trees.
    """
    n, waiting = len(pins), tree.waiting
    xs, ys, pin, distance, source = waiting[0], waiting[1], waiting[2], waiting[3], waiting[4]
    for p in range(n):
        xs[p], ys[p], pin[p], distance[p], source[p] = pins[p, 0], pins[p, 1], p, INF, 0
    at, least, total, reach = 0, 0, 0, 0
    for turn in range(n):
        last, x, y, left = pin[at], xs[at], ys[at], n - turn - 1
        tree.order[turn], tree.parent[turn], tree.turn[last] = last, source[at], turn
        tree.longest[0, turn], total, reach = least, total + least, max(reach, least)
        for row in range(5):
            waiting[row, at] = waiting[row, left]
        least, first = INF, INF
        for p in range(left):
            way, known, came = abs(xs[p] - x) + abs(ys[p] - y), distance[p], source[p]
            source[p] = last if way < known else came
            distance[p] = min(way, known)
            least = min(least, min(way, known))
        for p in range(left):
            first = min(first, pin[p] << _BITS | p | (0 if distance[p] == least else INF))
        at = first & (1 << _BITS) - 1
    for level in range(1, tree.level[n] + 1):
        below, half = tree.longest[level - 1], 1 << level - 1
        for turn in range(n - 2 * half + 1):
            tree.longest[level, turn] = max(below[turn], below[turn + half])
    return total, reach


@inline
def bottleneck(tree: Spanning, one: int, other: int) -> int:
    """For the pins of two different turns: the longest edge added after one, up to the other."""
    low, high = min(one, other) + 1, max(one, other) + 1
    level = tree.level[high - low]
    return max(tree.longest[level, low], tree.longest[level, high - (1 << level)])


def least_length(spanned: int) -> int:
    """No tree is shorter than two thirds of the spanning tree (Hwang, 1976)."""
    return -(-2 * spanned // 3)
