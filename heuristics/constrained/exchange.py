"""Local search under one limit on depth: the exchange of key paths.

A *key path* runs between two vertices that are terminals or forks, and through none. Without it,
the branch below is loose, and may hang from any of its vertices. The cheapest path from the rest of
the tree that keeps the whole branch within the limit takes its place. A branch whose terminals are
all prizes may also be given up. One pass costs the sum of the branches' sizes, and short searches.

In place of the limit, each terminal may pay a *price* for each unit of its depth. A tree that is
too deep then finds the short cuts that help the most for their cost.
"""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np

from ...graph.arborescence import Arborescence
from ...graph.arrays import INF, NONE, Costs, Ids, Reals, costs, ids, where
from ...graph.budget import Budget, spend
from ...graph.constrained import Constrained, free_root_arcs, least_use
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.paths import voronoi
from ...runtime.jit import inline, kernel, step

SAVING_BITS = 8  # a dearer label must save at least the limit over 2 to this power


class _Limit(NamedTuple):
    use: Costs  # per arc
    most: int
    floor: Costs  # per vertex: the least use from the root
    price: Reals  # per vertex
    forgoing: Ids  # per vertex: the arc that forgoes its prize, or NONE


class _Tree(NamedTuple):
    """Per vertex, but for the first two. A branch is a range of `order`."""

    order: Ids  # depth first
    held: Costs  # one entry: the vertices in `order`
    up: Ids  # the arc into it
    place: Ids  # in `order`, or NONE
    size: Ids  # of its branch
    child: Ids  # the first
    sibling: Ids  # the next
    depth: Costs
    height: Costs  # the most use down to a terminal
    load: Reals  # the prices of its branch


class _Search(NamedTuple):
    """A label is an arc, followed by the path of another label, or by the branch."""

    arc: Ids
    rest: Ids
    cost: Costs
    need: Costs  # per label: the most use from its tail to a terminal of the branch
    heap: Heap
    turning: Costs  # per vertex of the branch: what it costs more to hang it from there
    above: Costs  # and the most use from there to a terminal by way of its parent
    least: Costs  # per vertex: the least need of its settled labels
    seen: Costs  # per vertex: the search that last set `least`


@inline
def _parent(a: Arborescence, t: _Tree, v: int) -> int:
    return a.to[a.twin[t.up[v]]] + 0


@inline
def _is_key(a: Arborescence, t: _Tree, v: int) -> bool:
    return a.is_terminal[v] or t.sibling[t.child[v]] != NONE


@step
def _arrange(a: Arborescence, limit: _Limit, t: _Tree, stack: Ids) -> int:
    """Work out all else from `up`, for the paths to the terminals. Returns the work done."""
    for v in t.order[: t.held[0]]:
        t.place[v] = t.child[v] = NONE
    t.place[a.root] = 0
    for terminal in a.terminals:
        v = terminal + 0
        while t.place[v] == NONE:
            u = _parent(a, t, v)
            t.place[v], t.sibling[v], t.child[u], v = 0, t.child[u], v, u
    stack[0], top, count = a.root, 1, 0
    while top:
        v, top = stack[top - 1] + 0, top - 1
        t.order[count], t.place[v], t.size[v], t.height[v], count = v, count, 1, 0, count + 1
        t.load[v], w = limit.price[v], t.child[v] + 0
        while w != NONE:
            t.depth[w] = t.depth[v] + limit.use[t.up[w]]
            stack[top], top, w = w, top + 1, t.sibling[w] + 0
    for at in range(count - 1, 0, -1):
        v = t.order[at] + 0
        u = _parent(a, t, v)
        t.size[u] += t.size[v]
        t.load[u] += t.load[v]
        t.height[u] = max(t.height[u], t.height[v] + limit.use[t.up[v]])
    t.held[0] = count
    return 5 * count


