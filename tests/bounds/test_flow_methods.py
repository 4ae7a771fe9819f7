"""Conductances and Laplacian solves save steps on long graphs, and no failure of theirs lasts."""

from math import inf

import pytest
from cases import instance_of
from mid_cases import mid_case
from steiner.bounds import flow_methods, flow_sectors, laplacian
from steiner.bounds.dual_solution import ascent_dual
from steiner.bounds.flow_methods import GLOBAL, PLAIN, WEIGHTED, method_for
from steiner.bounds.flow_relaxation import FlowRelaxation
from steiner.graph.arborescence import rooted_at
from steiner.graph.budget import Budget
from steiner.hybrid import solve
from steiner.hybrid.portfolio.plain import automatic, run, tree_pool, trial_runs
from steiner.instances import generators
from steiner.reductions import schedule, tightening
from steiner.runtime.thread_pool import ThreadPool


@pytest.fixture(scope="module")
def chip():
    made = generators.grid(70, 70, 20, 14, seed=3)
    return instance_of(made), solve(made.edges, made.terminals).cost


def gap_after(chip, method, steps, threads=1):
    (g, optimum), pool = chip, ThreadPool()
    pool.add_threads(threads - 1)
    relaxation = FlowRelaxation(rooted_at(g, g.terminals[0]), ascent_dual(g, Budget()), method)
    while relaxation.steps < steps:
        relaxation.advance(Budget(), pool)
    dual = relaxation.dual(Budget())
    assert dual.bound <= optimum
    return 1 - dual.total / dual.scale / optimum, relaxation.method


def test_only_long_graphs_leave_the_plain_method(chip):
    assert method_for(chip[0]) == GLOBAL and method_for(chip[0], shares_columns=True) == WEIGHTED
    assert method_for(instance_of(generators.incidence(160, 500, 20))) == PLAIN


def test_global_steps_come_far_closer_than_three_times_as_many_plain_ones(chip):
    gap, method = gap_after(chip, GLOBAL, 120)
    assert method == GLOBAL and gap < 0.002 and gap < gap_after(chip, PLAIN, 360)[0] / 3


def test_the_mean_of_settled_potentials_gives_a_better_bound_than_the_last():
    made = generators.grid(60, 60, 20, 60, seed=1)
    crowded = instance_of(made), solve(made.edges, made.terminals).cost
    last = gap_after(crowded, GLOBAL._replace(settling=inf), 500)[0]
    assert gap_after(crowded, GLOBAL, 500)[0] < 0.8 * last


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_share_a_factor(chip, threads, monkeypatch):
    parts = []
    monkeypatch.setattr(flow_sectors, "LEAST_ENTRIES", 1)
    monkeypatch.setattr(
        flow_sectors, "factorised", lambda *a: parts.append(len(a[3])) or laplacian.factorised(*a)
    )
    gap, method = gap_after(chip, GLOBAL, 120, threads)
    assert method == GLOBAL and gap < 0.002 and set(parts) == {threads}


@pytest.mark.filterwarnings("error")
def test_an_epoch_that_runs_away_is_taken_back(chip):
    gap, method = gap_after(chip, GLOBAL._replace(pace=1.5), 400)
    assert 0 < method.pace < 1 and gap < 0.005


def test_without_a_factor_it_goes_on_with_conductances_alone(chip, monkeypatch):
    monkeypatch.setattr(laplacian, "MAX_DEGREE", 3)
    gap, method = gap_after(chip, GLOBAL, 400)
    assert method == WEIGHTED and gap < 0.03


def test_a_solve_that_takes_every_graph_for_long_and_large_keeps_the_optimum(monkeypatch):
    cases = [mid_case(seed, 2) for seed in range(16)]
    optima = [solve(case.edges, case.terminals).cost for case in cases]
    for name, value in {"LONG_HOPS": 1, "SPARSE": 99}.items():
        monkeypatch.setattr(flow_methods, name, value)
    for module in run, schedule, trial_runs:
        monkeypatch.setattr(module, "LARGE", 0)
    monkeypatch.setattr(schedule, "ASCENT_TERMINALS", 0)
    assert [solve(case.edges, case.terminals, threads=2).cost for case in cases] == optima
    monkeypatch.setattr(automatic.TrialRuns, "at", lambda *_: None)
    monkeypatch.setattr(tightening, "COLD_START", 0)
    monkeypatch.setattr(tree_pool, "SMALL_SUPPORT", 0)
    calls, subsets = [], tree_pool.subgraph
    monkeypatch.setattr(tree_pool, "subgraph", lambda *a: calls.append(1) or subsets(*a))
    assert [solve(case.edges, case.terminals, threads=2).cost for case in cases] == optima
    assert calls
