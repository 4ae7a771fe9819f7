"""The order of the joins: a binary tree whose leaves are the edges.

Node `e < m` is the edge `e`, and the root is node `2m - 2`. The edges below a node are its
*inside*, and all others its *outside*. Its *bag* holds the vertices that have edges on both sides;
that of a leaf holds both ends of its edge. So a vertex is *forgotten*, which means that it leaves
the bag, as soon as its last edge is inside. The textbook's step that introduces an edge is here a
join with a leaf.

An elimination order gives a first plan, whose bags are subsets of the bags of that order's tree
decomposition. Rotations, (a b) c -> (a c) b, then lower the predicted work. They are cheap to try,
because each changes one bag only.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...graph.arrays import NONE, Costs, Flags, Ids, IdTable, Reals, ids
from ...graph.budget import Budget, spend
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.instance import Instance, degrees
from ...graph.ties import scramble
from ...runtime.jit import inline, kernel
from .elimination import MAX_WIDTH

# The model of the work, fitted to pruned tables: the factor by which a bag vertex multiplies a
# table, and the work for an entry that is read, an entry that is written, and a pair.
TERMINAL_STATES, OTHER_STATES = 1.8, 2.55
READ_WORK, WRITE_WORK, PAIR_WORK = 10.0, 60.0, 0.5

_ROOM = MAX_WIDTH + 1
_STATES = np.outer(TERMINAL_STATES ** np.arange(_ROOM + 1), OTHER_STATES ** np.arange(_ROOM + 1))
_HALVES = 0.5 ** np.arange(_ROOM + 1)


class Plan(NamedTuple):
    """Arrays per node."""

    left: Ids
    right: Ids
    size: Ids  # of the bag
    bag: IdTable  # ascending
    states: Reals  # the predicted size of the table
    work: Reals  # the predicted work of the join


@inline
def _join_work(first: float, second: float, shared_others: int, states: float) -> float:
    """The tables of a pair must agree on which of the shared non-terminals they use."""
    pairs = first * second * _HALVES[shared_others]
    return READ_WORK * (first + second) + PAIR_WORK * pairs + WRITE_WORK * states


@inline
def _merge(g: Instance, plan: Plan, a: int, b: int, node: int, holders: Ids) -> None:
    """Make `node` the parent of `a` and `b`. `holders` counts the parentless nodes at a vertex."""
    i = j = size = terminals = shared_others = 0
    while i < plan.size[a] or j < plan.size[b]:
        x = plan.bag[a, i] if i < plan.size[a] else g.n
        y = plan.bag[b, j] if j < plan.size[b] else g.n
        v = min(x, y)
        i, j = i + (x == v), j + (y == v)
        holders[v] -= x == y
        shared_others += x == y and not g.is_terminal[v]
        if holders[v] > 1:
            plan.bag[node, size] = v
            size, terminals = size + 1, terminals + g.is_terminal[v]
    plan.left[node], plan.right[node], plan.size[node] = a, b, size
    plan.states[node] = _STATES[terminals, size - terminals]
    plan.work[node] = _join_work(plan.states[a], plan.states[b], shared_others, plan.states[node])


@kernel
def _assemble(
    g: Instance, rank: Ids, plan: Plan, holders: Ids, waiting: Ids, link: Ids, heap: Heap
) -> None:
    """Bucket elimination: at each vertex's turn, join all that holds it, the largest first."""
    for e in range(g.m):
        u, v = min(g.tail[e], g.head[e]), max(g.tail[e], g.head[e])
        plan.bag[e, 0], plan.bag[e, 1], plan.size[e] = u, v, 2
        plan.states[e] = 5.0 - 1.5 * g.is_terminal[u] - 1.5 * g.is_terminal[v]
        place = min(rank[u] if holders[u] > 1 else g.n, rank[v] if holders[v] > 1 else g.n)
        link[e], waiting[place] = waiting[place], e
    new = g.m
    for place in range(g.n):
        size, node = 0, waiting[place]
        while node != NONE:
            size = push(heap, size, -plan.size[node], node)
            node = link[node]
        while size:
            _, other, size = pop(heap, size)
            if node != NONE:
                _merge(g, plan, node, other, new, holders)
                other, new = new, new + 1
            node = other
        if node != NONE:
            later = g.n
            for i in range(plan.size[node]):
                later = min(later, rank[plan.bag[node, i]])
            link[node], waiting[later] = waiting[later], node


@inline
def _flip(plan: Plan, node: int, mark: Ids, bit: int) -> None:
    for i in range(plan.size[node]):
        mark[plan.bag[node, i]] ^= bit


