"""The best tree and lower bound so far, shared by all that work on one instance.

A reduced instance promises only this: if the original has a tree cheaper than `upper`, the reduced
one keeps an optimal tree. So the tree behind `upper` may not exist in it, and every search has the
same task: find a tree cheaper than `upper`, or show that there is none.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import NamedTuple

from .arrays import INF, Ids
from .instance import Instance, cost_of
from .spanning import joins_terminals, tidy_tree


class Proof(NamedTuple):
    """Where a lower bound came from, and whether integer arithmetic alone backs it."""

    source: str
    exact: bool = True


class Incumbent:
    """Bounds on the optimum of `instance`. Any thread may read and improve them.

    `tree` is the best tree offered for this very instance, if any. It may cost more than `upper`.
    """

    def __init__(self, instance: Instance, upper: int = INF) -> None:
        self.instance = instance
        self.tree: Ids | None = None
        self.tree_cost = INF
        self.listeners: list[Callable[[], None]] = []  # called after each improvement
        self._upper = upper
        self._bound = 0, Proof("trivial")
        self._lock = threading.RLock()

    @property
    def upper(self) -> int:
        """The cost to beat; INF while no tree is known."""
        return min(self._upper, self.tree_cost)

    @property
    def lower(self) -> int:
        """No tree is cheaper than this. Never above `upper`."""
        return min(self._bound[0], self.upper)

    @property
    def proof(self) -> Proof:
        """What backs `lower`."""
        return self._bound[1]

    @property
    def solved(self) -> bool:
        return self.lower >= self.upper

    def offer(self, edges: Ids) -> bool:
        """Take edges that join all terminals, tidied into a tree. Returns whether `upper` fell."""
        tree = tidy_tree(self.instance, edges)
        cost = cost_of(self.instance, tree)
        with self._lock:
            if cost >= self.tree_cost:
                return False
            if not joins_terminals(self.instance, tree):
                raise AssertionError("an offered tree does not join the terminals")
            before = self.upper
            self.tree, self.tree_cost = tree, cost
            self._took(tree, cost)
        self._notify()
        return cost < before

    def raise_lower(self, bound: int, proof: Proof) -> None:
        """Record that no tree is cheaper than `bound` (or than `upper`, if that is less)."""
        with self._lock:
            bound = min(int(bound), self.upper)
            if (bound, proof.exact) <= (self._bound[0], self._bound[1].exact):
                return
            self._bound = bound, proof
        self._notify()

    def close(self, proof: Proof) -> None:
        """Record that a finished search found no tree cheaper than `upper`."""
        self.raise_lower(INF, proof)

    def _took(self, tree: Ids, cost: int) -> None:
        """Called under the lock with each new best tree."""

    def _notify(self) -> None:
        for listener in tuple(self.listeners):
            listener()


class ReducedIncumbent(Incumbent):
    """The bounds of `parent`, as seen from a reduced instance whose trees cost `offset` less.

    `lift` turns a tree of the reduced instance into edges that join the parent's terminals. Only
    an optimal tree is sure to lift at its cost plus `offset`; others may come out dearer.
    """

    def __init__(
        self, instance: Instance, parent: Incumbent, offset: int, lift: Callable[[Ids], Ids]
    ) -> None:
        super().__init__(instance)
        self._parent, self._offset, self._lift = parent, offset, lift

    @property
    def upper(self) -> int:
        upper = self._parent.upper
        return INF if upper >= INF else upper - self._offset

    @property
    def lower(self) -> int:
        lower = self._parent.lower
        return INF if lower >= INF else lower - self._offset

    @property
    def proof(self) -> Proof:
        return self._parent.proof

    @property
    def solved(self) -> bool:
        return self._parent.solved

    def raise_lower(self, bound: int, proof: Proof) -> None:
        self._parent.raise_lower(min(int(bound) + self._offset, INF), proof)

    def _took(self, tree: Ids, cost: int) -> None:
        if cost < self.upper:
            self._parent.offer(self._lift(tree))
