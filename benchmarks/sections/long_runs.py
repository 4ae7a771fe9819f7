"""Runs that get the whole machine: on two threads, with workers, and on the open instances."""

from __future__ import annotations

import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

from harness import ours
from harness.ours import STEINER, Setup
from harness.processes import timed
from harness.rows import Row, Run, here
from harness.runner import Entrant
from harness.suites import Known, number
from harness.tables import by_instance, duration, markdown
from steiner.hybrid import read, solve
from steiner.hybrid.formats.writers.trees import save_tree
from steiner.runtime.processes import Worker

from .section import Choices, Section

THREADED = """
    hard/i640-211 steinlib/i640-335 steinlib/I064 steinlib/I077 hard/lin37
    pace-treewidth/instance197 hard/G303 pace-treewidth/instance079
""".split()
ALONE = ours.entrant("one thread", Setup(), "whole")
LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
WARM_UP_SECONDS = 12  # long enough to reach the search, which alone calls the workers
PROOF_SHARE = 0.1  # of the time limit on an open instance
COMPILING_SECONDS = 1800


def _speed_ups(rows: list[Row]) -> str:
    """Only an instance that both runs prove has a speed-up."""
    lines, gains = [], []
    for (_, file), runs in by_instance(rows).items():
        line = {"file": Path(file).stem}
        for name, run in runs.items():
            line[name] = f"{run.seconds:.1f} s" if run.status == "optimal" else "not proven"
        one, more = runs.values()
        if one.status == more.status == "optimal":
            gains.append(one.seconds / more.seconds)
            line["speed-up"] = f"{gains[-1]:.2f}"
        lines.append(line)
    if len(gains) > 1:
        mean = statistics.geometric_mean(gains)
        lines.append({"file": f"Geometric mean of {len(gains)}", "speed-up": f"{mean:.2f}"})
    return markdown(lines)


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
    """The address of a scheduler on loopback, whose workers have one thread each."""
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder, ExitStack() as processes:
        file = str(Path(folder, "scheduler.json"))
        worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder]
        for words in [["scheduler", "--port", "0"], *[worker] * workers]:
            command = [sys.executable, "-m", "dask", *words, *LOOPBACK, "--scheduler-file", file]
            process = processes.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            processes.callback(process.kill)
        with Client(scheduler_file=file) as client:
            client.wait_for_workers(workers, timeout=120)
            address = client.scheduler.address
        yield address


def _with_workers(_: Worker, known: Known, limit: float) -> Run:
    with _local_cluster(2) as address:
        ours.whole(Setup(time_limit=min(limit, WARM_UP_SECONDS), scheduler=address), known.path)
        return ours.whole(Setup(time_limit=limit, scheduler=address), known.path)


def _is_open(row: dict[str, str]) -> bool:
    return bool(row["lower"] and row["upper"]) and number(row["lower"]) < number(row["upper"])


def _solve_and_prove(path: Path, limit: float, tree: Path, proof: Path) -> Run:
    """One run gives both bounds, so the prover starts from the solver's cuts and branches.

    A solve would leave it much of the time. Here it gets a small share, or all that is left.
    """
    problem = read(path)
    with patch("steiner.hybrid.api.proving.reserve_for", return_value=PROOF_SHARE * limit):
        result = solve(problem, time_limit=limit, threads=2, certificate=proof)
    save_tree(str(tree), problem, result)
    details = {"engine": result.engine, "whole_weights": problem.scale == 1}
    return Run(str(result.status), result.cost, result.lower_bound, details=details)


def _compile_kernels() -> None:
    """Other runs start again if they had to compile. This one is too long for that."""
    timed([*STEINER, "warmup"], COMPILING_SECONDS)


def _open_run(results: Path, worker: Worker, known: Known, limit: float) -> Run:
    """The tree and the proof are kept, and `steiner verify` checks each."""
    folder = results / "open" / f"{here().source}-{limit:g}s"
    folder.mkdir(parents=True, exist_ok=True)
    tree, proof = (folder / f"{known.path.stem}.{kind}" for kind in ("txt", "proof"))
    proof.unlink(missing_ok=True)
    _compile_kernels()
    patience = Setup(time_limit=limit).patience
    work = partial(ours.clocked, partial(_solve_and_prove, known.path, limit, tree, proof))
    run = ours.in_worker(worker, work, patience, attempts=1)
    worker.restart()
    run.details["known_bound"] = known.lower
    if run.cost is not None:
        check = timed([*STEINER, "verify", str(known.path), str(tree)], patience)
        if not check.output.startswith(f"valid: the tree costs {run.cost};"):
            why = check.last_error or check.output
            return replace(run, status="error", note=f"the saved tree is refused: {why}")
    return ours.checked(run, known.path, proof, patience) if proof.exists() else run


def _beats(row: Row) -> str:
    run, known = row.run, row.run.details["known_bound"]
    if run.details["whole_weights"]:
        known = math.ceil(known)  # rounding it up is no achievement
    found = ["the tree, verified"] if run.cost is not None and run.cost < row.best_known else []
    if run.bound is not None and run.bound > known:
        checked = run.details.get("checked_bound")
        if checked is None or checked <= known:
            found.append("the bound, without a proof")
        else:
            found.append("the bound, proven" + (f" up to {checked}" if checked < run.bound else ""))
    return "; ".join(found) or "neither"


def _open(rows: list[Row]) -> str:
    return markdown(
        [
            {
                "file": Path(row.file).stem,
                "known bound": row.run.details["known_bound"],
                "our bound": row.run.bound,
                "checked bound": row.run.details.get("checked_bound") or "none",
                "known tree": row.best_known,
                "our tree": row.run.cost,
                "time": duration(row.run.seconds),
                "better than known": _beats(row),
            }
            for row in rows
        ]
    )


def _open_entrants(choices: Choices) -> list[Entrant]:
    return [Entrant("ours", "warm", partial(_open_run, choices.results))]


SECTIONS = {
    "threads": Section(
        "What a second thread gains on eight long solves.",
        lambda choices: choices.named(THREADED),
        lambda _: [ALONE, ours.entrant("two threads", Setup(threads=2), "whole")],
        _speed_ups,
        time_limit=120.0,
        alone=True,
    ),
    "workers": Section(
        "What two local Dask workers gain on a long tree search.",
        lambda choices: choices.named(THREADED[:1]),
        lambda _: [ALONE, Entrant("and two workers", "whole", _with_workers)],
        _speed_ups,
        time_limit=120.0,
        alone=True,
    ),
    "open": Section(
        "Ten minutes on two threads for each hard file without a published optimum.",
        lambda choices: choices.public("hard", _is_open),
        _open_entrants,
        _open,
        time_limit=600.0,
        mode="certificate",
        alone=True,
    ),
}
