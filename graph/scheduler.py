"""Shares one budget among searches for the same optimum: trial runs, time slices and races.

The searches talk to each other only through the incumbent, so the scheduler knows nothing of the
graph. It counts work, not time, and on one thread its order of tasks repeats exactly.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..runtime.thread_pool import ALONE, Job, ThreadPool
from .arrays import INF
from .budget import WORK_PER_SECOND, clock
from .context import Context
from .incumbent import Incumbent
from .outcome import Ending, Outcome

# Each time slice of an engine is this many times its last. An engine starts anew in every slice, so
# slow growth would waste work.
GROWTH = 8
SPARE_CORE_BOOST = 8  # on a core of its own, a trial run may take this many times its allowance
RACE_CORES = 4  # with so many, a race goes on even while one of its tasks could use them all
GRACE = 2  # a racing task's share is timed, not counted, so it gets this many times as long


class Task(NamedTuple):
    """A search. If `run` returns None, it has worked as far as its budget allowed."""

    name: str  # the engine, and then perhaps how it is set up
    why: str
    run: Callable[[Context], Outcome | None]
    work: float = INF  # its first time slice
    share: Callable[[], float] = lambda: 1  # of its time slice, for a task that may fall behind
    proves: bool = True  # False for a heuristic, which is not left to run alone
    parallel: bool = False  # whether it can put spare cores to work

    @property
    def engine(self) -> str:
        return self.name.partition(" ")[0]


class _Lane(NamedTuple):
    """One of the two cores of a race, during a turn."""

    budget: Context  # of the core
    due: float  # when the turn is over its share, if nothing else ends it there


class Scheduler:
    """Runs tasks in the calling thread, and on one spare core of `pool` if it has any.

    With a pool, use it in a `with` block, on an incumbent that is no mere view of another.
    Then `context` is stopped as soon as the bounds meet, and `winner` is the task that made them
    meet, if any did. A task that runs out of memory has merely given up.
    """

    def __init__(self, incumbent: Incumbent, context: Context, pool: ThreadPool = ALONE) -> None:
        self._incumbent, self._context, self._pool = incumbent, context, pool
        self._spare: tuple[Job, Context] | None = None
        self.running: dict[int, Task] = {}  # by thread
        self.winner: Task | None = None
        self.stats: dict[str, Any] = {}  # the winner's

    def __enter__(self) -> Scheduler:
        self._incumbent.listeners.append(self._stop_if_solved)
        return self

    def __exit__(self, *error: object) -> None:
        self._incumbent.listeners.remove(self._stop_if_solved)
        self.withdraw()

    def _stop_if_solved(self) -> None:
        # Listeners run in the thread that improved the bounds.
        if self._incumbent.solved:
            self.winner = self.winner or self.running.get(threading.get_ident())
            self._context.stop()

    @property
    def busy(self) -> bool:
        """Whether the spare core is at work."""
        return self._spare is not None and self._spare[0].running

    def withdraw(self) -> None:
        """Stop the work on the spare core, and wait for it."""
        if self._spare:
            self._spare[1].stop()
            (job, _), self._spare = self._spare, None
            job.wait()

    def trial(self, tasks: Callable[[int], Iterable[Task]], here: bool = False) -> None:
        """Run each of `tasks(boost)` once.

        They take the spare core, in place of what runs there. If there is none, or if `here` is
        set, they run in the calling thread. `boost` is the factor by which they may exceed their
        allowance of work: more than 1 only on the spare core.
        """

        def run(boost: int, own: Context, pool: ThreadPool = ALONE) -> None:
            for task in tasks(boost):
                if not self._over(own):
                    with own.alone(task.work) as part:
                        part.pool = pool
                        self._slice(task, part)

        if here or not self._beside(partial(run, SPARE_CORE_BOOST)):
            run(1, self._context, self._pool)

    def finish_trial(self, engine: str) -> None:
        """Wait for a trial run of `engine`, rather than start that engine anew."""
        if self._spare and any(task.engine == engine for task in self.running.copy().values()):
            self._spare[0].wait()

    def queue(self, tasks: Sequence[Task], growth: int = GROWTH) -> Task:
        """Run `tasks` in time slices, until the solve is over or all have given up.

        One that uses up its slice queues again for a longer one. With a spare core, the first task
        races the others, and runs without a break unless it is parallel. Racing tasks share the
        memory, so one that gives up during a race runs again when it can have all of it.

        A parallel task ends the race when it has work for the rival's core, unless one thread would
        still be running the rival. Returns the last task to run, with what happened to it added to
        its `why`.
        """
        waiting, starved, last, budget = deque(tasks[1:]), list[Task](), tasks[0], self._context
        lanes: list[_Lane] = []  # in the order in which their turns began

        def make_room(own: Context) -> None:
            first, *others = lanes
            if first.budget is own or clock() > first.due:
                for lane in (first, *others):
                    if lane.budget is not own:
                        lane.budget.stop()

        def turn(
            task: Task, cause: str, work: float, own: Context, lane: _Lane | None = None
        ) -> str:
            """Returns the cause of the next turn."""
            nonlocal last
            last = told = task._replace(why=f"{task.why}; {cause}") if cause else task
            if lane is None:
                lanes.append(lane := _Lane(own, INF))
            with own.part(work) as part:
                if self._pool is not ALONE:
                    asks = task.parallel and own is not budget and scarce
                    part.pool, part.make_room = (
                        self._pool,
                        partial(make_room, own) if asks else None,
                    )
                outcome = self._slice(told, part)
            lanes.remove(lane)
            if outcome.ending == Ending.BUDGET and own.stopped and lane.due == INF:
                waiting.appendleft(task)  # it has made room, and its turn is still to come
                return cause
            if outcome.ending == Ending.BUDGET and part.exhausted:
                waiting.append(task._replace(work=growth * task.work))
                return f"{task.name} used up its share of work"
            if own.memory < budget.memory:
                starved.append(task)
            cause = f"{task.name} gave up: {outcome.note or outcome.ending}"
            if outcome.ending in (Ending.MEMORY, Ending.REFUSED):
                last = task._replace(why=f"{task.why}; {cause}")
            return cause

        def draw(cause: str, own: Context) -> None:
            while not self._over(own):
                try:
                    task = waiting.popleft()
                except IndexError:
                    return
                # A rival that has to make room must get its turn back.
                rivals = task.parallel and scarce and own is not budget and lanes
                if waiting or task.proves:
                    work = task.work * task.share() if waiting or rivals else INF
                    cause = turn(task, cause, work, own)

        self.withdraw()
        first, scarce = tasks[0], self._pool.width() < RACE_CORES
        with budget.part(memory=budget.memory // 2) as own:
            sliced = first.parallel and scarce
            due = INF if sliced else clock() + GRACE * first.work / WORK_PER_SECOND
            lanes.append(lane := _Lane(own, due))
            raced = bool(waiting) and self._beside(partial(draw, f"it raced {first.name}"))
            if raced and not self._over(own):
                draw(turn(first, "", first.work if sliced else INF, own, lane), own)
        if raced:
            self._lend_core()
            waiting.extend(starved)
            draw("it needed all the memory" if starved else "", budget)
        else:
            waiting.appendleft(first)
            draw("", budget)
        return last

    def _lend_core(self) -> None:
        """Wait for the spare core's work, which may meanwhile use ours."""
        assert self._spare is not None
        self._pool.add_threads(1)
        try:
            self._spare[0].wait()
        finally:
            self._pool.add_threads(-1)

    def _over(self, own: Context) -> bool:
        return own.exhausted or self._incumbent.solved

    def _slice(self, task: Task, part: Context) -> Outcome:
        self.running[threading.get_ident()] = task
        try:
            outcome = task.run(part) or Outcome(Ending.BUDGET)
        except MemoryError:
            outcome = Outcome(Ending.MEMORY, "the machine refused it more memory")
        finally:
            del self.running[threading.get_ident()]
        if task.parallel and self._incumbent.solved and self.winner is None:
            self.winner = task  # in another of its threads
        if self.winner is task:
            self.stats = outcome.stats
            if outcome.note:
                self.winner = task._replace(why=f"{task.why}; {outcome.note}")
        return outcome

    def _beside(self, work: Callable[[Context], None]) -> bool:
        """Give the spare core to `work`, with half the memory. False if there is no such core."""
        self.withdraw()
        own = self._context.sibling(INF, self._context.memory // 2)

        def run() -> None:
            with self._context.on_stop(own.stop):
                work(own)

        job = self._pool.start(run)
        self._spare = (job, own) if job else None
        return job is not None
