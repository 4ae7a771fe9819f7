"""Other solvers, run as black boxes.

A program answers as PACE asks, or as SCIP-Jack or dapcstp do. A Python package runs in an
interpreter of its own. An earlier release of ours is measured by its own copy of the runner.
"""

from __future__ import annotations

import json
import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click
from steiner.hybrid import read
from steiner.runtime.processes import Worker, describe_exit

from . import rows
from .ours import Setup
from .processes import Finished, timed
from .rows import Run
from .runner import Entrant
from .suites import Known, number

_NUMBER = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_SCIP_INFINITY = 1e20
_STP_HEADER = b"33D32945 STP File, STP Format Version 1.0\n"
_DAPCSTP_TYPES = {"plain": "stp", "prizes": "pcstp", "scores": "mwcs", "directed scores": "mwcs"}
_COMPILING_SECONDS = 900  # a release may first have to compile every kernel, and then start again
_STARTING_SECONDS = 10  # for a package to be imported, and to read its task


class Peer(NamedTuple):
    """`{}` in `command` stands for the file. Without it, the file comes on standard input."""

    name: str
    command: list[str]

    def run(self, known: Known, limit: float, exact: bool = True) -> Run:
        """A PACE answer given in time counts as a proof, unless the peer is not `exact`."""
        command = [word.replace("{}", str(known.path)) for word in self.command]
        run = _answer(timed(command, limit, known.path if command == self.command else None), exact)
        if known.maximised:
            cost, bound = (x and -x for x in (run.cost, run.bound))
            return replace(run, cost=cost, bound=bound)
        return run

    def entrant(
        self, role: str = "peer", exact: bool = True, suites: tuple[str, ...] = ()
    ) -> Entrant:
        return Entrant(
            self.name, role, lambda _, known, limit: self.run(known, limit, exact), suites
        )


class ScipJack(Peer):
    """Gets a copy of the file with the header lines that it insists on."""

    def run(self, known: Known, limit: float, exact: bool = True) -> Run:
        if known.kind in ("forest", "revenues", "directed scores"):
            return Run("refused")
        text = known.path.read_bytes()
        if known.path.suffix == ".stp" and not text.upper().startswith(_STP_HEADER[:8]):
            text = _STP_HEADER + re.sub(rb"^STP File.*\n", b"", text)
        if known.kind == "directed":
            text = re.sub(rb"(?im)^(SECTION Comment.*\n)", rb'\1Problem "SAP"\n', text, count=1)
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, known.path.name)
            copy.write_bytes(text)
            peer = Peer(self.name, [*self.command, "-f", "{}"])
            # It prints minus the weight of a connected subgraph, which is our cost.
            return peer.run(replace(known, path=copy, kind="plain"), limit)


class Dapcstp(Peer):
    """Is told the kind of problem."""

    def run(self, known: Known, limit: float, exact: bool = True) -> Run:
        if known.kind not in _DAPCSTP_TYPES:
            return Run("refused")
        arguments = "{}", "--type", _DAPCSTP_TYPES[known.kind]
        return Peer(self.name, [*self.command, *arguments]).run(known, limit)


def in_package(python: str, package: str, task: Any, limit: float) -> Run:
    """Have `packages.py` do `task` with `package`, in the interpreter `python`."""
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "task")).write_text(json.dumps(task))
        command = [python, "-I", str(Path(__file__).with_name("packages.py")), package]
        process = timed(command, limit + _STARTING_SECONDS, source)
    if process.stopped:
        return process.run("stopped")
    if process.status != 0:
        return process.run("error", note=process.last_error)
    return Run(**json.loads(process.output.splitlines()[-1]))


def steinerpy(python: str, _: Worker, known: Known, limit: float) -> Run:
    problem = read(known.path)
    edges = problem.named(problem.tail), problem.named(problem.head), problem.cost.tolist()
    task = {"edges": [*zip(*edges, strict=True)], "sets": [*map(problem.named, problem.forest)]}
    return in_package(python, "steinerpy", task | {"limit": limit}, limit)


def release(solver: str, folder: Path, setup: Setup, role: str = "warm") -> Entrant:
    """`folder` holds the release's checkout under the name `steiner`. Its kernels go beside it."""
    runner = folder / "steiner" / "benchmarks" / "run.py"
    if not runner.exists():
        raise click.BadParameter(f"{runner} is missing", param_hint="--release")

    def measure(_: Worker, known: Known, limit: float) -> Run:
        with tempfile.TemporaryDirectory() as name:
            suite, saved, file = Path(name), Path(name, "run.jsonl"), known.path.name
            (suite / file).symlink_to(known.path)
            (suite / "known.csv").write_text(f'file,family,lower,upper\n"{file}",,-inf,inf\n')
            command = ["env", f"PYTHONPATH={folder}", f"STEINER_CACHE_DIR={folder}-cache"]
            command += ["PYTHONSAFEPATH=", sys.executable, runner, suite, "-o", saved]
            command += ["--process", role, "--mode", setup.mode, "--time-limit", limit]
            command += ["--threads", setup.threads]
            command += ["--memory-limit", setup.memory_limit] if setup.memory_limit else []
            patience = 3 * Setup(time_limit=limit).patience + _COMPILING_SECONDS
            process = timed(list(map(str, command)), patience)
            found = saved.exists() and next(rows.read(saved), None)
            return found.run if found else Run("error", note=process.last_error)

    return Entrant(solver, "release", measure, memory_limit=setup.memory_limit)


def _last(pattern: str, text: str) -> float | None:
    found = re.findall(pattern + _NUMBER, text, re.MULTILINE)
    return number(found[-1]) if found and abs(float(found[-1])) < _SCIP_INFINITY else None


def _answer(process: Finished, exact: bool) -> Run:
    value = _last(r"^VALUE\s+", process.output)
    if process.stopped:
        # SCIP-Jack's last bounds may now be those of a subproblem, so they say nothing.
        return process.run("stopped", cost=value)
    if process.status != 0:
        return process.run("error", note=f"{describe_exit(process.status)}: {process.last_error}")
    if statuses := re.findall(r"^SCIP Status\s*:(.*)", process.output, re.MULTILINE):
        cost = _last(r"^\s*Primal Bound\s*:\s*", process.output)
        bound = _last(r"^\s*Dual Bound\s*:\s*", process.output)
        status = "optimal" if "optimal solution found" in statuses[-1] else "feasible"
        return process.run(status, cost=_whole(cost), bound=_whole(bound))
    if re.search(r"^STAT;", process.output, re.MULTILINE):
        cost, bound = (_last(rf"^{name}\s+", process.output) for name in ("ub", "lb"))
        return process.run("optimal" if cost == bound else "feasible", cost=cost, bound=bound)
    if value is None:
        return process.run("error", note="printed no answer in a known format")
    return process.run("optimal" if exact else "feasible", cost=value)


def _whole(value: float | None) -> float | None:
    """Without the noise of floating-point sums."""
    return round(value) if value is not None and abs(value - round(value)) < 1e-4 else value
