import itertools

import numpy as np
import pytest
from cases import cases
from hypothesis import given
from steiner.dp.treewidth import engine
from steiner.dp.treewidth.elimination import GIVEN, MAX_WIDTH, MIN_DEGREE, MIN_FILL, eliminate
from steiner.dp.treewidth.plan import anneal, assemble
from steiner.dp.treewidth.planner import first_plan, refine
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import build
from steiner.graph.outcome import Ending


def unit_graph(n, pairs):
    return build(n, *zip(*pairs, strict=True), [1] * len(pairs), range(0, n, 3))


def grid(width, height):
    n = width * height
    pairs = [(v - 1, v) for v in range(n) if v % width] + [(v - width, v) for v in range(width, n)]
    return unit_graph(n, pairs)


def width_of(case, rank):
    around = {v: set() for v in range(case.n)}
    for u, v, _ in case.edges:
        around[u].add(v)
        around[v].add(u)
    width = 0
    for v in np.argsort(rank).tolist():
        bag = around.pop(v)
        width = max(width, len(bag))
        for w in bag:
            around[w] = (around[w] | bag) - {v, w}
    return width


@given(cases(max_nodes=30))
def test_each_rule_gives_an_order_of_the_width_that_it_reports(case):
    ranks = np.arange(case.n, dtype=np.int32) // 3 * 7  # with ties and gaps
    for rule in (MIN_DEGREE, MIN_FILL, GIVEN):
        order = eliminate(case.instance(), Context(), rule, given=ranks)
        assert sorted(order.rank) == list(range(case.n))
        assert order.width == width_of(case, order.rank)
    assert (np.diff(ranks[np.argsort(order.rank)]) >= 0).all()


@given(cases(max_nodes=25, min_nodes=3))
def test_after_rotations_each_bag_is_what_inside_and_outside_share(case):
    g = case.instance()
    plan = assemble(g, eliminate(g, Context(), MIN_DEGREE).rank, Context())
    anneal(g, plan, g.m, 10, 1.0, 0, Context())

    def inside(node):
        if node < g.m:
            return [node]
        edges = inside(plan.left[node]) + inside(plan.right[node])
        ends = [
            {v for e in range(g.m) if (e in edges) == side for v in case.edges[e][:2]}
            for side in (True, False)
        ]
        assert plan.bag[node, : plan.size[node]].tolist() == sorted(ends[0] & ends[1])
        return edges

    assert sorted(inside(2 * g.m - 2)) == list(range(g.m))


def test_refining_lowers_the_predicted_work():
    g = grid(11, 11)
    first = first_plan(g, Context(), None)
    assert refine(g, first, Context()).work < first.work / 1.5


def test_the_cheaper_of_a_given_order_and_its_own_is_used():
    g = grid(14, 40)
    by_rows = np.arange(g.n, dtype=np.int32)
    assert engine.estimate(g, Context(), by_rows).width == 14 < engine.estimate(g, Context()).width
    narrow = grid(30, 3)
    assert engine.estimate(narrow, Context(), by_rows[:90].copy()).width == 3


@pytest.mark.parametrize("width", [4, 6, 8])
def test_the_estimate_is_of_the_order_of_the_work(width):
    g, budget = grid(width, 20), Context()
    assert engine.solve(g, Incumbent(g), budget).ending == Ending.SOLVED
    assert budget.work / 10 < engine.estimate(g, Context()).work < 10 * budget.work


@pytest.mark.parametrize(
    "g", [grid(60, 60), unit_graph(40, list(itertools.combinations(range(40), 2)))]
)
def test_a_hopeless_width_is_refused_at_once(g):
    budget = Context()
    outcome = engine.solve(g, Incumbent(g), budget)
    assert outcome.ending == Ending.REFUSED and "width" in outcome.note
    assert budget.work < 500 * g.m
    assert engine.estimate(g, Context()) == (MAX_WIDTH + 1, INF, None)


def test_no_forecast_is_made_where_a_plan_would_not_fit():
    g = grid(4, 50)
    assert (
        engine.estimate(g, Context(memory=10_000)).work == INF > engine.estimate(g, Context()).work
    )
