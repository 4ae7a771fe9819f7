"""`steiner solve` for a table of many nets: each is solved alone, and written as soon as it is."""

from __future__ import annotations

import json
import math
import mmap
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

import click
import numpy as np
from click.core import ParameterSource

from ..api.net_runs import NetRun
from ..api.nets import grouped, too_many
from ..execution.supervisor import Supervisor
from ..formats.maps.entry import is_layer
from ..formats.pins.nets import NetTable, Pins, net_column_in, read_nets
from ..formats.pins.segments import header, segment_rows
from ..formats.readers.benchmarks.stp import is_stp
from ..formats.readers.blocks import load_in_blocks
from ..formats.writers.saving import is_stream, save
from ..model.errors import InputError, shown
from ..model.result import JSON_VERSION
from ..model.weights import total
from . import BAD_INPUT, OPTIMAL, STOPPED
from .display import say

if TYPE_CHECKING:
    from .inputs import Reading

_BATCH_PINS = 200_000
_NAMED_ERRORS = 20
_TAKEN = {"file", "rectilinear", "net_column", "decimal", "encoding", "output", "as_json", "quiet"}
_TAKEN |= {"threads", "scheduler", "time_limit", "memory_limit"}


@dataclass
class NetCommand:
    """A table that has been read, and what is known so far of its nets."""

    table: NetTable
    notes: list[str]
    output: str | None
    show: Callable[[str], bool]  # writes to standard output, and says whether it could
    lengths: list[Any] = field(default_factory=list)  # an array for each batch of nets
    optimal: list[Any] = field(default_factory=list)  # likewise
    errors: dict[str, str] = field(default_factory=dict)
    is_shown: bool = True

    @classmethod
    def of(
        cls, file: str, reading: Reading, output: str | None, show: Callable[[str], bool]
    ) -> NetCommand | None:
        """None if the pins in `file` are all one net."""
        column = reading.net_column
        if column is None and not os.path.isfile(file):
            return None  # a pipe cannot be read twice; its reader notes a column that may be nets
        if column is not None:
            _refuse_unusable(output, "--net-column")
        opened = click.get_current_context().with_resource(ExitStack())
        if is_layer(file) or is_stp(text := load_in_blocks(file, reading.encoding, opened)):
            if column is None:
                return None
            raise InputError(f"{file}: --net-column takes a table of pins")
        if (column := column or net_column_in(text, reading.decimal)) is None:
            return None
        table = read_nets(text, column, reading.decimal, opened)
        if reading.net_column is None:
            if len(table.nets) == 1:
                return None
            _refuse_unusable(output, f"the nets in the column {shown(column)}")
            text.note(f"the column {shown(column)} names nets, and each is joined by itself")
        return cls(table, list(dict.fromkeys(text.notes)), output, show)

    def solve(
        self, limits: Supervisor, threads: int, scheduler: str | None, as_json: bool, quiet: bool
    ) -> int:
        """Solve, write and report. Returns the exit status."""
        began = time.perf_counter()
        for note in self.notes:
            say(f"Note: {note}")
        with NetRun(limits, threads, scheduler) as run, _stopping_on_signals(limits):
            if self.output is None:
                self._solve(run, None if as_json else self._print)
            else:
                with _saving(self.output) as write:
                    self._solve(run, write)
        if run.cluster is not None and (run.cluster.failures or not run.cluster.answers):
            why = next(iter(run.cluster.failures.values()), "no worker answered")
            say(f"Note: nets that were meant for the cluster were solved here: {why}")
        return self._report(limits.stopped, time.perf_counter() - began, as_json, quiet)

    def _print(self, text: str) -> None:
        self.is_shown = self.is_shown and self.show(text)

    def _solve(self, run: NetRun, write: Callable[[str], object] | None) -> None:
        if write:
            write(header(self.table.has_names))
        for pins in self.table.bins():
            _, order, starts = grouped(pins.net)
            pins = pins if order is None else pins.at(order)
            cuts = starts.searchsorted(np.arange(0, starts[-1], _BATCH_PINS))
            for a, b in pairwise(np.unique(np.append(cuts, len(starts) - 1)).tolist()):
                batch = pins.at(slice(starts[a], starts[b]))
                self._solve_batch(run, batch, starts[a : b + 1] - starts[a], write)

    def _solve_batch(
        self, run: NetRun, pins: Pins, starts: Any, write: Callable[[str], object] | None
    ) -> None:
        table, first = self.table, int(pins.net[0])
        lengths, optimal, segments = run.solve(pins.points, starts)
        has_tree = lengths >= 0
        for at in np.flatnonzero(~has_tree).tolist():
            why = table.errors.get(first + at) or too_many(starts[at + 1] - starts[at])
            self.errors[table.nets[first + at]] = why
        self.lengths.append(lengths)
        self.optimal.append(optimal)
        if write:
            names = pins.names.tolist() if table.has_names else None
            trees = has_tree, optimal, segments.rows, segments.first
            nets = table.nets[first : first + len(lengths)]
            write(segment_rows(pins.points, starts, nets, names, trees))

    def _report(self, stopped: str | None, seconds: float, as_json: bool, quiet: bool) -> int:
        lengths, optimal = np.concatenate(self.lengths), np.concatenate(self.optimal)
        nets, has_tree, proven = self.table.nets, lengths >= 0, int(optimal.sum())
        found = lengths[has_tree]
        cost = total(found) if self.table.is_whole else float(f"{math.fsum(found):.15g}")
        stopped = stopped if proven < len(found) else None
        status = "unknown" if self.errors else "optimal" if proven == len(nets) else "feasible"
        if as_json:
            facts = {"version": JSON_VERSION, "status": status, "cost": cost, "stopped": stopped}
            facts |= {"seconds": seconds, "notes": self.notes, "errors": self.errors, "nets": nets}
            facts["lengths"] = np.where(has_tree, lengths.astype(object), np.array(None)).tolist()
            self._print(json.dumps(facts | {"optimal": optimal.tolist()}) + "\n")
        elif self.output is not None:
            self._print(f"VALUE {cost}\n")
        for name, why in list(self.errors.items())[:_NAMED_ERRORS]:
            say(f"Error: net {shown(name)} has no tree: {why}")
        if (more := len(self.errors) - _NAMED_ERRORS) > 0:
            say(f"Error: {more:,} more nets have no tree; --json names them all")
        if not quiet:
            end = f"; stopped: {stopped}" if stopped else ""
            say(f"{proven:,} of {len(nets):,} nets optimal: length {cost}, {seconds:.2f} s{end}")
        if self.errors or not self.is_shown:
            return BAD_INPUT
        return OPTIMAL if status == "optimal" else STOPPED


