import itertools
import math
import tracemalloc
from fractions import Fraction

import naive
import numpy as np
import pytest
from cases import Case, cases, random_case
from hypothesis import given, settings
from steiner.dp.polyspace import counting, engine, separators
from steiner.dp.polyspace.branching import Variant, smaller_trees
from steiner.dp.polyspace.closure import distances
from steiner.graph.arrays import INF
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending


def unit(case):
    return case._replace(edges=[(u, v, 1) for u, v, _ in case.edges])


def caterpillar(hubs):
    """Terminals hang in pairs on a path, so the optimum needs every other vertex."""
    edges = [(hub - 1, hub, 3) for hub in range(1, hubs)]
    edges += [(leaf % hubs, leaf, 2) for leaf in range(hubs, 3 * hubs)]
    return Case(3 * hubs, edges, list(range(hubs, 3 * hubs)))


@pytest.mark.parametrize("method", [separators.rough, separators.perfect])
def test_recursion_beats_the_spanning_tree_and_its_vertices_span_the_cost_it_claims(method):
    improved = 0
    for case in [caterpillar(3), *(random_case(seed, 8, 6, min_nodes=7) for seed in range(10))]:
        closure = distances(case.instance(), Budget())
        edges = [(u, v, closure[u, v]) for u, v in itertools.combinations(range(case.n), 2)]
        found = method(closure, case.terminals, INF, Budget())
        assert found.cost == naive.spanning_cost(found.vertices, edges) == case.optimum()
        recursed = len(case.terminals) > separators.BASE_TERMINALS
        improved += recursed and found.cost < naive.spanning_cost(case.terminals, edges)
    assert improved >= 2


def test_perfect_separators_are_exact_on_the_contracted_graphs_that_they_recurse_on():
    case = caterpillar(3)
    case = case._replace(edges=[*case.edges, (3, 5, 0)], terminals=case.terminals[:5])
    closure = np.array(naive.distances(case.n, case.edges), np.int64)
    assert separators.perfect(closure, case.terminals, INF, Budget()).cost == case.optimum()


@pytest.mark.parametrize("crowded", [1, 3, 99])
@settings(max_examples=40)
@given(case=cases(max_nodes=14, max_terminals=8))
def test_single_and_multiple_branching_are_each_exact_alone(crowded, case):
    case = unit(case)
    *_, last = smaller_trees(case.instance(), INF, Variant(Fraction(0), crowded, None), Budget())
    assert naive.spanning_cost(last, case.edges) == len(last) - 1 == case.optimum()


def test_counting_finds_trees_whose_number_is_a_multiple_of_the_first_modulus(monkeypatch):
    monkeypatch.setattr(counting, "_MODULUS", 102)
    ways = next(counting.moduli(1))
    edges = [(end, 2 + middle, 1) for middle in range(ways) for end in (0, 1)]
    assert len(counting.smallest_tree(Case(2 + ways, edges, [0, 1]).instance(), 3, Budget())) == 3


def test_moduli_are_coprime_and_their_product_passes_the_bound():
    moduli = list(counting.moduli(10**200))
    assert math.lcm(*moduli) == math.prod(moduli) > 10**200


def test_chooses_by_the_papers_rule():
    path = Case(30, [(v - 1, v, v) for v in range(1, 30)], list(range(9)))
    assert engine.choose(path.instance()) == "perfect"
    for k in (8, 10):
        assert engine.choose(path._replace(terminals=list(range(k))).instance()) == "enumerate"
    assert engine.choose(unit(path).instance()) == "branch-count"


@pytest.mark.parametrize("method", ["branch", "branch-count", "count"])
def test_methods_for_equal_costs_refuse_others(method):
    g = caterpillar(2).instance()
    outcome = engine.solve(g, Incumbent(g), Budget(), method=method)
    assert outcome.ending == Ending.REFUSED and "equal costs" in outcome.note


@pytest.mark.parametrize("method", engine.METHODS[1:])
def test_memory_stays_within_the_polynomial_bound_however_many_the_terminals(method):
    g = unit(caterpillar(20)).instance()
    engine.solve(g, Incumbent(g), Budget(10**6), method=method)  # loads the kernels
    tracemalloc.start()
    engine.solve(g, Incumbent(g), Budget(10**6), method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < engine.memory_needed(g)
