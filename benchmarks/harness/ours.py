"""Our solver, measured in a warm worker process or as a whole process."""

from __future__ import annotations

import json
import re
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import Any

from steiner.hybrid import Progress, read, solve
from steiner.hybrid.execution.machine import resident_memory
from steiner.runtime.jit import compile_seconds
from steiner.runtime.processes import Worker, describe_exit
from steiner.runtime.worker import Failure

from .processes import Finished, peak_bytes, timed
from .rows import Run
from .runner import Entrant
from .suites import Known

STEINER = [sys.executable, "-m", "steiner.hybrid.cli"]
_SAMPLE = Path(__file__).parents[2] / "instances" / "hypercube.stp"
_ATTEMPTS = 3  # for a run in which nothing compiles
_COMPILING_SECONDS = 300  # a whole process may need this much more before its limit begins
_GENERATING_SECONDS = 120  # and a call this much, to make its instance
_VERDICT = re.compile(r"the tree (costs|scores) (\S+), (?:and|no tree .* than (\S+),)")

_tried: set[str] = set()  # the setups that this process has run on the sample


@dataclass(frozen=True)
class Setup:
    """One way to run the solver."""

    mode: str = "solve"
    time_limit: float = 30.0
    memory_limit: int | None = None
    engine: str = "auto"
    threads: int = 1
    reduce: bool = True
    options: dict[str, str] = field(default_factory=dict)
    engines: tuple[str, ...] = ()  # `auto` chooses among these only
    scheduler: str | None = None

    @property
    def patience(self) -> float:
        """After this many seconds the solver counts as hanging."""
        return 1.5 * self.time_limit + 15


def entrant(solver: str, setup: Setup, role: str = "warm", suites: tuple[str, ...] = ()) -> Entrant:
    """Our solver on the instance's file. The plan's time limit takes the place of the setup's."""

    def measure(worker: Worker, known: Known, limit: float) -> Run:
        limited = replace(setup, time_limit=limit)
        return warm(worker, limited, known.path) if role == "warm" else whole(limited, known.path)

    return Entrant(solver, role, measure, suites, setup.memory_limit)


def calling(
    solver: str,
    function: Callable[[Known, float], Run],
    *,
    role: str = "warm",
    suites: tuple[str, ...] = (),
    fresh: bool = False,
    solves: int = 1,
) -> Entrant:
    """`function(instance, time_limit)` in a warm process, where it may take `solves` limits.

    A `fresh` process cannot reuse memory that an earlier run has freed, so its growth is true.
    """

    def measure(worker: Worker, known: Known, limit: float) -> Run:
        if fresh:
            worker.restart()
        patience = solves * Setup(time_limit=limit).patience + _GENERATING_SECONDS
        return in_worker(worker, partial(function, known, limit), patience)

    return Entrant(solver, role, measure, suites)


def warm(worker: Worker, setup: Setup, path: Path) -> Run:
    """Time reading and solving in a process that has its modules and kernels loaded."""
    return in_worker(worker, partial(_measure, setup, path), setup.patience)


def in_worker(
    worker: Worker, work: Callable[[], Run], patience: float, attempts: int = _ATTEMPTS
) -> Run:
    for _ in range(attempts):
        start = time.perf_counter()
        answer = worker.call(_warmed, work, timeout=patience)
        if isinstance(answer, Failure):
            worker.restart()
            return Run("error", seconds=time.perf_counter() - start, note=answer.why)
        run, compiled = answer
        if not compiled:
            return run
        worker.restart()  # the compiler's time and memory spoiled this run
    return replace(run, note="includes compiling: is the kernel cache writable?")


def _warmed(work: Callable[[], Run]) -> tuple[Run, bool]:
    """Runs in the worker. Also says whether the process has compiled anything."""
    _load_solver()
    return work(), compile_seconds() > 0


@cache
def _load_solver() -> None:
    """Import the solver and load its cached kernels, once. That is what makes a process warm."""
    from steiner.hybrid.batch.kernels import preload

    preload()
    _solve(Setup(time_limit=1), _SAMPLE)


def _measure(setup: Setup, path: Path) -> Run:
    if (key := repr(setup)) not in _tried:
        _tried.add(key)
        _solve(replace(setup, time_limit=1), _SAMPLE)
    return clocked(partial(_reduce if setup.mode == "reduce" else _solve, setup, path))


def clocked(work: Callable[[], Run]) -> Run:
    """The run that `work` returns, with the time and the memory that it took in this process."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Linux forgets the earlier peak
    resident = resident_memory()
    start, cpu_start = time.perf_counter(), time.process_time()
    run = work()
    run.seconds, run.cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    run.peak_bytes, run.start_bytes = _own_peak(), resident
    return run


def solving(graph: Any, **arguments: Any) -> Run:
    """Time one call of `solve`, by default on one thread, and note when its first tree came."""
    details: dict[str, Any] = {}

    def note(now: Progress) -> None:
        if now.cost is not None:
            details.setdefault("first_tree", now.seconds)

    def work() -> Run:
        result = solve(graph, progress=note, **{"threads": 1} | arguments)
        details["stopped"] = result.stopped
        return Run(str(result.status), result.cost, result.lower_bound, details=details)

    return clocked(work)


def _own_peak() -> int:
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024
    return peak_bytes(resource.getrusage(resource.RUSAGE_SELF))


def _solve(setup: Setup, path: Path) -> Run:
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
        return checked(run, path, proof, setup.patience) if proof.exists() else run


def checked(run: Run, path: Path, proof: Path, patience: float) -> Run:
    """`run`, with what `steiner verify` makes of its proof. The bound is the checker's own word."""
    check = timed([*STEINER, "verify", str(path), str(proof)], 3 * patience)
    run.details |= {"checks": check.status == 0, "check_seconds": check.seconds}
    run.details |= {"checked_bound": None, "proof_bytes": proof.stat().st_size}
    if check.stopped:
        return replace(run, note="the check took too long, and was stopped")
    if check.status not in (0, 3, 4):
        return replace(run, status="error", note=f"the proof is refused: {check.last_error}")
    if check.status != 4:
        if not (shown := _VERDICT.search(check.output)):
            return replace(run, status="error", note=f"an unknown verdict: {check.output}")
        bound = Fraction(shown[3] or shown[2]) * (1 if shown[1] == "costs" else -1)
        run.details["checked_bound"] = int(bound) if bound.denominator == 1 else float(bound)
    return run


def _flags(setup: Setup) -> list[Any]:
    flags: list[Any] = ["--json", "--engine", setup.engine, "--threads", setup.threads]
    flags += ["--time-limit", setup.time_limit]
    flags += ["--memory-limit", setup.memory_limit] if setup.memory_limit else []
    flags += ["--engines", ",".join(setup.engines)] if setup.engines else []
    flags += ["--scheduler", setup.scheduler] if setup.scheduler else []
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
