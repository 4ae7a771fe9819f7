"""Drops entries that are part of no optimal tree, because a neighbouring entry always does better.

Let an optimal tree consist of the forest of the entry p inside, and of C outside. Each rule turns
C and the forest of another entry q into a strictly cheaper subgraph that joins the terminals, which
is a contradiction. So the rules are safe together, and q may itself have been dropped.

- q splits a block of p in two. Then q and C form two trees. A walk between them whose stretches
  from terminal to terminal are at most `s` long has one stretch that reconnects them, so p goes if
  cost(q) + s < cost(p). The same holds if q adds a vertex to p as a block of its own.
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
from ...graph.jit import inline, step
from .plan import Plan
from .tables import MAX_BORDER, PLACE, Draft, locate, unpack

# Arcs that the searches around a border may scan, for each entry of its table.
SCANS_PER_ENTRY = 4

_LABELS, _BLOCK, _WEIGHT, _FIRST, _SECOND, _EXIT, _NEAR, _STUB = range(8)


class Surroundings(NamedTuple):
    """What the rules know about the graph around one border, and their scratch space."""

    repair: CostTable  # per pair of positions: at least their bottleneck Steiner distance
    saving: CostTable  # per pair: at most the dearest edge on any path between them outside
    between: CostTable  # `repair`, per pair of blocks
    small: CostTable
    turn: Ids  # per edge: when the sweep reaches it. A node's inside is a range of turns.
    position: Ids  # per vertex: its position on the border, or NONE
    distance: Costs  # per vertex; INF between searches
    reached: Ids
    heap: Heap


def new_surroundings(g: Instance, turn: Ids) -> Surroundings:
    """Room for the rules on `g`."""
    square = MAX_BORDER, MAX_BORDER
    tables = costs(square), costs(square), costs(square), costs((_STUB + 1, MAX_BORDER))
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
                row[i] = min(row[i], level) if row[i] < INF else level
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
    """Fill `repair` and `saving` for the border of `node`. Returns the work."""
    size, work = plan.size[node], 0
    scans = min(SCANS_PER_ENTRY * entries // (2 * size), 4 * g.m)
    for i in range(size):
        s.position[plan.border[node, i]] = i
    for i in range(size):
        v = plan.border[node, i]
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
        s.position[plan.border[node, i]] = NONE
    for via in range(size):
        for i in range(size):
            s.repair[i, via] = s.repair[via, i] = min(s.repair[i, via], s.repair[via, i])
            s.saving[i, via] = s.saving[via, i] = max(s.saving[i, via], s.saving[via, i])
    return 2 * work + size * size


@inline
def _read_blocks(s: Surroundings, key: int, size: int) -> int:
    """Describe the blocks of a partition in `s.small` and `s.between`. Returns their number."""
    labels, block, weight = s.small[_LABELS], s.small[_BLOCK], s.small[_WEIGHT]
    first, second, exits = s.small[_FIRST], s.small[_SECOND], s.small[_EXIT]
    unpack(key, size, labels)
    blocks = 0
    for i in range(size):
        if labels[i] == i + 1:
            own = block[i] = blocks
            weight[own], first[own], second[own], exits[own] = 0, i, NONE, INF
            for other in range(blocks):
                s.between[own, other] = s.between[other, own] = INF
            blocks += 1
        elif labels[i]:
            own = block[i] = block[labels[i] - 1]
            if second[own] == NONE:
                second[own] = i
        else:
            block[i] = NONE
            continue
        weight[own] += PLACE[i]
        for j in range(i):
            other = block[j]
            if other != NONE and other != own:
                s.between[own, other] = min(s.between[own, other], s.repair[i, j])
                exits[own] = min(exits[own], s.saving[i, j])
                exits[other] = min(exits[other], s.saving[i, j])
    return blocks


@inline
def _compare_merges(s: Surroundings, draft: Draft, bits: int, entry: int, blocks: int) -> None:
    """Compare `entry` with each entry that merges two of its blocks."""
    weight, first, exits = s.small[_WEIGHT], s.small[_FIRST], s.small[_EXIT]
    for b in range(1, blocks):
        for a in range(b):
            key = draft.key[entry] - (first[b] - first[a]) * weight[b]
            merged = draft.slots[locate(draft.key, draft.slots, bits, key)]
            if merged != NONE:
                extra = draft.cost[merged] - draft.cost[entry]
                if extra > min(s.between[a, b], s.between[b, a]):
                    draft.dropped[merged] = True
                if extra < max(exits[a], exits[b]):
                    draft.dropped[entry] = True


@inline
def _compare_removals(s: Surroundings, draft: Draft, bits: int, entry: int, size: int) -> None:
    """Compare `entry` with each entry that leaves out one of its vertices."""
    block, first, second = s.small[_BLOCK], s.small[_FIRST], s.small[_SECOND]
    for i in range(size):
        own = block[i]
        if own == NONE or s.small[_STUB, i] == NONE:
            continue
        key, alone = draft.key[entry] - (first[own] + 1) * PLACE[i], second[own] == NONE
        if first[own] == i and not alone:
            key += (second[own] - i) * (s.small[_WEIGHT, own] - PLACE[i])
        without = draft.slots[locate(draft.key, draft.slots, bits, key)]
        if without == NONE:
            continue
        extra, repair = draft.cost[entry] - draft.cost[without], INF
        for j in range(size):
            if j != i and block[j] != NONE and (alone or block[j] == own):
                repair = min(repair, s.repair[i, j])
        if -extra > (repair if alone else 0):
            draft.dropped[without] = True
        if extra > (-s.small[_STUB, i] if alone else repair):
            draft.dropped[entry] = True


@step
def drop_dominated(
    s: Surroundings, draft: Draft, count: int, bits: int, size: int, meter: Costs
) -> None:
    """Mark the entries that a rule drops. `survey` has run, and the keys are indexed."""
    for entry in range(count):
        if draft.dropped[entry]:
            continue
        blocks = _read_blocks(s, draft.key[entry], size)
        for block in range(blocks):
            if blocks > 1 and s.small[_EXIT, block] == INF:
                draft.dropped[entry] = True  # no path outside leads on from this block
        _compare_merges(s, draft, bits, entry, blocks)
        _compare_removals(s, draft, bits, entry, size)
        if spend(meter, 3 * size + blocks * blocks // 2):
            return
