"""The engine `auto`: reductions with trial runs in between, then the selector's choice."""

from __future__ import annotations

from dataclasses import replace

from ....graph.arrays import INF
from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.scheduler import Scheduler
from ....reductions.reduced import Reduced
from ....reductions.rules.decomposition import block_instances
from ....reductions.schedule import Pause, Schedule
from ....runtime.thread_pool import ThreadPool
from ...execution.order import in_resumed_order
from ..selector import ranking
from ..settings import ENGINES, Report, Settings
from .blocks import solve_apart
from .presolve import reduce_in_steps
from .trial_runs import TrialRuns

SPARSE = 3  # edges per vertex below which extension still pays once the flow relaxation stalls
SOLO_WORK = 3_000_000  # before spare cores are used; up to here the answer repeats exactly


class Automatic:
    """Solves one instance, and says how.

    It adds the spare threads of `settings` to `pool` once that is worthwhile.
    """

    def __init__(self, context: Context, pool: ThreadPool, settings: Settings) -> None:
        self._context, self._pool, self._settings = context, pool, settings
        self._unused_cores = settings.threads - 1

    def solve(self, start: Reduced, search: bool = True) -> tuple[Reduced, Report]:
        """Returns what the reductions left, and the engine that ended the solve.

        Without `search`, it ends where the engines would take over.
        """
        incumbent, reduce = start.incumbent, self._settings.reduce
        with (
            self._context.part() as context,
            Scheduler(incumbent, context, self._pool) as scheduler,
        ):
            reduced = self._reduce(scheduler, start, context) if reduce else start
            why = "they left nothing to search" if incumbent.solved else "they were stopped"
            report = Report("reductions", why)
            if search and not (incumbent.solved or context.exhausted):
                self._add_threads_after(INF)
                blocks = block_instances(reduced.instance) if reduce else []
                if len(blocks) > 1:
                    scheduler.withdraw()
                    self._settings.on_phase("blocks")
                    how = self._solve_block, context, self._pool, self._settings, solve_afar
                    report = solve_apart(reduced, blocks, *how)
                else:
                    engines, on_phase = self._settings.engines, self._settings.on_phase
                    tasks = ranking(reduced.incumbent, context, engines, reduced.rank, on_phase)
                    if tasks[0].engine == "treewidth":
                        scheduler.finish_trial("treewidth")  # its forecast says that it will end
                    last = scheduler.queue(in_resumed_order(tasks, incumbent, context))
                    report = Report(last.engine, last.why)
        winner = scheduler.winner
        return reduced, Report(winner.engine, winner.why, scheduler.stats) if winner else report

    def _add_threads_after(self, work: float) -> None:
        if work > SOLO_WORK:
            self._pool.add_threads(self._unused_cores)
            self._unused_cores = 0

    def _reduce(self, scheduler: Scheduler, start: Reduced, context: Context) -> Reduced:
        self._settings.on_phase("reducing")
        trials = TrialRuns(scheduler, context, self._settings.engines or ENGINES)

        def go_on(pause: Pause, schedule: Schedule) -> bool:
            # Past a gap that the flow relaxation cannot close, branching gains more than extension.
            if pause.stalled and schedule.reduced.instance.m > SPARSE * schedule.reduced.instance.n:
                return False
            self._add_threads_after(context.work + pause.next_work)
            trials.at(pause, schedule.reduced)
            return True

        return reduce_in_steps(start, context, self._pool, go_on)

    def _solve_block(self, block: Reduced, context: Context) -> Report:
        return Automatic(context, self._pool, replace(self._settings, threads=1)).solve(block)[1]


def solve_afar(incumbent: Incumbent, context: Context, settings: Settings) -> Report:
    """Solves a block that has a tree, on a worker of the cluster."""
    start = Reduced.start(incumbent.instance, incumbent)
    return Automatic(context, ThreadPool(), settings).solve(start)[1]
