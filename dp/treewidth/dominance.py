"""Drops entries that are part of no optimal tree, because a neighbouring entry always does better.

Suppose that an optimal tree consists of the forest of the entry p inside, and of the edges C
outside. Each rule turns C and the forest of another entry q into a strictly cheaper subgraph that
joins the terminals, which is a contradiction. No rule needs q to stay in the table. So the rules
are safe together and in any order, and q may itself have been dropped.

- q splits a block of p in two. Then q and C form two trees. Take a walk between the two halves, and
  cut it into stretches at its terminals. One of these stretches reconnects the trees. So if none
  is longer than `s`, p goes if cost(q) + s < cost(p). The same holds if q adds a vertex to p as a
  block of its own.
- q merges two blocks of p. Then q and C hold a cycle, which leaves each of the blocks by a path
  outside. If such a path must have an edge of cost `o` or more, p goes if cost(q) - o < cost(p).
- q adds a vertex to a block of p. Then p goes if cost(q) < cost(p).
- q lacks a vertex that is a block of its own in p, and has one edge outside. C needs that edge for
  p alone, so p goes if cost(q) - cost(edge) < cost(p).
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, CostTable, Ids, costs, ids
from ...graph.budget import spend
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.instance import Instance
from ...runtime.jit import inline, step
from ..hashing import locate
from .plan import Plan
from .tables import CACHED_BITS, MAX_BAG, PLACE, Draft, unpack

# Arcs that the searches around a bag may scan, for each entry of its table.
SCANS_PER_ENTRY = 8

# Rows of `Surroundings.small`. Per position: its label, its block, the next position in that block,
# and the cost of its only edge outside (0 if it has more, NONE for a terminal). Then per block.
_LABELS, _BLOCK, _NEXT, _STUB, _WEIGHT, _FIRST, _LAST, _EXIT = range(8)


class Surroundings(NamedTuple):
    """What the rules know about the graph around one bag, and their scratch space."""

    repair: CostTable  # per pair of positions: at least their bottleneck Steiner distance
    saving: CostTable  # per pair: at most the dearest edge on any path between them outside
    small: CostTable
    turn: Ids  # per edge: when the sweep reaches it. A node's inside is a range of turns.
    position: Ids  # per vertex: its position on the bag, or NONE
    distance: Costs  # per vertex; INF between searches
    reached: Ids
    heap: Heap


def new_surroundings(g: Instance, turn: Ids) -> Surroundings:
    """Room for the rules on `g`."""
    square = MAX_BAG, MAX_BAG
    tables = costs(square), costs(square), costs((_EXIT + 1, MAX_BAG))
    return Surroundings(*tables, turn, ids(g.n, NONE), costs(g.n, INF), ids(g.n), new_heap(4 * g.m))


@step
def _search(
    g: Instance, s: Surroundings, source: int, size: int, inside: tuple[int, int], scans: int
) -> int:
    """Prim's algorithm from `source`, which meets vertices in order of bottleneck distance.

    With an empty range `inside` it fills a row of `repair`: stretches end at terminals. Otherwise
    it fills a row of `saving`: it keeps outside, and each edge is a stretch. Returns its work.
    """
    repairing = inside[0] == inside[1]
    row = s.repair[s.position[source]] if repairing else s.saving[s.position[source]]
    for i in range(size):
        row[i] = INF
    s.distance[source], s.reached[0] = 0, source
    queued, count, level, missing, work = push(s.heap, 0, 0, source), 1, 0, size, 0
    while queued and missing:
        distance, v, queued = pop(s.heap, queued)
        if distance > s.distance[v]:
            continue
        level = max(level, distance)
        if s.position[v] != NONE and row[s.position[v]] == INF:
            row[s.position[v]] = level
            missing -= 1
        degree = g.first[v + 1] - g.first[v]
        if work + degree > scans or queued + degree >= len(s.heap.key):
            if repairing:
                continue
            for i in range(size):
                row[i] = min(row[i], level)
            break
        work += degree
        if g.is_terminal[v] or not repairing:
            distance = s.distance[v] = 0
        for arc in range(g.first[v], g.first[v + 1]):
            w, further = g.to[arc], distance + g.weight[arc]
            if further < s.distance[w] and not inside[0] <= s.turn[g.edge[arc]] < inside[1]:
                if s.distance[w] == INF:
                    s.reached[count] = w
                    count += 1
                s.distance[w] = further
                queued = push(s.heap, queued, further, w)
    for v in s.reached[:count]:
        s.distance[v] = INF
    return work


@step
def survey(
    g: Instance, plan: Plan, node: int, inside: tuple[int, int], s: Surroundings, entries: int
) -> int:
    """Fill `repair` and `saving` for the bag of `node`. Returns the work."""
    size, work = plan.size[node], 0
    scans = min(SCANS_PER_ENTRY * entries // (2 * size), 4 * g.m)
    for i in range(size):
        s.position[plan.bag[node, i]] = i
    for i in range(size):
        v = plan.bag[node, i]
        work += _search(g, s, v, size, (0, 0), scans) + _search(g, s, v, size, inside, scans)
        outside, arc = 0, g.first[v]
        while outside < 2 and arc < g.first[v + 1]:
            if not inside[0] <= s.turn[g.edge[arc]] < inside[1]:
                s.small[_STUB, i] = 0 if outside else g.weight[arc]
                outside += 1
            arc += 1
        if g.is_terminal[v]:
            s.small[_STUB, i] = NONE
    for i in range(size):
        s.position[plan.bag[node, i]] = NONE
    for i in range(size):
        s.repair[i, i] = INF  # a vertex does not repair its own loss
        for j in range(i):
            s.repair[i, j] = s.repair[j, i] = min(s.repair[i, j], s.repair[j, i])
            s.saving[i, j] = s.saving[j, i] = max(s.saving[i, j], s.saving[j, i])
    return 2 * work + size * size


@inline
def _read_blocks(s: Surroundings, key: int, size: int) -> int:
    """Describe the blocks of a partition in `s.small`. Returns their number."""
    labels, block, weight = s.small[_LABELS], s.small[_BLOCK], s.small[_WEIGHT]
    first, last, following = s.small[_FIRST], s.small[_LAST], s.small[_NEXT]
    unpack(key, size, labels)
    blocks = 0
    for i in range(size):
        block[i] = following[i] = NONE
        if labels[i] == i + 1:
            block[i], weight[blocks], first[blocks], last[blocks] = blocks, PLACE[i], i, i
            s.small[_EXIT, blocks] = NONE
            blocks += 1
        elif labels[i]:
            own = block[i] = block[labels[i] - 1]
            weight[own] += PLACE[i]
            following[last[own]] = i
            last[own] = i
    return blocks


@inline
def _exit(s: Surroundings, own: int, size: int) -> int:
    """A cost that some edge reaches on each path outside from the block `own` to another."""
    if s.small[_EXIT, own] == NONE:
        least, i = INF, s.small[_FIRST, own]
        while i != NONE:
            for j in range(size):
                apart = (s.small[_BLOCK, j] != NONE) & (s.small[_BLOCK, j] != own)
                least = min(least, s.saving[i, j] if apart else INF)
            i = s.small[_NEXT, i]
        s.small[_EXIT, own] = least
    return s.small[_EXIT, own]


@inline
def _repair(s: Surroundings, i: int, other: int) -> int:
    """The least cost of repair between position `i` and another position in the block `other`."""
    least, j = INF, s.small[_FIRST, other]
    while j != NONE:
        least = min(least, s.repair[i, j])
        j = s.small[_NEXT, j]
    return least


@inline
def _compare_merges(
    s: Surroundings, draft: Draft, bits: int, entry: int, size: int, blocks: int
) -> None:
    """Compare `entry` with each entry that merges two of its blocks, until it is dropped."""
    weight, first = s.small[_WEIGHT], s.small[_FIRST]
    for b in range(1, blocks):
        for a in range(b):
            key = draft.key[entry] - (first[b] - first[a]) * weight[b]
            merged = draft.slots[locate(draft.key, draft.slots, bits, key)]
            if merged == NONE:
                continue
            extra = draft.cost[merged] - draft.cost[entry]
            if extra < _exit(s, a, size) or extra < _exit(s, b, size):
                draft.dropped[entry] = True
                return
            i = first[a]
            while i != NONE and not draft.dropped[merged]:
                if extra > _repair(s, i, b):
                    draft.dropped[merged] = True
                i = s.small[_NEXT, i]


@inline
def _compare_removals(
    s: Surroundings, draft: Draft, bits: int, entry: int, size: int, blocks: int
) -> None:
    """Compare `entry` with each entry that leaves out one of its vertices, until it is dropped."""
    for i in range(size):
        own = s.small[_BLOCK, i]
        if own == NONE or s.small[_STUB, i] == NONE:
            continue
        first = s.small[_FIRST, own]
        key, alone = draft.key[entry] - (first + 1) * PLACE[i], first == s.small[_LAST, own]
        if first == i and not alone:
            key += (s.small[_NEXT, i] - i) * (s.small[_WEIGHT, own] - PLACE[i])
        without = draft.slots[locate(draft.key, draft.slots, bits, key)]
        if without == NONE:
            continue
        extra = draft.cost[entry] - draft.cost[without]
        if extra > (-s.small[_STUB, i] if alone else _repair(s, i, own)):
            draft.dropped[entry] = True
            return
        if extra < 0:
            for other in range(blocks):
                if not alone or -extra > _repair(s, i, other):
                    draft.dropped[without] = True
                    break


@step
def drop_dominated(
    s: Surroundings, draft: Draft, first: int, end: int, bits: int, size: int, meter: Costs
) -> None:
    """Compare the entries `first .. end - 1` with their neighbours, and mark those that lose.

    `survey` has run, and the keys are indexed. Threads may take different ranges at once, each with
    its own copy of `s.small`: marks are only ever set, and no mark rests on the lack of another.
    """
    for entry in range(first, end):
        if draft.dropped[entry]:
            continue
        blocks = _read_blocks(s, draft.key[entry], size)
        _compare_removals(s, draft, bits, entry, size, blocks)
        if not draft.dropped[entry]:
            _compare_merges(s, draft, bits, entry, size, blocks)
        if spend(meter, (3 * size + blocks * blocks // 2) << (bits > CACHED_BITS)):
            return
