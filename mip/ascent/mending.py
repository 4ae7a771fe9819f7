"""Turns the flow relaxation's potentials into a lower bound, for all terminals at once.

The potentials are feasible if their rises along each arc add up to at most its cost. Where they
exceed it, the rises are scaled down by lowering the arc's head, which may overload the arcs out of
that vertex in turn. Most of the excess ends in arcs that have cost to spare, and only what reaches
a terminal is lost. `flow_rounding` loses less, with a shortest-path search for each terminal, but
takes ten times as long.

Floats only propose. The bound holds for any potentials: the path to each terminal climbs at least
from the root's potential to the terminal's, so the rises along a tree's arcs add up to the sum of
these climbs or more. A tree enters each vertex once at most, so the largest excess that is left
on an arc into each is subtracted. All this is summed in integers.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ...bounds.flow_rounding import dual_scale
from ...bounds.flow_steps import table
from ...graph.arborescence import Arborescence
from ...graph.arrays import INF, CostTable, Flags, Ids, SingleTable, flags
from ...graph.budget import Budget
from ...graph.spanning import singletons
from ...runtime.jit import inline, kernel
from ...runtime.simd import LANES, larger, load, splat, store, total

MARGIN = 2e-5  # of its cost stays free on a mended arc, for the floats' errors
VISITS = 12  # per vertex, on average and at most


@inline
def _rises(potential: SingleTable, tail: int, head: int) -> float:
    rises = zero = splat(0)
    for t in range(0, potential.shape[1], LANES):
        rises = rises + larger(load(potential, head, t) - load(potential, tail, t), zero)
    return total(rises)


@inline
def _lower(potential: SingleTable, tail: int, head: int, share: float) -> None:
    """Take this share off each rise."""
    for t in range(0, potential.shape[1], LANES):
        rise = larger(load(potential, head, t) - load(potential, tail, t), splat(0))
        store(potential, head, t, load(potential, head, t) - splat(share) * rise)


@kernel
def _lower_heads(g: Arborescence, potential: SingleTable, queue: Ids, waits: Flags) -> int:
    """`queue` is a ring that starts with all vertices. Returns the number of arcs scanned."""
    at, waiting, scanned = 0, g.n, 0
    for _ in range(VISITS * g.n):
        if waiting == 0:
            break
        u = queue[at]
        at, waiting, waits[u] = (at + 1) % g.n, waiting - 1, False
        scanned += g.first[u + 1] - g.first[u]
        for arc in range(g.first[u], g.first[u + 1]):
            v = g.to[arc]
            rises = _rises(potential, u, v)
            if rises > g.weight[arc]:
                _lower(potential, u, v, 1 - (1 - MARGIN) * g.weight[arc] / rises)
                if not waits[v]:
                    queue[(at + waiting) % g.n], waits[v] = v, True
                    waiting += 1
    return scanned


@kernel
def _climbs_less_excess(g: Arborescence, potential: CostTable, scale: int) -> int:
    """The bound of these potentials, in units of 1 / `scale`. Column i is that of terminal i."""
    bound = 0
    for t in range(len(g.terminals)):
        bound += potential[g.terminals[t], t] - potential[g.root, t]
    for v in range(g.n):
        excess, own = 0, potential[v]
        for arc in range(g.first[v], g.first[v + 1]):
            rises, other, cost = 0, potential[g.to[arc]], g.weight[g.twin[arc]]
            for t in range(len(own)):
                rises += max(own[t] - other[t], 0)
            if cost < INF:
                excess = max(excess, rises - cost * scale)
        bound = max(bound - excess, 0)
    return bound


def mended_bound(g: Arborescence, proposed: SingleTable, unit: float, budget: Budget) -> Fraction:
    """A lower bound from any `proposed` potentials, which count in `unit`s of cost.

    It is zero if the floats have overflowed.
    """
    scale, potential = dual_scale(g), table(g.n, g.k)
    top = np.zeros(potential.shape[1], np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        # Rises below the root's potential, or above the terminal's, would take cost for nothing.
        np.subtract(proposed, proposed[g.root], out=potential)
        potential *= np.float32(unit)
        top[: g.k] = np.maximum(potential[g.terminals, np.arange(g.k)], 0)
        np.clip(potential, 0, top, out=potential)
    # This keeps all sums of rises within 64 bits.
    if not (np.isfinite(potential.max()) and top.sum(dtype=float) * scale < INF):
        return Fraction(0)
    scanned = _lower_heads(g, potential, singletons(g.n), ~flags(g.n))
    budget.charge((scanned + 4 * g.m) * (1 + g.k // 64) + 10_000)
    whole = (potential * np.float32(scale)).astype(np.int64)
    return Fraction(_climbs_less_excess(g, whole, scale), scale)
