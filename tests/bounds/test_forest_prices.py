import os
import random
from collections import Counter

import naive
import numpy as np
import pytest
from forest_cases import constrained, forest_case, grid
from steiner.bounds import forest_prices
from steiner.bounds.dual_ascent import dual_ascent
from steiner.bounds.forest_prices import ALL_WAYS, WAYS, Base, SetPrices
from steiner.graph.arborescence import rooted_among
from steiner.graph.arrays import INF
from steiner.graph.budget import Budget
from steiner.graph.constrained import free_root_arcs
from steiner.graph.incumbent import Incumbent
from steiner.heuristics.constrained.primal_dual import primal_dual_forest
from steiner.mip.constraints import set_prices

SEEDS = range(int(os.environ.get("STEINER_EXAMPLES", "150")) // 2)


def prices_for(case):
    """With the sets as they come, and an ascent from any terminal for a base."""
    c, sets = case.form(), [np.array(sorted(members), np.int32) for members in case.sets]
    weight = c.a.weight.copy()
    weight[free_root_arcs(c)] = INF
    a = rooted_among(c.a._replace(weight=weight), np.sort(np.concatenate(sets)))
    ascent = dual_ascent(a, Budget(), record=True)
    terminal, start, vertex, depth = ascent.cuts
    return SetPrices(a, sets, Base(terminal.repeat(np.diff(start)), vertex, depth, ascent.reduced))


@pytest.mark.parametrize("keeps_base", [True, False])
def test_any_targets_give_a_true_bound_in_either_kind_of_layer(keeps_base, monkeypatch):
    monkeypatch.setattr(forest_prices, "WAYS", dict.fromkeys(WAYS, WAYS[keeps_base]))
    seen = Counter()
    for seed in SEEDS:
        case, rng = forest_case(seed), random.Random(seed)
        prices, optimum = prices_for(case), case.optimum()
        wild = np.array([rng.randint(0, optimum) for _ in case.sets])
        for target in prices.weights, wild, wild // 3, prices.weights + 1:
            bound = prices.sweep(target, ALL_WAYS, Budget())
            assert bound <= optimum, seed
            seen["tight"] += len(case.sets) > 2 and bound == optimum > 0
            seen["lowered"] += (prices.allowed < target)[1:].any()
            cut_short = prices_for(case).sweep(target, ALL_WAYS, Budget(rng.randrange(40_000)))
            assert cut_short is None or cut_short <= optimum, seed
    assert min(seen["tight"], seen["lowered"]) > len(SEEDS) // 10


@pytest.mark.parametrize("by_flows", [False, True])
def test_the_bound_from_either_base_is_true_and_often_tight(by_flows, monkeypatch):
    monkeypatch.setattr(set_prices, "is_long", lambda _: by_flows)
    tight = 0
    for seed in SEEDS[:: 1 + by_flows]:
        case = forest_case(seed)
        incumbent, optimum = Incumbent(c := case.form()), case.optimum()
        incumbent.offer(primal_dual_forest(c, Budget()))
        for sweep in set_prices.bound_by_prices(incumbent, Budget())[-1:]:
            mask = 1 + seed % (2 ** len(case.sets) - 1)
            part = [v for k, members in enumerate(case.sets) if mask >> k & 1 for v in members]
            assert sweep.bounds_of(np.array([mask]))[0] <= naive.optimum(case.n, case.edges, part)
        assert incumbent.lower <= optimum <= incumbent.upper <= 2.1 * optimum, seed
        tight += incumbent.lower == optimum > 0
    assert tight > len(SEEDS) // 10


def test_many_scattered_sets_are_bounded_closely():
    places = random.Random(0).sample(range(900), 60)
    c = constrained(900, grid(30), sets=[places[at : at + 4] for at in range(0, 60, 4)])
    (incumbent := Incumbent(c)).offer(primal_dual_forest(c, Budget()))
    set_prices.bound_by_prices(incumbent, Budget())
    assert incumbent.lower > 0.9 * incumbent.upper
