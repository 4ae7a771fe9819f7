"""The best tree and lower bound so far, shared by all that work on one instance.

A reduced instance promises only this: if the original has a tree cheaper than `upper`, the reduced
one keeps an optimal tree. So the tree behind `upper` may not exist in it, and every search has the
same task: find a tree cheaper than `upper`, or show that there is none.

Any step may run out of memory, and the solve then goes on. So an update must never be left half
done. Each is one assignment, made after everything that can fail, and a tree is stored only once
the parent incumbents (see `reformulation`) have taken it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import singledispatch
from typing import Any, Generic, NamedTuple, TypeVar

from .arrays import INF, Ids
from .edmonds import tidy_arborescence
from .instance import Instance, cost_of
from .spanning import joins_terminals, tidy_tree

G = TypeVar("G", bound=Any)


class Proof(NamedTuple):
    """Where a lower bound came from, and whether integer arithmetic alone backs it."""

    source: str
    exact: bool = True


class FalseBound(AssertionError):
    """A tree costs less than a lower bound. This is always a fault of ours."""

    def __init__(self, cost: int, bound: int, source: str) -> None:
        super().__init__(cost, bound, source)

    def __str__(self) -> str:
        return "a tree costs {}, less than the lower bound {} from {}".format(*self.args)


@singledispatch
def tidied(form: Any, links: Ids) -> tuple[Ids, int] | None:
    """The tree within `links`, and its cost. None if they hold no answer to `form`.

    These are edges of an instance or arcs of an arborescence. Other forms register their own.
    """
    if isinstance(form, Instance):
        edges = tidy_tree(form, links)
        return (edges, cost_of(form, edges)) if joins_terminals(form, edges) else None
    arcs = tidy_arborescence(form, links)
    return None if arcs is None else (arcs, int(form.weight[arcs].sum()))


class Incumbent(Generic[G]):
    """Bounds on the optimum of `instance`. Any thread may read and improve them.

    `tree` is the best tree offered for this very instance, if any. It may cost more than `upper`.
    If the bounds meet at INF, there is no tree.
    """

    def __init__(
        self, instance: G, upper: int = INF, accepts: Callable[[Ids], bool] | None = None
    ) -> None:
        """Where the form had to round its constraints, `accepts` has the last word on a tree."""
        self.instance, self.accepts = instance, accepts
        self.listeners: list[Callable[[], None]] = []  # called after each improvement
        self._upper = upper
        self._best: tuple[Ids | None, int] = None, INF
        self._bound = min(0, upper), Proof("trivial")  # reductions can take `upper` below zero
        self._lock = threading.RLock()

    @property
    def tree(self) -> Ids | None:
        return self._best[0]

    @property
    def tree_cost(self) -> int:
        return self._best[1]

    @property
    def upper(self) -> int:
        """The cost to beat; INF while no tree is known."""
        return min(self._upper, self._best[1])

    @property
    def lower(self) -> int:
        """No tree is cheaper than this. If it is above `upper`, a bound was false: see `check`."""
        return self._bound[0]

    @property
    def proof(self) -> Proof:
        """What backs `lower`."""
        return self._bound[1]

    @property
    def solved(self) -> bool:
        return self.lower >= self.upper

    def admits(self, links: Ids) -> bool:
        """Whether `offer` would take `links`."""
        return self._tidied(links) is not None

    def offer(self, edges: Ids) -> bool:
        """Take edges or arcs that join all terminals, tidied. Returns whether `upper` fell."""
        found = self._tidied(edges)
        if found is None:
            raise AssertionError("an offered tree does not join the terminals")
        with self._lock:
            if found[1] >= self.tree_cost:
                return False
            before = self.upper
            self._pass_on(*found)
            self._best = found
        self._notify()
        return found[1] < before

    def raise_lower(self, bound: int, proof: Proof) -> None:
        """Record that no tree is cheaper than `bound` (or than `upper`, if that is less).

        That is all that a search can say, since it discards what cannot beat `upper`.
        """
        with self._lock:
            bound = min(int(bound), self.upper)
            if (bound, proof.exact) <= (self._bound[0], self._bound[1].exact):
                return
            self._bound = bound, proof
        self._notify()

    def bound_every_tree(self, bound: int, proof: Proof) -> None:
        """As `raise_lower`, for a bound that owes nothing to `upper`, and so can be checked."""
        if (cost := self.tree_cost) < min(bound, INF):
            raise FalseBound(cost, bound, proof.source)
        self.raise_lower(bound, proof)

    def close(self, proof: Proof) -> None:
        """Record that a finished search found no tree cheaper than `upper`."""
        self.raise_lower(INF, proof)

    def check(self) -> None:
        """Raise FalseBound if a tree has undercut a bound that was recorded before it."""
        if (lower := self.lower) > (upper := self.upper):
            raise FalseBound(upper, lower, self.proof.source)

    def _tidied(self, links: Ids) -> tuple[Ids, int] | None:
        found = tidied(self.instance, links)
        return None if found and self.accepts and not self.accepts(found[0]) else found

    def _pass_on(self, tree: Ids, cost: int) -> None:
        """Called under the lock with each new best tree, before it is stored."""

    def _notify(self) -> None:
        for listener in tuple(self.listeners):
            listener()
