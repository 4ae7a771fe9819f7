"""A tree that is taken apart and put together arc by arc, and that always knows its cost.

Parts that the root does not reach are *loose*. Each has a *top*, and costs what it would if that
were the root. A vertex outside the tree is a loose part of its own. A change costs the depth at
which it is made, and is logged, so that it can be taken back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import NONE, Costs, Ids, costs, ids
from ...graph.fixed_charge import FixedCharge
from ...runtime.jit import inline, kernel, step

COST, OVERLOAD, LOGGED, WORK = range(4)
LOG_ROOM = 12  # for each vertex


class Forest(NamedTuple):
    f: FixedCharge
    capacity: Costs  # per arc; empty if there are none
    up: Ids  # per vertex: the arc into it, or NONE
    parent: Ids
    children: Ids  # their number
    load: Costs  # the demand of the vertex and of all beyond it
    changed: Ids  # the log: a vertex
    before: Ids  # and its arc until then
    state: Costs  # by the names above


def bare_forest(f: FixedCharge, capacity: Costs | None = None) -> Forest:
    n, room = f.a.n, LOG_ROOM * f.a.n
    links = ids(n, NONE), ids(n, NONE), ids(n, 0), f.demand.copy()
    capacity = costs(0) if capacity is None else capacity
    return Forest(f, capacity, *links, ids(room), ids(room), costs(4, 0))


def tree_of(t: Forest) -> Ids:
    return np.compress(t.up != NONE, t.up)


@inline
def _overload(t: Forest, arc: int, load: int) -> int:
    return max(load - t.capacity[arc], 0) if len(t.capacity) else 0


@step
def _switch(t: Forest, v: int, arc: int) -> None:
    """Hang the top `v` from `arc`, or cut `v` loose if that is NONE."""
    sign, link = (-1, t.up[v] + 0) if arc == NONE else (1, arc)
    u, load = t.f.a.to[t.f.a.twin[link]] + 0, sign * t.load[v]
    t.up[v], t.parent[v] = arc, NONE if arc == NONE else u
    t.children[u] += sign
    rate, overload, steps = t.f.rate[link], sign * _overload(t, link, t.load[v]), 4
    while load:
        t.load[u] += load
        above = t.up[u]
        if above == NONE:
            break
        overload += _overload(t, above, t.load[u]) - _overload(t, above, t.load[u] - load)
        rate, u, steps = rate + t.f.rate[above], t.parent[u] + 0, steps + 1
    t.state[COST] += sign * t.f.a.weight[link] + load * rate
    t.state[OVERLOAD] += overload
    t.state[WORK] += steps // 2


@step
def hang(t: Forest, v: int, arc: int) -> None:
    """Make `arc` the one into `v`. Its tail must not lie beyond `v`. NONE cuts `v` loose."""
    if t.up[v] != arc:
        t.changed[t.state[LOGGED]], t.before[t.state[LOGGED]] = v, t.up[v]
        t.state[LOGGED] += 1
        if t.up[v] != NONE:
            _switch(t, v, NONE)
        if arc != NONE:
            _switch(t, v, arc)


@step
def take_back(t: Forest) -> None:
    """Undo all that is logged."""
    for at in range(t.state[LOGGED] - 1, -1, -1):
        if t.up[t.changed[at]] != NONE:
            _switch(t, t.changed[at], NONE)
        if t.before[at] != NONE:
            _switch(t, t.changed[at], t.before[at])
    t.state[LOGGED] = 0


@inline
def is_held(t: Forest, v: int) -> bool:
    return (t.up[v] != NONE) | (t.children[v] > 0) | t.f.a.is_terminal[v]


@inline
def _cheaper_to_forgo(t: Forest, v: int) -> int:
    """The root's arc to the sink of `v`, if `v` serves that alone and does not pay; else NONE."""
    a, own, rate = t.f.a, t.f.collects[v], t.f.rate
    if own == NONE or t.children[v] != 1 or t.up[a.to[own]] != own:
        return NONE
    demand = t.f.demand[a.to[own]]
    cost = a.weight[t.up[v]] + a.weight[own] + demand * (rate[t.up[v]] + rate[own])
    for out in range(a.first[a.to[own]], a.first[a.to[own] + 1]):
        if a.to[out] == a.root and a.weight[a.twin[out]] + demand * rate[a.twin[out]] <= cost:
            return a.twin[out] + 0
    return NONE


@step
def trim(t: Forest, v: int) -> None:
    """Take away the branch that ends at `v`, as far as it is useless or does not pay."""
    while t.up[v] != NONE and not t.f.a.is_terminal[v]:
        forgoing = _cheaper_to_forgo(t, v)
        if forgoing != NONE:
            hang(t, t.f.a.to[forgoing], forgoing)
        if t.children[v]:
            return
        v, end = t.parent[v] + 0, v
        hang(t, end, NONE)


@step
def release(t: Forest, v: int) -> None:
    """Cut `v` loose, and take away the path that led to it alone."""
    u = t.parent[v] + 0
    if u != NONE:
        hang(t, v, NONE)
        trim(t, u)


@step
def in_order(t: Forest, order: Ids) -> int:
    """List the vertices that the root reaches over `up`, parents first. Returns their number."""
    a = t.f.a
    order[0], at, count = a.root, 0, 1
    while at < count:
        for arc in range(a.first[order[at]], a.first[order[at] + 1]):
            if t.up[a.to[arc]] == arc:
                order[count], count = a.to[arc], count + 1
        at += 1
    t.state[WORK] += 4 * count
    return count


@kernel
def plant(t: Forest, tree: Ids, order: Ids) -> None:
    """Put `tree` into a bare forest, from its leaves up, which takes linear time."""
    for arc in tree:
        t.up[t.f.a.to[arc]] = arc
    count = in_order(t, order)
    for at in range(1, count):
        t.before[at], t.up[order[at]] = t.up[order[at]], NONE
    for at in range(count - 1, 0, -1):
        _switch(t, order[at], t.before[at])
