import pytest
from cases import Case, cases
from hypothesis import given
from hypothesis import strategies as st
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending
from steiner.graph.ties import random_integers
from steiner.mip.ascent import engine as branch_and_bound
from steiner.mip.ascent import flow_bound


def covering(seed, base):
    """Terminals that each touch two of a few hubs: the LP buys every hub by half."""
    hubs = 5 + seed % 2
    pairs = [(a, b) for a in range(hubs) for b in range(a)]
    ends = [(hub, hubs + i) for i, pair in enumerate(pairs) for hub in pair]
    ends += [(hub, hubs + len(pairs)) for hub in range(hubs)]
    noise = random_integers(len(ends), seed, 2).tolist()
    edges = [(u, v, base + extra) for (u, v), extra in zip(ends, noise, strict=True)]
    n = hubs + len(pairs) + 1
    return Case(n, edges, list(range(hubs, n)))


@given(cases(max_nodes=14, max_terminals=9), st.sampled_from([0, 1, 3, INF]))
def test_agrees_with_brute_force_below_any_upper_bound(case, margin):
    g, optimum = case.instance(), case.optimum()
    incumbent = Incumbent(g, min(optimum + margin, INF))
    assert branch_and_bound.solve(g, incumbent, Context(), flow=True).ending == Ending.SOLVED
    assert incumbent.lower == optimum
    assert margin == 0 or case.check_tree(incumbent.tree) == optimum


@pytest.mark.parametrize("base", [3, 10**10])
@pytest.mark.parametrize("waiting", [0, 1 << 30])
def test_branches_to_the_optimum_in_either_order(base, waiting, monkeypatch):
    monkeypatch.setattr(flow_bound.FlowBound, "queue_bytes", waiting)
    for seed in range(6):
        case = covering(seed, base)
        g = case.instance()
        incumbent = Incumbent(g, case.optimum() + 1)
        assert branch_and_bound.solve(g, incumbent, Context(), flow=True).stats["nodes"] > 1
        assert case.check_tree(incumbent.tree) == incumbent.lower == case.optimum()


def test_a_search_cut_short_leaves_a_true_bound():
    case = covering(1, 1000)
    g, endings = case.instance(), set()
    for work in (int(1.5**power) for power in range(20, 48)):
        incumbent = Incumbent(g)
        endings.add(branch_and_bound.solve(g, incumbent, Context(work), flow=True).ending)
        assert incumbent.lower <= case.optimum()
    assert endings == {Ending.BUDGET, Ending.SOLVED}
