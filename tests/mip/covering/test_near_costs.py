"""The search by size, its multipliers, and the covering problems of near-equal costs."""

import itertools
from collections import Counter

import naive
import pytest
from cases import Case, cases
from gap_cases import gap_case, gap_cases, hypercube
from hypothesis import given
from hypothesis import strategies as st
from steiner.graph.arrays import INF, MAX_TOTAL_COST
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.instances import generators
from steiner.mip.ascent import engine as branch_and_bound
from steiner.mip.covering.branching import FOUND, REFUTED, Branching, bound_from, fewest_vertices
from steiner.mip.covering.sizes import size_search
from steiner.mip.covering.turns import as_covering
from steiner.mip.cut_model import engine
from steiner.mip.options import ALL


def at_the_limit(case, skew):
    """`case` with costs that add up to MAX_TOTAL_COST, or nearly; `skew` edges hold most of it."""
    dear = case.edges[:skew] or case.edges
    extra = (MAX_TOTAL_COST - sum(cost for _, _, cost in case.edges)) // len(dear)
    raised = [(u, v, cost + extra) for u, v, cost in dear]
    return case._replace(edges=raised + case.edges[len(dear) :])


plain_cases = st.one_of(cases(max_nodes=11), gap_cases())
any_cases = st.one_of(plain_cases, st.builds(at_the_limit, plain_cases, st.integers(0, 4)))


def cheapest_by_size(case):
    others = [v for v in range(case.n) if v not in case.terminals]
    return [
        min(
            naive.spanning_cost({*case.terminals, *chosen}, case.edges)
            for chosen in itertools.combinations(others, size)
        )
        for size in range(len(others) + 1)
    ]


def made(generated):
    return Case(generated.n, generated.edges, generated.terminals)


@given(any_cases)
def test_each_size_is_found_at_its_cost_and_refuted_one_below(case):
    g = case.instance()
    for size, cost in enumerate(cheapest_by_size(case)):
        below = Branching(g, size, size, Context())
        assert below.run(min(cost, INF) - 1, Context(), Counter()) == REFUTED
        if cost < INF:
            search = Branching(g, size, size, Context())
            assert search.run(cost, Context(), Counter()) == FOUND
            assert naive.spanning_cost({*search.chosen.nonzero()[0].tolist()}, case.edges) == cost
            assert fewest_vertices(g) <= size


@given(any_cases, st.sampled_from([0, 1, 5, INF]))
def test_the_lagrangian_bound_holds_for_all_larger_trees(case, margin):
    g, cheapest = case.instance(), cheapest_by_size(case)
    for size in range(len(cheapest)):
        best = min(cheapest[size:])
        upper = min(best + margin, INF)
        assert min(bound_from(g, size, upper, Context()), upper) <= best


def test_knowing_the_size_closes_most_of_the_gap():
    g, optimum = hypercube(6).instance(), Incumbent(hypercube(6).instance())
    size_search(optimum, Counter()).run(Context())
    gaps = [optimum.upper - bound_from(g, size, optimum.upper, Context()) for size in (1, 8)]
    assert len(optimum.tree) == 39 and gaps[0] > 100 and gaps[1] < 15


@given(any_cases, st.sampled_from([0, 1, 3, INF]), st.sampled_from([2, 50, 10**6]))
def test_agrees_with_brute_force_however_often_it_is_stopped(case, margin, passes):
    g, optimum = case.instance(), case.optimum()
    incumbent = Incumbent(g, min(optimum + margin, INF))
    search = size_search(incumbent, Counter())
    while not incumbent.solved:
        search.run(Context(passes * (g.m + 2 * g.n)))
        assert incumbent.lower <= optimum
    assert incumbent.lower == optimum and incumbent.proof.exact
    assert margin == 0 or case.check_tree(incumbent.tree) == optimum


@pytest.mark.parametrize("name", ["multipliers", "symmetry"])
def test_each_technique_saves_nodes_and_keeps_the_optimum(name, monkeypatch):
    monkeypatch.setattr("steiner.mip.covering.counting.PAIRS_PER_EDGE", 0)
    case = hypercube(6, 100, 10) if name == "multipliers" else hypercube(6, 100, 0)
    g, found = case.instance(), []
    for techniques in (ALL, ALL._replace(**{name: False})):
        incumbent, stats = Incumbent(g), Counter()
        size_search(incumbent, stats, techniques).run(Context())
        found.append((incumbent.lower, incumbent.tree_cost, stats["vertex_nodes"]))
    assert found[0][:2] == found[1][:2] and found[0][2] < found[1][2]


@pytest.mark.parametrize("base", [100, 10**10, 2**48])
def test_dearer_edges_are_split_into_near_equal_ones(base):
    split = 0
    for seed in range(20):
        case = gap_case(seed, bases=[base], spreads=[1, 9])
        case.edges[:3] = [(u, v, 2 * cost + 1) for u, v, cost in case.edges[:3]]
        g = case.instance()
        incumbent = Incumbent(g)
        if covering := as_covering(g, incumbent):
            h = covering.instance
            assert h.n == g.n + 3 and h.cost.sum() == g.cost.sum() and h.cost.max() < base + 11
            size_search(covering, Counter()).run(Context())
            assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
            split += 1
    assert split > 10


@pytest.mark.parametrize("seed", range(3))
def test_the_engine_proves_by_size_what_the_flow_search_proves(seed):
    g = made(generators.bipartite(40, 30, 220, seed=seed)).instance()
    by_size, by_flows = Incumbent(g), Incumbent(g)
    assert engine.solve(g, by_size, Context()).stats["vertex_nodes"] > 1
    branch_and_bound.solve(g, by_flows, Context(), flow=True)
    assert by_size.proof.source == "branching on vertices by size"
    assert by_size.lower == by_size.tree_cost == by_flows.lower


@pytest.mark.parametrize(
    "other",
    [
        generators.hypercube(4, spread=100),
        generators.incidence(100, 3000, 10),
        generators.hamming(4, 3, 9),
        generators.grid(12, 12, 0, 70),
    ],
    ids=["spread costs", "incidence", "code covering", "grid"],
)
def test_other_kinds_are_no_covering_problems(other):
    g = made(other).instance()
    assert as_covering(g, Incumbent(g)) is None


def test_a_search_too_deep_for_the_memory_limit_is_refused():
    with pytest.raises(MemoryError):
        Branching(hypercube(6).instance(), 8, 8, Context(memory=1000))
