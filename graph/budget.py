"""How much work, time and memory a piece of the solver may use.

Work is counted, not timed, so that runs repeat exactly. A unit is about one scan of an arc. Kernels
take `budget.meter` and call `spend`, which also tells them when another thread has called `stop`.
Nothing here watches the clock: whoever owns the top budget calls `stop` at its deadline.

Threads that share a meter may lose each other's counts, so there `exhausted` can turn false again.
Code that reads `exhausted` to learn whether its own kernel was cut short must therefore have a
`part` to itself.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np

from ..runtime.jit import compile_seconds, inline
from .arrays import INF, Costs

WORK_PER_SECOND = 100_000_000  # roughly; only for choosing constants and charging SCIP's work
DEFAULT_MEMORY = 4 << 30

_SPENT, _LIMIT = 0, 1


@inline
def spend(meter: Costs, work: int) -> bool:
    """Count `work`, and say whether the kernel must return now."""
    meter[_SPENT] += work
    return meter[_SPENT] > meter[_LIMIT]


def clock() -> float:
    """A clock that stands still while kernels compile."""
    return time.perf_counter() - compile_seconds()


class Budget:
    """Limits on work, seconds, and the bytes that an engine may take for its own tables."""

    def __init__(
        self, work: float = INF, seconds: float | None = None, memory: int = DEFAULT_MEMORY
    ) -> None:
        self.meter: Costs = np.array([0, int(min(work, INF))], np.int64)
        self.memory = memory
        self.stopped = False
        self._deadline = math.inf if seconds is None else clock() + seconds
        self._on_stop: list[Callable[[], None]] = []
        self._lock = threading.RLock()

    @property
    def work(self) -> int:
        """The work spent so far."""
        return int(self.meter[_SPENT])

    @property
    def work_left(self) -> int:
        return max(0, int(self.meter[_LIMIT]) - self.work)

    @property
    def seconds_left(self) -> float:
        """Infinite without a time limit. Time spent compiling does not count."""
        return max(0.0, self._deadline - clock())

    @property
    def exhausted(self) -> bool:
        """Whether the work is used up, or `stop` was called."""
        return bool(self.meter[_SPENT] > self.meter[_LIMIT])

    def charge(self, work: float) -> None:
        """Count work done outside the kernels that take the meter."""
        self.meter[_SPENT] += int(work)

    def stop(self) -> None:
        """Exhaust this budget and all its parts. Any thread may call this."""
        with self._lock:
            self.stopped = True
            self.meter[_LIMIT] = -1
            for callback in self._on_stop:
                callback()

    @contextmanager
    def on_stop(self, callback: Callable[[], None]) -> Iterator[None]:
        """Within the block, `stop` calls `callback`: at once, if it was called before."""
        with self._lock:
            self._on_stop.append(callback)
            if self.stopped:
                callback()
        try:
            yield
        finally:
            with self._lock:
                self._on_stop.remove(callback)

    def sibling(self, work: float, memory: int) -> Self:
        """One with the same deadline, and a count and a stop of its own."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        Budget.__init__(other, min(work, self.work_left), memory=memory)
        other._deadline = self._deadline
        return other

    @contextmanager
    def part(self, work: float = INF, memory: int | None = None) -> Iterator[Self]:
        """A smaller budget that stops with this one, and whose work is charged to it at the end."""
        part = self.sibling(work, self.memory if memory is None else memory)
        with self.on_stop(part.stop):
            try:
                yield part
            finally:
                self.charge(part.work)
