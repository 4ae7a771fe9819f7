"""Each prize reduction alone, against enumeration."""

import numpy as np
import pytest
from prize_cases import best_tree, covering_problem, random_problem, seeds, started
from steiner.graph.arrays import INF, NONE
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.network import feasible_root, fixed_roots, prices_of
from steiner.hybrid.portfolio.settings import load_engine
from steiner.reductions.prizes import contraction, dominance, roots, transformations
from steiner.reductions.prizes.degree import degree_tests
from steiner.reductions.prizes.edits import edits_of
from steiner.reductions.prizes.implications import require_implied
from steiner.reductions.prizes.reduced_costs import fix_by_ascent
from steiner.reductions.prizes.schedule import Schedule
from steiner.reductions.prizes.walks import walk_test


def dominated_arcs(e, _):
    if len(fixed := fixed_roots(e.net)):
        dominance.dominated_arcs(e.net, fixed[0])


def by_ascent(e, r):
    if feasible_root(r.net) != NONE:
        prices = prices_of(r.net)
        ascent = Schedule(None, Context()).ascend(r, prices)
        assert ascent.ceiling >= best_tree(r.net).worth
        if ascent.ceiling > e.floor:
            fix_by_ascent(e, prices, ascent)


# Each rule, and whether it is for directed networks; None if for both.
RULES = {
    "degree": (lambda e, r: degree_tests(e, r.bare), None),
    "walks": (lambda e, _: walk_test(e, Context(), 8), None),
    "implied vertices": (lambda e, _: require_implied(e), None),
    "dominated vertices": (lambda e, _: dominance.dominated_vertices(e, Context()), None),
    "dominated arcs": (dominated_arcs, True),
    "dominated roots": (lambda e, _: dominance.dominated_roots(e), True),
    "edges": (lambda e, _: contraction.contract_edges(e), False),
    "sole arcs": (lambda e, _: contraction.contract_sole_arcs(e), True),
    "cycles": (lambda e, _: contraction.contract_cycles(e), True),
    "reduced costs": (by_ascent, None),
}


def state(net):
    return net.n, (net.weight < INF).sum(), net.required.sum(), net.may_root.sum()


@pytest.mark.parametrize("name", RULES)
def test_a_rule_keeps_a_best_tree_which_lifts_at_its_worth(name):
    (rule, directed), fired = RULES[name], 0
    for seed in seeds(250):
        best, r = started(random_problem(seed, 7, directed=directed))
        worth = best_tree(r.net).worth
        floor = -INF if worth == -INF else [worth - 1, worth - 1, worth // 2 - 3, -INF][seed % 4]
        e = edits_of(r.net, floor)
        rule(e, r)
        left = r.after(e)
        tree = best_tree(left.net)
        assert tree.worth == worth, seed
        best.offer(left, tree)
        assert best.floor == worth, seed
        fired += state(left.net) != state(r.net)
    assert fired >= 15


def test_the_parts_of_a_split_hold_a_best_tree():
    at_vertex = of_roots = 0
    for seed in seeds(300):
        r = started(random_problem(seed, 7))[1]
        if feasible_root(r.net) == NONE or len(fixed_roots(r.net)):
            continue
        if not r.net.required.any():
            parts, at_vertex = roots.split_at_vertex(r, np.arange(r.net.n) == 1), at_vertex + 1
        else:
            parts, of_roots = roots.split_roots(r), of_roots + 1
        assert max(best_tree(p.net).worth for p in parts) == best_tree(r.net).worth, seed
    assert at_vertex > 100 and of_roots > 10


@pytest.mark.parametrize("form", ["plain", "directed"])
def test_an_optimum_of_the_transformed_problem_lifts_to_a_best_tree(form):
    tried = 0
    for seed in seeds(250):
        directed = None if form == "directed" else False
        g = random_problem(seed, 7, directed=directed) if seed % 5 else covering_problem(seed, 8)
        r = roots.reachable_part(started(g)[1])
        net = r.net
        if r.ceiling == -INF or not net.required.any():
            continue
        worth = best_tree(net).worth
        if form == "directed":
            t = transformations.as_arborescence(net, worth - 1)
        else:
            t = transformations.as_instance(net) if len(fixed_roots(net)) else None
        if t is not None and t.graph.k > 1:
            incumbent = Incumbent(t.graph)
            load_engine("emv")(t.graph, incumbent, Context())
            assert t.top - incumbent.upper == t.lift(incumbent.tree).worth == worth, seed
            tried += 1
    assert tried > 60
