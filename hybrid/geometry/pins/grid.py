"""The part of the Hanan grid that holds a shortest rectilinear tree.

The Hanan grid has a horizontal and a vertical line through each pin and along each side of an
obstacle. Wires may run along an obstacle, but not through its inside. Pins are distinct rows (x, y)
in ascending order, and none lies inside one of the obstacles (x1, y1, x2, y2).

Stored trees, certificates and checkpoints name the nodes of these graphs. So the graph for given
pins must stay as it is, and any further thinning belongs to `pruning`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import NONE, CostTable, Ids, where
from ....graph.budget import Budget
from ...model.errors import InputError
from .candidates import Candidates, candidates
from .spanning import least_length, new_spanning, span
from .stretches import crossings, free_stretches

MAX_NODES = 10_000_000
# What a node and its two edges take, here and in the solve, up to a first tree.
_BYTES_PER_NODE, _NODES_PER_SECOND = 800, 400_000


class Grid(NamedTuple):
    """A graph whose edges run towards greater x or y. Its nodes are sorted by x and then y."""

    points: CostTable  # per node: (x, y)
    tail: Ids
    head: Ids
    pins: Ids  # per pin: its node
    lacks: str = ""  # why it may hold no shortest tree
    floor: int = 0  # no tree is shorter, in this graph or outside it
    candidates: Candidates | None = None  # the full trees, if it is the union of all of them


def thinned_grid(pins: CostTable, obstacles: CostTable, budget: Budget) -> Grid:
    """A graph that holds a shortest tree, or else a lean one that keeps within the budget."""
    obstacles = _in_the_way(pins, obstacles)
    if len(obstacles) == 0 and (found := candidates(pins, budget)).is_whole:
        return overlaid(pins, found.drawn(found.all)[0])._replace(
            floor=found.floor, candidates=found
        )
    if (grid := escape_grid(pins, obstacles, budget)) is not None:
        return grid
    why = shortage(budget)
    if len(obstacles) == 0:
        grid = overlaid(pins, found.drawn(found.needed)[0])
    else:
        grid = _lean_grid(found := candidates(pins, budget), obstacles, budget)
    return grid._replace(lacks=why, floor=found.floor)


def shortage(budget: Budget) -> str:
    """Why `escape_grid` gave no graph."""
    if budget.exhausted:
        return "the solve was stopped before the grid was built"
    most = _most_nodes(budget)
    if most == MAX_NODES:
        return f"the grid has more than {MAX_NODES:,} nodes"
    limit = "memory" if most == budget.memory // _BYTES_PER_NODE else "time"
    return f"the grid has more than the {most:,} nodes that the {limit} allows"


def _most_nodes(budget: Budget) -> int:
    in_time = max(budget.seconds_left, 0.5) * _NODES_PER_SECOND
    return int(min(MAX_NODES, budget.memory // _BYTES_PER_NODE, in_time))


def _in_the_way(pins: CostTable, obstacles: CostTable) -> CostTable:
    """The obstacles in the least box that holds the pins and cuts through no obstacle.

    Pressing a tree into that box makes no path longer, and the box's sides are free to run along.
    """
    if len(obstacles) == 0:
        return obstacles
    low, high, count = pins.min(axis=0), pins.max(axis=0), -1
    while True:
        met = obstacles[((obstacles[:, :2] < high) & (obstacles[:, 2:] > low)).all(axis=1)]
        if len(met) in (0, count):
            return met
        low, high = np.minimum(low, met[:, :2].min(0)), np.maximum(high, met[:, 2:].max(0))
        count = len(met)


def numbered(points: CostTable) -> tuple[CostTable, Ids]:
    """The distinct points in ascending order, and the number among them of each given one."""
    x, y = (points[:, axis] - points[:, axis].min() for axis in (0, 1))
    height = int(y.max()) + 1
    fits = (int(x.max()) + 1) * height < 1 << 63  # one key sorts several times faster than two
    order = (x * height + y).argsort() if fits else np.lexsort((y, x))
    ordered, is_new, number = points[order], np.ones(len(points), bool), order.astype(np.int32)
    is_new[1:] = (ordered[1:, 0] != ordered[:-1, 0]) | (ordered[1:, 1] != ordered[:-1, 1])
    number[order] = is_new.cumsum() - 1
    return ordered[is_new], number


def overlaid(pins: CostTable, segments: CostTable) -> Grid:
    """The graph of the segments, each cut wherever another one ends on it."""
    points, node = numbered(np.concatenate([pins, segments.reshape(-1, 2)]))
    return Grid(points, *covered(points, node[len(pins) :].reshape(-1, 2)), node[: len(pins)])


def covered(points: CostTable, ends: Ids) -> tuple[Ids, Ids]:
    """The tails and heads of the edges along the segments between these pairs of nodes."""
    n, is_upright = len(points), points[ends[:, 0], 0] == points[ends[:, 1], 0]
    by_y, number = points[:, 1].argsort(kind="stable").astype(np.int32), np.empty(n, np.int32)
    number[by_y] = np.arange(n)

    def tails(a: Ids, b: Ids) -> Ids:
        opened, closed = (np.bincount(end(a, b), minlength=n) for end in (np.minimum, np.maximum))
        return where((opened - closed).cumsum())

    level, upright = tails(*number[ends[~is_upright]].T), tails(*ends[is_upright].T)
    return np.concatenate([by_y[level], upright]), np.concatenate([by_y[level + 1], upright + 1])


def escape_grid(pins: CostTable, obstacles: CostTable, budget: Budget) -> Grid | None:
    """The stretches of grid lines between obstacles that touch a pin or run along an obstacle.

    These are enough (Ganley and Cohoon, 1994). A tree's segment on any other line has no pin on it
    and room on both sides. It can slide until it meets a pin's line, an obstacle or another
    segment. The tree's length and that of each of its paths change linearly meanwhile, so to one
    side no weighted sum of them grows. None if the budget does not allow the graph.
    """
    if budget.exhausted:
        return None
    seeds = np.hstack([pins, pins])
    if grid := _among(pins, _in_the_way(pins, obstacles), seeds, _most_nodes(budget), budget):
        return grid._replace(floor=least_length(span(pins, new_spanning(len(pins)))[0]))
    return None


def _lean_grid(found: Candidates, obstacles: CostTable, budget: Budget) -> Grid:
    """Full trees that take no heed of obstacles, less what is blocked, plus the obstacles' sides.

    A path that leaves a part of the free plane returns to it through the same outline, and can
    follow that instead. So this graph joins all pins that any wire can.
    """
    most = min(MAX_NODES, budget.memory // _BYTES_PER_NODE)
    for chosen in found.needed, found.all[: len(found.pins) - 1]:
        if grid := _among(found.pins, obstacles, found.drawn(chosen)[0], most):
            return grid
    room = "the limit" if most == MAX_NODES else "the memory allows"
    raise InputError(f"even the leanest grid has more than {most:,} nodes, which is all {room}")


def _among(
    pins: CostTable,
    obstacles: CostTable,
    segments: CostTable,
    most: int,
    escape: Budget | None = None,
) -> Grid | None:
    """The graph of the free parts of the segments and of the obstacles' sides.

    With a budget to `escape`, each part runs on as far as it can.
    """
    lines = [np.unique(np.append(pins[:, axis], obstacles[:, axis::2])) for axis in (0, 1)]

    def on_lines(rows: CostTable) -> CostTable:
        places = [lines[c % 2].searchsorted(rows[:, c]) for c in range(rows.shape[1])]
        return np.column_stack(places).astype(np.int64)

    boxes, wires, both = on_lines(obstacles), np.sort(on_lines(segments).reshape(-1, 2, 2), 1), []
    for axis, other in (0, 1), (1, 0):
        own = wires[wires[:, 0, axis] == wires[:, 1, axis]]
        turned = np.ascontiguousarray(boxes[:, [axis, other, axis + 2, other + 2]])
        rows = np.column_stack([own[:, 0, axis], own[:, :, other]])
        wanted = np.concatenate([rows, turned[:, [0, 1, 3]], turned[:, [2, 1, 3]]])
        shape = len(lines[axis]), len(lines[other])
        if (found := free_stretches(wanted, turned, shape, escape is not None, most)) is None:
            return None
        both.append(found)
    given, meter, nodes = (both[0], both[1], on_lines(pins)), (escape or Budget()).meter, None
    # Where the whole grid is small, each of its lines cuts the stretches: stored trees have those
    # nodes.
    if escape is not None and len(lines[0]) * len(lines[1]) <= MAX_NODES:
        nodes = crossings(*given, True, most, meter)
    if (nodes := nodes or crossings(*given, False, most, meter)) is None:
        return None
    for axis in 0, 1:
        nodes.places[:, axis] = lines[axis][nodes.places[:, axis]]
    level, upright = where(nodes.right != NONE), where(nodes.up != NONE)
    head = np.append(nodes.right[level], nodes.up[upright])
    return Grid(nodes.places, np.append(level, upright), head, nodes.pins)
