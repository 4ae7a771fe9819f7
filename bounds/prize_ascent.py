"""Dual ascent that knows prizes, after Leitner, Ljubić, Luipersbeck and Sinnl.

A tree either enters a vertex set that lacks its root, or leaves out all the prizes in it. So a
set's weight is paid by each arc that enters it, and once by its prizes. In the terms of `Prices`,

    worth of any tree <= ceiling - the entry of its root - its arcs' reduced costs
                         - what is left of the prizes that it leaves out.

Each wanted vertex grows its set as in `dual_ascent`, until it meets the root or has spent its
prize. One that meets another growing vertex waits for it, and lends it its prize once their sets
are the same.

If any vertex may be the root, one ascent bounds all choices, without an artificial root whose arcs
cost a large constant. A tree need not enter the sets that hold its root, so their weight, the
root's *load*, is given back. The sets avoid an *anchor*, a required vertex, if there is one. The
path from the root to the anchor is then paid for last.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..graph.arrays import INF, NONE, Bytes, Costs, Flags, Ids, costs, flags, ids
from ..graph.budget import Budget, spend
from ..graph.heap import Heap, new_heap, pop, push
from ..graph.network import Network, Prices, distances
from ..graph.ties import scramble
from ..runtime.jit import inline, kernel, step

PATIENCE = 125  # a vertex keeps the turn until its cut has this many percent of the next one's arcs
GUIDE_PENALTY = 1 << 12  # arcs that a cut is charged for each further arc of the guiding tree
PHASES_PER_VERTEX = 16  # the first room for a record. If it is too small, the ascent runs again

# What a vertex is doing, and how a phase ends.
_IDLE, _GROWING, _WAITING, _ROOTED = range(4)


class PrizeAscent(NamedTuple):
    """A bound on the worth of every tree, and its reduced costs."""

    ceiling: int
    anchor: int
    reduced: Costs  # per arc
    left: Costs  # per vertex: of its prize; INF if it is required
    entry: Costs  # per vertex: the reduced cost of being the root; INF if it cannot be
    as_root: Costs  # per vertex: the most that a tree hung from it can be worth
    phases: Costs  # if recorded: the source and the radius of each phase, and of the anchor's path


class _Growth(NamedTuple):
    inward: Costs  # per arc v -> w: the reduced cost of w -> v
    guiding: Flags  # per arc v -> w: whether the guide has w -> v
    left: Costs
    load: Costs
    state: Bytes
    waiter: Ids  # per vertex: the last to have begun to wait for it
    next_waiter: Ids
    seen: Ids  # per vertex: 2 * phase if it has a distance, one more once it is in the set
    distance: Costs
    members: Ids  # of the growing set, by rising distance
    frontier: Heap
    turns: Heap  # the growing vertices, by the size of their cuts
    phases: Costs  # as many as fit


@inline
def _stops(state: int) -> bool:
    return state & 1 == 1


@step
def _grow(
    net: Network, s: _Growth, source: int, phase: int, allowed: int
) -> tuple[int, int, int, int, int]:
    """Grow until the cut has more than `allowed` arcs, the prizes are spent, or a vertex stops it.

    Returns the radius, the number of members, the work, the source's new state, and the size of
    the cut or else the vertex that it met.
    """
    reached, inside = 2 * phase, 2 * phase + 1
    s.members[0], s.seen[source], s.distance[source] = source, inside, 0
    count, scanned, counted = 1, 0, 0
    size = radius = cut = guiding = work = funds = 0
    while True:
        while scanned < count:
            v, scanned = s.members[scanned], scanned + 1
            work += net.first[v + 1] - net.first[v]
            for arc in range(net.first[v], net.first[v + 1]):
                w = net.to[arc]
                if s.inward[arc] == 0 and s.seen[w] != inside:
                    if _stops(s.state[w]):
                        return radius, count, work, _WAITING, w + 0
                    s.members[count], s.seen[w], s.distance[w] = w, inside, radius
                    count += 1
        for v in s.members[counted:count]:
            funds = min(funds + s.left[v], INF)
            for arc in range(net.first[v], net.first[v + 1]):
                w, further = net.to[arc], radius + s.inward[arc]
                if s.seen[w] == inside:
                    if s.distance[w] < radius and s.inward[net.twin[arc]] < INF:
                        cut, guiding = cut - 1, guiding - s.guiding[net.twin[arc]]
                elif further < INF:
                    cut, guiding = cut + 1, guiding + s.guiding[arc]
                    if s.seen[w] != reached or further < s.distance[w]:
                        s.seen[w], s.distance[w] = reached, further
                        size, work = push(s.frontier, size, further, w), work + 2
        counted, charged = count, cut + GUIDE_PENALTY * max(guiding - 1, 0)
        if charged > allowed and funds > radius:
            return radius, count, work, _GROWING, charged
        while size and s.seen[s.frontier.item[0]] == inside:
            size = pop(s.frontier, size)[2]
        if size == 0 and funds == INF:
            return radius, count, work, _ROOTED, 0  # the root must be among the members
        if size == 0 or s.frontier.key[0] > funds:
            return funds, count, work, _IDLE, 0
        radius = s.frontier.key[0]
        while size and s.frontier.key[0] == radius:
            _, w, size = pop(s.frontier, size)
            if s.seen[w] != inside:
                if _stops(s.state[w]):
                    return radius, count, work, _WAITING, w + 0
                s.members[count], s.seen[w] = w, inside
                count += 1


@step
def _pay(net: Network, s: _Growth, phase: int, radius: int, count: int) -> None:
    """Take the phase's sets out of the arcs that enter them, and out of the members' prizes."""
    inside, due = 2 * phase + 1, radius
    for v in s.members[:count]:
        if s.left[v] == INF:
            due = min(due, s.distance[v])
    for v in s.members[:count]:
        joined = s.distance[v]
        if joined == radius:
            break
        paid = min(due, s.left[v]) if s.left[v] < INF else 0
        s.left[v], due = s.left[v] - paid, due - paid
        s.load[v] += radius - joined
        for arc in range(net.first[v], net.first[v + 1]):
            w = net.to[arc]
            until = s.distance[w] if s.seen[w] == inside else radius
            if until > joined and s.inward[arc] < INF:
                s.inward[arc] -= until - joined


@inline
def _release(s: _Growth, source: int, state: int, turns: int) -> int:
    """End the growth of `source`, and of all that wait for it if it has met the root.

    Else those with a prize left go on. Returns the number of turns.
    """
    s.members[0], count = source, 1
    while count:
        count -= 1
        v = s.members[count]
        w, s.state[v], s.waiter[v] = s.waiter[v], state, NONE
        while w != NONE:
            if state == _IDLE and s.left[w]:
                s.state[w], turns = _GROWING, push(s.turns, turns, 0, w)
            else:
                s.members[count], count = w, count + 1
            w = s.next_waiter[w]
    return turns


@kernel
def _ascend(
    net: Network, p: Prices, s: _Growth, anchor: int, seed: int, meter: Costs
) -> tuple[int, int]:
    """Returns the sum of the prizes less the sets' weight, and the room that `phases` needs."""
    turns = phase = ceiling = noted = 0
    for v in range(net.n):
        ceiling += p.prize[v]
        s.left[v] = INF if net.required[v] else p.prize[v]
        if v == anchor:
            s.state[v] = _ROOTED
        elif p.wanted[v]:
            key = net.first[v + 1] - net.first[v] << 8 | scramble(seed - v) & 255
            s.state[v], turns = _GROWING, push(s.turns, turns, key, v)
    while turns:
        key, source, turns = pop(s.turns, turns)
        # A key is the size of the cut when last seen, and 8 bits that break ties.
        allowed = (max(key, s.turns.key[0]) >> 8) * PATIENCE // 100 if turns else INF
        phase += 1
        radius, count, work, state, detail = _grow(net, s, source, phase, allowed)
        if radius:
            _pay(net, s, phase, radius, count)
            ceiling, noted = ceiling - radius, noted + 2
            if noted <= len(s.phases):
                s.phases[noted - 2], s.phases[noted - 1] = source, radius
        if state == _GROWING:
            turns = push(s.turns, turns, detail << 8 | scramble(seed + phase) & 255, source)
        elif state == _WAITING and s.state[detail] == _GROWING:
            s.state[source], s.next_waiter[source] = _WAITING, s.waiter[detail]
            s.waiter[detail] = source
        else:
            turns = _release(s, source, _IDLE if state == _IDLE else _ROOTED, turns)
        if spend(meter, 2 * work + 10):
            break
    return ceiling, noted


