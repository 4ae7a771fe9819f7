"""Solves a `Constrained` problem: presolve, a first tree, and then the selector's routes."""

from __future__ import annotations

from ....graph.arborescence import Arborescence
from ....graph.arrays import INF
from ....graph.constrained import Constrained, Side, sides_of
from ....graph.context import Context
from ....graph.edmonds import reachable
from ....graph.incumbent import Incumbent, Proof
from ....graph.reformulation import Reformulation
from ....reductions.constrained.presolve import LARGE, presolve
from ..features import constrained_features
from ..selector import TABLE, rule_for
from ..settings import Report, Settings, Solver
from . import budgets, degrees, depths, forests, relaxations
from .attempt import Attempt, Route
from .telling import teller

# To build SCIP's model and solve its first LP. A model that takes less is also freed at once.
SCIP_SECONDS_PER_PAIR, LEAST_SCIP_SECONDS = 1.6e-4, 4.0


def _anneal(attempt: Attempt) -> None:
    """For a first tree, if the routes before have none."""
    if attempt.incumbent.tree is None:
        attempt.search.begin(attempt.context)


def _is_late_for_scip(attempt: Attempt) -> bool:
    """Whether too little time is left for SCIP to finish its root node.

    It would then also overrun the time limit while it frees its model.
    """
    seconds = SCIP_SECONDS_PER_PAIR * attempt.c.a.m
    is_free = attempt.settings.engine == "auto" and not attempt.settings.engines
    return is_free and seconds > LEAST_SCIP_SECONDS and seconds > attempt.context.seconds_left


def _in_scip(attempt: Attempt) -> Report | None:
    if attempt.incumbent.tree is not None:
        if attempt.settings.heuristic or _is_late_for_scip(attempt):
            while not attempt.over:
                attempt.search.again(attempt.context)
            return None
    from ....mip.constraints import engine

    attempt.search.again(attempt.context)
    attempt.settings.on_phase("scip")
    on_arcs = Reformulation(attempt.c.a, 0, lambda tree: tree).linked(attempt.incumbent)
    outcome = engine.solve(attempt.c, on_arcs, attempt.search, attempt.context)
    return Report("scip", outcome.note or "the constraints are rows in its model", outcome.stats)


ROUTES = {
    "first forest": forests.FLOOR,
    "first within budget": budgets.FLOOR,
    "thinned tree": degrees.FLOOR,
    "annealing": Route(~Side(0), _anneal),
    "degree prices": degrees.DEGREES,
    "free": relaxations.FREE,
    "shallowest": depths.SHALLOWEST,
    "priced exchange": depths.EXCHANGE,
    "ascents in layers": depths.ASCENTS,
    "layers": depths.LAYERS,
    "surcharges": depths.SURCHARGES,
    "pricing": budgets.PRICING,
    "partitions": forests.PARTITIONS,
    "forest flows": forests.FLOWS,
    "scip": Route(~Side(0), _in_scip),
}


def sizes(a: Arborescence) -> dict[str, int]:
    return {"nodes": a.n, "edges": a.m, "terminals": a.k}


def optimise(
    incumbent: Incumbent[Constrained], context: Context, settings: Settings, solve: Solver
) -> Report:
    """It may end without a tree, even if there is one."""
    before, is_proven = sizes(incumbent.instance.a), incumbent is context.hints.whole
    if settings.reduce and not context.stopped:
        settings.on_phase("reducing")
        incumbent = presolved = presolve(incumbent.instance, context).linked(incumbent)
        presolved.adopt()
    a = incumbent.instance.a
    if reachable(a, a.weight < INF)[a.terminals].all():
        attempt = Attempt(incumbent, context, settings, solve)
        attempt.tell = teller(context.hints, incumbent) if is_proven else None
        report = _follow_routes(attempt)
    else:
        incumbent.close(Proof("reachability"))
        report = Report("reductions", "a terminal is out of reach")
    report.stats = {"before": before, "after": sizes(a), **report.stats}
    return report


def _follow_routes(attempt: Attempt) -> Report:
    if attempt.context.stopped and attempt.c.a.m > LARGE:
        return Report("heuristics", "stopped")
    settings, sides = attempt.settings, sides_of(attempt.c)
    settings.on_phase("heuristics")
    order = rule_for(constrained_features(attempt.c).__getitem__, TABLE["constrained"]).order
    if settings.engine != "auto" or settings.engines:  # the other routes choose their own engines
        order = (*order[: order.index("annealing") + 1], "free", "scip")
    for name in order:
        if not attempt.over and sides in ROUTES[name].takes:
            if report := ROUTES[name].run(attempt):
                return report
    return Report(
        "heuristics", "their tree met the bound" if attempt.incumbent.solved else "stopped"
    )
