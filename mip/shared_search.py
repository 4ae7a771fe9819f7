"""Shares the open nodes of a tree search among threads and a cluster.

Each further thread has a replica of the relaxation, and a budget of its own. Only the calling
thread charges the caller's budget, since a meter that threads share loses counts.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial

from ..graph.arrays import INF
from ..graph.budget import Budget
from ..graph.context import Context
from ..runtime.thread_pool import Job
from .tree_search import Relaxation, TreeSearch

SOLO_WORK = 5_000_000  # a search that ends sooner gains nothing from other threads
FARM_WORK = 30_000_000  # likewise from a cluster, which must first be sent the instance
# Nodes that take less than this are mostly Python, and threads would only queue for its lock.
LEAST_NODE_WORK = 150_000
PATIENCE = 0.02  # seconds between an idle thread's looks at its budget


def run_shared(search: TreeSearch, context: Context) -> None:
    """As `search.run`, with the spare cores and the cluster of `context`."""
    team = _Team(search, context)
    try:
        team.lead()
    finally:
        team.dismiss()
    if team.errors:
        del team.errors[1:]
        raise team.errors.pop()
    search.report_bound()


def _on_no_core(work: Callable[[], None]) -> Job:
    """A thread for work that mostly waits."""
    return Job(work, lambda: None)


class _Team:
    def __init__(self, search: TreeSearch, context: Context) -> None:
        self._search, self._queue, self._context = search, search.queue, context
        self._unpaid = deque[int]()  # the work of other threads' nodes
        self._jobs: list[tuple[Job, Budget]] = []
        self.errors: list[BaseException] = []

    def lead(self) -> None:
        search, context, cluster = self._search, self._context, self._context.cluster
        work = nodes = 0
        while True:
            while self._unpaid:
                context.charge(self._unpaid.popleft())
            if self.errors or not search.goes_on(context):
                return
            if (entry := self._queue.take(PATIENCE)) is None:
                continue
            if self._queue.waiting and work >= max(SOLO_WORK, LEAST_NODE_WORK * nodes):
                self._recruit()
            if cluster and work > FARM_WORK:
                from .farming import Farm

                self._start(Farm(search, cluster).run, _on_no_core)
                cluster = None
            before = context.work
            search.step(entry, search.relaxation, context)
            work, nodes = work + context.work - before, nodes + 1

    def _recruit(self) -> None:
        """Put a spare core to work for each node that waits."""
        context, stats = self._context, self._search.stats
        if context.make_room:
            context.make_room()
        for _ in range(min(self._queue.waiting, context.pool.width() - 1)):
            follow = partial(self._follow, self._search.relaxation.replica())
            if self._start(follow, context.pool.start):
                stats["threads"] = max(stats["threads"], 1 + len(self._jobs))

    def _follow(self, relaxation: Relaxation, own: Budget) -> None:
        while not own.stopped and self._queue.least_bound < INF:
            if entry := self._queue.take(PATIENCE):
                before = own.work
                self._search.step(entry, relaxation, own)
                self._unpaid.append(own.work - before)

    def _start(
        self, work: Callable[[Budget], None], start: Callable[[Callable[[], None]], Job | None]
    ) -> bool:
        """Run `work` in a thread that `start` may provide. Its error ends the whole search."""
        own = Budget(memory=self._context.memory)

        def guarded() -> None:
            try:
                work(own)
            except BaseException as error:
                self.errors.append(error)

        if job := start(guarded):
            self._jobs.append((job, own))
        return job is not None

    def dismiss(self) -> None:
        for _, own in self._jobs:
            own.stop()
        self._queue.wake()
        while self._jobs:
            self._jobs.pop()[0].wait()
        self._queue.give_all_back()
