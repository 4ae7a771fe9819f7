"""Two routes that hand a single relaxation to the solver."""

from __future__ import annotations

from dataclasses import replace

from ....graph.arrays import INF, flags
from ....graph.constrained import Side
from ....reductions.constrained.free import without_constraints
from ....reductions.constrained.layers import layered
from ..settings import Report
from .attempt import Attempt, Route

MOST_COPIES = 12  # of an arc, on average: with more layers, SCIP's jumps are the faster way


def _free(attempt: Attempt) -> Report | None:
    """Without the constraints. The tree may fit; if not, one close to it is a good start."""
    context, how = attempt.context, without_constraints(attempt.c)
    free = how.linked(attempt.incumbent)
    for work in attempt.turn, INF:
        with context.part(work) as part:
            report = attempt.solve(free, part, attempt.proving)
        free.check()
        if attempt.incumbent.solved:
            return replace(report, why="the limits do not raise the cost of the best tree")
        if free.tree is None or context.exhausted:
            break
        if not free.admits(free.tree):
            break
    if free.tree is not None:
        used = flags(2 * attempt.c.a.m)
        used[how.lift(free.tree)] = True
        attempt.search.near(used, context)
    return None


def _in_layers(attempt: Attempt) -> Report | None:
    if (how := layered(attempt.c, MOST_COPIES)) is None:
        return None
    report = attempt.solve(own := how.linked(attempt.incumbent), attempt.context, attempt.proving)
    own.check()
    stats = {"layered_nodes": how.form.n, "layered_arcs": how.form.m}
    why = f"on the layered graph: {report.why}"
    return Report(report.engine, why, stats) if attempt.over else None


FREE = Route(Side.DEGREE | Side.DEPTH, _free)
LAYERS = Route(Side.DEPTH, _in_layers)
