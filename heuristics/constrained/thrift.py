"""Trees within a budget: grow a tree that is too large, and keep the part of it that is best.

Growing is greedy and cannot see far, but the knapsack program then weighs whole branches exactly.
Spanning the chosen vertices anew frees money, which the next round spends.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import finite_costs, rooted_among, tails
from ...graph.arrays import INF, Costs, Flags, Ids, Reals, flags, where
from ...graph.budget import Budget
from ...graph.constrained import HEAD, TAIL, Constrained
from ...graph.edmonds import tidy_arborescence
from ...graph.incumbent import Incumbent
from ...graph.ties import random_integers
from .greedy import grown, shape_of
from .knapsack import Items, pack
from .prizes import prizes_of

HEAVIEST = 1 << 32
STARTS = 4  # that the first search tries, if the root is free
OVERSHOOT = 0.3  # a tree grows by this share of its length before it is packed again
ROUNDS = 8  # of that at most, while each gains
NOISE = 0.5  # the most by which chance stretches an arc


class ThriftySearch:
    """Offers the incumbent each better tree. Its own trees are *bare*: without the prizes' arcs."""

    def __init__(self, incumbent: Incumbent[Constrained]) -> None:
        self._incumbent, self._c = incumbent, incumbent.instance
        c, self._draws = self._c, 0
        self._prizes, self._tail = prizes_of(c), tails(c.a)
        self._openings = where((c.takes[TAIL] > c.takes[HEAD]) & self._prizes.is_way)
        self.set_price(self._prizes.first_price)

    def set_price(self, price: float) -> None:
        """What a unit of money is worth in costs. It only matters where arcs have both."""
        c, p = self._c, self._prizes
        weight = np.where(p.is_way, finite_costs(c.a) + price * c.money, 0)
        weight *= HEAVIEST / (weight.max(initial=0) or 1)
        self._weight: Costs = np.where(p.is_way, weight.astype(np.int64) + 1, INF)
        self._gain: Reals = p.cost + price * p.money

    def begin(self, budget: Budget) -> None:
        """The greedy tree, and the best parts of two trees that join all prizes."""
        c, p = self._c, self._prizes
        degree = np.diff(c.a.first)[c.a.to[self._openings]]
        promise = self._gain[c.a.to[self._openings]] * degree
        starts = self._openings[np.argsort(-promise, kind="stable")[:STARTS]]
        for start in starts[:, None] if len(starts) else [starts]:
            trunk = grown(c, start, self._weight, 1.0 * p.required, budget)
            self._offer(self._topped_up(trunk, budget))
            for gain in self._gain, 1.0 * (self._gain > 0):
                self._improve(grown(c, trunk, self._weight, gain, budget), budget)

    def near(self, tree: Ids, budget: Budget) -> None:
        """Start from `tree`, which may break any limit."""
        c, bare = self._c, tree[self._prizes.is_way[tree]]
        bare = grown(c, bare, self._weight, 1.0 * self._prizes.required, budget)
        self._improve(self._overgrown(bare, self._weight, self._gain, budget), budget)

    def again(self, budget: Budget) -> None:
        """Join most of the best tree's prizes anew, and others, under weights with some noise."""
        if (tree := self._incumbent.tree) is None:
            return
        c, p = self._c, self._prizes
        stretch = 1 + NOISE * self._chance(1)[0] * self._chance(c.a.m)[c.a.edge]
        weight = np.where(p.is_way, self._weight * stretch, INF).astype(np.int64)
        held = self._held(tree[p.is_way[tree]]) & (self._chance(c.a.n) > self._chance(1) / 2)
        starts = self._openings[held[c.a.to[self._openings]]]
        starts = starts if len(starts) else self._openings
        start = starts[(self._chance(min(len(starts), 1)) * len(starts)).astype(int)]
        bare = grown(c, start, weight, 1.0 * (p.required | held & (self._gain > 0)), budget)
        gain = self._gain * (0.5 + self._chance(c.a.n))
        self._improve(self._overgrown(bare, weight, gain, budget, 1), budget)

    def _chance(self, count: int) -> Reals:
        self._draws += 1
        return random_integers(count, self._draws, 1 << 20) / (1 << 20)

    def _held(self, bare: Ids) -> Flags:
        held = flags(self._c.a.n)
        held[self._c.a.to[bare]] = held[self._c.a.root] = True
        return held

    def _totals(self, bare: Ids) -> tuple[int, int]:
        """The cost and the money, with those of the prizes left out."""
        c, p, out = self._c, self._prizes, ~self._held(bare)
        cost = c.a.weight[bare].sum() + p.cost[out].sum()
        return int(cost), int(c.money[bare].sum() + p.money[out].sum())

    def _improve(self, bare: Ids, budget: Budget) -> None:
        record = INF, INF
        for _ in range(ROUNDS):
            if (packed := self._packed(self._spanned(bare, budget), budget)) is None:
                return
            bare = self._spanned(packed, budget)
            if self._totals(bare)[1] > self._c.budget:
                bare = packed
            bare = self._topped_up(bare, budget)
            self._offer(bare)
            if (totals := self._totals(bare)) >= record or budget.exhausted:
                return
            record, bare = totals, self._overgrown(bare, self._weight, self._gain, budget)

    def _overgrown(
        self, bare: Ids, weight: Costs, gain: Reals, budget: Budget, share: float = OVERSHOOT
    ) -> Ids:
        """`bare` with more prizes, and with enough of them if they are what saves money."""
        while True:
            length = int(share * weight[bare].sum()) + 1
            larger = grown(self._c, bare, weight, gain, budget, length)
            short = self._prizes.money[~self._held(larger)].sum() > self._c.budget
            if not short or len(larger) == len(bare):
                return larger
            bare = larger

    def _topped_up(self, bare: Ids, budget: Budget) -> Ids:
        """`bare` with what the money left over can buy, unless that costs more than it gains."""
        cost, money = self._totals(bare)
        if money > self._c.budget or not self._prizes.cost.any():
            return bare
        room = self._c.budget - money
        larger = grown(self._c, bare, self._weight, 1.0 * self._prizes.cost, budget, room=room)
        return larger if self._totals(larger)[0] < cost else bare

    def _spanned(self, bare: Ids, budget: Budget) -> Ids:
        """The lightest tree on the vertices of `bare`, unless that breaks a limit."""
        c, held = self._c, self._held(bare)
        inner = held[self._tail] & held[c.a.to]
        inner[self._openings] = False
        inner[bare] = True
        wanted = where(held & (self._prizes.required | (self._gain > 0)))
        a = rooted_among(c.a._replace(weight=self._weight), wanted, c.a.root)
        tree = tidy_arborescence(a, where(inner))
        budget.charge(5000 + 3 * c.a.m + 30 * len(bare))
        return tree if tree is not None and len(shape_of(c, tree).order) == len(tree) else bare

    def _packed(self, bare: Ids, budget: Budget) -> Ids | None:
        c, p = self._c, self._prizes
        t = shape_of(c, bare)
        arcs, before = t.up[t.order], np.append(0, p.required[t.order].cumsum())
        if before[-1] + 1 < p.required.sum():
            return None
        cost, money = c.a.weight[arcs] - p.cost[t.order], c.money[arcs] - p.money[t.order]
        items = Items(cost, money, t.end, before[t.end] > before[:-1])
        taken = pack(items, c.budget - int(p.money.sum()), budget)
        return None if taken is None else arcs[taken]

    def _offer(self, bare: Ids) -> None:
        cost, money = self._totals(bare)
        if cost < self._incumbent.tree_cost and money <= self._c.budget:
            tree = self._prizes.completed(bare, self._held(bare))
            if self._incumbent.admits(tree):
                self._incumbent.offer(tree)