@step
def _turn_branch(a: Arborescence, limit: _Limit, t: _Tree, s: _Search, top: int) -> int:
    """Fill `turning` and `above`. Returns what giving up the branch saves, or -INF."""
    s.turning[top], s.above[top], saving = 0, 0, 0
    for v in t.order[t.place[top] : t.place[top] + t.size[top]]:
        if a.is_terminal[v] and saving > -INF:
            arc = limit.forgoing[v]
            lost = 0 if arc == NONE else a.weight[arc] + int(limit.price[v] * limit.use[arc])
            saving = -INF if arc == NONE else saving - lost
        first, second, w = s.above[v], 0, t.child[v] + 0
        while w != NONE:
            down = t.height[w] + limit.use[t.up[w]]
            first, second, w = max(first, down), max(second, min(first, down)), t.sibling[w] + 0
        w = t.child[v] + 0
        while w != NONE:
            arc = t.up[w]
            back = a.twin[arc]
            is_stuck = s.turning[v] == INF or a.weight[back] == INF
            longer = (t.load[top] - t.load[w]) * limit.use[back] - t.load[w] * limit.use[arc]
            dearer = a.weight[back] - a.weight[arc] + ceil(longer)
            s.turning[w] = INF if is_stuck else s.turning[v] + dearer
            other = second if t.height[w] + limit.use[arc] == first else first
            s.above[w] = min(other + limit.use[back], INF)
            saving += a.weight[arc] + int(t.load[w] * limit.use[arc]) if saving > -INF else 0
            w = t.sibling[w] + 0
    return saving


@step
def _reconnect(
    a: Arborescence, limit: _Limit, t: _Tree, s: _Search, top: int, loose: int, bound: int,
    meter: Costs,
) -> int:  # fmt: skip
    """The label of the cheapest way to the branch, if that costs less than `bound`; else NONE.

    The key path starts at the place `loose`, and its vertices are free to be used again.
    """
    begin, end, load = t.place[top], t.place[top] + t.size[top], t.load[top]
    s.seen[a.root] += 1
    search, size, count, at, work = s.seen[a.root], 0, 0, begin + 0, 0
    while at < end or size:
        if at < end:
            v, label, at = t.order[at] + 0, NONE, at + 1
            cost, need = s.turning[v], max(t.height[v], s.above[v])
        else:
            _, label, size = pop(s.heap, size)
            v, cost, need = a.to[a.twin[s.arc[label]]] + 0, s.cost[label], s.need[label]
            if t.place[v] != NONE and not loose <= t.place[v] < end:
                spend(meter, work)
                return label
            if s.seen[v] == search and need + (limit.most >> SAVING_BITS) >= s.least[v]:
                continue
            s.seen[v], s.least[v] = search, need
        if cost + load * limit.floor[v] >= bound or need + limit.floor[v] > limit.most:
            continue
        work += 4 + a.first[v + 1] - a.first[v]
        for back in range(a.first[v], a.first[v + 1]):
            u, arc = a.to[back], a.twin[back]
            if cost + a.weight[arc] >= bound or begin <= t.place[u] < end or count == len(s.arc):
                continue
            is_held = t.place[u] != NONE and not loose <= t.place[u] < end
            depth, more = t.depth[u] if is_held else limit.floor[u], need + limit.use[arc]
            further = cost + a.weight[arc] + ceil(load * limit.use[arc])
            if more + depth <= limit.most and further + load * depth < bound:
                if (
                    is_held
                    or s.seen[u] != search
                    or more + (limit.most >> SAVING_BITS) < s.least[u]
                ):
                    key = further + ceil(load * depth)
                    s.arc[count], s.rest[count], s.cost[count], s.need[count] = (
                        arc,
                        label,
                        further,
                        more,
                    )
                    size, count = push(s.heap, size, key, count), count + 1
                    bound, work = key if is_held else bound, work + 8
    spend(meter, work)
    return NONE


@step
def _hang(a: Arborescence, t: _Tree, s: _Search, top: int, label: int) -> None:
    arc = s.arc[label] + 0
    while s.rest[label] != NONE:
        t.up[a.to[arc]], label = arc, s.rest[label] + 0
        arc = s.arc[label] + 0
    while True:
        v = a.to[arc]
        t.up[v], arc = arc, a.twin[t.up[v]] + 0
        if v == top:
            return


