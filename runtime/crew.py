"""Threads that stay for a series of steps so short that starting a thread for each would show."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue

from .thread_pool import Job, ThreadPool


class Crew:
    """Takes cores from `pool` as it needs them, and keeps them until its `with` block ends."""

    def __init__(self, pool: ThreadPool) -> None:
        self._pool, self._helpers = pool, list[Job]()
        self._tasks = SimpleQueue[Callable[[], object] | None]()
        self._errors = SimpleQueue[BaseException | None]()  # one entry for each task that has ended

    def __enter__(self) -> Crew:
        return self

    def __exit__(self, *error: object) -> None:
        self._tasks.put(None)
        for helper in self._helpers:
            helper.wait()

    def run(self, tasks: Sequence[Callable[[], object]]) -> None:
        """Return when all `tasks` have ended, or then raise what one of them raised."""
        while len(self._helpers) < len(tasks) - 1 and (helper := self._pool.start(self._help)):
            self._helpers.append(helper)
        for task in tasks[1:]:
            self._tasks.put(task)
        own: Callable[[], object] | None = tasks[0]
        while own is not None:
            self._do(own)
            try:
                own = self._tasks.get_nowait()
            except Empty:
                own = None
        for error in [self._next_error() for _ in tasks]:
            if error is not None:
                raise error

    def _next_error(self) -> BaseException | None:
        while True:
            try:
                return self._errors.get(timeout=1)
            except Empty:
                for helper in self._helpers:
                    if not helper.running:
                        helper.wait()  # it has died before it could report, so this raises

    def _help(self) -> None:
        while (task := self._tasks.get()) is not None:
            self._do(task)
        self._tasks.put(None)  # passes the word to leave on to the next helper

    def _do(self, task: Callable[[], object]) -> None:
        try:
            task()
        except BaseException as error:
            self._errors.put(error)
        else:
            self._errors.put(None)
