import random

import naive
import pytest
from cases import cases, random_case
from hypothesis import given, settings
from steiner.dp import emv
from steiner.dp.dijkstra_steiner import engine
from steiner.dp.dijkstra_steiner.guides import (
    Guides,
    one_tree,
    own_ascent,
    prepare,
    relief_of,
    spanning_cost,
)
from steiner.graph.arrays import Costs, Ids, costs, ids
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import build
from steiner.graph.outcome import Ending
from steiner.graph.ties import break_ties
from steiner.runtime.jit import kernel


@kernel
def _cheap_bounds(guides: Guides, v: int, subset: int, left: Ids, gap: Costs) -> tuple[int, int]:
    tour = one_tree(guides, v, subset, spanning_cost(guides, subset, left, gap))
    return tour, guides.base[v] - relief_of(guides, v, subset)


@settings(max_examples=60)
@given(cases(max_nodes=9, max_terminals=5))
def test_no_guide_exceeds_the_cost_of_completing_a_label(case):
    g, rng = case.instance(), random.Random(case.n)
    guides = prepare(g, *break_ties(g, 0), True, True, Context())
    for _ in range(4):
        v, subset = rng.randrange(g.n), rng.randrange(1, 1 << g.k - 1)
        rest = {v, *(int(t) for i, t in enumerate(guides.terminals) if not subset >> i & 1)}
        bounds = (*_cheap_bounds(guides, v, subset, ids(g.k), costs(g.k)),)
        bounds += (own_ascent(g, guides, subset, Context())[v],)
        optimum = naive.optimum(case.n, case.edges, rest)
        assert max(bounds) <= optimum <= 2 * bounds[0]


@pytest.mark.parametrize("guide", engine.GUIDES[1:])
def test_pruned_search_matches_the_full_table_with_a_fraction_of_its_labels(guide, monkeypatch):
    # Arrays grow, the search pauses, and ascents are forgotten and made again.
    for name, value in {"FIRST_BITS": 4, "STEPS": 50, "KEPT_ASCENTS": 8}.items():
        monkeypatch.setattr(engine, name, value)
    labels = dense = ascents = 0
    for seed in range(40):
        case = random_case(seed, max_nodes=50, max_terminals=10, min_nodes=20)
        g = case.instance()
        incumbent, reference = Incumbent(g), Incumbent(g)
        stats = engine.solve(g, incumbent, Context(), guide=guide).stats
        dense += emv.solve(g, reference, Context()).stats["labels"]
        assert case.check_tree(incumbent.tree) == incumbent.lower == reference.upper
        labels, ascents = labels + stats["labels"], ascents + stats["ascents"]
    assert labels < dense / 3
    assert (ascents > 0) == (guide == "dual-ascent")


@pytest.mark.parametrize(("k", "ending"), [(64, Ending.SOLVED), (65, Ending.REFUSED)])
def test_takes_as_many_terminals_as_a_word_has_bits(k, ending):
    g = build(k, range(k - 1), range(1, k), range(1, k), range(k))
    incumbent = Incumbent(g)
    assert engine.solve(g, incumbent, Context(), guide="packing").ending == ending
    assert ending == Ending.REFUSED or incumbent.upper == sum(range(k))
