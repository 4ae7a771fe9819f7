"""Applies fixings to an instance, runs the degree tests, and packs what is left into a new one."""

from __future__ import annotations

from typing import NamedTuple

from ..graph.arrays import NONE, Costs, Flags, Ids, costs, flags, ids, where
from ..graph.budget import Budget
from ..graph.editable import AT, NEXT, Editable, head_of, load, new_editable
from ..graph.instance import Instance, build
from ..graph.spanning import find
from ..runtime.jit import kernel, step
from ..runtime.thread_pool import ALONE, ThreadPool
from .fixings import MAX_PAIRED_DEGREE, Fixings
from .graph_edits import (
    ALLOWS,
    MAX_REPLACED_DEGREE,
    STANDS_FOR,
    TERMINALS,
    Table,
    allow_all_pairs,
    contract,
    enqueue,
    new_table,
    promote,
    replace,
)
from .postsolve import PostsolveStack
from .rules.degree import run_degree_tests
from .rules.degree_three import run_degree_three
from .rules.detours import Detours, new_detours


class _Packed(NamedTuple):
    order: Ids  # the old vertex behind each new one
    image: Ids  # the new vertex of each old one, or NONE
    is_terminal: Flags
    tail: Ids
    head: Ids
    cost: Costs
    origin: Ids


class Rewritten(NamedTuple):
    instance: Instance
    origin: Ids
    image: Ids  # the new vertex of each old one, or NONE


@step
def _apply(g: Instance, fixings: Fixings, h: Editable, t: Table, postsolve: PostsolveStack) -> None:
    """Promote, contract and replace. The deleted edges are gone already."""
    for v in range(g.n):
        t.merged_into[v] = v
        if fixings.promoted[v]:
            promote(h, t, v)
        if fixings.passed[v] and g.first[v + 1] - g.first[v] <= MAX_PAIRED_DEGREE:
            for arc in range(g.first[v], g.first[v + 1]):
                own = 2 * g.edge[arc] + (g.tail[g.edge[arc]] != v)
                t.pairing[own, STANDS_FOR] = 1 << arc - g.first[v]
                t.pairing[own, ALLOWS] = fixings.partners[arc]
    # Contractions go first: they add no edge, so the ids in `contracted` still mean what they did.
    for e in range(g.m):
        if fixings.contracted[e] and h.arcs[2 * e, AT] != NONE:
            contract(h, t, postsolve, e)
    for degree in range(3, MAX_REPLACED_DEGREE + 1):
        for v in range(g.n):
            if fixings.passed[v] and not h.is_terminal[v] and 0 < h.degree[v] <= degree:
                replace(h, t, postsolve, v)
    # The tests that follow may swap a wanted tree for one that ties, of which fixings say nothing.
    for v in range(g.n):
        if fixings.passed[v]:
            allow_all_pairs(h, t, v)


@kernel
def _pack(h: Editable, t: Table, out: _Packed) -> tuple[int, int, bool]:
    """Number what a terminal reaches, breadth first, which keeps neighbours near in memory.

    Returns the numbers of vertices and edges, and whether all terminals were reached.
    """
    start = 0
    while not h.is_terminal[start]:
        start += 1
    out.order[0], out.image[start] = start, 0
    n, m, terminals, at = 1, 0, 0, 0
    while at < n:
        v = out.order[at]
        out.is_terminal[at] = h.is_terminal[v]
        terminals += h.is_terminal[v]
        arc = h.first[v] if t.state[TERMINALS] > 1 else NONE
        while arc != NONE:
            w = head_of(h, arc)
            if out.image[w] == NONE:
                out.order[n], out.image[w] = w, n
                n += 1
            if out.image[w] > at:
                out.tail[m], out.head[m] = at, out.image[w]
                out.cost[m], out.origin[m] = h.cost[arc >> 1], t.origin[arc >> 1]
                m += 1
            arc = h.arcs[arc, NEXT]
        at += 1
    for v in range(len(out.image)):
        out.image[v] = out.image[find(t.merged_into, v)]
    return n, m, terminals == t.state[TERMINALS]


@kernel
def _change(
    g: Instance,
    fixings: Fixings,
    h: Editable,
    t: Table,
    d: Detours,
    postsolve: PostsolveStack,
    degree_tests: bool,
) -> None:
    load(h, g, fixings.deleted)
    _apply(g, fixings, h, t, postsolve)
    if degree_tests:
        for v in range(g.n):
            if h.degree[v] <= 2 or h.is_terminal[v]:
                enqueue(t, v)
        run_degree_tests(h, t, d, postsolve)


def rewrite(
    g: Instance,
    origin: Ids,
    fixings: Fixings,
    postsolve: PostsolveStack,
    degree_tests: bool = True,
    degree_three: Budget | None = None,
    pool: ThreadPool = ALONE,
) -> Rewritten | None:
    """The instance after `fixings`, or None if they leave the terminals apart.

    Given a budget for it, the test for degree 3 follows the degree tests.
    """
    h, t, d = new_editable(g), new_table(g, origin), new_detours(g.n)
    _change(g, fixings, h, t, d, postsolve, degree_tests)
    if degree_three:
        run_degree_three(h, t, d, postsolve, degree_three, pool)
    out = _Packed(ids(g.n), ids(g.n, NONE), flags(g.n), ids(g.m), ids(g.m), costs(g.m), ids(g.m))
    n, m, connected = _pack(h, t, out)
    if not connected:
        return None
    edges = out.tail[:m].copy(), out.head[:m].copy(), out.cost[:m].copy()
    return Rewritten(build(n, *edges, where(out.is_terminal[:n])), out.origin[:m].copy(), out.image)
