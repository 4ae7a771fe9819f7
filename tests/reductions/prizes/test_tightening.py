"""The flow relaxation with prizes, and what it leaves of a network, against enumeration."""

import numpy as np
import pytest
from prize_cases import best_tree, grid_problem, random_problem, seeds, started
from steiner.bounds import flow_rounding
from steiner.bounds.dual_ascent import Ascent
from steiner.bounds.flow_methods import GLOBAL, PLAIN, WEIGHTED
from steiner.bounds.prize_flows import PrizeFlows, hung_from
from steiner.bounds.regions import shared_columns
from steiner.graph.arrays import INF, NONE
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.network import prices_of, reached_from
from steiner.graph.prize_graph import prize_graph
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.prizes import parts
from steiner.hybrid.portfolio.settings import Settings
from steiner.reductions.prizes import tightening, windows
from steiner.reductions.prizes.reduced_costs import ceiling_without_anchor
from steiner.reductions.prizes.roots import reachable_part
from steiner.reductions.prizes.schedule import Schedule
from steiner.runtime.thread_pool import ALONE


def rooted_cases(count):
    """Each with a root that reaches all of it, and a terminal besides."""
    for seed in seeds(count):
        best, r = started(random_problem(seed, 7))
        r = reachable_part(r)
        root = NONE if r.ceiling == -INF else tightening.likely_root(r, r.net.may_root)
        if root != NONE and reached_from(r.net, root).all():
            if hung_from(r.net, prices_of(r.net), root).k > 1:
                yield seed, best, r, root


