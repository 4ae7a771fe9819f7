"""Shares the flow relaxation's steps among threads.

Each thread takes a range of the vertices and the edges within it. The edges between two ranges move
in one thread, between the halves of the others' step. So all flows see the old potentials, as they
do without threads. Their ends are eliminated last from the Laplacian, by that same thread. Reduced
graphs are numbered breadth first, which leaves few such edges.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..graph.arborescence import Arborescence
from ..graph.arrays import Ids, Singles, flags, where
from ..graph.budget import Budget
from ..runtime.crew import Crew
from ..runtime.thread_pool import ThreadPool
from .flow_steps import Edges, Sector, Vertices, iterate, table
from .laplacian import NO_FACTOR, factorised

LEAST_ENTRIES = 100_000  # of the flow table, per thread: waking one must be little of a step
MOST_BETWEEN = 0.5  # the share of the edges between ranges at which threads no longer gain


def divided(g: Arborescence, edges: Ids, columns: int, threads: int) -> tuple[Ids, list[Sector]]:
    """`edges` in the order of their sectors, and those. Of several, the first has no vertices."""

    def sector(*ranges: int) -> Sector:
        return Sector._make([*map(int, ranges), table(1, columns), NO_FACTOR])

    threads = min(threads, len(edges) * columns // LEAST_ENTRIES, 64)
    if threads > 1:
        tail, head = g.tail[edges], g.head[edges]
        load = np.cumsum(np.bincount(tail, minlength=g.n))
        owner = (1 + load * threads // (len(edges) + 1)).astype(np.uint8)
        place = np.where(owner[tail] == owner[head], owner[tail], np.uint8(0))
        edge = np.append(0, np.cumsum(np.bincount(place, minlength=threads + 1)))
        if edge[1] < MOST_BETWEEN * len(edges):
            vertex = np.searchsorted(owner, np.arange(threads + 2))
            sectors = [sector(*edge[i : i + 2], *vertex[i : i + 2]) for i in range(threads + 1)]
            return edges[np.argsort(place, kind="stable")], sectors
    return edges, [sector(0, len(edges), 0, g.n)]


def with_factors(
    g: Arborescence, edges: Ids, sectors: list[Sector], conductance: Singles, budget: Budget,
    pool: ThreadPool,
) -> list[Sector] | None:  # fmt: skip
    """`sectors`, each with its part of the Laplacian's factor. None if that would be dense."""
    first, is_last = sectors[0], flags(g.n)
    between = edges[first.first_edge : first.end_edge]
    is_last[g.tail[between]] = is_last[g.head[between]] = True
    is_last[first.first_vertex : first.end_vertex] = True
    apart = [where(~is_last[s.first_vertex : s.end_vertex]) + s.first_vertex for s in sectors[1:]]
    if (factors := factorised(g, conductance, where(is_last), apart, budget, pool)) is None:
        return None
    return [s._replace(factor=factor) for s, factor in zip(sectors, factors, strict=True)]


def take_step(
    e: Edges, v: Vertices, sectors: list[Sector], step: int, steps: int, budget: Budget,
    pool: ThreadPool,
) -> None:  # fmt: skip
    """Take just that one of an epoch's `steps`, for a caller that changes the tables in between."""

    def move(half: int) -> None:
        pool.map(lambda s: iterate(e, v, s, half, half + 1, steps, budget.meter), sectors[1:])

    move(2 * step)
    iterate(e, v, sectors[0], 2 * step, 2 * step + 2, steps, budget.meter)
    move(2 * step + 1)


def take_steps(
    e: Edges, v: Vertices, sectors: list[Sector], steps: int, budget: Budget, pool: ThreadPool
) -> None:
    """Take `steps` steps from the anchors, or as many as the budget allows."""
    if len(sectors) == 1:
        iterate(e, v, sectors[0], 0, 2 * steps, steps, budget.meter)
        return

    def move(first: int, end: int) -> None:
        crew.run([partial(iterate, e, v, s, first, end, steps, budget.meter) for s in sectors[1:]])

    with Crew(pool) as crew:
        move(0, 1)
        for half in range(0, 2 * steps, 2):
            iterate(e, v, sectors[0], half, half + 2, steps, budget.meter)
            move(half + 1, min(half + 3, 2 * steps))
            if budget.exhausted:
                return
