"""The SCIP model alone, with no heuristic, against all trees of small graphs."""

import pytest
from hypothesis import given, settings
from loaded_cases import FREE_KINDS, LIMITS, forms, optimum_of, trees_of
from spanning_cases import Spanning
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending
from steiner.mip.capacities import model
from steiner.mip.capacities.engine import solve


@pytest.mark.parametrize(
    "kinds", [["capacity"], ["load_cost"], ["load_cost", "budget"], ["supply", "sources"]], ids=str
)
def test_it_finds_the_optimum_or_shows_that_there_is_no_tree(kinds):
    searched = []

    @settings(max_examples=settings().max_examples // 5)
    @given(forms(kinds, [*FREE_KINDS, *LIMITS, "load_cost", "capacity"], most=5))
    def check(loaded):
        outcome = solve(incumbent := Incumbent(loaded), Budget())
        assert outcome.ending is Ending.SOLVED
        assert incumbent.lower == incumbent.upper == optimum_of(loaded)
        searched.append(outcome.stats.get("pivots", 0) > 0)

    check()
    assert any(searched)


def test_it_restarts_on_the_arcs_that_reduced_costs_leave(monkeypatch):
    monkeypatch.setattr(model, "FEW_ARCS", 0)
    restarts = 0
    for seed in range(6):
        case = Spanning(seed, 7, range(1, 30))
        incumbent = Incumbent(case.form(), case.optimum + 3)
        restarts += solve(incumbent, Budget()).stats.get("restarts", 0)
        assert incumbent.lower == incumbent.tree_cost == case.optimum
    assert restarts > 1


def test_the_incumbent_has_the_last_word_on_a_tree():
    loaded = Spanning(0, 5, range(1, 30), [1]).form()
    best, *others = sorted(trees_of(loaded), key=lambda one: one[1])
    incumbent = Incumbent(loaded, accepts=lambda tree: {*tree} != {*best[0]})
    solve(incumbent, Budget())
    assert incumbent.lower == incumbent.upper == others[0][1]
