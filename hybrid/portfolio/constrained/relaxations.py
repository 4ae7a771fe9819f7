"""The route that solves a problem without its side constraints."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ....bounds.flow_methods import SPARSE
from ....graph.arrays import INF, flags
from ....graph.budget import Budget
from ....graph.constrained import Side, sides_of
from ....graph.incumbent import Incumbent
from ....reductions.constrained.free import without_constraints
from ..settings import Report
from .attempt import Attempt, Route

# In a large graph, a tree that does not fit need only be this close to the optimum.
# A dense graph's own routes soon pass its bound, and a map's do not.
LARGE, CLOSE, CLOSE_IF_DENSE = 50_000, 0.001, 0.006


def _stop_if_close(attempt: Attempt, free: Incumbent, part: Budget) -> None:
    a, lower, tree = attempt.c.a, free.lower, free.tree
    close = CLOSE if a.m < SPARSE * a.n else CLOSE_IF_DENSE
    if a.m > LARGE and tree is not None and free.tree_cost - lower < close * lower:
        if not (part.stopped or free.admits(tree)):
            part.stop()


def _free(attempt: Attempt) -> Report | None:
    """Without the constraints. The tree may fit; if not, one close to it is a good start."""
    context, how = attempt.context, without_constraints(attempt.c)
    free = how.linked(attempt.incumbent)
    for work in attempt.turn, INF:
        with context.part(work) as part:
            free.listeners[:] = [partial(_stop_if_close, attempt, free, part)]
            report = attempt.solve(free, part, attempt.proving)
        free.check()
        if attempt.incumbent.solved:
            return replace(report, why="the limits do not raise the cost of the best tree")
        if free.tree is None or context.exhausted:
            break
        if not free.admits(free.tree):
            break
    if free.tree is not None and (links := how.lift(free.tree)) is not None:
        attempt.guide = links
        if sides_of(attempt.c) != Side.DEPTH or len(attempt.c.limit) > 1:
            used = flags(2 * attempt.c.a.m)
            used[links] = True
            attempt.search.near(used, context)
    return None


FREE = Route(Side.DEGREE | Side.DEPTH, _free)
