"""Pruning keeps a shortest tree, above all where ties abound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pin_cases import on_the_hanan_grid, optimum, random_pins
from steiner.graph.budget import Budget
from steiner.hybrid import read, solve
from steiner.hybrid.geometry.pins.candidates import candidates
from steiner.hybrid.geometry.pins.grid import overlaid
from steiner.hybrid.geometry.pins.narrowing import narrowed
from steiner.hybrid.geometry.pins.pruning import pruned


def kept(found, budget=None):
    return pruned(found.pins, found.family, found.tree, budget or Budget())


def best_of(found, chosen):
    return optimum(overlaid(found.pins, found.drawn(chosen)[0]))


@given(st.integers(0, 2**32), st.sampled_from([4, 6, 9, 10**14]))
def test_a_few_pins_keep_the_optimum_of_the_hanan_grid(seed, side):
    found = candidates(random_pins(seed, 7, side), Budget())
    assert best_of(found, kept(found)) == on_the_hanan_grid(found.pins)


@pytest.mark.parametrize("side", [14, 20, 50, 10**6])
def test_each_stage_drops_trees_and_keeps_the_optimum(side):
    counts = np.zeros(3)
    for seed in range(5):
        found = candidates(random_pins(seed, 50, side), Budget())
        counts += len(kept(found)), len(found.needed), len(found.all)
        assert best_of(found, kept(found)) == best_of(found, found.all)
    assert counts[0] < counts[1] < counts[2]


def test_pruning_heeds_work_and_memory():
    found = candidates(random_pins(0, 400, 10**6), Budget())
    assert len(kept(found)) < len(kept(found, budget := Budget(100_000))) < len(found.needed)
    assert budget.work < 300_000
    assert np.array_equal(kept(found, Budget(memory=1000)), found.needed)


@pytest.mark.parametrize("count", [9, 150])
def test_a_narrowed_problem_has_the_same_answer_in_the_same_edges(count):
    problem = read(random_pins(0, count, 1000) / 10, rectilinear=True)
    narrow = narrowed(problem, Budget())
    assert np.count_nonzero(narrow.head != narrow.tail) < 0.7 * problem.m
    result = solve(narrow)
    assert (result.status, result.cost) == ("optimal", solve(problem).cost)
    assert result.edges[0][1] == problem.labels[problem.head[result.edge_indices[0]]]
