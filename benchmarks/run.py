"""The benchmark runner: `python benchmarks/run.py --help`. Needs Linux or macOS."""

from __future__ import annotations

import itertools
import os
import shlex
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import click
import ours
import processes
import releases
import report
import suites
from ours import Setup
from peers import Dapcstp, Peer, ScipJack
from rows import Row, Run, load
from steiner.hybrid.batch.local import with_workers
from steiner.hybrid.execution.machine import parse_size
from steiner.hybrid.model.errors import InputError
from steiner.hybrid.portfolio.settings import ENGINES
from steiner.runtime.processes import Worker
from suites import Known


@dataclass(frozen=True)
class Plan:
    """Who runs on each instance. They take turns, so all meet the machine in the same state."""

    mode: str
    time_limit: float
    entrants: list[tuple[str, str, Setup]]  # label, role and setup of each of our own runs
    peers: Sequence[Peer]
    cap_peers: bool
    release: Path | None
    saved: Mapping[tuple[str, str, str], Row]  # by suite, file and solver: these do not run again

    def rows(self, worker: Worker, known: Known) -> Iterator[Row]:
        for label, role, setup in self.entrants:
            run = partial(ours.warm, worker) if role == "warm" else ours.whole
            yield self._row(known, label, role, partial(run, setup, known.path), setup.memory_limit)
        if self.release:
            for label, (role, setup) in self._release_entrants().items():
                run = partial(releases.run, self.release, role, setup, known.path)
                yield self._row(known, label, "release", run, setup.memory_limit)
        limit = self.time_limit
        for place, peer in enumerate(self.peers):
            run = partial(peer.run, known, limit, exact=self.mode != "heuristic")
            row = self._row(known, peer.name, "capped" if self.cap_peers and place else "peer", run)
            if self.cap_peers:
                limit = min(limit, row.charged)
            yield row

    def _release_entrants(self) -> dict[str, tuple[str, Setup]]:
        """It gets our limits and threads, and chooses its engines itself."""
        plain = [
            (role, Setup(own.mode, own.time_limit, own.memory_limit, threads=own.threads))
            for _, role, own in self.entrants
        ]
        return {_label("release", setup, role): (role, setup) for role, setup in plain}

    def _row(
        self,
        known: Known,
        solver: str,
        role: str,
        measured: Callable[[], Run],
        memory: int | None = None,
    ) -> Row:
        if saved := self.saved.get((known.path.parent.name, known.path.name, solver)):
            return saved
        run = measured()
        wrong = known.objection(run.status == "optimal", run.cost, run.bound)
        if run.status == "infeasible":
            wrong = f"calls it infeasible, but a tree of cost {known.upper} is known"
        instance = known.path.parent.name, known.family, known.path.name, known.upper
        return Row(*instance, solver, role, self.mode, self.time_limit, memory, wrong, run)


def measure(plan: Plan, instances: list[Known], jobs: int, output: TextIO | None) -> list[Row]:
    """Run the plan, and save each row as it arrives. Ctrl-C ends it with the rows so far."""
    rows: list[Row] = []
    lock, interrupted = threading.Lock(), threading.Event()

    def handle(worker: Worker, known: Known) -> None:
        for row in plan.rows(worker, known):
            with lock:
                if interrupted.is_set():
                    return
                rows.append(row)
                if plan.saved.get((row.suite, row.file, row.solver)) is row:
                    continue
                if output:
                    output.write(row.line())
                    output.flush()
                click.echo(_progress(row), err=True)

    def interrupt(*_: Any) -> None:
        interrupted.set()
        processes.kill_all()
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    with suppress(KeyboardInterrupt):
        for _ in with_workers(handle, instances, jobs):
            pass
    return rows


