import itertools
import math
import pickle
import random
from fractions import Fraction

import naive
import numpy as np
import pytest
from cases import cases
from hypothesis import given
from hypothesis import strategies as st
from steiner.graph.incumbent import Proof
from steiner.hybrid import InputError, solve
from steiner.hybrid.model.graphs import DEFAULT_WEIGHT, as_problem
from steiner.hybrid.portfolio.plain import run
from steiner.hybrid.portfolio.settings import Report
from steiner.hybrid.variants.check import BadTree, checked_cost
from steiner.hybrid.variants.choice import plain_form
from steiner.hybrid.variants.transformed import Infeasible

SQUARE = [("a", "b", 1), ("b", "c", 2), ("c", "d", 3), ("d", "a", 9)]


def messy(rng):
    """Parallel edges, loops, zeros and several components. Every vertex has a loop."""
    n = rng.randint(1, 8)
    palette = rng.choice([[0], [0, 1], [0, 0, 1, 2], [1, 2, 3], [0, 10**12, 10**12 + 1]])
    pairs = [(rng.randrange(n), rng.randrange(n)) for _ in range(rng.randint(n, 3 * n))]
    return n, [(u, v, rng.choice(palette)) for u, v in [*pairs, *((v, v) for v in range(n))]]


def some_groups(rng, n):
    return [rng.sample(range(n), rng.randint(1, min(n, 3))) for _ in range(rng.randint(1, 4))]


def check(result, edges, terminals, groups=()):
    """The result is a tree of these edges, and each of its leaves is needed."""
    tree = [edges[e] for e in result.edge_indices]
    assert [edge[:2] for edge in tree] == result.edges
    assert naive.is_steiner_tree(tree, result.nodes)
    assert result.cost == sum(cost for _, _, cost in tree)
    needs = [{t} for t in terminals] + [set(group) & set(result.nodes) for group in groups]
    assert all(need and need <= set(result.nodes) for need in needs)
    ends = [v for edge in result.edges for v in edge]
    assert all({v} in needs for v in ends if ends.count(v) == 1)


@given(cases(zeros=True), st.booleans())
def test_the_optimum_is_that_of_brute_force(case, reduce):
    result = solve(case.edges, case.terminals, reduce=reduce, threads=1)
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.cost == result.lower_bound == case.optimum()
    check(result, case.edges, case.terminals)


def test_parallels_loops_zeros_and_components():
    statuses = set()
    for seed in range(300):
        rng = random.Random(seed)
        n, edges = messy(rng)
        terminals = rng.choices(range(n), k=rng.randint(1, 4))
        result, optimum = solve(edges, terminals), naive.optimum(n, edges, set(terminals))
        statuses.add(result.status)
        if optimum == math.inf:
            assert (result.status, result.cost, result.edges) == ("infeasible", None, [])
            assert sorted(itertools.chain(*result.parts)) == sorted(set(terminals))
        else:
            assert (result.status, result.cost) == ("optimal", optimum)
            check(result, edges, terminals)
    assert statuses == {"optimal", "infeasible"}


def test_groups_match_the_best_choice_of_members():
    statuses = set()
    for seed in range(300):
        rng = random.Random(seed)
        n, edges = messy(rng)
        groups, terminals = some_groups(rng, n), rng.sample(range(n), rng.choice([0, 0, 1]))
        choices = {frozenset([*chosen, *terminals]) for chosen in itertools.product(*groups)}
        optimum = min(naive.optimum(n, edges, chosen) for chosen in choices)
        result = solve(edges, terminals, groups=groups)
        statuses.add(result.status)
        if optimum == math.inf:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.cost, result.lower_bound) == ("optimal", optimum, optimum)
            check(result, edges, terminals, groups)
    assert statuses == {"optimal", "infeasible"}


def test_a_tree_that_passes_through_a_helper_vertex_is_repaired():
    from steiner.graph.spanning import spanning_forest, tidy_tree

    short_cuts = 0
    for seed in range(800):
        rng = random.Random(seed)
        n, edges = messy(rng)
        problem = as_problem(edges, DEFAULT_WEIGHT, False).reaching([], some_groups(rng, n))
        try:
            normalised = plain_form(problem)
        except Infeasible:
            continue
        g = normalised.form
        tree = tidy_tree(g, spanning_forest(g.n, g.tail, g.head, -g.cost))
        short_cuts += (normalised.edge_origin[tree] >= problem.m).sum() > len(problem.groups)
        lifted, vertices = normalised.lift(tree)
        assert checked_cost(problem, lifted.tolist(), vertices.tolist()) >= 0
    assert short_cuts > 10


def test_a_group_is_no_short_cut():
    path = [(v, v + 1, 10) for v in range(5)]
    assert solve(path, [0, 5], groups=[[1, 4]]).cost == 50
    assert solve([(0, 1, 1), (2, 3, 1)], [0, 3], groups=[[1, 2]]).status == "infeasible"


