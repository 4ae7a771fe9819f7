"""The bounds and the local search for a limit on depth, each alone against brute force."""

import functools
import itertools
import math
import os
import random

import numpy as np
import pytest
from steiner.bounds.averaged_ascents import AveragedAscents
from steiner.bounds.dual_ascent import Ascent
from steiner.bounds.flow_methods import GLOBAL, PLAIN
from steiner.bounds.surcharges import SurchargedFlows
from steiner.graph.arborescence import tails
from steiner.graph.arc_lists import from_arcs
from steiner.graph.arrays import INF, where
from steiner.graph.budget import Budget
from steiner.graph.incumbent import tidied
from steiner.heuristics.constrained.exchange import KeyPathExchange, shallowest_tree
from steiner.heuristics.construction import ascent_tree
from steiner.hybrid.model.edge_figures import with_edge_figures
from steiner.hybrid.model.graphs import DEFAULT_WEIGHT, as_problem
from steiner.hybrid.variants.choice import transform
from steiner.reductions.constrained.layers import layered
from steiner.reductions.constrained.schedules import on_schedule

SEEDS = range(int(os.environ.get("STEINER_EXAMPLES", "150")) // 2)


@functools.cache
def limited(seed, prizes=False):
    """A problem whose cheap edges are long, and each of its trees with its cost and depth."""
    rng, n = random.Random(seed), 7
    ends = {(rng.randrange(v), v) for v in range(1, n)}
    ends |= {tuple(sorted(rng.sample(range(n), 2))) for _ in range(5)}
    unit = rng.choice([1, 1, 2**40])
    edges = [(u, v, rng.choice([0, 1, 1, 2, 5, 9]) * unit) for u, v in sorted(ends)]
    lengths = [rng.choice([0, 1, 2]) + 37 * (cost < 2 * unit) for *_, cost in edges]
    problem = with_edge_figures(as_problem(edges, DEFAULT_WEIGHT, False), {"length": lengths}, None)
    chosen = rng.sample(range(1, n), 3)
    posed = {"prizes": dict.fromkeys(chosen, 6 * unit)} if prizes else {"terminals": chosen}
    c = transform(problem.reaching(**posed, root=0, max_length=rng.randint(40, 90))).form
    a, trees = c.a, []
    into = [[None, *where((a.to == v) & (a.weight < INF)).tolist()] for v in range(a.n)]
    tail, use, weight = tails(a).tolist(), c.use[0].tolist(), a.weight.tolist()
    for up in itertools.product(
        *(arcs[bool(a.is_terminal[v] and v != a.root) :] for v, arcs in enumerate(into))
    ):
        depths = []
        for v in a.terminals.tolist():
            depth = steps = 0
            while up[v] is not None and steps < a.n:
                v, depth, steps = tail[up[v]], depth + use[up[v]], steps + 1
            depths.append(depth if v == a.root else math.inf)
        if max(depths) < math.inf:
            trees.append((sum(weight[arc] for arc in up if arc is not None), max(depths)))
    optimum = min((cost for cost, depth in trees if depth <= c.limit[0]), default=math.inf)
    return c, optimum, min(trees)[0]


@pytest.mark.parametrize("method", [PLAIN, GLOBAL])
def test_surcharges_bound_the_optimum_and_pass_the_one_without_the_limit(method):
    passed = 0
    for seed in SEEDS:
        c, optimum, free = limited(seed)
        if optimum < math.inf:
            start = Ascent(c.a.root, 0, c.a.weight, False)
            flows, best = SurchargedFlows(c.a, c.use[0], int(c.limit[0]), start, method), 0
            for epoch in range(12):
                flows.advance(Budget())
                flows.reprice(0.7, 0.2 * optimum / int(c.limit[0]))
                if epoch % 3 == 2 and (dual := flows.bound(Budget())):
                    assert dual.reduced.min() >= 0
                    best = max(best, dual.bound)
            assert best <= optimum, seed
            passed += best > free
    assert passed >= 2


def test_averaged_ascents_in_coarse_layers_bound_the_optimum():
    passed = coarse = 0
    for seed in SEEDS:
        c, optimum, free = limited(seed)
        if optimum < math.inf:
            g, tree = layered(c, 2, coarse=True).form, None
            a = from_arcs(g.n, g.tail, g.head, g.cost, g.root, where(g.required))[0]
            ascents = AveragedAscents(a)
            for _ in range(5):
                tree = ascent_tree(a, ascents.advance(tree, Budget()), Budget())
                assert ascents.bound <= optimum, seed
            passed, coarse = passed + (ascents.bound > free), coarse + (layered(c, 2) is None)
    assert passed >= 2 and coarse >= 2


@pytest.mark.parametrize("prizes", [False, True])
def test_the_exchange_improves_the_shallowest_tree_within_the_limit(prizes):
    improved = 0
    for seed in SEEDS[:: 1 + 3 * prizes]:
        c, optimum, _ = limited(seed, prizes)
        first = tidied(c, shallowest_tree(c))
        assert (first is None) == (optimum == math.inf), seed
        if first is not None:
            exchange = KeyPathExchange(c)
            cost = tidied(c, exchange.improved(first[0], Budget()))[1]
            assert optimum <= cost <= first[1], seed
            improved += cost < first[1]
            loose, depth = exchange.priced(first[0], np.ones(c.a.n), Budget())
            assert tidied(c.a, loose) and len(depth) == c.a.k
    assert improved >= 2


@pytest.mark.parametrize("lateness", [0, 0.5, 1])
def test_a_window_holds_its_tree_and_no_path_that_is_too_long(lateness):
    wider = 0
    for seed in SEEDS:
        c = limited(seed)[0]
        if (first := tidied(c, shallowest_tree(c))) is not None:
            window = on_schedule(c, first[0], lateness)
            w, arcs = window.form, where(window.form.a.weight < INF)
            assert {*first[0].tolist()} <= {*window.lift(arcs).tolist()}
            longest = np.where(np.arange(w.a.n) == w.a.root, 0, -INF)
            for _ in range(2 * w.a.n):
                np.maximum.at(longest, w.a.to[arcs], longest[tails(w.a)[arcs]] + w.use[0][arcs])
            ends = np.bincount(tails(w.a)[arcs], minlength=w.a.n) == 0
            assert longest[w.a.is_terminal | ~ends].max() <= c.limit[0], seed
            wider += len(arcs) > len(first[0])
    assert wider >= 2
