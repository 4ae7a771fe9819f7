"""What the portfolio does first on a large graph, forced onto small ones."""

import pytest
from cases import instance_of
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.hybrid import solve
from steiner.hybrid.portfolio import exact_tries, selector
from steiner.hybrid.portfolio.plain import automatic, trial_runs
from steiner.instances import generators
from steiner.reductions import schedule


def large_from(edges, monkeypatch):
    monkeypatch.setattr(trial_runs, "LARGE", edges)
    monkeypatch.setitem(selector.TABLE["trial"][0].ranges, "m", (edges + 1, float("inf")))


def test_few_terminals_go_to_the_pruned_program_before_the_cheap_tests(monkeypatch):
    made = generators.grid(70, 70, 20, 9, seed=1)
    optimum = solve(made.edges, made.terminals, engine="dijkstra-steiner").cost
    large_from(0, monkeypatch)
    monkeypatch.setattr(schedule.Schedule, "_cheap_rounds", None)
    for threads in 1, 2:
        result = solve(made.edges, made.terminals, threads=threads)
        assert (result.status, result.cost, result.engine) == ("optimal", optimum, "dp")


@pytest.mark.parametrize("corridor_edges", [0, 10**9])
def test_the_pruned_program_gets_its_bound_before_any_tree(monkeypatch, corridor_edges):
    made = generators.grid(150, 150, 20, 8, seed=1)
    optimum, g = solve(made.edges, made.terminals).cost, instance_of(made)
    incumbent, before, search = Incumbent(g), [], exact_tries.SubsetSearch

    def watched(h, best, dual):
        if h is g:
            before.append((best.lower, best.upper))
        return search(h, best, dual)

    large_from(g.m - 1, monkeypatch)
    monkeypatch.setattr(exact_tries, "CORRIDOR_EDGES", corridor_edges)
    monkeypatch.setattr(exact_tries, "CORRIDOR_SHARE", 1)
    monkeypatch.setattr(exact_tries, "SubsetSearch", watched)
    exact_tries.try_pruned(g, incumbent, Budget(), 1e12)
    [(lower, upper)] = before
    assert 0.8 * optimum < lower <= optimum
    assert (upper < 1.05 * optimum) == (corridor_edges == 0)
    assert incumbent.solved and incumbent.upper == optimum


def test_a_spare_core_gives_the_first_bound(monkeypatch):
    made, bounds = generators.grid(110, 110, 20, 30, seed=1), []
    optimum, ascent = solve(made.edges, made.terminals).cost, trial_runs.dual_ascent
    large_from(0, monkeypatch)
    monkeypatch.setattr(automatic, "SOLO_WORK", 0)
    monkeypatch.setattr(trial_runs, "dual_ascent", lambda *a: bounds.append(1) or ascent(*a))
    assert solve(made.edges, made.terminals, threads=2).cost == optimum and not bounds
    monkeypatch.setattr(trial_runs, "FIRST_BOUND_EDGES", 0)
    assert solve(made.edges, made.terminals, threads=1).cost == optimum and not bounds
    assert solve(made.edges, made.terminals, threads=2).cost == optimum and bounds
