"""Gives a solve its checkpoint and its cluster, and reports what became of them."""

from __future__ import annotations

import dataclasses
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np

from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ..execution.cluster import DaskCluster
from ..execution.encoding import digest_of
from ..execution.store import BadRecord, RecordStore, key_of
from ..execution.supervisor import Supervisor
from ..formats.checkpoint import Digests, read_checkpoint, refusal, write_checkpoint
from ..formats.writers.saving import Path, check_writable, same_file
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.result import Result
from ..model.weights import Weights
from ..portfolio.settings import BRANCHING, Settings
from ..variants.kinds import is_held_to_digits

# Seconds between two writes: they double from the first to the last. But a write is followed by
# REST times its own length without one.
FIRST_INTERVAL, LAST_INTERVAL, REST = 1.0, 60.0, 20
SCHEDULER_LOST = "scheduler lost"
# Stored checkpoints hash these fields of a problem, under these names. Never change the list.
_DIGESTED = (
    *("aliases", "budget", "cost", "directed", "fixed_cost", "forest", "groups", "head", "leaves"),
    *("max_degree", "max_distance", "max_hops", "n", "node_weights", "prizes", "root", "scale"),
    *("scores", "sealed", "tail", "terminals", "unrounded"),
)


def problem_digest(problem: Problem) -> str:
    """A digest of the numbered graph and the task. It does not depend on the file or the labels."""
    fields = {name: getattr(problem, name) for name in _DIGESTED}
    fields |= {name: np.sort(fields[name]) for name in ("terminals", "leaves")}
    fields |= {name: problem.others[name] for name in sorted(problem.others)}
    fields["virtual_edges"] = problem.virtual_edges or None
    fields["lengths"] = problem.lengths if problem.uses_lengths else None
    return digest_of(*(pair for pair in fields.items() if pair[1] is not None))


def digits_digest(problem: Problem) -> str | None:
    """A digest of the exact weights, where a limit depends on digits that floats may lose."""
    parts = [problem.edge_weights, *problem.node_values.values()]
    others = (getattr(one, "amounts", one) for one in problem.others.values())
    parts += [one for one in (problem.lengths, *others) if isinstance(one, Weights)]
    if not problem.uses_lengths:
        parts = [part for part in parts if part is not problem.lengths]
    if not (any(part.given is not None for part in parts) and is_held_to_digits(problem)):
        return None
    exact = (part.exact(np.arange(len(part.cost), dtype=np.int32)) for part in parts)
    return digest_of(*(tuple(Fraction(one) for one in weights) for weights in exact))


def check_arguments(
    settings: Settings, certificate: Path | None, checkpoint: Path | None, scheduler: str | None
) -> None:
    """Raise InputError if two outputs are one file, or the settings leave a cluster no work."""
    if checkpoint is not None and certificate is not None:
        check_writable(checkpoint)
        check_writable(certificate)
        if same_file(checkpoint, certificate):
            raise InputError(f"{os.fspath(checkpoint)}: two outputs cannot share one file")
    if scheduler is None:
        return
    named = settings.engines or (settings.engine,)
    if settings.heuristic:
        raise InputError("the heuristic mode has no work for a scheduler: choose one or the other")
    if not {"auto", *BRANCHING} & set(named) or settings.options.get("scip"):
        who = "SCIP" if settings.options else f"the engine {' or '.join(named)}"
        raise InputError(f"{who} cannot use a scheduler: choose auto, {' or '.join(BRANCHING)}")


