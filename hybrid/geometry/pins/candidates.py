"""Runs the search for full Steiner trees on any number of pins, one band of the plane at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import CostTable, Ids, costs, ids
from ....graph.budget import Budget
from .family import Family, draw_all, new_family, start_with_edges
from .full_trees import SIGHT, grow, new_shape
from .spanning import Spanning, least_length, new_spanning, span
from .stubs import View

_WORK_PER_PIN = 2_000_000  # past it, ties are taken to be too many
_TREES_PER_PIN = 32, 256, 1024  # the room for each attempt; random pins need 10
_BYTES_PER_TREE = 1500  # with its share of the graph and of the solve
_BAND = 3  # its height, times the spanning tree's longest edge


class Candidates(NamedTuple):
    """Full trees of distinct pins. The first are the edges of a minimum spanning tree."""

    pins: CostTable
    family: Family
    tree: Spanning
    floor: int  # no tree is shorter
    is_whole: bool  # whether the search ended, so that they hold a shortest tree

    @property
    def all(self) -> Ids:
        return np.arange(self.family.size[0], dtype=np.int32)

    @property
    def needed(self) -> Ids:
        """Those that `is_needed` keeps. They always include the spanning tree's edges."""
        return self.all[self.family.drawings[self.all] > 1]

    def drawn(self, chosen: Ids) -> tuple[CostTable, Ids]:
        """The rows (x1, y1, x2, y2) of these trees, and the first row of each."""
        sizes = self.family.first[chosen + 1] - self.family.first[chosen]
        rows, first = costs((2 * int(sizes.sum()), 4)), ids(len(chosen) + 1)
        draw_all(self.pins, self.family, chosen, rows, first)
        return rows[: first[-1]], first


def candidates(pins: CostTable, budget: Budget) -> Candidates:
    """The search ends early if the budget does, or if ties let too many shapes pass."""
    n = len(pins)
    tree = new_spanning(n)
    spanned, reach = span(pins, tree)
    with budget.part(_WORK_PER_PIN * n) as part:
        for per_pin in _TREES_PER_PIN:
            room = max(min(per_pin * n, budget.memory // _BYTES_PER_TREE), n)
            family = new_family(n, room)
            start_with_edges(family, tree, n)
            is_whole = n < 3 or _search(pins, tree, reach, family, part)
            if not family.size[1] or room < per_pin * n:
                break
    return Candidates(pins, family, tree, least_length(spanned), is_whole)


def _search(pins: CostTable, tree: Spanning, reach: int, family: Family, budget: Budget) -> bool:
    shape, (x, y) = new_shape(len(pins)), pins.T
    for rotation in range(4):
        order = np.lexsort((y, x)).astype(np.int32)
        xs, ys = x[order], y[order]
        for low in range(int(y.min()), int(y.max()) + 1, _BAND * reach):
            high = low + _BAND * reach
            seen = (low - SIGHT * reach <= ys) & (ys <= high + SIGHT * reach)
            view = View(xs[seen], ys[seen], order[seen], rotation, reach)
            if not grow(view, low, high, tree, shape, family, budget.meter):
                return False
        x, y = -y, x
    return True
