"""Our solver, measured in a warm worker process or as a whole process."""

from __future__ import annotations

import json
import re
import resource
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from processes import Finished, peak_bytes, timed
from rows import Run
from steiner.hybrid.execution.machine import resident_memory
from steiner.runtime.jit import compile_seconds
from steiner.runtime.processes import Worker, describe_exit
from steiner.runtime.worker import Failure

STEINER = [sys.executable, "-m", "steiner.hybrid.cli"]
_SAMPLE = Path(__file__).parents[1] / "instances" / "hypercube.stp"
_ATTEMPTS = 3  # for a run in which nothing compiles
_COMPILING_SECONDS = 300  # a whole process may need this much more before its limit begins

_loaded: set[str] = set()  # the setups that this process has tried on the sample


@dataclass(frozen=True)
class Setup:
    """One way to run the solver."""

    mode: str
    time_limit: float
    memory_limit: int | None = None
    engine: str = "auto"
    threads: int = 1
    reduce: bool = True
    options: dict[str, str] = field(default_factory=dict)
    engines: tuple[str, ...] = ()  # `auto` chooses among these only

    @property
    def patience(self) -> float:
        """After this many seconds the solver counts as hanging."""
        return 1.5 * self.time_limit + 15


def warm(worker: Worker, setup: Setup, path: Path) -> Run:
    """Time reading and solving in a process that has its modules and kernels loaded."""
    for _ in range(_ATTEMPTS):
        start = time.perf_counter()
        answer = worker.call(_measure, setup, path, timeout=setup.patience)
        if isinstance(answer, Failure):
            worker.restart()
            return Run("error", seconds=time.perf_counter() - start, note=answer.why)
        run, compiled = answer
        if not compiled:
            return run
        worker.restart()  # the compiler's time and memory spoiled this run
    return replace(run, note="includes compiling: is the kernel cache writable?")


def _measure(setup: Setup, path: Path) -> tuple[Run, bool]:
    """Runs in the worker. Also says whether the process has compiled anything."""
    _load_solver(setup)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Linux forgets the earlier peak
    resident = resident_memory()
    start, cpu_start = time.perf_counter(), time.process_time()
    run = _reduce(setup, path) if setup.mode == "reduce" else _solve(setup, path)
    run.seconds, run.cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    run.peak_bytes, run.start_bytes = _own_peak(), resident
    return run, compile_seconds() > 0


def _load_solver(setup: Setup) -> None:
    """Import the solver and load its cached kernels, once. That is what makes a process warm."""
    if (key := repr(setup)) not in _loaded:
        from steiner.hybrid.batch.kernels import preload

        _loaded.add(key)
        preload()
        _solve(replace(setup, time_limit=1), _SAMPLE)


def _own_peak() -> int:
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024
    return peak_bytes(resource.getrusage(resource.RUSAGE_SELF))


def _solve(setup: Setup, path: Path) -> Run:
    from steiner.hybrid import read, solve

    start = time.perf_counter()
    problem = read(path)
    result = solve(
        problem,
        engine=setup.engine,
        time_limit=max(1e-3, setup.time_limit - (time.perf_counter() - start)),
        memory_limit=setup.memory_limit,
        threads=setup.threads,
        reduce=setup.reduce,
        heuristic=setup.mode == "heuristic",
        options=setup.options,
        engines=setup.engines or None,
    )
    details = {"engine": result.engine, "stats": result.stats}
    return Run(str(result.status), result.cost, result.lower_bound, details=details)


def _reduce(setup: Setup, path: Path) -> Run:
    from steiner.hybrid import read
    from steiner.hybrid.api.reducing import reduce_problem

    reduction = reduce_problem(read(path), setup.time_limit)
    return Run("reduced", details={"before": reduction.before, "after": reduction.after})


def whole(setup: Setup, path: Path) -> Run:
    """Time the `steiner` command, from the start of Python to its exit."""
    if setup.mode == "reduce":
        process = _steiner(setup, "reduce", path, "--json", "--time-limit", setup.time_limit)
        answer = _printed(process)
        return process.run("reduced", details=answer) if answer else _failed(process)
    if setup.mode != "certificate":
        return _solved(_steiner(setup, "solve", path, *_flags(setup)))
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "proof")
        run = _solved(_steiner(setup, "solve", path, *_flags(setup), "--certificate", proof))
        if proof.exists():
            check = timed([*STEINER, "verify", str(path), str(proof)], 10 * setup.patience)
            run.details |= {
                "checks": check.status == 0,
                "checked_bound": _checked_bound(run, check),
                "check_seconds": check.seconds,
                "proof_bytes": proof.stat().st_size,
            }
        return run


def _checked_bound(run: Run, check: Finished) -> float | None:
    """The bound of the proof, whole or not, if the checker has accepted it."""
    facts = run.details.get("stats", {}).get("certificate", {})
    return facts.get("bound") if check.status in (0, 3) else None


def _flags(setup: Setup) -> list[Any]:
    flags: list[Any] = ["--json", "--engine", setup.engine, "--threads", setup.threads]
    flags += ["--time-limit", setup.time_limit]
    flags += ["--memory-limit", setup.memory_limit] if setup.memory_limit else []
    flags += ["--engines", ",".join(setup.engines)] if setup.engines else []
    flags += [] if setup.reduce else ["--no-reduce"]
    flags += ["--heuristic"] if setup.mode == "heuristic" else []
    for name, value in setup.options.items():
        flags += ["--option", f"{name}={value}"]
    return flags


def _steiner(setup: Setup, *arguments: Any) -> Finished:
    """Run the command, and once more if it had to compile."""
    command = [*STEINER, *map(str, arguments)]
    process = timed(command, setup.patience)
    if "compiling" in process.errors.lower():
        if process.stopped:
            timed(command, setup.patience + _COMPILING_SECONDS)
        process = timed(command, setup.patience)
    return process


def _printed(process: Finished) -> dict[str, Any]:
    with suppress(ValueError):
        if not process.stopped and process.status in (0, 3, 4):
            return json.loads(process.output)
    return {}


def _failed(process: Finished) -> Run:
    how = "hung, and was stopped" if process.stopped else describe_exit(process.status)
    return process.run("error", note=f"{how}: {process.last_error}")


def _solved(process: Finished) -> Run:
    if not (answer := _printed(process)):
        return _failed(process)
    return process.run(
        answer["status"],
        cost=answer["cost"],
        bound=answer["lower_bound"],
        details={"engine": answer["engine"], "stats": answer["stats"]},
    )
