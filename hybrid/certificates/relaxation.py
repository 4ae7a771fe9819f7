"""Drives the kernels of `flows`: restarts, the balance of step sizes, and shrinking graphs."""

from __future__ import annotations

import numpy as np

from ...graph.arrays import INF, CostTable, Flags, Ids, Reals, costs
from ...graph.budget import Budget
from ...graph.heap import new_heap
from ...graph.instance import Instance
from .flows import SCALE, STEP, Levels, Point, Scratch, iterate, settle

ADAPT = 0.125  # how eagerly the demand follows the moves; at twice this it overshoots


class Relaxation:
    """The method's state on one graph, from the heights of a dual ascent that fell `gap` short."""

    def __init__(self, g: Instance, root: int, height: CostTable, gap: int) -> None:
        self.g, self.root = g, root
        start = np.ascontiguousarray(height[:, g.terminals != root], np.float64)
        self.point = Point(start, np.zeros((2 * g.m, g.k - 1)))
        self.load: Reals = np.zeros(2 * g.m)
        # A large demand moves heights fast, and a small one moves flows fast.
        self.demand = 2.0 * max(gap, 1)

    @staticmethod
    def bytes_for(g: Instance) -> int:
        return 8 * g.k * (6 * g.m + 7 * g.n)

    @property
    def sinks(self) -> Ids:
        return self.g.terminals[self.g.terminals != self.root]

    def advance(self, steps: int, budget: Budget) -> None:
        """Run `steps` steps, and then set the demand so that heights and flows move equally far."""
        g, now = self.g, self.point
        anchor = Point(now.height.copy(), now.flow.copy())
        tables = np.zeros_like(now.height), np.zeros_like(now.height)
        scratch = Scratch(*tables, self.load, self.load > 0, np.zeros(g.k - 1))
        iterate(g, self.root, self.sinks, self.demand, now, anchor, scratch, steps, budget.meter)
        risen = (np.square(now.height - anchor.height).sum(axis=1) * np.diff(g.first)).sum() / STEP
        flowed = np.square(now.flow - anchor.flow).sum()
        if risen and flowed:
            factor = float(np.clip((risen / flowed) ** ADAPT, 0.5, 2))
            self.demand *= factor
            self.load *= factor
            np.multiply(now.flow, factor, out=now.flow)

    def packing(self) -> tuple[int, Levels]:
        """A packing near the current heights, and its total."""
        g = self.g
        out = Levels(costs((g.k - 1, g.n), INF), g.weight * SCALE)
        scratch = np.zeros(2 * g.m), costs(2 * g.m, 0), new_heap(2 * g.m)
        return settle(g, self.root, self.sinks, self.point.height, *scratch, out), out

    def value(self) -> float:
        """The cost of the fractional tree. It nears the relaxation's value, from either side."""
        return float((self.g.weight * self.load).sum() / self.demand)

    def usage(self) -> Reals:
        """Per vertex: how much of it the fractional tree uses."""
        return np.bincount(self.g.to, self.load / self.demand, self.g.n).astype(np.float64)

    def restrict(self, smaller: Instance, vertices: Ids, edges: Flags) -> None:
        """Move to the subgraph on `vertices` and `edges`, which keeps the order of the arcs."""
        arcs = edges[self.g.edge]
        self.point = Point(self.point.height[vertices], self.point.flow[arcs])
        self.load = self.load[arcs]
        self.g, self.root = smaller, int(np.searchsorted(vertices, self.root))
