"""Decides which cuts to look for, and where."""

from __future__ import annotations

from functools import reduce

import numpy as np

from ...graph.arborescence import Arborescence
from ...graph.arrays import Flags, Ids, Reals, ascending, where
from ...graph.budget import Budget
from ...graph.ties import random_integers
from ...runtime.thread_pool import ALONE, ThreadPool
from ..options import Techniques
from .cuts import Cuts, balance_at, distinct, joined, no_cuts, pairs
from .max_flow import VIOLATION, violated_cuts

CREEP = 1e-3  # more gives sparser cuts, and hides larger violations
SHARED_FLOWS = 500_000  # edges x sinks, from which threads divide the sinks


def local_cuts(g: Arborescence, x: Reals, y: Reals, t: Techniques) -> Cuts:
    """The violated flow balances and cuts of two vertices, which need no flow to find."""
    cuts = no_cuts()
    if t.flow_balance:
        outflow = np.diff(np.append(0, x.cumsum())[g.first])
        cuts = balance_at(where((outflow < y - VIOLATION) & ~g.is_terminal))
    if t.pair_cuts:
        tail = g.to[g.twin]
        arcs = where((x + x[g.twin] > y[g.to] + VIOLATION) & (tail != g.root) & (g.to != g.root))
        cuts = joined(cuts, pairs(tail[arcs], g.to[arcs]))
    return cuts


def _sinks(g: Arborescence, y: Reals, seed: int) -> Ids:
    """The vertices wholly in the tree, terminals first. A new order each round varies the cuts."""
    sinks = where(y > 1 - VIOLATION)
    sinks = sinks[sinks != g.root]
    keys = random_integers(len(sinks), seed, 1 << 20) - (g.is_terminal[sinks] - 1) * (1 << 20)
    return sinks[ascending(keys)]


def separate(
    g: Arborescence,
    point: tuple[Reals, Reals],
    allowed: Flags,
    seed: int,
    budget: Budget,
    t: Techniques,
    inner: Reals | None = None,
    pool: ThreadPool = ALONE,
) -> Cuts:
    """Cuts that `point`, an x and its y, violates: at least one, if a cut around a sink is.

    `inner` lies between x and a feasible point. It is tried first, as its cuts are deeper.
    """
    x, y = point
    cuts, sinks = local_cuts(g, x, y, t), _sinks(g, y, seed)
    creep = CREEP if t.creep_flow else 0.0
    size = max(1, -(-len(sinks) // pool.width(g.m * len(sinks) > SHARED_FLOWS)))

    def flows(capacity: Reals, creep: float) -> Cuts:
        def share(start: int) -> Cuts:
            own = sinks[start : start + size]
            return violated_cuts(g, capacity, allowed, own, y, budget, creep, sinks[:start])

        return reduce(joined, pool.map(share, range(0, max(len(sinks), 1), size)))

    found = no_cuts() if inner is None else flows(inner, creep)
    if len(found.anchor) == 0:
        found = flows(x, creep)
    if creep and len(found.anchor) + len(cuts.anchor) == 0:
        found = flows(x, 0.0)
    return distinct(g, joined(cuts, found))
