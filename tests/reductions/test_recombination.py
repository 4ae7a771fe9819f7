import pytest
from cases import cases
from gap_cases import gap_cases
from hypothesis import given, settings
from hypothesis import strategies as st
from mid_cases import mid_case
from steiner.bounds.dual_ascent import dual_ascent
from steiner.graph.arborescence import rooted_at
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import cost_of
from steiner.heuristics.construction import ascent_tree
from steiner.heuristics.shortest_path_heuristic import shortest_path_tree
from steiner.hybrid.portfolio.exact_tries import try_exactly
from steiner.reductions.recombination import ascend_and_prune, prune, recombine

small = st.one_of(cases(max_nodes=14, max_terminals=8), gap_cases())
HARD_SEEDS = [seed for seed in range(36) if seed % 9 in (1, 3, 6, 8)]


def plain_trees(g):
    return [shortest_path_tree(g, t, Budget()) for t in g.terminals[:4]]


@pytest.mark.parametrize("finish", [None, try_exactly])
def test_each_gives_a_tree_that_is_mostly_optimal_and_never_claims_a_bound(finish):
    hits = []

    @settings(max_examples=60)
    @given(small)
    def check(case):
        g, optimum = case.instance(), case.optimum()
        incumbent, ascent = Incumbent(g), dual_ascent(rooted_at(g, g.terminals[0]), Budget())
        trees = [
            prune(g, Budget(), finish),
            ascend_and_prune(g, ascent, incumbent, Budget(), finish),
            recombine(g, plain_trees(g), Budget(), finish),
        ]
        hits.extend(case.check_tree(tree) == optimum for tree in trees)
        assert (incumbent.lower, incumbent.upper) == (0, cost_of(g, trees[1]))

    check()
    assert sum(hits) > 0.8 * len(hits)


def test_they_improve_on_the_trees_that_they_start_from():
    pruned = recombined = 0
    for case in map(mid_case, HARD_SEEDS):
        g = case.instance()
        ascent, parents = dual_ascent(rooted_at(g, g.terminals[0]), Budget()), plain_trees(g)
        tree = ascend_and_prune(g, ascent, Incumbent(g), Budget(), try_exactly)
        pruned += case.check_tree(tree) < cost_of(g, ascent_tree(g, ascent, Budget()))
        child = recombine(g, parents, Budget(), try_exactly)
        recombined += case.check_tree(child) < min(cost_of(g, parent) for parent in parents)
    assert pruned >= 2 and recombined >= 4


def test_prune_gives_no_tree_without_work_and_better_trees_with_more():
    gains = 0
    for case in map(mid_case, HARD_SEEDS[:4]):
        g = case.instance()
        assert prune(g, Budget(0), try_exactly) is None
        trees = [prune(g, Budget(work), try_exactly) for work in (1e4, 1e5, 3e5, 1e12)]
        costs = [case.check_tree(tree) for tree in trees if tree is not None]
        assert trees[-1] is not None and costs[-1] == min(costs)
        gains += costs[-1] < min(cost_of(g, tree) for tree in plain_trees(g))
    assert gains >= 2
