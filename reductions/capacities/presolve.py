"""The reductions for side constraints, on a problem with loads.

They keep every tree without useless branches. Both arcs of a merged chain have the same load, since
the vertex between them draws nothing. So their rates add up, and the lesser capacity holds.
"""

from __future__ import annotations

import numpy as np

from ...graph.arrays import NONE, Costs, IdTable, costs
from ...graph.budget import Budget
from ...graph.constrained import Constrained
from ...graph.loaded import ANY_LOAD, Loaded
from ...graph.reformulation import Reformulation
from ..constrained.presolve import LEAST_GAIN, after_rounds, one_round


def _carried(loaded: Loaded, c: Constrained, halves: IdTable) -> Loaded:
    """`loaded` on the smaller `c`, whose terminals are the same ones in the same order."""
    demand, is_present = costs(c.a.n, 0), halves[0] != NONE
    demand[c.a.terminals] = loaded.demand[loaded.c.a.terminals]

    def added(rate: Costs) -> Costs:
        return (rate[halves[0]] + rate[halves[1]] * (halves[0] != halves[1])) * is_present

    capacity = np.where(is_present, loaded.capacity[halves].min(axis=0), ANY_LOAD)
    return Loaded(c, demand, added(loaded.rate), capacity, added(loaded.money_rate))


def presolve(loaded: Loaded, budget: Budget) -> Reformulation:
    """Remove what is out of reach and dead ends, and merge chains, until that gains little."""
    rounds: list[IdTable] = []
    arcs = 2 * loaded.c.a.m
    while not budget.stopped and (found := one_round(loaded.c, len(rounds), budget)):
        before, loaded = loaded.c.a.m, _carried(loaded, *found)
        rounds.append(found[1])
        if loaded.c.a.m >= (1 - LEAST_GAIN) * before:
            break
    return after_rounds(loaded, rounds, arcs)
