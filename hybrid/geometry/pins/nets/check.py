"""Checks the trees of many nets. It shares no code with what found them."""

from __future__ import annotations

import numpy as np

from .....graph.arrays import Costs, CostTable, Ids
from .....runtime.jit import inline, kernel


@inline
def _slot(table: CostTable, mask: int, net: int, x: int, y: int) -> int:
    """Where this point is in the table, or would go. Its rows are (net, x, y, parent)."""
    at = (x * 0x2545F4914F6CDD1D + y * 0x1B873593CC9E2D51) >> 40 & mask
    while table[at, 0] == net and (table[at, 1] != x or table[at, 2] != y):
        at = at + 1 & mask
    return at


@inline
def _leader(table: CostTable, mask: int, net: int, x: int, y: int) -> tuple[int, int]:
    """The leader of this point's part, and 1 if the point is new."""
    at = _slot(table, mask, net, x, y)
    if table[at, 0] != net:
        table[at, 0], table[at, 1], table[at, 2], table[at, 3] = net, x, y, at
        return at, 1
    while table[at, 3] != at:
        table[at, 3] = table[table[at, 3], 3]
        at = table[at, 3]
    return at, 0


@inline
def _is_tree(pins: CostTable, segments: CostTable, length: int, table: CostTable, net: int) -> bool:
    mask = 63
    while mask < 4 * len(segments):
        mask = 2 * mask + 1
    points = _leader(table, mask, net, pins[0, 0], pins[0, 1])[1]
    for s in range(len(segments)):
        x1, y1, x2, y2 = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
        one, is_new = _leader(table, mask, net, x1, y1)
        other, is_new_too = _leader(table, mask, net, x2, y2)
        if one == other or (x1 != x2 and y1 != y2):
            return False
        table[other, 3] = one
        points, length = points + is_new + is_new_too, length - abs(x1 - x2) - abs(y1 - y2)
    for p in range(len(pins)):
        if table[_slot(table, mask, net, pins[p, 0], pins[p, 1]), 0] != net:
            return False
    return points == len(segments) + 1 and length == 0


@kernel
def _first_fault(
    pins: CostTable, starts: Costs, segments: CostTable, first: Ids, length: Costs, table: CostTable
) -> int:
    for net in range(len(length)):
        own, wires = pins[starts[net] : starts[net + 1]], segments[first[net] : first[net + 1]]
        if length[net] >= 0 and not _is_tree(own, wires, length[net], table, net):
            return net
    return -1


def first_fault(
    pins: CostTable, starts: Costs, segments: CostTable, first: Ids, lengths: Costs
) -> int:
    """The first net whose segments are no tree of its pins with its length; -1 if there is none.

    Net `i` has the pins from `starts[i]` and the segments from `first[i]`, each up to those of the
    next. Segments must be level or upright, and count as joined only at their ends. Nets with a
    negative length have no tree, and are passed over.
    """
    table = np.full((8 * int(np.diff(first).max(initial=0)) + 64, 4), -1, np.int64)
    return _first_fault(pins, starts, segments, first, lengths, table)
