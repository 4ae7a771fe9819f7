"""Works out one set's labels: joins of smaller sets, spread over the graph by Dijkstra's algorithm.

A vertex that is reached is *live* if its label may be part of an optimal tree. The other labels are
the paper's *dummies*. They are not stored, but they still spread: each is a real tree, and so an
upper bound that helps the separator test. Where a live label and a dummy tie, the live one wins.

A *lean* set skips the separator test, so its dummies need not spread.
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, CostTable, Flags, Ids, IdTable, costs, flags, ids
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.instance import Instance
from ...runtime.jit import inline, step
from .guide import Guide, slack_and_excess
from .separator import Closure
from .tables import BACK, END, LEFT, MORE, OTHER, PAIRS, RIGHT, START, VERTEX, Tables

# Columns of `Front.info`. FROM is the previous vertex, or NONE for a join of JOIN_A and JOIN_B.
# RIM counts a terminal's settled neighbours.
STATUS, FROM, JOIN_A, JOIN_B, RIM = range(5)
DUMMY, LIVE, DONE = 0, 1, 2  # DONE is added on settling


class Front(NamedTuple):
    """Scratch space for the current set, per vertex unless noted."""

    inside: Flags  # whether the vertex is a terminal of the set
    reached: Costs  # the set's stamp, once `cost` and `info` are valid
    cost: Costs
    info: IdTable
    bounds: CostTable  # slack and excess, once settled live
    order: Ids  # the joins at first, then the settled vertices
    joined: Ids  # a label at this vertex of the set last scattered, or of an older one
    heap: Heap
    trail: CostTable  # stack for walking a label's tree: label, and the longest piece above it
    clock: Costs  # the last stamp given to a tree


def new_front(g: Instance) -> Front:
    per_vertex = costs(g.n, 0), costs(g.n), ids((g.n, 5)), costs((g.n, 2)), ids(g.n), ids(g.n, NONE)
    return Front(
        flags(g.n), *per_vertex, new_heap(2 * g.m + 2 * g.n), costs((g.k + 2, 2)), costs(1, 1)
    )


@inline
def scatter(t: Tables, s: int, joined: Ids) -> tuple[int, int]:
    """Enter the labels of set `s` in `joined`.

    An entry is theirs if it lies in the range returned.
    """
    start, end = t.sets[s, START], t.sets[s, END]
    for label in range(start, end):
        joined[t.labels[label, VERTEX]] = label
    return start, end


@inline
def _reach(f: Front, stamp: int, v: int) -> None:
    if f.reached[v] != stamp:
        f.reached[v], f.cost[v], f.info[v, STATUS], f.info[v, RIM] = stamp, INF, DUMMY, 0


@step
def join_pairs(t: Tables, f: Front, s: int, stamp: int) -> tuple[int, int]:
    """List the vertices where two parts of `s` meet, with the cheapest join.

    Also returns the work.
    """
    count = work = 0
    pair = t.sets[s, PAIRS]
    if pair == NONE:
        for v in range(len(f.inside)):
            if f.inside[v]:
                _reach(f, stamp, v)
                f.cost[v], f.info[v, JOIN_A], f.info[v, JOIN_B], f.order[0] = 0, NONE, NONE, v
        return 1, len(f.inside) // 8
    while pair != NONE:
        start, end = scatter(t, t.pairs[pair, LEFT], f.joined)
        right = t.pairs[pair, RIGHT]
        for b in range(t.sets[right, START], t.sets[right, END]):
            v = t.labels[b, VERTEX]
            a = f.joined[v]
            if start <= a < end:
                if f.reached[v] != stamp:
                    f.order[count] = v
                    count += 1
                    _reach(f, stamp, v)
                if t.cost[a] + t.cost[b] < f.cost[v]:
                    f.cost[v], f.info[v, JOIN_A], f.info[v, JOIN_B] = t.cost[a] + t.cost[b], a, b
        work += 8 + (end - start + t.sets[right, END] - t.sets[right, START]) // 4
        pair = t.pairs[pair, MORE]
    return count, work


@step
def _walk_tree(
    t: Tables, f: Front, c: Closure, stamp: int, top: int, size: int, listed: int
) -> tuple[int, int, int, int]:
    """Visit the tree of the join at `top`: its vertices cost no more than it does, as dummies.

    Also updates the credits of the vertices shared with all earlier trees; the first tree lists
    them. Returns the heap's size, the live vertices lost, the number listed and the work done.
    """
    f.clock[0] += 1
    tree, first, cost = f.clock[0], listed == 0, f.cost[top]
    f.trail[0, 0], f.trail[1, 0] = f.info[top, JOIN_A], f.info[top, JOIN_B]
    f.trail[0, 1] = f.trail[1, 1] = 0
    depth, lost, work = 2, 0, 0
    while depth:
        depth -= 1
        label, longest, piece = f.trail[depth, 0], f.trail[depth, 1], 0
        while True:
            work += 1
            v = t.labels[label, VERTEX]
            if first and c.shared[v] != tree:
                c.shared[v], c.credit[v], c.listed[listed] = tree, longest, v
                listed += 1
            elif not first and c.shared[v] == tree - 1:
                c.shared[v], c.credit[v] = tree, min(c.credit[v], longest)
            _reach(f, stamp, v)
            if cost < f.cost[v]:
                lost += f.info[v, STATUS]
                f.cost[v], f.info[v, STATUS] = cost, DUMMY
                size = push(f.heap, size, cost, v)
            back = t.labels[label, BACK]
            if back == NONE:
                break
            if t.labels[label, OTHER] == NONE:
                piece += t.cost[label] - t.cost[back]
                longest = max(longest, piece)
            else:
                f.trail[depth, 0], f.trail[depth, 1] = t.labels[label, OTHER], longest
                depth += 1
                piece = 0
            label = back
    return size, lost, listed, work


@step
def spread(
    g: Instance, t: Tables, f: Front, c: Closure, guide: Guide, stamp: int, joins: int,
    others: int, shift: int, gap: int, lean: bool,
) -> tuple[int, int, int, int]:  # fmt: skip
    """Settle vertices in order of cost, starting from the listed joins.

    It ends when no live vertex is left, or when the `others` terminals are cut off.
    A label stays live while its slack is at most `gap`. Returns the number of vertices settled, of
    live ones among them, and of vertices listed for `mark_near`, and the work done.
    """
    size = pending = 0
    for at in range(joins):
        v = f.order[at]
        if slack_and_excess(guide, v, -(-f.cost[v] >> shift))[0] <= gap:
            f.info[v, STATUS], f.info[v, FROM] = LIVE, NONE
            pending += 1
        size = push(f.heap, size, f.cost[v], v)
    settled = live = listed = 0
    work, limit = 4 * joins, INF
    while pending and f.heap.key[0] <= limit:
        cost, v, size = pop(f.heap, size)
        if f.info[v, STATUS] >= DONE:
            continue
        status = f.info[v, STATUS]
        if status == LIVE:
            pending -= 1
            f.bounds[v, 0], f.bounds[v, 1] = slack_and_excess(guide, v, -(-cost >> shift))
            if f.bounds[v, 0] > gap:
                status = DUMMY
            elif f.info[v, FROM] == NONE and f.info[v, JOIN_A] != NONE:
                size, lost, listed, steps = _walk_tree(t, f, c, stamp, v, size, listed)
                pending -= lost
                work += steps
        f.info[v, STATUS], f.order[settled] = status + DONE, v
        settled += 1
        live += status
        if g.is_terminal[v] and not f.inside[v]:
            limit = cost
        if lean and status == DUMMY:
            work += 4
            continue
        work += 4 + g.first[v + 1] - g.first[v]
        for arc in range(g.first[v], g.first[v + 1]):
            w, further = g.to[arc], cost + g.weight[arc]
            _reach(f, stamp, w)
            if g.is_terminal[w] and not f.inside[w]:
                f.info[w, RIM] += 1
                if others > 1 and f.info[w, RIM] == g.first[w + 1] - g.first[w]:
                    limit = cost
            if further < f.cost[w] or (further == f.cost[w] and status > f.info[w, STATUS]):
                pending += status - f.info[w, STATUS]
                f.cost[w], f.info[w, STATUS], f.info[w, FROM] = further, status, v
                size = push(f.heap, size, further, w)
    return settled, live, listed, work
