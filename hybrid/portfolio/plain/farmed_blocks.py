"""Farms the blocks of a graph out to a cluster, for one slice of work each.

The solver's own threads start with the smallest block, and the cluster with the largest. A block
that a slice does not finish comes back with its tree and its bound. It is then solved here, where
its subtrees can go to all workers.
"""

from __future__ import annotations

import queue
import threading
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ....graph.arrays import Ids
from ....graph.context import Cluster, Context
from ....graph.incumbent import Incumbent, Proof
from ....graph.instance import Instance
from ....runtime.thread_pool import Job
from ..settings import Settings, Solver

if TYPE_CHECKING:
    from concurrent.futures import Future

SLICE = 500_000_000
LEAST_EDGES = 100  # a smaller block is solved sooner than it is sent
POLL_SECONDS = 0.02
WORKER_MEMORY = 1 << 30  # for the tables of one slice

Bounds = tuple[Ids | None, int, Proof]


def block_slice(
    solve: Solver, g: Instance, tree: Ids, engines: tuple[str, ...] | None, work: int
) -> Bounds:
    """Runs on a worker."""
    incumbent = Incumbent(g)
    incumbent.offer(tree)
    solve(incumbent, Context(work, memory=WORKER_MEMORY), Settings(engines=engines))
    incumbent.check()
    return incumbent.tree, incumbent.lower, incumbent.proof


class FarmedBlocks:
    """Within a `with` block, it sends out the `blocks` that nobody has claimed, the last first.

    Each has a tree. Without a cluster it does nothing.
    """

    def __init__(
        self, blocks: list[Incumbent], context: Context, settings: Settings, solve: Solver
    ) -> None:
        self._solve = solve
        self._waiting = [block for block in blocks if block.instance.m >= LEAST_EDGES]
        self._context, self._engines, self._lock = context, settings.engines, threading.Lock()
        self._ours: dict[int, bool] = {}  # by a block's id: whether it was claimed, or else sent
        self._job: Job | None = None
        self._over = False
        self.stats = Counter[str]()

    def __enter__(self) -> FarmedBlocks:
        if (cluster := self._context.cluster) and self._waiting:
            self._job = Job(lambda: self._run(cluster), lambda: None)
        return self

    def __exit__(self, *error: object) -> None:
        self._over = True
        if self._job:
            self._job.wait()

    def claim(self, block: Incumbent) -> bool:
        """Keep `block` here. False if it has been sent."""
        with self._lock:
            return self._ours.setdefault(id(block), True)

    def _run(self, cluster: Cluster) -> None:
        ended = queue.SimpleQueue[Any]()
        out: dict[Future[Any], Incumbent] = {}
        while not self._over and (self._waiting or out):
            while self._waiting and cluster.room():
                if call := self._send(block := self._waiting.pop(), cluster):
                    out[call] = block
                    call.add_done_callback(ended.put)
            with suppress(queue.Empty):
                call = ended.get(timeout=POLL_SECONDS)
                self._collect(out.pop(call), call.result())

    def _send(self, block: Incumbent, cluster: Cluster) -> Future[Any] | None:
        with self._lock:
            if id(block) in self._ours:
                return None
            with self._context.recording(block):  # an earlier run may have solved it
                if block.solved:
                    return None
            call = cluster.submit(
                block_slice, self._solve, block.instance, block.tree, self._engines, SLICE
            )
            self._ours[id(block)] = call is None
            return call

    def _collect(self, block: Incumbent, found: Bounds | None) -> None:
        if found is not None:
            tree, lower, proof = found
            assert tree is not None
            block.offer(tree)
            block.bound_every_tree(lower, proof)
            self.stats["farmed_blocks"] += 1
