"""One solve: transform, optimise under supervision, lift, check."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ...graph.context import Context
from ...graph.hints import Hints
from ...graph.incumbent import Incumbent, Proof
from ..execution.machine import parse_size, recent_free_memory
from ..execution.supervisor import Flag, Supervisor
from ..model.errors import InputError, Stopped
from ..model.problem import Problem
from ..model.result import Evidence, Progress, Result, Status
from ..portfolio.forms import refusal, solve_form
from ..portfolio.settings import Report, Settings
from ..variants.answer import answer, infeasible, is_within, on_finer_grid, snapshot
from ..variants.choice import transform
from ..variants.kinds.sources import rooted
from ..variants.start import start_in
from ..variants.transformed import Infeasible, Transformed
from .arguments import checked_gap, checked_seconds

if TYPE_CHECKING:
    from .long_runs import LongRun

FREE_MEMORY_SHARE = 0.8  # of the free memory, for a solve without a limit of its own
# Of the memory left after the graph's copies, the share for an engine's tables. The rest covers
# what engines do not count, so that they give way before the supervisor has to stop the solve.
TABLE_SHARE = 0.7
WORKING_BYTES_PER_EDGE = 300
# For each vertex and edge: what a form and its first tree take, and so does any later step.
STEP_BYTES = {"plain": 130, "prizes": 220, "constrained": 360}
CODE_BYTES = 40 << 20  # SCIP and the kernels, which load as they are needed
BRIEF_EDGES, BRIEF_WORK = 300, 1_500_000  # graphs this small first get this much without a thread
PROGRESS_SECONDS = 0.5  # the longest silence between two reports of progress


class Run:
    """One solve. Its clock and its count of memory start when it is made."""

    def __init__(
        self,
        settings: Settings,
        time_limit: float | None,
        memory_limit: int | str | None,
        progress: Callable[[Progress], object] | None,
        cancel: Flag | None,
        gap: float | str | None = None,
    ) -> None:
        self._began = time.perf_counter()
        self._settings = settings
        self._progress = progress
        self._gap = checked_gap(gap)
        self._phase = "starting"
        self._reported: Progress | None = None
        self._tick: Callable[[], None] = lambda: None
        self._notes: list[str] = []
        self._long_run: LongRun | None = None
        self._wants_hints = False
        self.incumbent: Incumbent[Any] | None = None
        self.context = Context(seconds=checked_seconds(time_limit, settings.heuristic))
        if memory_limit is None:
            memory = int(FREE_MEMORY_SHARE * recent_free_memory())
        else:
            memory = parse_size(memory_limit)
        self.supervisor = Supervisor(self.context, memory, cancel)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def solve(
        self,
        problem: Problem,
        start: Result | Iterable[Any] | None = None,
        certificate: str | os.PathLike[str] | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """The checked result for `problem`."""
        self._posed, problem = problem, rooted(problem)
        if start is None and certificate is None and checkpoint is None:
            if scheduler is None and (proven := self._proven(problem)):
                return self._reported_as_done(self._attempt(proven, None))
            problem = self._narrowed(problem)
        if checkpoint is None and scheduler is None:
            return self._solve(problem, start, certificate)
        from .long_runs import LongRun, check_arguments

        check_arguments(self._settings, certificate, checkpoint, scheduler)
        self._long_run = LongRun(problem, checkpoint, scheduler, self.supervisor, self.context)
        with self._long_run:
            return self._long_run.reported(self._solve(problem, start, certificate))

    def without_graph(self, error: Stopped) -> Result:
        """The result if a limit came before there was a form to solve."""
        facts: dict[str, Any] = {
            "stopped": self.supervisor.stopped or "memory limit",
            "reason": str(error) or "the solve ended before it found any tree: its graph is large",
        }
        nothing = Evidence("trivial", exact=True)
        return Result(Status.UNKNOWN, None, None, None, "none", nothing, self.seconds, **facts)

    def _proven(self, problem: Problem) -> Transformed | None:
        """The optimum of a small net of pins, found by geometry with no search in its graph.

        None for any other problem, or if the user chose how to search.
        """
        settings = self._settings
        is_free = settings.engine == "auto" and not settings.engines and settings.seed is None
        if problem.floor is None or not (is_free and settings.reduce):
            return None
        from ..geometry.pins.narrowing import small_optimum
        from ..variants.proven import Optimum, Proven

        found = self.supervisor.run_brief(partial(small_optimum, problem, self.context), self._tick)
        return found and Proven(problem, Optimum(*found, Proof("full Steiner trees")))

    def _narrowed(self, problem: Problem) -> Problem:
        if problem.floor is not None and self._settings.reduce:
            from ..geometry.pins.narrowing import narrowed

            with suppress(Stopped), self.supervisor.waiting():
                return self.supervisor.build(partial(narrowed, problem))
        return problem

    def _transformed(self, problem: Problem, has_tree: bool) -> Transformed:
        """The form that a solver takes for `problem`.

        A limit may interrupt this step, but not if the user brought a tree, which would be lost.
        """
        kind = "constrained" if problem.side_constraints else "prizes" if problem.kinds else "plain"
        self.supervisor.headroom = STEP_BYTES[kind] * (problem.n + problem.m)
        if has_tree or problem.m <= BRIEF_EDGES:
            return transform(problem, seed=self._settings.seed)
        self.supervisor.make_room(self.supervisor.headroom)
        return transform(problem, self.supervisor.pause, self._settings.seed)

    def _solve(
        self,
        problem: Problem,
        start: Result | Iterable[Any] | None,
        certificate: str | os.PathLike[str] | None,
    ) -> Result:
        if certificate is not None:
            from ..formats.writers.saving import check_writable
            from .proving import reserve_for, with_certificate

            check_writable(certificate, [problem.source])
            seconds, heuristic = self.context.seconds_left, self._settings.heuristic
            self.supervisor.reserve = reserve_for(problem, seconds, heuristic)
        try:
            transformed = self._transformed(problem, start is not None or bool(self._long_run))
        except Stopped as error:
            return replace(self.without_graph(error), notes=list(problem.notes))
        except Infeasible as error:
            from ..geometry.maps.diagnosis import infeasible_notes

            notes = [*problem.notes, *infeasible_notes(self._posed)]
            result = infeasible(error, seconds=self.seconds, notes=notes)
            if certificate is not None:
                result = with_certificate(problem, result, certificate, self.supervisor, self._tick)
            return replace(result, seconds=self.seconds)
        self._wants_hints = certificate is not None
        result = self._attempt(transformed, start)
        while finer := on_finer_grid(transformed, result, self._settings.seed):
            transformed, result = finer, _better(result, self._attempt(finer, result))
        if certificate is not None and result.status != Status.UNKNOWN:
            self._phase = "certifying"
            handed = self.context.hints, transformed.image
            how = certificate, self.supervisor, self._tick
            result = with_certificate(problem, result, *how, handed)
        return self._reported_as_done(result)

    def _reported_as_done(self, result: Result) -> Result:
        if self._progress is not None and result.status != Status.INFEASIBLE:
            bounds = result.cost, result.lower_bound or 0, result.gap
            self._progress(Progress("done", *bounds, self.seconds))
        return replace(result, seconds=self.seconds, notes=result.notes + self._notes)

    def _attempt(self, transformed: Transformed, start: Result | Iterable[Any] | None) -> Result:
        incumbent = transformed.new_incumbent()
        if self._wants_hints:
            self.context.hints = Hints(incumbent)
        if start is not None and (known := start_in(transformed.problem, start)) is not None:
            # A valid start that collects nothing may have no tree in the form.
            if len(links := transformed.lowered(known)) or incumbent.admits(links):
                incumbent.offer(links)
        self.incumbent, self._tick = incumbent, partial(self._report, transformed, incumbent)
        if self._gap:
            incumbent.listeners.append(partial(self._stop_if_close, transformed))
        with self._long_run.recording(incumbent) if self._long_run else nullcontext(False) as held:
            why = "the checkpoint held the answer" if held else transformed.settle(incumbent)
            report = Report("none", why) if why else self._optimise(transformed, incumbent)
            incumbent.listeners.clear()
            if incumbent.tree is None and not incumbent.solved:
                transformed.rescue(incumbent)
        stopped = self.supervisor.stopped
        if incumbent.solved and stopped not in ("interrupt", "cancel"):
            stopped = None
        stats = {"why": report.why, **report.stats}
        return answer(
            transformed, incumbent, engine=report.engine, stats=stats, stopped=stopped, seconds=0.0
        )

    def _optimise(self, transformed: Transformed, incumbent: Incumbent[Any]) -> Report:
        edges, context = transformed.edges, self.context
        optimise = partial(solve_form, incumbent)
        self._drop_refusing_engines(transformed)
        spare = self.supervisor.memory_left - WORKING_BYTES_PER_EDGE * edges
        context.memory = max(int(TABLE_SHARE * max(spare - CODE_BYTES, spare / 2)), 0)
        settings = replace(self._settings, rank=transformed.rank, on_phase=self._enter)
        report, unfinished = None, True
        is_small = transformed.may_be_brief and edges <= BRIEF_EDGES
        if is_small and settings.engine == "auto" and not settings.heuristic:
            with context.part(BRIEF_WORK) as part:
                brief = partial(optimise, part, replace(settings, threads=1))
                report = self.supervisor.run_brief(brief, self._tick)
            unfinished = part.exhausted and not (incumbent.solved or context.stopped)
        if unfinished:
            report = self.supervisor.run(partial(optimise, context, settings), self._tick)
        return report or Report(settings.engine, f"stopped in the phase: {self._phase}")

    def _drop_refusing_engines(self, transformed: Transformed) -> None:
        """Of a list of engines, keep those that take the problem. At least one must."""
        named = self._settings.engines or (self._settings.engine,)
        asked = partial(refusal, transformed.form, constraints=transformed.problem.side_constraints)
        refusals = {name: why for name in named if (why := asked(name))}
        if len(refusals) == len(named):
            raise InputError("; ".join(refusals.values()))
        if refusals:
            self._notes += refusals.values()
            kept = tuple(name for name in named if name not in refusals)
            self._settings = replace(self._settings, engines=kept)

    def _stop_if_close(self, transformed: Transformed) -> None:
        incumbent = self.incumbent
        assert incumbent is not None and self._gap
        if not (self.context.stopped or incumbent.solved):
            if is_within(transformed, incumbent, self._gap):
                self.supervisor.stop("gap")

    def _enter(self, phase: str) -> None:
        self._phase = phase

    def _report(self, transformed: Transformed, incumbent: Incumbent[Any]) -> None:
        if self._long_run:
            self._long_run.tick()
        if self._progress is None:
            return
        bounds = incumbent.lower, incumbent.upper
        now, last = snapshot(transformed, *bounds, self._phase, self.seconds), self._reported
        if last is None or now[:3] != last[:3] or now.seconds - last.seconds >= PROGRESS_SECONDS:
            self._reported = now
            self._progress(now)


def _better(coarse: Result, fine: Result) -> Result:
    """The result with the smaller gap. A limit may have cut the solve on the finer grid short."""
    if fine.gap is not None and coarse.gap is not None and fine.gap <= coarse.gap:
        return fine
    return replace(coarse, stopped=fine.stopped)
