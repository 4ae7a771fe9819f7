"""A real Dask scheduler and two workers, all on loopback."""

import socket

import psutil
import pytest
from steiner.hybrid import InputError, solve_many
from steiner.hybrid.execution import cluster


def test_a_batch_outlives_a_worker_and_stops_cleanly_without_its_scheduler(desk):
    from distributed import Client

    address, scheduler = desk.scheduler()
    workers = [desk.worker(), desk.worker()]
    with Client(address) as client:
        client.wait_for_workers(2)
    command = f"batch in -o results.jsonl --scheduler {address}"

    desk.endless("a.stp")
    desk.endless("b.stp")
    optima = desk.easy("c.stp", "d.stp", "e.stp", "f.stp")
    batch = desk.steiner(f"{command} --time-limit 1")
    doomed = desk.busy_child(workers[0])
    assert {
        connection.laddr.ip
        for process in (batch, scheduler, *workers, doomed)
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    } == {"127.0.0.1"}
    workers[0].kill()
    desk.wait_until_gone(doomed)
    assert desk.finish(batch).returncode == 3
    costs = desk.costs()
    assert costs.pop("in/a.stp") and costs.pop("in/b.stp") and costs == optima

    assert solve_many([([("u", "v", 3)], "uv")], scheduler=address)[0].edges == [("u", "v")]

    # A solve that nobody waits for must not hold the cluster for ever.
    batch = desk.steiner(command)
    abandoned = desk.busy_child(workers[1])
    batch.terminate()
    assert desk.finish(batch).returncode == 3
    desk.wait_until_gone(abandoned)

    batch = desk.steiner(command)
    with Client(address) as client:
        desk.wait_for(lambda: any(client.processing().values()))
    scheduler.kill()
    run = desk.finish(batch)
    assert run.returncode == 3 and "lost the Dask scheduler" in run.stderr
    assert not [row for row in desk.rows() if row["status"] == "error"]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            solve_many([([(0, 1)], [0, 1])], scheduler=address)
