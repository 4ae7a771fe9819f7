"""What a solver is given besides its problem: a budget, threads, a cluster and a checkpoint."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from ..runtime.thread_pool import ALONE, ThreadPool
from .arrays import INF
from .budget import Budget
from .hints import UNWANTED, Hints
from .incumbent import Incumbent
from .reformulation import Linked

if TYPE_CHECKING:
    from concurrent.futures import Future


class Cluster(Protocol):
    """Workers in other processes. They may come and go at any time."""

    def room(self) -> int:
        """How many more calls could start just now."""

    def share(self, data: bytes) -> Any:
        """An argument for calls that arrives as `data`, and travels to each worker only once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any] | None:
        """Start a call, if there is room. Its result is None if it was lost or failed."""


@dataclass
class Record:
    """What a checkpoint saves of one instance: its incumbent, and further plain data by name.

    `kept` holds a function that returns each piece of data. Another thread may call these at any
    time.
    """

    incumbent: Incumbent
    kept: dict[str, Callable[[], Any]] = field(default_factory=dict)

    def set(self, name: str, value: Any) -> None:
        self.kept[name] = lambda: value


class Checkpoint(Protocol):
    """A record for each instance that is solved on its own, such as a block of a graph.

    A later run finds a record by the digest of its instance.
    """

    def recording(self, incumbent: Incumbent) -> AbstractContextManager[None]:
        """Give `incumbent` what was known of its instance, and keep its record in the block."""

    def of(self, incumbent: Incumbent) -> Record | None:
        """The record, if one is kept for this very incumbent."""


class Context(Budget):
    """A budget, together with the resources that a search may use. Its parts inherit them all.

    A function that needs only the limits takes a plain `Budget`.
    """

    pool: ThreadPool = ALONE  # the spare cores that a search may use
    make_room: Callable[[], None] | None = None  # in a race: asks for the rival's core
    cluster: Cluster | None = None
    checkpoint: Checkpoint | None = None
    hints: Hints = UNWANTED  # what the prover wants to be told

    @contextmanager
    def alone(self, work: float = INF) -> Iterator[Context]:
        """A part for a short-lived search, which gets no threads, no cluster and no checkpoint."""
        with self.part(work) as part:
            part.pool, part.make_room, part.cluster, part.checkpoint = ALONE, None, None, None
            yield part

    @staticmethod
    @contextmanager
    def within(budget: Budget, work: float = INF) -> Iterator[Context]:
        """As `alone`, where only a budget is at hand, such as at a node of a tree search."""
        own = Context(min(work, budget.work_left), budget.seconds_left, budget.memory)
        with budget.on_stop(own.stop):
            try:
                yield own
            finally:
                budget.charge(own.work)

    @contextmanager
    def on_threads(self, threads: int) -> Iterator[Context]:
        """All of this, for a search that has so many threads to itself."""
        with self.part() as part:
            part.pool = ThreadPool()
            part.pool.add_threads(threads - 1)
            yield part

    def recording(self, incumbent: Incumbent) -> AbstractContextManager[None]:
        """As `Checkpoint.recording`, if the solve has one."""
        return self.checkpoint.recording(incumbent) if self.checkpoint else nullcontext()

    def record_of(self, incumbent: Incumbent) -> Record | None:
        """The record of `incumbent`, or of the one of which it is a view."""
        while self.checkpoint and isinstance(incumbent, Linked) and incumbent.is_view:
            incumbent = incumbent.parent
        return self.checkpoint.of(incumbent) if self.checkpoint else None

    def keep(self, name: str, incumbent: Incumbent, get: Callable[[], Any]) -> None:
        """Have checkpoints save the result of `get` under `name`, for `recall` to find."""
        if record := self.record_of(incumbent):
            record.kept[name] = get

    def recall(self, name: str, incumbent: Incumbent) -> Any:
        """What this run or an earlier one has kept under `name`; None if nothing."""
        record = self.record_of(incumbent)
        return record.kept[name]() if record and name in record.kept else None
