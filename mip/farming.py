"""Farms the subtrees of a tree search out to a cluster, in slices of work.

A worker gets some open nodes and the cost to beat. It searches below them depth first, so that few
nodes are left to send back, until the slice ends or it finds a better tree. Meanwhile its nodes are
out but open: they count for the bound and are in each checkpoint, so a lost call loses only time.
"""

from __future__ import annotations

import io
import os
import pickle
import queue
import threading
import time
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple

from ..graph.arrays import Ids
from ..graph.budget import Budget
from ..graph.context import Cluster
from ..graph.incumbent import Incumbent, Proof
from .node_queue import Entry, Node
from .tree_search import TreeSearch

# The work of a slice. A short one soon brings nodes back while too few wait to fill the cluster.
LONG_SLICE, SHORT_SLICE = 100_000_000, 10_000_000
MOST_NODES = 64  # in one call
OVERDUE_SECONDS = 10.0  # after these, nodes come back if nothing else is left to do
POLL_SECONDS = 0.02
KEPT_SEARCHES = 2  # by each thread of a worker

_thread = threading.local()


class Slice(NamedTuple):
    """What a worker sends back."""

    nodes: list[Node]  # still open
    tree: Ids | None  # if it beats the cost that was sent
    stats: Counter[str]


class _Subtrees(Incumbent):
    """A worker's incumbent. What it shows for some nodes is no bound on the whole instance."""

    def beat(self, upper: int) -> None:
        self._upper = min(self._upper, upper)

    def raise_lower(self, bound: int, proof: Proof) -> None:
        pass


class _Packer(pickle.Pickler):
    """Gives a relaxation a new incumbent and budget on arrival."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Incumbent):
            return _Subtrees, (value.instance,)
        return (type(value), ()) if isinstance(value, Budget) else NotImplemented


def search_slice(name: str, packed: bytes, nodes: list[Node], upper: int, work: int) -> Slice:
    """Runs on a worker. A node is never cut short, or one that is dear would never end."""
    known = vars(_thread).setdefault("searches", {})
    # It is put back only at the end, since an error may leave it spoilt.
    relaxation, incumbent, stats = kept = known.pop(name, None) or pickle.loads(packed)
    relaxation.queue_bytes = -1
    incumbent.beat(upper)
    stats.clear()
    search, budget = TreeSearch(relaxation, incumbent, stats, nodes), Budget()
    to_beat = incumbent.upper
    while budget.work < work and incumbent.upper == to_beat and (entry := search.queue.take()):
        search.step(entry, relaxation, budget)
    known[name] = kept
    if len(known) > KEPT_SEARCHES:
        del known[next(iter(known))]
    tree = incumbent.tree if incumbent.tree_cost < upper else None
    return Slice(search.open_nodes, tree, stats.copy())


def next_call(waiting: int, calls: int, batch: int) -> tuple[int, int]:
    """The number of nodes and the work for a call, where `calls` can run at once."""
    return max(1, min(batch, waiting // calls)), LONG_SLICE if waiting > calls else SHORT_SLICE


def next_batch(batch: int, finished: bool) -> int:
    """Small subtrees travel together, or the workers would mostly wait for messages."""
    return min(2 * batch, MOST_NODES) if finished else max(batch // 2, 1)


class Farm:
    """Make it in the thread that leads `search`, and run it in another."""

    def __init__(self, search: TreeSearch, cluster: Cluster) -> None:
        self._search, self._cluster, self._name = search, cluster, os.urandom(16).hex()
        self._packed, self._shared = io.BytesIO(), None
        _Packer(self._packed).dump((search.relaxation.replica(), search.incumbent, search.stats))
        self._calls: dict[Future[Any], tuple[list[Entry], float]] = {}  # and when each was sent
        self._ended = queue.SimpleQueue[Future[Any]]()
        self._batch = 1

    def run(self, budget: Budget) -> None:
        """Keep the cluster busy until `budget` is stopped. The caller takes back what is out."""
        while not budget.stopped:
            self._hand_out()
            with suppress(queue.Empty):
                self._collect(self._ended.get(timeout=POLL_SECONDS))
            if not self._search.queue.waiting:
                self._recall()

    def _hand_out(self) -> None:
        nodes, incumbent = self._search.queue, self._search.incumbent
        while nodes.waiting and (room := self._cluster.room()):
            self._shared = self._shared or self._cluster.share(self._packed.getvalue())
            count, work = next_call(nodes.waiting, room + len(self._calls), self._batch)
            if not (taken := [entry for _ in range(count) if (entry := nodes.take_large())]):
                return
            given = [entry.node for entry in taken], incumbent.upper, work
            call = self._cluster.submit(search_slice, self._name, self._shared, *given)
            if call is None:
                return nodes.give_back(taken)
            self._calls[call] = taken, time.monotonic()
            call.add_done_callback(self._ended.put)

    def _collect(self, call: Future[Any]) -> None:
        search, found = self._search, call.result()
        taken, _ = self._calls.pop(call, ([], 0))
        if found is None:
            search.stats["lost_calls"] += 1
            return search.queue.give_back(taken)
        # The worker's nodes were closed against this tree, so it comes first.
        if found.tree is not None:
            search.incumbent.offer(found.tree)
        if taken:
            search.queue.settle(taken, [search.queue.entry(node) for node in found.nodes])
            search.stats.update(found.stats, farmed_nodes=found.stats["nodes"])
            self._batch = next_batch(self._batch, finished=not found.nodes)

    def _recall(self) -> None:
        """A worker may hang, or be busy with another user's calls."""
        for call, (taken, sent) in list(self._calls.items()):
            if time.monotonic() - sent > OVERDUE_SECONDS:
                del self._calls[call]
                self._search.queue.give_back(taken)
