"""The portfolio's entry point."""

from __future__ import annotations

import inspect

from ...bounds.shortest_path_heuristic import shortest_path_tree
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...reductions.reduced import Reduced
from .presolve import presolve
from .selector import Choice, choose
from .settings import Report, Settings, load_engine


def sizes(g: Instance) -> dict[str, int]:
    return {"nodes": g.n, "edges": g.m, "terminals": g.k}


def optimise(g: Instance, incumbent: Incumbent, budget: Budget, settings: Settings) -> Report:
    """Improve `incumbent` until its bounds meet or the budget ends. It always ends with a tree.

    `g` is connected and has at least two terminals.
    """
    tree = shortest_path_tree(g, g.terminals[0], budget)
    assert tree is not None
    incumbent.offer(tree)
    reduced = Reduced.start(g, incumbent, settings.rank)
    if settings.reduce:
        settings.on_phase("reducing")
        reduced = presolve(g, incumbent, budget, settings.rank)
    stats = {"before": sizes(g), "after": sizes(reduced.instance)}
    if incumbent.solved or budget.exhausted:
        return Report("reductions", "no engine was needed", stats)
    choice = Choice(settings.engine, "asked for")
    if settings.engine == "auto":
        choice = choose(reduced.instance, reduced.incumbent)
    settings.on_phase(choice.engine)
    engine, options = load_engine(choice.engine), dict(settings.options)
    if "rank" in inspect.signature(engine).parameters:
        options["rank"] = reduced.rank
    outcome = engine(reduced.instance, reduced.incumbent, budget, **options)
    return Report(choice.engine, outcome.note or choice.why, stats | outcome.stats)
