"""One problem posed as another, and the link between their incumbents.

Presolve, a transformation, a window and a Lagrangian subproblem all give a *child* form. They
differ only in what the child's answers mean for the parent:

| the child | its trees | its bounds |
| --- | --- | --- |
| is equivalent | lift | hold for the parent |
| `relaxes` | lift if they keep the parent's constraints | hold for the parent |
| `restricts` | lift | hold only for the trees that it has |
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from .arrays import INF, Ids
from .incumbent import FalseBound, G, Incumbent, Proof


class Reformulation(NamedTuple):
    """A child problem, `form`, and how its trees and costs translate to the parent's.

    A tree of the parent that costs c is a tree of `form` that costs at most scale * c - offset.
    Only an optimal tree is sure to lift at its cost; others may come out dearer.
    """

    form: Any
    offset: int
    lift: Callable[[Ids], Ids | None]  # to links that hold a tree of the parent, if it has any
    image: Ids | None = None  # per vertex of the parent: its vertex here, or NONE
    lower: Callable[[Ids], Ids] | None = None  # a tree of the parent, to the links of it that exist
    relaxes: bool = False
    restricts: bool = False
    scale: int | Fraction = 1

    def linked(self, parent: Incumbent) -> Linked:
        """An incumbent for `form` that passes on to `parent` whatever holds there."""
        return Linked(self, parent)


class Linked(Incumbent[G]):
    """The incumbent of a child form, which passes trees and bounds on to the parent's.

    Its cost to beat always follows the parent's. An equivalent form keeps no bounds of its own at
    all: its incumbent is a mere *view* of the parent's.
    """

    def __init__(self, how: Reformulation, parent: Incumbent) -> None:
        super().__init__(how.form)
        self.how, self.parent, self.offset, self.lift = how, parent, how.offset, how.lift
        self.is_view = not (how.relaxes or how.restricts)

    @property
    def _cutoff(self) -> int:
        """The least cost here that stands for no better tree of the parent."""
        if (upper := self.parent.upper) >= INF:
            return INF
        return min(self.how.scale * (upper - 1) // 1 - self.offset + 1, INF)

    @property
    def upper(self) -> int:
        return self._cutoff if self.is_view else min(self._cutoff, self.tree_cost)

    @property
    def lower(self) -> int:
        if not self.is_view:
            return min(self._bound[0], self._cutoff)
        lower = self.parent.lower
        return INF if lower >= INF else lower - self.offset

    @property
    def proof(self) -> Proof:
        return self.parent.proof if self.is_view else self._bound[1]

    @property
    def solved(self) -> bool:
        return self.parent.solved or (not self.is_view and self.lower >= self.upper)

    def in_parent(self, bound: int) -> int:
        """What a bound here says of the parent's trees that `form` has."""
        return INF if bound >= INF else -(-(int(bound) + self.offset) // self.how.scale)

    def raise_lower(self, bound: int, proof: Proof) -> None:
        if not self.is_view:
            super().raise_lower(bound := min(bound, self.upper), proof)
        if not self.how.restricts:
            self.parent.raise_lower(self.in_parent(bound), proof)

    def check(self) -> None:
        if self._bound[0] > self.tree_cost and not self.is_view:
            raise FalseBound(self.tree_cost, self._bound[0], self.proof.source)
        self.parent.check()

    def adopt(self) -> None:
        """Take over the parent's tree, if `form` has it."""
        if self.how.lower and (tree := self.parent.tree) is not None:
            if self.admits(links := self.how.lower(tree)):
                self.offer(links)

    def admits(self, links: Ids) -> bool:
        """Whether `links` hold a tree that is one of the parent too."""
        found = self._tidied(links)
        lifted = None if found is None else self.lift(found[0])
        return lifted is not None and self.parent.admits(lifted)

    def _pass_on(self, tree: Ids, cost: int) -> None:
        if cost < self._cutoff and (links := self.lift(tree)) is not None:
            if not self.how.relaxes or self.parent.admits(links):
                self.parent.offer(links)
