import numpy as np
from steiner.hybrid import solve_nets
from steiner.hybrid.api import net_runs


def test_workers_solve_the_nets_and_none_is_lost_without_them(desk, monkeypatch):
    points, net = np.random.default_rng(0).random((600, 2)), np.arange(600) // 6
    here, (address, _) = solve_nets(points, net), desk.scheduler()
    monkeypatch.setattr(net_runs, "_PIECE", 1000)
    monkeypatch.setattr(net_runs, "_WORKER_SECONDS", 0.1)
    assert np.array_equal(solve_nets(points, net, scheduler=address).lengths, here.lengths)
    desk.worker()
    monkeypatch.setattr(net_runs, "_WORKER_SECONDS", 600)
    monkeypatch.setattr(net_runs, "small_trees", None)  # so only the worker can solve
    there = solve_nets(points, net, scheduler=address)
    assert there.optimal.all() and np.array_equal(there.segments.rows, here.segments.rows)
