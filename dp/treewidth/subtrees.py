"""Sweeps disjoint subtrees of a plan at once, as far as there are spare threads.

A *fork* is a join with much work below each of its two children. The plan is cut below every fork,
which leaves *pieces*. A piece is either a whole subtree, or it starts at one fork and waits for the
two pieces below that. On one thread the whole plan is one piece.

A piece hands its table on only when it has finished. So the root is never reached after any piece
has failed or been stopped, and nothing is proven then.
"""

from __future__ import annotations

import heapq
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.outcome import Ending
from ...runtime.thread_pool import ThreadPool
from .program import Program
from .split_join import split_join
from .tables import DONE, PAUSED, SPLIT, STACK_FULL, STOPPED, Stack
from .workspace import Workspace

# The predicted work below each child of a fork is at least this much, and this share of the whole.
LEAST_WORK, LEAST_SHARE = 1_000_000, 1 / 500
LARGE_JOIN = 3000  # from this size on, as `sweep` counts it, spare threads share a join
# Entries between two looks at the incumbent and at the other threads, or for a lone thread.
PAUSE, LONE_PAUSE = 1 << 15, 1 << 20


class Piece(NamedTuple):
    """Steps that one thread takes: `before`, and `after` once it has the tables of `inputs`."""

    root: int
    before: range
    inputs: tuple[int, ...]  # the two children of its fork, if it has one
    after: range
    remaining: float = 0  # the predicted work of this piece and of all that wait for it


def _cut(program: Program) -> list[Piece]:
    """The pieces of the plan, the root's first."""
    plan, order = program.plan, program.when.order
    # The steps of a node's subtree are `first[node] .. last[node]`.
    last = np.empty_like(order)
    last[order] = np.arange(len(order))
    first = last - 2 * (program.when.leaves - 1)
    done = np.concatenate([[0], np.cumsum(plan.work[order])])
    below = done[last + 1] - done[first]
    joins = order[order >= program.g.m]
    lighter = np.minimum(below[plan.left[joins]], below[plan.right[joins]])
    forks = last[joins[lighter >= max(LEAST_WORK, LEAST_SHARE * done[-1])]]
    pieces, pending = [], [(int(order[-1]), 0.0)]
    while pending:
        root, above = pending.pop()
        start, end = int(first[root]), int(last[root]) + 1
        # The paths from two forks to the root meet in a fork, so the last is above all the others.
        at = int(np.searchsorted(forks, end)) - 1
        if at < 0 or forks[at] < start:
            pieces.append(Piece(root, range(0), (), range(start, end), above + below[root]))
            continue
        fork = order[forks[at]]
        inputs = int(plan.left[fork]), int(plan.right[fork])
        remaining = above + below[root] - below[inputs[0]] - below[inputs[1]]
        before, after = range(start, first[fork]), range(last[fork], end)
        pieces.append(Piece(root, before, inputs, after, remaining))
        pending += [(child, remaining) for child in inputs]
    return pieces


class _Team:
    """Hands out the pieces whose inputs are there, those with the most work remaining first.

    A piece runs as a generator, so that another thread can go on with it after any pause.
    """

    def __init__(
        self, program: Program, incumbent: Incumbent, budget: Budget, pool: ThreadPool
    ) -> None:
        self._program, self._incumbent, self._budget, self._pool = program, incumbent, budget, pool
        self._lock = threading.Lock()
        self._ready: list[tuple[float, int, Iterator[int]]] = []  # a heap
        self._waiting: dict[int, Piece] = {}  # by each of its inputs
        self._tables: dict[int, Stack] = {}  # of finished pieces, by root
        self._failures: list[int] = []
        self._regroup = False  # tells all threads to return at their next pause
        self._is_finished = False

    def run(self) -> Ending:
        order = self._program.when.order
        whole = Piece(int(order[-1]), range(0), (), range(len(order)))
        pieces = _cut(self._program) if self._program.is_shared else [whole]
        try:
            for piece in pieces:
                self._waiting.update(dict.fromkeys(piece.inputs, piece))
                if not piece.inputs:
                    self._release(piece)
            while self._ready and not self._failures:
                self._regroup = False
                self._pool.map(self._work, range(min(self._pool.width(), len(self._ready))))
        finally:
            self._ready.clear()  # its generators refer to this team, and so keep all tables alive
        if self._is_finished or self._incumbent.solved:
            return Ending.SOLVED
        return Ending.BUDGET if self._failures[0] == STOPPED else Ending.MEMORY

    def _release(self, piece: Piece) -> None:
        heapq.heappush(self._ready, (-piece.remaining, piece.root, self._sweep(piece)))

    def _work(self, _: int) -> None:
        """Sweep pieces until none is ready, or until the threads should be dealt out anew.

        A finished piece releases at most one other, so a thread that finds none will not be needed
        for pieces again. All then return, which makes its core a spare one for large joins.
        """
        try:
            while not self._failures:
                with self._lock:
                    if not self._ready:
                        return
                    root, piece = heapq.heappop(self._ready)[1:]
                for ending in piece:
                    if ending != PAUSED:
                        self._fail(ending)
                        return
                    if self._regroup or (self._ready and self._pool.width() > 1):
                        with self._lock:
                            heapq.heappush(self._ready, (-np.inf, root, piece))
                        return
        except BaseException:
            self._fail(STOPPED)
            raise
        finally:
            self._regroup = True

    def _fail(self, ending: int) -> None:
        self._failures.append(ending)
        self._budget.stop()

    def _sweep(self, piece: Piece) -> Iterator[int]:
        """Yields PAUSED now and then. After anything else, which is a failure, it must be left."""
        space = self._program.borrow()
        yield from self._take_steps(space, piece.before)
        for node in piece.inputs:
            if not space.push(node, self._tables.pop(node)):
                yield STACK_FULL
        yield from self._take_steps(space, piece.after)
        if (parent := self._waiting.get(piece.root)) is None:
            self._is_finished = piece.after.stop == len(self._program.when.order)
        elif (table := space.pop()) is None:
            yield STACK_FULL
        else:
            self._program.give_back(space)
            with self._lock:
                self._tables[piece.root] = table
                if self._tables.keys() >= set(parent.inputs):
                    self._release(parent)

    def _take_steps(self, space: Workspace, steps: range) -> Iterator[int]:
        program, incumbent, pool = self._program, self._incumbent, self._pool
        if not steps:
            return
        program.begin(space, steps)
        pause = PAUSE if program.is_shared else LONE_PAUSE
        while not (incumbent.solved or self._budget.exhausted):
            large = LARGE_JOIN if program.is_shared and pool.width() > 1 else INF
            # Threads that share a meter would lose each other's counts.
            with self._budget.part() as part:
                ending = program.advance(space, steps.stop, incumbent.upper, pause, large, part)
                if ending == SPLIT:
                    ending = split_join(program, space, part, pool)
            if (tree := program.take_tree(space)) is not None:
                incumbent.offer(tree)
            if ending == DONE:
                return
            yield ending if ending in (PAUSED, STOPPED) or not space.grow(ending) else PAUSED
        yield STOPPED


def sweep_subtrees(
    program: Program, incumbent: Incumbent, budget: Budget, pool: ThreadPool
) -> Ending:
    """Sweep the whole plan, and offer its trees. SOLVED means that none beats `incumbent.upper`."""
    with budget.part() as own:  # a failure stops this, and not the caller's
        return _Team(program, incumbent, own, pool).run()
