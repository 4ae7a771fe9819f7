"""The Dijkstra-Steiner search (Hougardy, Silvanus and Vygen), as adapted to inconsistent guides.

A label (v, I) is the cheapest tree found so far for the vertex v and the set I of terminals. Labels
are expanded in order of cost plus guide: along each edge, and by merging with each expanded label
at v whose set is disjoint. A label that gets cheaper after its expansion is expanded again. So some
part of an optimal tree is always queued at its true cost, and no key taken exceeds the optimum.

A label is dropped if its key, which is cost plus guide, reaches the cost to beat. It is also
dropped if it costs more than the *ceiling* of its set. That is the cost of a known subgraph which
joins each terminal of I to some terminal outside I, called a *witness*. The rest of any tree holds
the witnesses, so that subgraph could take the label's place, and the tree would get cheaper.
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, CostTable, Ids
from ...graph.budget import spend
from ...graph.heap import Heap, pop, push
from ...graph.instance import Instance
from ...runtime.jit import inline, kernel, step
from ..hashing import locate
from .guides import Guides, nearest_outside, one_tree, relief_of, spanning_cost
from .store import Store, insert, partners

# Columns of a label. It extends the label FIRST by the edge `~SECOND`, or merges two labels.
# EXPANDED_AT is its cost at its last expansion, or INF.
COST, SET, VERTEX, EXPANDED_AT, FIRST, SECOND, LABEL_COLUMNS = range(7)
# Columns of a set. GAP is its distance to the nearest terminal outside, NEIGHBOUR. SPANNING is for
# the 1-tree bound, and ROW is its row of `LabelSearch.ascents`, or NONE.
CEILING, WITNESSES, GAP, NEIGHBOUR, SPANNING, ROW, SET_COLUMNS = range(7)
# Fields of `LabelSearch.state`. SUBJECT is the goal label, or the set that wants an ascent.
LABELS, SETS, EXPANSIONS, QUEUED, BOUND, SUBJECT, STATE_FIELDS = range(7)
# How `advance` ends.
FOUND, EMPTY, STOPPED, PAUSED, ASCEND, LABELS_FULL, SETS_FULL, STORE_FULL, QUEUE_FULL = range(9)


class Records(NamedTuple):
    """Rows that are found by their keys."""

    rows: CostTable
    keys: Costs
    slots: Ids
    bits: int


class LabelSearch(NamedTuple):
    """All that the search keeps."""

    labels: Records  # keyed by set * n + vertex
    sets: Records  # keyed by mask
    store: Store
    queue: Heap
    ascents: CostTable  # per row and vertex: a set's own dual bound. No rows if that guide is off.
    state: Costs
    left: Ids  # scratch space per terminal
    gap: Costs


@kernel
def reindex(records: Records, count: int) -> None:
    """Enter the first `count` keys in empty slots."""
    for row in range(count):
        records.slots[locate(records.keys, records.slots, records.bits, records.keys[row])] = row


@inline
def _set_of(guides: Guides, s: LabelSearch, subset: int, meter: Costs) -> int:
    """The row of `subset`, made if it is new."""
    sets = s.sets
    at = locate(sets.keys, sets.slots, sets.bits, subset)
    if sets.slots[at] == NONE:
        row, k = s.state[SETS], len(guides.terminals)
        s.state[SETS] += 1
        sets.slots[at], sets.keys[row] = row, subset
        sets.rows[row, CEILING] = sets.rows[row, GAP] = INF
        sets.rows[row, WITNESSES], sets.rows[row, ROW] = 0, NONE
        for i in range(k - 1):
            if subset >> i & 1:
                v = guides.terminals[i]
                other = guides.nearest[v, nearest_outside(guides, v, subset, 0)]
                if guides.distance[v, other] < sets.rows[row, GAP]:
                    sets.rows[row, GAP] = guides.distance[v, other]
                    sets.rows[row, NEIGHBOUR] = other
        if guides.one_tree:
            sets.rows[row, SPANNING] = spanning_cost(guides, subset, s.left, s.gap)
        spend(meter, 10 + k + guides.one_tree * k * k // 8)
    return sets.slots[at]


@inline
def _lower_ceiling(sets: Records, row: int, ceiling: int, witnesses: int) -> None:
    if ceiling < sets.rows[row, CEILING]:
        sets.rows[row, CEILING], sets.rows[row, WITNESSES] = ceiling, witnesses


@inline
def _combine_ceilings(sets: Records, a: int, b: int, union: int) -> None:
    """Offer the sum of the ceilings of `a` and `b` as a ceiling for their union.

    That fails if each has a witness in the other's set: the two may then only reach each other.
    """
    first, second = sets.rows[a, WITNESSES], sets.rows[b, WITNESSES]
    if not (first & sets.keys[b] and second & sets.keys[a]):
        ceiling = sets.rows[a, CEILING] + sets.rows[b, CEILING]
        _lower_ceiling(sets, union, ceiling, (first | second) & ~sets.keys[union])


@inline
def _reach(
    guides: Guides,
    s: LabelSearch,
    v: int,
    row: int,
    cost: int,
    parents: tuple[int, int],
    limit: int,
) -> None:
    """Record a tree for `v` and the set in `row`, and queue it unless a rule drops it."""
    sets, labels = s.sets, s.labels
    if cost > sets.rows[row, CEILING]:
        return
    code, subset = row * len(guides.base) + v, sets.keys[row]
    at = locate(labels.keys, labels.slots, labels.bits, code)
    label = labels.slots[at] + 0
    if label != NONE and labels.rows[label, COST] <= cost:
        return
    other = guides.nearest[v, nearest_outside(guides, v, subset, 0)]
    _lower_ceiling(sets, row, cost + guides.distance[v, other], 1 << other)
    _lower_ceiling(sets, row, cost + sets.rows[row, GAP], 1 << sets.rows[row, NEIGHBOUR])
    rest = guides.base[v] - relief_of(guides, v, subset)
    if guides.one_tree:
        rest = max(rest, one_tree(guides, v, subset, sets.rows[row, SPANNING]))
    if sets.rows[row, ROW] != NONE:
        rest = max(rest, s.ascents[sets.rows[row, ROW], v])
    key = cost + (rest << guides.shift)
    if key >= limit:
        return
    if label == NONE:
        label = s.state[LABELS]
        s.state[LABELS] += 1
        labels.slots[at], labels.keys[label] = label, code
        labels.rows[label, SET], labels.rows[label, VERTEX] = row, v
        labels.rows[label, EXPANDED_AT] = INF
    labels.rows[label, COST] = cost
    labels.rows[label, FIRST], labels.rows[label, SECOND] = parents
    s.state[QUEUED] = push(s.queue, s.state[QUEUED], key, label)


@step
def _expand(
    g: Instance, guides: Guides, s: LabelSearch, label: int, limit: int, meter: Costs
) -> None:
    """Reach all that follows from `label`, or from nothing: the terminals, if it is NONE."""
    labels = s.labels.rows
    v = own = cost = subset = degree = 0
    count = g.k - 1
    if label != NONE:
        v, own, cost = labels[label, VERTEX], labels[label, SET], labels[label, COST]
        subset, degree = s.sets.keys[own], g.first[v + 1] - g.first[v]
        labels[label, EXPANDED_AT] = cost
        # Under the shared dual solution, the excesses of two labels add up when they merge.
        excess = cost - (relief_of(guides, v, subset) << guides.shift)
        count, visited = partners(
            s.store, v, subset, limit - (guides.base[v] << guides.shift) - excess
        )
        insert(s.store, s.state[EXPANSIONS], v, subset, excess, label)
        s.state[EXPANSIONS] += 1
        spend(meter, 30 + visited + 4 * degree)
    for i in range(degree + count):
        if i < degree:
            arc = g.first[v] + i
            w, row, total, second = g.to[arc] + 0, own, cost + g.weight[arc], ~g.edge[arc] + 0
        elif label == NONE:
            w, total, second = guides.terminals[i] + 0, 0, NONE
            row = _set_of(guides, s, 1 << i, meter)
        else:
            second = s.store.found[i - degree] + 0
            w, other, total = v, labels[second, SET], cost + labels[second, COST]
            if labels[second, COST] > s.sets.rows[other, CEILING]:
                continue
            row = _set_of(guides, s, subset | s.sets.keys[other], meter)
            _combine_ceilings(s.sets, own, other, row)
            if spend(meter, 10):
                return
        _reach(guides, s, w, row, total, (label, second), limit)


@inline
def _lacking(s: LabelSearch, more: int) -> int:
    """Which array has no room for `more` rows, if any."""
    if s.state[LABELS] + more > len(s.labels.keys):
        return LABELS_FULL
    if s.state[SETS] + more > len(s.sets.keys):
        return SETS_FULL
    if s.state[QUEUED] + more > len(s.queue.key):
        return QUEUE_FULL
    return STORE_FULL if s.state[EXPANSIONS] + 1 >= len(s.store.nodes) else NONE


@kernel
def advance(
    g: Instance, guides: Guides, s: LabelSearch, limit: int, steps: int, meter: Costs
) -> int:
    """Take up to `steps` labels from the queue. `g` has the perturbed costs."""
    labels, sets = s.labels.rows, s.sets.rows
    if not s.state[SETS]:
        _expand(g, guides, s, NONE, limit, meter)
    for _ in range(steps):
        if spend(meter, 10):
            return STOPPED
        if not s.state[QUEUED] or s.queue.key[0] >= limit:
            return EMPTY
        key, label = s.queue.key[0], s.queue.item[0]
        v, row, cost = labels[label, VERTEX], labels[label, SET], labels[label, COST]
        s.state[BOUND] = max(s.state[BOUND], key)
        if v == guides.terminals[-1] and s.sets.keys[row] == ~(-1 << g.k - 1):
            s.state[SUBJECT] = label
            return FOUND
        wanted, refined = cost < labels[label, EXPANDED_AT] and cost <= sets[row, CEILING], key
        if wanted and len(s.ascents):
            if sets[row, ROW] == NONE:
                s.state[SUBJECT] = row
                return ASCEND
            refined = cost + (s.ascents[sets[row, ROW], v] << guides.shift)
        lacking = _lacking(s, g.first[v + 1] - g.first[v] + s.store.size[v])
        if lacking != NONE:
            return lacking
        s.state[QUEUED] = pop(s.queue, s.state[QUEUED])[2]
        if refined > key:
            s.state[QUEUED] = push(s.queue, s.state[QUEUED], refined, label)
        elif wanted:
            _expand(g, guides, s, label, limit, meter)
    return PAUSED
