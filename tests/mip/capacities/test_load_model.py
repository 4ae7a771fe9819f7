"""The SCIP model alone, with no heuristic, against all trees of small graphs."""

import pytest
from hypothesis import given, settings
from loaded_cases import FREE_KINDS, LIMITS, forms, optimum_of
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending
from steiner.mip.capacities.engine import solve


@pytest.mark.parametrize(
    "kinds", [["capacity"], ["load_cost"], ["load_cost", "budget"], ["supply", "sources"]], ids=str
)
def test_it_finds_the_optimum_or_shows_that_there_is_no_tree(kinds):
    searched = []

    @settings(max_examples=settings().max_examples // 3)
    @given(forms(kinds, [*FREE_KINDS, *LIMITS, "load_cost", "capacity"]))
    def check(loaded):
        outcome = solve(incumbent := Incumbent(loaded), Budget())
        assert outcome.ending is Ending.SOLVED
        assert incumbent.lower == incumbent.upper == optimum_of(loaded)
        searched.append(outcome.stats.get("pivots", 0) > 0)

    check()
    assert any(searched)
