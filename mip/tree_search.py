"""The one branch-and-bound search. It owns the open nodes, and a *relaxation* bounds them.

A node is plain data: the decisions on its path, and its bound. Beside it the search keeps the
*warm start* that the relaxation left at its parent. That only saves time: a relaxation can bound
any node from its decisions alone. So threads can share the nodes, a file can hold them, and a
cluster can be sent them: see `shared_search`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

from ..graph.arrays import INF
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent, Proof
from .node_queue import Decisions, Entry, Node, NodeQueue

HINTED_DEPTH = 14  # a prover seldom gets deeper


class Bounded(NamedTuple):
    """What a relaxation made of a node."""

    bound: int = INF
    # To branch on. None if the bound closes the node, or if the budget ended first.
    vertex: int | None = None
    warm: Any = None  # for both children, or for the node's own next turn
    nbytes: int = 0  # that `warm` holds
    estimate: float = 0.0  # among equal bounds, the least goes first
    implied: Decisions = ()  # for both children, before the one on `vertex`


class Relaxation(Protocol):
    proof: Proof
    queue_bytes: int  # the search goes best first while the warm starts fit, and else dives

    def bound(self, node: Node, warm: Any, budget: Budget) -> Bounded:
        """Bound `node`, and offer the incumbent what trees turn up.

        `warm` may be None, or come from a replica. The node's sibling may be using it meanwhile.
        """

    def replica(self) -> Relaxation:
        """One that can work beside this in another thread, or be pickled for another process."""


class TreeSearch:
    """A search that can be stopped and resumed."""

    def __init__(
        self,
        relaxation: Relaxation,
        incumbent: Incumbent,
        stats: Counter[str],
        nodes: Iterable[Node] = (Node(),),
    ) -> None:
        self.relaxation, self.incumbent, self.stats = relaxation, incumbent, stats
        self.queue = NodeQueue(nodes)
        self.branches: dict[Decisions, int] | None = None  # by path, for a prover

    @property
    def open_nodes(self) -> list[Node]:
        """From these, another search can go on."""
        return self.queue.nodes

    def run(self, budget: Budget) -> None:
        """Go on until the incumbent is proven or `budget` ends. Raises MemoryError at its limit."""
        try:
            while self.goes_on(budget) and (entry := self.queue.take()):
                self.step(entry, self.relaxation, budget)
        finally:
            self.queue.give_all_back()

    def report_bound(self) -> None:
        self.incumbent.raise_lower(self.queue.least_bound, self.relaxation.proof)

    def goes_on(self, budget: Budget) -> bool:
        """Report the bound so far, and say whether another node is due."""
        self.report_bound()
        if self.incumbent.solved or budget.exhausted:
            return False
        if self.queue.nbytes > budget.memory:
            raise MemoryError
        return True

    def step(self, entry: Entry, relaxation: Relaxation, budget: Budget) -> None:
        """Bound a node that has been taken from the queue, and settle it."""
        found, queue = Bounded(), self.queue
        if entry.node.bound < self.incumbent.upper:
            found = relaxation.bound(entry.node, entry.warm, budget)
            self.stats["nodes"] += 1
        bound, path = max(found.bound, entry.node.bound), entry.node.decisions
        paths = [path]
        if bound >= self.incumbent.upper:
            paths = []
        elif found.vertex is not None:
            paths = [(*path, *found.implied, (found.vertex, kept)) for kept in (False, True)]
            if len(path) < HINTED_DEPTH and self.branches is not None:
                self.branches[path] = found.vertex
        inherited = found.warm, found.nbytes, found.estimate
        children = [queue.entry(Node(bound, path), *inherited) for path in paths]
        queue.settle([entry], children, min(relaxation.queue_bytes, budget.memory // 2))
