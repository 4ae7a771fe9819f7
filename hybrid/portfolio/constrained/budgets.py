"""A budget as a price on money: branch-and-bound on vertices, with Lagrangian bounds.

At any price, a tree within the budget pays at least

    the least that any tree pays with its money at that price, less the budget at that price.

That least is a problem without constraints, which is solved exactly. Each tree that it returns
is a line over the prices, and the next price is where the lowest of the known lines is highest
(Kelley). There a tree below the budget and one above it tie, and the search branches on a vertex
that only one of them holds.

All scaled values are rounded towards zero and the budget up, so rounding only weakens a bound.
"""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....graph.arborescence import tails
from ....graph.arrays import INF, Costs, Flags, Ids, costs, flags
from ....graph.budget import Budget
from ....graph.constrained import COST, Side, collecting_arcs, free_root_arcs, sides_of
from ....graph.context import Context
from ....graph.edmonds import tidy_arborescence
from ....graph.incumbent import Proof
from ....heuristics.constrained.thrift import ThriftySearch
from ....mip.node_queue import Decisions, Node
from ....mip.tree_search import Bounded, TreeSearch
from ....reductions.constrained.free import deciding, priced, without_constraints
from ..settings import Report
from .attempt import Attempt, Route

PRICING_TURN = 100_000  # work per pair, between two runs of the annealing
VALUE_BITS = 30  # of all prizes or scores together, once scaled
PRICE_RANGE = 1 << 12  # the budget is worth at most this many times as much, or as little
REACH = 2.0  # the factor by which one step may move the price
PROGRESS = 0.1  # a node is split once no price can close this share of its gap
_UP = 1 + 1e-12  # far beyond the errors of floats


class _Line(NamedTuple):
    held: Flags  # per vertex
    pays: int
    excess: int  # the money beyond the budget


