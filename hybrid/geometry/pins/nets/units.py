"""Takes each net's floats to whole numbers, on a decimal grid of its own, and its tree back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .....graph.arrays import NONE, Costs, CostTable, Ids, Reals, costs, ids
from .....runtime.jit import kernel

LARGEST = 10**15  # no coordinate reaches this, so that whole ones are exact as floats
_POWERS = np.array([float(10**power) for power in range(300)])


@kernel
def _round(values: Reals, starts: Costs, powers: Reals, whole: Costs, scale: Reals) -> bool:
    """Fill `whole`, and each net's `scale` or else 0. True if no digit was lost."""
    is_exact = True
    for net in range(len(scale)):
        largest, is_usable = 1e-280, True
        for at in range(2 * starts[net], 2 * starts[net + 1]):
            largest, is_usable = (
                max(largest, abs(values[at])),
                is_usable & (abs(values[at]) < LARGEST),
            )
        scale[net] = 0.0
        if is_usable:
            decimals = min(max(15 - math.floor(math.log10(largest)), 0), len(powers) - 1)
            while largest * powers[decimals] >= LARGEST:
                decimals -= 1
            scale[net] = powers[decimals]
            for at in range(2 * starts[net], 2 * starts[net + 1]):
                whole[at] = round(values[at] * scale[net])
                is_exact &= whole[at] / scale[net] == values[at]
    return is_exact


@kernel
def _find(
    keys: CostTable, starts: Costs, asked: CostTable, first: Costs, table: Ids, out: Ids
) -> None:
    for net in range(len(starts) - 1):
        count, mask = starts[net + 1] - starts[net], 15
        while mask < 2 * count:
            mask = 2 * mask + 1
        table[: mask + 1] = NONE
        for turn in range(count + first[net + 1] - first[net]):
            row = starts[net] + turn if turn < count else first[net] + turn - count
            a, b = (keys[row, 0], keys[row, 1]) if turn < count else (asked[row, 0], asked[row, 1])
            at = (
                (a ^ a >> 32) * 0x5851F42D4C957F2D + (b ^ b >> 32) * 0x14057B7EF767814F
            ) >> 40 & mask
            while table[at] != NONE and (keys[table[at], 0] != a or keys[table[at], 1] != b):
                at = at + 1 & mask
            if turn >= count:
                out[row] = table[at]
            elif table[at] == NONE:
                table[at] = row


def first_equal(keys: CostTable, starts: Costs, asked: CostTable, first: Costs) -> Ids:
    """For each of the pairs `asked`, the first equal pair among its net's `keys`, or NONE.

    Net `i` has the keys from `starts[i]` on, and the asked pairs from `first[i]` on.
    """
    table, out = ids(4 * int(np.diff(starts).max(initial=0)) + 16), ids(len(asked))
    _find(keys, starts, asked, first, table, out)
    return out


class Units:
    """The points of a run of nets as whole numbers."""

    def __init__(self, points: Any, starts: Costs) -> None:
        self._given, self._starts, self._scale = points, starts, np.empty(len(starts) - 1)
        self.are_floats = points.dtype.kind == "f"
        if self.are_floats:
            self.whole = costs(points.shape, 0)
            given = points.ravel(), starts, _POWERS, self.whole.ravel(), self._scale
            self._is_exact, self.usable = _round(*given), self._scale > 0
        else:
            self.whole, self.usable = points, np.ones(len(self._scale), bool)
            if not -LARGEST < points.min() <= points.max() < LARGEST:
                self.usable = np.logical_and.reduceat(is_usable(points), starts[:-1])

    def lengths(self, whole: Costs) -> Any:
        """In the user's unit. For a net without a tree, -1 stays, or becomes NaN among floats."""
        return whole / np.where(whole < 0, np.nan, self._scale) if self.are_floats else whole

    def segments(self, whole: CostTable, first: Ids) -> Any:
        """In the user's unit. Each coordinate is a pin's, and gets back the digits that it lost."""
        if not self.are_floats:
            return whole
        if self._is_exact:
            return whole / self._scale.repeat(np.diff(first))[:, None]
        keys, asked = (np.stack([rows.ravel()] * 2, axis=1) for rows in (self.whole, whole))
        for pairs in keys, asked:
            pairs[0::2, 1], pairs[1::2, 1] = 0, 1  # the axis
        found = first_equal(keys, 2 * self._starts, asked, 4 * first.astype(np.int64))
        return self._given.ravel()[found].reshape(-1, 4)


def is_usable(points: Any) -> Any:
    """Per row: whether both are numbers within the limit."""
    return ((-LARGEST < points) & (points < LARGEST)).all(axis=1)
