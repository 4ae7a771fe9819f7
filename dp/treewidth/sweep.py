"""The sweep over a plan, children first, and the way back from its best entry to a tree.

Invariant: if a tree cheaper than the limit exists, then for some optimal tree each table that waits
for its join has an entry for that tree's part inside. Where a join drops that entry for an equally
cheap one, the tree changes only inside that node. So the invariant holds in any order of the joins,
and threads may sweep disjoint subtrees at once.

A join frees the tables of its children. Only each entry's origin is kept, for the way back.
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import NONE, Costs, Ids, costs, ids
from ...graph.budget import spend
from ...graph.heap import Heap
from ...graph.instance import Instance
from ...runtime.jit import inline, kernel, step
from .dominance import Surroundings, drop_dominated, survey
from .join import LIMIT, Joiner, join
from .plan import Plan
from .representatives import NEVER, Basis, classify, drop_represented
from .tables import DONE, HISTORY_FULL, PAUSED, SPLIT, STACK_FULL, STOPPED, Draft, Stack

# Smaller tables are not worth the searches that the dominance rules need.
MIN_DOMINATED = 24
MIN_REPRESENTED = 4  # smaller bags have too few partitions to be worth an elimination
PAIRS_PER_ENTRY = 256  # in the size of a join, so many pairs of entries count as one entry read

# Fields of `Progress.counters`.
STEP, TOP, RECORDED, GENERATED, LARGEST, DOMINATED, REPRESENTED, COUNTERS = range(8)


class Schedule(NamedTuple):
    """The nodes of a plan in the order of the sweep, and what lies inside each."""

    order: Ids
    turn: Ids  # per node: the number of leaves before its first
    leaves: Ids  # per node
    forgotten: Ids  # per node: the terminals with all their edges inside
    touched: Costs  # per node: the tolls of the terminals with an edge inside


class Rules(NamedTuple):
    """How entries are dropped."""

    policy: int
    dominance: bool
    tolls: int  # of all terminals
    shift: int  # costs carry this many bits of noise


class Progress(NamedTuple):
    """What one thread keeps from one join to the next. All share the two arrays per node."""

    stack: Stack
    history: Costs  # the origins of all entries kept
    start: Costs  # per node: where its table begins on the stack
    recorded: Costs  # per node: where its origins begin
    counters: Costs


@kernel
def _put_heavy_first(plan: Plan, order: Ids, leaves: Ids) -> None:
    for node in order:
        if plan.left[node] != NONE and leaves[plan.left[node]] < leaves[plan.right[node]]:
            plan.left[node], plan.right[node] = plan.right[node], plan.left[node]


@kernel
def _schedule(g: Instance, plan: Plan, toll: Costs, out: Schedule, pending: Ids) -> None:
    """`pending` is a stack at first, and then marks each vertex with the last node to meet it."""
    at, size = len(out.order), 1
    pending[0] = at - 1
    while size:
        size, at = size - 1, at - 1
        node = out.order[at] = pending[size]
        if node >= g.m:
            pending[size], pending[size + 1] = plan.left[node], plan.right[node]
            size += 2
    turn = 0
    for node in out.order:
        if node < g.m:
            out.turn[node], out.leaves[node], turn = turn, 1, turn + 1
            continue
        a, b = plan.left[node], plan.right[node]
        out.turn[node], out.leaves[node] = out.turn[a], out.leaves[a] + out.leaves[b]
        # Count what the children forget or have on their bags, but shared vertices only once.
        out.forgotten[node] = out.forgotten[a] + out.forgotten[b]
        for child in (a, b):
            out.touched[node] += out.touched[child]
            for i in range(plan.size[child]):
                v = plan.bag[child, i]
                if child < g.m:
                    out.touched[node] += toll[v]
                if child == b and pending[v] == -node:
                    out.touched[node] -= toll[v]
                else:
                    out.forgotten[node] += g.is_terminal[v]
                pending[v] = -node
        for i in range(plan.size[node]):
            out.forgotten[node] -= g.is_terminal[plan.bag[node, i]]


def schedule(g: Instance, plan: Plan, toll: Costs) -> Schedule:
    """The order of the sweep, once `plan` has its larger children on the left.

    `toll` is the least that a tree pays to enter each terminal, and zero at other vertices.
    """
    nodes = 2 * g.m - 1
    for _ in range(2):  # the first pass counts the leaves
        out = Schedule(ids(nodes), ids(nodes), ids(nodes), ids(nodes, 0), costs(nodes, 0))
        _schedule(g, plan, toll, out, ids(nodes + 2, 0))
        _put_heavy_first(plan, out.order, out.leaves)
    return out


@inline
def _push_leaf(g: Instance, plan: Plan, e: int, stack: Stack, top: int) -> int:
    """The table of an edge. Entry 0 takes it; the others say which ends other edges must reach."""
    stack.key[top], stack.cost[top] = 3, g.cost[e]
    top += 1
    for used in range(4):
        possible = True
        for i in range(2):
            v = plan.bag[e, i]
            if used >> i & 1:
                possible &= g.first[v + 1] - g.first[v] > 1
            else:
                possible &= not g.is_terminal[v]
        if possible:
            stack.key[top], stack.cost[top] = (used & 1) + 2 * (used & 2), 0
            top += 1
    return top


@inline
def count_dropped(draft: Draft, count: int) -> int:
    dropped = 0
    for entry in range(count):
        dropped += draft.dropped[entry]
    return dropped


@inline
def limit_at(when: Schedule, node: int, limit: int, rules: Rules) -> int:
    """What an entry of `node` must cost less than, if a whole tree must cost less than `limit`."""
    # Hung from a vertex inside, the tree enters each untouched terminal by an edge of its own.
    # Less one unit, the tolls are below those edges' perturbed costs.
    outside = rules.tolls - when.touched[node] if when.touched[node] else 0
    return limit - (max(0, outside - (rules.shift > 0)) << rules.shift)


@inline
def room_for(p: Progress, start: int, count: int) -> int:
    """DONE if a table of `count` entries can be stored at `start`, or else what is full."""
    if start + count > len(p.stack.key):
        return STACK_FULL
    return HISTORY_FULL if p.counters[RECORDED] + count > len(p.history) else DONE


@step
def store(p: Progress, draft: Draft, node: int, start: int, count: int, dominated: int) -> None:
    """Put the entries that are left in the place of the children's tables, and end the step."""
    top, recorded = start, p.counters[RECORDED]
    p.start[node], p.recorded[node] = start, recorded
    for entry in range(count):
        if not draft.dropped[entry]:
            p.stack.key[top], p.stack.cost[top] = draft.key[entry], draft.cost[entry]
            p.history[recorded] = draft.origin[entry]
            top, recorded = top + 1, recorded + 1
    p.counters[TOP], p.counters[RECORDED] = top, recorded
    p.counters[GENERATED] += count
    p.counters[LARGEST] = max(p.counters[LARGEST], top - start)
    p.counters[DOMINATED] += dominated
    p.counters[REPRESENTED] += count - dominated - (top - start)
    p.counters[STEP] += 1


