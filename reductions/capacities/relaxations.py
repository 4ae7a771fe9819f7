"""A `Loaded` problem without its capacities, in the forms that other solvers take."""

from __future__ import annotations

import numpy as np

from ...graph.arrays import INF, Costs, Ids, costs, ids
from ...graph.constrained import ANY_DEGREE, least_use
from ...graph.incumbent import G, Incumbent
from ...graph.loaded import ANY_LOAD, Loaded
from ...graph.reformulation import Linked, Reformulation


class Relaxed(Linked[G]):
    """The incumbent of a relaxation. It admits trees even if they break the parent's limits.

    So its solver works as if there were no parent. Its best tree then guides the parent's
    heuristics, whether or not it fits.
    """

    def admits(self, links: Ids) -> bool:
        return Incumbent.admits(self, links)


def _same(tree: Ids) -> Ids:
    return tree


def _least_paid(loaded: Loaded, rate: Costs) -> int:
    """For the loads, by any tree: each demand travels at least along its cheapest path."""
    if not rate.any():
        return 0
    distance = least_use(loaded.c, rate)
    return int(loaded.demand @ np.where(distance < INF, distance, 0))


def without_loads(loaded: Loaded) -> Reformulation:
    """The `Constrained` problem. The least that the loads can cost is charged up front.

    It counts against the cost or the budget, whichever pays for the loads.
    """
    c = loaded.c
    budget = max(0, c.budget - _least_paid(loaded, loaded.money_rate))
    return Reformulation(
        c._replace(budget=budget), _least_paid(loaded, loaded.rate), _same, relaxes=True
    )


def without_limits(loaded: Loaded) -> Reformulation:
    """The `Loaded` problem with its rates, and with no capacity or other side constraint."""
    c, nothing = loaded.c, costs(2 * loaded.c.a.m, 0)
    c = c._replace(ports=ids(c.a.n, ANY_DEGREE), use=c.use[:0], limit=c.limit[:0], money=nothing)
    form = loaded._replace(c=c, capacity=nothing + ANY_LOAD, money_rate=nothing)
    return Reformulation(form, 0, _same, relaxes=True)
