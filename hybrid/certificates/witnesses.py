"""Finds the walks behind `drop`, `spread` and `merge` steps.

They are witnesses for the bottleneck Steiner distance test, the test for degree 3 and the nearest
vertex test. The checker explains why each is sound.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush, nsmallest
from itertools import groupby
from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, ascending, costs, flags, ids
from ...graph.budget import spend
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.instance import Instance
from ...runtime.jit import kernel, step
from .checker import Case
from .draft import Draft
from .view import edge_view

# Longer searches find a few more witnesses.
LABELS_PER_DROP, LABELS_PER_SPREAD = 120, 60
VERTICES_PER_MERGE = 40
WORK_PER_PASS = 200_000_000


class _Walks(NamedTuple):
    """A label is a walk from the start of the search: an earlier label and one more vertex."""

    weight: Costs  # per vertex
    dropped: Flags  # per edge
    stamp: Ids  # per vertex: the search that saw it last
    least: Costs  # per vertex: the least length since a terminal, in that search
    vertex: Ids  # per label
    parent: Ids  # per label
    stretch: Costs  # per label: its length since a terminal
    heap: Heap  # the labels, by their longest stretch
    found: Ids  # the witnesses, each followed by NONE


def _new_walks(g: Instance, weight: Costs, room: int) -> _Walks:
    labels = ids(room), ids(room), costs(room), new_heap(room)
    return _Walks(weight, flags(g.m), ids(g.n, NONE), costs(g.n), *labels, ids(8 * g.m + 4 * room))


@step
def _walk(
    g: Instance, start: int, goal: int, limit: int, stamp: int, s: _Walks, end: int, meter: Costs
) -> tuple[int, int]:
    """Write a walk with short stretches to `found`, from `end` on and from `goal` backwards.

    Returns the new end and the longest stretch, which is INF if none within `limit` was found.
    """
    s.vertex[0], s.parent[0], s.stretch[0], s.stamp[start], s.least[start] = (
        start,
        NONE,
        0,
        stamp,
        0,
    )
    labels, size, best, last = 1, push(s.heap, 0, 0, 0), INF, NONE
    while size and s.heap.key[0] <= limit:
        longest, label, size = pop(s.heap, size)
        v = s.vertex[label]
        if s.stretch[label] > s.least[v]:
            continue
        spend(meter, g.first[v + 1] - g.first[v])
        for arc in range(g.first[v], g.first[v + 1]):
            w, further = g.to[arc], s.stretch[label] + g.weight[arc]
            if further > limit or s.dropped[g.edge[arc]]:
                continue
            key = max(longest, further)
            if w == goal:
                best, last, limit = key, label, key - 1
                continue
            further = 0 if g.is_terminal[w] else max(further + s.weight[w], 0)
            is_new = s.stamp[w] != stamp or (further < s.least[w] and s.weight[w] >= 0)
            if is_new and further <= limit and labels < len(s.vertex):
                s.vertex[labels], s.parent[labels], s.stretch[labels] = w, label, further
                s.stamp[w], s.least[w] = stamp, further
                size, labels = push(s.heap, size, key, labels), labels + 1
    s.found[end] = goal
    while last != NONE:
        end += 1
        s.found[end], last = s.vertex[last], s.parent[last]
    s.found[end + 1] = NONE
    return end + 2, best


@kernel
def _find_bypasses(g: Instance, order: Ids, s: _Walks, meter: Costs) -> int:
    """Drop edges one after another, so that ties are safe. Returns the length of `found`."""
    end = 0
    for e in order:
        if spend(meter, 1) or end + len(s.vertex) + 2 > len(s.found):
            break
        s.dropped[e] = True
        after, longest = _walk(g, g.tail[e] + 0, g.head[e] + 0, g.cost[e], e + 0, s, end, meter)
        s.dropped[e] = longest < INF
        end = after if longest < INF else end
    return end


@kernel
def _find_spreads(g: Instance, s: _Walks, worst: Ids, margin: int, meter: Costs) -> int:
    """For vertices that are not adjacent: the vertex, and a walk between each two neighbours.

    `worst` says for each of them which walk has the longest stretch, and is NONE for all others.
    """
    end = 0
    for v in range(g.n):
        if spend(meter, 1) or end + 3 * len(s.vertex) + 8 > len(s.found):
            break
        at, star, is_free = g.first[v], 0, not g.is_terminal[v] and g.first[v + 1] - g.first[v] == 3
        for arc in range(at, at + 3 * is_free):
            star, is_free = star + g.weight[arc], is_free and worst[g.to[arc]] == NONE
        if is_free:
            s.found[end], s.found[end + 1], after, total, most = v, NONE, end + 2, 0, 0
            for i in range(3):
                one, other = at + i, at + (i + 1) % 3
                limit = g.weight[one] + g.weight[other]
                ends = g.to[one] + 0, g.to[other] + 0
                after, longest = _walk(g, ends[0], ends[1], limit, 3 * v + i, s, after, meter)
                longest = min(longest, star + 1)
                total, worst[v] = total + longest, i if longest >= most else worst[v]
                most = max(most, longest)
            worst[v], end = (worst[v] + 0, after) if total - most + margin <= star else (NONE, end)
    return end


def _listed(found: Ids, names: Costs) -> Iterator[list[int]]:
    walk: list[int] = []
    for v, name in zip(found.tolist(), names[found].tolist(), strict=True):
        if v == NONE:
            yield walk
            walk = []
        else:
            walk.append(name)


def spread_vertices(draft: Draft) -> None:
    """Write a `spread` for vertices of degree 3 at which no tree needs to fork."""
    case = draft.case
    if case.directed or case.weights:
        return
    view, weight = edge_view(case, draft.target)
    g, gone = view.g, set[int]()
    assert isinstance(g, Instance)
    # Rounding takes less than 1 from each edge of the two walks.
    margin = 2 * (LABELS_PER_SPREAD + 1) if view.shift else 0
    walks, worst = _new_walks(g, weight, LABELS_PER_SPREAD), ids(g.n, NONE)
    with draft.budget.part(WORK_PER_PASS) as part:
        end = _find_spreads(g, walks, worst, margin, part.meter)
    listed = _listed(walks.found[:end], view.names)
    for idle, (v,), *three in zip(worst[worst != NONE].tolist(), *[listed] * 4, strict=True):
        gone.add(v)
        del three[idle]
        # A walk through a vertex that has gone takes the edge that stands for it.
        one, other = ([u for u, _ in groupby(u for u in w if u not in gone)] for w in three)
        draft.write("spread", v, *one, 0, *other)
        if draft.out_of_time:
            return


def drop_edges(draft: Draft) -> None:
    """Write a `drop` for each edge with a short bypass, dearest first."""
    case = draft.case
    if case.directed:
        return
    view, weight = edge_view(case, draft.target)
    g, names = view.g, view.names
    assert isinstance(g, Instance)
    walks = _new_walks(g, weight, LABELS_PER_DROP)
    with draft.budget.part(WORK_PER_PASS) as part:
        end = _find_bypasses(g, ascending(g.cost)[::-1].copy(), walks, part.meter)
    for walk in _listed(walks.found[:end], names):
        # Rounded costs may have flattered the walk.
        if not view.shift or case.longest_stretch(walk) <= case.length(walk[0], walk[-1]):
            draft.write("drop", *walk)
        if draft.out_of_time:
            return


def _way_out(case: Case, first: int) -> list[int] | None:
    """A walk that `merge` takes from `first`: no longer than its second cheapest edge."""
    at = case.arcs[first]
    if not at:
        return None
    (least, v), *others = nsmallest(2, zip(at.values(), at, strict=True))
    limit = others[0][0] if others else least
    if first not in case.terminals:
        limit = min(limit, -case.weights.get(first, 0))
    if least == limit:  # of tied edges, one that ends the walk at once
        v = next((u for u, cost in at.items() if cost == least and case.pays(u, least)), v)
    heap, seen = [(least, [first, v])] * (least <= limit), {first}
    while heap and len(seen) < VERTICES_PER_MERGE:
        length, walk = heappop(heap)
        if (v := walk[-1]) in seen:
            continue
        if case.pays(v, length):
            return walk
        seen.add(v)
        length += max(case.weights.get(v, 0), 0)
        if length <= limit and len(case.arcs[v]) < VERTICES_PER_MERGE**2:
            for w, cost in case.arcs[v].items():
                if length + cost <= limit and w not in seen:
                    heappush(heap, (length + cost, [*walk, w]))
    return None


def merge_vertices(draft: Draft) -> None:
    """Write a `merge` for each terminal or prize that has a forced edge."""
    case = draft.case
    waiting = [] if case.directed else sorted(case.keys(), key=lambda v: -len(case.arcs[v]))
    while waiting and not draft.out_of_time:
        first = waiting.pop()
        if first in case.arcs and (walk := _way_out(case, first)):
            # A step takes as long as its first vertex has edges, so the smaller joins the larger.
            at, other = case.arcs[first], case.arcs[walk[1]]
            if len(walk) == 2 and len(other) < len(at) and other[first] == min(other.values()):
                walk.reverse()
            draft.write("merge", *walk)
            if len(case.arcs[walk[1]]) < VERTICES_PER_MERGE:
                waiting.append(walk[1])
