"""The thinned grids against the whole integer lattice, where ties abound."""

import hashlib
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pin_cases import (
    NO_OBSTACLES,
    among_obstacles,
    on_the_grid,
    on_the_lattice,
    optimum,
    random_pins,
)
from steiner.graph.budget import Budget
from steiner.hybrid.geometry.pins import candidates, grid
from steiner.hybrid.geometry.pins.grid import escape_grid, thinned_grid


def scattered(pins, obstacles, side, size):
    corners = np.random.default_rng(1).integers(0, side, (obstacles, 2))
    boxes, pins = np.hstack([corners, corners + size]), random_pins(2, pins, side)
    inside = (boxes[:, :2] < pins[:, None]) & (pins[:, None] < boxes[:, 2:])
    return pins[~inside.all(axis=2).any(axis=1)], boxes


@given(st.randoms(use_true_random=True), st.sampled_from([1, 10**13]))
def test_thinning_keeps_a_shortest_tree(rng, scale):
    side = rng.randint(3, 9)
    pins = sorted(rng.sample(list(itertools.product(range(side), repeat=2)), rng.randint(2, 7)))
    thin = thinned_grid(np.array(pins) * scale, NO_OBSTACLES, Budget())
    assert not thin.lacks and on_the_grid(thin) == on_the_lattice(side, pins) * scale


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_the_grids_around_obstacles(rng):
    pins, boxes = among_obstacles(rng)
    best = on_the_lattice(9, pins, boxes)
    assert on_the_grid(thinned_grid(pins, boxes, Budget())) == best
    assert on_the_grid(grid._among(pins, boxes, np.hstack([pins, pins]), 999, Budget())) == best
    with pytest.MonkeyPatch.context() as patch:  # as if it were large: only crossings are nodes
        patch.setattr(grid, "MAX_NODES", 0)
        assert on_the_grid(grid._among(pins, boxes, np.hstack([pins, pins]), 999, Budget())) == best
    lean = on_the_grid(grid._lean_grid(candidates.candidates(pins, Budget(0)), boxes, Budget()))
    assert lean >= best and np.isfinite(lean) == np.isfinite(best)


@pytest.mark.parametrize("side", [12, 10_000])
def test_most_of_the_hanan_grid_goes_and_the_optimum_stays(side):
    pins = random_pins(side, 22, side)
    thin, whole = (build(pins, NO_OBSTACLES, Budget()) for build in (thinned_grid, escape_grid))
    assert len(thin.tail) < len(whole.tail) / 2 and optimum(thin) == optimum(whole)


def test_the_graphs_are_those_that_stored_trees_and_certificates_name():
    digest = hashlib.sha256()
    for given_ in (random_pins(0, 300, 40), NO_OBSTACLES), scattered(30, 20, 100, 15):
        for part in thinned_grid(*given_, Budget())[:4]:
            digest.update(part.astype("<i8").tobytes())
    assert digest.hexdigest()[:16] == "a325430ff1269659"


def test_the_grid_stays_whole_if_the_search_gives_up(monkeypatch):
    monkeypatch.setattr(candidates, "_WORK_PER_PIN", 1)
    whole = thinned_grid(np.array([[0, 0], [4, 8], [12, 1]]), NO_OBSTACLES, Budget())
    assert len(whole.tail) == 12 and on_the_grid(whole) == 20 and not whole.lacks


def test_the_search_grows_with_the_pins_and_no_faster():
    budgets = Budget(), Budget()
    for count, budget in zip((500, 4000), budgets, strict=True):
        assert candidates.candidates(random_pins(0, count, 10**6), budget).is_whole
    assert budgets[1].work < 2 * 8 * budgets[0].work


@pytest.mark.parametrize("obstacles", [0, 5])
def test_a_stopped_search_ends_at_once_with_a_tree_and_a_true_bound(obstacles):
    pins, boxes = scattered(40, obstacles, 1000, 100)
    lean = thinned_grid(pins, boxes, budget := Budget(1000))
    assert "stopped" in lean.lacks and budget.work < 3000
    best = optimum(thinned_grid(pins, boxes, Budget()))
    assert 0.6 * best < lean.floor <= best <= optimum(lean) < 1.3 * best


def test_a_grid_that_would_pass_the_memory_is_never_made():
    pins, boxes = scattered(3000, 1, 10**6, 1000)
    lean = thinned_grid(pins, boxes, Budget(memory=400 << 20))
    assert "memory" in lean.lacks and len(lean.points) < 30 * len(pins)


def test_many_obstacles_give_a_graph_far_smaller_than_their_grid():
    thin = thinned_grid(*scattered(200, 2000, 10**6, 10_000), Budget())
    assert not thin.lacks and len(thin.points) < 4200**2 / 20
