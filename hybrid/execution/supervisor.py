"""Runs work in a second thread while the calling thread enforces the limits.

Kernels and SCIP see neither the clock nor Ctrl-C, and Python delivers signals only to the main
thread. So the caller stays free to watch, and ends the work through `Budget.stop`.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeVar

from ...graph.budget import Budget, clock
from ...runtime.jit import compile_seconds
from ..model.errors import Stopped
from .machine import recent_free_memory, resident_memory
from .tuning import tune_if_due

T = TypeVar("T")

# Between two looks at the limits. Shorter is more prompt, but takes the GIL from the work.
TICK_SECONDS = 0.02

OVERSHOOT = 0.1  # the share by which memory may pass its limit
OVERDUE_SECONDS = 0.3  # past a limit, for which a first tree is still worth waiting

_has_run_brief = threading.Event()


class Flag(Protocol):
    """A `threading.Event`, or anything like it."""

    def is_set(self) -> bool: ...


class Builder(Protocol):
    """Runs the work that makes a graph of a map, a raster or pins, within a solve's limits.

    The work gets a budget, whose `memory` is what it may still allocate. Once that budget is
    exhausted, it returns a leaner graph at once, or raises `Stopped`.
    """

    def __call__(self, work: Callable[[Budget], T], /) -> T: ...


def build_unwatched(work: Callable[[Budget], T], /) -> T:
    """The `Builder` outside a solve, where only the machine's memory is a limit."""
    return work(Budget(memory=recent_free_memory()))


@dataclass
class Supervisor:
    """The limits of one solve. `stopped` names the first that was reached."""

    budget: Budget
    memory: int  # how far the process may grow
    cancel: Flag | None = None
    grace: float = math.inf  # how long to wait for stopped work; finite only if we exit anyway
    reserve: float = 0.0  # seconds of the budget that are kept for what follows the work
    headroom: int = 0  # the bytes that one step of the work may take before it can be stopped
    abandoned: bool = False  # some work outlasted the grace, and still runs
    stopped: str | None = None

    def __post_init__(self) -> None:
        self._stopped_at = self._overdue = 0.0
        self._compiled = compile_seconds()
        self._resident = self._baseline = resident_memory()

    @property
    def memory_left(self) -> int:
        return self.memory - self._growth()

    def stop(self, reason: str) -> None:
        if self.stopped is None:
            self.stopped, self._stopped_at, self._overdue = (
                reason,
                time.perf_counter(),
                clock() + OVERDUE_SECONDS,
            )
        self.budget.stop()

    def renew(self, budget: Budget) -> str | None:
        """Watch another budget from now on. Returns why the last one was stopped, if it was."""
        stopped, self.stopped, self.budget = self.stopped, None, budget
        self.reserve = 0.0
        if stopped == "cancel":
            self.cancel = None
        return stopped

    def run(self, work: Callable[[], T], on_tick: Callable[[], None]) -> T | None:
        """The value of `work`; None if it ran out of memory or was abandoned.

        Ctrl-C and a lack of memory only stop the work. Any other exception, in either thread, is
        raised once the work has ended.
        """
        values: list[T] = []
        errors: list[BaseException] = []
        done = threading.Event()

        def guarded() -> None:
            try:
                values.append(work())
            except MemoryError:
                self.stop("memory limit")
            except BaseException as error:
                errors.append(error)
            finally:
                done.set()

        self._check_time_and_cancel()
        thread = threading.Thread(target=guarded, name="steiner-solve", daemon=True)
        try:
            thread.start()
        except KeyboardInterrupt:
            self.stop("interrupt")
            if not done.wait(TICK_SECONDS) and thread.ident is None:
                raise
        while True:
            try:
                if done.wait(min(TICK_SECONDS, self.budget.seconds_left) or TICK_SECONDS):
                    thread.join()
                    break
                self._check_time_and_cancel()
                if self.memory_left < max(self.headroom - OVERSHOOT * self.memory, 0):
                    self.stop("memory limit")
                if self.stopped and time.perf_counter() - self._stopped_at > self.grace:
                    self.abandoned = True
                    break
                if not errors:
                    on_tick()
            except KeyboardInterrupt:
                self.stop("interrupt")
            except MemoryError:
                self.stop("memory limit")
            except BaseException as error:
                errors.append(error)
                self.stop("cancel")
        if errors:
            # Emptying the list breaks the cycle through the traceback, which holds the tables.
            del errors[1:]
            raise errors.pop()
        return values[0] if values else None

    def build(self, work: Callable[[Budget], T], /) -> T:
        """The `Builder` of a solve."""
        with self.budget.part(memory=max(self.memory_left, 0)) as part:
            built = self.run(lambda: [work(part)], lambda: None)
        if built is None:
            raise Stopped
        return built[0]

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """For work that soon gives something of use when it is stopped, so it is not abandoned."""
        grace, self.grace = self.grace, math.inf
        try:
            yield
        finally:
            self.grace = grace

    def pause(self) -> None:
        """Between two steps of work in the caller's thread. Raises Stopped if that is overdue."""
        self._check_time_and_cancel()
        if self.stopped and clock() > self._overdue:
            raise Stopped

    def make_room(self, needed: int) -> None:
        """Before a step that takes so many bytes. Raises Stopped if they are not there."""
        if needed > self.memory_left + OVERSHOOT * self.memory:
            self.stop("memory limit")
            total = math.ceil((self.memory - self.memory_left + needed) / 2**20)
            raise Stopped(
                f"even a first tree needs about {total:,} MiB, more than the memory limit"
            )

    def run_brief(self, work: Callable[[], T], on_tick: Callable[[], None]) -> T | None:
        """As `run`, for work that its own budget ends within a tick or so.

        Waking another thread takes longer than a small solve, so this stays in the caller's. The
        first time in a process it does not, because kernels may have to compile.
        """
        if not _has_run_brief.is_set():
            value = self.run(work, on_tick)
            _has_run_brief.set()
            return value
        self._check_time_and_cancel()
        try:
            return work()
        except KeyboardInterrupt:
            self.stop("interrupt")
        except MemoryError:
            self.stop("memory limit")
        return None

    def _check_time_and_cancel(self) -> None:
        tune_if_due()
        if self.cancel is not None and self.cancel.is_set():
            self.stop("cancel")
        elif self.budget.seconds_left <= self.reserve:
            self.stop("time limit")

    def _growth(self) -> int:
        resident, compiled = resident_memory(), compile_seconds()
        if compiled > self._compiled:  # the compiler's memory counts as little as its time
            self._baseline += max(resident - self._resident, 0)
        self._resident, self._compiled = resident, compiled
        return resident - self._baseline
