"""The recursion paramST, on roughly and on perfectly balanced separators. Nothing is stored.

Each call is told the cost that it must beat, and gives up at once if a bound shows that it cannot.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...graph.arrays import CostTable, costs
from ...graph.budget import Budget
from ...graph.spanning import components, spanning_forest
from .closure import CALL_WORK, Solution, charge, enumeration, spanning_cost

# So few terminals are solved by enumeration. It must be at least 3: a separator leaves two of three
# terminals on one side and joins them as a third, so the paper's base case of 2 is never reached.
BASE_TERMINALS = 4
# Only above this are half the terminals and a perfect separator sure to be fewer than before.
PERFECT_BASE = 8

Blocks = list[list[int]]


def _bounds(distance: CostTable, terminals: Sequence[int], budget: Budget) -> tuple[int, int]:
    """A spanning tree of the terminals is at most 2 (1 - 1/k) times dearer than the optimum."""
    k = len(terminals)
    charge(budget, CALL_WORK + k * k)
    upper = spanning_cost(distance, np.array(terminals, np.int32), k, costs(k))
    return -(-upper * k // max(1, 2 * k - 2)), upper


def _splits(terminals: Sequence[int], most: int) -> Iterator[tuple[list[int], list[int]]]:
    """Each way to deal the terminals to two sides of at most `most`, once."""
    for size in range(max(0, len(terminals) - most), len(terminals) // 2 + 1):
        for side in itertools.combinations(terminals, size):
            if not 0 < 2 * size == len(terminals) or side[0] == terminals[0]:
                yield list(side), [t for t in terminals if t not in side]


def rough(
    distance: CostTable, terminals: Sequence[int], limit: int, budget: Budget
) -> Solution | None:
    """Guess one vertex that leaves at most 2k/3 terminals on each side: (27/4)^k n^O(log k)."""
    lower, upper = _bounds(distance, terminals, budget)
    if lower >= limit:
        return None
    if len(terminals) <= BASE_TERMINALS:
        return enumeration(distance, terminals, limit, budget)
    best = Solution(upper, frozenset(terminals)) if upper < limit else None
    limit = min(limit, upper)
    for v in range(len(distance)):
        for small, large in _splits([t for t in terminals if t != v], 2 * len(terminals) // 3):
            reserved = _bounds(distance, [*large, v], budget)[0]
            if (first := rough(distance, [*small, v], limit - reserved, budget)) and (
                second := rough(distance, [*large, v], limit - first.cost, budget)
            ):
                limit = first.cost + second.cost
                best = Solution(limit, first.vertices | second.vertices)
    return best


def _partitions(items: Sequence[int]) -> Iterator[Blocks]:
    if not items:
        yield []
        return
    for rest in _partitions(items[1:]):
        yield [[items[0]], *rest]
        for i, block in enumerate(rest):
            yield [*rest[:i], [items[0], *block], *rest[i + 1 :]]


def _contracted(distance: CostTable, blocks: Blocks, budget: Budget) -> CostTable:
    """The distances when each block is joined for free."""
    for block in blocks:
        if len(block) > 1:
            charge(budget, CALL_WORK + distance.size)
            near = distance[block].min(axis=0)
            distance = np.minimum(distance, near[:, None] + near)
    return distance


def _joined_by(distance: CostTable, vertices: frozenset[int], free: Blocks) -> Blocks:
    """How a cheapest forest that joins `vertices`, given the blocks `free`, links their members."""
    separator = [v for block in free for v in block]
    order = separator + sorted(vertices.difference(separator))
    block_of = np.array([i for i, block in enumerate(free) for _ in block], np.int32)
    merged = np.append(block_of, np.arange(len(separator), len(order), dtype=np.int32))
    tail, head = (ends.astype(np.int32) for ends in np.triu_indices(len(order), 1))
    length = distance[np.ix_(order, order)][tail, head]
    forest = spanning_forest(len(order), merged[tail], merged[head], length)
    part = components(len(order), tail[forest], head[forest])[: len(separator)].tolist()
    return [
        [v for v, p in zip(separator, part, strict=True) if p == own] for own in sorted({*part})
    ]


def shrinking(
    distance: CostTable, terminals: Sequence[int], limit: int, budget: Budget
) -> Solution | None:
    """The improved paramST: perfect separators while they help, and then enumeration."""
    method = perfect if len(terminals) > PERFECT_BASE else enumeration
    return method(distance, terminals, limit, budget)


def _one_side(
    distance: CostTable, side: list[int], free: Blocks, limit: int, budget: Budget
) -> Solution | None:
    """Join `side` and the separator, whose blocks `free` the other side holds together."""
    terminals = side + [block[0] for block in free]
    return shrinking(_contracted(distance, free, budget), terminals, limit, budget)


def perfect(
    distance: CostTable, terminals: Sequence[int], limit: int, budget: Budget
) -> Solution | None:
    """Guess up to log k + 1 vertices that leave at most k/2 terminals a side: 4^k n^O(log^2 k).

    The paper guesses how both sides link the separator, and solves each as if the other kept to the
    guess. Both may then choose the same link and leave out another. So we guess for the second side
    only, solve the first, and solve the second under the links that the first really has.
    """
    k = len(terminals)
    lower, upper = _bounds(distance, terminals, budget)
    if lower >= limit:
        return None
    if k <= BASE_TERMINALS:
        return enumeration(distance, terminals, limit, budget)
    best = Solution(upper, frozenset(terminals)) if upper < limit else None
    limit = min(limit, upper)
    for size in range(1, k.bit_length() + 1):
        for separator in itertools.combinations(range(len(distance)), size):
            rest = [t for t in terminals if t not in separator]
            if _bounds(distance, [*rest, *separator], budget)[0] >= limit:
                continue
            for one, other in _splits(rest, k // 2):
                for guess in _partitions(separator):
                    if not (first := _one_side(distance, one, guess, limit, budget)):
                        continue
                    charge(budget, 5 * CALL_WORK)
                    links = _joined_by(distance, first.vertices, guess)
                    if second := _one_side(distance, other, links, limit - first.cost, budget):
                        limit = first.cost + second.cost
                        best = Solution(limit, first.vertices.union(second.vertices, separator))
    return best
