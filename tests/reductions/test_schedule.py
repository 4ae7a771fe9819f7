"""The full schedule, with its heuristics, its exact tries and the flow relaxation."""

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
from steiner.hybrid.portfolio.plain.presolve import full_schedule, presolve
from steiner.reductions.reduced import Reduced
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
