"""A search that may not finish, and the best proof that it has reached.

The *trunk* is the proof up to its first branch. A search below it shows nothing until it is whole.
So one that may not finish tries for a series of rising bounds, and keeps the last that it reached.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import TypeAlias

from ...graph.arrays import INF
from .checker import TooLarge
from .draft import Draft

# A search that pauses now and then. It says in the end whether it has closed its case.
Refuting: TypeAlias = Generator[None, None, bool]

# Aims rise by this share of the way from the trunk's bound to the solver's, or else to the tree.
STRIDE_TO_BOUND, STRIDE_TO_TREE = 3, 16
FIRST_AIMS = 3, 6, 7, 8, 9  # with no bound yet: the solver's, less one part in 2 to these powers
HEDGE_FROM, HEDGE_UNTIL = 0.5, 0.3  # shares of the time that was left at the end of the trunk


def _aims(draft: Draft, lower: int, known: int) -> Iterator[int]:
    """The bounds to try for, above `lower`. `known` is the solver's."""
    goal = draft.checker.goal
    if known < goal and draft.budget.seconds_left < INF:
        for aim in (known - (known >> bits) for bits in (() if lower else FIRST_AIMS)):
            if aim > lower:
                yield (lower := aim)
        for top, strides in (known, STRIDE_TO_BOUND), (goal, STRIDE_TO_TREE):
            if top > lower:
                yield from sorted({top - (top - lower) * at // strides for at in range(strides)})
                lower = top
    else:
        yield goal


class Attempt:
    """One way to the end of the proof, in a draft of its own. It can pause between two cases.

    `known` is the solver's bound, and `enough` one at which it may end.
    """

    def __init__(self, draft: Draft, known: int, enough: int) -> None:
        self.draft, self._known, self._enough = draft, known, enough
        self.is_final = False  # whether no other way could show more
        draft.aim = enough
        self._take_trunk()

    def _take_trunk(self) -> None:
        self.bound, self._length = self.draft.lower, len(self.draft.lines)
        self._ending = [f"close {self.bound}"]

    @property
    def lines(self) -> list[str]:
        return self.draft.lines[: self._length] + self._ending

    def rising(self, refute: Callable[[Draft], Refuting]) -> Iterator[None]:
        """Take the case as the trunk, and try for one aim after another."""
        self._take_trunk()
        draft, checker, trunk = self.draft, self.draft.checker, self.draft.case
        work, draft.in_trunk = checker.work, False
        with suppress(TooLarge):
            for aim in _aims(draft, self.bound, self._known):
                if self.bound >= min(draft.cheapest, trunk.aside, self._enough):
                    break
                checker.cases, checker.proven, checker.work = [trunk.copy()], checker.goal, work
                draft.aim = min(aim, self._enough)
                del draft.lines[self._length :]
                if draft.out_of_time or not (yield from refute(draft)):
                    break
                if checker.proven > self.bound:
                    self.bound, self._ending = checker.proven, draft.lines[self._length :]
        self.is_final = self.bound >= min(draft.cheapest, trunk.aside, self._enough)

    def hedged(self, refute: Callable[[Draft], Refuting]) -> Iterator[None]:
        """As `rising`. But a search that aims at the tree's cost at once is left with the trunk if
        it fails. So if it takes long, it pauses once, and lower aims get a share of the time.
        """
        draft, seconds = self.draft, self.draft.budget.seconds_left
        is_risky = self._known >= draft.checker.goal and seconds < INF and not draft.settled
        hedge = Attempt(forked(draft), draft.lower, self._enough) if is_risky else None
        for _ in self.rising(refute):
            if hedge and draft.budget.seconds_left < HEDGE_FROM * seconds:
                for _ in hedge.rising(refute):
                    if draft.budget.seconds_left < HEDGE_UNTIL * seconds:
                        break
                    yield
                self.bound, self._ending, hedge = hedge.bound, hedge._ending, None
            yield


def forked(draft: Draft) -> Draft:
    """A copy of a draft that has one case, and no open packing or dive."""
    other = copy.copy(draft)
    other.checker, other.lines = copy.copy(draft.checker), list(draft.lines)
    other.checker.cases, other.checker.dives = [draft.case.copy()], []
    return other
