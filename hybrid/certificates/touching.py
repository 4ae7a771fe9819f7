"""Finds the rows of a `touch` step: the set cover LP, with zero-half cuts.

Each component of the terminals needs a neighbour in the tree. Half the sum of an odd number of
these rows, rounded up, is a cut. Gaussian elimination modulo 2 finds sums of tight rows in which
the vertices that the LP uses come out even (after Koster, Zymolka and Kutschka).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...graph.arrays import Reals
from ...graph.budget import Budget
from ...mip.simplex.program import LinearProgram, Status
from ...mip.simplex.sparse import Rows

MOST_ROUNDS, PATIENCE, CUTS_PER_ROUND = 40, 4, 60
SHORT = 0.95  # of the known size
FINENESS = 1 << 20  # of the weights
TIGHT, NOISE = 1e-6, 1e-6


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (low := bits & -bits).bit_length() - 1
        bits ^= low


def _odd_sums(around: list[list[int]], y: Reals, budget: Budget) -> list[list[int]]:
    """Small sets of rows whose zero-half cuts `y` violates."""
    order = np.argsort(-y)[: np.count_nonzero(y > TIGHT)]
    bit = {v: 1 << at for at, v in enumerate(order.tolist())}
    pivots: dict[int, tuple[int, int]] = {}  # by the lowest bit: odd vertices, and the rows summed
    found = set()
    for row, vertices in enumerate(around):
        if y[vertices].sum() > 1 + TIGHT:
            continue
        odd, rows = sum(bit.get(v, 0) for v in vertices), 1 << row
        while (pivot := pivots.get(odd & -odd)) is not None:
            odd, rows = odd ^ pivot[0], rows ^ pivot[1]
            budget.charge(30)
        if odd:
            pivots[odd & -odd] = odd, rows
        if odd.bit_count() < 8 and y[order[list(_members(odd))]].sum() < 0.9:
            found.add((odd, rows))
        if budget.exhausted:
            return []
    # Adding a sum with no odd vertex keeps a cut violated, and may leave fewer rows.
    even, sums = sorted((rows for odd, rows in found if not odd), key=int.bit_count), set()
    for _, rows in found:
        for other in even[:CUTS_PER_ROUND] * 2:
            if 0 < (rows ^ other).bit_count() < rows.bit_count() and (rows ^ other).bit_count() % 2:
                rows ^= other
        sums.add(rows)
    smallest = sorted((rows.bit_count(), rows) for rows in sums if rows.bit_count() % 2)
    return [list(_members(rows)) for _, rows in smallest[:CUTS_PER_ROUND]]


def _rows(around: list[list[int]], sums: list[tuple[int, list[int]]]) -> tuple[Rows, list[int]]:
    """Each row is divided by its largest entry, for the simplex method. Also returns those."""
    start, column, value, side, largest = [0], list[int](), [], [], []
    for divisor, rows in sums:
        counts = Counter(v for row in rows for v in around[row])
        entries = [-(-count // divisor) for count in counts.values()]
        largest.append(max(entries))
        column += counts
        value += [entry / largest[-1] for entry in entries]
        start.append(len(column))
        side.append(-(-len(rows) // divisor) / largest[-1])
    indices = np.array(start, np.int32), np.array(column, np.int32)
    return Rows(*indices, np.array(value), np.array(side)), largest


def weighted_sums(
    around: list[list[int]], n: int, least: int, enough: int, budget: Budget
) -> list[tuple[int, int, list[int]]]:
    """Weights, divisors and rows that show more than `least` vertices to be needed; or none.

    `around` has the vertices of each row, numbered below `n`. It stops once it shows `enough`.
    If the LP falls far short of `least`, it is joining that takes the vertices: no cut helps.
    """
    cost = 1 + NOISE * np.random.default_rng(0).random(n) / n
    lp = LinearProgram(cost, np.zeros(n), np.full(n, 2.0), 1e-4 * NOISE / n)
    sums, new = list[tuple[int, list[int]]](), [(1, [row]) for row in range(len(around))]
    largest, values, weights = list[int](), list[float](), list[float]()
    while new and len(values) < MOST_ROUNDS:
        rows, more = _rows(around, new)
        lp.add_rows(rows)
        sums, largest = sums + new, largest + more
        if lp.solve(budget) is not Status.OPTIMAL:
            break
        values.append(lp.objective)
        weights = (FINENESS * lp.duals / largest).tolist()
        is_stalled = len(values) > PATIENCE and values[-1] < values[-1 - PATIENCE] + 0.01
        if is_stalled or not SHORT * least < lp.objective <= enough - 0.99:
            break
        new = [(2, rows) for rows in _odd_sums(around, lp.x, budget)]
    if not values or values[-1] < least + 0.001:
        return []
    return [(int(w), *each) for w, each in zip(weights, sums, strict=False) if w >= 1]
