"""The grid for pins whose paths from a root have a price or a limit.

Full Steiner trees are thinned by exchanges that may lengthen such paths, so the whole escape grid
is needed. With a price, that grid holds an optimal tree: see `escape_grid`.

With a limit, the grid holds a feasible tree if the plane does, since it has a shortest path between
any two pins. But it may lack the best one: a segment that slides to shorten the tree may have to
stop between two lines, where a path reaches the limit. So the bound is then that of the pins
without the limit.
"""

from __future__ import annotations

from ....graph.arrays import CostTable
from ....graph.budget import Budget
from ...model.errors import InputError, Stopped
from .grid import Grid, escape_grid, shortage
from .nets.small import shortest_tree

_OFF_GRID = "under a limit on paths, a tree between the lines of the Hanan grid may be shorter"


def timing_grid(pins: CostTable, obstacles: CostTable, budget: Budget, is_limited: bool) -> Grid:
    """As `thinned_grid`. There is no leaner graph: one might lack every tree within the limit."""
    if (grid := escape_grid(pins, obstacles, budget)) is None:
        if budget.exhausted:
            raise Stopped
        raise InputError(f"paths from a root need the whole Hanan grid, but {shortage(budget)}")
    # Up to three pins have a shortest tree in which each path is a shortest one.
    if not is_limited or (len(pins) <= 3 and len(obstacles) == 0) or len(pins) <= 2:
        return grid
    proven = shortest_tree(pins, budget)
    return grid._replace(
        lacks=_OFF_GRID, floor=grid.floor if proven is None else int(proven.length[0])
    )
