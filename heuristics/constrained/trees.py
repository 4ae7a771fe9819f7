"""Ruin and recreate for trees with ports and resources. `steering` describes a move.

A tree that lacks fewer terminals always wins. So the search also serves to find a first tree.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import finite_costs
from ...graph.arrays import INF, NONE, Costs, Ids, Reals, ascending, costs, ids
from ...graph.budget import Budget, spend
from ...graph.constrained import Constrained, free_root_arcs
from ...runtime.jit import kernel, step
from .partial_tree import (
    COST,
    MISSING,
    SIZE,
    SPENT,
    WORK,
    Labels,
    PartialTree,
    attach,
    new_labels,
    new_tree,
    settle,
)
from .steering import (
    CUT,
    GREED,
    ONE,
    SEED,
    Steering,
    draw,
    is_accepted,
    new_steering,
    ruin,
    shuffle,
    steer_by,
)

HEAT = 0.15  # the first temperature, in costs per terminal
THRIFT = 0.5  # money left over is worth this share of the prize that it buys on average


class _Walk(NamedTuple):
    """The trees that the annealing remembers, as the arc into each vertex."""

    current: Ids
    best: Ids
    record: Costs  # the best tree's cost and spending
    terminals: Ids  # in the order for a first tree
    pending: Ids


@step
def _recreate(
    c: Constrained,
    s: Steering,
    t: PartialTree,
    paths: Labels,
    terminals: Ids,
    pending: Ids,
    meter: Costs,
) -> None:
    """Attach the missing terminals in random order, in two passes.

    Only the second pass may forgo a prize, since a later path of the first may come close to it.
    """
    count = 0
    for v in terminals:
        if not t.held[v]:
            pending[count], count = v, count + 1
    if s.dials[SEED]:
        shuffle(s, pending, count)
    for asking in range(2):
        for v in pending[:count]:
            if not t.held[v] and not spend(meter, 0):
                before = t.totals[WORK]
                attach(c, s, t, paths, v, asking == 1)
                spend(meter, t.totals[WORK] - before)
    settle(c, t)


@kernel
def _anneal(
    c: Constrained, s: Steering, t: PartialTree, paths: Labels, walk: _Walk, price: float,
    work: int, meter: Costs,
) -> None:  # fmt: skip
    """Complete the tree `t`, and make moves for `work`. Money counts as a cost at `price`."""
    a, began = c.a, t.totals[WORK]
    missing, value = a.k, 0.0
    settle(c, t)
    while True:
        _recreate(c, s, t, paths, walk.terminals, walk.pending, meter)
        cost, spent = t.totals[COST], t.totals[SPENT]
        if t.totals[MISSING] == 0 and (cost, spent) < (walk.record[0], walk.record[1]):
            walk.record[0], walk.record[1] = cost, spent
            for v in range(a.n):
                walk.best[v] = t.up[v]
        left = 1 - (t.totals[WORK] - began) / (work + 1)
        rise, temperature = cost + price * spent - value, HEAT * max(left, 0.0) * value / a.k
        if t.totals[MISSING] < missing or (
            t.totals[MISSING] == missing and is_accepted(s, rise, temperature)
        ):
            missing, value = t.totals[MISSING], cost + price * spent
            for v in range(a.n):
                walk.current[v] = t.up[v]
        else:
            for v in range(a.n):
                t.up[v] = walk.current[v]
            settle(c, t)
        if spend(meter, 50 + a.m // 4 + a.n) or left <= 0:
            return
        t.totals[WORK] += 50 + a.m // 4
        ruin(c, s, t.up, t.order[: t.totals[SIZE]], 1 + draw(s, 3 if price else 2))
        s.dials[GREED] = ONE + draw(s, ONE << draw(s, 5))
        for v in t.order[1 : t.totals[SIZE]]:
            if s.mark[a.edge[t.up[v]]] == CUT:
                t.up[v] = NONE
        settle(c, t)


class TreeAnnealing:
    """Finds and improves trees of one problem. Each call draws new random numbers."""

    def __init__(self, c: Constrained) -> None:
        self._c, self._steering = c, new_steering(c)
        self._tree, self._labels = new_tree(c), new_labels(c)
        # The terminals with the least room for a detour go first, and so lay the trunks.
        room = (c.limit - self._labels.floor[c.a.terminals]) / np.maximum(c.limit, 1)
        self._terminals = c.a.terminals[ascending(room.min(axis=1, initial=1))]
        cost, prizes = finite_costs(c.a), float(c.a.weight[free_root_arcs(c)].sum())
        self._price = prizes / 2 / max(c.budget, 1) * c.money.any()
        self.weight: Reals = cost + self._price * c.money  # money and cost in one figure

    def run(self, start: Ids, weight: Reals, work: int, budget: Budget) -> Ids | None:
        """The best tree met, if any. The first grows from the arcs `start` along `weight`."""
        c, s, t, n = self._c, self._steering, self._tree, self._c.a.n
        walk = _Walk(ids(n), ids(n), costs(2, INF), self._terminals, ids(n))
        s.dials[SEED] = 0
        t.up[:] = NONE
        t.up[c.a.to[start]] = start
        for along, allowed in (weight, 0), (self.weight, work):
            steer_by(c, s, along)
            _anneal(c, s, t, self._labels, walk, THRIFT * self._price, allowed, budget.meter)
        return walk.best[walk.best != NONE] if walk.record[0] < INF else None
