"""A dual ascent in which the terminals of a set stop once their cuts together weigh enough.

One set is the *leader*. It holds the root and never stops. A cut that holds one of the leader's
terminals counts towards the leader's weight. Any other cut counts for the set of the terminal that
grew it.

In `dual_ascent`, a terminal stops for good when its cut takes in another terminal that still grows.
Here that other one may reach its set's cap before it reaches the root. So the first only waits, and
goes on if that happens.
"""

from __future__ import annotations

from typing import NamedTuple

from ..graph.arborescence import Arborescence
from ..graph.arrays import INF, NONE, Costs, CostTable, Ids, costs, flags, ids
from ..graph.budget import Budget, spend
from ..graph.heap import new_heap, pop, push
from ..graph.ties import scramble
from ..runtime.jit import kernel, step
from .dual_ascent import PATIENCE, Growth, grow_cuts, pay_cuts


class Wants(NamedTuple):
    set_of: Ids  # per vertex, or NONE
    cap: Costs  # per set: what its cuts should weigh; for the leader, what it should have soon
    weight: Costs  # per set: what they do weigh
    leader: int
    favour: int  # until the leader has its cap, its cuts count as so many times smaller


class _Waiting(NamedTuple):
    """Linked lists of the terminals that wait for each terminal: their heads, and their links."""

    first: Ids
    following: Ids


@step
def _blocker(a: Arborescence, s: Growth, terminal: int, radius: int, count: int) -> int:
    """The root, or the growing terminal at which the last phase has ended."""
    for at in range(count - 1, -1, -1):
        v = s.members[at]
        for arc in range(a.first[v], a.first[v + 1]):
            w = a.to[arc]
            if s.active[w] and w != terminal and s.distance[v] + s.inward[arc] <= radius:
                return w
    return a.root


@kernel
def _ascend(
    a: Arborescence, s: Growth, w: Wants, waiting: _Waiting, terminals: Ids, grown: CostTable,
    meter: Costs,
) -> int:  # fmt: skip
    """Lists the terminal and the radius of each phase that has any in `grown`, and counts them."""
    size = phase = listed = 0
    for t in terminals:
        s.active[t], size = True, push(s.turns, size, 0, t)
    while size and listed < len(grown):
        key, t, size = pop(s.turns, size)
        own = w.set_of[t]
        lacking = w.cap[own] - w.weight[own]
        if lacking <= 0 and own != w.leader:
            s.active[t], other = False, waiting.first[t]
            while other != NONE:
                s.active[other], size = True, push(s.turns, size, 0, other)
                other = waiting.following[other]
            continue
        favour = w.favour if own == w.leader and lacking > 0 else 1
        allowed = (max(key, s.turns.key[0]) >> 8) * PATIENCE // 100 * favour if size else INF
        radius, count, work, cut = grow_cuts(a, s, t, allowed)
        alone = radius  # how long the cut held none of the leader's terminals
        for v in s.members[:count]:
            if w.set_of[v] == w.leader:
                alone = min(alone, s.distance[v])
        if alone >= lacking and own != w.leader:
            radius, alone, cut = lacking, lacking, 0
            for v in s.members[:count]:
                s.distance[v] = min(s.distance[v], radius)
        if cut < 0:
            s.active[t], other = False, _blocker(a, s, t, radius, count)
            waiting.following[t], waiting.first[other] = waiting.first[other], t
        else:
            phase += 1
            size = push(s.turns, size, (cut + favour - 1) // favour << 8 | scramble(phase) & 255, t)
        pay_cuts(a, s, radius, count)
        w.weight[own] += alone
        w.weight[w.leader] += radius - alone
        if radius:
            grown[listed, 0], grown[listed, 1], listed = t, radius, listed + 1
        if spend(meter, 2 * work + 10):
            break
    return listed


class CappedAscent:
    """Scratch space for ascents on one graph."""

    def __init__(self, a: Arborescence) -> None:
        self._a = a
        per_vertex = flags(a.n), ids(a.n, 0), costs(a.n), ids(a.n)
        heaps = new_heap(2 * a.m), new_heap(a.k)
        self._growth = Growth(a.weight, ids(2 * a.m, 1), 0, *per_vertex, *heaps, costs(4, 0))
        self._grown = costs((2 * a.m + a.k, 2))  # a phase uses up an arc, or a set's cap

    def run(
        self, inward: Costs, root: int, terminals: Ids, wants: Wants, budget: Budget
    ) -> CostTable:
        """Pack cuts around `terminals` into `inward`, which has the cost of each arc's twin, and
        add their weights to `wants`. The root must reach the leader's terminals.

        Returns the terminal and the radius of each phase, in a table that the next run overwrites.
        """
        a, s = self._a._replace(root=root), self._growth._replace(inward=inward)
        s.active[:], s.seen[:], s.state[:] = False, 0, 0
        s.active[root] = True
        waiting = _Waiting(ids(a.n, NONE), ids(a.n))
        others = terminals[terminals != root]
        return self._grown[: _ascend(a, s, wants, waiting, others, self._grown, budget.meter)]
