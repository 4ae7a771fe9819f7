"""Improves a dual solution towards the optimum of the directed cut LP, without a simplex method.

It solves the equivalent multi-commodity flow LP by a first-order method: see `flow_steps`. The
steps come in *epochs*, each with its own working set of edges. A step costs edges x terminals. See
`flow_methods` for how many it takes.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..graph.arborescence import Arborescence, Graph, finite_costs
from ..graph.arrays import (
    INF,
    NONE,
    Costs,
    Ids,
    Reals,
    Singles,
    SingleTable,
    costs,
    flags,
    ids,
    where,
)
from ..graph.budget import Budget
from ..graph.spanning import singletons
from ..runtime.thread_pool import ALONE, ThreadPool
from .dual_ascent import Ascent
from .dual_solution import DualSolution
from .flow_methods import PLAIN, WEIGHTED, Method
from .flow_rounding import exact_dual
from .flow_sectors import divided, take_steps, with_factors
from .flow_steps import (
    AGAINST,
    ALONG,
    CONDUCTANCE,
    COST_ALONG,
    SPARE_DEGREE,
    Edges,
    Scratch,
    Sector,
    Vertices,
    rises_of,
    table,
)
from .regions import Layout, add_cuts, own_columns, shared_columns

NEARLY_TIGHT = 0.9  # edges that pay this share of their cost are in the working set
# The factor of the Laplacian is only approximate, so a pace can be too high for it. An epoch that
# ends with so many units of flow on an edge is taken back.
RUNAWAY = 4
MEMORY = 0.15  # the share of the steps so far over which settled potentials are averaged
TOLERANCE = 0.001  # of a level, as a share of the cost; at 0.03 the method no longer converges
# Float costs. At zero, a level would never sink again. No flow is worth an absent arc's.
LEAST_COST, ABSENT = 1e-5, 1e30
# Half as many shared columns lose much of the bound. Twice as many come close to the LP's value.
# That is worth their slower steps up to FINE_EDGES, and beyond FINE_TERMINALS.
SHARED_COLUMNS, FINE_EDGES, FINE_TERMINALS = 32, 150_000, 128


def columns_for(g: Graph) -> int:
    """How many columns the terminals of `g` share, if they do."""
    is_fine = g.k > FINE_TERMINALS and g.m <= FINE_EDGES
    return min(g.k, 2 * SHARED_COLUMNS if is_fine else SHARED_COLUMNS)


def cost_unit(g: Arborescence, reduced: Costs) -> float:
    """The cost that floats count in, which keeps them near 1: that of a mean saturated arc."""
    cost = finite_costs(g)
    saturated = cost[(reduced == 0) & (cost > 0)]  # none, if the ascent stopped at once
    return float(saturated.mean() if len(saturated) else max(cost.mean(), 1.0))


def _edge_costs(g: Arborescence, unit: float) -> SingleTable:
    """For each edge: its cost along it and against it, and the tolerance of its levels."""
    rows = np.empty((g.m, 3), np.float32)
    slot = g.edge, (g.to == g.tail[g.edge]).astype(np.intp)
    rows[slot] = np.maximum(finite_costs(g) / unit, LEAST_COST)
    rows[:, 2] = TOLERANCE * np.maximum(rows[:, ALONG], rows[:, AGAINST])
    absent = g.weight == INF
    rows[slot[0][absent], slot[1][absent]] = ABSENT
    return rows


class FlowRelaxation:
    """The method's state on one instance: potentials, and the flows of the edges that carry any."""

    def __init__(
        self,
        g: Arborescence,
        start: DualSolution | Ascent,
        method: Method = PLAIN,
        unit: float | None = None,
        layout: Layout | None = None,
    ) -> None:
        """`start` decides the layout of the columns, unless `layout` is given, and the potentials.

        From a `DualSolution`, each terminal has its own column and starts at its potentials. From
        an ascent with recorded cuts, the terminals share columns and start at those cuts. From any
        other ascent, each has its own column and starts at zero.
        """
        self.g, self.steps, self._unit = g, 0, unit or cost_unit(g, start.reduced)
        self._costs = _edge_costs(g, self._unit)
        self.method = method
        self._demand = max(3.0, method.first_unit * (g.n / g.k) ** method.unit_power)
        is_own = isinstance(start, DualSolution) or start.cuts is None
        self._layout = layout or (own_columns(g) if is_own else shared_columns(g, columns_for(g)))
        self._potential = table(g.n, self._layout.columns)
        if isinstance(start, DualSolution):
            self._potential[:, : g.k] = start.potential / (self._unit * start.scale)
        elif start.cuts is not None:
            add_cuts(g, self._layout, start.cuts, self._unit, self._potential)
        self._carrying = ids(0)  # edges; the next two tables have a row for each
        self._flow = table(0, self._layout.columns)
        self._level = np.zeros((0, 2), np.float32)
        self._scratch = Scratch(self._layout.columns)
        # The potentials of recent epochs, added up with fading weights, and the sum of those.
        self._recent, self._recent_weight = table(0, 0), 0.0

    @property
    def shares_columns(self) -> bool:
        return self._layout.shared

    @property
    def radii(self) -> Reals:
        """Per terminal: the weight of its cuts, in costs. Their sum is close to a bound."""
        g, column = self.g, self._layout.column
        return self._unit * (self._potential[g.terminals, column] - self._potential[g.root, column])

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it holds, with its instance."""
        tables = self._potential, self._recent, self._flow, self._scratch
        return sum(held.nbytes for held in tables) + 64 * self.g.m

    def _working_set(
        self, conductance: Singles, budget: Budget, pool: ThreadPool
    ) -> tuple[Ids, list[Sector]]:
        """The edges that take part in an epoch, ordered by sector, and the sectors."""
        g, columns = self.g, self._potential.shape[1]
        if self.method.pace:
            working, whole = divided(g, singletons(g.m), columns, pool.width())
            if sectors := with_factors(g, working, whole, conductance, budget, pool):
                return working, sectors
            self.method = WEIGHTED
        tight = rises_of(g, self._potential) >= NEARLY_TIGHT * self._costs[:, :2]
        wanted = tight[:, ALONG] | tight[:, AGAINST]
        wanted[self._carrying] = True
        return divided(g, where(wanted), columns, pool.width())

    def _edges(self, working: Ids, conductance: Singles, shrink: float) -> Edges:
        """The tables for `working`, with the flows scaled by `shrink`."""
        g, row = self.g, ids(self.g.m)
        row[working] = np.arange(len(working))
        rows = row[self._carrying]
        level, carrying = np.zeros((len(working), 6), np.float32), flags(len(working))
        level[:, CONDUCTANCE] = conductance[working]
        level[:, COST_ALONG:CONDUCTANCE] = self._costs[working] * level[:, CONDUCTANCE:]
        level[rows, :COST_ALONG], carrying[rows] = self._level * shrink, True
        flow, anchor = (self._scratch.table(name, len(working)) for name in ("flow", "flow anchor"))
        flow[rows] = anchor[rows] = self._flow * np.float32(shrink)
        return Edges(g.tail[working], g.head[working], level, carrying, flow, anchor)

    def cool(self) -> None:
        """Go on with a small unit of flow, since the start was close to the optimum."""
        self._demand = 1.0

    def _next_epoch(self) -> int:
        """Its steps. The first conductances know nothing of the flows, so they are soon renewed."""
        method = self.method
        return method.epoch // 2 if method.stiffness and self.steps < method.epoch else method.epoch

    def next_demand(self) -> float:
        halvings = self._next_epoch() / self.method.half_life
        return max(self.method.least_unit, self._demand * 0.5**halvings)

    def advance(self, budget: Budget, pool: ThreadPool = ALONE) -> None:
        """Choose the working set anew, and take an epoch's steps from the current point."""
        with self.epoch(self.next_demand(), budget, pool) as state:
            take_steps(*state, self._next_epoch(), budget, pool)

    @contextmanager
    def epoch(
        self, demand: float, budget: Budget, pool: ThreadPool = ALONE
    ) -> Iterator[tuple[Edges, Vertices, list[Sector]]]:
        """What the block needs to take an epoch's steps, with this unit of flow."""
        g, potential, layout = self.g, self._potential, self._layout
        bought = np.nan_to_num(self._level.sum(axis=1) / self._demand)
        idle, conductance = self.method.conductances(self._costs, self._carrying, bought)
        working, sectors = self._working_set(conductance, budget, pool)
        edges = self._edges(working, conductance, demand / self._demand)

        def at_ends(edges: Ids, value: Singles) -> Reals:
            sums = (np.bincount(end[edges], value[edges], g.n) for end in (g.tail, g.head))
            return np.add(*sums, dtype=np.float64)

        degree, most = at_ends(self._carrying, conductance), at_ends(working, conductance)
        degree[g.terminals] += 1
        most[most == 0] = 1
        spare = np.full(g.n, float(SPARE_DEGREE))
        if self.method.stiffness:
            spare *= at_ends(singletons(g.m), idle) / np.maximum(np.diff(g.first), 1)
        walls = layout.walls if layout.shared else costs(0)
        sinks = g.terminals, layout.column, g.root, walls, np.full(g.k, demand, float)
        anchor, excess = (self._scratch.table(name, g.n) for name in ("anchor", "excess"))
        anchor[:], excess[:] = potential, 0
        tables = potential, anchor, excess
        vertices = Vertices(self.method.pace, degree, spare, most, *sinks, *tables)
        yield edges, vertices, sectors
        self.steps += self._next_epoch()
        budget.charge((g.m + g.n) * (2 + layout.columns // 8) + 10_000)
        if self.method.pace and not edges.level[:, :COST_ALONG].max() < RUNAWAY * demand:
            potential[:] = anchor
            self.method = self.method.braked()
            return
        rows = where(edges.level[:, ALONG] + edges.level[:, AGAINST] > 0)
        self._carrying = working[rows]
        self._flow, self._level = edges.flow[rows], edges.level[rows, :COST_ALONG]
        self._demand = demand
        if self._recent_weight or self.steps >= self.method.settling:
            self._remember()

    def _remember(self) -> None:
        """Swings cancel in the mean of the potentials, so its dual solution is the better one."""
        if not self._recent_weight:
            self._recent = table(*self._potential.shape)
        fading = max(0.0, 1 - self.method.epoch / (MEMORY * self.steps))
        self._recent *= np.float32(fading)
        self._recent += self._potential
        self._recent_weight = fading * self._recent_weight + 1

    def _proposal(self) -> tuple[SingleTable, Layout, float]:
        """The potentials to round, their layout, and the cost that they count in."""
        if self._recent_weight:
            return self._recent, self._layout, self._unit / self._recent_weight
        return self._potential, self._layout, self._unit

    def usage(self) -> Reals:
        """Per arc: how much of it the LP's primal solution buys, at most 1."""
        g = self.g
        level = np.zeros((g.m, 2))
        level[self._carrying] = np.nan_to_num(self._level / self._demand)
        return np.minimum(level[g.edge, (g.to == g.tail[g.edge]).astype(np.intp)], 1)

    def dual(self, budget: Budget, most: Reals | None = None) -> DualSolution | None:
        """The exact dual solution nearest to the potentials; None if the budget ends first.

        No terminal's cuts weigh more than its entry of `most`.
        """
        return exact_dual(self.g, *self._proposal(), budget, most)

    def chains(self, budget: Budget) -> tuple[DualSolution, Ids, Ids, Costs] | None:
        """`dual` without its table, and each positive potential's terminal, vertex and value."""
        g, layout = self.g, self._layout
        dual = exact_dual(g, *self._proposal(), budget, tabled=True)
        if dual is None:
            return None
        vertex, column = dual.potential.nonzero()
        place = layout.owner[layout.cell[vertex], column] if layout.shared else column
        value, bare = dual.potential[vertex, column], dual._replace(potential=costs((g.n, 0)))
        return bare, g.terminals[place], vertex.astype(np.int32), value

    def by_terminal(self, budget: Budget) -> DualSolution | None:
        """`dual` with a column of potentials for each terminal, even if they share columns here."""
        if (found := self.chains(budget)) is None:
            return None
        g, (dual, terminal, vertex, value) = self.g, found
        potential = costs((g.n, g.k), 0)
        potential[vertex, np.searchsorted(g.terminals, terminal)] = value
        budget.charge(g.n * g.k // 2)
        return dual._replace(potential=potential)

    def _heir(self, columns: int) -> FlowRelaxation:
        """A shallow copy with scratch space of its own, whose mean of potentials starts anew."""
        other = copy.copy(self)
        other._scratch = Scratch(columns)
        other._recent, other._recent_weight = table(0, 0), 0.0
        return other

    def copy(self) -> FlowRelaxation:
        other = self._heir(self._layout.columns)
        other._potential = table(*self._potential.shape)
        other._potential[:] = self._potential
        return other

    def narrowed(self, h: Arborescence, vertices: Ids, edges: Ids) -> FlowRelaxation:
        """The same state on `h`: the subgraph on these ascending `vertices` and `edges`, perhaps
        with more terminals. Its root must reach them all.
        """
        g, other = self.g, self._heir(h.k)
        columns = np.searchsorted(vertices[h.terminals], g.terminals)
        number = ids(g.m, NONE)
        number[edges] = np.arange(h.m)
        rows = where(number[self._carrying] != NONE)
        other.g, other._costs, other._layout = h, self._costs[edges], own_columns(h)
        other._potential, other._flow = table(h.n, h.k), table(len(rows), h.k)
        other._potential[:, columns] = self._potential[vertices, : g.k]
        other._flow[:, columns] = self._flow[rows, : g.k]
        other._carrying, other._level = number[self._carrying[rows]], self._level[rows]
        return other