def test_large_groups_fit_beside_long_decimals():
    rng = random.Random(0)
    edges = [(v, v + 1, round(rng.random(), 14)) for v in range(400)]
    result = solve(edges, groups=[range(150), range(250, 401)])
    assert result.status == "optimal"
    assert result.cost == pytest.approx(sum(weight for _, _, weight in edges[149:250]))


@pytest.mark.parametrize(("terminals", "nodes"), [([], []), (["b"], ["b"]), (["b", "b"], ["b"])])
def test_under_two_terminals_need_no_edge(terminals, nodes):
    result = solve(SQUARE, terminals)
    assert (result.status, result.cost, result.edges, result.nodes) == ("optimal", 0, [], nodes)


def test_terminals_may_be_any_iterable():
    for terminals in (t for t in "ad"), np.array(["a", "d"]), {"a", "d"}, {"a": 1, "d": 2}:
        assert solve(SQUARE, terminals).cost == 6


def test_the_result_is_plain_data():
    result = solve([(0, 1, Fraction(1, 4)), (1, 2, 0.5)], np.array([0, 2]))
    assert pickle.loads(pickle.dumps(result)) == result
    assert result.to_dict()["edges"] == [[0, 1], [1, 2]]
    assert repr(result) == "<Result: optimal, cost 0.75, 2 edges>"
    assert result.proof.exact and "exact arithmetic" in str(result.proof)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"terminals": None}, "names no terminals"),
        ({"terminals": ["a", "z"]}, "'z' is not in the graph"),
        ({"terminals": [["a"]]}, "is not in the graph"),
        ({"terminals": 5}, "must be a collection"),
        ({"groups": [["a"], []]}, "group 2 is empty"),
        ({"engine": "fast"}, "no engine 'fast'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"memory_limit": "lots"}, "memory limit"),
        ({"threads": 0}, "threads"),
        ({"options": {"x": 1}}, "name the engine"),
        ({"engine": "treewidth", "options": {"rank": 1}}, "no option 'rank'"),
        ({"engine": "dp", "heuristic": True}, "heuristic"),
        ({"start": [("a", "c")]}, r"edge \('a', 'c'\) is not in the graph"),
        ({"start": [("a", "b")]}, "does not reach the terminals 'd'"),
        ({"certificate": "/no/such/folder/proof"}, "folder does not exist"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(SQUARE, **{"terminals": ["a", "d"], **arguments})


def test_options_reach_the_engine_in_the_type_of_their_default(monkeypatch):
    from steiner.hybrid.api import arguments

    def engine(g, incumbent, budget, *, depth=3, eager=False, share=0.5, rank=None): ...

    monkeypatch.setattr(arguments, "load_engine", lambda name: engine)
    given = {"depth": "7", "eager": "yes", "share": 1}
    settings = arguments.checked_settings("dp", True, False, 1, given)
    assert settings.options == {"depth": 7, "eager": True, "share": 1.0}
    with pytest.raises(InputError, match="depth must be a whole number"):
        arguments.checked_settings("dp", True, False, 1, {"depth": 1.5})


def test_a_start_is_the_tree_to_beat(monkeypatch):
    seen = []

    def idle(incumbent, budget, settings):
        seen.append(incumbent.upper)
        return Report("none", "")

    best = solve(SQUARE, "ad")
    monkeypatch.setattr(run, "optimise", idle)
    assert solve(SQUARE, "ad", start=[("a", "d")]).status == "feasible"
    assert solve(SQUARE, "ad", start=best).edges == best.edges
    assert seen == [9, 6]


@pytest.mark.parametrize(
    ("edges", "vertices", "fault"),
    [
        ([0, 1, 2, 3], [0, 1, 2, 3], "cycle"),
        ([0, 0], [0, 1, 3], "cycle"),
        ([0, 2], [0, 1, 2, 3], "not connected"),
        ([0], [0, 1], "misses a terminal"),
        ([3], [0, 3], "misses a group"),
        ([4], [0, 3], "not in the graph"),
        ([0], [0, 3], "leaves"),
    ],
)
def test_the_check_finds_each_fault(edges, vertices, fault):
    problem = as_problem(SQUARE, DEFAULT_WEIGHT, False).reaching("ad", ["bc"])
    with pytest.raises(BadTree, match=fault):
        checked_cost(problem, edges, vertices)


def test_a_bound_without_its_tree_is_not_optimal(monkeypatch):
    def halfway(incumbent, budget, settings):
        incumbent.offer(np.array([3], np.int32))
        incumbent.raise_lower(6, Proof("an LP", exact=False))
        return Report("mip", "")

    monkeypatch.setattr(run, "optimise", halfway)
    result = solve(SQUARE, "ad")
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 9, 6)
    assert result.gap == pytest.approx(1 / 3) and not result.proof.exact
