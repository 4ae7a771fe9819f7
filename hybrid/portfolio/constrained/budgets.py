"""The routes for a budget or a quota: a first tree, and branch-and-bound with a price on money."""

from __future__ import annotations

from collections import Counter

from ....graph.arrays import INF
from ....graph.budget import Budget
from ....graph.constrained import Side
from ....graph.reformulation import Reformulation
from ....heuristics.constrained.prizes import prizes_of
from ....heuristics.constrained.thrift import ThriftySearch
from ....mip.tree_search import TreeSearch
from ....reductions.constrained.domain import View
from ....reductions.constrained.paid_layers import layered_with_money
from ..settings import Report
from .attempt import Attempt, Route
from .price_bound import PriceBound
from .price_search import Line, lowest_on_each_side

TREE_SHARE = 0.3  # of the work, for trees
FADING, LEAST_SHARE = 0.75, 0.08  # of that share, with each search that finds no better one
FEW_COPIES = 4  # of an arc, on average: a layered graph this small is searched from the start
MOST_LAYERED_ARCS, BYTES_PER_ARC = 1_000_000, 1500


class _Search:
    """Branch-and-bound on one form of the problem, with the heuristics that follow its trees."""

    def __init__(self, attempt: Attempt, price: float, stats: Counter[str]) -> None:
        self._attempt, self._stats = attempt, stats
        self._thrift = ThriftySearch(attempt.incumbent, price)
        self._share, self._resting_until = TREE_SHARE, 0.0
        self._seen: set[tuple[int, int]] = set()
        self.relaxation = PriceBound(attempt, price, self._follow)
        self._tree = TreeSearch(self.relaxation, attempt.incumbent, stats)
        self._yields = False

    def run(self, work: float, yields: bool) -> None:
        """If it `yields`, it stops once a tree that is cheap enough breaks another limit."""
        self._yields = yields
        if not (self._attempt.over or self.relaxation.is_stuck):
            with self._attempt.context.alone(work) as context:
                self._resting_until = 0
                self._tree.run(context)
        self._stats.update(self.relaxation.stats)
        self.relaxation.stats.clear()

    def _follow(
        self, view: View, line: Line, known: list[Line], price: float, budget: Budget
    ) -> None:
        incumbent, before = self._attempt.incumbent, budget.work
        is_better = line.excess <= 0 and line.cost < incumbent.upper
        if is_better and incumbent.admits(line.tree):
            incumbent.offer(line.tree)
        if is_better or before >= self._resting_until:
            upper = incumbent.upper
            if line[1:] in self._seen:
                self._thrift.again(budget)
            else:
                self._seen.add(line[1:])
                own = ThriftySearch(view.as_part.linked(incumbent), price)
                rival = lowest_on_each_side(known, price, 1)[-1 if line.excess > 0 else 0]
                own.near(view.lowered(line.tree), view.lowered(rival.tree), budget)
            faded = max(FADING * self._share, LEAST_SHARE)
            self._share = TREE_SHARE if incumbent.upper < upper else faded
            self._resting_until += (budget.work - before) / self._share
        if self._yields and is_better and line.cost < incumbent.upper:
            budget.stop()


def _in_layers(attempt: Attempt, part: Reformulation, most_arcs: float) -> Attempt | None:
    most_arcs = min(most_arcs, MOST_LAYERED_ARCS, attempt.context.memory // BYTES_PER_ARC)
    if not len(attempt.c.limit) or (how := layered_with_money(part.form, most_arcs)) is None:
        return None
    own = how.linked(part.linked(attempt.incumbent))
    return Attempt(own, attempt.context, attempt.settings, attempt.solve)


def _floor(attempt: Attempt) -> None:
    ThriftySearch(attempt.incumbent).begin(attempt.context)


def _at_a_price(attempt: Attempt) -> Report | None:
    attempt.settings.on_phase("pricing the budget")
    c, stats = attempt.c, Counter[str]()
    price = prizes_of(c).first_price
    layers = _in_layers(attempt, Reformulation(c, 0, lambda tree: tree), FEW_COPIES * 2 * c.a.m)
    if layers is None:
        search = _Search(attempt, price, stats)
        search.run(INF, yields=True)
        if not attempt.over and (view := search.relaxation.root.view()):
            price = search.relaxation.price or price
            layers = _in_layers(attempt, view.as_part._replace(restricts=False), INF)
    if layers:
        stats["layered_arcs"] = layers.c.a.m
        search = _Search(layers, price, stats)
        search.run(INF, yields=True)
        layers.incumbent.check()
    # What is still open has limits that the trees of the search ignore, so it may never end.
    search.run(attempt.turn, yields=False)
    return Report("pricing", "a budget", dict(stats)) if attempt.over else None


FLOOR = Route(Side.MONEY | Side.DEGREE | Side.DEPTH, _floor)
PRICING = Route(Side.MONEY | Side.DEGREE | Side.DEPTH, _at_a_price)