def _progress(row: Row) -> str:
    run = row.run
    remark = f"WRONG: {row.wrong}" if row.wrong else run.note or run.details.get("engine") or ""
    if run.status == "reduced":
        remark = f"{run.details['before']['edges']} -> {run.details['after']['edges']} edges"
    elif run.status != "optimal" and run.cost is not None:
        remark += f" [{run.bound}, {run.cost}], best known {row.best_known}"
    used = f"{run.seconds:7.3f} s {run.cpu_seconds:7.3f} cpu {run.peak_bytes >> 20:5} MB"
    return f"{row.file:18} {row.solver:24} {run.status:9} {used}  {remark}"


def _pairs(texts: Sequence[str], flag: str) -> dict[str, str]:
    if malformed := [text for text in texts if "=" not in text.strip("=")]:
        raise click.BadParameter(f"{malformed[0]!r} is not NAME=VALUE", param_hint=flag)
    return dict(text.split("=", 1) for text in texts)


def _engine_list(text: str) -> tuple[str, ...]:
    names = tuple(text.split(","))
    if unknown := [name for name in names if name not in ENGINES[1:]]:
        raise click.BadParameter(f"{unknown[0]!r} is no engine", param_hint="--engines")
    return names


def _saved(output: Path | None, plan: tuple[str, float]) -> dict[tuple[str, str, str], Row]:
    """The rows that were measured in the same mode and with the same limit, but for errors."""
    if output is None:
        raise click.UsageError("--resume needs the file of the earlier run: give it with -o")
    try:
        rows = load([output] if output.exists() else [])
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    kept = (r for r in rows if (r.mode, r.time_limit) == plan and r.run.status != "error")
    return {(row.suite, row.file, row.solver): row for row in kept}


def _appending(path: Path) -> TextIO:
    """A line that a kill has torn is ended first."""
    try:
        output = path.open("a")
    except OSError as error:
        raise click.BadParameter(str(error), param_hint="-o") from None
    if output.tell() and not path.read_bytes().endswith(b"\n"):
        output.write("\n")
    return output


def _peer(name: str, command: str) -> Peer:
    words = shlex.split(command)
    if not words or not shutil.which(words[0]):
        raise click.BadParameter(f"cannot run {command!r}", param_hint="--peer")
    return Peer(name, words)


def _label(name: str, setup: Setup, role: str) -> str:
    words = [name, *([setup.engine] if setup.engine != "auto" else [])]
    words += [f"among {','.join(setup.engines)}"] if setup.engines else []
    words += [f"{key}={value}" for key, value in setup.options.items()]
    words += [] if setup.reduce else ["no-reduce"]
    words += [f"{setup.threads} threads"] if setup.threads > 1 else []
    return f"{' '.join(words)} ({role})"


_ROLES = {"warm": ["warm"], "whole": ["whole"], "both": ["warm", "whole"], "none": []}
_COUNT = click.IntRange(1)
_PROGRAM = click.Path(True, dir_okay=False, executable=True, resolve_path=True)


