"""Solves a `PrizeGraph`: prizes, scores, node weights, leaves and directed graphs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.outcome import Outcome
from ....graph.prize_graph import PrizeGraph
from ....reductions.prizes.remainder import BestTree, Remainder, Source, source_of
from ..settings import Report, Settings, Solver
from .parts import Parts


def sizes(g: PrizeGraph) -> dict[str, int]:
    return {"nodes": g.n, "edges": g.m, "terminals": int((g.required | (g.value > 0)).sum())}


class Presolved(NamedTuple):
    """What the reductions left of a problem."""

    source: Source
    parts: tuple[Remainder, ...]  # together they hold every better tree
    solve: Solver
    reduce: bool

    @property
    def sizes(self) -> dict[str, int]:
        """Those of the largest part."""
        if not self.parts:
            return {"nodes": 1, "edges": 0, "terminals": 1}
        net = max(self.parts, key=lambda part: part.size).net
        terminals = int((net.required | (net.value > 0)).sum())
        return {"nodes": net.n, "edges": len(net.pairs), "terminals": terminals}

    def run(
        self,
        engine: str,
        incumbent: Incumbent[PrizeGraph],
        context: Context,
        options: Mapping[str, Any] | None = None,
    ) -> Outcome:
        """Run `engine` on what is left. `incumbent` must know a tree as good as ours."""
        settings = Settings(engine, self.reduce, options=options or {})
        best = BestTree(self.source, incumbent)
        return Parts(best, self.parts, context, settings, self.solve).solve()


def presolve(
    incumbent: Incumbent[PrizeGraph], context: Context, settings: Settings, solve: Solver
) -> tuple[Parts, Presolved]:
    """Find a first tree, and reduce as far as the tests go."""
    best = BestTree(source_of(incumbent.instance), incumbent)
    best.offer_leaves_alone()
    parts = Parts(best, [Remainder.whole(best.source)], context, settings, solve)
    if not parts.resume():
        parts.presolve()
    return parts, Presolved(best.source, tuple(parts.open), solve, settings.reduce)


def optimise(
    incumbent: Incumbent[PrizeGraph], context: Context, settings: Settings, solve: Solver
) -> Report:
    """It always ends with a tree, if there is one."""
    parts, left = presolve(incumbent, context, settings, solve)
    if settings.heuristic:
        parts.seek_trees()
    else:
        parts.solve()
    report = parts.report
    report.stats = {"before": sizes(incumbent.instance), "after": left.sizes, **report.stats}
    return report