def prize_ascent(
    net: Network,
    prices: Prices,
    roots: Flags,
    anchor: int,
    budget: Budget,
    guide: Ids | None = None,
    seed: int = 0,
    record: bool = False,
) -> PrizeAscent:
    """Bound the trees that hang from one of `roots`. The ceiling is -INF if there is none.

    `anchor` is a required vertex, or NONE if there is none. `guide` is a good tree: sets that it
    enters more than once wait. `seed` breaks ties. The bound holds even if the budget ends.
    """
    n, guiding = net.n, flags(len(net.to))
    if guide is not None:
        guiding[net.twin[guide[1:]]] = True
    room = PHASES_PER_VERTEX * 2 * n * record
    while True:
        arrays: list[Any] = [prices.cost[net.twin], guiding, costs(n), costs(n, 0)]
        arrays += np.zeros(n, np.uint8), ids(n, NONE), ids(n), ids(n, 0), costs(n), ids(n)
        s = _Growth._make([*arrays, new_heap(len(net.to)), new_heap(n), costs(room)])
        unclaimed, noted = _ascend(net, prices, s, anchor, seed << 32, budget.meter)
        if not record or noted <= room:
            break
        room = noted
    as_root, phases = unclaimed + s.load + prices.rebate, s.phases[:noted]
    inward, path = s.inward, costs(n, 0)
    if anchor != NONE and np.count_nonzero(roots) > roots[anchor]:
        path[:], path[anchor] = INF, 0
        roots = roots & (distances(net, inward, path) < INF)
    ceiling = int((as_root - path).max(where=roots, initial=-INF))
    entry = np.where(roots, np.maximum(ceiling - as_root, 0), INF)
    if ceiling > -INF and path.any():
        # Pay for as much of the way to the anchor as the best roots need to reach the ceiling.
        level = np.minimum(path, as_root[roots].max() - ceiling)
        rise = np.maximum(level[net.to] - level[net.to[net.twin]], 0)
        inward = np.where(inward < INF, inward - rise, INF)
        entry = np.where(roots, ceiling - as_root + level, INF)
        phases = np.append(phases, (anchor, level.max())) if record else phases
    return PrizeAscent(ceiling, anchor, inward[net.twin], s.left, entry, as_root - path, phases)
