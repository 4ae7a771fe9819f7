"""Trees within a budget: grow a tree that is too large, and keep the part of it that is best.

Growing is greedy and cannot see far, but the knapsack program then weighs whole branches exactly.
Spanning the chosen vertices anew frees money, which the next round spends.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import pairs_of
from ...graph.arrays import INF, Costs, Ids, Reals
from ...graph.budget import Budget
from ...graph.constrained import Constrained
from ...graph.incumbent import Incumbent
from ...graph.ties import random_integers
from .greedy import grown, shape_of
from .knapsack import Items, pack
from .prizes import prizes_of
from .rejoining import Rejoining, vertices_on

STARTS = 4  # that the first search tries, if the root is free
OVERSHOOT = 0.3  # a tree grows by this share of its length before it is packed again
ROUNDS = 8  # of that at most, while each gains
LOOSE = 0.04  # the share by which a tree may exceed the budget before local search shortens it
NOISE = 0.5  # the most by which chance stretches an arc


class ThriftySearch:
    """Offers the incumbent each better tree. Its own trees are bare, as in `rejoining`."""

    def __init__(self, incumbent: Incumbent[Constrained], price: float = 0) -> None:
        self._incumbent, self._c, self._draws = incumbent, incumbent.instance, 0
        self._prizes = p = prizes_of(self._c)
        self._openings, self._join = p.openings, Rejoining(self._c, p, price or p.first_price)
        self._weight, self._gain = self._join.weight, self._join.gain

    def begin(self, budget: Budget) -> None:
        """The greedy tree, and the best parts of two trees that join all prizes."""
        c, p = self._c, self._prizes
        degree = np.diff(c.a.first)[c.a.to[self._openings]]
        promise = self._gain[c.a.to[self._openings]] * degree
        starts = self._openings[np.argsort(-promise, kind="stable")[:STARTS]]
        for start in starts[:, None] if len(starts) else [starts]:
            trunk = grown(c, start, self._weight, p.required, budget)
            self._offer(self._topped_up(trunk, budget))
            for gain in self._gain, self._gain > 0:
                self._improve(grown(c, trunk, self._weight, gain, budget), budget)

    def near(self, tree: Ids, rival: Ids, budget: Budget) -> None:
        """Start from `tree`, and add what else `rival` has. Both may break any limit."""
        c, bare = self._c, tree[self._prizes.is_way[tree]]
        along = np.where(pairs_of(c.a, rival)[c.a.edge], self._weight, INF)
        bare = grown(c, bare, along, self._join.is_end, budget)
        bare = grown(c, bare, self._weight, self._prizes.required, budget)
        bare = self._overgrown(bare, self._weight, self._gain, budget)
        self._improve(bare, budget)
        self._polish(bare, budget)

    def again(self, budget: Budget) -> None:
        """Join most of the best tree's prizes anew, and others, under weights with some noise."""
        if (tree := self._incumbent.tree) is None:
            return
        c, p = self._c, self._prizes
        stretch = 1 + NOISE * self._chance(1)[0] * self._chance(c.a.m)[c.a.edge]
        weight = np.where(p.is_way, self._weight * stretch, INF).astype(np.int64)
        held = vertices_on(c, tree) & (self._chance(c.a.n) > self._chance(1) / 2)
        starts = self._openings[held[c.a.to[self._openings]]]
        starts = starts if len(starts) else self._openings
        start = starts[(self._chance(min(len(starts), 1)) * len(starts)).astype(int)]
        bare = grown(c, start, weight, p.required | held & (self._gain > 0), budget)
        gain = self._gain * (0.5 + self._chance(c.a.n))
        self._polish(self._overgrown(bare, weight, gain, budget, 1), budget)

    def _chance(self, count: int) -> Reals:
        self._draws += 1
        return random_integers(count, self._draws, 1 << 20) / (1 << 20)

    def _totals(self, bare: Ids) -> tuple[int, int]:
        """The cost and the money, with those of the prizes left out."""
        c, p, out = self._c, self._prizes, ~vertices_on(self._c, bare)
        cost = c.a.weight[bare].sum() + p.cost[out].sum()
        return int(cost), int(c.money[bare].sum() + p.money[out].sum())

    def _polish(self, bare: Ids, budget: Budget) -> None:
        """As `_improve`, with local search first. That is dearer, but it can make room."""
        spare = int(LOOSE * self._c.budget) if self._prizes.cost.any() else 0
        if (loose := self._packed(bare, budget, spare)) is not None:
            shorter = self._join.shortened(loose, budget)
            self._improve(self._overgrown(shorter, self._weight, self._gain, budget), budget)

    def _improve(self, bare: Ids, budget: Budget) -> None:
        record = INF, INF
        for _ in range(ROUNDS):
            # Spanning mends greedy paths, but leads good ones astray through what is then left out.
            both = (self._packed(one, budget) for one in (bare, self._join.spanned(bare, budget)))
            if not (fitting := [one for one in both if one is not None]):
                return
            packed = min(fitting, key=self._totals)
            bare = self._join.spanned(packed, budget)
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
        """`bare` grown to more prizes. Under a quota, it grows until that is met, if it can."""
        while True:
            length = int(share * weight[bare].sum()) + 1
            larger = grown(self._c, bare, weight, gain, budget, length)
            short = self._prizes.money[~vertices_on(self._c, larger)].sum() > self._c.budget
            if not short or len(larger) == len(bare):
                return larger
            bare = larger

    def _topped_up(self, bare: Ids, budget: Budget) -> Ids:
        """`bare` with what the money left over can buy, unless that costs more than it gains."""
        cost, money = self._totals(bare)
        if money > self._c.budget or not self._prizes.cost.any():
            return bare
        room = self._c.budget - money
        larger = grown(self._c, bare, self._weight, self._prizes.cost, budget, room=room)
        return larger if self._totals(larger)[0] < cost else bare

    def _packed(self, bare: Ids, budget: Budget, spare: int = 0) -> Ids | None:
        c, p = self._c, self._prizes
        t = shape_of(c, bare)
        arcs, before = t.up[t.order], np.append(0, p.required[t.order].cumsum())
        if before[-1] + 1 < p.required.sum():
            return None
        cost, money = c.a.weight[arcs] - p.cost[t.order], c.money[arcs] - p.money[t.order]
        items = Items(cost, money, t.end, before[t.end] > before[:-1])
        taken = pack(items, c.budget + spare - int(p.money.sum()), budget)
        return None if taken is None else arcs[taken]

    def _offer(self, bare: Ids) -> None:
        cost, money = self._totals(bare)
        if cost < self._incumbent.tree_cost and money <= self._c.budget:
            tree = self._prizes.completed(bare, vertices_on(self._c, bare))
            if self._incumbent.admits(tree):
                self._incumbent.offer(tree)