class LongRun:
    """A solve's checkpoint and its connection to a cluster. Use it in a `with` block.

    A solve on a cluster keeps records even without a checkpoint, in case the scheduler is lost.
    """

    def __init__(
        self,
        problem: Problem,
        path: Path | None,
        address: str | None,
        supervisor: Supervisor,
        context: Context,
    ) -> None:
        self._path, self._address, self._supervisor = path, address, supervisor
        self._searched = False  # a certificate may follow, which needs neither file nor cluster
        self._digest, self._stored = Digests(problem_digest(problem), digits_digest(problem)), None
        is_sure = True
        if path is not None:
            check_writable(path, [problem.source])
            self._stored, is_sure = read_checkpoint(path, self._digest)
        self._records, self._cluster = RecordStore(self._stored, is_sure), self._connect()
        self._facts: dict[str, Any] = {"path": None, "resumed": self._stored is not None}
        self._interval, self._write_seconds = FIRST_INTERVAL, 0.0
        self._due = time.monotonic() + FIRST_INTERVAL
        context.cluster, context.checkpoint = self._cluster, self._records

    def _connect(self) -> DaskCluster | None:
        if self._address is None:
            return None
        return DaskCluster(self._address, self._stop_search)

    def _stop_search(self) -> None:
        if not self._searched:
            self._supervisor.stop(SCHEDULER_LOST)

    def __enter__(self) -> LongRun:
        return self

    def __exit__(self, *error: object) -> None:
        if self._cluster:
            self._cluster.close()

    @contextmanager
    def recording(self, incumbent: Incumbent) -> Iterator[bool]:
        """Resume with `incumbent`, and write the checkpoint when the block ends.

        Yields whether the checkpoint has solved it. After a fault of ours nothing is written, since
        the bound may be false.
        """
        stored, self._stored = self._stored, None  # a finer grid need not be there yet
        self._searched = False
        try:
            if stored is not None and key_of(incumbent) not in stored:
                raise BadRecord
            with self._records.recording(incumbent):
                yield self._facts["resumed"] and incumbent.solved
        except BadRecord:
            cause = (
                "this checkpoint poses the problem in another form, as another seed or version does"
            )
            raise refusal(self._path or "", cause) from None
        incumbent.check()
        self._write(rescue=self._supervisor.stopped == SCHEDULER_LOST and not incumbent.solved)
        self._searched = True

    def tick(self) -> None:
        """Write the checkpoint if that is due, and would not overrun the time limit."""
        in_time = self._supervisor.budget.seconds_left > self._write_seconds
        if (began := time.monotonic()) >= self._due and in_time and not self._searched:
            self._write()
            self._write_seconds = time.monotonic() - began
            self._interval = min(2 * self._interval, LAST_INTERVAL)
            self._due = time.monotonic() + max(self._interval, REST * self._write_seconds)

    def _write(self, rescue: bool = False) -> None:
        """No failure here ends the solve, or harms the file that was written before."""
        try:
            if self._path is None and rescue:
                self._path = os.path.join(tempfile.mkdtemp(prefix="steiner-"), "checkpoint")
            if self._path is not None:
                write_checkpoint(self._path, self._digest, self._records.snapshot())
                self._facts["path"] = os.fspath(self._path)
                self._facts.pop("error", None)
        except (InputError, OSError, MemoryError) as error:
            self._facts["error"] = str(error) or "the memory did not suffice to write it"

    def reported(self, result: Result) -> Result:
        """`result` with the facts in its `stats`, and in its `notes` what the user should know."""
        stats, notes, facts, cluster = dict(result.stats), [], self._facts, self._cluster
        if self._path is not None or "error" in facts:
            stats["checkpoint"] = facts
        if facts["resumed"]:
            notes.append(f"resumed from the checkpoint {self._path}")
        if "error" in facts:
            notes.append(f"the checkpoint is not up to date: {facts['error']}")
        if cluster:
            stats["cluster"] = {"workers": len(cluster.answers), "calls": cluster.answers.total()}
            notes += [f"the worker {at} failed: {why}" for at, why in cluster.failures.items()]
            if result.stopped == SCHEDULER_LOST:
                rest = f"; the checkpoint {facts['path']} resumes the solve" * bool(facts["path"])
                notes.append(f"lost the Dask scheduler at {self._address}{rest}")
            elif not cluster.answers:
                shared = f"blocks, and long searches of the engines {' and '.join(BRANCHING)}"
                notes.append(f"no worker of the cluster did any work: they get only {shared}")
        return dataclasses.replace(result, stats=stats, notes=result.notes + notes)
