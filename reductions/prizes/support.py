"""The trees that a solution of the flow relaxation points to.

The arcs that it uses, its *support*, are nearly a tree. The degree tests shrink them to a small
network, and the best tree of that is as a rule close to the optimum.
"""

from __future__ import annotations

import numpy as np

from ...bounds.prize_ascent import PrizeAscent
from ...bounds.prize_flows import PrizeFlows
from ...graph.arrays import INF, Costs, Reals
from ...graph.network import Network, Prices
from ...heuristics.prizes.construction import grow, saturated_tree
from .reduced_costs import excluded_arcs
from .remainder import Remainder
from .schedule import Schedule

SERVED = 0.4  # the share of its flow from which a prize is a target of the LP's tree
LONGEST = 1 << 50  # no path is longer in the growth of that tree
TRACE, USED, MAIN = 0.002, 0.1, 0.3  # shares of an arc, for ever smaller supports
SEARCH_WORK = 4000  # per vertex and pair: about what it takes to solve a support


def _lengths(net: Network, prices: Prices, usage: Reals) -> Costs:
    """What the LP leaves unpaid of each arc."""
    present = prices.cost < INF
    cost = np.where(present, prices.cost, 0)
    length = cost * (LONGEST / net.n / max(cost.max(), 1)) * (1.001 - usage)
    return np.where(present, length.astype(np.int64), INF)


def support_of(
    schedule: Schedule, r: Remainder, flows: PrizeFlows, ascent: PrizeAscent, work: float
) -> Remainder:
    """Offer the LP's own tree. Returns the largest support that `work` is likely to solve."""
    net, prices, root, budget = r.net, flows.prices, flows.g.root, schedule.budget
    usage = flows.usage()
    if not net.directed:
        usage = np.minimum(usage + usage[net.twin], 1)
    tree = grow(net, _lengths(net, prices, usage), flows.served > SERVED, root, budget)
    schedule.best.offer(r, tree)
    usage[tree.links[1:]] = 1
    best = schedule.own_tree(r, prices, schedule.best.vertices_in(r)).links[1:]
    usage[best] = np.maximum(usage[best], MAIN)
    if (prices.wanted & ~net.required).any():
        # Flows join whole clusters of prizes last of all, but the ascent has saturated those ways.
        if not net.directed:
            free = ~excluded_arcs(net, prices, ascent, ascent.ceiling - 1)
            return schedule.on_arcs(r, free | (usage > TRACE), root)
        usage[saturated_tree(net, prices, ascent, budget).links[1:]] = 1
    for least in (TRACE, USED, MAIN):
        part = schedule.on_arcs(r, usage > least, root)
        if SEARCH_WORK * part.size < work or budget.exhausted:
            break
    return part
