"""The primal-dual heuristic for forests, of Agrawal, Klein and Ravi, and Goemans and Williamson.

A moat grows around each cluster of terminals that splits a set. Two clusters whose moats meet are
joined. As in Mehlhorn's heuristic, only the *bridges* between neighbouring Voronoi regions are
looked at, which is fast but gives up the factor 2. Ports are ignored.

Rescheduling events whenever a moat stops or starts would be slow. So a bridge is queued for the
earliest time at which it could be tight, as if both its moats grew. If it is not tight by then, it
is queued again, later by at least a small share of the time so far. The whole takes O(m log m)
times the logarithm of the costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import Arborescence, tails
from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids, where
from ...graph.budget import Budget, spend
from ...graph.constrained import Constrained
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.paths import voronoi
from ...graph.spanning import singletons, spanning_forest
from ...runtime.jit import inline, kernel
from .forest_pruning import pruned_forest, set_tokens

LATE_BITS = 6  # moats may overlap by the time over 2 to this power


class Bridges(NamedTuple):
    """The shortest path between each two terminals whose regions touch."""

    arc: Ids  # the one that crosses the border
    one: Ids
    other: Ids
    length: Costs
    via: Ids  # per vertex: the pair towards its terminal


def bridges_of(c: Constrained) -> Bridges:
    a, tail = c.a, tails(c.a)
    distance, base, via = voronoi(a, where(c.set_of != NONE))
    arcs = where((base[tail] != NONE) & (base[tail] < base[a.to]) & (a.weight < INF))
    length = distance[tail[arcs]] + a.weight[arcs] + distance[a.to[arcs]]
    one, other = base[tail[arcs]], base[a.to[arcs]]
    ends, which = np.unique(one.astype(np.int64) * a.n + other, return_inverse=True)
    least, best = costs(len(ends), INF), ids(len(ends))
    np.minimum.at(least, which, length)
    shortest = where(length == least[which])
    best[which[shortest]] = shortest
    return Bridges(arcs[best], one[best], other[best], least, via)


@kernel
def _lay_paths(a: Arborescence, arcs: Ids, via: Ids, laid: Flags) -> None:
    for arc in arcs:
        laid[a.edge[arc]] = True
        for end in (a.to[arc], a.to[a.twin[arc]]):
            v = end
            while via[v] != NONE and not laid[via[v]]:
                laid[via[v]] = True
                v = a.tail[via[v]] ^ a.head[via[v]] ^ v


def _forest_over(c: Constrained, bridges: Bridges, chosen: Ids) -> Ids:
    _lay_paths(c.a, bridges.arc[chosen], bridges.via, laid := flags(c.a.m))
    return pruned_forest(c, where(laid))


def spanning_bridges(c: Constrained, bridges: Bridges) -> Ids:
    """The arcs of Mehlhorn's tree for all terminals, pruned to a forest."""
    chosen = spanning_forest(c.a.n, bridges.one, bridges.other, bridges.length)
    return _forest_over(c, bridges, chosen)


class _Moats(NamedTuple):
    """Disjoint sets of terminals. Widths and times count in halves of a cost."""

    parent: Ids
    size: Ids
    token: Costs  # of a cluster; it grows unless this is zero
    width: Costs  # summed up to the leader, and with the time if that grows: a terminal's moats


@inline
def _cluster(m: _Moats, v: int, now: int) -> tuple[int, int]:
    """The leader of `v`, and the width of the moats around `v`."""
    width = m.width[v]
    while m.parent[v] != v:
        v = m.parent[v]
        width += m.width[v]
    return v, width + (now if m.token[v] else 0)


@kernel
def _grow_moats(b: Bridges, m: _Moats, heap: Heap, chosen: Flags, meter: Costs) -> bool:
    size, growing = 0, 0
    for bridge in range(len(b.arc)):
        size = push(heap, size, b.length[bridge], bridge)
    for token in m.token:
        growing += token != 0
    while size and growing:
        if spend(meter, 12):
            return False
        now, bridge, size = pop(heap, size)
        u, around_u = _cluster(m, b.one[bridge], now)
        v, around_v = _cluster(m, b.other[bridge], now)
        if u == v:
            continue
        slack = 2 * b.length[bridge] - around_u - around_v
        if slack > 0:
            size = push(heap, size, now + max((slack + 1) // 2, now >> LATE_BITS), bridge)
            continue
        chosen[bridge] = True
        u, v = (u, v) if m.size[u] >= m.size[v] else (v, u)
        for leader in (u, v):
            if m.token[leader]:
                m.width[leader] += now
                growing -= 1
        m.token[u] ^= m.token[v]
        if m.token[u]:
            m.width[u] -= now
            growing += 1
        m.parent[v], m.size[u], m.width[v] = u, m.size[u] + m.size[v], m.width[v] - m.width[u]
    return True


def primal_dual_forest(c: Constrained, budget: Budget, bridges: Bridges | None = None) -> Ids:
    """The arcs of a forest that joins the sets. If the budget ends, `spanning_bridges`."""
    n, bridges = c.a.n, bridges or bridges_of(c)
    moats, count = _Moats(singletons(n), ids(n, 1), set_tokens(c), costs(n, 0)), len(bridges.arc)
    if _grow_moats(bridges, moats, new_heap(count), chosen := flags(count), budget.meter):
        return _forest_over(c, bridges, where(chosen))
    return spanning_bridges(c, bridges)