def _refuse_unusable(output: str | None, nets: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        is_given = context.get_parameter_source(option.name or "") == ParameterSource.COMMANDLINE
        if is_given and option.name not in _TAKEN:
            raise InputError(f"{option.opts[0]} does not go with {nets}: it is for a single net")
    if output is not None and not is_stream(output) and not output.lower().endswith(".csv"):
        raise InputError(f"{output}: the segments of nets are written as a table: name it .csv")


@contextmanager
def _stopping_on_signals(limits: Supervisor) -> Iterator[None]:
    """After a signal, the nets that are left get greedy trees. A second signal acts as usual."""
    previous: dict[int, Any] = {}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def stop(number: int, frame: object) -> None:
        limits.stop("interrupt")
        restore()

    if threading.current_thread() is threading.main_thread():
        previous |= {
            number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)
        }
    try:
        yield
    finally:
        restore()


@contextmanager
def _saving(path: str) -> Iterator[Callable[[str], object]]:
    """Gives a function that adds to the file. That takes its place only when it is whole."""
    folder = None if is_stream(path) else os.path.dirname(os.path.realpath(path))
    try:
        with tempfile.TemporaryFile(dir=folder) as spool:
            yield lambda rows: spool.write(rows.encode(errors="backslashreplace"))
            spool.flush()
            with mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ) as content:
                save(path, cast(bytes, content))
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
