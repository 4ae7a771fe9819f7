"""A family of full Steiner trees: the shortest one found for each set of pins."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import NONE, Costs, CostTable, Ids, costs, flags, ids
from ....runtime.jit import inline, kernel, step
from .spanning import Spanning

_PINS_PER_TREE = 6


class Family(NamedTuple):
    """The pins of tree `f` are `pins[first[f] : first[f + 1]]`, in their order along its leg."""

    size: Costs  # the number of trees, and 1 if another found no room
    first: Ids
    pins: Ids
    length: Costs
    rotation: Ids  # see `turned`
    forks: Ids  # 1 if its last pin branches off after the corner
    drawings: Ids  # how often it was found; see `is_needed`
    latest: Ids  # per pin: the last tree in which it is the least pin
    earlier: Ids  # per tree: the one before it in that chain


def new_family(pins: int, trees: int) -> Family:
    """Room for so many trees."""
    members, per_tree = (
        ids(_PINS_PER_TREE * trees),
        (costs(trees), ids(trees), ids(trees), ids(trees)),
    )
    return Family(costs(2, 0), ids(trees + 1, 0), members, *per_tree, ids(pins), ids(trees))


def subfamily(family: Family, chosen: Ids) -> Family:
    """A copy with just these trees, which ascend. None can be offered to it."""
    sizes, is_chosen = np.diff(family.first[: family.size[0] + 1]), flags(int(family.size[0]))
    is_chosen[chosen] = True
    return family._replace(
        size=np.array([len(chosen), 0], np.int64),
        first=np.append(0, sizes[chosen].cumsum()).astype(np.int32),
        pins=family.pins[: sizes.sum()][is_chosen.repeat(sizes)],
        length=family.length[chosen],
        rotation=family.rotation[chosen],
        forks=family.forks[chosen],
        drawings=family.drawings[chosen],
    )


@inline
def turned(x: int, y: int, rotation: int) -> tuple[int, int]:
    """The point after so many quarter turns about the origin, against the clock."""
    if rotation & 1:
        x, y = -y, x
    return (-x, -y) if rotation & 2 else (x, y)


@kernel
def start_with_edges(family: Family, tree: Spanning, n: int) -> None:
    """Make the edges of the spanning tree the family's only trees."""
    family.size[0], family.size[1] = n - 1, 0
    family.latest[:n] = NONE
    for f in range(n - 1):
        family.pins[2 * f], family.pins[2 * f + 1] = tree.order[f + 1], tree.parent[f + 1]
        family.first[f + 1], family.length[f] = 2 * f + 2, tree.longest[0, f + 1]
        family.rotation[f], family.forks[f], family.drawings[f] = 1, 0, 2


@inline
def _joins(family: Family, f: int, pins: Ids) -> bool:
    """Whether tree `f` has just these pins."""
    if family.first[f + 1] - family.first[f] != len(pins):
        return False
    for at in range(family.first[f], family.first[f + 1]):
        is_shared = False
        for pin in pins:
            is_shared |= pin == family.pins[at]
        if not is_shared:
            return False
    return True


@inline
def offer(family: Family, pins: Ids, length: int, rotation: int, forks: int) -> None:
    """Keep this tree, unless one on the same pins is as short."""
    least = pins[0]
    for pin in pins:
        least = min(least, pin)
    f = family.latest[least] + 0
    while f != NONE and not _joins(family, f, pins):
        f = family.earlier[f] + 0
    if f == NONE:
        f = family.size[0]
        if f == len(family.length) or family.first[f] + len(pins) > len(family.pins):
            family.size[1] = 1
            return
        family.size[0], family.first[f + 1] = f + 1, family.first[f] + len(pins)
        family.earlier[f], family.latest[least] = family.latest[least], f
    elif family.length[f] <= length:
        family.drawings[f] += family.length[f] == length
        return
    family.drawings[f] = 1
    family.length[f], family.rotation[f], family.forks[f] = length, rotation, forks
    for at in range(len(pins)):
        family.pins[family.first[f] + at] = pins[at]


@inline
def is_needed(family: Family, f: int) -> bool:
    """Whether the search, once it has ended, has found tree `f` twice.

    Flip a full tree's corner, and its leg can slide sideways, piece by piece, to where the corner
    led. That draws it from its other end. If a stub vanished on the way, a tree as short would have
    more full trees; and with three pins, the stub is the other leg. So each full tree that we need
    has two drawings, and both pass all tests.
    """
    return family.drawings[f] > 1


@kernel
def drop_needless(family: Family) -> None:
    """Keep only the trees that are needed. None can be offered after this."""
    kept, start = 0, 0
    for f in range(family.size[0]):
        end = family.first[f + 1] + 0
        if is_needed(family, f):
            for at in range(end - start):
                family.pins[family.first[kept] + at] = family.pins[start + at]
            family.first[kept + 1] = family.first[kept] + end - start
            family.length[kept], family.drawings[kept] = family.length[f], family.drawings[f]
            family.rotation[kept], family.forks[kept] = family.rotation[f], family.forks[f]
            kept += 1
        start = end
    family.size[0] = kept


@inline
def put(out: CostTable, row: int, x1: int, y1: int, x2: int, y2: int) -> int:
    """Write a segment, unless it is a point. Returns the next free row."""
    if x1 == x2 and y1 == y2:
        return row
    out[row, 0], out[row, 1], out[row, 2], out[row, 3] = x1, y1, x2, y2
    return row + 1


@step
def draw(pins: CostTable, family: Family, f: int, out: CostTable, row: int) -> int:
    """Write the segments of tree `f`, which meet only at their ends. Returns the next free row.

    They are at most two for each pin but the first.
    """
    start, end = family.first[f], family.first[f + 1] - family.forks[f]
    x, y = pins[family.pins[start], 0], pins[family.pins[start], 1]
    is_upright = family.rotation[f] & 1 == 1
    for at in range(start + 1, end):
        px, py = pins[family.pins[at], 0], pins[family.pins[at], 1]
        foot_x, foot_y = (x, py) if is_upright else (px, y)
        row = put(out, row, x, y, foot_x, foot_y)
        x, y = foot_x, foot_y
        if family.forks[f] and at == end - 1:
            qx, qy = pins[family.pins[end], 0], pins[family.pins[end], 1]
            foot_x, foot_y = (qx, y) if is_upright else (x, qy)
            row = put(out, row, x, y, foot_x, foot_y)
            row = put(out, row, foot_x, foot_y, qx, qy)
        row = put(out, row, foot_x, foot_y, px, py)
    return row


@kernel
def draw_all(pins: CostTable, family: Family, chosen: Ids, out: CostTable, first: Ids) -> None:
    """The segments of `chosen[i]` become the rows of `out` from `first[i]` to `first[i + 1]`."""
    first[0] = 0
    for at in range(len(chosen)):
        first[at + 1] = draw(pins, family, chosen[at], out, first[at])