@click.command(context_settings={"show_default": True})
@click.argument(
    "folders", nargs=-1, required=True, type=click.Path(True, file_okay=False, path_type=Path)
)
@click.option("--family", "families", multiple=True, help="Only this family. Repeatable.")
@click.option("--file", "files", multiple=True, help="Only files like this glob. Repeatable.")
@click.option("--every", type=_COUNT, default=1, help="Only every n-th file.")
@click.option("--time-limit", type=click.FloatRange(0, min_open=True), default=30.0)
@click.option("--memory-limit", metavar="SIZE", help="For our solver, such as 4G.")
@click.option(
    "--mode",
    type=click.Choice(["solve", "heuristic", "reduce", "certificate"]),
    default="solve",
    help="Count proofs, gaps to the best known trees, edges left, or certificates that check.",
)
@click.option(
    "--process",
    type=click.Choice(list(_ROLES)),
    default="both",
    help="Time our solver in a warm process, as a whole process, or not at all.",
)
@click.option(
    "--engine", type=click.Choice(ENGINES), multiple=True, help="Repeatable.  [default: auto]"
)
@click.option("--engines", metavar="A,B", multiple=True, help="`auto` among these. Repeatable.")
@click.option("--threads", type=_COUNT, multiple=True, default=[1], help="Repeatable.")
@click.option("--option", "options", metavar="NAME=VALUE", multiple=True, help="For the engine.")
@click.option("--no-reduce", is_flag=True, help="Skip the reductions.")
@click.option("--label", default="steiner", help="Our name in the rows, to tell versions apart.")
@click.option(
    "--peer",
    "peers",
    metavar="NAME=COMMAND",
    multiple=True,
    help="Time this program too. {} stands for the file; without it, the file is standard input.",
)
@click.option("--scip-jack", type=_PROGRAM, help="Time this scipstp too.")
@click.option("--dapcstp", type=_PROGRAM, help="Time this dapcstp too.")
@click.option(
    "--release",
    type=click.Path(True, file_okay=False, resolve_path=True, path_type=Path),
    help="Time an earlier release too: a folder with its checkout under the name steiner.",
)
@click.option("--cap-peers", is_flag=True, help="Stop each peer at the earlier peers' best time.")
@click.option("--jobs", type=_COUNT, default=1, help="Instances to run at a time.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Append the rows here.")
@click.option("--resume", is_flag=True, help="Keep the rows that -o has, and run only the others.")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw a cactus plot.")
def main(**given: Any) -> None:
    """Run the instances in FOLDERS, and check each answer against the folder's known.csv.

    Exits with status 1 if our solver was wrong or failed. report.py reads the saved rows.
    """
    instances = []
    for folder in given["folders"]:
        if not (folder / "known.csv").exists():
            raise click.UsageError(f"{folder} has no known.csv")
        chosen = given["families"], given["files"], given["every"]
        instances += suites.load(Path(os.path.abspath(folder)), *chosen)
    if not instances:
        raise click.UsageError("no instance passes the filters")
    plan = _plan(**given)
    with _appending(given["output"]) if given["output"] else nullcontext() as output:
        rows = measure(plan, instances, given["jobs"], output)
    click.echo(report.report(rows))
    if given["plot"]:
        report.plot(rows, given["plot"])
    own = [row for row in rows if row.role in _ROLES]
    sys.exit(any(row.wrong or row.run.status == "error" for row in own))


def _plan(mode: str, time_limit: float, **given: Any) -> Plan:
    options = _pairs(given["options"], "--option")
    try:
        memory = given["memory_limit"] and parse_size(given["memory_limit"])
    except InputError as error:
        raise click.UsageError(str(error)) from None
    choices = [(engine, ()) for engine in given["engine"]]
    choices += [("auto", _engine_list(text)) for text in given["engines"]]
    setups = [
        Setup(mode, time_limit, memory, engine, threads, not given["no_reduce"], options, among)
        for (engine, among), threads in itertools.product(
            choices or [("auto", ())], given["threads"]
        )
    ]
    # A certificate is checked by a command of its own, so only whole processes are timed.
    roles = ["whole"] if mode == "certificate" else _ROLES[given["process"]]
    entrants = [
        (_label(given["label"], setup, role), role, setup) for setup in setups for role in roles
    ]
    peers = [ScipJack("SCIP-Jack", [given["scip_jack"]])] if given["scip_jack"] else []
    peers += [Dapcstp("dapcstp", [given["dapcstp"]])] if given["dapcstp"] else []
    peers += [_peer(*pair) for pair in _pairs(given["peers"], "--peer").items()]
    if (release := given["release"]) and not releases.runner_in(release).exists():
        raise click.BadParameter(
            f"{releases.runner_in(release)} is missing", param_hint="--release"
        )
    if release and not entrants:
        raise click.UsageError("--release is timed as our solver is, so --process cannot be none")
    saved = _saved(given["output"], (mode, time_limit)) if given["resume"] else {}
    return Plan(mode, time_limit, entrants, peers, given["cap_peers"], release, saved)


if __name__ == "__main__":
    main()
