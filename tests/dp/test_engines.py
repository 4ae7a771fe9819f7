"""What every engine promises, for each policy, guide and method of the papers' engines."""

import threading

import networkx as nx
import pytest
from cases import Case, cases, random_case
from hypothesis import given, settings
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending
from steiner.hybrid import solve
from steiner.hybrid.portfolio.settings import load_engine

FAST = [
    ("emv", {}),
    *(
        ("treewidth", {"policy": policy, "dominance": dominance})
        for policy in ("never", "always", "large")
        for dominance in (True, False)
    ),
    *(("dijkstra-steiner", {"guide": g}) for g in ("auto", "one-tree", "dual-ascent", "packing")),
    ("polyspace", {"method": "enumerate"}),
]
SLOW = [("polyspace", {"method": method}) for method in ("auto", "rough", "perfect")]
UNIT = [("polyspace", {"method": method}) for method in ("branch", "branch-count", "count")]
ENGINES = ["emv", "treewidth", "dijkstra-steiner", "polyspace"]


def over(variants):
    names = ["-".join(map(str, [name, *options.values()])) for name, options in variants]
    return pytest.mark.parametrize(("name", "options"), variants, ids=names)


def check_for_each_upper_bound(case, name, options):
    g, optimum = case.instance(), case.optimum()
    for upper in (INF, optimum + 1, optimum):
        incumbent = Incumbent(g, upper)
        assert load_engine(name)(g, incumbent, Context(), **options).ending == Ending.SOLVED
        assert incumbent.lower == incumbent.upper == optimum
        if upper > optimum:
            assert case.check_tree(incumbent.tree) == optimum


def with_equal_costs(case):
    return case._replace(edges=[(u, v, case.edges[0][2]) for u, v, _ in case.edges])


def grid(side, terminals):
    pairs = [(v - 1, v) for v in range(side * side) if v % side]
    pairs += [(v - side, v) for v in range(side, side * side)]
    edges = [(u, v, 100 + (7 * u + 13 * v) % 5) for u, v in pairs]
    return Case(side * side, edges, [37 * i % side**2 for i in range(terminals)])


@over(FAST)
@settings(max_examples=60)
@given(case=cases(max_nodes=13, max_terminals=8))
def test_agrees_with_brute_force_whatever_the_upper_bound(name, options, case):
    check_for_each_upper_bound(case, name, options)


@over(SLOW)
@settings(max_examples=5)
@given(case=cases(max_nodes=8, max_terminals=5))
def test_separator_methods_agree_with_brute_force(name, options, case):
    check_for_each_upper_bound(case, name, options)


@over(UNIT)
@settings(max_examples=50)
@given(case=cases(max_nodes=13, max_terminals=6))
def test_methods_for_equal_costs_agree_with_brute_force(name, options, case):
    check_for_each_upper_bound(with_equal_costs(case), name, options)


@pytest.mark.parametrize("reduce", [True, False])
@over(FAST + SLOW)
@settings(max_examples=10)
@given(case=cases(max_nodes=8, max_terminals=5, zeros=True))
def test_agrees_with_brute_force_on_zero_weights_through_the_library(name, options, reduce, case):
    graph = nx.Graph()
    graph.add_weighted_edges_from(case.edges)
    result = solve(graph, case.terminals, engine=name, reduce=reduce, options=options, threads=1)
    assert (result.status, result.cost) == ("optimal", case.optimum())


@pytest.mark.parametrize("name", ENGINES)
@settings(max_examples=25)
@given(case=cases(max_nodes=12, max_terminals=7))
def test_bounds_stay_true_wherever_the_work_runs_out(name, case):
    g, optimum, work = case.instance(), case.optimum(), 0
    while work < 10**6:
        incumbent = Incumbent(g)
        outcome = load_engine(name)(g, incumbent, Context(work))
        assert incumbent.lower <= optimum <= incumbent.upper
        assert outcome.ending == Ending.BUDGET or incumbent.solved
        work = INF if incumbent.solved else 2 * work + 20


@pytest.mark.parametrize("name", ENGINES)
def test_keeps_to_its_work_and_stops_when_told(name):
    g = grid(13, 18 if name == "emv" else 50).instance()
    budget = Context(200_000)
    assert load_engine(name)(g, Incumbent(g), budget).ending == Ending.BUDGET
    assert budget.work < 300_000
    budget = Context()
    stopper = threading.Timer(0.01, budget.stop)
    stopper.start()
    assert load_engine(name)(g, Incumbent(g), budget).ending == Ending.BUDGET
    stopper.join()


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("memory", [0, 1 << 20])
def test_gives_up_with_a_reason_when_memory_is_short(name, memory):
    g = grid(13, 50).instance()
    incumbent = Incumbent(g)
    outcome = load_engine(name)(g, incumbent, Context(memory=memory))
    assert outcome.ending in (Ending.MEMORY, Ending.REFUSED)
    assert outcome.note and not incumbent.solved


@pytest.mark.parametrize(
    ("name", "allocator"),
    [
        ("emv", "emv.costs"),
        ("dp", "pruned.search.enlarged"),
        ("treewidth", "treewidth.workspace.costs"),
        ("dijkstra-steiner", "dijkstra_steiner.engine.enlarged"),
    ],
)
def test_hands_over_when_the_system_refuses_its_tables(name, allocator, monkeypatch):
    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr(f"steiner.dp.{allocator}", refuse)
    g = grid(13, 18).instance()
    incumbent = Incumbent(g)
    options = {"dp": {"bounds": False}, "dijkstra-steiner": {"guide": "one-tree"}}.get(name, {})
    outcome = load_engine(name)(g, incumbent, Context(), **options)
    assert outcome.ending == Ending.MEMORY and outcome.note and not incumbent.solved


@over(
    [
        ("treewidth", {"policy": "x"}),
        ("dijkstra-steiner", {"guide": "x"}),
        ("polyspace", {"method": "x"}),
    ]
)
def test_an_unknown_choice_is_named(name, options):
    g = random_case(0).instance()
    with pytest.raises(ValueError, match=r"must be one of .* not 'x'"):
        load_engine(name)(g, Incumbent(g), Context(), **options)
