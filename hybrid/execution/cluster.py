"""A Dask cluster, as the tree search and the blocks of one solve use it.

Each call is tied to a worker with a free thread. Left to itself, Dask would queue calls behind each
other on the worker that already has the instance, and would hide a lost worker by waiting for
another. All talk with the scheduler happens in the client's own event loop, so no search waits for
the network.
"""

from __future__ import annotations

import asyncio
import functools
import logging
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ...runtime.overhearing import overheard
from ..model.errors import InputError, shown

PROJECT = "hybrid-steiner"
CONNECT_SECONDS = 10
POLL_SECONDS = 0.25  # between two counts of the workers
SILENCE_SECONDS = 60.0  # a scheduler that is connected, but does not answer for so long, is lost
CLOSE_SECONDS = 0.5


@functools.cache
def _our_version() -> str:
    return version(PROJECT)


def connect(address: str) -> Any:
    """A Dask client. The scheduler and its present workers have our version."""
    if not isinstance(address, str) or not address:
        example = "such as tcp://127.0.0.1:8786"
        raise InputError(f"scheduler must be an address, {example}, not {shown(address)}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'hybrid-steiner[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        theirs = {
            client.run_on_scheduler(version, PROJECT),
            *client.run(version, PROJECT).values(),
        }
    except PackageNotFoundError:
        theirs = set()
    if theirs != {version(PROJECT)}:
        client.close()
        raise InputError(f"install {PROJECT} {version(PROJECT)} on the scheduler and every worker")
    return client


class DaskCluster:
    """See `graph.context.Cluster`. `on_loss` is called if the scheduler goes away."""

    def __init__(self, address: str, on_loss: Callable[[], None]) -> None:
        self._client, self._on_loss = connect(address), on_loss
        self._lock = threading.Lock()
        self._threads: dict[str, int] = {}  # by the worker's address
        self._busy = Counter[str]()
        self._calls: dict[Any, str] = {}  # Dask's futures, and their workers
        self.answers = Counter[str]()  # by worker
        self.failures: dict[str, str] = {}  # a worker that has failed gets no more calls
        self._watch = self._in_loop(self._watch_workers())

    def _in_loop(self, coroutine: Any) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)

    def _free(self) -> Counter[str]:
        usable = {at: count for at, count in self._threads.items() if at not in self.failures}
        return Counter(usable) - self._busy

    def room(self) -> int:
        with self._lock:
            return self._free().total()

    def share(self, data: bytes) -> Any:
        """The result of a task, which the scheduler can hand out again if its workers are lost."""
        with suppress(Exception), overheard():  # of its size
            return self._client.submit(bytes, data, pure=False)
        return data

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any] | None:
        with self._lock:
            if not (free := self._free()):
                return None
            worker = free.most_common(1)[0][0]
            self._busy[worker] += 1
            return self._in_loop(self._call(worker, function, arguments))

    async def _call(self, worker: str, function: Callable[..., Any], arguments: Any) -> Any:
        call = None
        try:
            # Dask searches lists and tuples for tasks, so nodes travel inside an object.
            shared = [one for one in arguments if hasattr(one, "key")]
            parcel = _Parcel(function, arguments)
            with overheard():
                call = self._client.submit(_open, parcel, *shared, workers=[worker], pure=False)
            self._calls[call] = worker
            found = await call
            self.answers[worker] += 1
            return found
        except (Exception, asyncio.CancelledError) as error:
            if call is not None and call.status == "error" and worker in self._threads:
                self.failures[worker] = f"{type(error).__name__}: {error}"
            return None
        finally:
            self._calls.pop(call, None)
            with self._lock:
                self._busy[worker] -= 1

    async def _watch_workers(self) -> None:
        try:
            while self._client.status == "running":
                self._threads = await asyncio.wait_for(self._client.nthreads(), SILENCE_SECONDS)
                if gone := [call for call, at in self._calls.items() if at not in self._threads]:
                    await self._client.cancel(gone)
                await asyncio.sleep(POLL_SECONDS)
        except Exception:  # Dask has no one type for a closed connection
            pass
        self._threads = {}
        self._on_loss()

    def close(self) -> None:
        """Calls that still run end with their slice."""
        self._watch.cancel()
        with self._lock:
            self._threads = {}
        logging.getLogger("distributed.client").addFilter(_is_news)
        with suppress(Exception):
            self._client.close(timeout=CLOSE_SECONDS)


def _is_news(record: logging.LogRecord) -> bool:
    """Dask logs a traceback when closing cancels its attempt to reach a lost scheduler again."""
    return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)


class _Parcel:
    """A call. Arguments that are shared travel beside it."""

    def __init__(self, function: Callable[..., Any], arguments: Any) -> None:
        self.wanted, self.function = _our_version(), function
        self.arguments = [... if hasattr(one, "key") else one for one in arguments]


def _open(parcel: _Parcel, *shared: bytes) -> Any:
    """Runs on a worker, which may have joined after `connect` checked the others."""
    if _our_version() != parcel.wanted:
        raise ImportError(f"it has {PROJECT} {_our_version()}, not {parcel.wanted}")
    rest = iter(shared)
    return parcel.function(*(next(rest) if one is ... else one for one in parcel.arguments))
