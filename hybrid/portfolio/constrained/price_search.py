"""Chooses the prices on money that a node tries, and the effort for each.

This is Kelley's cutting-plane method. As a function of the price, a tree's priced cost is a *line*:
its cost, plus the price times its money beyond the budget. The bound at a price is at most the
lowest line there. So the most promising price is where the lowest of the known lines is highest.
Nothing here is part of a proof, so it counts in floats.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....graph.arrays import Ids

REACH = 1.25  # the factor by which the first step may move the price; it grows while it binds
FAR = 2.0  # once it has grown to this, the price may drop to zero
PRICE_RANGE = 2.0**40  # around the first guess
PROGRESS = 0.1  # another price is tried if it may close this share of the gap


class Line(NamedTuple):
    tree: Ids
    cost: int
    excess: int  # the money beyond the budget

    def at(self, price: float) -> float:
        return self.cost + price * self.excess


def lowest_on_each_side(lines: list[Line], price: float, count: int) -> list[Line]:
    """So many of those above the budget, and then of those within it."""
    lines = sorted(lines, key=lambda line: line.at(price))
    sides = ([line for line in lines if (line.excess > 0) == over] for over in (True, False))
    return [line for side in sides for line in side[:count]]


def summit(lines: list[Line]) -> tuple[float, float]:
    """The price at which the lowest line is highest, and its height there. Both may be infinite."""
    rising = [line for line in lines if line.excess > 0]
    if not (falling := [line for line in lines if line.excess <= 0]):
        return math.inf, math.inf
    crossings = {(b.cost - a.cost) / (a.excess - b.excess) for a in rising for b in falling}
    prices = np.array([0, *sorted(price for price in crossings if price > 0)])
    cost, excess = np.array([line[1:] for line in lines], np.float64).T
    heights = (cost + prices[:, None] * excess).min(axis=1)
    return float(prices[heights.argmax()]), float(heights.max())


class PriceSearch:
    """An effort of 0 is a dual ascent alone. A higher one is a turn of the solver."""

    def __init__(self, price: float, guess: float, is_thorough: bool = False) -> None:
        """A thorough one goes on for any gain at all."""
        self.price, self.effort, self.is_thorough = price, 0, is_thorough
        self._guess, self._reach, self._next_effort = guess, REACH, 1
        self._is_exact: dict[float, bool] = {}  # for each price that was tried
        self._has_risen = True

    def note(self, is_exact: bool, has_risen: bool) -> None:
        """Record whether the trial's bound is the best possible at its price, and the best yet."""
        self._has_risen = has_risen or not self._is_exact
        self._is_exact[self.price] = is_exact
        self._next_effort += bool(self.effort) and not is_exact

    def goes_on(self, lines: list[Line], bound: float, target: int, weakness: float) -> bool:
        """Choose a trial that may take `bound` well on its way to beyond `target`, if any.

        A price gets more effort if that may close the share `weakness` of the gap.
        """
        if not self._is_exact:
            return True
        if not lines:
            return self._deepens(self.price)
        lowest = {price: min(line.at(price) for line in lines) for price in self._is_exact}
        self.price = max(lowest, key=lowest.__getitem__)
        (best, promise), reached = summit(lines), lowest[self.price]
        gap, step = 0 if self.is_thorough else target - bound, self._towards(best)
        # Poor trees that are all above the budget would drive the price far too high.
        if promise == math.inf and reached > target and not self._has_risen:
            if self._deepens(self.price):
                return True
        if promise > min(reached + PROGRESS * gap, max(target, reached)):
            if step not in self._is_exact:
                self._reach = self._reach if step == best else min(self._reach**1.7, PRICE_RANGE)
                self.price, self.effort = step, 0
                return True
        is_between = min(lowest) < best < max(lowest)
        return reached - bound > weakness * gap and self._deepens(
            best if is_between else self.price
        )

    def _deepens(self, price: float) -> bool:
        if self._is_exact.get(price):
            return False
        self.price, self.effort = price, self._next_effort
        return True

    def _towards(self, best: float) -> float:
        if best == 0 and self._reach >= FAR:
            return 0.0
        highest = min((self.price or self._guess) * self._reach, self._guess * PRICE_RANGE)
        step = min(max(best, self.price / self._reach), highest)
        return step if step > self._guess / PRICE_RANGE else 0.0
