import threading

import numpy as np
import pandas as pd
import pytest
from pin_cases import on_the_hanan_grid, random_pins
from steiner.hybrid import InputError, read, solve, solve_nets
from steiner.hybrid.api import net_runs
from steiner.hybrid.geometry.pins.nets import small
from steiner.hybrid.variants.kinds.variant import BadTree

TEE = [(0, 0), (12, 0), (4, 8)]


def length(segments):
    return abs(segments[:, :2] - segments[:, 2:]).sum()


def test_rows_come_in_any_order_and_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(net_runs, "_PIECE", 500)
    rng = np.random.default_rng(0)
    points, net = rng.integers(-20, 20, (500, 2)), rng.integers(-100, 100, 500) * 7
    one, two = solve_nets(points, net, 1), solve_nets(points, net, 2)
    assert one.nets.tolist() == sorted(set(net)) and one.optimal.all() and one.stopped is None
    assert one.lengths.tolist() == [on_the_hanan_grid(points[net == name]) for name in one.nets]
    assert one.lengths.tolist() == list(map(length, one.segments))
    assert np.array_equal(one.segments.rows, two.segments.rows)


def test_floats_add_up_as_decimals_and_segments_end_at_the_very_pins():
    frame = pd.DataFrame({"net": list("aabb"), "y": [0, 0, 1e-6, 4e-6], "x": [0.1, 0.3, 0, 0]})
    assert solve_nets(frame, frame["net"]).lengths.tolist() == [0.2, 3e-6]
    points = np.random.default_rng(0).random((600, 2)) - 0.5
    trees = solve_nets(points, np.arange(600) // 20)
    assert trees.optimal.all() and trees.lengths == pytest.approx(list(map(length, trees.segments)))
    assert set(map(tuple, points)) <= set(map(tuple, trees.segments.rows.reshape(-1, 2)))


def test_large_and_hard_nets_go_to_the_portfolio(monkeypatch):
    nets = [random_pins(0, 20, 100), random_pins(1, small.SMALL + 20, 500), np.array(TEE)]
    monkeypatch.setattr(small, "_WORK_PER_PIN", 1)
    trees = solve_nets(np.concatenate(nets), np.repeat([0, 1, 2], list(map(len, nets))))
    assert trees.optimal.all() and trees.lengths.tolist() == list(map(length, trees.segments))
    assert trees.lengths.tolist() == [solve(read(net, rectilinear=True)).cost for net in nets]


@pytest.mark.parametrize("bad", [np.nan, np.inf, 10**15, -(2**63), None, "oops"])
def test_a_bad_row_is_named_and_spoils_only_its_net(bad):
    with pytest.warns(RuntimeWarning, match="net 'a' has no tree: row 4"):
        trees = solve_nets([*TEE, (1, 1), (bad, 2)], list("bbbaa"))
    assert trees.lengths[1] == 20 and not trees.lengths[0] >= 0 and list(trees.errors) == ["a"]
    assert trees.optimal.tolist() == [False, True] and len(trees.segments[0]) == 0


def test_a_net_past_the_limit_is_named():
    with pytest.warns(RuntimeWarning, match="10,001 pins are more than the limit"):
        trees = solve_nets(np.vstack([TEE, np.ones((10_001, 2), int)]), [1] * 3 + [2] * 10_001)
    assert trees.lengths.tolist() == [20, -1]


@pytest.mark.parametrize("cause", ["time limit", "cancel"])
def test_a_limit_leaves_unproven_trees(cause):
    (cancel := threading.Event()).set()
    limit = {"cancel": cancel} if cause == "cancel" else {"time_limit": 0}
    large = random_pins(0, 400, 10**4)
    trees = solve_nets(np.vstack([TEE, large]), [0] * 3 + [1] * 400, **limit)
    assert trees.stopped == cause and trees.optimal.tolist() == [True, False]
    assert (
        trees.lengths[1]
        == length(trees.segments[1])
        < 1.04 * solve_nets(large, [0] * 400).lengths[0]
    )


def test_no_wrong_tree_leaves(monkeypatch):
    def too_short(*given):
        trees = small.small_trees(*given)
        return trees._replace(length=trees.length - 1)

    monkeypatch.setattr(net_runs, "small_trees", too_short)
    with pytest.raises(BadTree):
        solve_nets(TEE, [0, 0, 0])


def test_no_pins_are_no_nets():
    assert len(solve_nets([], []).segments) == 0


@pytest.mark.parametrize(
    ("points", "net", "options", "cause"),
    [
        ([(1, 2, 3)], [0], {}, "rows of two numbers"),
        ([(1, 2), (3,)], [0, 0], {}, "rows of two numbers"),
        (TEE, [0, 0], {}, "3 entries"),
        (TEE, [0, np.nan, 0], {}, "row 1 has no net"),
        (TEE, ["a", None, "a"], {}, "row 1 has no net"),
        (TEE, ["1", 1, "1"], {}, "all numbers or all texts"),
        (TEE, [0, 0, 0], {"threads": 0}, "threads"),
        (np.zeros((10**5, 2)), np.arange(10**5), {"memory_limit": "2M"}, "fewer nets"),
    ],
)
def test_unusable_arguments_are_refused(points, net, options, cause):
    with pytest.raises(InputError, match=cause):
        solve_nets(points, net, **options)
