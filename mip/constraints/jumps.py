"""Jump inequalities (Dahl), which limit hops or length without a variable for either.

A *jump* of a terminal is a set of arcs without which no path from the root to it keeps the limit.
Every tree has an arc of each jump. To find one, put the arcs back into an empty graph one by one,
and leave out each that would complete such a path. What is left out is a minimal jump.

The arcs that the LP uses most go in first, so that the jump is violated. The others go in by their
distance from those, so that the jump lies far from the LP's tree, and only a real short cut meets
it. This finds a violated jump for every whole solution that is too deep, but not for all others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import (
    INF,
    Costs,
    CostTable,
    Flags,
    Ids,
    Reals,
    ascending,
    costs,
    flags,
    ids,
    where,
)
from ...graph.budget import Budget, spend
from ...graph.constrained import Constrained, least_use
from ...graph.paths import voronoi
from ...graph.ties import random_integers
from ...runtime.jit import kernel, step

FORWARD, BACKWARD = range(2)
USED, VIOLATION = 1e-6, 0.02
MEMORY = 0.7  # the share of the earlier LP solutions in the order of the unused arcs
MOST_JUMPS = 30  # in a round
NOISES = 0.01, 0.5  # of the orders that a round tries


class _Graph(NamedTuple):
    """The arcs that are back in."""

    use: Costs  # per arc
    limit: int
    floor: Costs  # per vertex: the least use from the root in the whole graph
    is_in: Flags
    distance: CostTable  # from the root, and to the terminal
    queue: Ids
    queued: Flags


@step
def _spread(c: Constrained, g: _Graph, way: int, start: int, distance: int) -> int:
    """Lower the distance of `start`, and of all behind it. Returns the work."""
    a, own, work = c.a, g.distance[way], 0
    if distance >= own[start] or distance + way * g.floor[start] > g.limit:
        return 0
    own[start], g.queue[0], first, size = distance, start, 0, 1
    while size:
        v, first, size = g.queue[first], first + 1 if first + 1 < a.n else 0, size - 1
        g.queued[v] = False
        work += 2 + a.first[v + 1] - a.first[v]
        for out in range(a.first[v], a.first[v + 1]):
            w, arc = a.to[out], a.twin[out] if way == BACKWARD else out
            further = own[v] + g.use[arc]
            if g.is_in[arc] and further < own[w] and further + way * g.floor[w] <= g.limit:
                own[w] = further
                if not g.queued[w]:
                    g.queue[(first + size) % a.n], g.queued[w], size = w, True, size + 1
    return work


@kernel
def _jump(
    c: Constrained, g: _Graph, terminal: int, order: Ids, x: Reals, jump: Ids, meter: Costs
) -> int:
    """The size of the jump that `order` gives, or -1 if `x` does not violate it."""
    a, size, total, work = c.a, 0, 0.0, c.a.n
    g.is_in[:] = False
    g.distance[:, :] = INF
    g.distance[FORWARD, a.root] = g.distance[BACKWARD, terminal] = 0
    for arc in order:
        u, v = a.to[a.twin[arc]], a.to[arc]
        before, after = g.distance[FORWARD, u], g.distance[BACKWARD, v]
        if before + g.use[arc] + after <= g.limit:
            jump[size], size, total = arc, size + 1, total + x[arc]
            if total > 1 - VIOLATION:
                size = -1
                break
        else:
            g.is_in[arc] = True
            work += 3 + _spread(c, g, FORWARD, v, before + g.use[arc])
            work += _spread(c, g, BACKWARD, u, after + g.use[arc])
    spend(meter, work)
    return size


class Jumps:
    """Separates the jumps of one resource."""

    def __init__(self, c: Constrained, resource: int, weight: Reals) -> None:
        a, self._c, self._calls = c.a, c, 0
        own = c.use[resource], int(c.limit[resource]), least_use(c, c.use[resource])
        self._graph = _Graph(*own, flags(2 * a.m), costs((2, a.n)), ids(a.n), flags(a.n))
        self._present, self._mean = where(a.weight < INF), np.zeros(2 * a.m)
        self._weight = weight * ((1 << 30) / (weight.max(initial=0) or 1))

    def _order(self, x: Reals, noise: float) -> Ids:
        a, arcs = self._c.a, self._present
        self._calls += 1
        chance = random_integers(2 * a.m, self._calls, 1 << 20) / (1 << 20)
        unused = np.clip(1 - self._mean - self._mean[a.twin], 0.01, 1)
        weight = (self._weight * unused * (1 + noise * chance)).astype(np.int64) + 1
        weight[a.weight >= INF] = INF
        held = np.unique(np.append(a.to[x > USED], a.root)).astype(np.int32)
        away, back = (voronoi(a, held, way).distance for way in (weight, weight[a.twin]))
        detour = away[tails(a)] + weight + back[a.to]
        key = np.where(x > USED, -x * (1 + noise * chance), detour)
        return arcs[ascending(key[arcs])]

    def violated(self, x: Reals, budget: Budget) -> list[Ids]:
        """Jumps whose arcs add up to less than 1 in `x`."""
        c, a, jump = self._c, self._c.a, ids(2 * self._c.a.m)
        self._mean = MEMORY * self._mean + (1 - MEMORY) * x
        found: dict[bytes, Ids] = {}
        for noise in NOISES:
            order = self._order(x, noise)
            budget.charge(40 * a.m)
            for terminal in a.terminals[ascending(random_integers(a.k, self._calls, 1 << 20))]:
                if len(found) >= MOST_JUMPS or budget.exhausted:
                    break
                if terminal != a.root:
                    size = _jump(c, self._graph, terminal, order, x, jump, budget.meter)
                    if size >= 0:
                        found[jump[:size].tobytes()] = jump[:size].copy()
        return list(found.values())
