"""A `Constrained` problem whose trees carry loads from the root to the terminals.

Each terminal draws its *demand*. An arc's *load* is the demand of the terminals beyond it. The arc
then costs its weight plus its *rate* for each unit of load, and the load is at most its *capacity*.

Only terminals have demands. An optional vertex that draws one has a terminal of its own, as for a
prize, and the demand sits there. A tree that holds the vertex must take its collecting arc, even
where forgoing would be cheaper. Helper arcs have no rate and no capacity, but for those to the
sources: their capacity is the supply.

Loads flow from a fixed root: the user's, or a helper that feeds the sources. So the problem is
never a forest with sets, and no tree can be hung from another vertex.

The dearer weights of the pairs, plus their higher rates times all demand, add up to at most
MAX_TOTAL_COST. So does the demand itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import kernel
from .arborescence import Arborescence
from .arrays import INF, NONE, Costs, Flags, Ids, ids
from .constrained import Constrained
from .incumbent import tidied

ANY_LOAD = INF


class Loaded(NamedTuple):
    c: Constrained  # the weights, and all other side constraints
    demand: Costs  # per vertex; 0 at the root
    rate: Costs  # per arc; 0 if it is absent
    capacity: Costs  # per arc, or ANY_LOAD
    # Per arc: the money that each unit of load takes. A budget pays for the loads as it does for
    # the edges, so either this or `rate` is all zero.
    money_rate: Costs


def short_of_capacity(loaded: Loaded) -> Flags:
    """The arcs that cannot carry all the demand."""
    return (loaded.capacity < loaded.demand.sum()) & (loaded.c.a.weight < INF)


@kernel
def _gather(a: Arborescence, up: Ids, order: Ids, load: Costs) -> None:
    """Turn `load` from each vertex's own demand into that of its subtree."""
    order[0], count = a.root, 1
    for at in range(a.n):
        if at == count:
            break
        for arc in range(a.first[order[at]], a.first[order[at] + 1]):
            if up[a.to[arc]] == arc:
                order[count], count = a.to[arc], count + 1
    for at in range(count - 1, 0, -1):
        load[a.to[a.twin[up[order[at]]]]] += load[order[at]]


def loads_of(loaded: Loaded, tree: Ids) -> Costs:
    """The load of each arc of `tree`, which must be a tree from the root."""
    a, load = loaded.c.a, loaded.demand.copy()
    up = ids(a.n, NONE)
    up[a.to[tree]] = tree
    _gather(a, up, ids(a.n), load)
    return load[a.to[tree]]


@tidied.register(Loaded)
def _within_capacities(loaded: Loaded, arcs: Ids) -> tuple[Ids, int] | None:
    """Where `arcs` hold several trees, the weights alone choose among them."""
    if (found := tidied(loaded.c, arcs)) is None:
        return None
    tree, load = found[0], loads_of(loaded, found[0])
    if (load > loaded.capacity[tree]).any():
        return None
    if loaded.money_rate.any():
        # Each product fits, but their sum may not.
        money = np.append(loaded.money_rate[tree] * load, loaded.c.money[tree])
        if sum(money.tolist()) > loaded.c.budget:
            return None
    return tree, found[1] + int(loaded.rate[tree] @ load)
