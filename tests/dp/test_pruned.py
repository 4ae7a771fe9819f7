import itertools

import pytest
from cases import Case, cases, random_case
from hypothesis import given
from hypothesis import strategies as st
from steiner.bounds.dual_solution import ascent_dual
from steiner.dp.pruned.engine import solve
from steiner.dp.pruned.search import SubsetSearch
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import build
from steiner.graph.outcome import Ending

SWITCHES = ("bounds", "subset_tree", "meet_in_middle")


@given(cases(max_nodes=15, max_terminals=11), st.sampled_from([1, 2, 5, INF]))
def test_finds_the_optimum_below_any_upper_bound_under_every_option(case, margin):
    g, optimum = case.instance(), case.optimum()
    for values in itertools.product([True, False], repeat=3):
        incumbent = Incumbent(g, min(optimum + margin, INF))
        outcome = solve(g, incumbent, Context(), **dict(zip(SWITCHES, values, strict=True)))
        assert outcome.ending == Ending.SOLVED
        assert case.check_tree(incumbent.tree) == optimum == incumbent.lower


@given(cases(max_nodes=40, max_terminals=6))
def test_agrees_with_dreyfus_wagner_on_larger_graphs(case):
    g = case.instance()
    incumbent = Incumbent(g, case.optimum() + 1)
    solve(g, incumbent, Context())
    assert case.check_tree(incumbent.tree) == case.optimum()


def test_lean_sets_keep_the_optimum_and_more_labels(monkeypatch):
    labels = {0: 0, 1000: 0}

    @given(cases(min_nodes=8, max_nodes=14, max_terminals=10), st.sampled_from([1, 3, 10**11]))
    def check(case, margin):
        g, optimum = case.instance(), case.optimum()
        for crowd in labels if g.k > 2 else ():
            monkeypatch.setattr("steiner.dp.pruned.search.CROWD", crowd)
            incumbent = Incumbent(g, optimum + margin)
            outcome = SubsetSearch(g, incumbent, ascent_dual(g, Context())).resume(Context())
            assert case.check_tree(incumbent.tree) == optimum == incumbent.lower
            labels[crowd] += outcome.stats["labels"]

    check()
    assert labels[0] < labels[1000]


@given(cases())
def test_an_optimal_upper_bound_is_confirmed(case):
    g = case.instance()
    incumbent = Incumbent(g, case.optimum())
    solve(g, incumbent, Context())
    assert incumbent.lower == case.optimum()


def test_separators_and_bounds_both_drop_labels():
    unpruned = separators = bounds = 0
    for seed in range(30):
        case = random_case(seed, max_nodes=14, min_nodes=12, max_terminals=10)
        g, optimum = case.instance(), case.optimum()
        if g.k > 5:
            unpruned += g.n * (2 ** (g.k - 1) - 1)
            separators += solve(g, Incumbent(g), Context(), bounds=False).stats["labels"]
            bounds += solve(g, Incumbent(g, optimum + 1), Context()).stats["labels"]
    assert 0 < bounds < separators / 2 < unpruned / 4


def ladder(rungs):
    """A rail of terminals that costs 3 per step; the other rail and the rungs cost 1."""
    edges = [(v, v + rungs, 1) for v in range(rungs)]
    edges += [(v, v + 1, 3) for v in range(rungs - 1)]
    edges += [(v, v + 1, 1) for v in range(rungs, 2 * rungs - 1)]
    return build(2 * rungs, *zip(*edges, strict=True), range(rungs))


@pytest.mark.parametrize("rungs", [63, 64, 65, 150])
def test_takes_more_terminals_than_a_word_has_bits(rungs):
    g = ladder(rungs)
    incumbent = Incumbent(g)
    solve(g, incumbent, Context(), bounds=False)
    assert incumbent.tree_cost == incumbent.lower == 2 * rungs - 1


def test_stops_at_its_work_and_memory_limits_and_resumes():
    pairs = [(v, v | 1 << bit) for v in range(16) for bit in range(4) if not v >> bit & 1]
    even = [v for v in range(16) if v.bit_count() % 2 == 0]
    case = Case(16, [(u, v, 1) for u, v in pairs], even)
    g = case.instance()
    incumbent = Incumbent(g)
    search = SubsetSearch(g, incumbent, None)
    assert search.resume(Context(work=100)).ending == Ending.BUDGET
    assert search.resume(Context(memory=1000)).ending == Ending.MEMORY
    assert not incumbent.solved
    assert search.resume(Context()).ending == Ending.SOLVED
    assert case.check_tree(incumbent.tree) == case.optimum()


@given(cases(min_nodes=6, max_terminals=6), st.sampled_from([0, 1]))
def test_a_search_below_a_target_proves_the_target_and_no_more(case, below):
    g, target = case.instance(), case.optimum() - below
    if g.k > 2:
        incumbent = Incumbent(g)
        SubsetSearch(g, incumbent, None, target=target).resume(Context())
        assert incumbent.lower == target and incumbent.tree is None


def test_threads_that_label_sets_ahead_keep_the_optimum(monkeypatch):
    monkeypatch.setattr("steiner.dp.pruned.search.SOLO_WORK", -1)
    monkeypatch.setattr("steiner.dp.pruned.search.SLICE", 3000)
    monkeypatch.setattr("steiner.dp.pruned.ahead.SETS_PER_THREAD", 4)
    ahead = 0
    for seed in range(150):
        case = random_case(seed, 15, 11, min_nodes=9)
        if (g := case.instance()).k > 2:
            incumbent = Incumbent(g, case.optimum() + 1 + seed % 3)
            search = SubsetSearch(g, incumbent, ascent_dual(g, Context()) if seed % 2 else None)
            with Context().on_threads(2 + seed % 3) as budget:
                search.resume(budget, budget.pool)
            assert case.check_tree(incumbent.tree) == case.optimum() == incumbent.lower
            ahead += search._ahead.sets
    assert ahead > 1000
