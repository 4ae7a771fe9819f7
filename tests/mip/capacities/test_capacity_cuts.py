"""Each capacity cut alone, against all trees of small graphs."""

import random

import numpy as np
from hypothesis import given, settings
from loaded_cases import forms, trees_of
from steiner.graph.arrays import ids
from steiner.graph.budget import Budget
from steiner.graph.loaded import loads_of
from steiner.mip.capacities.capacity_cuts import MULTISTAR, ROUNDED, ROUNDED_MULTISTAR, CapacityCuts
from steiner.reductions.capacities.ranges import load_ranges
from steiner.reductions.capacities.relaxations import without_limits

KINDS = ROUNDED, ROUNDED_MULTISTAR, MULTISTAR


def points(a, trees):
    """A column for each tree, with its x and then its y."""
    values = np.zeros((2 * a.m + a.n, len(trees)))
    for at, tree in enumerate(trees):
        values[tree, at] = values[2 * a.m + a.to[tree], at] = 1
    return values


def slack(rows, values):
    """Per row and point, in shares of the row's largest entry."""
    matrix = np.zeros((len(rows.side), len(values)))
    matrix[np.arange(len(matrix)).repeat(np.diff(rows.start)), rows.column] = rows.value
    return (matrix @ values - rows.side[:, None]) / abs(matrix).max(axis=1, initial=1)[:, None]


def test_cuts_keep_every_tree_and_cut_off_those_that_are_overloaded():
    bites, separated = dict.fromkeys(KINDS, False), []

    @settings(max_examples=settings().max_examples // 3)
    @given(forms(["capacity", "demand"], ["prizes", "sources", "supply", "directed"], most=5))
    def check(loaded):
        a, ranges, rng = loaded.c.a, load_ranges(loaded), random.Random(0)
        cuts, valid = CapacityCuts(loaded, ranges), points(a, [t for t, _ in trees_of(loaded)])
        free = [t for t, _ in trees_of(without_limits(loaded).form) if ranges.usable[t].all()]
        over = [t for t in free if (loads_of(loaded, t) > loaded.capacity[t]).any()][:20]
        others = [v for v in range(a.n) if v != a.root]
        sets = [np.array(rng.sample(others, rng.randint(1, a.n - 1)), np.int32) for _ in range(20)]
        divisors = [max(1, q) for q in {*ranges.most.tolist(), 1, 2}]
        for kind in KINDS:
            rows = cuts.rows(
                [(s, rng.choice(divisors), kind) for s in sets if loaded.demand[s].any()]
            )
            assert (slack(rows, valid) > -1e-9).all()
            bites[kind] |= (slack(rows, points(a, over)) < -0.01).any()
        for tree in over:
            rows = cuts.against(tree, loads_of(loaded, tree), 3)
            assert len(rows.side) and (slack(rows, points(a, [tree])) < 0).all()
            assert (slack(rows, valid) > -1e-9).all()
        mean = points(a, over or [ids(0)]).mean(axis=1, keepdims=True)
        rows = cuts.violated(mean[: 2 * a.m, 0].copy(), 10, 1e6, Budget())
        assert (slack(rows, valid) > -1e-9).all() and (slack(rows, mean) < 0).all()
        separated.append(len(rows.side))

    check()
    assert all(bites.values()) and any(separated)
