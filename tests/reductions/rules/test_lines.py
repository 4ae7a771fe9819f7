"""Detours and the test for degree 3, on the grids full of ties for which they are made."""

from cases import Case
from hypothesis import given
from hypothesis import strategies as st
from steiner.dp.pruned import engine as dp
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.reductions.fixings import no_fixings
from steiner.reductions.reduced import Reduced
from steiner.reductions.rules import degree_three
from steiner.runtime.thread_pool import ALONE, ThreadPool


def hanan(widths, heights, terminals):
    across = len(widths) + 1
    n = across * (len(heights) + 1)
    edges = [(v - 1, v, widths[v % across - 1]) for v in range(n) if v % across]
    edges += [(v - across, v, heights[v // across - 1]) for v in range(across, n)]
    return Case(n, edges, sorted({(y * across + x) % n for x, y in terminals}))


@st.composite
def grids(draw):
    """Some edges are off by one, or so dear that they make a hole."""
    unit = draw(st.sampled_from([1, 1, 10**10]))
    gaps = st.lists(st.integers(1, 3).map(lambda gap: gap * unit), min_size=2, max_size=7)
    spots = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=2, max_size=6)
    case = hanan(draw(gaps), draw(gaps), draw(spots))
    edges = list(case.edges)
    changes = st.tuples(st.integers(0, len(edges) - 1), st.sampled_from([-1, 1, 50 * unit]))
    for e, change in draw(st.lists(changes, max_size=8)):
        edges[e] = (*edges[e][:2], max(1, edges[e][2] + change))
    return Case(case.n, edges, sorted({*case.terminals, (case.terminals[0] + 7) % case.n}))


def peeled(case, budget=None, pool=ALONE):
    g = case.instance()
    return Reduced.start(g, Incumbent(g)).after(no_fixings(g), degree_three=budget, pool=pool)


def test_both_keep_the_optimum_of_a_grid_and_fire():
    fired = []

    @given(grids())
    def check(case):
        left = [peeled(case), peeled(case, Context())]
        # Without detours, only the four corners and the edges at terminals could go.
        detours = left[0].instance.m < len(case.edges) - 4 - 4 * len(case.terminals)
        fired.append((detours, left[1].instance.m < left[0].instance.m))
        for reduced in left:
            if not reduced.incumbent.solved:
                dp.solve(reduced.instance, reduced.incumbent, Context(), bounds=False)
            assert case.check_tree(reduced.original.tree) == case.optimum()

    check()
    assert min(map(sum, zip(*fired, strict=True))) >= 5


def test_regions_screened_at_once_keep_the_optimum_though_their_suspects_conflict(monkeypatch):
    pool, delete_lines, passes = ThreadPool(), degree_three._delete_lines, []
    pool.add_threads(2)

    def watched(h, t, d, line, postsolve, starts, meter):
        assert (h.degree[starts] == 3).all()
        passes.append(
            (len(starts), deleted := delete_lines(h, t, d, line, postsolve, starts, meter))
        )
        return deleted

    monkeypatch.setattr(degree_three, "SCREENED", 0)
    monkeypatch.setattr(degree_three, "_delete_lines", watched)

    @given(grids())
    def check(case):
        reduced = peeled(case, Context(), pool)
        if not reduced.incumbent.solved:
            dp.solve(reduced.instance, reduced.incumbent, Context(), bounds=False)
        assert case.check_tree(reduced.original.tree) == case.optimum()

    check()
    assert sum(0 < deleted < suspects for suspects, deleted in passes) >= 5


def test_detours_peel_a_grid_down_to_the_hull_of_its_terminals():
    case = hanan([2] * 40, [3] * 40, [(18, 18), (18, 22), (22, 18), (22, 22)])
    assert peeled(case).instance.n == 25


def test_rows_and_columns_without_a_terminal_go():
    case = hanan([2] * 40, [3] * 40, [(0, 0), (0, 40), (40, 0), (40, 40), (15, 25)])
    assert peeled(case).instance.n == 41 * 41
    assert peeled(case, Context()).instance.n <= 9


def test_a_spent_budget_stops_the_test_for_degree_3():
    case = hanan([2] * 40, [3] * 40, [(0, 0), (0, 40), (40, 0), (40, 40)])
    assert peeled(case, Context(100)).instance.n > 1500


def test_a_detour_is_not_cut_by_a_fixing_that_relied_on_the_edge_it_replaced():
    """The paths 0-2-1 and 0-7-1 tie. Say the noise prefers the latter, so that 2 has no such pair.

    Vertex 2 has too many other pairs to be replaced at once. The edge that replaces 0-7-1 then goes
    for the detour over 2, and only after that does 2 come down to two edges.
    """
    edges = [(0, 2, 1), (1, 2, 1), (0, 7, 1), (1, 7, 1)]
    for near, far in ((3, 5), (4, 6)):
        edges += [(2, near, 25), (near, far, 25), (far, 0, 5), (far, 1, 5)]
    g = Case(8, edges, [0, 1]).instance()
    fixings = no_fixings(g)
    fixings.passed[2] = True
    fixings.partners[g.first[2]], fixings.partners[g.first[2] + 1] = ~0b10, ~0b01
    reduced = Reduced.start(g, Incumbent(g)).after(fixings)
    assert reduced.original.solved and reduced.original.upper == 2
