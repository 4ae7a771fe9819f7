import functools
import itertools
import math
import os
import random
from collections import Counter

import numpy as np
import pytest
from cases import random_case
from forest_cases import constrained, grid
from naive import is_steiner_tree
from rule_cases import ruled
from steiner.bounds.dual_ascent import dual_ascent
from steiner.bounds.port_prices import priced_ports
from steiner.graph.budget import Budget
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.heuristics.constrained.search import ConstrainedSearch
from steiner.hybrid.portfolio.constrained import degrees, run
from steiner.hybrid.portfolio.constrained.attempt import Attempt
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.settings import Settings

SEEDS = range(int(os.environ.get("STEINER_EXAMPLES", "150")))


@functools.cache
def limited(seed):
    """A small problem, and its optimum from all sets of edges."""
    rng, (n, edges, terminals) = random.Random(seed), random_case(seed, 7, 5, True, 5)
    ports, best = [rng.choice([2, 2, 2, 3]) for _ in range(n)], math.inf
    for size in range(len(terminals) - 1, n):
        for tree in itertools.combinations(edges, size):
            if (cost := sum(edge[2] for edge in tree)) < best:
                met = Counter(v for edge in tree for v in edge[:2])
                if all(met[v] <= ports[v] for v in met) and is_steiner_tree(tree, terminals):
                    best = cost
    return constrained(n, edges, terminals, ports=ports), best


def test_any_prices_give_a_true_bound_and_some_beat_the_free_optimum():
    fired = Counter()
    for seed in SEEDS:
        (c, optimum), rng = limited(seed), np.random.default_rng(seed)
        if optimum == math.inf:
            continue
        free, bounds = dual_ascent(c.a, Budget()).bound, {}
        for size in 0.02, 0.3, 1e9:
            price = rng.random(c.a.n) * rng.integers(0, 2, c.a.n) * size * optimum
            for strong in False, True:
                weight, scale, refund = priced_ports(c, price, strong)
                assert weight.min() >= 0
                bounds[strong] = dual_ascent(c.a._replace(weight=weight), Budget()).bound - refund
                assert bounds[strong] <= scale * optimum, seed
            fired["priced"] += bounds[True] > scale * free
            fired["strong"] += bounds[True] > bounds[False]
    assert fired["priced"] and fired["strong"]


@pytest.mark.parametrize("by_trees", [False, True])
def test_either_way_to_prices_is_right_beside_every_other_kind(by_trees, monkeypatch):
    monkeypatch.setattr(degrees, "is_long", lambda _: by_trees)
    monkeypatch.setattr(ConstrainedSearch, "_run", lambda *_: None)
    monkeypatch.setitem(run.ROUTES, "free", degrees.FLOOR)
    proven = 0
    for seed in SEEDS[::3]:
        case = ruled(f"ports {seed}", ("max_degree",), most=7)
        case.check(result := case.solve(threads=1, reduce=seed % 3 > 0), case.optimum())
        proven += result.engine == "degree prices"
    assert proven >= 3


def hubs(seed=0):
    rng, n = random.Random(seed), 500
    chance = [(v + 3) ** -0.9 for v in range(n)]
    pairs = {(rng.randrange(v), v) for v in range(1, n)}
    pairs |= {tuple(sorted(rng.choices(range(n), chance, k=2))) for _ in range(2500)}
    edges = [(u, v, rng.randint(500, 1100)) for u, v in sorted(pairs) if u != v]
    return constrained(n, edges, rng.sample(range(n), 50), ports=3)


def crowded_grid(side=30):
    terminals = random.Random(1).sample(range(side**2), side**2 // 3)
    return constrained(side**2, grid(side), terminals, ports=3)


@pytest.mark.parametrize("form", [hubs, crowded_grid])
def test_prices_close_most_of_the_gap_between_the_first_tree_and_the_free_optimum(form):
    attempt = Attempt(incumbent := Incumbent(form()), Context(), Settings(), solve_form)
    degrees.FLOOR.run(attempt)
    first = incumbent.upper
    run.ROUTES["free"].run(attempt)
    free = incumbent.lower
    degrees.DEGREES.run(attempt)
    assert free < incumbent.lower <= incumbent.upper <= first < 1.3 * free
    assert incumbent.upper < 1.01 * incumbent.lower


@pytest.mark.parametrize("work", [0, 300_000, 3_000_000])
@pytest.mark.parametrize("form", [hubs, lambda: crowded_grid(80)], ids=["hubs", "grid"])
@pytest.mark.parametrize("route", [degrees.FLOOR, degrees.DEGREES], ids=["first", "prices"])
def test_the_work_is_hardly_exceeded(route, form, work):
    route.run(Attempt(Incumbent(c := form()), context := Context(work), Settings(), solve_form))
    assert context.work < work + 200 * c.a.m


def test_a_cut_vertex_with_too_few_ports_proves_that_there_is_no_tree():
    closed = 0
    for seed in SEEDS:
        c, optimum = limited(seed)
        degrees.FLOOR.run(Attempt(incumbent := Incumbent(c), Context(), Settings(), solve_form))
        assert incumbent.lower <= optimum <= incumbent.upper or optimum == math.inf, seed
        closed += incumbent.solved and incumbent.tree is None
    assert closed


def test_the_heuristic_mode_finds_as_good_a_tree_as_the_default():
    solve_form(best := Incumbent(c := hubs(1)), Context(2e8), Settings())
    solve_form(found := Incumbent(c), Context(2e8), Settings(heuristic=True))
    assert found.upper <= best.upper
