"""Times a whole process from outside, and stops it there."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from .rows import Run

_LAST_WORDS_SECONDS = 2  # between SIGTERM and SIGKILL: PACE heuristics print their tree then
_running: set[int] = set()


class Finished(NamedTuple):
    """A process that has ended. `stopped` says that we ended it."""

    status: int
    stopped: bool
    output: str
    errors: str
    seconds: float
    cpu_seconds: float
    peak_bytes: int

    def run(self, status: str, **answer: Any) -> Run:
        used = self.seconds, self.cpu_seconds, self.peak_bytes
        return Run(status, seconds=used[0], cpu_seconds=used[1], peak_bytes=used[2], **answer)

    @property
    def last_error(self) -> str:
        return self.errors.strip().rpartition("\n")[2]


def peak_bytes(usage: Any) -> int:
    """The peak of resident memory in a `resource.struct_rusage`."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _signal(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


def kill_all() -> None:
    """End the processes that other threads are timing."""
    for group in tuple(_running):
        _signal(group, signal.SIGKILL)


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")


def timed(command: Sequence[str], limit: float, source: Path | None = None) -> Finished:
    """Run `command` for at most `limit` seconds, with the file `source` as standard input."""
    ended, stopped = threading.Event(), threading.Event()

    def watch() -> None:
        if not ended.wait(limit):
            stopped.set()
            _signal(process.pid, signal.SIGTERM)
            if not ended.wait(_LAST_WORDS_SECONDS):
                _signal(process.pid, signal.SIGKILL)

    with (
        open(source or os.devnull, "rb") as stdin,
        tempfile.TemporaryFile() as stdout,
        tempfile.TemporaryFile() as stderr,
    ):
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True
        )
        _running.add(process.pid)
        threading.Thread(target=watch, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        ended.set()
        _signal(process.pid, signal.SIGKILL)  # whatever it left behind
        _running.discard(process.pid)
        process.returncode = os.waitstatus_to_exitcode(status)
        used = seconds, usage.ru_utime + usage.ru_stime, peak_bytes(usage)
        return Finished(process.returncode, stopped.is_set(), _text(stdout), _text(stderr), *used)