class BudgetBound:
    """A `Relaxation` for one thread. `is_stuck` says that other constraints stand in its way."""

    queue_bytes = INF

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._incumbent, a = attempt, attempt.incumbent, attempt.c.a
        self._c = c = attempt.c._replace(money=np.minimum(attempt.c.money, attempt.c.budget + 1))
        self._c = c._replace(entry=np.stack([c.entry[COST], np.minimum(c.entry[1], c.budget + 1)]))
        prize, forgoing, collecting = costs(a.n, 0), free_root_arcs(c), collecting_arcs(c)
        prize[a.to[forgoing]] = a.weight[forgoing]
        self._value, self._limit = -c.entry[COST], c.budget
        np.add.at(self._value, tails(a)[collecting], prize[a.to[collecting]])
        self._most = int(prize.sum() + c.entry[COST].sum())
        self._scale = Fraction(2) ** (VALUE_BITS - self._most.bit_length())
        # The first price makes the budget worth half of all values.
        self._price = max(self._most, 1) / 2 / (self._limit + 1)
        headroom = min(PRICE_RANGE, (1 << 50 - VALUE_BITS) / (a.n + 2 * a.m))
        self._price_range = self._price / PRICE_RANGE, self._price * headroom
        self._lines: list[_Line] = []
        self.proof, self.is_stuck = Proof("branch-and-bound with a price on money"), False

    def replica(self) -> BudgetBound:
        return self

    def bound(self, node: Node, price: float | None, budget: Budget) -> Bounded:
        bound, price = node.bound, min(price or self._price, self._price_range[1])
        decided = np.array(node.decisions, np.int64).reshape(-1, 2)
        lines = [line for line in self._lines if (line.held[decided[:, 0]] == decided[:, 1]).all()]
        tried: set[float] = set()
        paid = np.where(decided[:, 1], -self._value[decided[:, 0]], self._value[decided[:, 0]])
        bound = max(bound, int(np.maximum(paid, 0).sum()))
        if bound >= self._incumbent.upper:
            return Bounded()
        while True:
            price, promise = self._best_price(lines, price)
            gap = min(self._incumbent.upper, self._most + 1) - bound
            if price in tried or (tried and promise < bound + max(PROGRESS * gap, 1e-6)):
                return self._split(lines, price, bound, decided[:, 0], budget)
            tried.add(price)
            least, line = self._solve(node.decisions, price, budget)
            if (bound := max(bound, least)) >= min(self._incumbent.upper, self._most + 1):
                return Bounded()
            if line is None:
                self.is_stuck = not budget.exhausted
                budget.stop()
                return Bounded(bound, None, price)
            lines.append(line)
            self._lines.append(line)

    def _best_price(self, lines: list[_Line], near: float) -> tuple[float, float]:
        """Within reach of `near`: the price at which the lowest line is highest, and its height."""
        if not lines:
            return near, math.inf
        pays, excess = np.array([line[1:] for line in lines], np.float64).T
        low, high = np.clip([near / REACH, near * REACH], *self._price_range)
        for _ in range(40):
            middle = (low + high) / 2
            rises = excess[(pays + middle * excess).argmin()] > 0
            low, high = (middle, high) if rises else (low, middle)
        price = float(f"{high:.6g}")  # so that a price that comes again is recognised
        return price, (pays + price * excess).min()

    def _solve(
        self, decisions: Decisions, price: float, budget: Budget
    ) -> tuple[int, _Line | None]:
        """The bound at `price`, and the best tree's line unless the solve was cut short."""
        c, factor = self._c, price * float(self._scale)
        held, barred = flags(c.a.n), flags(c.a.n)
        for v, kept in decisions:
            (held if kept else barred)[v] = True
        how = without_constraints(priced(deciding(c, held, barred), self._scale, factor))
        offset = how.offset - math.ceil(factor * self._limit * _UP)
        how = how._replace(offset=offset, scale=self._scale, restricts=True)
        with Context.within(budget) as context:
            own = self._attempt.solve_one_of_many(how, context)
        if not own.proof.exact:
            self.proof = self.proof._replace(exact=False)
        links = how.lift(own.tree) if own.solved and own.tree is not None else None
        tree = None if links is None else tidy_arborescence(c.a, links)
        return own.in_parent(own.lower), None if tree is None else self._line(tree)

    def _line(self, tree: Ids) -> _Line:
        a, held = self._c.a, flags(self._c.a.n)
        held[a.to[tree]] = held[a.root] = True
        money = sum(self._c.money[tree].tolist())
        return _Line(held, int(a.weight[tree].sum()), money - self._limit)

    def _split(
        self, lines: list[_Line], price: float, bound: int, decided: Costs, budget: Budget
    ) -> Bounded:
        """On the most valuable vertex in which the best trees on the two sides differ."""
        lines = sorted(lines, key=lambda line: line.pays + price * line.excess)
        best = lines[0]
        rival = next((line for line in lines if (line.excess > 0) != (best.excess > 0)), None)
        is_open = ~flags(len(self._value))
        is_open[decided] = is_open[self._c.a.terminals] = False
        differs = best.held != (rival or best).held
        for chosen in differs & (self._value != 0), self._value != 0, differs:
            if (chosen := chosen & is_open).any():
                return Bounded(bound, int(np.where(chosen, abs(self._value), -1).argmax()), price)
        self.is_stuck = True
        budget.stop()
        return Bounded(bound, None, price)


def _floor(attempt: Attempt) -> None:
    ThriftySearch(attempt.incumbent).begin(attempt.context)


def _at_a_price(attempt: Attempt) -> Report | None:
    _floor(attempt)
    attempt.settings.on_phase("pricing the budget")
    relaxation, stats = BudgetBound(attempt), Counter[str]()
    tree = TreeSearch(relaxation, attempt.incumbent, stats)
    # Its trees ignore any other constraints, so with those it may never end.
    work = INF if sides_of(attempt.c) == Side.MONEY else attempt.turn
    with attempt.context.alone(work) as whole:
        while not (attempt.over or whole.exhausted or relaxation.is_stuck):
            with whole.part(PRICING_TURN * (attempt.c.a.m + 100)) as part:
                tree.run(part)
            attempt.search.again(whole)
    return Report("pricing", "a budget", dict(stats)) if attempt.over else None


FLOOR = Route(Side.MONEY | Side.DEGREE | Side.DEPTH, _floor)
PRICING = Route(Side.MONEY | Side.DEGREE | Side.DEPTH, _at_a_price)
