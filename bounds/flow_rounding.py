"""Turns floating-point potentials into an exactly feasible dual solution.

The floats only propose how to share each arc's cost among the terminals. The dual solution is then
built from those shares by shortest paths in integers, and is feasible whatever the floats were.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence, finite_costs, total_cost
from ..graph.arrays import (
    INF,
    MAX_TOTAL_COST,
    Costs,
    CostTable,
    Ids,
    Reals,
    Singles,
    SingleTable,
    costs,
    ids,
)
from ..graph.budget import Budget, spend
from ..graph.heap import Heap, new_heap, pop, push
from ..runtime.jit import kernel, step
from ..runtime.thread_pool import ALONE, ThreadPool
from .dual_solution import DualSolution
from .flow_steps import rises_of, table
from .regions import Layout

FINE = 1 << 16  # units of the dual solution in one cost, where the costs leave room
# Threads cannot use what the others leave of an arc, so only a table this large is divided.
BANDED_ENTRIES = 20_000_000
_SPECK = 1e-3  # a rise that counts for nothing; it divides the arcs that have none


class _Sharing(NamedTuple):
    """Arcs are reversed here: entry v -> w is about the arc from w to v."""

    proposed: SingleTable  # per vertex and column: the floating potential, not negative
    height: Singles  # the column of it that has the turn
    factor: Reals  # per arc: from a rise in that potential to a share of its cost
    reserved: Costs  # per arc: the shares of the columns that are still to come
    left: Costs  # per arc: the cost that is neither reserved nor used
    potential: CostTable  # per vertex and column; without columns if nobody wants it
    load: Costs  # per vertex: the sum of its potentials
    radius: Costs  # per terminal: the most that its chain may weigh, and then what it does
    distance: Costs  # per vertex; INF between two chains
    seen: Ids  # the vertices with a distance
    heap: Heap


@step
def _release_shares(g: Arborescence, s: _Sharing, column: int) -> int:
    """Returns the work done."""
    work = g.n
    for v in range(g.n):
        s.height[v] = s.proposed[v, column]
    for v in range(g.n):
        if s.height[v] > 0:
            work += g.first[v + 1] - g.first[v]
            for arc in range(g.first[v], g.first[v + 1]):
                rise = max(s.height[v] - s.height[g.to[arc]], 0)
                share = min(int(rise * s.factor[arc]), s.reserved[arc])
                s.reserved[arc] -= share
                s.left[arc] += share
    return work // 2


@step
def _grow_chain(g: Arborescence, s: _Sharing, layout: Layout, terminal: int) -> int:
    """Take the heaviest chain of cuts around a terminal that fits in what is left of the costs,
    and holds no wall. Returns the work done.
    """
    distance, column, radius = s.distance, layout.column[terminal], 0
    s.seen[0], distance[g.terminals[terminal]] = g.terminals[terminal], 0
    size, count = push(s.heap, 0, 0, g.terminals[terminal]), 1
    while size:
        length, v, size = pop(s.heap, size)
        if length == distance[v]:
            radius = min(length, s.radius[terminal])
            if radius < length or layout.walls[v] >> (column & 63) & 1:
                break
            for arc in range(g.first[v], g.first[v + 1]):
                w = g.to[arc]
                if length + s.left[arc] < distance[w]:
                    if distance[w] == INF:
                        s.seen[count] = w
                        count += 1
                    distance[w] = length + s.left[arc]
                    size = push(s.heap, size, distance[w], w)
    for v in s.seen[:count]:
        if distance[v] < radius:
            s.load[v] += radius - distance[v]
            if s.potential.shape[1]:
                s.potential[v, column] = radius - distance[v]
            for arc in range(g.first[v], g.first[v + 1]):
                if s.left[arc] < INF:
                    s.left[arc] -= max(min(distance[g.to[arc]], radius) - distance[v], 0)
    for v in s.seen[:count]:
        distance[v] = INF
    s.radius[terminal] = radius
    return count * (2 + 2 * g.m // g.n)


@kernel
def _share_out(g: Arborescence, s: _Sharing, layout: Layout, meter: Costs) -> bool:
    """Each column in turn may use its own shares, and all that the earlier ones have left."""
    for column in range(layout.columns):
        work = _release_shares(g, s, column)
        for terminal in range(g.k):
            if layout.column[terminal] == column:
                work += _grow_chain(g, s, layout, terminal)
        if spend(meter, work):
            return False
    return True


def dual_scale(g: Arborescence) -> int:
    return max(1, min(FINE, MAX_TOTAL_COST // max(total_cost(g), 1)))


class Chains(NamedTuple):
    """A chain of nested cuts around each terminal, in integers."""

    radius: Costs  # per terminal: the weight of its chain
    load: Costs  # per vertex: the weight of all the cuts that hold it
    reduced: Costs  # per arc; INF if it is absent
    potential: CostTable  # per vertex and column, if they were asked for


class _Band(NamedTuple):
    """Some columns, and the part of each arc's cost that they alone may use."""

    proposed: SingleTable
    layout: Layout
    rises: Singles
    cost: Costs