@pytest.mark.parametrize("method", [PLAIN, WEIGHTED, GLOBAL], ids=["plain", "walls", "global"])
def test_the_ceilings_hold_with_the_root_and_without_and_are_mostly_tight(method):
    tried = tight = lacking = 0
    for seed, _, r, root in rooted_cases(120):
        net, prices = r.net, prices_of(r.net)
        g, is_root = hung_from(net, prices, root), np.arange(net.n) == root
        layout = shared_columns(g, min(2, g.k - 1)) if method is WEIGHTED else None
        flows = PrizeFlows(net, prices, g, Ascent(root, 0, g.weight, False), method, layout)
        for _ in range(seed % 4):
            flows.advance(Context())
        ascent = flows.ascent(Context())
        worth = best_tree(net._replace(required=net.required | is_root)).worth
        assert ascent.ceiling // flows.scale >= worth, seed
        tried, tight = tried + 1, tight + (ascent.ceiling // flows.scale == worth)
        if not net.required.any():
            worth = best_tree(r.within(~is_root).net).worth
            assert ceiling_without_anchor(net, ascent) // flows.scale >= worth, seed
            lacking += 1
    assert tight > tried / 2 > 15 and lacking > 10


@pytest.mark.parametrize("threads", [2, 3])
def test_a_ceiling_holds_when_threads_divide_the_costs(threads, monkeypatch):
    divided, bands, tight = flow_rounding._divided, [], 0

    def counted(g, whole, count):
        bands.append(found := divided(g, whole, count))
        assert (sum(band.cost for band in found) == whole.cost).all()
        assert all((band.cost >= 0).all() for band in found)
        return found

    monkeypatch.setattr(flow_rounding, "BANDED_ENTRIES", 0)
    monkeypatch.setattr(flow_rounding, "_divided", counted)
    for seed, _, r, root in rooted_cases(120):
        net, prices = r.net, prices_of(r.net)
        g, is_root = hung_from(net, prices, root), np.arange(net.n) == root
        flows = PrizeFlows(net, prices, g, Ascent(root, 0, g.weight, False), GLOBAL)
        for _ in range(seed % 4):
            flows.advance(Context())
        with Context().on_threads(threads) as context:
            ceiling = flows.ascent(context, context.pool).ceiling // flows.scale
        worth = best_tree(net._replace(required=net.required | is_root)).worth
        assert ceiling >= worth, seed
        tight += ceiling == worth
    assert tight > len(bands) / 2 and sum(len(found) > 1 for found in bands) > 30


def test_the_parts_that_are_left_hold_a_best_tree(monkeypatch):
    """No tree is found, and the cost to beat is just above the optimum."""
    monkeypatch.setattr(tightening.Tightening, "_follow", lambda *_: None)
    monkeypatch.setattr(tightening, "MAX_STEPS", 100)
    fired = 0
    for seed, best, r, root in rooted_cases(200):
        worth = best_tree(r.net).worth
        best.incumbent = Incumbent(best.source.g, best.source.total - worth + 1 + seed % 2)
        run = tightening.Tightening(Schedule(best, Context()), r, root, lambda *_: None, ALONE)
        assert min(run.ceilings()) >= worth, seed
        left = run.parts()
        assert any(best_tree(p.net).worth == worth <= p.ceiling for p in left), seed
        fired += sum(p.size for p in left) < r.size
    assert fired > 20


@pytest.mark.parametrize("kind", ["prizes", "scores", "weights", "arcs"])
@pytest.mark.parametrize("terminals", [10, 60])
def test_a_long_graph_has_the_same_optimum_with_the_flows_as_without(kind, terminals, monkeypatch):
    g, runs, optima = grid_problem(kind, terminals), [], []
    started_flows = tightening._started
    monkeypatch.setattr(tightening, "_started", lambda *a: runs.append(a) or started_flows(*a))
    monkeypatch.setattr(Schedule, "reduce_in_haste", Schedule.simplify)
    monkeypatch.setattr(tightening, "shares_columns", lambda *_: terminals > 10)
    monkeypatch.setattr(tightening, "OWN_ENTRIES", 0)
    for least in (200, INF):
        monkeypatch.setattr(parts, "LEAST_PAIRS", least)
        solve_form(incumbent := Incumbent(g), Context(), Settings())
        assert incumbent.solved and runs
        optima.append(incumbent.upper)
    assert optima[0] == optima[1]


def test_the_best_tree_may_lie_in_another_component_than_the_best_prize(monkeypatch):
    monkeypatch.setattr(Schedule, "reduce_in_haste", Schedule.simplify)
    monkeypatch.setattr(parts, "LEAST_PAIRS", 200)

    def worth(g):
        solve_form(incumbent := Incumbent(g), Context(), Settings())
        assert incumbent.solved
        return g.value.sum() - incumbent.upper

    g = grid_problem("prizes", 10)
    rich, poor = 4 * g.value, g.value.copy()
    poor[poor.argmax()] = rich.max() + 1
    ends = (np.append(end, end + g.n) for end in (g.tail, g.head))
    both = prize_graph(2 * g.n, *ends, np.tile(g.cost, 2), np.append(poor, rich))
    assert worth(both) == worth(g._replace(value=rich)) > worth(g._replace(value=poor))


@pytest.mark.parametrize("kind", ["prizes", "weights", "arcs"])
def test_windows_improve_a_first_tree(kind, monkeypatch):
    monkeypatch.setattr(windows, "WINDOW", 60)
    g = grid_problem(kind, 60)
    g.required[g.value.argmax()] = True
    best, r = started(g)
    schedule, sizes = Schedule(best, Context()), []
    schedule.first_tree(r)
    first = best.floor

    def search(own, part, work):
        sizes.append(part.net.n)
        parts.Parts(own, [part], Context(work), Settings(), solve_form, whole=False).solve()

    windows.mend(schedule, r, search, INF)
    assert best.floor > first and len(sizes) > 6 and max(sizes) < 100


def test_hasty_reductions_leave_nothing_out_of_reach_however_little_they_gain(monkeypatch):
    monkeypatch.setattr("steiner.reductions.prizes.schedule.PROGRESS", 0)
    monkeypatch.setattr(Schedule, "simplify", lambda _, r: r)
    fired = 0
    for seed, best, r, _ in rooted_cases(300):
        schedule = Schedule(best, Context())
        monkeypatch.setattr(best, "offer", lambda *_: None)
        worth = best_tree(r.net).worth
        best.incumbent = Incumbent(best.source.g, best.source.total - worth + 1)
        left = schedule.reduce_in_haste(r)
        if not best.closes(left):
            assert reachable_part(left).net.n == left.net.n, seed
            fired += left.net.n < r.net.n
    assert fired > 10