@inline
def _rotate(
    plan: Plan, is_terminal: Flags, node: int, inner: int, a: int, tolerance: float, mark: Ids
) -> None:
    """Turn (a b) c into (a c) b, unless the work grows by more than the factor `tolerance`.

    The bag of (a c) is what `a` or `c` has in common with `b` or with `node`. The loops have no
    branches, which would be mispredicted.
    """
    b, c = plan.left[inner] + plan.right[inner] - a, plan.left[node] + plan.right[node] - inner
    in_b, in_node, in_c, spare = 1, 2, 4, len(plan.size) - 1
    _flip(plan, b, mark, in_b)
    _flip(plan, node, mark, in_node)
    _flip(plan, c, mark, in_c)
    size = others = shared_first = shared_second = 0
    for part in (a, c):
        for i in range(plan.size[part]):
            v = plan.bag[part, i]
            twice, other = (part == a) & (mark[v] >> 2), 1 - is_terminal[v]
            stays = (mark[v] & 3 != 0) & (1 - twice)
            plan.bag[spare, min(size, _ROOM - 1)] = v
            size, others = size + stays, others + (stays & other)
            shared_first += twice & other
            shared_second += stays & other & mark[v]
    _flip(plan, b, mark, in_b)
    _flip(plan, node, mark, in_node)
    _flip(plan, c, mark, in_c)
    if size >= _ROOM:
        return
    states = _STATES[size - others, others]
    first = _join_work(plan.states[a], plan.states[c], shared_first, states)
    second = _join_work(states, plan.states[b], shared_second, plan.states[node])
    if first + second <= (plan.work[inner] + plan.work[node]) * tolerance:
        for i in range(size):
            plan.bag[inner, i] = plan.bag[spare, i]
        plan.size[inner], plan.states[inner] = size, states
        plan.left[inner], plan.right[inner], plan.work[inner] = a, c, first
        plan.left[node], plan.right[node], plan.work[node] = inner, b, second


@inline
def _sort_bag(plan: Plan, node: int) -> None:
    for i in range(1, plan.size[node]):
        v, at = plan.bag[node, i], i
        while at and plan.bag[node, at - 1] > v:
            plan.bag[node, at] = plan.bag[node, at - 1]
            at -= 1
        plan.bag[node, at] = v


@kernel
def _anneal(
    g: Instance, plan: Plan, nodes: Ids, sweeps: int, heat: float, seed: int, mark: Ids,
    meter: Costs,
) -> None:  # fmt: skip
    for sweep in range(sweeps):
        temperature = heat * (sweeps - 1 - sweep) / sweeps
        for node in nodes:
            chance = scramble(seed + sweep * len(plan.size) + node)
            inner = plan.left[node]
            if inner < g.m or (chance & 1 and plan.right[node] >= g.m):
                inner = plan.right[node]
            if inner >= g.m:
                a = plan.left[inner] if chance & 2 else plan.right[inner]
                tolerance = 1.0 + temperature * math.sqrt(2.0**20 / (1 + (chance >> 42)) - 1.0)
                _rotate(plan, g.is_terminal, node, inner, a, tolerance, mark)
                spend(meter, 4 + plan.size[node])
        if spend(meter, 0):
            break
    for node in range(g.m, len(plan.size) - 1):
        _sort_bag(plan, node)


def anneal(
    g: Instance, plan: Plan, joins: int, sweeps: int, heat: float, seed: int, budget: Budget
) -> None:
    """Try a rotation at each of the dearest `joins`, `sweeps` times, while `heat` falls to zero."""
    work = plan.work[g.m : -1]
    least = np.partition(work, -joins)[-joins] if joins < len(work) else 0.0
    nodes = (g.m + (work >= least).nonzero()[0][:joins]).astype(np.int32)
    _anneal(g, plan, nodes, sweeps, heat, seed << 40, ids(g.n, 0), budget.meter)
    budget.charge(2 * g.m)


def assemble(g: Instance, rank: Ids, budget: Budget) -> Plan:
    """The plan for an elimination order no wider than MAX_WIDTH. Its last row is scratch space."""
    rows = 2 * g.m
    tree = ids(rows, NONE), ids(rows, NONE), ids(rows, 0), ids((rows, _ROOM))
    plan = Plan(*tree, np.zeros(rows), np.zeros(rows))
    _assemble(g, rank, plan, degrees(g), ids(g.n + 1, NONE), ids(rows), new_heap(g.m))
    budget.charge(20 * g.m)
    return plan


def plan_bytes(g: Instance) -> int:
    """The memory that one plan takes."""
    return 2 * g.m * (4 * _ROOM + 28)
