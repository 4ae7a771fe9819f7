"""The loads as one flow, in columns beside those of the arcs.

An arc's load is its least times x, plus the width of its range times a column that is at most x.

Demands and rates may lie too far apart for floats. So each row is rounded in the direction that
keeps every tree, and costs are rounded down. The exact test of each tree makes up for that.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import Costs, Ids, Reals, where
from ...graph.loaded import Loaded
from ...reductions.capacities.ranges import Ranges
from ..constraints.rows import rows_from
from ..simplex.sparse import Rows, stacked

SMALLEST = 1e-6  # of a row's largest entry


def _rounded_up(values: Reals) -> Reals:
    return np.where(values > 0, np.maximum(values, SMALLEST), values * (values < -SMALLEST))


class Flow:
    """Its columns follow those of the arcs and vertices."""

    def __init__(self, loaded: Loaded, ranges: Ranges, is_wanted: bool) -> None:
        a, self._loaded, self._ranges = loaded.c.a, loaded, ranges
        self.arcs: Ids = where((ranges.most > ranges.least) & is_wanted)
        self._columns = 2 * a.m + a.n + np.arange(len(self.arcs))
        self._width = (ranges.most - ranges.least)[self.arcs]

    def priced(self, fixed: Costs, rate: Costs) -> Costs:
        """What each column pays, if an arc pays `fixed`, and `rate` for each unit of load."""
        on_arcs = np.where(self._ranges.usable, fixed + rate * self._ranges.least, 0)
        return np.concatenate([on_arcs, 0 * self._loaded.demand, rate[self.arcs] * self._width])

    def rows(self) -> Rows:
        """Only arcs of the tree carry a load, and each vertex keeps at least its demand."""
        a, count = self._loaded.c.a, len(self.arcs)
        own, usable = np.arange(count), where(self._ranges.usable)
        linking = rows_from(np.zeros(count), (own, self.arcs, 1), (own, self._columns, -1))
        if count == 0:
            return linking
        arcs, columns = np.append(usable, self.arcs), np.append(usable, self._columns)
        load = np.append(self._ranges.least[usable], self._width).astype(np.float64)
        ends, unit = (a.to[arcs], tails(a)[arcs]), np.maximum(self._loaded.demand, 1.0)
        for end in ends:
            np.maximum.at(unit, end, load)
        into, out_of = load / unit[ends[0]], -load / unit[ends[1]] * (ends[1] != a.root)
        terms = (ends[0], columns, _rounded_up(into)), (ends[1], columns, _rounded_up(out_of))
        return stacked(linking, rows_from(-_rounded_up(-self._loaded.demand / unit), *terms))

    def money_row(self) -> Rows:
        """The budget, with what the loads take of it."""
        c = self._loaded.c
        share = self.priced(c.money, self._loaded.money_rate) / max(c.budget, 1)
        value = _rounded_up(-np.minimum(share, 1 / SMALLEST**0.5))
        return rows_from([-c.budget / max(c.budget, 1)], (0, np.arange(len(value)), value))
