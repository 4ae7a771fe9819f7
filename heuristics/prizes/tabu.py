"""The tabu search on vertex sets, where a terminal may be left out at a penalty.

Every terminal stays in the set. An optional one without a neighbour there is *bare*, and stands for
a terminal that is left out. Its edge to the hub then costs just its penalty, in place of a fine,
and the set still counts as connected. All else is as in `tabu_search`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, ids
from ...graph.budget import Budget, spend
from ...graph.instance import Instance
from ...graph.spanning import find
from ...runtime.jit import inline, kernel, step
from ..tabu_moves import Rates, rate_flips
from ..tabu_search import (
    EDGES,
    MOST_FINE,
    RECORD,
    RESOLUTION,
    Walk,
    best_flip,
    flip,
    main_part,
    move_level,
    next_fine,
    sort_edges,
    start_walk,
)


class _Penalties(NamedTuple):
    """Per vertex."""

    penalty: Costs  # INF unless it is an optional terminal
    fine: Costs  # that it pays whenever it is not bare
    around: Ids  # its neighbours in the set
    only: Ids  # their exclusive or


@inline
def _is_bare(p: _Penalties, v: int) -> bool:
    return p.around[v] == 0 and p.penalty[v] < INF


@step
def _correct_drops(h: Instance, p: _Penalties, t: Rates) -> int:
    """The last neighbour of a terminal leaves it bare. Returns the penalties of those that are."""
    paid = 0
    for v in h.terminals:
        if p.penalty[v] < INF:
            paid += p.penalty[v] * (p.around[v] == 0)
            if p.around[v] == 1:
                t.change[p.only[v]] += p.penalty[v] - h.cost[v]
    return paid


@step
def _fine(h: Instance, w: Walk, p: _Penalties, t: Rates) -> bool:
    """Raise the fines outside the largest component. Returns whether only the bare are there."""
    hub, parts = h.n - 1, 0
    for v in range(hub):
        parts += w.chosen[v] and t.up[v] == hub and not _is_bare(p, v)
    main = main_part(h, w, t, parts)
    move_level(w, parts)
    for v in range(hub):
        is_cut_off = parts > 1 and w.chosen[v] and not _is_bare(p, v) and find(t.sets, v) != main
        p.fine[v] = next_fine(w, v, p.fine[v], is_cut_off)
    return parts == 1


@inline
def _count(h: Instance, p: _Penalties, v: int, change: int) -> None:
    for u in h.to[h.first[v] : h.first[v + 1]]:
        p.around[u] += change
        p.only[u] ^= v


@kernel
def _count_all(h: Instance, w: Walk, p: _Penalties) -> None:
    for v in range(h.n - 1):
        if w.chosen[v]:
            _count(h, p, v, 1)


@kernel
def _wander(h: Instance, w: Walk, p: _Penalties, t: Rates, meter: Costs) -> bool:
    """Move until the set is a tree of record cost. False if the budget ends."""
    while True:
        for v in range(h.n - 1):
            h.cost[v] = p.penalty[v] if _is_bare(p, v) else p.fine[v]
        edges = w.edges[: w.state[EDGES]]
        work = sort_edges(h, edges)
        cost, rating = rate_flips(h, w.chosen, edges, t)
        if spend(meter, work + rating + 2 * h.n):
            return False
        cost += _correct_drops(h, p, t)
        if _fine(h, w, p, t) and cost < w.state[RECORD]:
            w.state[RECORD] = cost
            return True
        v = best_flip(h, w, t)
        if v != NONE:
            flip(h, w, v)
            _count(h, p, v, 1 if w.chosen[v] else -1)


class PenaltyTabu:
    """Starts from the edges `tree`, at least one. `offer` gets the vertices of each record."""

    def __init__(
        self, g: Instance, penalty: Costs, tree: Ids, offer: Callable[[Flags], None]
    ) -> None:
        h, walk, rates = start_walk(g, tree)
        scaled = np.minimum(penalty * (RESOLUTION / g.cost.max()), MOST_FINE).astype(np.int64)
        penalty = np.append(np.where(scaled < MOST_FINE, scaled, INF), INF)
        p = _Penalties(penalty, h.cost[: g.n].copy(), ids(h.n, 0), ids(h.n, 0))
        _count_all(h, walk, p)
        self._search, self._offer = (h, walk, p, rates), offer

    def run(self, budget: Budget) -> None:
        """Go on until the budget ends."""
        _, walk, p, _ = self._search
        while _wander(*self._search, budget.meter):
            self._offer((walk.chosen & ((p.around > 0) | (p.penalty == INF)))[:-1])
