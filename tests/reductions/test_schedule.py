"""The full schedule, with its heuristics, its exact tries and the flow relaxation."""

import threading

import pytest
from cases import cases
from gap_cases import gap_cases
from hypothesis import given, settings
from hypothesis import strategies as st
from mid_cases import Unmoved, mid_case
from steiner.dp.pruned import engine as dp
from steiner.graph.arrays import INF, flags
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.hybrid.portfolio.plain.presolve import full_schedule, presolve, reduce_in_steps
from steiner.hybrid.portfolio.plain.tree_pool import TreePool
from steiner.reductions import rounds, schedule, spare_cores, tightening
from steiner.reductions.reduced import Reduced
from steiner.reductions.rules import degree_three
from steiner.reductions.rules.extended import reduce
from steiner.reductions.schedule import Effort, shrink
from steiner.reductions.statistics import Statistics
from steiner.runtime.thread_pool import ThreadPool

small = st.one_of(cases(max_nodes=14, max_terminals=8), gap_cases())


def finish(reduced):
    if not reduced.incumbent.solved:
        dp.solve(reduced.instance, reduced.incumbent, Context(), bounds=False)


def unreduced_optimum(g):
    incumbent = Incumbent(g)
    dp.solve(g, incumbent, Context())
    return incumbent.tree_cost


@settings(max_examples=80)
@given(small, st.sampled_from([0, 30_000, 100_000, 300_000, INF, INF]))
def test_presolve_keeps_the_optimum_wherever_the_work_runs_out(case, work):
    g, optimum = case.instance(), case.optimum()
    incumbent = Incumbent(g)
    reduced = presolve(g, incumbent, Context(work))
    assert incumbent.lower <= optimum
    finish(reduced)
    assert case.check_tree(incumbent.tree) == optimum == incumbent.lower


@pytest.mark.parametrize("spare", [0, 1])
def test_every_stage_keeps_the_optimum_when_no_heuristic_hides_its_loss(spare):
    statistics, pool = Statistics(), ThreadPool()
    pool.add_threads(spare)
    for seed in range(9 * spare, 9 * spare + 18):
        case = mid_case(seed)
        g = case.instance()
        if g.k > 24:
            continue
        optimum = unreduced_optimum(g)
        start = Reduced.start(g, Unmoved(g, optimum + 1))
        reduced = full_schedule(start, Context(), statistics, pool).run(Effort.FULL)
        rest = unreduced_optimum(reduced.instance) if reduced.instance.k > 1 else 0
        assert rest + reduced.fixed_cost == optimum
        finish(reduced)
        assert case.check_tree(start.incumbent.tree) == optimum
    assert statistics.tallies["flow relaxation"].runs
    assert all(
        statistics.tallies[name].found for name in ("extended", "reduced costs", "heavy edges")
    )


@pytest.fixture
def eager_pool(monkeypatch):
    """Two spare cores, which even the smallest graph puts to work."""
    monkeypatch.setattr(rounds, "SHARED_EDGES", 0)
    monkeypatch.setattr(reduce, "SHARED_EDGES", 0)
    monkeypatch.setattr(degree_three, "SCREENED", 0)
    monkeypatch.setattr(spare_cores, "REGIONS_PER_THREAD", 2)
    monkeypatch.setattr(schedule, "SIDE_TERMINALS", 0)
    monkeypatch.setattr(schedule, "SIDE_EDGES", 0)
    monkeypatch.setattr(schedule, "is_long", lambda g: True)
    pool = ThreadPool()
    pool.add_threads(2)
    return pool


def spy_on_spare_cores(monkeypatch, owner, name, seen):
    function = getattr(owner, name)

    def watched(*arguments):
        if threading.current_thread() is not threading.main_thread():
            seen.add(name)
        return function(*arguments)

    monkeypatch.setattr(owner, name, watched)


def test_tests_and_searches_on_spare_cores_keep_the_optimum(eager_pool, monkeypatch):
    seen = set()
    spy_on_spare_cores(monkeypatch, reduce, "examine", seen)
    spy_on_spare_cores(monkeypatch, rounds, "nearest_terminals", seen)
    spy_on_spare_cores(monkeypatch, TreePool, "after_ascents", seen)

    @settings(max_examples=40)
    @given(small)
    def check(case):
        g, optimum = case.instance(), case.optimum()
        start = Reduced.start(g, Unmoved(g, optimum + 1))
        finish(reduce_in_steps(start, Context(), eager_pool))
        assert case.check_tree(start.incumbent.tree) == optimum
        assert eager_pool.width() == 3

    check()
    assert seen == {"examine", "nearest_terminals", "after_ascents"}


def test_the_flows_go_on_while_trees_are_sought_on_the_side(eager_pool, monkeypatch):
    seen = set()
    spy_on_spare_cores(monkeypatch, tightening, "fractional_tree", seen)
    monkeypatch.setattr(schedule, "shares_columns", lambda g, budget: True)
    for seed in 1, 3, 8, 10, 12, 17:
        g = (case := mid_case(seed)).instance()
        optimum = unreduced_optimum(g)
        start = Reduced.start(g, Unmoved(g, optimum + 1))
        finish(reduce_in_steps(start, Context(), eager_pool))
        assert case.check_tree(start.incumbent.tree) == optimum
    assert seen and eager_pool.width() == 3


def test_an_error_on_the_side_reaches_a_caller_who_leaves_early(eager_pool, monkeypatch):
    sought, left = threading.Event(), threading.Event()

    def refuse(*arguments):
        if threading.current_thread() is not threading.main_thread():
            sought.set()
            left.wait(60)
            raise MemoryError

    def go_on(pause, running):
        if running._side.has_run:
            left.set()
        return not left.is_set()

    monkeypatch.setattr(TreePool, "after_ascents", refuse)
    g = mid_case(3).instance()
    with pytest.raises(MemoryError):
        reduce_in_steps(
            Reduced.start(g, Unmoved(g, int(g.cost.sum()))), Context(), eager_pool, go_on
        )
    assert sought.is_set() and eager_pool.width() == 3


@given(cases(), st.integers(0, 2**32))
def test_shrink_solves_the_branch_that_it_is_given(case, bits):
    g = case.instance()
    deleted, promoted = flags(g.m), flags(g.n)
    deleted[[bits % g.m, (bits >> 8) % g.m]] = promoted[(bits >> 16) % g.n] = True
    edges = [edge for e, edge in enumerate(case.edges) if not deleted[e]]
    incumbent = Incumbent(g)
    finish(shrink(g, incumbent, Context(), Effort.NORMAL, deleted, promoted))
    branch = case._replace(edges=edges, terminals=[*{*case.terminals, *promoted.nonzero()[0]}])
    assert incumbent.solved and incumbent.upper <= min(branch.optimum(), INF)
    if incumbent.tree is not None:
        assert not deleted[incumbent.tree].any()
