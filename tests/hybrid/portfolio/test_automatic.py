import threading

import pytest
from cases import cases
from hypothesis import given
from hypothesis import strategies as st
from steiner.dp import emv
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import build
from steiner.graph.outcome import Ending, Outcome
from steiner.graph.ties import random_integers
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.plain import automatic
from steiner.hybrid.portfolio.selector import SEARCHES, TABLE, Rule, ranking, turns
from steiner.hybrid.portfolio.settings import Settings


def hypercube(dimension, terminals, spread=10):
    """Its terminals have even parity, so the bounds leave a gap and the reductions do little."""
    n = 1 << dimension
    pairs = [(v, v | 1 << bit) for v in range(n) for bit in range(dimension) if not v >> bit & 1]
    even = [v for v in range(n) if v.bit_count() % 2 == 0]
    cost = 100 + random_integers(len(pairs), 1, spread)
    return build(n, *zip(*pairs, strict=True), cost, even[:: len(even) // terminals][:terminals])


def grid(width, height, every):
    n = width * height
    pairs = [(v - 1, v) for v in range(n) if v % width] + [(v - width, v) for v in range(width, n)]
    cost = 10 + random_integers(len(pairs), 2, 10)
    return build(n, *zip(*pairs, strict=True), cost, range(0, n, every))


def solved(g, budget=None, **settings):
    incumbent = Incumbent(g)
    return incumbent, solve_form(incumbent, budget or Context(), Settings(**settings))


@given(cases(max_nodes=14, max_terminals=9), st.booleans(), st.booleans())
def test_auto_agrees_with_brute_force(case, reduce, heuristic):
    budget = Context(3e7 if heuristic else 1e12, seconds=60)
    incumbent, _ = solved(case.instance(), budget, reduce=reduce, heuristic=heuristic and reduce)
    assert case.check_tree(incumbent.tree) == case.optimum() == incumbent.lower


@pytest.mark.parametrize("reduce", [True, False])
def test_a_race_finds_the_same_optimum_and_leaves_no_thread(reduce, monkeypatch):
    monkeypatch.setattr(automatic, "SOLO_WORK", 0)
    g = hypercube(6, 12)
    reference, threads = Incumbent(g), threading.active_count()
    emv.solve(g, reference, Context())
    incumbent, _ = solved(g, threads=3, reduce=reduce)
    assert incumbent.lower == incumbent.tree_cost == reference.tree_cost
    assert threading.active_count() == threads


def test_one_thread_repeats_its_tree_and_its_work():
    g, runs = hypercube(5, 16, spread=2), []
    for _ in range(2):
        budget = Context()
        runs.append((solved(g, budget)[0].tree.tolist(), budget.work))
    assert runs[0] == runs[1]


def test_a_small_solve_gives_the_same_tree_with_spare_cores():
    g = grid(7, 7, 9)
    assert solved(g, threads=4)[0].tree.tolist() == solved(g)[0].tree.tolist()


@pytest.mark.parametrize("threads", [1, 2])
def test_the_next_engine_takes_over_from_a_program_out_of_memory(threads, monkeypatch):
    monkeypatch.setattr("steiner.dp.pruned.engine.solve", lambda *_: Outcome(Ending.MEMORY))
    g = grid(8, 8, 7)
    incumbent, report = solved(g, reduce=False, threads=threads)
    cause = report.why.split("; ")[1]
    if threads == 1:
        assert (report.engine, cause) == ("bb", "dp gave up: memory")
    else:  # either core may draw either engine
        assert report.engine in ("bb", "mip") and cause in ("dp gave up: memory", "it raced dp")
    assert incumbent.lower == incumbent.tree_cost == solved(g, engine="emv")[0].tree_cost


KINDS = [
    lambda: grid(30, 30, 100),
    lambda: grid(5, 200, 3),
    lambda: hypercube(8, 128, spread=1),
    lambda: grid(60, 60, 67),
    lambda: hypercube(6, 16, spread=300),
    lambda: grid(60, 60, 7),
    lambda: hypercube(9, 128, spread=300),
]


@pytest.mark.parametrize(("make", "rule"), list(zip(KINDS, TABLE["plain"], strict=True)))
def test_each_rule_of_the_selector_meets_its_kind_and_says_why(make, rule):
    g = make()
    choice = ranking(Incumbent(g), Context())[0]
    engine, options = SEARCHES[rule.order[0]]
    assert choice.name == " with ".join([engine, *options])
    assert choice.why.startswith(f"{rule.why} (k = {g.k},")


def test_the_cut_model_makes_way_only_for_a_width_within_reach():
    rule = Rule({}, ("mip", "treewidth"), "")
    (_, before), (_, share) = turns(rule, lambda _: 20, flows=True)
    assert 0 < before < 20 < share < INF
    assert [name for name, _ in turns(rule, lambda _: 1e6, flows=True)] == ["mip"]


@pytest.mark.parametrize("spread", [1, 10])
def test_the_heuristic_mode_improves_on_its_first_tree_and_keeps_a_bound(spread):
    g = hypercube(8, 128, spread)
    first, _ = solved(g, Context(0))
    incumbent, report = solved(g, Context(6e7, seconds=0.6), heuristic=True)
    assert report.engine == "heuristic"
    assert 0 < incumbent.lower < incumbent.tree_cost < first.tree_cost
