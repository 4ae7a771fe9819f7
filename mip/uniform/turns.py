"""Recognises covering problems, and shares the budget among the searches that suit them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, ReducedIncumbent
from ...graph.instance import Instance, build
from .counting import Counting
from .swaps import Swaps

SUBDIVIDED = 1.25  # splitting dear edges into equal ones may add edges up to this factor
COVERING = (
    0.75  # the share of non-terminals next to a terminal, from which the node model is strong
)
FEW_VERTICES = 16  # up to so many non-terminals in the tree, counting beats the node model
FIRST_TURN = 4000  # work per edge
GROWTH = 3  # of a turn over the last. The LP searches start afresh in each.
LEAD = 8  # a search that has fallen behind gets only one part in this many


def as_covering(g: Instance, incumbent: Incumbent) -> Incumbent | None:
    """`incumbent` on an equivalent instance of equal costs, if most vertices touch terminals.

    The reductions replace paths by dearer edges, so those are split up again.
    """
    step = int(np.gcd.reduce(g.cost))
    pieces = g.cost // step
    if g.k == g.n or pieces.sum() > SUBDIVIDED * g.m:
        return None
    origin, ends = np.arange(g.m, dtype=np.int32).repeat(pieces), pieces.cumsum()
    head = g.n + np.arange(len(origin)) - origin
    tail = head - 1
    tail[ends - pieces], head[ends - 1] = g.tail, g.head
    h = build(g.n + len(origin) - g.m, tail, head, np.full(len(origin), step), g.terminals)
    touching = np.logical_or.reduceat(h.is_terminal[h.to], h.first[:-1])
    if touching[~h.is_terminal].mean() < COVERING:
        return None
    return ReducedIncumbent(h, incumbent, 0, origin.__getitem__)


def take_turns(
    incumbent: Incumbent, on_arcs: Callable[[Budget], None], budget: Budget, stats: Counter[str]
) -> None:
    """Run `on_arcs`, a search on vertices and the tabu search in ever longer turns."""
    g = incumbent.instance
    swaps, counting = Swaps(g, incumbent), Counting(g, incumbent)

    def on_vertices(part: Budget) -> None:
        if incumbent.upper // int(g.cost[0]) - g.k < FEW_VERTICES:
            return counting.run(part)
        from ..scip.node_model import NodeModel
        from ..scip.session import optimise, trusted

        if trusted(g.n - g.k):
            optimise(NodeModel(g, incumbent, part), incumbent, part, stats)

    too_large: set[Callable[[Budget], None]] = set()

    def over_after(search: Callable[[Budget], None], work: int) -> bool:
        try:
            if search not in too_large:
                with budget.part(work) as part:
                    search(part)
        except MemoryError:
            too_large.add(search)
            if {on_arcs, on_vertices} <= too_large:
                raise
        return incumbent.solved or budget.exhausted

    work, leader = FIRST_TURN * (g.m + 100), on_arcs
    while True:
        for search in (on_arcs, on_vertices):
            lower = incumbent.lower
            if over_after(search, work if search is leader else work // LEAD):
                return
            leader = search if incumbent.lower > lower else leader
        if over_after(swaps.run, work if swaps.improved else work // LEAD):
            return
        work *= GROWTH
