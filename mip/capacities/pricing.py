"""Lists the branches of a capacitated spanning tree that have a low reduced cost.

A branch's *gate* is its vertex nearest to the root. It costs the edge to the gate plus a minimum
spanning tree, less the prices of its vertices. The search grows each set once, in the order of
Prim's algorithm: a vertex that would have come before the one that it takes is left out for good.

Two rules cut the search short.

- A further vertex gains at most its price less its cheapest edge. A knapsack over these gains
  bounds what any room that is left can still bring.
- No vertex joins by an edge that costs as much as its own to the root. That loses no optimum: of
  the optimal trees, one with the most branches has no such edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import Costs, CostTable, Ids, IdTable, ascending, costs, ids
from ...graph.budget import Budget, spend
from ...heuristics.capacities.branches import Table
from ...runtime.jit import kernel

KNAPSACK_SIZE = 1000  # larger capacities are counted in coarser units, with demands rounded down
VALUE, ROOM, SIZE, NEXT, VERTEX = range(5)


class Priced(NamedTuple):
    """Branch `i` has the vertices `vertex[start[i] : start[i + 1]]`, its gate first."""

    start: Ids
    vertex: Ids
    reduced: Costs


class _Search(NamedTuple):
    price: Costs  # per vertex; the root's is paid once by each branch
    gain: Costs
    size: Costs  # the demand, in the knapsack's units
    unit: int
    bound: Costs  # per room in those units: the most that it can gain
    path: CostTable  # per depth: the set's VALUE, its ROOM, and the SIZE of its list, and so on
    listed: IdTable  # per depth: the vertices that may still join
    key: CostTable  # likewise: their cheapest edge to the set


@kernel
def _grow(
    t: Table, s: _Search, limit: int, tightens: bool, found: Priced, count: int, meter: Costs
) -> int:
    """Add the branches below `limit` whose gate and list are at depth 0 to the `count` found.

    With `tightens`, each must beat the one before. Returns the new count, or -1 if cut short.
    """
    root, depth, path = len(t.demand) - 1, 0, s.path
    is_new = True
    while depth >= 0:
        value, room, size = path[depth, VALUE], path[depth, ROOM], path[depth, SIZE]
        if is_new and value < limit:
            if count == len(found.reduced) or found.start[count] + depth >= len(found.vertex):
                return -1
            for at in range(depth + 1):
                found.vertex[found.start[count] + at] = path[at, VERTEX]
            found.start[count + 1], found.reduced[count] = found.start[count] + depth + 1, value
            count, limit = count + 1, value if tightens else limit
        listed, keys, at, units = s.listed[depth], s.key[depth], path[depth, NEXT], room // s.unit
        while at < size:
            v = listed[at]
            if value + keys[at] - s.price[v] - s.bound[units - s.size[v]] < limit:
                if keys[at] < t.cost[root, v]:
                    break
            at += 1
        path[depth, NEXT], is_new = at + 1, at < size
        if not is_new:
            depth -= 1
            continue
        v, key, kept, depth = listed[at], keys[at], 0, depth + 1
        value, room = value + key - s.price[v], room - t.demand[v]
        units, edges = room // s.unit, t.cost[v]
        for other in range(size):
            u = listed[other]
            if t.demand[u] <= room and keys[other] + (other > at) > key:
                s.listed[depth, kept], s.key[depth, kept] = u, min(keys[other], edges[u])
                kept += value - s.gain[u] - s.bound[units - s.size[u]] < limit
        path[depth, VALUE], path[depth, ROOM], path[depth, SIZE] = value, room, kept
        path[depth, NEXT], path[depth, VERTEX] = 0, v
        if spend(meter, 8 + size * 3 // 4):
            return -1
    return count


def branches_below(
    t: Table, price: Costs, limit: int, tightens: bool, hope: float, most: int, budget: Budget
) -> tuple[Priced, bool]:
    """Up to `most` branches whose reduced cost is below `limit`, and whether the search ended.

    With `tightens`, they include the best of each gate, but not all others. It counts on only the
    share `hope` of the bound, so below 1 it is a heuristic, and much faster.
    """
    root, unit = len(t.demand) - 1, t.capacity // KNAPSACK_SIZE + 1
    gain = price[:root] - t.cost[np.arange(root), t.nearest[:, 1]]
    size, best = t.demand // unit, costs(t.capacity // unit + 1, 0)
    tables = costs((root + 1, 5)), ids((root + 1, root)), costs((root + 1, root))
    found, count = Priced(ids(most + 1, 0), ids(16 * most + root), costs(most)), 0
    order, is_whole = ascending(t.cost[root, :root])[::-1], True
    s = _Search(price, gain, size, unit, best.copy(), *tables)
    for at, gate in enumerate(order.tolist()):
        room = t.capacity - t.demand[gate]
        others = order[:at][t.demand[order[:at]] <= room]
        s.listed[0, : len(others)], s.key[0, : len(others)] = others, t.cost[gate, others]
        s.path[0] = t.cost[root, gate] - price[gate] - price[root], room, len(others), 0, gate
        s.bound[:] = best if hope == 1 else best * hope
        budget.charge(2500)
        if (more := _grow(t, s, limit, tightens, found, count, budget.meter)) < 0:
            is_whole = False
            break
        count, own = more, size[gate]
        best[own:] = np.maximum(best[own:], best[: len(best) - own] + gain[gate])
    start = found.start[: count + 1]
    return Priced(start, found.vertex[: start[-1]], found.reduced[:count]), is_whole
