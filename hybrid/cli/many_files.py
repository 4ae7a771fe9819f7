"""What `steiner batch` and `steiner compare` share: options, progress, summary and exit status."""

from __future__ import annotations

import hashlib
import io
import logging
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..batch.files import find_files
from ..batch.journal import Row, open_journal
from ..batch.pool import Pool
from ..batch.progress import progress_bar
from ..batch.resume import Batch, Job
from ..execution.supervisor import Builder
from ..formats.maps.entry import packed
from ..model.errors import InputError
from . import BAD_INPUT, FAULT, INFEASIBLE, OPTIMAL, STOPPED
from .display import compile_notice, say
from .inputs import Reading, input_options

if TYPE_CHECKING:
    from ..model.problem import Problem

_OPTIONS = (
    click.argument("paths", nargs=-1, required=True),
    click.option(
        "-o",
        "--output",
        metavar="FILE",
        help="Append a JSON line for each file to FILE, and skip what it already holds.",
    ),
    click.option("--retry", is_flag=True, help="Do not skip the files whose rows are errors."),
    click.option(
        "-j",
        "--jobs",
        type=int,
        metavar="N",
        help="Worker processes. By default they fill the cores.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
    click.option("-q", "--quiet", is_flag=True, help="Print no progress and no summary."),
)


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the parameters that `Order` holds."""
    command = input_options(command)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class _Reader:
    """The options for reading, with the files of terminals and groups that they name."""

    reading: Reading
    contents: dict[str, bytes]

    @classmethod
    def of(cls, reading: Reading) -> _Reader:
        try:
            return cls(reading, {name: packed(name) for name in reading.files})
        except OSError as error:
            raise InputError(f"{error.filename}: cannot read it: {error.strerror}") from None

    @property
    def facts(self) -> dict[str, Any]:
        """The options that were given, with each file's digest in place of its name."""
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in self.contents.items()}
        return self.reading.renamed(digests).given

    def __call__(self, source: io.BytesIO, builder: Builder | None = None) -> Problem:
        """Runs in a worker, where the files may not exist."""
        if not self.contents:
            return self.reading.read(source, builder)
        with tempfile.TemporaryDirectory() as folder:
            copies = {
                name: str(Path(folder, f"{at}-{Path(name).name}"))
                for at, name in enumerate(self.contents)
            }
            for name, copy in copies.items():
                Path(copy).write_bytes(self.contents[name])

            def restored(message: str) -> str:
                for name, copy in copies.items():
                    message = message.replace(copy, name)
                return message

            try:
                problem = self.reading.renamed(copies).read(source, builder)
            except InputError as error:
                raise InputError(restored(str(error))) from None
            return replace(problem, notes=tuple(map(restored, problem.notes)))


@dataclass(frozen=True)
class Order:
    """Which files to do, where, and where their rows go."""

    paths: Sequence[str]
    output: str | None
    retry: bool
    jobs: int | None
    scheduler: str | None
    quiet: bool
    reading: Reading

    def files(self) -> list[str]:
        others = [*self.reading.files, *filter(None, [self.output])]
        return find_files(self.paths, self.reading.poses_problem, others)

    def run(
        self,
        job: Job,
        options: dict[str, Any],
        seconds: float | None,
        on_row: Callable[[Row], None] = lambda row: None,
    ) -> tuple[list[Row], int]:
        """The rows, without their trees and in the order of the files, and the exit status."""
        start = time.perf_counter()
        pool = Pool(self.jobs, self.scheduler, options.get("threads", 1))
        reader = _Reader.of(self.reading)
        options = options | {"reading": reader.facts}
        files = self.files()
        with open_journal(self.output) if self.output else nullcontext() as journal:
            batch = Batch(files, reader, options, journal, self.retry)
            with (
                _until_stopped(),
                progress_bar("solving", len(files) - batch.skipped, self.quiet) as advance,
                compile_notice(self.quiet, spare_core=False),
                closing(batch.run(job, pool, seconds)) as arriving,
            ):
                for row in arriving:
                    on_row(row)
                    advance()
        rows = [batch.rows[file] for file in files if file in batch.rows]
        for note, noted in _by_note(rows).items():
            more = f" and {len(noted) - 1} more" if len(noted) > 1 else ""
            say(f"Note: {_located(noted[0] + more, note)}")
        for row in rows:
            if row["status"] == "error":
                kind = "Error" if row["blame"] == "input" else "A fault of ours"
                say(f"{kind}: {_located(row['file'], row['error'])}")
        if not self.quiet:
            say(self._summary(batch, time.perf_counter() - start))
        return rows, _exit_status(rows, len(files))

    def _summary(self, batch: Batch, seconds: float) -> str:
        counts = Counter(row["status"] for row in batch.rows.values())
        counts["not done"] = left = len(batch.files) - len(batch.rows)
        statuses = "optimal", "feasible", "unknown", "infeasible", "error", "not done"
        parts = [f"{counts[status]} {status}" for status in statuses if counts[status]]
        text = f"{_files(len(batch.files))} in {seconds:.1f} s: {', '.join(parts)}."
        if batch.skipped:
            text += f" Skipped {_files(batch.skipped)} already in {self.output}."
        return text + (" Run the same command to go on." if left and self.output else "")


def _by_note(rows: list[Row]) -> dict[str, list[str]]:
    """The files that have each note."""
    files: dict[str, list[str]] = {}
    for row in rows:
        for note in row.get("notes", ()):
            files.setdefault(note, []).append(row["file"])
    return files


def _located(file: str, message: str) -> str:
    return message if file in message else f"{file}: {message}"


def _files(count: int) -> str:
    return "1 file" if count == 1 else f"{count} files"


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Ctrl-C, SIGTERM or the loss of the scheduler ends the block, and not the command."""
    from ..batch.cluster import ClusterLost

    logging.disable(logging.ERROR)  # Dask logs tracebacks for what we say in one line
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
    except ClusterLost as error:
        click.echo(f"Error: {error}", err=True)
    finally:
        signal.signal(signal.SIGTERM, before)


def _exit_status(rows: list[Row], count: int) -> int:
    """The gravest status that a solve of any one file would have had."""
    seen = {row.get("blame", row["status"]) for row in rows}
    if len(rows) < count or "unknown" in seen:
        seen.add("feasible")
    gravest = {"solver": FAULT, "input": BAD_INPUT, "feasible": STOPPED, "infeasible": INFEASIBLE}
    return next((status for kind, status in gravest.items() if kind in seen), OPTIMAL)
