"""Ruin and recreate for forests, with ports. `steering` describes a move.

Here the pairs marked KEPT are the forest, and they stay in it while the sets are joined again. Only
then does it lose the edges that no set needs. So one move can merge trees and split others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import finite_costs
from ...graph.arrays import INF, NONE, Costs, Ids, Reals, costs, ids, where
from ...graph.budget import Budget, spend
from ...graph.constrained import Constrained
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.spanning import find
from ...runtime.jit import inline, kernel, step
from .forest_pruning import opening_arcs, set_tokens
from .steering import (
    CUT,
    KEPT,
    Steering,
    draw,
    is_accepted,
    new_steering,
    ruin,
    shuffle,
    steer_by,
    steered,
)

HEAT = 0.15  # the first temperature, in costs per terminal
_SIZE, _WORK, _RECORD = range(3)


class _Forest(NamedTuple):
    opening: Ids  # per set: the arc from the root
    token: Costs  # per vertex, as of `set_tokens`: a branch is needed unless its tokens cancel
    below: Costs  # the tokens of its branch
    up: Ids
    order: Ids  # the vertices, parents first
    leader: Ids  # disjoint sets
    pending: Ids  # the terminals
    state: Costs


class _Paths(NamedTuple):
    distance: Costs
    via: Ids
    seen: Costs  # per vertex: twice the search that reached it, and one more once it is settled
    heap: Heap


class _Saved(NamedTuple):
    up: Ids
    order: Ids
    best: Ids


@inline
def _add(c: Constrained, s: Steering, f: _Forest, pair: int) -> None:
    """Keep `pair`, unless it closes a cycle or lacks a port."""
    u, v = c.a.tail[pair], c.a.head[pair]
    one, other = find(f.leader, u), find(f.leader, v)
    if one != other and s.degree[u] < c.ports[u] and s.degree[v] < c.ports[v]:
        if u != c.a.root and v != c.a.root:
            f.leader[one], s.mark[pair] = other, KEPT
            s.degree[u] += 1
            s.degree[v] += 1


@step
def _join(c: Constrained, s: Steering, f: _Forest, p: _Paths, start: int, goal: int) -> None:
    """Add a shortest path from `start` to the tree with the leader `goal`."""
    a = c.a
    f.state[_WORK] += 1
    search, size = 2 * f.state[_WORK], push(p.heap, 0, 0, start)
    p.seen[start], p.distance[start], p.via[start] = search, 0, NONE
    while size:
        distance, v, size = pop(p.heap, size)
        if p.seen[v] > search:
            continue
        p.seen[v] += 1
        if find(f.leader, v) == goal:
            while v != start:
                _add(c, s, f, a.edge[p.via[v]])
                v = a.to[a.twin[p.via[v]]]
            return
        spare = c.ports[v] - s.degree[v] - (v != start and s.mark[a.edge[p.via[v]]] != KEPT)
        f.state[_WORK] += 10 + 2 * (a.first[v + 1] - a.first[v])
        for arc in range(a.first[v], a.first[v + 1]):
            w = a.to[arc]
            if s.weight[arc] < INF and p.seen[w] <= search:
                if s.mark[a.edge[arc]] == KEPT or (spare > 0 and s.degree[w] < c.ports[w]):
                    further = distance + steered(c, s, arc)
                    if p.seen[w] < search or further < p.distance[w]:
                        p.seen[w], p.distance[w], p.via[w] = search, further, arc
                        size = push(p.heap, size, further, w)


@step
def _hang(c: Constrained, s: Steering, f: _Forest) -> int:
    """Orient each tree from a set's first terminal, and return the cost of all."""
    a, count, at, cost = c.a, 0, 0, 0
    f.up[:] = NONE
    for opening in f.opening:
        if f.up[a.to[opening]] == NONE:
            f.order[count], f.up[a.to[opening]], count = a.to[opening], opening, count + 1
        while at < count:
            v, at = f.order[at], at + 1
            f.below[v], cost = f.token[v], cost + a.weight[f.up[v]]
            for arc in range(a.first[v], a.first[v + 1]):
                w = a.to[arc]
                if s.mark[a.edge[arc]] == KEPT and f.up[w] == NONE:
                    f.order[count], f.up[w], count = w, arc, count + 1
    f.state[_SIZE] = count
    f.state[_WORK] += 8 * count + a.n // 4
    return cost


