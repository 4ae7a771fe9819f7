"""Bounds stay true where the portfolio puts several together."""

import random

import pytest
from cases import cases
from gap_cases import gap_case, gap_cases
from hypothesis import given, settings
from hypothesis import strategies as st
from mid_cases import glued
from steiner.bounds.dual_solution import ascent_dual
from steiner.dp.pruned import engine as dp
from steiner.dp.pruned.search import SubsetSearch
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent, Proof
from steiner.hybrid.portfolio.plain.blocks import solve_apart
from steiner.hybrid.portfolio.settings import Report, Settings
from steiner.reductions.reduced import Reduced
from steiner.reductions.rules.decomposition import block_instances
from steiner.runtime.thread_pool import ThreadPool


def solved_apart(seed, spare, solve_block):
    """Three graphs that share one terminal each: their incumbent, and their optimum."""
    parts = [gap_case(3 * seed + i, bases=[1, 20]) for i in range(3)]
    case, pool = glued(parts, random.Random(seed), 1), ThreadPool()
    g = case.instance()
    incumbent, bounds = Incumbent(g), []
    incumbent.listeners.append(lambda: bounds.append(incumbent.lower))
    pool.add_threads(spare)
    solve_apart(
        Reduced.start(g, incumbent),
        block_instances(g),
        solve_block,
        Context(),
        pool,
        Settings(),
        None,
    )
    optimum = sum(part.optimum() for part in parts)
    assert max(bounds) <= optimum <= case.check_tree(incumbent.tree)
    return incumbent, optimum


@pytest.mark.parametrize("spare", [0, 2])
@pytest.mark.parametrize("seed", range(8))
def test_solved_blocks_add_up_to_the_optimum(seed, spare):
    def solve_block(block, budget):
        dp.solve(block.instance, block.incumbent, budget)
        return Report("dp", "")

    incumbent, optimum = solved_apart(seed, spare, solve_block)
    assert incumbent.lower == incumbent.upper == optimum and incumbent.proof.exact


def test_blocks_left_open_or_closed_inexactly_show_in_the_whole():
    inexact = []

    def solve_block(block, budget):
        g, own = block.instance, Incumbent(block.instance)
        dp.solve(g, own, budget)
        inexact.append(block.incumbent.lower < own.upper and not any(inexact))
        block.incumbent.offer(own.tree)
        block.incumbent.close(Proof("search", exact=not inexact[-1]))
        return Report("dp", "")

    gaps = 0
    for seed in range(8):
        inexact.clear()
        incumbent, optimum = solved_apart(seed, 0, solve_block)
        assert incumbent.lower == optimum and incumbent.proof.exact != any(inexact)
        if any(inexact):
            gaps += 1
            assert not solved_apart(seed, 0, lambda *_: Report("none", ""))[0].solved
    assert gaps >= 3


@settings(max_examples=60)
@given(st.one_of(cases(max_nodes=14, max_terminals=9), gap_cases()), st.integers(-2, 2))
def test_a_search_below_a_target_proves_the_target_or_finds_the_optimum(case, offset):
    g, optimum = case.instance(), case.optimum()
    if g.k > 2:
        incumbent = Incumbent(g)
        SubsetSearch(g, incumbent, ascent_dual(g, Context()), target=optimum + offset).resume(
            Context()
        )
        assert incumbent.lower == min(optimum, optimum + offset)
        assert incumbent.solved == (offset > 0)
