"""The flow relaxation with prizes: a terminal may forgo its flow, and pays its prize for that.

In the dual this caps the terminal's potential at its prize. The usual transformation would add a
terminal for each prize, with an arc from the root. Here the graph stays as it is, so a long graph
keeps its Laplacian and its regions.
"""

from __future__ import annotations

import numpy as np

from ..graph.arborescence import Arborescence, total_cost
from ..graph.arrays import INF, MAX_TOTAL_COST, Reals, SingleTable, ids, where
from ..graph.budget import Budget
from ..graph.network import Network, Prices, tails
from ..runtime.jit import kernel
from ..runtime.thread_pool import ALONE, ThreadPool
from .dual_ascent import Ascent
from .dual_solution import DualSolution
from .flow_methods import Method
from .flow_relaxation import FlowRelaxation
from .flow_rounding import FINE, share_out
from .flow_sectors import take_step
from .flow_steps import Sector, Vertices
from .laplacian import Factor, backward, forward
from .prize_ascent import PrizeAscent, prize_ascent
from .regions import Layout

# Forgone flow takes a bypass from the root, which the Laplacian lacks. So its conductance may only
# be this share of the graph's own between its ends.
BYPASS = 0.2


def hung_from(net: Network, prices: Prices, root: int) -> Arborescence:
    """The arcs of `net` under their own numbers, with the wanted vertices for terminals."""
    tail, edge, is_terminal = tails(net), ids(len(net.to)), prices.wanted.copy()
    rising, is_terminal[root] = where(tail < net.to), True
    edge[rising] = edge[net.twin[rising]] = np.arange(len(rising))
    terminals = where(is_terminal)
    places = int(root), tail[rising], net.to[rising], is_terminal, terminals
    arcs = net.first, net.to, edge, net.twin, prices.cost
    return Arborescence._make([net.n, len(rising), len(terminals), *places, *arcs])


@kernel
def _sweep(f: Factor, table: SingleTable, is_forward: bool) -> None:
    if is_forward:
        forward(f, table)
    else:
        backward(f, table)


class PrizeFlows(FlowRelaxation):
    """The relaxation on `g`, which is `hung_from` a vertex that reaches all of `net`."""

    def __init__(
        self, net: Network, prices: Prices, g: Arborescence, start: Ascent | DualSolution,
        method: Method, layout: Layout | None = None,
    ) -> None:  # fmt: skip
        super().__init__(g, start, method, layout=layout)
        self._net, self.prices = net, prices
        self._optional = where(~net.required[g.terminals] & (g.terminals != g.root))
        self._forgone = np.zeros(len(self._optional))  # the share of each one's flow
        size = total_cost(g) + int(np.abs(prices.prize).sum() + np.abs(prices.rebate).sum())
        self.scale = max(1, min(FINE, MAX_TOTAL_COST // max(size, 1)))

    @property
    def served(self) -> Reals:
        """Per vertex: the share of a flow that the LP's primal solution sends to it."""
        share = self.g.is_terminal.astype(np.float64)
        share[self.g.terminals[self._optional]] -= self._forgone
        return share

    def _bypasses(self, v: Vertices, sectors: list[Sector]) -> Reals:
        """Their conductances."""
        ends, column = v.terminals[self._optional], v.column[self._optional]
        if not v.pace:
            v.working[v.terminals] += 1
            return np.ones(len(ends))
        v.excess[ends, column], v.excess[v.root, column] = 1, -1
        for s in reversed(sectors):
            _sweep(s.factor, v.excess, True)
        for s in sectors:
            _sweep(s.factor, v.excess, False)
        resistance = v.excess[ends, column] - v.excess[v.root, column]
        v.excess[:] = 0
        return BYPASS / np.maximum(resistance, 1e-3, dtype=np.float64)

    def advance(self, budget: Budget, pool: ThreadPool = ALONE) -> None:
        """The bypasses move as the edges do, and the steps see them as changes of demand."""
        if not len(optional := self._optional):
            return super().advance(budget, pool)
        demand, steps = self.next_demand(), self._next_epoch()
        with self.epoch(demand, budget, pool) as (e, v, sectors):
            ends, column = v.terminals[optional], v.column[optional]
            cap, conductance = self.prices.prize[ends] / self._unit, self._bypasses(v, sectors)
            flow = anchor = demand * self._forgone
            for step in range(steps):
                over = v.potential[ends, column] - v.potential[v.root, column] - cap
                moved = np.clip(flow + conductance * over, 0, demand)
                reflected = 2 * moved - flow
                v.demand[optional] = demand - reflected
                take_step(e, v, sectors, step, steps, budget, pool)
                flow = reflected + (anchor - reflected) / (step + 2)
                budget.charge(len(ends) + 2000)
                if budget.exhausted:
                    break
            self._forgone = np.nan_to_num(moved / demand)

    def ascent(self, budget: Budget, pool: ThreadPool = ALONE) -> PrizeAscent | None:
        """An exact bound, in units of 1 / `scale`. None if the budget ends, or floats overflow.

        Each terminal gets a chain of sets that avoid the root, in integers, of a weight that its
        prize can pay. So they are sets as `prize_ascent` grows them, and it goes on from there with
        what they leave of the costs and prizes. A vertex's load joins its rebate: a tree that hangs
        from it gets both back. So `as_root` holds for every vertex, even if the root is optional.
        """
        g, net, prices, scale = self.g, self._net, self.prices, self.scale
        prize = scale * prices.prize
        most = np.where(net.required, INF, prize)[g.terminals]
        if (shared := share_out(g, *self._proposal(), scale, most, budget, pool=pool)) is None:
            return None
        prize[g.terminals] -= shared.radius
        rebate = scale * prices.rebate + shared.load
        left = Prices(shared.reduced, prize, rebate, net.required | (prize > 0))
        return prize_ascent(net, left, np.arange(net.n) == g.root, g.root, budget)
