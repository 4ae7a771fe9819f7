"""Each bound alone on arcs with their own costs, against brute force."""

import numpy as np
from directed_cases import arborescences, checked_cost, covering_arborescence, cut_lp_bound, optimum
from hypothesis import given, settings
from hypothesis import strategies as st
from steiner.bounds.dual_ascent import dual_ascent
from steiner.bounds.dual_solution import ascent_dual
from steiner.bounds.flow_methods import GLOBAL, PLAIN, WEIGHTED
from steiner.bounds.flow_relaxation import FlowRelaxation
from steiner.graph.arborescence import rooted_at, tails
from steiner.graph.arrays import INF
from steiner.graph.budget import Budget
from steiner.graph.context import Context
from steiner.heuristics.local_search import improve
from steiner.heuristics.shortest_path_heuristic import shortest_path_tree
from steiner.reductions.rules.reduced_costs import excluded_arcs


def check_dual(a, dual):
    """Each arc that is present pays for every rise in potential, out of its own cost."""
    present = (a.weight < INF) & (a.to != a.root)
    rise = np.maximum(dual.potential[a.to] - dual.potential[tails(a)], 0).sum(axis=1)
    assert (dual.reduced[present] >= 0).all()
    assert (rise[present] + dual.reduced[present] <= a.weight[present] * dual.scale).all()
    assert (dual.reduced[a.weight == INF] == INF).all() and not dual.potential[a.root].any()
    assert dual.total == dual.potential[a.terminals, np.arange(a.k)].sum()
    assert dual.bound <= optimum(a)


def flow_dual(a, epochs, method=PLAIN):
    relaxation = FlowRelaxation(a, ascent_dual(a, Budget()), method)
    for _ in range(epochs):
        relaxation.advance(Budget())
    return relaxation.dual(Budget())


@given(arborescences())
def test_the_ascent_is_a_feasible_dual(a):
    check_dual(a, ascent_dual(a, Budget()))


@given(arborescences(), st.integers(0, 6), st.sampled_from([PLAIN, WEIGHTED, GLOBAL]))
def test_the_flow_relaxation_is_a_feasible_dual(a, epochs, method):
    check_dual(a, flow_dual(a, epochs, method))


@settings(max_examples=60)
@given(arborescences())
def test_the_cut_lp_lies_between_the_ascent_and_the_optimum(a):
    assert dual_ascent(a, Budget()).bound <= cut_lp_bound(a, Context()) <= optimum(a)


def test_both_relaxations_beat_the_ascent_on_directed_coverings():
    flows = cuts = 0
    for a in (covering_arborescence(seed, 6, 7) for seed in range(12)):
        check_dual(a, dual := flow_dual(a, 20))
        ascent = dual_ascent(a, Budget()).bound
        flows += dual.bound > ascent
        cuts += cut_lp_bound(a, Context()) > ascent
    assert flows >= 3 and cuts >= flows


def test_fixing_by_reduced_costs_keeps_an_optimal_tree():
    fixed = []

    @given(arborescences(), st.booleans())
    def check(a, flows):
        dual, best = flow_dual(a, 3) if flows else ascent_dual(a, Budget()), optimum(a)
        excluded = excluded_arcs(a, a.root, dual.reduced, best * dual.scale - dual.total)
        assert optimum(rooted_at(a, a.root, np.where(excluded, INF, a.weight))) == best
        fixed.append((excluded & (a.weight < INF)).any())

    check()
    assert sum(fixed) > len(fixed) / 4


def test_heuristics_give_arborescences_and_local_search_improves_some():
    gains = []

    def check(a):
        tree = shortest_path_tree(a, a.root, Budget())
        before, after = checked_cost(a, tree), checked_cost(a, improve(a, tree, Budget()))
        assert optimum(a) <= after <= before
        gains.append(after < before)

    given(arborescences())(check)()
    for seed in range(20):
        check(covering_arborescence(seed, 6, 7))
    assert any(gains)
