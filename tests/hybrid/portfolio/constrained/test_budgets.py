"""The search with a price on money. Its heuristics are off, since they would hide a false bound."""

import os
from collections import Counter

import pytest
from budget_cases import budget_case
from steiner.graph.budget import Budget
from steiner.heuristics.constrained.search import ConstrainedSearch
from steiner.heuristics.constrained.thrift import ThriftySearch
from steiner.hybrid import solve
from steiner.hybrid.portfolio.constrained import budgets, price_bound
from steiner.reductions.constrained.prices import ascend

CASES = int(os.environ.get("STEINER_EXAMPLES", "150"))


def stopped_ascent(c, prizes, most, budget, *rest):
    """On graphs this small, a whole one leaves the solver nothing to do."""
    return ascend(c, prizes, most, Budget(0), *rest)


@pytest.mark.parametrize("hops", [False, True])
def test_it_agrees_with_the_rows_in_scip(hops, monkeypatch):
    fired = Counter()
    for at in range(CASES // 3):
        graph, arguments = budget_case(f"{hops} {at}", 12 + at % 14, hops)
        expected = solve(graph, **arguments, engine="scip", threads=1)
        with monkeypatch.context() as patch:
            patch.setattr(ThriftySearch, "_offer", lambda *_: None)
            patch.setattr(ConstrainedSearch, "_run", lambda *_: None)
            patch.setattr(budgets, "FEW_COPIES", 4 * (at % 2))
            if at % 4 == 0:
                patch.setattr(price_bound, "ascend", stopped_ascent)
            result = solve(graph, **arguments, threads=1, reduce=at % 3 > 0)
        assert (result.status, result.cost) == (expected.status, expected.cost), (at, arguments)
        fired[result.engine] += 1
        fired.update(name for name in ("subproblems", "layered_arcs") if result.stats.get(name))
        fired["branched"] += result.stats.get("nodes", 0) > 2
    assert fired["pricing"] > 10 * fired["scip"] and fired["branched"] and fired["subproblems"]
    assert bool(fired["layered_arcs"]) == hops


def test_a_leaf_that_may_be_the_root_is_no_short_cut_and_needs_no_scip():
    """Each house lies between two corners of a street that is dear to follow."""
    streets = [(corner, corner + 1, 50) for corner in range(8)]
    houses = {f"house {at}": 10 + at for at in range(8)}
    drives = [(house, at + side, 1) for at, house in enumerate(houses) for side in (0, 1)]
    result = solve(streets + drives, prizes=houses, leaves=[*houses], budget=110, threads=1)
    assert (result.status, result.engine) == ("optimal", "pricing")
    assert result.breakdown["prizes_collected"] == 14 + 15 + 16 + 17
