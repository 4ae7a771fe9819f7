"""Spreads nets over threads or a cluster, in pieces of a few hundredths of a second each."""

from __future__ import annotations

import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...graph.arrays import Costs, CostTable, Flags
from ...graph.budget import Budget
from ...runtime.thread_pool import ThreadPool
from ..execution.machine import recent_free_memory
from ..execution.supervisor import TICK_SECONDS, Supervisor
from ..geometry.pins.board import MAX_PINS
from ..geometry.pins.nets.check import first_fault
from ..geometry.pins.nets.large import net_problem, segments_of
from ..geometry.pins.nets.small import SMALL, Trees, small_trees
from ..geometry.pins.nets.units import Units
from ..model.errors import InputError
from ..model.result import Status
from ..variants.kinds.variant import BadTree
from .arguments import checked_settings
from .net_trees import Segments
from .running import Run

if TYPE_CHECKING:
    from ..execution.cluster import DaskCluster

_PIECE = 100_000  # the squares of its nets' sizes add up to about this
_BYTES_PER_PIN = 100  # for the answer, and what is copied to make it
_WORKER_SECONDS = 2.0  # a cluster that has no free worker for so long, and no work, is done without


class Piece(NamedTuple):
    """The checked trees of a run of nets, in the user's unit."""

    lengths: Any
    optimal: Flags
    counts: Any  # of each net's segments
    rows: Any


class _Gathering:
    """Collects the pieces, which arrive in any order, into one array of segments.

    A piece's segments move there as soon as all earlier ones have. The next piece can then reuse
    its memory, which matters because touching fresh pages takes longer than solving small nets.
    """

    def __init__(self, points: Any) -> None:
        self.pieces: dict[int, Piece] = {}
        self._rows = np.empty((3 * len(points), 4), points.dtype)  # the rest is never touched
        self._next, self._end, self._lock = 0, 0, threading.Lock()

    def add(self, at: int, piece: Piece) -> None:
        with self._lock:
            self.pieces[at] = piece
            while due := self.pieces.get(self._next):
                start, self._end = self._end, self._end + len(due.rows)
                self._rows[start : self._end] = due.rows
                self.pieces[self._next], self._next = due._replace(rows=None), self._next + 1

    def whole(self) -> tuple[Any, Flags, Segments]:
        pieces = [self.pieces[at] for at in range(len(self.pieces))]
        lengths, optimal, counts = (np.concatenate([one[at] for one in pieces]) for at in range(3))
        first = np.zeros(len(counts) + 1, np.int64)
        counts.cumsum(out=first[1:])
        self._rows.resize((self._end, 4), refcheck=False)
        return lengths, optimal, Segments(self._rows, first)


