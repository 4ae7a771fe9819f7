"""The flow relaxation under a limit on the length of each terminal's path.

A terminal's flow pays a *price* for each unit of length, and is paid back the price of the limit.
No tree within the limit loses by that, so each choice of prices gives a bound. They rise for the
flows that are too long, and fall for the others.

Lengths count as *detours*: what an arc uses beyond the rise in the least use from the root. A path
and the limit both lose the terminal's least use by that, and the potentials need not follow it.

Where terminals share columns, a priced one gets a second column, to itself and without walls.
"""

from __future__ import annotations

import numpy as np

from ..graph.arborescence import Arborescence, finite_costs, tails
from ..graph.arrays import INF, NONE, Costs, Ids, Reals, Singles, SingleTable, ids, where
from ..graph.budget import Budget
from ..graph.paths import voronoi
from .dual_ascent import Ascent
from .dual_solution import DualSolution, topped_up
from .flow_methods import Method
from .flow_relaxation import FlowRelaxation
from .flow_rounding import dual_scale, exact_dual
from .flow_steps import AGAINST, ALONG, Edges, Scratch, rises_of, table

SPARE_COLUMNS = 32
LEAST_PRICE = 0.02  # as a share of the first: a lower one is dropped
_DOWN = 1 - 1e-12  # far beyond the errors of floats


