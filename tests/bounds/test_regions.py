"""Shared columns and threads change the flow relaxation's speed, and never the truth of a bound."""

from collections import defaultdict

import numpy as np
import pytest
from cases import random_case
from gap_cases import gap_case, gap_cases
from hypothesis import given, settings
from mid_cases import mid_case
from steiner.bounds import flow_relaxation, flow_sectors
from steiner.bounds.dual_ascent import dual_ascent
from steiner.bounds.dual_solution import ascent_dual, topped_up
from steiner.bounds.flow_relaxation import FlowRelaxation
from steiner.dp.pruned.engine import deepen
from steiner.graph.arborescence import rooted_at
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.hybrid import solve
from steiner.hybrid.portfolio.plain import automatic, tree_pool
from steiner.reductions import tightening
from steiner.runtime.thread_pool import ThreadPool


def assert_packs(a, dual, anchors, vertices, heights):
    """Each terminal's potential is greatest at it, and all their rises fit in the costs."""
    chains, paid = defaultdict(lambda: np.zeros(a.n, object)), np.zeros(2 * a.m, object)
    for t, v, height in zip(anchors.tolist(), vertices.tolist(), heights.tolist(), strict=True):
        chains[t][v] = height
    for t, chain in chains.items():
        assert chain[t] == chain.max() and chain[a.root] == 0
        paid += np.maximum(chain[a.to] - chain[a.to[a.twin]], 0)
    assert (a.weight.astype(object) * dual.scale - paid == dual.reduced).all()
    assert dual.reduced.min() >= 0 and dual.total == sum(chain[t] for t, chain in chains.items())


@pytest.mark.parametrize("columns", [1, 3, 8])
def test_a_dual_in_shared_columns_is_exactly_feasible(columns, monkeypatch):
    monkeypatch.setattr(flow_relaxation, "SHARED_COLUMNS", columns)
    shared = 0
    for seed in range(settings().max_examples):
        case = random_case(seed, 16, 12) if seed % 4 else gap_case(seed)
        a = rooted_at(case.instance(), case.terminals[0])
        relaxation = FlowRelaxation(a, dual_ascent(a, Context(), record=True))
        for _ in range(seed % 5):
            relaxation.advance(Context())
        dual, *chains = relaxation.chains(Context())
        assert_packs(a, dual, *chains)
        assert dual.bound <= topped_up(a, dual, Context()).bound <= case.optimum()
        shared += a.k > columns and dual.bound > 0
    assert shared >= 10


@pytest.mark.parametrize("columns", [1, 3])
def test_a_dual_in_shared_columns_guides_the_pruned_program(columns, monkeypatch):
    monkeypatch.setattr(flow_relaxation, "SHARED_COLUMNS", columns)
    topped = 0
    for seed in range(2 * settings().max_examples):
        case = random_case(seed, 16, 12) if seed % 4 else gap_case(seed)
        a = rooted_at(g := case.instance(), case.terminals[0])
        relaxation = FlowRelaxation(a, dual_ascent(a, Context(), record=True))
        for _ in range(seed % 3):
            relaxation.advance(Context())
        dual = topped_up(a, own := relaxation.by_terminal(Context()), Context())
        height = dual.potential.astype(object)
        paid = np.maximum(height[a.to] - height[a.to[a.twin]], 0).sum(axis=1)
        assert (paid + dual.reduced <= a.weight.astype(object) * dual.scale).all()
        peaks = height[a.terminals, np.arange(a.k)]
        assert (peaks == height.max(axis=0)).all() and peaks.sum() == dual.total
        assert not height[a.root].any()
        if a.k > 2:
            incumbent = Incumbent(g, case.optimum() + 1)
            deepen(g, incumbent, dual, Context(), INF)
            assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
            topped += dual.total > own.total > 0
    assert topped >= 10


def test_threads_take_the_steps_of_one(monkeypatch):
    monkeypatch.setattr(flow_sectors, "LEAST_ENTRIES", 1)
    monkeypatch.setattr(flow_sectors, "MOST_BETWEEN", 1)
    for seed in range(8):
        g, totals = mid_case(seed).instance(), []
        start = ascent_dual(g, Context())
        for spare in 0, 2:
            relaxation, pool = FlowRelaxation(rooted_at(g, start.root), start), ThreadPool()
            pool.add_threads(spare)
            relaxation.advance(Context(), pool=pool)
            totals.append(relaxation.dual(Context()).total)
        assert len(flow_sectors.divided(g, np.arange(g.m), 8, 3)[1]) == 4
        assert totals[1] == pytest.approx(totals[0], rel=0.01)


def test_a_solve_with_shared_columns_and_windows_keeps_the_optimum(monkeypatch):
    cases = [mid_case(seed, 2) for seed in range(16)]
    optima = [solve(case.edges, case.terminals).cost for case in cases]
    for module in flow_relaxation, tightening:
        monkeypatch.setattr(module, "SHARED_COLUMNS", 3)
    for name, value in {"LEAST_SHARED_EDGES": 0, "SPARSE": 99, "LEAST_FIT": 0}.items():
        monkeypatch.setattr(tightening, name, value)
    monkeypatch.setattr(tree_pool, "WINDOW_EDGES", 0)
    monkeypatch.setattr(tree_pool, "WINDOW_KEYS", 3)
    monkeypatch.setattr(automatic.TrialRuns, "at", lambda *_: None)
    calls = []
    monkeypatch.setattr(tightening, "topped_up", lambda *a: calls.append(1) or topped_up(*a))
    assert [solve(case.edges, case.terminals, threads=2).cost for case in cases] == optima
    assert calls


def test_many_terminals_get_fitted_regions_whose_bound_holds(monkeypatch):
    fitted, fit = [], tightening.fitted_columns
    monkeypatch.setattr(tightening, "_is_finishing", lambda g: True)
    monkeypatch.setattr(tightening, "SHARED_COLUMNS", 3)
    monkeypatch.setattr(tightening, "LEAST_FIT", 0)
    monkeypatch.setattr(tightening, "fitted_columns", lambda *a: fitted.append(a) or fit(*a))

    @settings(max_examples=30)
    @given(gap_cases())
    def check(case):
        g, budget = case.instance(), Context(3_000_000)
        incumbent, start = Incumbent(g), tightening.start_for(g, budget, 1, True)
        bounds = [dual.bound for dual in tightening.tightening(g, start, incumbent, budget)]
        assert max([incumbent.lower, *bounds]) <= case.optimum()

    check()
    assert fitted
