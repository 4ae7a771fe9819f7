from collections import Counter

import numpy as np
import pytest
from fixed_charge_cases import covering_case, grid_case, optimum_by_subsets
from hypothesis import assume, given
from hypothesis import strategies as st
from loaded_cases import forms, optimum_of
from steiner.graph.arrays import INF, NONE
from steiner.graph.constrained import ANY_DEGREE, Constrained, sides_of
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.loaded import ANY_LOAD, Loaded
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.settings import Settings


def as_loaded(f):
    n, arcs = f.a.n, 2 * f.a.m
    ports, takes, free = np.full(n, ANY_DEGREE, np.int32), np.ones((2, arcs), np.int32), 0 * f.rate
    limits = np.zeros((0, arcs), np.int64), free[:0], free, 0
    c = Constrained(f.a, ports, takes, *limits, np.zeros((2, n), np.int64), 0 * ports + NONE, False)
    return Loaded(c, f.demand, f.rate, free + ANY_LOAD, free)


def solved(loaded, context=None, **settings):
    report = solve_form(incumbent := Incumbent(loaded), context or Context(), Settings(**settings))
    incumbent.check()
    return incumbent, report


@given(forms(["load_cost"], most=5), st.booleans())
def test_it_proves_the_optimum_of_every_kind(loaded, reduce):
    assume(not sides_of(loaded.c))
    incumbent, _ = solved(loaded, reduce=reduce)
    assert incumbent.lower == incumbent.upper == optimum_of(loaded)
    assert incumbent.proof.exact


@pytest.mark.parametrize("memory", [1 << 30, 20_000])
def test_it_closes_the_gaps_of_the_relaxation(memory):
    stats = Counter()
    for f in [*map(covering_case, range(8)), *(grid_case(seed, 8, 7) for seed in range(2))]:
        incumbent, report = solved(as_loaded(f), Context(memory=memory))
        assert incumbent.lower == incumbent.upper == optimum_by_subsets(f)
        stats.update({name: report.stats.get(name, 0) for name in ("nodes", "epochs")})
    assert stats["nodes"]
    assert stats["epochs"] or memory < 1 << 30


def test_any_budget_leaves_a_tree_and_a_true_bound():
    f = grid_case(2, 9, 7)
    best, gaps = optimum_by_subsets(f), []
    for work in 0, *(int(1.8**power) for power in range(17, 27)):
        incumbent, _ = solved(as_loaded(f), Context(work))
        assert incumbent.lower <= best <= incumbent.upper < INF
        gaps.append(incumbent.upper - incumbent.lower)
    assert gaps[0] > gaps[-1]
