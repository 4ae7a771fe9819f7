"""Removes from a problem of pins the edges that its solve can do without.

This is a step of its own, after reading. Stored files refer to the graph that `read` gives, so that
graph must not change.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....graph.arrays import CostTable, Flags, Ids, flags, where
from ....graph.budget import WORK_PER_SECOND, Budget
from ...model.problem import Problem
from .board import Board
from .grid import Grid, covered, numbered
from .nets.small import shortest_tree
from .pruning import pruned

_BYTES_PER_EDGE = 300  # that this step takes, beside the pruning
_FEW_PINS = 24  # so many are solved too soon for any limit to matter
_FEW_PAIRS = 20_000  # of an edge and a segment, which are faster compared than sorted
_TIME_SHARE = 0.2  # of what is left, for pruning


def small_optimum(problem: Problem, budget: Budget) -> tuple[Ids, int] | None:
    """The edges of a shortest tree and their cost, if `problem` is that of a few plain pins."""
    board = problem.coordinates
    if not isinstance(board, Board) or (found := board.grid.candidates) is None:
        return None
    # The formula for up to three pins may draw them off the graph.
    if not 3 < len(found.pins) <= _FEW_PINS or problem.unrounded is not None:
        return None
    if (proven := shortest_tree(found.pins, budget)) is None:
        return None
    cost = board.in_units(int(proven.length[0])) * problem.scale
    return (where(_edges_along(board.grid, proven.segments)), int(cost)) if cost % 1 == 0 else None


def narrowed(problem: Problem, budget: Budget) -> Problem:
    """The same problem with spare edges made loops, so that all ids still hold.

    It is not for a solve with a start, a certificate or a checkpoint, which speak of all edges.
    Any problem but that of plain pins is returned as it is.
    """
    board = problem.coordinates
    if not isinstance(board, Board) or (found := board.grid.candidates) is None:
        return problem
    if len(found.pins) <= 3 or budget.exhausted or budget.memory < _BYTES_PER_EDGE * problem.m:
        return problem
    if (proven := shortest_tree(found.pins, budget)) is not None:
        segments = proven.segments  # it is made of the same full trees
    else:
        with budget.part(_TIME_SHARE * budget.seconds_left * WORK_PER_SECOND) as part:
            segments = found.drawn(pruned(found.pins, found.family, found.tree, part))[0]
    head = np.where(_edges_along(board.grid, segments), problem.head, problem.tail)
    return replace(problem, head=head)


def _edges_along(grid: Grid, segments: CostTable) -> Flags:
    """Which edges these segments cover. They end at nodes."""
    n = len(grid.points)
    if len(grid.tail) * len(segments) <= _FEW_PAIRS:
        low, high = grid.points[grid.tail, None], grid.points[grid.head, None]
        one, other = segments[:, :2], segments[:, 2:]
        is_within = (np.minimum(one, other) <= low) & (high <= np.maximum(one, other))
        return np.asarray((is_within[..., 0] & is_within[..., 1]).any(axis=1))
    ends = numbered(np.concatenate([grid.points, segments.reshape(-1, 2)]))[1][n:]
    x, is_used = grid.points[:, 0], flags(2 * n)
    tail, head = covered(grid.points, ends.reshape(-1, 2))
    is_used[2 * tail + (x[tail] == x[head])] = True
    return is_used[2 * grid.tail + (x[grid.tail] == x[grid.head])]
