"""Lagrange prices for capacities, and above all for the supplies of a few sources.

An arc with a price p is paid p for each unit of its capacity, and charged p for each unit of its
load. A tree within the capacities loses nothing by that, so the priced problem without capacities
gives a bound. As much of the payment as possible is taken off the arc's weight, so that only trees
with the arc get it. The rest is a constant that all trees get.

Any prices are sound, so quick heuristic trees choose them. Each tree's priced cost is linear in the
prices, and the least over all trees seen estimates the bound.
"""

from __future__ import annotations

import numpy as np

from ....graph.arrays import INF, MAX_TOTAL_COST, Costs, Ids, costs, where
from ....graph.budget import Budget
from ....graph.fixed_charge import in_detours, without_limits
from ....graph.loaded import Loaded, loads_of, short_of_capacity
from ....graph.reformulation import Reformulation
from ....heuristics.loads.search import LoadSearch, direct_tree

ROUNDS = 40
FIRST_GAIN = 0.02  # what the first prices add to the cost of the tree that they are set by
LONGER, SHORTER = 1.3, 0.5  # a price's next step, if it goes on the same way or turns


def at_prices(how: Reformulation, capacity: Costs, price: Costs) -> Reformulation:
    """The relaxation `how`, which has dropped these capacities, with a price on each arc."""
    form, paid = how.form, price * np.where(price > 0, capacity, 0)
    rebate = np.minimum(paid, form.c.a.weight)
    c = form.c._replace(a=form.c.a._replace(weight=form.c.a.weight - rebate))
    offset = how.offset - int((paid - rebate).sum())
    return how._replace(form=form._replace(c=c, rate=form.rate + price), offset=offset)


class _Trees:
    """Those seen so far, with their costs and loads."""

    def __init__(self, loaded: Loaded) -> None:
        self._loaded, self._seen = loaded, list[tuple[Ids, Costs]]()

    def add(self, tree: Ids | None) -> None:
        if tree is not None:
            self._seen.append((tree, loads_of(self._loaded, tree)))

    def best(self, how: Reformulation) -> tuple[int, Ids, Costs]:
        """The least that any costs in the relaxation `how`, that tree, and its loads."""
        weight, rate = how.form.c.a.weight, how.form.rate
        paid = [int(weight[tree].sum() + rate[tree] @ load) for tree, load in self._seen]
        return min(paid) + how.offset, *self._seen[paid.index(min(paid))]


def priced(loaded: Loaded, how: Reformulation, budget: Budget) -> Reformulation:
    """The relaxation `how` of `loaded`, at the best prices that `budget` finds; maybe at none."""
    a, trees, tried = loaded.c.a, _Trees(loaded), [how]
    arcs = where(short_of_capacity(loaded))
    if len(arcs) == 0 or (first := direct_tree(without_limits(how.form))) is None:
        return how
    trees.add(first)
    capacity, price, step = loaded.capacity[arcs], np.zeros(len(arcs)), np.zeros(len(arcs))
    most = MAX_TOTAL_COST / 4 / loaded.demand.sum()  # of all prices together
    for _ in range(ROUNDS):
        _search(tried[-1], trees, budget)
        cost, tree, own = trees.best(tried[-1])
        load = costs(2 * a.m, -INF)
        load[tree] = own
        is_used = load[arcs] >= 0
        gets_paid = is_used | (price * capacity > a.weight[arcs])
        excess = load[arcs].clip(0) - capacity * gets_paid
        way = np.sign(excess) * ((excess > 0) | (price > 0))
        if budget.exhausted or not way.any():
            break
        fresh = (
            FIRST_GAIN * max(cost, 1) / max(excess.clip(0).sum(dtype=float), loaded.demand.max())
        )
        length = abs(step) * np.where(way * step > 0, LONGER, SHORTER)
        step = np.where(way == 0, step, way * np.where(step == 0, fresh, length))
        price = (price + abs(way) * step).clip(0)
        price *= most / max(price.sum(), most)
        whole = costs(2 * a.m, 0)
        whole[arcs] = price
        tried.append(at_prices(how, loaded.capacity, whole))
    return max(tried, key=lambda one: trees.best(one)[0])


def _search(how: Reformulation, trees: _Trees, budget: Budget) -> None:
    """Add a new tree for these prices, and what the best one so far becomes at them."""
    found = in_detours(without_limits(how.form))
    assert found is not None
    search = LoadSearch(found[0])
    budget.charge(100 * how.form.c.a.m)
    for tree in trees.best(how)[1], search.construct(budget):
        trees.add(None if tree is None else search.descend(tree, budget))
