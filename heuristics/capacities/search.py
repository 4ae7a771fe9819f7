"""Decides which heuristic runs on a `Loaded` problem, from where, and with how much work."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...graph.arrays import Ids, Reals
from ...graph.budget import Budget
from ...graph.constrained import keeps_constraints
from ...graph.incumbent import Incumbent
from ...graph.loaded import Loaded, loads_of
from .negotiation import Negotiation
from .spanning import SpanningSearch, is_spanning

MOVE_WORK = 20  # per pair, for each terminal: a run's least effort
MOST_WORK = 200_000_000  # of a run with that effort
MANY_TERMINALS, GAIN = 200, 1e-3
SHARE = 0.2  # of the work, while an LP guides the search


class CapacitySearch:
    """Offers the incumbent each better tree."""

    def __init__(self, incumbent: Incumbent[Loaded]) -> None:
        self._incumbent, self._loaded, a = incumbent, incumbent.instance, incumbent.instance.c.a
        self.spanning = SpanningSearch(incumbent) if is_spanning(self._loaded) else None
        self.work = min(MOVE_WORK * a.k * (a.m + 10 * a.k), MOST_WORK)
        self.starts: list[Ids] = []  # trees that keep the ports and depths
        self.is_strict = a.k > MANY_TERMINALS  # it changes after each run that gains little
        self._runs = self._spent = 0

    @cached_property
    def _negotiation(self) -> Negotiation:
        return Negotiation(self._incumbent)

    def _is_over(self, budget: Budget) -> bool:
        return self._incumbent.solved or budget.exhausted

    def _can_start(self, tree: Ids) -> bool:
        return keeps_constraints(self._loaded.c._replace(money=0 * self._loaded.c.money), tree)

    def _excess(self, tree: Ids) -> float:
        over = loads_of(self._loaded, tree) - self._loaded.capacity[tree]
        return float(over.sum(where=over > 0, dtype=np.float64))

    def begin(self, budget: Budget) -> None:
        """Look for a first tree: by the savings, or by the greedy rules and then by annealing."""
        if self.spanning:
            self.spanning.from_savings(0, budget)
            return
        own = self._negotiation
        for build in own.shortest_paths, own.grown, own.greedy:
            if not self._is_over(budget) and (build != own.greedy or self._incumbent.tree is None):
                if (tree := build(budget)) is not None and self._can_start(tree):
                    self.starts.append(tree)
        self.starts.sort(key=self._excess)
        if self.starts and self._incumbent.tree is None and not budget.exhausted:
            own.run(self.starts[0], self.work, budget, until_valid=True)

    def start_near(self, tree: Ids, budget: Budget) -> Ids | None:
        """A relaxation's `tree`. If that breaks a limit on ports or depths, one grown along it."""
        if self.spanning or self._is_over(budget):
            return None
        x = np.zeros(2 * self._loaded.c.a.m)
        x[tree] = 1
        start = tree if self._can_start(tree) else self._negotiation.grown(budget, x)
        self.starts += [] if start is None else [start]
        return start

    def start(self) -> Ids | None:
        """The best tree, or while there is none, each of the other starts in turn."""
        if self._incumbent.tree is not None or not self.starts:
            return self._incumbent.tree
        return self.starts[self._runs % len(self.starts)]

    def anneal(self, start: Ids | None, work: float, budget: Budget) -> None:
        """From `start`, or for None from one of our own."""
        if self._is_over(budget):
            return
        start, self._runs = self.start() if start is None else start, self._runs + 1
        if self.spanning:
            self.spanning.from_savings(work, budget)
        elif start is not None:
            before = self._incumbent.upper
            is_valid = self._incumbent.admits(start)
            self._negotiation.run(start, work, budget, self.is_strict and is_valid)
            self.is_strict ^= is_valid and self._incumbent.upper > (1 - GAIN) * before

    def keep_up(self, x: Reals, budget: Budget) -> None:
        """Anneal, mostly from a tree that follows an LP solution, within our share of the work."""
        if self._spent > SHARE * budget.work or self._is_over(budget):
            return
        before = budget.work
        if self.spanning:
            self.spanning.from_savings(self.work, budget, x)
        else:
            start = self._negotiation.grown(budget, x) if self._runs % 3 else None
            self.anneal(start, self.work, budget)
        self._spent += budget.work - before
