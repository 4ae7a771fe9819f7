"""Prices on money and their ascents, against all trees."""

import os
import random
from collections import Counter

import numpy as np
from budget_cases import all_trees, budget_case, form_of
from steiner.graph.arrays import INF, flags
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.hybrid.variants.transformed import Infeasible
from steiner.reductions.constrained.domain import Domain
from steiner.reductions.constrained.paid_layers import layered_with_money
from steiner.reductions.constrained.prices import ascend, at_price, by_money

CASES = int(os.environ.get("STEINER_EXAMPLES", "150"))


def forms(count, n, hops=False):
    for at in range(count):
        try:
            yield at, form_of(*budget_case(f"prices {at}", n, hops))
        except Infeasible:
            continue


def test_no_tree_within_the_budget_breaks_a_bound_or_a_fixing():
    fired = Counter()
    for at, c in forms(CASES // 3, 5):
        rng, domain = random.Random(at), Domain(c, c.a.weight < INF, flags(c.a.n))
        for v in rng.sample(range(1, 5), rng.randint(0, 2)):
            domain.decide(v, rng.random() < 0.3 or c.a.is_terminal[v])
        if (view := domain.view()) is None:
            continue
        c, prizes = domain.only_open(view.c, view), view.prizes
        trees = all_trees(c)
        for factor in [0, 0.1, 0.5, 1, 3.7, 1e9, None] if trees else []:
            priced = by_money(c) if factor is None else at_price(c, factor * prizes.first_price)
            weights = [int(priced.c.a.weight[tree].sum()) for tree in trees]
            most, budget = rng.choice(weights), Budget(rng.choice([0, 1e9, 1e9]))
            least, _, excluded, held = ascend(priced.c, prizes, most, budget, None, at)
            for tree, weight in zip(trees, weights, strict=True):
                assert least <= weight <= priced.scale * int(c.a.weight[tree].sum()) - priced.offset
                if weight <= most:
                    assert not excluded[tree].any()
                    assert {*np.flatnonzero(held)} <= {*c.a.to[tree], c.a.root}
            fired.update(
                tight=least == min(weights) > 0,
                excluded=int(excluded.any()),
                held=int((held & ~prizes.required).any()),
                rounded=not isinstance(priced.scale, int),
            )
    assert len(+fired) == 4


def test_the_layers_have_the_same_optimum_and_their_trees_lift():
    deep = 0
    for _, c in forms(max(CASES // 10, 15), 4, hops=True):
        c = c._replace(limit=np.array([2]), use=c.takes[1:].astype(np.int64))
        how = layered_with_money(c, 100)
        own = how.linked(parent := Incumbent(c))
        for tree in all_trees(how.form):
            assert parent.admits(how.lift(tree))
            own.offer(tree)
        costs = [c.a.weight[tree].sum() for tree in all_trees(c)]
        assert parent.upper == own.tree_cost == min(costs, default=parent.upper)
        assert bool(costs) == (own.tree is not None)
        deep += len(all_trees(c._replace(limit=c.limit + 9))) > len(costs)
    assert deep
