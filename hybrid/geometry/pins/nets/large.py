"""The graph problem of a net that the compiled loop has not proven, and the tree that it gives."""

from __future__ import annotations

import numpy as np

from .....graph.arrays import MAX_TOTAL_COST, CostTable
from .....graph.budget import Budget
from ....model.assembly import assemble
from ....model.problem import Problem
from ..candidates import candidates
from ..grid import Grid, numbered, overlaid, thinned_grid
from ..pruning import pruned


def net_problem(points: CostTable, budget: Budget) -> tuple[Problem, Grid] | None:
    """None if the budget allows no graph that holds a shortest tree."""
    pins = numbered(points)[0]
    if (found := candidates(pins, budget)).is_whole:
        grid = overlaid(pins, found.drawn(pruned(pins, found.family, found.tree, budget))[0])
    elif (grid := thinned_grid(pins, np.zeros((0, 4), np.int64), budget)).lacks:
        return None
    length = (grid.points[grid.head] - grid.points[grid.tail]).sum(axis=1)
    length //= np.gcd.reduce(length)
    # Whole weights that add up to more are refused, but others are rounded.
    fits = length.sum(dtype=float) < MAX_TOTAL_COST / 2
    weights, labels = length if fits else length / length.max(), range(len(grid.points))
    posed = {"terminals": grid.pins, "has_terminals": True}
    return assemble(labels, grid.tail, grid.head, weights, None, **posed), grid


def segments_of(grid: Grid, edges: list[int]) -> CostTable:
    """The rows (x1, y1, x2, y2) of a tree. They are cut only at pins, corners and branches."""
    tail, head, x = grid.tail[edges], grid.head[edges], grid.points[:, 0]
    is_upright, n = x[tail] == x[head], len(x)
    is_cut = np.zeros(n, bool)
    level, upright = (np.append(tail[own], head[own]) for own in (~is_upright, is_upright))
    is_cut[grid.pins] = is_cut[np.intersect1d(level, upright)] = True
    line = np.where(is_upright, x[tail], grid.points[tail, 1])
    order = np.lexsort((tail, line, is_upright))
    tail, head = tail[order], head[order]
    return np.hstack([grid.points[tail[is_cut[tail]]], grid.points[head[is_cut[head]]]])