@kernel
def _descend(a: Arborescence, limit: _Limit, t: _Tree, s: _Search, tops: Ids, meter: Costs) -> bool:
    """One pass over the key paths. Returns whether any was exchanged."""
    spend(meter, _arrange(a, limit, t, s.rest))
    count, improved = t.held[0], False
    for at in range(count):
        tops[at] = t.order[at]
    for top in tops[1:count]:
        if t.place[top] == NONE or not _is_key(a, t, top):
            continue
        first, cost = top + 0, a.weight[t.up[top]] + int(t.load[top] * t.depth[top])
        while not _is_key(a, t, _parent(a, t, first)):
            first = _parent(a, t, first)
            cost += a.weight[t.up[first]]
        saving = _turn_branch(a, limit, t, s, top)
        bound = min(cost, -saving)
        label = _reconnect(a, limit, t, s, top, t.place[first], bound, meter)
        if label != NONE:
            _hang(a, t, s, top, label)
        elif cost > -saving:
            for v in t.order[t.place[top] : t.place[top] + t.size[top]]:
                t.up[v] = limit.forgoing[v] if a.is_terminal[v] else t.up[v]
        if label != NONE or cost > -saving:
            improved = True
            spend(meter, _arrange(a, limit, t, s.rest))
        if spend(meter, 10 + 3 * t.size[top]):
            return False
    return improved


def use_with_prizes(c: Constrained) -> Costs:
    """Forgoing a prize uses up the whole limit, or a price on depth would reward that."""
    use = c.use[0].copy()
    use[free_root_arcs(c)] = c.limit[0]
    return use


class KeyPathExchange:
    """For a problem whose only side constraint is one limit on depth."""

    def __init__(self, c: Constrained) -> None:
        a, self._a, forgoing = c.a, c.a, ids(c.a.n, NONE)
        arcs = free_root_arcs(c)
        forgoing[a.to[arcs]] = arcs
        use = use_with_prizes(c)
        floor = least_use(c, use)
        self._limit = _Limit(use, int(c.limit[0]), floor, np.zeros(a.n), forgoing)
        room = 4 * a.m + a.n
        labels = ids(room), ids(room), costs(room), costs(room), new_heap(room)
        self._search = _Search(*labels, costs(a.n), costs(a.n), costs(a.n), costs(a.n, 0))

    def _start(self, tree: Ids) -> _Tree:
        n = self._a.n
        up, place, size, child, sibling = ids((5, n), NONE)
        t = _Tree(
            ids(n), costs(1, 0), up, place, size, child, sibling, costs(n, 0), costs(n), np.zeros(n)
        )
        t.up[self._a.to[tree]] = tree
        return t

    def improved(self, tree: Ids, budget: Budget) -> Ids:
        """A local optimum, reached from `tree`, which must keep the limit."""
        t = self._start(tree)
        while _descend(self._a, self._limit, t, self._search, ids(self._a.n), budget.meter):
            pass
        return t.up[t.order[1 : t.held[0]]]

    def priced(self, tree: Ids, price: Reals, budget: Budget) -> tuple[Ids, Costs]:
        """Any tree after one pass at these prices, and the depth of each terminal in it."""
        t, limit = self._start(tree), self._limit._replace(most=INF, price=price)
        _descend(self._a, limit, t, self._search, ids(self._a.n), budget.meter)
        return t.up[t.order[1 : t.held[0]]], t.depth[self._a.terminals]


def shallowest_tree(c: Constrained) -> Ids:
    """The paths of least use, and among them cheap ones, to all vertices within the first limit.

    Its branches are yet to be pruned. With one limit alone, it is a tree if there is any.
    """
    a, use, floor = c.a, c.use[0], least_use(c, c.use[0])
    tail, is_edge = a.to[a.twin], c.takes[0] > 0
    is_tight = (floor[tail] + use == floor[a.to]) | ~is_edge
    weight = a.weight.copy()
    weight[~is_tight | (floor[tail] + use > c.limit[0])] = INF
    # A prize within reach is collected, and left to the local search to give up.
    forgoing = free_root_arcs(c)
    weight[forgoing] = INF
    via = voronoi(a, ids(1, a.root), weight).via
    return np.append(where(via[a.to] == a.edge), forgoing[via[a.to[forgoing]] == NONE])