class SurchargedFlows(FlowRelaxation):
    """`sinks` are the terminals that can have a price, and `price` is in cost for each length."""

    def __init__(
        self, a: Arborescence, use: Costs, limit: int, start: DualSolution | Ascent, method: Method
    ) -> None:
        """The root must reach every vertex."""
        super().__init__(a, start, method)
        self._a, self._base, present = a, self._layout, a.weight < INF
        floor = voronoi(a, ids(1, a.root), np.where(present, use, INF)).distance
        self._detour = np.where(present, use + floor[tails(a)] - floor[a.to], 0)
        self.room = limit - floor  # per vertex: the detour that a path to it may make
        self._lengths = np.empty((a.m, 2), np.float32)
        self._lengths[a.edge, (a.to == a.tail[a.edge]).astype(np.intp)] = self._detour
        self.sinks, self._columns = a.terminals, self._base.column
        if self.shares_columns:
            first, shared = self._potential.shape[1], self._potential
            self.sinks = ids(SPARE_COLUMNS, a.root)
            self._columns = first + np.arange(SPARE_COLUMNS, dtype=np.int32)
            columns, column = first + SPARE_COLUMNS, np.append(self._base.column, self._columns)
            self._layout = self._base._replace(columns=columns, column=column)
            self._potential, self._flow = table(a.n, columns), table(0, columns)
            self._potential[:, :first], self._scratch = shared, Scratch(columns)
            self._follow_sinks()
        self.price: Reals = np.zeros(len(self.sinks))

    def _follow_sinks(self) -> None:
        terminals = np.append(self._a.terminals, self.sinks)
        self.g = self._a._replace(k=len(terminals), terminals=terminals)

    def watch(self, terminals: Ids, price: float) -> None:
        """Give a price to those of `terminals` that have none, as far as there are columns."""
        if self.shares_columns:
            new = terminals[~np.isin(terminals, self.sinks)]
            idle = where((self.price == 0) & ~np.isin(self.sinks, terminals))
            idle = idle[np.argsort(self.sinks[idle] != self._a.root, kind="stable")][: len(new)]
            self.sinks[idle] = new[: len(idle)]
            self._potential[:, self._columns[idle]] = self._flow[:, self._columns[idle]] = 0
            self._follow_sinks()
        self.price[np.isin(self.sinks, terminals) & (self.price == 0)] = price

    def _edges(self, working: Ids, conductance: Singles, shrink: float) -> Edges:
        price = table(1, self._layout.columns)
        price[0, self._columns] = self.price / self._unit
        length = self._lengths[working] * conductance[working, None]
        return super()._edges(working, conductance, shrink)._replace(length=length, price=price)

    def excess(self) -> Reals:
        """Per sink: how much longer its flow is than it may be."""
        flow, lengths = self._flow[:, self._columns], self._lengths[self._carrying]
        way = lengths[:, ALONG] @ np.maximum(flow, 0) - lengths[:, AGAINST] @ np.minimum(flow, 0)
        return np.nan_to_num(way) / self._demand - self.room[self.sinks]

    def reprice(self, pace: float, first: float) -> None:
        """Change each price by at most the factor e^pace. A new one starts near `first`."""
        room = self.room[self.sinks]
        share = np.clip(self.excess() / (room + room.mean() / 10 + 1) * 3, -1, 1)
        self.price[(share > 0) & (self.price == 0)] = 2 * LEAST_PRICE * first
        self.price *= np.exp(pace * share)
        self.price[self.price < LEAST_PRICE * first] = 0

    def bound(self, budget: Budget) -> DualSolution | None:
        """An exact bound for the trees within the limit, with reduced costs but no potentials.

        Each priced sink in turn takes a share of each arc's cost. A tree pays the shares on its
        path to that sink, and so at least the shortest path under shares and surcharges, less the
        price of the limit. What is left of the costs gets a dual solution for all terminals.
        """
        a, (potential, _, unit), scale = self._a, self._proposal(), dual_scale(self._a)
        priced, tail, absent = where(self.price > 0), tails(a), a.weight == INF
        others = table(a.n, self._base.columns)
        others[:] = potential[:, : others.shape[1]]
        others[:, self._columns[priced][self._columns[priced] < others.shape[1]]] = 0
        if not np.isfinite(potential).all():
            return None

        def wanted(at: int) -> Reals:
            height = potential[:, self._columns[at]] * unit
            top = max(height[self.sinks[at]], height[a.root])
            height = np.clip(height, height[a.root], top)
            return np.maximum(height[a.to] - height[tail] - self.price[at] * self._detour, 0)

        cost, rises = finite_costs(a), self._rises(others) * unit
        for at in priced:
            rises += wanted(at)
        factor = scale * cost / np.maximum(rises, np.maximum(cost, 1))
        left, reserved, total = scale * cost, (rises * factor).astype(np.int64), 0
        for at in priced:
            if budget.exhausted:
                return None
            reserved = np.clip(reserved - np.ceil(wanted(at) * factor).astype(np.int64), 0, left)
            sink, price = self.sinks[at], self.price[at] * scale
            surcharge = np.minimum(self._detour * (price * _DOWN), INF >> 8).astype(np.int64)
            weight = np.where(absent, INF, left - reserved + surcharge)[a.twin]
            distance = voronoi(a, ids(1, sink), weight).distance
            distance = np.minimum(distance, radius := int(distance[a.root]))
            budget.charge(40 * a.m)
            if (gain := radius - int(price * self.room[sink] / _DOWN) - 1) > -INF >> 8:
                left = left - np.maximum(distance[tail] - distance[a.to] - surcharge, 0) * ~absent
                total += gain
        rest = a._replace(weight=np.where(absent, INF, left))
        return self._of_the_rest(rest, others, unit * scale, scale, total, budget)

    def _rises(self, potential: SingleTable) -> Reals:
        """Per arc: what these columns ask of its cost."""
        a = self._a
        if not self.shares_columns:
            low = potential[a.root]
            top = low.copy()
            top[: a.k] = np.maximum(potential[a.terminals, self._base.column], low[: a.k])
            np.clip(potential, low.copy(), top, out=potential)
        sums = rises_of(a, np.maximum(potential, potential[a.root]))
        return sums[a.edge, (a.to == a.tail[a.edge]).astype(np.intp)].astype(np.float64)

    def _of_the_rest(
        self, rest: Arborescence, potential: SingleTable, unit: float, scale: int, total: int,
        budget: Budget,
    ) -> DualSolution | None:  # fmt: skip
        if (dual := exact_dual(rest, potential, self._base, unit, budget)) is None:
            return None
        dual = dual._replace(potential=dual.potential[:, :0])
        dual = topped_up(rest, dual, budget) if self.shares_columns else dual
        return dual._replace(scale=scale * dual.scale, total=dual.total + total * dual.scale)
