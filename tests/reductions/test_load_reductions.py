from collections import Counter

import numpy as np
from fixed_charge_cases import SEEDS, cost, optimum, posed, random_case, trees
from hypothesis import given
from steiner.bounds.loads.flows import LoadFlows
from steiner.bounds.loads.shares import ascend
from steiner.graph.arrays import INF
from steiner.graph.budget import Budget
from steiner.graph.fixed_charge import restricted
from steiner.graph.incumbent import tidied
from steiner.reductions.loads.presolve import TESTS, presolve, rewritten
from steiner.reductions.loads.reduced_costs import beyond_margin, ruled_out


def arcs(tree):
    return np.array(sorted(tree), np.int32)


def test_presolve_keeps_the_optimum_and_lifts_every_tree_at_its_cost():
    fired = Counter()

    @given(SEEDS)
    def check(seed):
        f = random_case(seed)
        gone = np.random.default_rng(seed).random(2 * f.a.m) < 0.1 * (seed % 2)
        # Some runs are cut short, and some lack arcs, as at a node of the search.
        f, budget = restricted(f, gone), Budget(seed % 100 if seed % 5 == 0 else INF)
        if (how := presolve(f, budget, fired)) is None:
            assert optimum(f) == INF
            return
        left = trees(how.form)
        assert min(left.values()) + how.offset == optimum(f)
        for tree, value in list(left.items())[:10]:
            lifted = how.lift(arcs(tree))
            assert cost(f, lifted) == value + how.offset >= tidied(f, lifted)[1]
            assert tree <= {*how.lower(lifted)}

    check()
    assert all(fired[test] for test in TESTS)


def test_detours_and_tolls_change_all_trees_by_the_same_amount():
    tolled = []

    @given(SEEDS)
    def check(seed):
        if how := rewritten(f := random_case(seed)):
            assert {tree: c + how.offset for tree, c in trees(how.form).items()} == trees(f)
            assert how.form.rate.min() >= 0
            tolled.append(((how.form.a.weight > f.a.weight) & (how.form.a.weight < INF)).any())

    check()
    assert any(tolled)


def test_a_tree_folds_up_whole():
    edges = [(0, 1, 10, 1), (1, 2, 20, 2), (1, 3, 30, 3), (3, 4, 40, 4), (3, 5, 50, 5)]
    f = posed(6, [*edges, *((v, u, w, r) for u, v, w, r in edges)], {2: 5, 4: 7})
    how = presolve(f, Budget())
    assert (how.form.a.n, how.offset) == (1, 100 + 5 * 3 + 7 * 8)


def test_a_light_way_and_a_short_way_both_stay_where_the_load_may_be_either():
    ways = [(0, 1, 10, 5), (1, 3, 0, 0), (0, 2, 40, 0), (2, 3, 0, 0)]
    beyond = [(3, 4, 1, 0), (0, 4, 45, 0), (4, 3, 60, 0)]
    f = posed(5, ways + beyond, {3: 1, 4: 9})
    assert len(trees(presolve(f, Budget()).form)) >= 4


def test_reduced_costs_keep_every_tree_below_the_cost_to_beat():
    fired = []

    @given(SEEDS)
    def check(seed):
        if every := trees(f := random_case(seed)):
            upper = sorted(every.values())[seed % min(3, len(every))] + 1
            gone = ruled_out(f, ascend(f, upper, Budget()), upper, Budget())
            assert not any(gone[arcs(tree)].any() for tree in every if every[tree] < upper)
            fired.append(any(gone[arcs(tree)].any() for tree in every))

    check()
    assert any(fired)


def test_margins_keep_every_tree_below_the_cost_to_beat_and_rule_out_more():
    gained = []

    @given(SEEDS)
    def check(seed):
        if every := trees(f := random_case(seed, 6)):
            ranked = sorted(every, key=every.get)
            tree, upper = (
                arcs(ranked[seed % 2 % len(every)]),
                every[ranked[seed % 3 % len(every)]] + 1,
            )
            flows = LoadFlows(f, start := ascend(f, upper, Budget()), tree, tree)
            gone = beyond_margin(flows, [1, 3, 2**49][seed % 5 % 3], upper, Budget())
            assert not any(gone[arcs(one)].any() for one in every if every[one] < upper)
            gained.append((gone & ~ruled_out(f, start, upper, Budget())).any())

    check()
    assert any(gained)
