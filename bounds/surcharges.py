"""The flow relaxation under a limit on the length of each terminal's path.

This is a Lagrangian relaxation of the limit. A terminal's flow pays a *price* for each unit of
length, and is paid back that price times the limit. No tree within the limit loses by that, so each
choice of prices gives a bound. Prices rise for the flows that are too long, and fall for the
others.

Lengths count as *detours*. With d(v) the shortest length from the root to v, the detour of an arc u
-> v is its length + d(u) - d(v). That takes d(t) off every path to a terminal t, and off its limit
too, so the potentials need not account for the part that every path pays.
"""

from __future__ import annotations

import math

import numpy as np

from ..graph.arborescence import Arborescence, finite_costs, tails
from ..graph.arrays import (
    INF,
    MAX_TOTAL_COST,
    Costs,
    Ids,
    Reals,
    Singles,
    ids,
    where,
)
from ..graph.budget import Budget
from ..graph.paths import voronoi
from .dual_ascent import Ascent
from .dual_solution import DualSolution
from .flow_methods import Method
from .flow_relaxation import FlowRelaxation
from .flow_rounding import dual_scale, exact_dual
from .flow_steps import AGAINST, ALONG, Edges, rises_of, table

STEEPNESS = 3  # a flow that is off by one part in so many of its room moves its price at full pace
LEAST_PRICE = 0.05  # as a share of the first: a lower one is dropped
_DOWN = 1 - 1e-12  # far beyond the errors of floats


class SurchargedFlows(FlowRelaxation):
    """Each terminal has a column of its own, and a `price` in cost for each unit of length."""

    def __init__(
        self, a: Arborescence, use: Costs, limit: int, start: DualSolution | Ascent, method: Method
    ) -> None:
        """The root must reach every vertex, and each terminal within the limit."""
        super().__init__(a, start, method)
        present = a.weight < INF
        floor = voronoi(a, ids(1, a.root), np.where(present, use, INF)).distance
        self._detour = np.where(present, use + floor[tails(a)] - floor[a.to], 0)
        self._room = limit - floor[a.terminals]  # the detour that each may make
        self._slots = a.edge, (a.to == a.tail[a.edge]).astype(np.intp)
        self._lengths = np.empty((a.m, 2), np.float32)
        self._lengths[self._slots] = self._detour
        self.price: Reals = np.zeros(a.k)

    def _edges(self, working: Ids, conductance: Singles, shrink: float) -> Edges:
        edges = super()._edges(working, conductance, shrink)
        if not self.price.any():
            return edges
        price = table(1, self.g.k)
        price[0, : self.g.k] = self.price / self._unit
        return edges._replace(
            length=self._lengths[working] * conductance[working, None], price=price
        )

    def reprice(self, pace: float, first: float) -> None:
        """Change each price by at most the factor e^pace. A new one starts at `first`."""
        flow, lengths = self._flow[:, : self.g.k], self._lengths[self._carrying]
        way = lengths[:, ALONG] @ np.maximum(flow, 0) - lengths[:, AGAINST] @ np.minimum(flow, 0)
        excess = np.nan_to_num(way) / self._demand - self._room
        share = np.clip(STEEPNESS * excess / (self._room + self._room.mean() / 10 + 1), -1, 1)
        self.price *= np.exp(pace * share)
        self.price[self.price < LEAST_PRICE * first] = 0
        # Terminals on one branch would all pay for the same detour, so the worst goes first.
        wanting = np.where(self.price == 0, share, 0) * excess.clip(0)
        self.price[wanting.argmax()] += first * (wanting.max() > 0)

    def bound(self, budget: Budget) -> DualSolution | None:
        """An exact bound for the trees within the limit, with reduced costs but no potentials.

        Each priced terminal in turn takes a share of each arc's cost. A tree pays the shares on its
        path to that terminal, and so at least the shortest path under shares and surcharges, less
        the price of the limit. What is left of the costs gets a dual solution without prices.
        """
        a, (proposal, layout, unit), scale = self.g, self._proposal(), dual_scale(self.g)
        priced, tail, absent = where(self.price > 0), tails(a), a.weight == INF
        potential, top = table(a.n, a.k), np.zeros(proposal.shape[1], np.float32)
        np.subtract(proposal, proposal[a.root], out=potential)
        top[: a.k] = np.maximum(potential[a.terminals, layout.column], 0)
        if not np.isfinite(np.clip(potential, 0, top, out=potential).max()):
            return None
        heights = np.ascontiguousarray(potential[:, priced].T) * unit
        potential[:, priced] = 0

        def wanted(height: Reals, price: float) -> Reals:
            return np.maximum(height[a.to] - height[tail] - price * self._detour, 0)

        cost, rises = finite_costs(a), rises_of(a, potential)[self._slots] * np.float64(unit)
        for height, price in zip(heights, self.price[priced], strict=True):
            rises += wanted(height, price)
        factor = scale * cost / np.maximum(rises, np.maximum(cost, 1))
        left, reserved, total = scale * cost, (rises * factor).astype(np.int64), 0
        for at, height, price in zip(priced, heights, self.price[priced], strict=True):
            if budget.exhausted:
                return None
            budget.charge(30 * a.m)
            reserved = np.clip(
                reserved - (wanted(height, price) * factor).astype(np.int64), 0, left
            )
            refund = price * scale * self._room[at] / _DOWN
            if refund < MAX_TOTAL_COST:
                surcharge = np.minimum(self._detour * (price * scale * _DOWN), MAX_TOTAL_COST)
                surcharge = surcharge.astype(np.int64)
                weight = np.where(absent, INF, left - reserved + surcharge)[a.twin]
                distance = voronoi(a, a.terminals[at : at + 1], weight).distance
                np.minimum(distance, radius := int(distance[a.root]), out=distance)
                left = left - np.maximum(distance[tail] - distance[a.to] - surcharge, 0) * ~absent
                total += radius - math.ceil(refund)
        rest = a._replace(weight=np.where(absent, INF, left))
        if (dual := exact_dual(rest, potential, layout, unit * scale, budget)) is None:
            return None
        total, scale = dual.total + total * dual.scale, scale * dual.scale
        return DualSolution(a.root, scale, total, dual.potential[:, :0], dual.reduced)
