"""Capacitated spanning trees as partitions into *branches*, the subtrees at the root.

If all edges have one capacity, only those at the root can bind. A tree is then a partition of the
vertices whose parts keep the capacity, with a minimum spanning tree on each part and the root.

The savings of Esau and Williams give a first partition. Simulated annealing then takes out a few
vertices or branches that lie close together, and puts each vertex back where it costs least. That
exchanges vertices between any number of branches at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Costs, CostTable, Ids, IdTable, costs, ids
from ...graph.budget import spend
from ...graph.ties import scramble
from ...runtime.jit import inline, kernel, step

MOST_TAKEN = 30  # vertices in a move, but for the rest of a branch
BLINK = 24  # an insertion overlooks one branch in so many
DRAWS, WORK, COST = range(3)


class Table(NamedTuple):
    """The problem. The root is the last vertex."""

    cost: CostTable
    demand: Costs
    capacity: int
    nearest: IdTable  # per vertex: the others but the root, nearest first, after itself


class Branches(NamedTuple):
    """A branch is a list in which a parent comes before its children. Any number names one."""

    branch: Ids  # per vertex, or NONE
    following: Ids
    previous: Ids  # of the first: the last
    up: Ids
    head: Ids  # per branch: its first vertex, or NONE
    load: Costs
    cost: Costs


class Search(NamedTuple):
    now: Branches
    before: Branches
    counts: Costs
    members: Ids
    key: Costs
    taken: Ids
    asked: Costs  # per branch: the last insertion that looked at it


def new_search(n: int) -> Search:
    def branches() -> Branches:
        return Branches(ids(n), ids(n), ids(n), ids(n), ids(n), costs(n, 0), costs(n, 0))

    return Search(branches(), branches(), costs(3, 0), ids(n), costs(n), ids(n), costs(n, NONE))


@inline
def _draw(s: Search, bound: int) -> int:
    s.counts[DRAWS] += 1
    return scramble(s.counts[DRAWS]) % bound


@step
def _span(t: Table, s: Search, which: int, extra: int) -> None:
    """Prim's algorithm on what is left of a branch, and the vertex `extra`. Where the root gets
    another edge, a new branch begins.
    """
    b, root, count, v = s.now, len(t.demand) - 1, 0, s.now.head[which] + 0
    while v != NONE:
        s.members[count], count, v = v, count + (b.branch[v] == which), b.following[v] + 0
    s.members[count], count = extra, count + (extra != NONE)
    s.counts[COST] -= b.cost[which]
    s.counts[WORK] += 10 + count * count // 2
    b.head[which], b.load[which], b.cost[which], last = NONE, 0, 0, root
    for at in range(count):
        s.key[at] = INF
    while count:
        best = 0
        for at in range(count):
            cost = t.cost[last, s.members[at]]
            if cost < s.key[at]:
                s.key[at], b.up[s.members[at]] = cost, last
            if s.key[at] < s.key[best]:
                best = at
        last, cost, count = s.members[best] + 0, s.key[best], count - 1
        s.members[best], s.key[best] = s.members[count], s.key[count]
        own = b.branch[b.up[last]] + 0
        if b.up[last] == root:
            own = which
            while b.head[own] != NONE:
                own = own + 1 if own < root else 0
            b.head[own] = last
        else:
            b.previous[last] = b.previous[b.head[own]]
            b.following[b.previous[last]] = last
        b.branch[last], b.following[last], b.previous[b.head[own]] = own, NONE, last
        b.load[own] += t.demand[last]
        b.cost[own] += cost
        s.counts[COST] += cost


@step
def _rise(t: Table, s: Search, which: int, new: int) -> int:
    """What `new` adds to the spanning tree of a branch, in linear time (Chin and Houck)."""
    b, root, first = s.now, len(t.demand) - 1, s.now.head[which] + 0
    s.key[root], v, total = t.cost[new, root], first, 0
    while v != NONE:
        s.key[v], v = t.cost[new, v], b.following[v] + 0
        s.counts[WORK] += 2
    while v != first:
        v = b.previous[first if v == NONE else v] + 0
        own = t.cost[v, b.up[v]]
        total += min(own, s.key[v])
        s.key[b.up[v]] = min(s.key[b.up[v]], max(own, s.key[v]))
    return total + s.key[root] - b.cost[which]


@step
def _insert(t: Table, s: Search, v: int) -> None:
    b, best, least = s.now, NONE, t.cost[v, len(t.demand) - 1] + 1
    stamp, asked = s.counts[DRAWS] + 1, 0
    s.counts[DRAWS] += 1
    for near in t.nearest[v]:
        own = b.branch[near] + 0
        if own != NONE and s.asked[own] != stamp:
            s.asked[own] = stamp
            if b.load[own] + t.demand[v] <= t.capacity and _draw(s, BLINK):
                asked += 1
                rise = _rise(t, s, own, v)
                if rise < least:
                    best, least = own, rise
                if asked > 4:
                    break
    s.counts[WORK] += len(t.nearest[v]) // 2
    if best == NONE:
        best = 0
        while b.head[best] != NONE:
            best += 1
    _span(t, s, best, v)


@step
def _ruin(t: Table, s: Search) -> int:
    """Take out vertices along a random walk between neighbours, some with their subtrees."""
    b, root = s.now, len(t.demand) - 1
    count, wanted, centre = 0, 2 + _draw(s, 2 + _draw(s, MOST_TAKEN)), _draw(s, root)
    whole, roams, at = _draw(s, 4), _draw(s, 3), 0
    while count < wanted and at < t.nearest.shape[1]:
        v, at = t.nearest[centre, at] + 0, at + 1
        own = b.branch[v] + 0
        if own == NONE or _draw(s, 8) == 0:
            continue
        first, below = count, b.following[v] + 0
        s.taken[count], b.branch[v], count = v, NONE, count + 1
        if _draw(s, 3) < whole:
            while below != NONE:
                if b.up[below] != root and b.branch[b.up[below]] == NONE:
                    s.taken[count], b.branch[below], count = below, NONE, count + 1
                below = b.following[below] + 0
        if roams and _draw(s, 3) < roams:
            centre, at = s.taken[first + _draw(s, count - first)] + 0, 0
            if roams == 2 and b.branch[b.head[own]] != NONE and _draw(s, 2):
                centre = b.previous[b.head[own]] + 0
        _span(t, s, own, NONE)
    return count


@step
def _recreate(t: Table, s: Search, count: int, limit: int) -> None:
    """In random order, by demand, by the distance from the root, or the nearest first."""
    root, rule = len(t.demand) - 1, _draw(s, 8)
    for left in range(count, 0, -1):
        best, least = _draw(s, left), INF
        for at in range(left if rule > 1 else 0):
            v = s.taken[at]
            key = -t.demand[v] if rule == 2 else t.cost[v, root] * (1 if rule == 3 else -1)
            if rule > 4:
                key = t.cost[v, root]
                for near in t.nearest[v, :12]:
                    own = s.now.branch[near]
                    if own != NONE and s.now.load[own] + t.demand[v] <= t.capacity:
                        key = min(key, t.cost[v, near])
                        break
            if key < least or (key == least and _draw(s, 2)):
                best, least = at, key
        s.counts[WORK] += left * (4 if rule > 4 else 1)
        v, s.taken[best] = s.taken[best] + 0, s.taken[left - 1]
        _insert(t, s, v)
        if s.counts[COST] > limit + limit // 8:  # a later vertex seldom takes so much off
            s.counts[COST] = INF
            return


@step
def _copy(source: Branches, target: Branches) -> None:
    for v in range(len(source.up)):
        target.branch[v], target.up[v] = source.branch[v], source.up[v]
        target.following[v], target.previous[v] = source.following[v], source.previous[v]
        target.head[v], target.load[v] = source.head[v], source.load[v]
        target.cost[v] = source.cost[v]


@kernel
def anneal(t: Table, s: Search, part: Ids, hot: float, cold: float, work: int, meter: Costs) -> int:
    """Anneal from the partition `part`, and return the cost of the best tree.

    `part` is overwritten with each vertex's parent in that tree.
    """
    b, root = s.now, len(t.demand) - 1
    b.branch[:], b.head[:], b.load[:], b.cost[:], s.counts[COST] = NONE, NONE, 0, 0, 0
    for v in range(root):
        b.branch[v], b.following[v], b.head[part[v]] = part[v], b.head[part[v]], v
    for own in range(root + 1):
        _span(t, s, own, NONE)
    record, cost, s.counts[WORK] = INF, INF, 0
    while True:
        if s.counts[COST] < record:
            record = s.counts[COST]
            for v in range(root):
                part[v] = b.up[v]
        if s.counts[COST] < INF:
            cost = s.counts[COST]
            _copy(b, s.before)
        else:
            s.counts[COST] = cost
            _copy(s.before, b)
        before, temperature = s.counts[WORK], hot * (cold / hot) ** (s.counts[WORK] / (work + 1))
        limit = cost + int(-temperature * math.log((1 + _draw(s, 1 << 20)) / (1 << 20)))
        _recreate(t, s, _ruin(t, s), limit)
        if s.counts[COST] > limit:
            s.counts[COST] = INF
        s.counts[WORK] += 100 + root
        if spend(meter, s.counts[WORK] - before) or before >= work:
            return record


def savings(t: Table, weight: float = 1.0) -> Ids:
    """Esau and Williams: while it saves anything, hang one part from another in place of the root.

    `weight` is a factor on the edge to the root that is saved. Returns each vertex's part.
    """
    root = len(t.demand) - 1
    part, load, gate = np.arange(root + 1, dtype=np.int32), t.demand.copy(), t.cost[root] * weight
    near, cost = t.nearest, np.take_along_axis(t.cost[:root], t.nearest, axis=1)
    while True:
        own, other = part[:root, None], part[near]
        saved = (gate[own] - cost) * ((own != other) & (load[own] + load[other] <= t.capacity))
        v, at = np.unravel_index(saved.argmax(), saved.shape)
        if saved[v, at] <= 0:
            return part
        load[other[v, at]] += load[part[v]]
        part[part == part[v]] = other[v, at]
