"""Elimination by the reduced costs of a fixed-charge problem's shares.

A tree costs at least the bound plus the reduced costs of its arcs, just as without rates. So the
test of `rules/reduced_costs` holds as it is.
"""

from __future__ import annotations

import numpy as np

from ...bounds.loads.flows import LoadFlows
from ...bounds.loads.shares import Shares
from ...graph.arrays import INF, MAX_TOTAL_COST, Flags, flags
from ...graph.budget import Budget
from ...graph.fixed_charge import FixedCharge
from ..rules.reduced_costs import excluded_arcs

EPOCHS = 6  # for the flows to get used to a margin
USED = 0.02  # of an arc


def ruled_out(f: FixedCharge, shares: Shares, upper: int, budget: Budget) -> Flags:
    """The arcs that are in no tree below `upper`, unless on a useless branch. O(m log n)."""
    slack = (upper - 1) * shares.scale - shares.total
    if not 0 <= slack <= 4 * MAX_TOTAL_COST:
        return flags(2 * f.a.m) | (slack < 0)
    budget.charge(30 * f.a.m + 10_000)
    return excluded_arcs(f.a, f.a.root, shares.reduced, slack)


def beyond_margin(flows: LoadFlows, margin: int, upper: int, budget: Budget) -> Flags:
    """As `ruled_out`, by shares that leave a `margin` of each arc that the flows do not use.

    Shares use up the weight of many arcs that no good tree has. With no reduced cost, those stay
    however small the gap is. So the margin is taken off their weights before the shares are found,
    and added to their reduced costs afterwards. An arc that attracts flow at its lower weight gets
    its full weight back. So the bound loses little, and all the others go at once.
    """
    f, gone = flows.f, flags(2 * flows.f.a.m)
    kept = np.where(f.a.weight < INF, np.minimum(f.a.weight, min(margin, upper)), 0)
    for _ in range(EPOCHS):
        kept[flows.usage() > USED] = 0
        flows = flows.narrowed(f._replace(a=f.a._replace(weight=f.a.weight - kept)))
        if (shares := flows.advance(upper, budget)) is None:
            break
        reduced = np.minimum(shares.reduced + kept * shares.scale, INF)
        gone |= ruled_out(f, shares._replace(reduced=reduced), upper, budget)
        if upper - shares.bound < margin // 2:
            break
    return gone
