"""How the reductions keep spare cores busy: with regions of one test, and with jobs on the side.

The two fit together. A search for trees may hold a core when a test begins, so the test is cut into
regions, and the core joins in as soon as it is free.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import pairwise

from ..graph.budget import Budget
from ..runtime.thread_pool import Item, Job, ThreadPool, Value

# More regions even out the work, and fewer share more of what a thread has learnt nearby.
REGIONS_PER_THREAD = 8
# While no core is free, a region has at least so many items, which hides the cost of its call.
LONE_ITEMS = 1024


def map_eagerly(
    pool: ThreadPool, function: Callable[[Item], Value], items: Sequence[Item]
) -> list[Value]:
    """As `pool.map`, but it also takes the cores that become free after it has begun."""
    results = list[Value]()
    while len(results) < len(items) and pool.width() == 1:
        results.append(function(items[len(results)]))
    return results + pool.map(function, items[len(results) :])


def in_regions(
    new_test: Callable[[], Callable[[int, int], None]], count: int, budget: Budget, pool: ThreadPool
) -> None:
    """Test the items 0 .. `count` - 1 in disjoint ranges, several at once, while `budget` lasts.

    Each thread calls `new_test` once, for a function with scratch space of its own, and gives that
    the first item and the end of each range. Reduced graphs are numbered breadth first, so a range
    is a region of the graph. One thread alone takes the items in order.
    """
    own, threads = threading.local(), pool.width()

    def test(ends: tuple[int, int]) -> None:
        if not budget.exhausted:
            if not hasattr(own, "test"):
                own.test = new_test()
            own.test(*ends)

    most = REGIONS_PER_THREAD * max(threads, 2)
    regions = max(1, min(most, count if threads > 1 else count // LONE_ITEMS))
    map_eagerly(pool, test, list(pairwise(count * i // regions for i in range(regions + 1))))


class SideJobs:
    """Work on spare cores that nothing needs at once, such as a search for a better tree."""

    def __init__(self, pool: ThreadPool) -> None:
        self._pool, self._jobs = pool, list[Job]()
        self.has_run = False  # whether any job has found a core

    @property
    def running(self) -> bool:
        return any(job.running for job in self._jobs)

    def start(self, work: Callable[[], None]) -> bool:
        """Whether a core was free for `work`. If not, it is left to the caller."""
        if not self.running:
            self.wait()  # an error should not wait for the end of the reductions
        if job := self._pool.start(work):
            self._jobs.append(job)
            self.has_run = True
        return job is not None

    def wait(self) -> None:
        """Return when all have ended, or then raise what one of them raised."""
        with ExitStack() as ended:
            while self._jobs:
                ended.callback(self._jobs.pop().wait)
