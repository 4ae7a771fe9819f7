import numpy as np
from fixed_charge_cases import SEEDS, cost, grid_case, posed, random_case, trees
from hypothesis import given
from loaded_cases import forms, trees_of
from steiner.graph.budget import Budget
from steiner.graph.constrained import sides_of
from steiner.graph.fixed_charge import cost_of, in_detours
from steiner.graph.incumbent import tidied
from steiner.heuristics.loads.search import LoadSearch, direct_tree, improve


def test_every_method_gives_a_true_tree_and_a_descent_never_loses():
    solved = []

    @given(SEEDS)
    def check(seed):
        if not (every := trees(f := random_case(seed))):
            assert direct_tree(f) is None
            return
        search, worst = LoadSearch(f), np.array(list(max(every, key=every.get)), np.int32)
        usage = np.random.default_rng(seed).random(2 * f.a.m)
        lower, shaken = search.descend(worst, Budget()), search.anneal(worst, 50, Budget())
        built = direct_tree(f), search.construct(Budget()), search.construct(Budget(), usage)
        for tree in (*built, lower, shaken, search.anneal(worst, 50, Budget(seed % 300))):
            assert every[frozenset(tree.tolist())] == cost_of(f, tree)
        assert cost(f, lower) <= cost(f, worst)
        solved.append(cost(f, shaken) == min(every.values()))

    check()
    assert np.mean(solved) > 0.9


def test_a_subtree_is_turned_to_be_entered_at_its_heavy_end():
    arcs = [(0, 1, 1, 1), (1, 2, 1, 9), (2, 1, 1, 9), (0, 2, 50, 1)]
    f = posed(3, [(0, 1, 30, 1), *arcs[1:]], {1: 0, 2: 5})
    worst = np.array(list(max(every := trees(f), key=every.get)), np.int32)
    assert cost(f, LoadSearch(f).descend(worst, Budget())) == 56 == min(every.values())


def test_the_construction_beats_shortest_paths_and_the_search_beats_it():
    f = in_detours(grid_case(0, 20, 60))[0]
    built = (search := LoadSearch(f)).construct(Budget())
    costs = [cost(f, tree) for tree in (direct_tree(f), built, search.anneal(built, 300, Budget()))]
    assert costs[0] > costs[1] > costs[2]


def test_a_given_tree_keeps_its_capacities_as_it_improves():
    gained = []

    @given(forms(["load_cost", "capacity"], most=5))
    def check(loaded):
        if not sides_of(loaded.c) and (every := list(trees_of(loaded))):
            worst, before = max(every, key=lambda pair: pair[1])
            _, after = tidied(loaded, improve(loaded, worst, Budget(), moves=20))
            assert after <= before
            gained.append(after < before)

    check()
    assert any(gained)
