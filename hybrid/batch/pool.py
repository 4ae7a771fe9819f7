"""Where many solves run: in local worker processes, or on a Dask cluster."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any

from ..execution.machine import free_memory, usable_cores
from ..model.errors import InputError, shown
from .local import Task, with_workers

# A worker that has not answered by twice its time limit and this much more counts as hanging.
_GRACE_SECONDS = 120


@dataclass(frozen=True)
class Pool:
    """`jobs` local processes, by default one for each `threads` cores; or a Dask scheduler."""

    jobs: int | None = None
    scheduler: str | None = None
    threads: int = 1

    def __post_init__(self) -> None:
        if self.jobs is None:
            return
        if not isinstance(self.jobs, numbers.Integral) or self.jobs < 1:
            raise InputError(f"jobs must be a whole number, 1 or more, not {shown(self.jobs)}")
        if self.scheduler is not None:
            raise InputError("a cluster runs as many jobs as it has threads: leave out jobs")

    def run(
        self,
        function: Callable[[Task, int], Any],
        tasks: Iterable[Task],
        count: int | None,
        seconds: float | None,
    ) -> Generator[tuple[Task, Any], None, None]:
        """Yield each task with `function(task, its share of memory)` or a Failure, as they finish.

        Where known, there are at most `count` tasks, and each should end within `seconds`.
        """
        timeout = None if seconds is None else 2 * seconds + _GRACE_SECONDS
        if self.scheduler is not None:
            from .cluster import run_on_cluster

            return run_on_cluster(function, tasks, self.scheduler, timeout)
        jobs = self.jobs or max(1, usable_cores() // self.threads)
        jobs = min(jobs, count or jobs)
        memory = free_memory() // jobs
        return with_workers(
            lambda worker, task: worker.call(function, task, memory, timeout=timeout), tasks, jobs
        )
