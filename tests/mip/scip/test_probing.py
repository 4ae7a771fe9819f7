"""The start that the flow relaxation gives SCIP, against brute force."""

import itertools
from collections import Counter

import numpy as np
import pytest
from cases import random_case
from gap_cases import gap_case
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.mip.ascent import flow_bound
from steiner.mip.cut_model.cut_loop import CutLoop
from steiner.mip.options import Techniques
from steiner.mip.scip import engine, probing

PLAIN = Techniques(vertex_searches=False, heuristics=False)


@pytest.fixture(autouse=True)
def on_small_graphs(monkeypatch):
    monkeypatch.setattr(probing, "DENSE", 0)
    monkeypatch.setattr(probing, "HEAD_START", -1_000_000)


def edges_of_optima(case, optimum):
    """The edges that lie in some optimal tree: in a minimum spanning tree of its vertices."""
    others, used = sorted(set(range(case.n)) - set(case.terminals)), set()
    for size in range(len(others) + 1):
        for chosen in itertools.combinations(others, size):
            held = {*chosen, *case.terminals}
            inner = sorted((c, e, u, v) for e, (u, v, c) in enumerate(case.edges) if {u, v} <= held)
            part, total, possible = {v: v for v in held}, 0, set()
            for cost, equals in itertools.groupby(inner, key=lambda edge: edge[0]):
                joining = [(e, u, v) for _, e, u, v in equals if part[u] != part[v]]
                possible |= {e for e, _, _ in joining}
                for _, u, v in joining:
                    old, new = part[u], part[v]
                    total += cost * (old != new)
                    part = {w: new if name == old else name for w, name in part.items()}
            if len(set(part.values())) == 1 and total == optimum:
                used |= possible
    return sorted(used)


def test_probing_keeps_every_optimal_tree_that_beats_the_incumbent(monkeypatch):
    # Without guessed trees, the optimal ones mostly stay wanted to the end.
    monkeypatch.setattr(flow_bound, "fractional_tree", lambda g, *_: np.arange(g.m, dtype=np.int32))
    stats, deleted = Counter(), 0
    cases = [
        *map(gap_case, range(40)),
        *(random_case(seed, 11, 6, min_nodes=8) for seed in range(15)),
    ]
    for case in cases:
        g, optimum = case.instance(), case.optimum()
        incumbent = Incumbent(g, optimum + 1)
        probes = probing.Probing(CutLoop(incumbent, case.terminals[0], Context(), PLAIN, stats))
        wanted = edges_of_optima(case, optimum)
        probes.keep_up()
        assert incumbent.lower <= optimum
        if incumbent.upper > optimum:
            assert wanted and not probes.deleted[wanted].any()
            deleted += probes.deleted.sum()
    assert deleted > 50 and stats["flow_probes"] > stats["probed_out"] > 5


@pytest.mark.parametrize("head_start", [-1_000_000, 200_000], ids=["before SCIP", "within SCIP"])
def test_the_engine_agrees_with_brute_force(head_start, monkeypatch):
    monkeypatch.setattr(probing, "HEAD_START", head_start)
    total = Counter()
    for seed in range(30):
        case = gap_case(seed)
        g, optimum = case.instance(), case.optimum()
        incumbent = Incumbent(g, optimum + (above := [0, 1, optimum][seed % 3]))
        t = PLAIN._replace(heuristics=seed % 2)
        stats = engine.solve(g, incumbent, Context(), t).stats
        assert incumbent.lower == incumbent.upper == optimum
        assert not above or case.check_tree(incumbent.tree) == optimum
        total.update(stats, both=bool(stats.get("probed_out") and stats.get("scip_nodes")))
    assert total["probed_out"] > 5 and total["both"]


def test_a_restart_may_follow_probing_both_before_and_within_scip(monkeypatch):
    monkeypatch.setattr(probing, "EARLY", 0.95)
    restarts = Counter()
    for head_start, seed in itertools.product([-100_000, 200_000], range(20)):
        monkeypatch.setattr(probing, "HEAD_START", head_start)
        case = gap_case(seed)
        incumbent = Incumbent(g := case.instance(), case.optimum() + 1)
        restarts[head_start] += engine.solve(g, incumbent, Context(), PLAIN).stats.get(
            "restarts", 0
        )
        assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
    assert all(restarts.values())


def test_the_option_flows_switches_it_off():
    sources = set()
    for flows, seed in itertools.product([True, False], range(8)):
        g = gap_case(seed).instance()
        engine.solve(g, incumbent := Incumbent(g), Context(), PLAIN, flows=flows)
        sources.add((flows, incumbent.proof == probing.PROOF))
    assert (True, True) in sources and (False, True) not in sources
