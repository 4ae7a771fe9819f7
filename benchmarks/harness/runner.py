"""Lets solvers take turns on instances, judges their answers, and saves each row as it arrives."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import click
from steiner.hybrid.batch.local import with_workers
from steiner.runtime.processes import Worker

from . import processes
from .rows import Row, Run, append, here, read
from .suites import Known

Saved = Mapping[tuple[str, str, str], Row]  # by suite, file and solver


class Entrant(NamedTuple):
    """One solver with its settings. It runs on the instances of `suites`, or on all."""

    solver: str
    role: str  # as in a `Row`
    measure: Callable[[Worker, Known, float], Run]  # within so many seconds
    suites: tuple[str, ...] = ()
    memory_limit: int | None = None


@dataclass(frozen=True)
class Plan:
    """Who runs on each instance. They take turns, so all meet the machine in the same state."""

    mode: str
    time_limit: float
    entrants: Sequence[Entrant]
    jobs: int = 1

    def entrants_for(self, known: Known) -> list[Entrant]:
        return [one for one in self.entrants if not one.suites or known.suite in one.suites]

    def rows(self, worker: Worker, known: Known, saved: Saved) -> Iterator[tuple[Row, bool]]:
        """Each entrant's row, and whether it is new."""
        quickest_peer = self.time_limit
        for entrant in self.entrants_for(known):
            old = saved.get((known.suite, known.path.name, entrant.solver))
            limit = quickest_peer if entrant.role == "capped" else self.time_limit
            row = old or self._judged(known, entrant, entrant.measure(worker, known, limit))
            if entrant.role in ("peer", "capped"):
                quickest_peer = min(quickest_peer, row.charged)
            yield row, old is None

    def _judged(self, known: Known, entrant: Entrant, run: Run) -> Row:
        wrong = known.objection(run.status == "optimal", run.cost, run.bound)
        if run.status == "infeasible":
            wrong = f"calls it infeasible, but a tree of cost {known.upper} is known"
        instance = known.suite, known.family, known.path.name, known.upper
        setting = entrant.solver, entrant.role, self.mode, self.time_limit, entrant.memory_limit
        return Row(*instance, *setting, wrong, run, here(), self.jobs)


def stored(path: Path, plan: Plan) -> list[Row]:
    """The rows in `path` that were measured in the plan's mode, and with its time limit."""
    try:
        rows = list(read(path)) if path.exists() else []
    except (OSError, ValueError) as error:
        raise click.UsageError(str(error)) from None
    return [row for row in rows if (row.mode, row.time_limit) == (plan.mode, plan.time_limit)]


def resumable(path: Path, plan: Plan) -> list[Row]:
    """The stored rows that this very code could have measured here and now, but for errors."""
    rows = [row for row in stored(path, plan) if row.run.status != "error"]
    alike = [row for row in rows if (row.origin, row.jobs) == (here(), plan.jobs)]
    if others := len(rows) - len(alike):
        what = "other code, another machine or another --jobs"
        click.echo(f"{path}: {others} rows are of {what}, and are not used", err=True)
    return alike


def measure(
    plan: Plan, instances: Sequence[Known], output: Path | None, saved: Sequence[Row] = ()
) -> tuple[list[Row], bool]:
    """The rows, and whether they are all there: Ctrl-C ends the run with the rows so far.

    What is `saved` does not run again. New rows are appended to `output`.
    """
    rows: list[Row] = []
    lock, interrupted = threading.Lock(), threading.Event()
    by_key = {(row.suite, row.file, row.solver): row for row in saved}
    try:
        if output:
            append(output, "")
    except OSError as error:
        raise click.UsageError(f"cannot save the rows: {error}") from None

    def handle(worker: Worker, known: Known) -> None:
        for row, is_new in plan.rows(worker, known, by_key):
            with lock:
                if interrupted.is_set():
                    return
                rows.append(row)
                if is_new:
                    if output:
                        append(output, row.line())
                    click.echo(_progress(row), err=True)

    def interrupt(*_: Any) -> None:
        interrupted.set()
        processes.kill_all()
        raise KeyboardInterrupt

    handlers = {one: signal.signal(one, interrupt) for one in (signal.SIGINT, signal.SIGTERM)}
    try:
        with suppress(KeyboardInterrupt):
            for _ in with_workers(handle, instances, plan.jobs):
                pass
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return rows, not interrupted.is_set()


def _progress(row: Row) -> str:
    run = row.run
    remark = f"WRONG: {row.wrong}" if row.wrong else run.note or run.details.get("engine") or ""
    if run.status == "reduced":
        remark = f"{run.details['before']['edges']} -> {run.details['after']['edges']} edges"
    elif run.status != "optimal" and run.cost is not None:
        remark += f" [{run.bound}, {run.cost}], best known {row.best_known}"
    if "checked_bound" in run.details:
        remark += (
            ", whole proof"
            if run.details["checks"]
            else f", {run.details['checked_bound']} checked"
        )
    used = f"{run.seconds:7.3f} s {run.cpu_seconds:7.3f} cpu {run.peak_bytes >> 20:5} MB"
    return f"{row.suite + '/' + row.file:32} {row.solver:20} {run.status:9} {used}  {remark}"