@step
def _recreate(c: Constrained, s: Steering, f: _Forest, p: _Paths, meter: Costs) -> tuple[int, int]:
    """Join the sets and prune. Returns the terminals that stay apart, and the cost."""
    a, missing = c.a, 0
    s.degree[:] = 0
    for v in range(a.n):
        f.leader[v] = v
    for pair in range(a.m):
        if s.mark[pair] == KEPT:
            s.mark[pair] = CUT
            _add(c, s, f, pair)
    shuffle(s, f.pending, len(f.pending))
    for v in f.pending:
        first = a.to[f.opening[c.set_of[v]]]
        if find(f.leader, v) != find(f.leader, first):
            start, goal = (v, first) if draw(s, 2) else (first, v)
            before = f.state[_WORK]
            _join(c, s, f, p, start, find(f.leader, goal))
            if spend(meter, f.state[_WORK] - before):
                return a.k, 0
            missing += find(f.leader, v) != find(f.leader, first)
    _hang(c, s, f)
    for at in range(f.state[_SIZE] - 1, -1, -1):
        v = f.order[at]
        f.below[a.to[a.twin[f.up[v]]]] ^= f.below[v]
        if f.below[v] == 0:
            s.mark[a.edge[f.up[v]]] = CUT
    return missing, _hang(c, s, f)


@kernel
def _anneal(
    c: Constrained, s: Steering, f: _Forest, p: _Paths, saved: _Saved, work: int, meter: Costs
) -> None:
    """Complete the forest that is marked, and make moves for `work`."""
    a, began = c.a, f.state[_WORK]
    missing, value, size = a.k, 0, 0
    while True:
        apart, cost = _recreate(c, s, f, p, meter)
        if apart == 0 and cost < f.state[_RECORD]:
            f.state[_RECORD] = cost
            for v in range(a.n):
                saved.best[v] = f.up[v]
        left = 1 - (f.state[_WORK] - began) / (work + 1)
        temperature = HEAT * max(left, 0.0) * value / a.k
        if apart < missing or (apart == missing and is_accepted(s, cost - value, temperature)):
            missing, value, size = apart, cost, f.state[_SIZE]
            for v in range(a.n):
                saved.up[v], saved.order[v] = f.up[v], f.order[v]
        if spend(meter, 50 + a.m + 2 * a.n) or left <= 0:
            return
        f.state[_WORK] += 50 + a.m + a.n
        ruin(c, s, saved.up, saved.order[:size], 1 + draw(s, 3))


class ForestAnnealing:
    """Finds and improves forests of one problem. Each call draws new random numbers."""

    def __init__(self, c: Constrained) -> None:
        a, self._c, self._steering = c.a, c, new_steering(c)
        self.weight: Reals = finite_costs(a).astype(np.float64)
        per_vertex = set_tokens(c), costs(a.n), ids(a.n, NONE), ids(a.n), ids(a.n)
        self._forest = _Forest(opening_arcs(c), *per_vertex, where(c.set_of != NONE), costs(3, 0))
        self._paths = _Paths(costs(a.n), ids(a.n), costs(a.n, 0), new_heap(2 * a.m + 1))

    def run(self, start: Ids, weight: Reals, work: int, budget: Budget) -> Ids | None:
        """The best forest met, if any. The first grows from the arcs `start` along `weight`."""
        c, s, f, n = self._c, self._steering, self._forest, self._c.a.n
        saved, f.state[_RECORD] = _Saved(ids(n, NONE), ids(n), ids(n)), INF
        for along, allowed in (weight, 0), (self.weight, work):
            steer_by(c, s, along)
            s.mark[c.a.edge[start]] = KEPT
            _anneal(c, s, f, self._paths, saved, allowed, budget.meter)
            start = saved.up[saved.up != NONE]
            if budget.exhausted:
                break
        return saved.best[saved.best != NONE] if f.state[_RECORD] < INF else None
