"""Hands a draft with arcs or node values to the solver for prizes, and lifts its trees."""

from __future__ import annotations

from heapq import heappop, heappush

import numpy as np

from ...graph.arrays import INF, NONE, Flags, Ids, flags, ids, where
from ...graph.incumbent import Incumbent
from ...graph.prize_graph import (
    MAX_MAGNITUDE,
    PrizeGraph,
    magnitude,
    prize_graph,
    tree_of,
    vertices_of,
)
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.rounding import regridded
from .kinds.variant import Draft, Tree, Variant
from .start import Start
from .transformed import Transformed


def fitted(problem: Problem, draft: Draft) -> Problem:
    """`problem`, on a coarser grid if the solver's sums could overflow on its `draft`."""
    value = np.zeros(draft.n) if draft.value is None else draft.value
    excess = magnitude(draft.n, draft.tail, draft.head, draft.cost, value) / MAX_MAGNITUDE
    if excess < 1:
        return problem
    if problem.scale == 1 and problem.unrounded is None:
        raise InputError(
            "the weights of edges and nodes add up to more than 2^54, where a node's weight counts "
            "once for each of its edges; use a coarser unit"
        )
    sizes = [abs(part.cost) for part in problem.all_weights]
    largest = float(problem.in_units(max(int(size.max(initial=0)) for size in sizes)))
    return regridded(problem, largest, int(sum(int(size.sum()) for size in sizes) / excess))


class PrizeForm(Transformed):
    """The draft as it is. A tree of the instance is its root and then its links."""

    form: PrizeGraph

    def __init__(self, problem: Problem, variants: list[Variant], draft: Draft) -> None:
        super().__init__(problem, variants, draft)
        self.image = np.arange(problem.n, dtype=np.int32)
        self._origin = draft.origins(problem.m)
        self.form = prize_graph(
            draft.n,
            draft.tail,
            draft.head,
            draft.cost,
            np.zeros(draft.n, np.int64) if draft.value is None else draft.value,
            required=draft.terminals,
            leaves=draft.leaves,
            root=draft.root,
            directed=draft.directed,
        )

    def rescue(self, incumbent: Incumbent[PrizeGraph]) -> None:
        g = self.form
        if len(required := where(g.required)) < 2:
            incumbent.offer(tree_of(int(required[0] if len(required) else g.value.argmax())))

    def lift(self, tree: Ids) -> Tree:
        problem = self.problem
        links, vertices = _without_idle_branches(self.form, tree)
        held = flags(self.form.n)
        held[vertices] = True
        used = flags(problem.m + 1)  # the last is for NONE
        used[self._origin[links]] = True
        # Half of an edge that was split at its middle stands for nothing.
        edges = where(used[:-1])
        edges = edges[held[problem.tail[edges]] & held[problem.head[edges]]]
        lifted = Tree(edges, where(held[: problem.n]))
        for variant in self.variants:
            lifted = variant.completed(lifted)
        return lifted

    def lowered(self, start: Start) -> Ids:
        """Prim's tree within the start's links, and those that lead from it to groups."""
        g = self.form
        used, held = flags(self.problem.m + 1), flags(g.n)
        used[start.edges] = held[start.vertices] = True
        own = where(used[self._origin] & (g.tail != g.head))
        root = g.root
        if root == NONE:
            sources = np.setdiff1d(g.tail[own], g.head[own]) if g.directed else ids(0)
            inner = start.vertices[~g.leaf[start.vertices]]
            if not len(sources) and g.directed:  # a subgraph with scores may have cycles
                sources = _source_of(g, own)
            root = int(
                np.concatenate([sources, g.tail[own][: g.directed], inner, start.vertices])[0]
            )
        held[self.problem.n :] = True
        links = np.append(own, where((self._origin == NONE) & held[g.tail]))
        tree = _grown(g, root, links, self._origin == NONE)
        if not vertices_of(g, tree)[start.vertices].all():
            raise InputError("the start's arcs do not all lead away from one root")
        tail, head = g.tail[tree[1:]], g.head[tree[1:]]
        is_idle = (head >= self.problem.n) & ~g.required[head] & ~np.isin(head, tail)
        return tree_of(root, tree[1:][~is_idle])


def _grown(g: PrizeGraph, root: int, links: Ids, is_helper: Flags) -> Ids:
    """Helper links come last, so that none is paid for where the problem's own would do."""
    around: dict[int, list[tuple[int, int, int]]] = {}
    columns = links, g.tail[links], g.head[links], g.cost[links] + INF * is_helper[links]
    for link, u, v, cost in zip(*(column.tolist() for column in columns), strict=True):
        around.setdefault(u, []).append((cost, link, v))
        if not g.directed:
            around.setdefault(v, []).append((cost, link, u))
    reached: dict[int, int] = {}
    heap = [(0, NONE, root)]
    while heap:
        _, link, v = heappop(heap)
        if v not in reached:
            reached[v] = link
            for step in around.get(v, []) if v == root or not g.leaf[v] else ():
                heappush(heap, step)
    return tree_of(root, list(reached.values())[1:])


def _source_of(g: PrizeGraph, arcs: Ids) -> Ids:
    """A vertex from which `arcs` lead to all their ends, if there is one: the last to be needed."""
    is_reached, last = flags(g.n), ids(0)
    for v in g.tail[arcs].tolist():
        if not is_reached[v]:
            is_reached |= vertices_of(g, _grown(g, v, arcs, flags(g.m)))
            last = ids(1, v)
    return last


def _without_idle_branches(g: PrizeGraph, tree: Ids) -> tuple[Ids, Ids]:
    """The links and vertices that stay once the ends that earn no more than they cost are cut."""
    links, held = tree[1:], vertices_of(g, tree)
    ends, twice = np.append(g.tail[links], g.head[links]), np.append(links, links)
    degree = np.bincount(ends, minlength=g.n)
    idle = ends[(degree[ends] == 1) & ~g.required[ends] & (g.value[ends] <= g.cost[twice])]
    if len(idle):
        link = ids(g.n, 0)  # the exclusive or of the links at each vertex
        np.bitwise_xor.at(link, ends, twice)
        for v in idle.tolist():
            while degree[v] == 1 and not g.required[v] and g.value[v] <= g.cost[e := link[v]]:
                degree[v], held[v] = 0, False
                v = g.tail[e] ^ g.head[e] ^ v
                degree[v] -= 1
                link[v] ^= e
    return links[held[g.tail[links]] & held[g.head[links]]], where(held)