def _inward_rises(g: Arborescence, potential: SingleTable) -> Singles:
    """Arc v -> w of `_Sharing` is the edge's own direction if w is its tail."""
    return rises_of(g, potential)[g.edge, (g.to == g.head[g.edge]).astype(np.intp)]


def _divided(g: Arborescence, whole: _Band, count: int) -> list[_Band]:
    """Bands whose costs add up to those of `whole`, so that threads can fill them apart."""
    if count == 1:
        return [whole]
    layout, left, bands = whole.layout, whole.cost, list[_Band]()
    for columns in np.array_split(np.arange(layout.columns), min(count, layout.columns)):
        first, size = int(columns[0]), len(columns)
        proposed = table(g.n, size)
        proposed[:, :size] = whole.proposed[:, first : first + size]
        rises = _inward_rises(g, proposed)
        share = np.minimum((rises + _SPECK * size / layout.columns) / (whole.rises + _SPECK), 1)
        is_last = first + size == layout.columns
        cost = left if is_last else np.minimum((whole.cost * share).astype(np.int64), left)
        own, left = layout._replace(columns=size, column=layout.column - first), left - cost
        bands.append(_Band(proposed, own, rises, cost))
    return bands


def share_out(
    g: Arborescence,
    potential: SingleTable,
    layout: Layout,
    unit: float,
    scale: int,
    most: Costs,
    budget: Budget,
    tabled: bool = False,
    pool: ThreadPool = ALONE,
) -> Chains | None:
    """The chains nearest to `potential`, which counts in `unit`s of cost. They count in units of
    1 / `scale`, and none weighs more than its entry of `most`.

    None if the budget ends, or if the floats have overflowed.
    """
    # Rises below the root's potential, or above the terminal's, would take shares for nothing.
    proposed = potential - potential[g.root]
    top = np.full(potential.shape[1], np.inf if layout.shared else 0, np.float32)
    if not layout.shared:
        top[: g.k] = np.maximum(proposed[g.terminals, layout.column], 0)
    np.clip(proposed, 0, top, out=proposed)
    rises = _inward_rises(g, proposed)
    if not (np.isfinite(proposed.max()) and np.isfinite(rises).all()):
        return None
    inward, absent, radius = finite_costs(g)[g.twin], g.weight == INF, most.copy()
    whole = inward * scale
    factor = whole / np.maximum(rises, np.maximum(inward, 1) / unit)
    kept = costs((g.n, layout.columns * tabled), 0)

    def chains(band: _Band) -> _Sharing | None:
        reserved = np.minimum((band.rises * factor).astype(np.int64), band.cost)
        left = band.cost - reserved
        left[g.twin[absent]] = INF
        scratch = costs(g.n, INF), ids(g.n), new_heap(2 * g.m + 1)
        shares = np.empty(g.n, np.float32), factor, reserved, left
        s = _Sharing(band.proposed, *shares, kept, costs(g.n, 0), radius, *scratch)
        return s if _share_out(g, s, band.layout, budget.meter) else None

    count = pool.width(not (tabled or layout.shared) and proposed.size > BANDED_ENTRIES)
    bands = _divided(g, _Band(proposed, layout, rises, whole), count)
    if len(done := [s for s in pool.map(chains, bands) if s is not None]) < len(bands):
        return None
    load, reduced = sum(s.load for s in done), sum(s.left + s.reserved for s in done)
    return Chains(radius, np.asarray(load), np.where(absent, INF, np.take(reduced, g.twin)), kept)


def exact_dual(
    g: Arborescence,
    potential: SingleTable,
    layout: Layout,
    unit: float,
    budget: Budget,
    most: Reals | None = None,
    tabled: bool = False,
) -> DualSolution | None:
    """The dual solution nearest to `potential`, which counts in `unit`s of cost.

    None if the budget ends, or if the floats have overflowed. With shared columns it has
    potentials only if `tabled`, and then by column.
    """
    scale, tabled = dual_scale(g), tabled or not layout.shared
    radius = costs(g.k, INF) if most is None else np.clip(most * scale, 0, INF).astype(np.int64)
    if (found := share_out(g, potential, layout, unit, scale, radius, budget, tabled)) is None:
        return None
    return DualSolution(g.root, scale, int(found.radius.sum()), found.potential, found.reduced)
