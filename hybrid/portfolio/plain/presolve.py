"""The shared reduction layer at full strength, with its heuristics."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing

from ....graph.arrays import Ids
from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.instance import Instance
from ....reductions.reduced import Reduced
from ....reductions.schedule import Effort, Pause, Schedule
from ....reductions.statistics import Statistics
from ....runtime.thread_pool import ALONE, ThreadPool
from ..exact_tries import try_exactly
from .tree_pool import TreePool


def full_schedule(
    start: Reduced, context: Context, statistics: Statistics | None = None, pool: ThreadPool = ALONE
) -> Schedule:
    """A schedule with the tree pool for heuristics, and the dynamic programs for small pieces."""
    return Schedule(
        start, context, statistics, pool, TreePool(context, pool), try_exactly, context.hints
    )


def reduce_in_steps(
    start: Reduced,
    context: Context,
    pool: ThreadPool = ALONE,
    go_on: Callable[[Pause, Schedule], bool] = lambda pause, schedule: True,
) -> Reduced:
    """Run the full schedule while `go_on` agrees, from where any checkpoint left it."""
    reduced, finished = context.recall("reductions", start.incumbent) or (start, False)
    if finished:
        return reduced
    schedule = full_schedule(reduced, context, pool=pool)
    context.keep("reductions", start.incumbent, lambda: (schedule.reduced, finished))
    with closing(schedule.steps(Effort.FULL)) as pauses:
        for pause in pauses:
            if not go_on(pause, schedule) or schedule.over:
                break
    finished = not context.exhausted
    return schedule.reduced


def presolve(
    g: Instance,
    incumbent: Incumbent,
    context: Context,
    rank: Ids | None = None,
    statistics: Statistics | None = None,
) -> Reduced:
    """Reduce `g` as far as the tests go. `statistics` receives what each of them did."""
    return full_schedule(Reduced.start(g, incumbent, rank), context, statistics).run(Effort.FULL)
