"""The engines `mip` and `bb` against brute force, and how they end."""

import threading
from collections import Counter
from functools import partial

import numpy as np
import pytest
from cases import cases
from gap_cases import gap_case, gap_cases, hypercube
from hypothesis import given, settings
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import build, cost_of
from steiner.graph.outcome import Ending
from steiner.graph.ties import random_integers
from steiner.mip.ascent import engine as branch_and_bound
from steiner.mip.cut_model import cut_loop, cut_lp, engine, lp_bound
from steiner.mip.options import ALL, ON_COVERINGS, Techniques
from steiner.mip.simplex import program
from steiner.mip.simplex.program import LinearProgram

ON_ARCS = Techniques(vertex_searches=False)
ENGINES = {"mip": partial(engine.solve, techniques=ON_ARCS), "bb": branch_and_bound.solve}
each_engine = pytest.mark.parametrize("solve", ENGINES.values(), ids=ENGINES)


def check(solve, case, above=None):
    """Solve `case`, from a bound `above` the optimum that no tree backs. Returns the figures."""
    g, optimum = case.instance(), case.optimum()
    incumbent = Incumbent(g) if above is None else Incumbent(g, optimum + above)
    outcome = solve(g, incumbent, Context())
    assert outcome.ending is Ending.SOLVED
    assert incumbent.lower == incumbent.upper == optimum
    assert incumbent.proof.exact
    if above != 0:
        assert case.check_tree(incumbent.tree) == optimum
    return outcome.stats


@pytest.mark.parametrize("solve", [engine.solve, branch_and_bound.solve], ids=ENGINES)
@given(case=cases())
def test_agrees_with_brute_force(solve, case):
    check(solve, case)


@each_engine
@settings(max_examples=50)
@given(case=gap_cases())
def test_finds_the_tree_that_is_one_unit_below_a_given_bound(solve, case):
    check(solve, case, above=1)
    check(solve, case, above=0)


@each_engine
def test_branches_to_tell_apart_costs_near_1e10(solve):
    near = (gap_case(seed, bases=[10**10], spreads=[1]) for seed in range(50))
    assert sum(check(solve, case).get("nodes", 0) > 1 for case in near) >= 5


@pytest.mark.parametrize("name", [name for name in Techniques._fields if name not in ON_COVERINGS])
def test_no_technique_is_needed_for_the_right_answer(name):
    solve = partial(engine.solve, techniques=ON_ARCS._replace(**{name: False}))
    assert sum(check(solve, gap_case(seed), above=3).get("rounds", 0) for seed in range(4))


def test_pricing_restarts_and_depth_first_search_keep_the_optimum(monkeypatch):
    monkeypatch.setattr(cut_lp, "FIRST_COLUMNS", 0)
    monkeypatch.setattr(cut_loop, "FEW_EDGES", 0)
    monkeypatch.setattr(cut_loop, "LATE", 1)
    monkeypatch.setattr(lp_bound.LpBound, "queue_bytes", -1)
    total = Counter()
    for seed in range(40):
        total.update(check(ENGINES["mip"], gap_case(seed), above=1))
    assert total["restarts"] and total["nodes"]


def test_an_lp_solver_that_lies_cannot_cause_a_wrong_answer(monkeypatch):
    honest = LinearProgram.solve

    def lying(lp, *arguments):
        status = honest(lp, *arguments)
        lp.duals, lp.objective = 1.5 * lp.duals[::-1] - 1, 2 * lp.objective
        return status

    monkeypatch.setattr(LinearProgram, "solve", lying)
    for seed in range(5):
        check(ENGINES["mip"], gap_case(seed), above=1)


def test_scip_takes_over_when_the_simplex_fails_and_the_outcome_says_so(monkeypatch):
    monkeypatch.setattr(program, "pivot", lambda *_: (program.STALE, 0, 0.0))
    taken = 0
    for case in map(gap_case, range(6)):
        g = case.instance()
        outcome = ENGINES["mip"](g, incumbent := Incumbent(g), Context())
        assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
        assert ("SCIP took over" in outcome.note) == ("simplex_failures" in outcome.stats)
        taken += "scip_nodes" in outcome.stats
    assert taken >= 3


@each_engine
def test_a_work_limit_keeps_a_tree_and_a_true_bound_and_repeats(solve):
    case = hypercube(5)
    g = case.instance()
    proven = Incumbent(g)
    branch_and_bound.solve(g, proven, Context())
    for work in (0, 100_000, 1_000_000):
        runs = []
        for _ in range(2):
            incumbent, budget = Incumbent(g), Context(work)
            assert solve(g, incumbent, budget).ending is Ending.BUDGET
            assert incumbent.lower <= proven.upper <= case.check_tree(incumbent.tree)
            runs.append((incumbent.lower, incumbent.tree.tolist(), budget.work))
        assert runs[0] == runs[1]


def test_both_engines_prove_the_same_cost_beyond_brute_force():
    g, found = hypercube(5).instance(), []
    for solve in ENGINES.values():
        incumbent = Incumbent(g)
        assert solve(g, incumbent, Context()).ending is Ending.SOLVED
        found.append(cost_of(g, incumbent.tree))
    assert found[0] == found[1]


@each_engine
def test_another_thread_can_stop_it(solve, capfd):
    g, budget = hypercube(9).instance(), Context()
    incumbent = Incumbent(g)
    threading.Timer(0.2, budget.stop).start()
    assert solve(g, incumbent, budget).ending is Ending.BUDGET
    assert incumbent.lower < incumbent.upper == incumbent.tree_cost
    assert capfd.readouterr() == ("", "")


@each_engine
def test_gives_up_at_the_memory_limit(solve):
    g = hypercube(6).instance()
    incumbent = Incumbent(g)
    outcome = solve(g, incumbent, Context(memory=10_000))
    assert outcome.ending is Ending.MEMORY and "memory" in outcome.note
    assert 0 < incumbent.lower < incumbent.tree_cost


def test_the_bound_keeps_its_strength_when_the_costs_fill_their_range():
    width = 14
    pairs = [(v - 1, v) for v in range(width**2) if v % width]
    pairs += [(v - width, v) for v in range(width, width**2)]
    cost = (5 + random_integers(len(pairs), 3, 5)) << 44
    g = build(
        width**2, *zip(*pairs, strict=True), cost + np.arange(len(pairs)) % 2, range(0, width**2, 5)
    )
    incumbent = Incumbent(g)
    engine.solve(g, incumbent, Context(3e8))
    assert incumbent.lower > 0.999 * incumbent.upper


def test_threads_that_divide_the_sinks_keep_the_optimum(monkeypatch):
    from steiner.mip.cut_model import separation

    violated_cuts, later = separation.violated_cuts, []

    def watched(*arguments):
        cuts = violated_cuts(*arguments)
        later.append(len(cuts.anchor) * len(arguments[-1]))
        return cuts

    monkeypatch.setattr(separation, "SHARED_FLOWS", 0)
    monkeypatch.setattr(separation, "violated_cuts", watched)
    bare = ALL._replace(ascent_cuts=False, vertex_searches=False, heuristics=False)
    for case in map(gap_case, range(20)):
        incumbent = Incumbent(case.instance())
        with Context().on_threads(3) as budget:
            engine.solve(incumbent.instance, incumbent, budget, bare)
        assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
    assert any(later)