@kernel
def sweep(
    g: Instance, plan: Plan, when: Schedule, p: Progress, joiner: Joiner, draft: Draft,
    around: Surroundings, basis: Basis, heap: Heap, rules: Rules, end: int, pause: int, large: int,
    meter: Costs,
) -> int:  # fmt: skip
    """Go on until the step `end`, or an array is full, or `pause` more entries are generated.

    It also returns, with SPLIT, before a join whose size is `large` or more.
    """
    pause += p.counters[GENERATED]
    while p.counters[STEP] < end:
        node, top = when.order[p.counters[STEP]], p.counters[TOP]
        if node < g.m:
            if top + 5 > len(p.stack.key):
                return STACK_FULL
            p.start[node], p.counters[TOP] = top, _push_leaf(g, plan, node, p.stack, top)
            p.counters[STEP] += 1
            continue
        size, start, middle = plan.size[node], p.start[plan.left[node]], p.start[plan.right[node]]
        lefts, rights = middle - start, top - middle
        finishing = node if when.forgotten[node] == g.k else NONE
        # A join that can complete a tree stays here, so that only this thread writes the answer.
        if finishing == NONE and lefts + rights + lefts * rights // PAIRS_PER_ENTRY >= large:
            return SPLIT
        limit = limit_at(when, node, joiner.answer[LIMIT], rules)
        left, right = (start, 0, lefts), (middle, 0, rights)
        ending, count, bits = join(
            plan, node, p.stack, left, right, joiner, draft, limit, finishing, meter
        )
        if ending == DONE:
            ending = room_for(p, start, count)
        if ending != DONE:
            return ending
        for entry in range(count):
            draft.dropped[entry] = False
        if rules.dominance and count >= MIN_DOMINATED:
            inside = when.turn[node] + 0, when.turn[node] + when.leaves[node]
            spend(meter, survey(g, plan, node, inside, around, count))
            drop_dominated(around, draft, 0, count, bits, size, meter)
        dominated = count_dropped(draft, count)
        if rules.policy != NEVER and size >= MIN_REPRESENTED:
            if not classify(basis, draft, 0, count, size, meter):
                return STOPPED
            drop_represented(basis, draft, heap, count, size, rules.policy, meter)
        store(p, draft, node, start, count, dominated)
        if spend(meter, 20 + count):
            return STOPPED
        if p.counters[GENERATED] > pause:
            return PAUSED
    return DONE


@kernel
def trace(plan: Plan, p: Progress, nodes: Ids, chosen: Ids) -> None:
    """Pass the `chosen` entry of each of `nodes` on to its children, parents first.

    `p` has swept `nodes`, in this order. A node without a chosen entry is passed over.
    """
    for at in range(len(nodes) - 1, -1, -1):
        node = nodes[at]
        if chosen[node] != NONE and plan.left[node] != NONE:
            origin = p.history[p.recorded[node] + chosen[node]]
            chosen[plan.left[node]], chosen[plan.right[node]] = origin >> 32, origin & 0xFFFFFFFF
