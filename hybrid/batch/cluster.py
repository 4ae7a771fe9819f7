"""Runs calls on a Dask cluster. Each call carries its data, so workers need no shared disk.

A Dask worker hands the call to a process of its own. So a crash costs one row and not the worker,
and a call that nobody waits for any more can be ended. If the worker itself is lost, Dask gives its
calls to another.
"""

from __future__ import annotations

import itertools
import math
import pickle
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ...runtime.overhearing import overheard
from ...runtime.processes import Worker
from ...runtime.worker import Failure
from ..execution.cluster import connect
from ..execution.machine import free_memory
from .local import Task

_POLL_SECONDS = 1.0
_CALLS_PER_THREAD = 2  # one running and one waiting, so that no thread idles between calls

_thread = threading.local()


class ClusterLost(ConnectionError):
    """The scheduler went away. The results that came before are good."""


def _call_apart(request: bytes, timeout: float | None) -> bytes:
    """Runs in a thread of a Dask worker. Dask sees only bytes, and so never looks inside."""
    from distributed import get_worker

    host = get_worker()
    task = host.state.tasks[host.get_current_task()]
    worker = vars(_thread).setdefault("worker", Worker())
    ended = threading.Event()

    def end_if_cancelled() -> None:
        while not ended.wait(_POLL_SECONDS):
            if task.state == "cancelled":
                worker.restart()

    threading.Thread(target=end_if_cancelled, daemon=True).start()
    try:
        memory = (host.memory_manager.memory_limit or free_memory()) // host.state.nthreads
        return pickle.dumps(worker.call(*pickle.loads(request), memory, timeout=timeout))
    finally:
        ended.set()


def run_on_cluster(
    function: Callable[[Task, int], Any], tasks: Iterable[Task], address: str, timeout: float | None
) -> Generator[tuple[Task, Any], None, None]:
    """Yield each task with `function(task, its share of memory)` or a Failure, as they finish.

    Tasks are drawn as the cluster has room, so workers may join and leave meanwhile.
    """
    waiting = iter(tasks)
    running: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with connect(address) as client:
        room, counted_at = 0, -math.inf
        while True:
            if time.monotonic() - counted_at > _POLL_SECONDS:
                room, counted_at = _CALLS_PER_THREAD * _threads(client, address), time.monotonic()
            for task in itertools.islice(waiting, max(0, room - len(running))):
                with overheard():  # of large arguments
                    request = pickle.dumps((function, task))
                    future = client.submit(_call_apart, request, timeout, pure=False)
                running[future] = task
                future.add_done_callback(finished.put)
            if not running:
                return
            with suppress(queue.Empty):
                future = finished.get(timeout=_POLL_SECONDS)
                yield running.pop(future), _result(future, address)


def _threads(client: Any, address: str) -> int:
    """At least one, so that a call waits for the first worker."""
    try:
        return max(1, sum(client.nthreads().values()))
    except Exception as error:  # Dask has no one type for a closed connection
        raise ClusterLost(f"lost the Dask scheduler at {address}") from error


def _result(future: Any, address: str) -> Any:
    try:
        return pickle.loads(future.result())
    except (CancelledError, OSError) as error:
        raise ClusterLost(f"lost the Dask scheduler at {address}") from error
    except Exception as error:
        return Failure.of(error)
