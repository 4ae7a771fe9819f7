import random

import pytest
from cases import Case, as_case, random_case
from hypothesis import given
from hypothesis import strategies as st
from mid_cases import glued
from reduction_rules import PIECE_RULES
from steiner.dp.pruned import engine as dp
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.hybrid.portfolio.exact_tries import try_exactly
from steiner.reductions.fixings import count, no_fixings
from steiner.reductions.reduced import Reduced
from steiner.reductions.rules.decomposition import block_instances

seeds = st.integers(0, 2**32)


def pieces(seed, gates):
    """Small graphs that share terminals. With one gate, a few joints are left as non-terminals."""
    rng = random.Random(seed)
    parts = [random_case(rng.getrandbits(32), 6, 4, min_nodes=4) for _ in range(rng.randint(2, 3))]
    case = glued(parts, rng, gates)
    shrink = rng.choice([3, 20, 2**50])
    kept = rng.sample(case.terminals, max(2, len(case.terminals) - 2 * (gates == 1)))
    return Case(case.n, [(u, v, 1 + cost % shrink) for u, v, cost in case.edges], kept)


@pytest.mark.parametrize(
    ("rule", "gates"), [("small blocks", 1), *(("terminal separators", n) for n in (1, 2, 3, 4))]
)
def test_a_rule_fires_and_keeps_the_optimum(rule, gates):
    fired = []

    @given(seeds)
    def check(seed):
        case = pieces(seed, gates)
        g, optimum = case.instance(), case.optimum()
        fixings = no_fixings(g)
        PIECE_RULES[rule](g, fixings, Context(), try_exactly)
        fired.append(count(fixings) > 0)
        reduced = Reduced.start(g, Incumbent(g)).after(fixings, degree_tests=False)
        assert as_case(reduced.instance).optimum() + reduced.fixed_cost == optimum
        if not reduced.incumbent.solved:
            dp.solve(reduced.instance, reduced.incumbent, Context(), bounds=False)
        assert case.check_tree(reduced.original.tree) == optimum

    check()
    assert sum(fired) >= 20


@pytest.mark.parametrize("rule", PIECE_RULES)
def test_a_piece_whose_search_did_not_end_is_left_alone(rule):
    tried = []

    def any_tree(piece, incumbent, budget, allowance):
        tried.append(incumbent.offer(piece.edge))

    for seed in range(20):
        g = pieces(seed, 1).instance()
        fixings = no_fixings(g)
        PIECE_RULES[rule](g, fixings, Context(), any_tree)
        assert count(fixings) == 0
    assert tried


@given(seeds)
def test_the_optima_of_the_blocks_add_up(seed):
    case = pieces(seed, 1)
    g = case.instance()
    blocks = block_instances(g)
    assert sum(as_case(block).optimum() for block, _, _ in blocks) == case.optimum()
    for block, edges, vertices in blocks:
        assert block.k >= 2 and (vertices[block.tail] == g.tail[edges]).all()
