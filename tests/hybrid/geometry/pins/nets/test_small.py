"""The compiled loop against the whole Hanan grid, and its parts against each other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pin_cases import NO_OBSTACLES, on_the_hanan_grid, optimum, random_pins
from steiner.graph.budget import Budget
from steiner.hybrid.geometry.pins.grid import thinned_grid
from steiner.hybrid.geometry.pins.nets import small
from steiner.hybrid.geometry.pins.nets.check import first_fault
from steiner.hybrid.geometry.pins.nets.small import small_trees


def checked(nets, budget=None):
    points, starts = np.concatenate(nets), np.cumsum([0, *map(len, nets)])
    trees = small_trees(points, starts, np.ones(len(nets), bool), budget or Budget())
    assert first_fault(points, starts, trees.segments, trees.first, trees.length) == -1
    return trees


@given(st.integers(0, 2**32))
def test_lengths_are_those_of_the_hanan_grid(seed):
    """Few lines make pins repeat and line up. Uneven huge gaps make ties that differ by one."""
    rng, nets = np.random.default_rng(seed), []
    for _ in range(10):
        lines = np.arange(rng.integers(1, 9)) * rng.choice([1, 3, 10**14])
        lines += rng.integers(0, 2, len(lines)) - lines.max() // 2
        nets.append(rng.choice(lines, (rng.integers(1, 8), 2)))
    trees = checked(nets)
    assert trees.optimal.all() and trees.length.tolist() == list(map(on_the_hanan_grid, nets))


@pytest.mark.parametrize("side", [9, 30, 10**5, 10**15])
def test_branch_and_cut_agrees_with_the_portfolio(side):
    nets = [random_pins(seed, 12 + 2 * seed, side) for seed in range(20)]
    trees = checked(nets)
    assert trees.optimal.all()
    assert trees.length.tolist() == [optimum(thinned_grid(n, NO_OBSTACLES, Budget())) for n in nets]


def test_a_fractional_program_is_branched_on():
    branched = 0
    for seed in range(60):
        pins, bench = random_pins(seed, 30, 1000), small._new_bench(30)
        bench.joiner.decided[0] = unused = 10**6
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(small, "_new_bench", lambda most, bench=bench: bench)
            trees = checked([pins])
        if bench.joiner.decided[0] != unused:
            branched += 1
            assert trees.optimal[0]
            assert trees.length[0] == optimum(thinned_grid(pins, NO_OBSTACLES, Budget()))
    assert branched


@pytest.mark.parametrize("side", [8, 10**6])
def test_an_exhausted_budget_leaves_good_trees_that_are_not_called_optimal(side):
    nets = [random_pins(seed, 30, side) for seed in range(40)]
    best, cut = checked(nets), checked(nets, budget := Budget(0))
    assert cut.optimal.tolist() == [True] + [False] * 39 and budget.work < 500_000
    assert (cut.length >= best.length).all() and cut.length.sum() < 1.04 * best.length.sum()


@pytest.mark.parametrize(
    ("segments", "length"),
    [
        ([(0, 0, 4, 0), (4, 0, 4, 4)], 9),
        ([(0, 0, 4, 4)], 8),
        ([(0, 0, 4, 0)], 4),
        ([(0, 0, 3, 0), (4, 0, 4, 4)], 7),
        ([(0, 0, 4, 0), (4, 0, 4, 4), (4, 4, 0, 4), (0, 4, 0, 0)], 16),
    ],
    ids=["length", "slanted", "pin missed", "apart", "cycle"],
)
def test_the_check_refuses_what_is_no_tree(segments, length):
    first, pins = np.array([0, len(segments)], np.int32), np.array([(0, 0), (4, 4)])
    assert first_fault(pins, np.array([0, 2]), np.array(segments), first, np.array([length])) == 0
