"""Packings by dual ascent. They are the cheapest to find, to write and to check."""

from __future__ import annotations

import numpy as np

from ...bounds.dual_ascent import Ascent, dual_ascent
from ...graph.arborescence import Arborescence, tails
from ...graph.arrays import INF, NONE, costs, flags, ids, where
from ...graph.budget import Budget
from .packings import Plan, Steps, in_lines
from .view import View

TRIES = 12  # ascents to choose from
ASCENT_WORK = 100_000_000  # for all of them but the first
TRIED_EDGES = 100_000  # in all of them; on a large graph the best is hardly better than the first


def ascent_plan(view: View, ascent: Ascent) -> Plan:
    """The plan for an ascent on a plain view."""
    assert ascent.cuts is not None
    # Only these are kept: the sets themselves can take far more memory than the graph.
    centres, radii = ascent.cuts.terminal, ascent.cuts.depth[ascent.cuts.start[:-1]]

    def steps() -> Steps:
        return in_lines("grow", view, centres, radii)

    return Plan(view, ascent.root, 1, ascent.bound, ascent.reduced, steps)


def best_ascent(view: View, budget: Budget, tries: int = TRIES) -> Plan:
    """The best of several ascents. Its total is INF if the case has no tree."""
    g = view.g
    tries = max(min(tries, TRIED_EDGES // (g.m + 1)), 1)
    terminals = g.terminals[g.terminals < view.real].tolist() or [NONE]
    anchors = terminals[:: -(-len(terminals) // tries)]
    if isinstance(g, Arborescence):
        anchors = (anchors * tries)[:tries]  # another seed gives another ascent

    def attempt(seed: int, budget: Budget) -> Plan:
        if isinstance(g, Arborescence):
            return _prize_plan(view, g, anchors[seed], seed, budget)
        return ascent_plan(view, dual_ascent(view.rooted(anchors[seed]), budget, record=True))

    best = attempt(0, budget)
    with budget.part(ASCENT_WORK) as part:
        for seed in range(1, len(anchors)):
            if best.gap < 0 or part.exhausted:
                break
            best = max(best, attempt(seed, part), key=lambda plan: plan.total)
    return best


def _prize_plan(view: View, g: Arborescence, anchor: int, seed: int, budget: Budget) -> Plan:
    """An ascent on the case's own vertices, told in the terms of the view's root and shadows."""
    from ...bounds.prize_ascent import prize_ascent
    from ...graph.network import Network, Prices, feasible_root

    from_root = where((tails(g) == g.root) & (g.weight < INF))
    opening, waiving = (from_root[(g.to[from_root] < view.real) == x] for x in (True, False))
    if anchor != NONE and not view.directed:
        opening = opening[g.to[opening] == anchor]
    starts, prized = g.to[opening], view.vertices(view.names[g.to[waiving]])
    root = int(starts[0]) if len(starts) == 1 else NONE
    required, may_root, prize = g.is_terminal.copy(), flags(g.n), costs(g.n, 0)
    required[view.real :], may_root[starts], prize[prized] = False, True, g.weight[waiving]
    if root != NONE:
        anchor, required[root] = root, True
    weight = np.where(view.real_arcs, g.weight, INF)
    net = Network(g.n, True, prize, required, may_root, g.first, g.to, g.twin, weight, ids(0))
    if feasible_root(net) == NONE:
        return Plan(view, root, 1, INF, g.weight, lambda: iter(()))
    rebate = costs(g.n, 0)
    rebate[starts] = -g.weight[opening]
    prices = Prices(weight, prize, rebate, required | (prize > 0))
    ascent = prize_ascent(net, prices, may_root, anchor, budget, seed=seed, record=True)
    left = np.where(g.to > g.root, g.weight, ascent.reduced)
    left[opening], left[waiving] = ascent.entry[starts], ascent.left[prized]

    def steps() -> Steps:
        yield "settle", []
        yield from in_lines("grow", view, ascent.phases[::2], ascent.phases[1::2])

    return Plan(view, root, 1, int(prize.sum()) - ascent.ceiling, left, steps)
