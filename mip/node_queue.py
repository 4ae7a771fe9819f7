"""The open nodes of a tree search. Any thread may take one, and must then settle or return it.

The open nodes always cover a tree of least cost, if one is cheaper than the incumbent. A node that
has been taken is *out*, and still open. It leaves only after its children have joined, so this
holds even if a step fails for want of memory.

The search goes best first while the warm starts fit in their room. After that it *dives*: it goes
depth first below the best node, which needs few warm starts. A whole subtree may never end, and the
least bound would stand still meanwhile. So a dive keeps to the nodes whose bounds are within its
*reach* of the first one, and the others wait without a warm start. The reach moves until dives are
long enough to pay for their cold start. Once even those nodes fill the room, dives have no limit.
"""

from __future__ import annotations

import itertools
import threading
from bisect import insort
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from ..graph.arrays import INF

Decisions: TypeAlias = tuple[tuple[int, bool], ...]  # a vertex, and whether the tree holds it

DIVE = 10  # nodes that a dive should settle. With more, the least bound lags further behind
OVERRUN = 8  # a dive that is this many times longer loses its reach
STRETCH = 1.3  # the factor by which the reach moves after a dive
COLD_BYTES = 1000  # of a node without a warm start, roughly


class Node(NamedTuple):
    """The trees that agree with `decisions`. None that beats the incumbent is below `bound`."""

    bound: int = 0
    decisions: Decisions = ()


class Entry(NamedTuple):
    priority: tuple[int, float, int]  # the greatest goes first, and no two are equal
    node: Node
    warm: Any
    nbytes: int


class NodeQueue:
    """Hands out the node of least bound, or the next one of a dive."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.nbytes = 0  # of the warm starts
        self._changed, self._order = threading.Condition(), itertools.count()
        # The next node is the last of `_dive` or, while that is empty, of the sorted `_best`.
        self._best = sorted(map(self.entry, nodes))
        self._dive: list[Entry] = []
        self._out: dict[int, tuple[Entry, bool]] = {}  # by id; with whether it was part of the dive
        self._floor, self._reach, self._dived = 0, 1.0, 0  # the dive's first bound; and its nodes

    def entry(self, node: Node, warm: Any = None, nbytes: int = 0, estimate: float = 0) -> Entry:
        return Entry((-node.bound, -estimate, next(self._order)), node, warm, nbytes)

    @property
    def waiting(self) -> int:
        """The number of open nodes that are not out."""
        return len(self._best) + len(self._dive)

    @property
    def nodes(self) -> list[Node]:
        """All that are open."""
        with self._changed:
            out = (entry for entry, _ in self._out.values())
            return [entry.node for entry in (*self._best, *self._dive, *out)]

    @property
    def least_bound(self) -> int:
        with self._changed:
            out = (entry for entry, _ in self._out.values())
            return min((e.node.bound for e in (*self._best[-1:], *self._dive, *out)), default=INF)

    def take(self, patience: float = 0) -> Entry | None:
        """The next node. If none waits, give the others `patience` seconds to settle one."""
        with self._changed:
            if patience and self._out and not self.waiting:
                self._changed.wait(patience)
            return self._take(self._dive or self._best, -1)

    def take_large(self) -> Entry | None:
        """A node that is likely to have a large subtree."""
        with self._changed:
            return self._take(self._best, -1) or self._take(self._dive, 0)

    def _take(self, source: list[Entry], at: int) -> Entry | None:
        if not source:
            return None
        self._out[id(source[at])] = source[at], source is self._dive
        return source.pop(at)

    def settle(self, taken: list[Entry], children: list[Entry], room: float = INF) -> None:
        """Replace the nodes `taken`. The warm starts have `room` bytes."""
        with self._changed:
            self.nbytes += sum(e.nbytes for e in children) - sum(e.nbytes for e in taken)
            goes_on = bool(self._dive) or self._out[id(taken[0])][1]
            diving = room < INF and (goes_on or self.nbytes > room)
            horizon = self._horizon(children, goes_on, room) if diving else 0
            for child in children:
                if not diving:
                    insort(self._best, child)
                elif child.node.bound <= horizon:
                    self._dive.append(child)
                else:
                    insort(self._best, child._replace(warm=None, nbytes=0))
                    self.nbytes -= child.nbytes
            for entry in taken:
                del self._out[id(entry)]
            self._changed.notify_all()

    def _horizon(self, children: list[Entry], goes_on: bool, room: float) -> int:
        """The greatest bound with which these stay in the dive, which they may also begin."""
        if children and not goes_on:
            factor = STRETCH if self._dived < DIVE else 1 / STRETCH
            self._reach = min(max(factor * self._reach, 1 / STRETCH), INF)
            self._floor, self._dived = children[0].node.bound, 0
        self._dived += 1
        # An only child is a node that has paused, and needs its warm start to go on.
        if len(children) == 1 or COLD_BYTES * len(self._best) >= room:
            return INF
        return self._floor + (int(self._reach) if self._dived < OVERRUN * DIVE else 0)

    def give_back(self, taken: list[Entry]) -> None:
        """Let these wait again. A step that failed may have spoilt their warm starts."""
        if taken := [entry for entry in taken if id(entry) in self._out]:
            self.settle(taken, [self.entry(entry.node) for entry in taken])

    def give_all_back(self) -> None:
        """For when no thread works on any node."""
        self.give_back([entry for entry, _ in self._out.values()])

    def wake(self) -> None:
        """End the patience of all who wait."""
        with self._changed:
            self._changed.notify_all()
