"""Solves a `Loaded` problem that has no limits, so that its loads only cost: see `stage`."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from ....graph.budget import Budget
from ....graph.context import Context
from ....graph.fixed_charge import FixedCharge, without_limits
from ....graph.incumbent import Incumbent, Proof
from ....graph.loaded import Loaded
from ....graph.reformulation import Reformulation
from ....heuristics.loads.search import direct_tree
from ....reductions.loads.presolve import presolve, rewritten
from ..settings import Report, Settings, Solver
from .stage import FLOWS, Stage


def optimise(
    incumbent: Incumbent[Loaded], context: Context, settings: Settings, solve: Solver
) -> Report:
    """It ends with a tree if there is one, however small the budget."""
    f, stats = without_limits(incumbent.instance), Counter[str]()
    own = Reformulation(f, 0, lambda tree: tree, lower=lambda tree: tree).linked(incumbent)
    own.adopt()
    last = _solve(own, context, settings, stats).a
    sizes = {
        name: {"nodes": a.n, "edges": a.m, "terminals": a.k}
        for name, a in (("before", f.a), ("after", last))
    }
    if stats["nodes"]:
        return Report("bb", "it branches on the arcs that carry loads", {**sizes, **stats})
    if incumbent.solved:
        return Report("reductions", "the bounds for loads met the tree", {**sizes, **stats})
    return Report("heuristics", "stopped", {**sizes, **stats})


def _solve(
    incumbent: Incumbent[FixedCharge], context: Context, settings: Settings, stats: Counter[str]
) -> FixedCharge:
    """Run the stages. Returns the form of the last."""
    f = incumbent.instance
    if (tree := direct_tree(f)) is None:
        incumbent.close(Proof("reachability"))
        return f
    incumbent.offer(tree)
    if context.stopped:
        return f

    def solve_part(part: Incumbent[FixedCharge], budget: Budget) -> None:
        with Context.within(budget) as own:
            _solve(
                part, own, replace(settings, heuristic=False, on_phase=lambda _: None), Counter()
            )

    settings.on_phase("reducing")
    how = presolve(f, context) if settings.reduce else rewritten(f)
    while how and not incumbent.solved:
        incumbent, f = (linked := how.linked(incumbent)), how.form
        linked.raise_lower(0, Proof("shortest paths"))
        if context.exhausted:
            return f
        linked.adopt()
        stats["stages"] += 1
        stage = Stage(linked, context, settings, stats, solve_part)
        if not stage.run():
            return f
        how = stage.rest
    incumbent.close(FLOWS)
    return f
