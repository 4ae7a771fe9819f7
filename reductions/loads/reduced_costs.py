"""Elimination by the reduced costs of a fixed-charge problem's shares.

A tree costs at least the bound plus the reduced costs of its arcs, just as without rates. So the
test of `rules/reduced_costs` holds as it is.
"""

from __future__ import annotations

from ...bounds.loads.shares import Shares
from ...graph.arrays import MAX_TOTAL_COST, Flags, flags
from ...graph.budget import Budget
from ...graph.fixed_charge import FixedCharge
from ..rules.reduced_costs import excluded_arcs


def ruled_out(f: FixedCharge, shares: Shares, upper: int, budget: Budget) -> Flags:
    """The arcs that are in no tree below `upper`, unless on a useless branch. O(m log n)."""
    slack = (upper - 1) * shares.scale - shares.total
    if not 0 <= slack <= 4 * MAX_TOTAL_COST:
        return flags(2 * f.a.m) | (slack < 0)
    budget.charge(30 * f.a.m + 10_000)
    return excluded_arcs(f.a, f.a.root, shares.reduced, slack)
