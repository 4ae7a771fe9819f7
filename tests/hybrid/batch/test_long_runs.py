"""One solve with real processes on loopback: workers, schedulers and solvers that get killed."""

import json
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gap_cases import gap_case, hypercube
from mid_cases import glued
from steiner.hybrid import read, solve
from steiner.hybrid.execution import cluster
from steiner.hybrid.portfolio.plain import farmed_blocks
from steiner.instances import generators
from steiner.mip import farming, shared_search
from steiner.mip.node_queue import NodeQueue

DIES_IN_ITS_SECOND_WRITE = """
import os, signal, sys
from steiner.hybrid.cli import main
from steiner.hybrid.api import long_runs

def fsync(file, real=os.fsync):
    if os.path.exists("state"):
        os.ftruncate(file, os.fstat(file).st_size // 2)
        os.kill(os.getpid(), signal.SIGKILL)
    real(file)

os.fsync, long_runs.FIRST_INTERVAL, long_runs.REST = fsync, 0.1, 0
main(sys.argv[1:])
"""


def test_a_solver_that_is_killed_while_it_writes_leaves_the_last_checkpoint(desk):
    made, state = generators.hypercube(8), desk.folder / "state"
    (desk.folder / "cube.stp").write_text(made.stp())
    command = sys.executable, "-c", DIES_IN_ITS_SECOND_WRITE, "solve", "cube.stp"
    killed = subprocess.run([*command, "--checkpoint", "state"], cwd=desk.folder, timeout=600)
    assert killed.returncode == -signal.SIGKILL and list(desk.folder.glob(".steiner-*.tmp"))
    before = state.read_bytes()
    result = solve(read(desk.folder / "cube.stp"), checkpoint=state, time_limit=0.2)
    assert result.stats["checkpoint"]["resumed"] and state.read_bytes() != before
    assert result.lower_bound < result.cost


def test_a_solve_outlives_its_workers_and_ends_in_order_without_its_scheduler(desk, monkeypatch):
    (address, scheduler), first = desk.scheduler(), desk.worker()
    clusters, start, take = [], cluster.DaskCluster.__init__, NodeQueue.take

    def noted(self, *arguments):
        start(self, *arguments)
        clusters.append(self)

    def idle(queue, patience=0):
        """The solver's own thread bounds the root, and leaves all other nodes to the cluster."""
        if patience and any(node.decisions for node in queue.nodes) and farms:
            return threading.Event().wait(patience) or None
        return take(queue, patience)

    farms, farm = [], farming.Farm.__init__
    monkeypatch.setattr(farming.Farm, "__init__", lambda *given: farms.append(farm(*given)))
    monkeypatch.setattr(cluster.DaskCluster, "__init__", noted)
    case = hypercube(5, 100, 3)
    search = {"engine": "bb", "reduce": False, "threads": 1, "time_limit": 500}
    optimum = solve(case.edges, case.terminals, engine="dp").cost

    # The only worker hangs with a call and is killed. One that joins later does the rest.
    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as background:
        patch.setattr(shared_search, "FARM_WORK", -1)
        patch.setattr(farming, "SHORT_SLICE", 1)
        patch.setattr(farming, "OVERDUE_SECONDS", 600)
        patch.setattr(NodeQueue, "take", idle)
        submit = cluster.DaskCluster.submit

        def fatal(self, *arguments):
            if self.answers and first.poll() is None:
                first.kill()
                first.wait()
            return submit(self, *arguments)

        patch.setattr(cluster.DaskCluster, "submit", fatal)
        running = background.submit(solve, case.edges, case.terminals, scheduler=address, **search)
        desk.wait_for(lambda: first.returncode is not None or running.done())
        desk.worker()
        result = running.result()
    assert (result.status, result.cost, result.notes) == ("optimal", optimum, [])
    assert result.stats["cluster"]["workers"] == 2 and result.stats["lost_calls"] >= 1

    # Blocks go out too. The solver's own thread waits for one.
    parts = [gap_case(seed, [100]) for seed in range(5)]
    row = glued(parts, random.Random(0), 1)
    with monkeypatch.context() as patch:
        claim = farmed_blocks.FarmedBlocks.claim
        patch.setattr(farmed_blocks, "LEAST_EDGES", 0)
        patch.setattr(
            farmed_blocks.FarmedBlocks,
            "claim",
            lambda farm, block: desk.wait_for(lambda: farm.stats) and claim(farm, block),
        )
        patch.setattr("steiner.hybrid.api.running.BRIEF_EDGES", 0)
        patch.setattr(
            "steiner.hybrid.portfolio.plain.automatic.reduce_in_steps", lambda start, *_: start
        )
        result = solve(row.edges, row.terminals, scheduler=address, threads=1)
    assert result.cost == result.lower_bound == sum(part.optimum() for part in parts)
    assert result.stats["farmed_blocks"] >= 1

    assert (
        "no worker of the cluster did any work"
        in solve([(0, 1)], [0, 1], scheduler=address).notes[0]
    )

    # Without its scheduler, a solve ends with a checkpoint even though none was named.
    from distributed import Client

    (desk.folder / "cube.stp").write_text(generators.hypercube(8).stp())
    monkeypatch.setenv("TMPDIR", str(desk.folder))
    line = "solve cube.stp --engine bb --no-reduce --json --threads 1"
    solver = desk.steiner(f"{line} --scheduler {address}")
    with Client(address) as client:
        desk.wait_for(lambda: "_open" in str(client.processing()) or solver.poll() is not None)
    scheduler.kill()
    run = desk.finish(solver)
    lost = json.loads(run.stdout)
    state = Path(lost["stats"]["checkpoint"]["path"])
    assert (run.returncode, lost["stopped"]) == (3, "scheduler lost")
    assert f"lost the Dask scheduler at {address}; the checkpoint {state} resumes" in run.stderr
    resumed = solve(read(desk.folder / "cube.stp"), checkpoint=state, time_limit=0)
    assert lost["lower_bound"] <= resumed.lower_bound < resumed.cost <= lost["cost"]
