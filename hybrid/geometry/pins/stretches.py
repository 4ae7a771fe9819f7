"""The graph of horizontal and vertical stretches of wire among obstacles.

All coordinates here are numbers of grid lines. A *stretch* is a row (line, from, to). Work and
memory go by the stretches and their crossings, and not by the size of the grid.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import INF, NONE, Costs, CostTable, Ids, costs, ids
from ....graph.budget import spend
from ....runtime.jit import inline, kernel


class Stretches(NamedTuple):
    """Sorted by line and then along it. No two on a line touch."""

    rows: CostTable
    first: Ids  # per line: its first row


class Crossings(NamedTuple):
    """The nodes, sorted by x and then y. With no room for them, they are only counted."""

    places: CostTable  # per node: its two lines
    right: Ids  # per node: the next one on its stretch, or NONE
    up: Ids
    pins: Ids  # per pin: its node


@inline
def _keep(out: CostTable, count: int, line: int, low: int, high: int, last: Costs) -> int:
    """Add a stretch, or lengthen the one before, whose line and end are in `last`."""
    if low >= high:
        return count
    if last[0] != line or last[1] < low:
        last[0], last[1], count = line, high, count + 1
        if count <= len(out):
            out[count - 1, 0], out[count - 1, 1] = line, low
    last[1] = max(last[1], high)
    if count <= len(out):
        out[count - 1, 2] = last[1]
    return count


@kernel
def _clip(
    wanted: CostTable, boxes: CostTable, end: int, grows: bool, room: CostTable, out: CostTable
) -> int:
    """Count the stretches, and write those that `out` has room for. See `free_stretches`.

    The rows of `room` hold the boxes that the line cuts, sorted along it, and the free stretches
    between them.
    """
    cut, lows, highs, last = room[0], room[1], room[2], room[3]
    count, entered, cutting, free, at, line, last[0] = 0, 0, 0, 0, 0, NONE, NONE
    for w in range(len(wanted)):
        if wanted[w, 0] != line:
            line = wanted[w, 0]
            while entered < len(boxes) and boxes[entered, 0] < line:
                at = cutting
                while at and boxes[cut[at - 1], 1] > boxes[entered, 1]:
                    cut[at], at = cut[at - 1], at - 1
                cut[at], cutting, entered = entered, cutting + 1, entered + 1
            kept, free, at, lows[0] = 0, 0, 0, 0
            for box in cut[:cutting]:
                if boxes[box, 2] > line:
                    cut[kept], kept = box, kept + 1
                    if boxes[box, 1] > lows[free]:
                        highs[free], lows[free + 1], free = boxes[box, 1], 0, free + 1
                    lows[free] = max(lows[free], boxes[box, 3])
            highs[free], cutting = end, kept
        while at < free and highs[at] < wanted[w, 1]:
            at += 1
        for f in range(at, free + 1):
            low, high = lows[f], highs[f]
            if low > wanted[w, 2]:
                break
            if not grows:
                low, high = max(low, wanted[w, 1]), min(high, wanted[w, 2])
            if last[0] != line or high > last[1]:
                count = _keep(out, count, line, low, high, last)
    return count


def free_stretches(
    wanted: CostTable, boxes: CostTable, shape: tuple[int, int], grows: bool, most: int
) -> Stretches | None:
    """The parts of the `wanted` stretches outside the boxes; None if they are more than `most`.

    A box is a row (first line, from, last line, to). With `grows`, each part runs on both ways
    until it meets a box or the edge of the grid.
    """
    wanted = wanted[np.lexsort((wanted[:, 1], wanted[:, 0]))]
    given = wanted, boxes[boxes[:, 0].argsort()], shape[1] - 1, grows, costs((4, len(boxes) + 2))
    if (count := _clip(*given, costs((0, 3)))) > most:
        return None
    _clip(*given, rows := costs((count, 3)))
    return Stretches(rows, rows[:, 0].searchsorted(np.arange(shape[0] + 1)).astype(np.int32))


@kernel
def _cross(
    upright: Stretches,
    level: Stretches,
    pins: CostTable,
    everywhere: bool,
    room: Ids,
    out: Crossings,
    meter: Costs,
) -> int:
    """Sweep from left to right, and count the nodes. NONE if the meter ran out."""
    height, count, pin = len(level.first) - 1, 0, 0
    current, left = room[:height], room[height:]  # per level line: its stretch, and its last node
    for y in range(height):
        current[y], left[y] = level.first[y], NONE
    for x in range(len(upright.first) - 1):
        own, below, y, work = upright.first[x] + 0, NONE, 0, 1
        while y < height:
            if own < upright.first[x + 1] and upright.rows[own, 2] < y:
                own, below = own + 1, NONE
            start = upright.rows[own, 1] if own < upright.first[x + 1] else INF
            pin_y = pins[pin, 1] if pin < len(pins) and pins[pin, 0] == x else INF
            if not everywhere and y < min(start, pin_y):
                y = min(start, pin_y)
                continue
            while current[y] < level.first[y + 1] and level.rows[current[y], 2] < x:
                current[y], left[y] = current[y] + 1, NONE
            is_level = current[y] < level.first[y + 1] and level.rows[current[y], 1] <= x
            if y == pin_y or int(is_level) + int(start <= y) + int(everywhere) >= 2:
                if len(out.right):
                    out.places[count, 0], out.places[count, 1] = x, y
                    if is_level and left[y] != NONE:
                        out.right[left[y]] = count
                    if start <= y and below != NONE:
                        out.up[below] = count
                if y == pin_y:
                    out.pins[pin], pin = count, pin + 1
                left[y], below = count if is_level else NONE, count if start <= y else NONE
                count += 1
            y, work = y + 1, work + 1
        if spend(meter, work):
            return NONE
    return count


def crossings(
    upright: Stretches, level: Stretches, pins: CostTable, everywhere: bool, most: int, meter: Costs
) -> Crossings | None:
    """The sorted `pins`, and the points where two stretches meet.

    With `everywhere`, also those where a stretch meets any line of the grid. None if they are more
    than `most`, or if the meter ran out.
    """
    given = upright, level, pins, everywhere, ids(2 * len(level.first))
    out = Crossings(costs((0, 2)), ids(0), ids(0), ids(len(pins)))
    if not 0 <= (count := _cross(*given, out, meter)) <= most:
        return None
    out = Crossings(costs((count, 2)), ids(count, NONE), ids(count, NONE), out.pins)
    return None if _cross(*given, out, meter) == NONE else out
