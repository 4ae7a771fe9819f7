"""Runs tries beside the main line of a solve once it has spare cores, and in its stead before."""

from __future__ import annotations

from collections.abc import Callable
from types import TracebackType
from typing import TypeAlias

from ...graph.budget import Budget
from ...graph.crew import Crew, Job
from ...graph.incumbent import Incumbent
from .selector import Choice

# Returns how it solved the instance, if it did.
Attempt: TypeAlias = Callable[[Budget], Choice | None]


class Race:
    """Within its block, `budget` is stopped as soon as the bounds of `incumbent` meet.

    `winner` is then the try that made them meet, or None for the main line.
    """

    def __init__(self, incumbent: Incumbent, budget: Budget, crew: Crew) -> None:
        self._incumbent, self._budget, self._crew = incumbent, budget, crew
        self._running: tuple[Job, Budget] | None = None
        self.winner: Choice | None = None

    def __enter__(self) -> Race:
        self._incumbent.listeners.append(self._stop_if_solved)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._incumbent.listeners.remove(self._stop_if_solved)
        self.withdraw()

    def _stop_if_solved(self) -> None:
        if self._incumbent.solved:
            self._budget.stop()

    @property
    def busy(self) -> bool:
        """Whether a try is running on the spare core."""
        return self._running is not None and self._running[0].running

    def withdraw(self) -> None:
        """Stop the try on the spare core, and wait for it."""
        if self._running:
            (job, budget), self._running = self._running, None
            budget.stop()
            job.wait()

    def finish(self) -> None:
        """Let the try on the spare core run to its own end."""
        if self._running:
            self._running[0].wait()

    def beside(self, attempt: Attempt, memory: int) -> bool:
        """Replace the try on the spare core by `attempt`. False if there is no such core."""
        self.withdraw()
        own = Budget(self._budget.work_left, self._budget.seconds_left, memory)

        def run() -> None:
            with self._budget.on_stop(own.stop):
                self.inline(attempt, own)

        job = self._crew.start(run)
        self._running = (job, own) if job else None
        return job is not None

    def inline(self, attempt: Attempt, budget: Budget) -> None:
        """Run `attempt` in this thread."""
        choice = attempt(budget)
        self.winner = self.winner or choice
