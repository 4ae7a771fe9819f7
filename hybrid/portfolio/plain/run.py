"""Solves an `Instance`: by the heuristics alone, by `auto`, or by a named engine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.instance import Instance
from ....graph.spanning import require_connected
from ....heuristics.shortest_path_heuristic import shortest_path_tree
from ....reductions.reduced import Reduced
from ....reductions.schedule import LARGE
from ....runtime.thread_pool import ALONE, ThreadPool
from ..settings import Report, Settings, run_engine
from .automatic import Automatic
from .presolve import reduce_in_steps

SOLO_EDGES = 2000  # a smaller graph is reduced sooner than threads can help


def sizes(g: Instance) -> dict[str, int]:
    return {"nodes": g.n, "edges": g.m, "terminals": g.k}


@contextmanager
def _first_tree(
    g: Instance, incumbent: Incumbent, context: Context, beside: bool
) -> Iterator[None]:
    """Offer a tree before the block, or `beside` its degree tests, which need none."""

    def grow() -> None:
        tree = shortest_path_tree(g, g.terminals[0], context)
        assert tree is not None
        incumbent.offer(tree)

    pool = ThreadPool()
    pool.add_threads(int(beside))
    if (job := pool.start(grow)) is None:
        grow()
    try:
        yield
    finally:
        if job:
            job.wait()


def optimise(incumbent: Incumbent[Instance], context: Context, settings: Settings) -> Report:
    """It always ends with a tree."""
    require_connected(g := incumbent.instance)
    is_beside = settings.engine == "auto" and settings.reduce and not settings.heuristic
    is_beside &= settings.threads > 1 and g.m > LARGE
    with _first_tree(g, incumbent, context, is_beside), context.recording(incumbent):
        reduced, report = _optimise(Reduced.start(g, incumbent, settings.rank), context, settings)
    report.stats = {"before": sizes(g), "after": sizes(reduced.instance), **report.stats}
    return report


def _optimise(reduced: Reduced, context: Context, settings: Settings) -> tuple[Reduced, Report]:
    if settings.heuristic:
        from .heuristic_mode import seek_trees

        return seek_trees(reduced, context, settings)
    if settings.engine == "auto":
        return Automatic(context, ThreadPool(), settings).solve(reduced)
    with context.on_threads(settings.threads) as context:
        if settings.reduce:
            settings.on_phase("reducing")
            pool = context.pool if reduced.instance.m > SOLO_EDGES else ALONE
            reduced = reduce_in_steps(reduced, context, pool)
        return reduced, _run_named(reduced, context, settings)


def _run_named(reduced: Reduced, context: Context, settings: Settings) -> Report:
    if reduced.incumbent.solved:
        return Report(settings.engine, "the reductions left it nothing to search")
    if context.exhausted:
        return Report(settings.engine, "stopped before it could start")
    settings.on_phase(settings.engine)
    outcome = run_engine(
        settings.engine, reduced.incumbent, context, settings.options, reduced.rank
    )
    return Report(settings.engine, outcome.note or "asked for", outcome.stats)
