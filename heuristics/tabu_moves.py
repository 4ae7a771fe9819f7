"""What adding or dropping each vertex would change in the minimum spanning tree of a vertex set.

The set always holds the *hub*, so it always has a spanning tree. The hub is the graph's last
vertex, and the head of an edge from every other. The costs of those edges are read from `cost`,
never from `weight`, so a caller may change them. Rating all vertices takes about one pass over the
set's arcs.
"""

from __future__ import annotations

from typing import NamedTuple

from ..graph.arrays import NONE, Costs, Flags, Ids, costs, ids
from ..graph.instance import Instance
from ..graph.spanning import find
from ..runtime.jit import inline, step


class Rates(NamedTuple):
    """The arrays are per vertex, but for `spare`."""

    change: Costs  # in the tree's cost, if a non-terminal flips
    up: Ids  # its parent in the tree, which hangs from the hub
    rank: Ids  # higher than that of any vertex below it
    degree: Ids
    # Kruskal's algorithm strings the vertices together, so that the dearest edge on the path
    # between two is the highest `rise` between them on the string.
    following: Ids
    rise: Costs
    spare: Ids  # the edges outside the tree, cheapest first; later, a stack of vertices
    # Each step says what it keeps in these.
    sets: Ids
    last: Ids
    loose: Costs


def new_rates(h: Instance) -> Rates:
    n = h.n
    tree = ids(n), ids(n + 1), ids(n), ids(n), costs(n, 0), ids(h.m + 1)
    return Rates(costs(n), *tree, ids(2 * n), ids(n), costs(n))


@step
def _span(h: Instance, edges: Ids, t: Rates) -> tuple[int, int, int]:
    """Kruskal's algorithm, with the end of each set's string in `last`.

    Returns the cost of the edges away from the hub, the string's head, and the count of `spare`.
    """
    for v in range(h.n):
        t.sets[v], t.following[v], t.last[v] = v, NONE, v
        t.degree[v], t.up[v], t.change[v] = 0, 0, 0
    total, spare = 0, 0
    for e in edges:
        a, b = find(t.sets, h.tail[e]), find(t.sets, h.head[e])
        if a == b:
            t.spare[spare] = e
            spare += 1
            continue
        t.following[t.last[a]], t.rise[t.last[a]] = b, h.cost[e]
        t.sets[b], t.last[a] = a, t.last[b]
        total += h.cost[e] * (h.head[e] != h.n - 1)
        for v in (h.tail[e], h.head[e]):
            t.degree[v] += 1
            t.up[v] ^= h.tail[e] ^ h.head[e] ^ v
            t.change[v] -= h.cost[e]
    return total, find(t.sets, h.n - 1), spare


@step
def _hang(h: Instance, t: Rates) -> None:
    """Strip leaves. Until a vertex is one, its `up` is the exclusive or of its neighbours."""
    hub, count = h.n - 1, 0
    for start in range(hub):
        v = start
        while v != hub and t.degree[v] == 1:
            above = t.up[v]
            t.degree[v], t.rank[v] = 0, count
            t.degree[above] -= 1
            t.up[above] ^= v
            count, v = count + 1, above
    t.rank[hub], t.rank[h.n], t.up[hub] = count, count + 1, h.n


@inline
def _bridge(t: Rates, v: int, a: int, b: int, cost: int) -> None:
    a, b = find(t.sets, a), find(t.sets, b)
    t.sets[a] = b
    t.change[v] += cost * (a != b)


@step
def _rate_drops(h: Instance, t: Rates, spare: int) -> None:
    """Without a vertex v, the spare edges whose paths pass it must join its pieces again.

    A piece below v is named by its top vertex, and the one above by `h.n + v`. Once the two are
    joined, `last` leads later paths past v.
    """
    for v in range(h.n):
        t.sets[v], t.sets[h.n + v], t.last[v] = v, h.n + v, v
    for e in t.spare[:spare]:
        a, b = find(t.last, h.tail[e]), find(t.last, h.head[e])
        while a != b:
            if t.rank[t.up[a]] > t.rank[t.up[b]]:
                a, b = b, a
            v = t.up[a]
            if v == h.tail[e] or v == h.head[e]:
                break
            if v == t.up[b]:
                _bridge(t, v, a, b, h.cost[e])
                break
            _bridge(t, v, a, h.n + v, h.cost[e])
            t.last[a] = v
            a = find(t.last, v)


@step
def _rate_additions(h: Instance, chosen: Flags, t: Rates, head: int) -> int:
    """The recurrence of `local_search`, for all vertices in one pass along the string.

    `last` becomes each outside vertex's latest neighbour, and `sets` leads from there to the
    highest rise since. Returns the work.
    """
    for v in range(h.n):
        t.sets[v], t.last[v] = v, NONE
    u, height, work = head, 0, 0
    while u != NONE:
        work += h.first[u + 1] - h.first[u]
        for arc in range(h.first[u], h.first[u + 1]):
            v = h.to[arc]
            if chosen[v]:
                continue
            cost = h.cost[h.edge[arc]] if u == h.n - 1 else h.weight[arc]
            if t.last[v] == NONE:
                t.change[v], t.loose[v] = cost, 0
            else:
                t.loose[v] = min(t.change[v] - t.rise[find(t.sets, t.last[v])], t.loose[v])
                t.change[v] = min(t.change[v], t.loose[v] + cost)
            t.last[v] = u
        while height and t.rise[t.spare[height - 1]] <= t.rise[u]:
            height -= 1
            t.sets[t.spare[height]] = u
        t.spare[height] = u
        height, u = height + 1, t.following[u]
    return work


@step
def rate_flips(h: Instance, chosen: Flags, edges: Ids, t: Rates) -> tuple[int, int]:
    """Fill `change` and `up`, given the `edges` of the set, cheapest first.

    Returns the cost of the tree's edges away from the hub, and the work.
    """
    total, head, spare = _span(h, edges, t)
    _hang(h, t)
    _rate_drops(h, t, spare)
    return total, _rate_additions(h, chosen, t, head) // 2 + h.n + 3 * len(edges)
