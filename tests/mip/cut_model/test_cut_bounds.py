"""Separation, safe bounds and the LP, each against an enumeration of all cuts."""

import itertools

import numpy as np
from cases import cases
from directed_cases import cut_lp_bound
from gap_cases import gap_case
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from steiner.bounds.dual_ascent import dual_ascent
from steiner.graph.arborescence import rooted_at
from steiner.graph.budget import Budget
from steiner.graph.context import Context
from steiner.graph.instance import build
from steiner.mip.cut_model.cuts import Cuts
from steiner.mip.cut_model.domain import narrowed, whole
from steiner.mip.cut_model.max_flow import violated_cuts
from steiner.mip.cut_model.safe_bound import Bound, safe_bound

seeds = st.integers(0, 2**32)


def entering(g, members):
    inside = np.isin(np.arange(g.n), members)
    return inside[g.to] & ~inside[g.to[g.twin]]


def all_cuts(g, root):
    others = [v for v in range(g.n) if v != root]
    subsets = (s for size in range(g.n) for s in itertools.combinations(others, size))
    return [s for s in subsets if g.is_terminal[list(s)].any()]


@given(cases(max_nodes=8), seeds)
def test_flows_find_a_violated_cut_exactly_if_there_is_one(case, seed):
    g = case.instance()
    root, x = int(g.terminals[0]), np.random.default_rng(seed).integers(0, 5, 2 * g.m) / 4
    least = min(x[entering(g, members)].sum() for members in all_cuts(g, root))
    for creep in (0.0, 1e-4):
        flow = rooted_at(g, root), x, g.to != root, g.terminals[1:], np.ones(g.n)
        cuts = violated_cuts(*flow, Budget(), creep)
        assert (len(cuts.anchor) > 0) == (least < 1)
        for anchor, members in zip(
            cuts.anchor, np.split(cuts.vertex, cuts.start[1:]), strict=False
        ):
            assert anchor in members and g.is_terminal[anchor] and root not in members
            assert x[entering(g, members)].sum() < 1


@given(cases(max_nodes=8), seeds, st.sampled_from([0.01, 0.3, 1e30]))
def test_any_multipliers_give_a_true_bound(case, seed, size):
    g, rng = case.instance(), np.random.default_rng(seed)
    root, sets = int(g.terminals[0]), []
    anchors = rng.choice([v for v in range(g.n) if v != root], 6)
    for anchor in anchors:
        members = {anchor, *rng.integers(0, g.n, 3)} - {root}
        sets.append([] if not g.is_terminal[anchor] and rng.random() < 0.5 else [*members])
    vertex = np.array([v for members in sets for v in members], np.int32)
    cuts = Cuts(np.cumsum([0, *map(len, sets)]), vertex, anchors.astype(np.int32))
    duals = (rng.random(6) - 0.1) * size * g.cost.max()
    duals[0] = rng.choice([duals[0], np.nan, np.inf])
    bound = safe_bound(a := rooted_at(g, root), whole(a), cuts, duals)
    assert bound.cost <= case.optimum()
    assert bound.reduced.min() >= 0 and bound.penalty.min() >= 0


@settings(max_examples=60)
@given(cases(max_nodes=9))
def test_the_root_reaches_the_value_of_the_lp_with_all_cuts(case):
    g = case.instance()
    root, top = g.terminals[0], g.cost.max()
    matrix = np.array([entering(g, members) for members in all_cuts(g, root)], float)
    value = linprog(g.weight / top, -matrix, -np.ones(len(matrix))).fun * top
    assert (
        value - 0.05 - 1e-6 * top <= cut_lp_bound(rooted_at(g, root), Context()) <= case.optimum()
    )


def test_the_root_beats_the_ascent_and_survives_any_budget():
    gains = 0
    for case in map(gap_case, range(30)):
        g = case.instance()
        a = rooted_at(g, g.terminals[0])
        bounds = [cut_lp_bound(a, Context(work)) for work in (0, 50_000, 10**9)]
        assert max(bounds) <= case.optimum()
        gains += bounds[-1] > dual_ascent(a, Budget()).bound
    assert gains >= 5


def test_a_vertex_is_required_only_if_leaving_it_out_passes_the_target():
    g = rooted_at(build(3, [0, 1, 0], [1, 2, 2], [2, 3, 9], [0, 2]), 0)
    bound = Bound(1, 5, np.zeros(2 * g.m, np.int64), np.array([0, 4, 0]))
    assert [narrowed(g, whole(g), bound, target).required[1] for target in (8, 9)] == [True, False]
