import numpy as np
import pytest
from cases import cases
from hypothesis import given
from hypothesis import strategies as st
from steiner.bounds.dual_solution import ascent_dual
from steiner.bounds.flow_steps import table
from steiner.graph.arborescence import rooted_at
from steiner.graph.budget import Budget
from steiner.graph.instance import build
from steiner.mip.ascent import mending
from steiner.mip.ascent.mending import mended_bound
from steiner.mip.ascent.node_flows import NodeFlows

STAR = build(4, tail=[0, 1, 1], head=[1, 2, 3], cost=[10, 4, 6], terminals=[0, 2, 3])


def star_potentials(*rows):
    potential = table(4, 3)
    potential[1:, 1:3] = rows
    return potential


@given(
    cases(max_nodes=10, max_terminals=6),
    st.integers(0, 2**32),
    st.sampled_from([0, 0.01, 1, 1e6]),
    st.booleans(),
)
def test_any_potentials_give_a_true_bound(case, seed, noise, lowered):
    g, optimum = case.instance(), case.optimum()
    dual, potential = ascent_dual(g, Budget()), table(g.n, g.k)
    shaken = np.random.default_rng(seed).normal(0, noise * (1 + optimum), (g.n, g.k))
    potential[:, : g.k] = dual.potential / dual.scale + shaken
    with pytest.MonkeyPatch.context() as patch:
        if not lowered:  # the integer sum must be sound without the floats' help
            patch.setattr(mending, "_lower_heads", lambda *arguments: 0)
        assert 0 <= mended_bound(rooted_at(g, dual.root), potential, 1.0, Budget()) <= optimum


def test_an_excess_ends_in_an_arc_with_cost_to_spare():
    # The first arc pays 14 for a cost of 10, and each of the others has 2 to spare.
    potential = star_potentials([7, 7], [9, 5], [5, 11])
    assert mended_bound(rooted_at(STAR, 0), potential, 1.0, Budget()) == pytest.approx(20, 1e-3)


@pytest.mark.parametrize("wild", [np.nan, np.inf, 3e38, 1e17])
def test_floats_that_have_run_away_give_no_bound(wild):
    potential = star_potentials([wild, 7], [wild, 7], [7, 11])
    assert mended_bound(rooted_at(STAR, 0), potential, 2.0, Budget()) == 0


def test_the_steps_prove_each_target_below_the_optimum_and_no_other():
    def exceeds(target):
        start = ascent_dual(STAR, Budget())
        return NodeFlows(rooted_at(STAR, start.root), start).exceeds(target, Budget())

    assert [exceeds(target) for target in (10, 19, 20, 21)] == [True, True, False, False]
