"""Deletes an edge at a non-terminal of degree 3, if every tree can do without it at no loss.

Let v have the neighbours x, y and z, and let a tree use the edge vx. If it uses one other edge at
v, a detour replaces both. Otherwise it holds y and z, and leaves v by a *line*: a path over x
through non-terminals at which it does not branch. Say that the line has reached p, at cost w.

- If a walk from y or z reaches p for w or less, it replaces the line.
- If the tree has an edge pq, and such a walk reaches q, it too replaces the line. One that is
  cheaper than pq shows that the tree is not optimal.

So if all new neighbours of a non-terminal p but one are reached, the tree can keep vx only by
going on to that one, and the line grows. If all are reached, it cannot. No walk uses vx, and the
rule acts on the current graph, so it may allow equality.

On a grid this removes each row or column that holds no terminal, at a few short searches for each
step along it. Source: the thesis, section 5.2.4.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ...graph.arrays import NONE, Costs, CostTable, Flags, Ids, costs, flags, where
from ...graph.budget import Budget, spend
from ...graph.editable import AT, NEXT, Editable, delete, head_of
from ...graph.heap import pop, push
from ...graph.spanning import singletons
from ...runtime.jit import inline, kernel, step
from ...runtime.thread_pool import ThreadPool
from ..graph_edits import TERMINALS, Table, enqueue
from ..postsolve import PostsolveStack
from ..spare_cores import in_regions
from .degree import run_degree_tests
from .detours import LENGTH, MAX_ARCS, SCANNED, SEARCHES, STAMP, Detours, has_detour, new_detours

GLANCE = 24  # arcs scanned before a neighbour is taken for the line's next vertex
CORNER_ARCS = 100  # scanned for a detour around v
PASS_GAIN = 100  # passes over the vertices repeat while one in this many loses an edge
SCREENED = 2000  # vertices; fewer are not worth a thread
_FORK = -2


class Line(NamedTuple):
    """Per vertex. An entry holds for the line whose stamp it carries."""

    on_line: Costs
    reached: CostTable  # the stamp, and the cost of a walk from y or z


def new_line(n: int) -> Line:
    return Line(costs(n, 0), costs((n, 2), 0))


@step
def _reaches(h: Editable, d: Detours, line: Line, v: int, goal: int, limit: int, arcs: int) -> bool:
    """Whether a walk from y or z, not over `v`, reaches `goal` for `limit` or less.

    It searches back from `goal` to a vertex that was reached before, so it stays near the line.
    """
    own = line.on_line[v]
    d.counts[SEARCHES] += 1
    stamp, end = d.counts[SEARCHES], d.counts[SCANNED] + arcs
    d.label[goal, STAMP], d.label[goal, LENGTH] = stamp, 0
    if line.reached[goal, STAMP] == own and line.reached[goal, LENGTH] <= limit:
        return True
    size = push(d.heap, 0, 0, goal)
    while size and d.counts[SCANNED] < end:
        length, u, size = pop(d.heap, size)
        arc = h.first[u] if length == d.label[u, LENGTH] else NONE
        while arc != NONE and d.counts[SCANNED] < end:
            d.counts[SCANNED] += 1
            w, further = head_of(h, arc), length + h.cost[arc >> 1]
            if line.reached[w, STAMP] == own and further + line.reached[w, LENGTH] <= limit:
                line.reached[goal, STAMP] = own
                line.reached[goal, LENGTH] = further + line.reached[w, LENGTH]
                return True
            new = d.label[w, STAMP] != stamp or further < d.label[w, LENGTH]
            if new and further <= limit and w != v:
                d.label[w, STAMP], d.label[w, LENGTH] = stamp, further
                size = push(d.heap, size, further, w)
            arc = h.arcs[arc, NEXT]
    return False


@step
def _way_on(h: Editable, d: Detours, line: Line, v: int, p: int, cost: int, arcs: int) -> int:
    """The one arc from `p` to a new vertex that is not reached; NONE or _FORK for fewer or more."""
    way, arc = NONE, h.first[p]
    while arc != NONE:
        q, limit = head_of(h, arc), max(cost, h.cost[arc >> 1] - 1)
        if line.on_line[q] != line.on_line[v] and not _reaches(h, d, line, v, q, limit, arcs):
            if way != NONE:
                return _FORK
            way = arc
        arc = h.arcs[arc, NEXT]
    return way


@step
def _needless(h: Editable, d: Detours, line: Line, first: int) -> bool:
    """Whether the rule deletes the arc `first`, which leaves a non-terminal of degree 3."""
    v, p, cost = h.arcs[first, AT], head_of(h, first), h.cost[first >> 1]
    d.counts[SEARCHES] += 1
    own = line.on_line[v] = d.counts[SEARCHES]
    arc = h.first[v]
    while arc != NONE:
        if arc != first:
            y, both = head_of(h, arc), cost + h.cost[arc >> 1]
            if not has_detour(h, d, y, p, first >> 1, both, CORNER_ARCS):
                return False
            line.reached[y, STAMP], line.reached[y, LENGTH] = own, 0
        arc = h.arcs[arc, NEXT]
    while not _reaches(h, d, line, v, p, cost, GLANCE):
        if h.is_terminal[p]:
            return False
        line.on_line[p] = own
        way = _way_on(h, d, line, v, p, cost, GLANCE)
        if way == _FORK:
            way = _way_on(h, d, line, v, p, cost, MAX_ARCS)
        if way < 0:
            return way == NONE
        p, cost = head_of(h, way), cost + h.cost[way >> 1]
    return True


@inline
def _needless_arc(h: Editable, d: Detours, line: Line, v: int) -> int:
    arc = h.first[v] if h.degree[v] == 3 and not h.is_terminal[v] else NONE
    while arc != NONE and not _needless(h, d, line, arc):
        arc = h.arcs[arc, NEXT]
    return arc


@kernel
def _screen(
    h: Editable, d: Detours, line: Line, first: int, end: int, suspect: Flags, meter: Costs
) -> None:
    """Flag the vertices of a range at which the rule would delete an edge. `h` is only read."""
    for v in range(first, end):
        scanned = d.counts[SCANNED]
        suspect[v] = _needless_arc(h, d, line, v) != NONE
        if d.counts[SCANNED] > scanned and spend(meter, 2 * (d.counts[SCANNED] - scanned)):
            return


@kernel
def _delete_lines(
    h: Editable, t: Table, d: Detours, line: Line, postsolve: PostsolveStack, starts: Ids,
    meter: Costs,
) -> int:  # fmt: skip
    """Apply the rule at `starts`, with the degree tests after each deletion. Returns the edges that
    it deleted.
    """
    deleted = 0
    for start in starts:
        v = start
        while v != NONE and t.state[TERMINALS] > 1:
            scanned = d.counts[SCANNED]
            arc = _needless_arc(h, d, line, v)
            if arc != NONE:
                enqueue(t, v)
                v = head_of(h, arc)  # the rest of its line is likely to go too
                enqueue(t, v)
                delete(h, arc >> 1)
                run_degree_tests(h, t, d, postsolve)
                deleted += 1
            else:
                v = NONE
            if spend(meter, 1 + 2 * (d.counts[SCANNED] - scanned)):
                return deleted
    return deleted


def _suspects(h: Editable, budget: Budget, pool: ThreadPool) -> Ids:
    """The vertices at which the rule holds just now, found in several regions at once."""
    n = len(h.first)
    suspect = flags(n)

    def new_test() -> Callable[[int, int], None]:
        d, line = new_detours(n), new_line(n)
        return lambda first, end: _screen(h, d, line, first, end, suspect, budget.meter)

    in_regions(new_test, n, budget, pool)
    return where(suspect)


def run_degree_three(
    h: Editable, t: Table, d: Detours, postsolve: PostsolveStack, budget: Budget, pool: ThreadPool
) -> None:
    """Apply the rule in passes over the vertices, while they pay.

    Most of the time goes to vertices at which it fails, and spare cores weed those out. They must
    not delete: two edges may each be needless only because of the other, since the rule allows
    equality. So one thread tests each suspect again, on the graph as the deletions before have left
    it. Every deletion then has the same proof as without threads.
    """
    n = len(h.first)
    line = new_line(n)
    while True:
        starts = _suspects(h, budget, pool) if pool.width(n >= SCREENED) > 1 else singletons(n)
        deleted = _delete_lines(h, t, d, line, postsolve, starts, budget.meter)
        if PASS_GAIN * deleted < n or budget.exhausted:
            return
