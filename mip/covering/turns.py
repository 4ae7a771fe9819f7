"""Recognises covering problems, and shares the budget among the searches that suit them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance, build
from ...graph.reformulation import Reformulation
from ...graph.scheduler import Scheduler, Task
from ...heuristics.vertex_searches import VertexSearches
from ...reductions.lifting import Lifting
from ..options import Techniques
from ..records import keep_nodes, resumed
from ..shared_search import run_shared
from .sizes import size_search

SUBDIVIDED = 1.25  # splitting dear edges into pieces may add edges up to this factor
COVERING = 0.75  # the share of non-terminals next to a terminal, from which node models are strong
NEAR = 0.15  # a piece may differ from the median cost by this share of it
STRAYS = 0.05  # the share of the pieces that may differ by more
BIPARTITE = 0.8  # unless costs are equal, this share of the edges must have one terminal end
FEW_VERTICES = 64  # up to so many non-terminals in the tree, the search by size beats SCIP's
FIRST_SLICE = 4000  # work per edge
GROWTH = 3  # of a time slice over the last. The LP searches start afresh in each.
NEAR_PROOF = 2  # the gap, in mean edges, below which the tabu search gets no larger share
LEAD = 8  # a search that has fallen behind gets only one part in this many


def _split(g: Instance, incumbent: Incumbent, unit: int) -> Incumbent | None:
    """The reductions replace paths by dearer edges, so split those into pieces of about `unit`."""
    pieces = np.maximum((g.cost + unit // 2) // unit, 1)
    if g.k == g.n or pieces.sum() > SUBDIVIDED * g.m:
        return None
    origin, ends = np.arange(g.m, dtype=np.int32).repeat(pieces), pieces.cumsum()
    head = g.n + np.arange(len(origin)) - origin
    tail = head - 1
    tail[ends - pieces], head[ends - 1] = g.tail, g.head
    cost = (g.cost // pieces)[origin]
    cost[ends - 1] += g.cost % pieces
    if (abs(cost - unit) > NEAR * unit).mean() > STRAYS:
        return None
    h = build(g.n + len(origin) - g.m, tail, head, cost, g.terminals)
    touching = np.logical_or.reduceat(h.is_terminal[h.to], h.first[:-1])
    if touching[~h.is_terminal].mean() < COVERING:
        return None
    return Reformulation(h, 0, Lifting(origin), np.arange(g.n, dtype=np.int32)).linked(incumbent)


def as_covering(g: Instance, incumbent: Incumbent) -> Incumbent | None:
    """`incumbent` on an equivalent instance of equal or near-equal costs, if it is a covering
    problem: most of its non-terminals touch a terminal.
    """
    if equal := _split(g, incumbent, int(np.gcd.reduce(g.cost))):
        return equal
    if (g.is_terminal[g.tail] != g.is_terminal[g.head]).mean() < BIPARTITE:
        return None
    return _split(g, incumbent, int(np.sort(g.cost)[g.m // 2]))


def take_turns(
    incumbent: Incumbent,
    on_arcs: Callable[[Context], None],
    context: Context,
    t: Techniques,
    stats: Counter[str],
    by_size: bool = True,
) -> None:
    """Run a tabu search, `on_arcs` and a search on vertices in ever longer time slices.

    Without `by_size` that search is SCIP's node model, and the costs must be equal.
    Raises MemoryError if both exact searches have run out of memory.
    """
    g, (own, nodes) = incumbent.instance, resumed("sizes", incumbent, context)
    splits = bool(
        context.pool.width() > 1 or context.make_room or context.cluster or context.checkpoint
    )
    sizes = size_search(own, stats, t, nodes, splits)
    equal = np.ptp(g.cost) == 0
    tabu = VertexSearches(g, incumbent)

    def few_vertices() -> bool:
        return by_size and incumbent.upper / g.cost.mean() - g.k < FEW_VERTICES

    def on_vertices(part: Context) -> None:
        if few_vertices() or not equal:
            return run_shared(sizes, part)
        from ..scip.driver import optimise
        from ..scip.node_model import NodeModel

        optimise(NodeModel(g, incumbent, part), incumbent, part, stats)

    work, leader = FIRST_SLICE * (g.m + 100), on_arcs if by_size else on_vertices

    def exact(name: str, search: Callable[[Context], None]) -> Task:
        def run(part: Context) -> None:
            nonlocal leader
            lower = incumbent.lower
            search(part)
            leader = search if incumbent.lower > lower else leader

        # The search by size raises the bound only between sizes, so that says little of it.
        def share() -> float:
            return 1 if search is leader or (search is on_vertices and few_vertices()) else 1 / LEAD

        return Task(name, "", run, work, share)

    def tabu_share() -> float:
        is_far = tabu.proof_is_far(context.work - first_work) and not is_near()
        return 1 if tabu.improved or is_far else 1 / LEAD

    def is_near() -> bool:
        """The bound stands still within a size, so a gap of few vertices may close any time."""
        return bool(incumbent.upper - incumbent.lower < NEAR_PROOF * g.cost.mean())

    first_work = context.work
    heuristic = Task("tabu", "", tabu.run_together, work, tabu_share, False)
    tasks = exact("arcs", on_arcs), exact("vertices", on_vertices), heuristic
    keep_nodes("sizes", sizes, context)
    Scheduler(incumbent, context).queue(tasks, GROWTH)
    if not (incumbent.solved or context.exhausted):
        raise MemoryError