class NetRun(ExitStack):
    """One set of limits, for any number of calls of `solve`. Use it in a `with` block."""

    def __init__(self, supervisor: Supervisor, threads: int, scheduler: str | None) -> None:
        super().__init__()
        self.supervisor, self._threads, self._pool = supervisor, threads, ThreadPool()
        self._pool.add_threads(threads - 1)
        self.cluster: DaskCluster | None = None
        if scheduler is not None:
            from ..execution.cluster import DaskCluster

            self.cluster = DaskCluster(scheduler, lambda: None)
            self.callback(self.cluster.close)

    def require_room(self, pins: int) -> None:
        """Raise InputError unless the memory limit leaves room for the trees of so many pins."""
        if (need := _BYTES_PER_PIN * pins) > (left := self.supervisor.memory_left):
            raise InputError(
                f"the trees of {pins:,} pins need about {need >> 20:,} MiB, but the memory limit "
                f"leaves {max(left, 0) >> 20:,} MiB: solve fewer nets at a time"
            )

    def solve(self, points: Any, starts: Costs) -> tuple[Any, Flags, Segments]:
        """Lengths, which are proven, and segments. Net `i` has the points from `starts[i]` on."""
        sizes = np.diff(starts)
        work, large = (sizes * sizes).cumsum(), np.flatnonzero(sizes > SMALL)
        even = work.searchsorted(np.arange(0, work[-1], _PIECE))
        cuts = np.unique(np.concatenate([even, large, large + 1, [len(sizes)]]))
        jobs = [(points[starts[a] : starts[b]], starts[a : b + 1]) for a, b in pairwise(cuts)]
        # Large nets come last, so that a limit which one of them reaches costs the others nothing.
        order = np.maximum(sizes[cuts[:-1]], SMALL).argsort(kind="stable").tolist()
        done = _Gathering(points)
        budget, threads = self.supervisor.budget, max(self._threads // len(jobs), 1)
        budget.memory = max(self.supervisor.memory_left, 0) // min(self._threads, len(jobs))

        def solve_here(at: int) -> None:
            done.add(at, _piece(*jobs[at], budget, threads))

        def solve_all() -> bool:
            if self.cluster is not None:
                for answer in self._on_cluster(
                    self.cluster, {at: jobs[at] for at in order}
                ).items():
                    done.add(*answer)
            self._pool.map(solve_here, [at for at in order if at not in done.pieces])
            return True

        if self.supervisor.run(solve_all, lambda: None) is None:
            raise MemoryError("there is no room for the nets' trees")
        return done.whole()

    def _on_cluster(self, cluster: DaskCluster, jobs: dict[int, Any]) -> dict[int, Piece]:
        """The pieces that the workers return before a limit."""
        budget, waiting, done = self.supervisor.budget, list(jobs)[::-1], {}
        running: dict[Future[Any], int] = {}
        active = time.perf_counter()
        while (waiting or running) and not budget.stopped:
            while waiting and (
                call := cluster.submit(_afar, *jobs[waiting[-1]], budget.seconds_left)
            ):
                running[call] = waiting.pop()
            if running:
                active = time.perf_counter()
            elif time.perf_counter() - active > _WORKER_SECONDS:
                break
            else:
                time.sleep(TICK_SECONDS)
            for call in wait(running, TICK_SECONDS, FIRST_COMPLETED).done:
                at = running.pop(call)
                if not call.cancelled() and call.result() is not None:
                    done[at] = call.result()
        return done


def _afar(points: Any, starts: Costs, seconds: float) -> Piece | None:
    """Runs on a worker, which has to watch the time itself."""
    supervisor = Supervisor(
        Budget(seconds=seconds, memory=(memory := recent_free_memory() // 2)), memory
    )
    return supervisor.run(lambda: _piece(points.copy(), starts, supervisor.budget, 1), lambda: None)


def _piece(points: Any, starts: Costs, budget: Budget, threads: int) -> Piece:
    units = Units(points, starts := starts - starts[0])
    with budget.part() as own:
        trees = small_trees(units.whole, starts, units.usable & (np.diff(starts) <= MAX_PINS), own)
    for net in np.flatnonzero(~trees.optimal & (trees.length >= 0)).tolist():
        if budget.exhausted:
            break
        if found := _by_portfolio(units.whole[starts[net] : starts[net + 1]], budget, threads):
            trees = _with_tree(trees, net, found[0], found[1] and (found[2] or units.are_floats))
    if first_fault(units.whole, starts, trees.segments, trees.first, trees.length) >= 0:
        raise BadTree("a net's segments are no tree of its pins with its length")
    rows = units.segments(trees.segments, trees.first)
    return Piece(units.lengths(trees.length), trees.optimal, np.diff(trees.first), rows)


def _by_portfolio(
    points: CostTable, budget: Budget, threads: int
) -> tuple[CostTable, bool, bool] | None:
    """A tree's segments, whether it is optimal, and whether no weight was rounded to find that."""
    with budget.part() as own:
        if (posed := net_problem(points, own)) is None or own.exhausted:
            return None
    settings, cancel = checked_settings("auto", True, False, threads, None), threading.Event()
    with budget.on_stop(cancel.set):
        result = Run(settings, None, max(budget.memory, 1), None, cancel).solve(posed[0])
    if result.cost is None:
        return None
    is_optimal = result.status == Status.OPTIMAL
    return segments_of(posed[1], result.edge_indices), is_optimal, posed[0].unrounded is None


def _with_tree(trees: Trees, net: int, rows: CostTable, is_optimal: bool) -> Trees:
    """`trees`, with these segments for `net` unless its own are shorter."""
    length = int(abs(rows[:, :2] - rows[:, 2:]).sum())
    if length > trees.length[net]:
        return trees
    start, end = trees.first[net : net + 2]
    trees.length[net], trees.optimal[net] = length, is_optimal
    trees.first[net + 1 :] += len(rows) - (end - start)
    return trees._replace(segments=np.vstack([trees.segments[:start], rows, trees.segments[end:]]))
