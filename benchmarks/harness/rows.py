"""One solver's measured run on one instance, and files of them: one JSON object a line."""

from __future__ import annotations

import hashlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import psutil
from steiner import hybrid

VERSION = 1
SOURCE = Path(hybrid.__file__).resolve().parents[1]  # of the solver that is measured
_FOLDERS = "bounds dp graph heuristics hybrid instances mip reductions runtime".split()


@dataclass(frozen=True)
class Origin:
    """The code and the machine that a row was measured with.

    The digest of the solver's source decides whether two rows are of the same code. So a commit
    that changes only the manual keeps them, and an edit that is not committed does not.
    """

    source: str = ""
    machine: str = ""
    commit: str = field(default="", compare=False)

    def __str__(self) -> str:
        code = f"commit {self.commit}" if self.commit else f"source {self.source}"
        return f"{code} on {self.machine}" if self.source else "unknown code and machine"


def source_digest(root: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for folder in _FOLDERS for path in (root / folder).rglob("*.py")):
        digest.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:8]


def _commit() -> str:
    """Empty unless the solver's source is exactly that of a commit."""
    git = ["git", "-C", str(SOURCE)]
    with suppress(OSError, subprocess.CalledProcessError):
        status = [*git, "status", "--porcelain", *_FOLDERS]
        if (SOURCE / ".git").exists() and not subprocess.check_output(status):
            return subprocess.check_output([*git, "rev-parse", "--short", "HEAD"]).decode().strip()
    return ""


def _machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, KeyError):
        # Virtual machines give processors of several generations the same name.
        facts = dict(re.findall(r"(?m)^(.+?)\s*: (.*)", Path("/proc/cpuinfo").read_text()))
        processor = "{model name} (family {cpu family}, model {model})".format_map(facts)
    return f"{processor}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GB"


@cache
def here() -> Origin:
    return Origin(source_digest(SOURCE), _machine(), _commit())


@dataclass
class Run:
    """What a solver answered, and what that took."""

    status: str  # optimal, feasible, infeasible, reduced, stopped (from outside), refused or error
    cost: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_bytes: int = 0
    start_bytes: int = 0  # what a warm process held before; the memory limit counts from there
    note: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        """Between the cost and the bound, as a share of the larger. 1 if either is missing."""
        if self.cost is None or self.bound is None:
            return 1.0
        return (self.cost - self.bound) / (max(abs(self.cost), abs(self.bound)) or 1)

    @property
    def grown_bytes(self) -> int:
        return max(0, self.peak_bytes - self.start_bytes)


@dataclass
class Row:
    """A run, with all that a report needs to judge it."""

    suite: str
    family: str
    file: str
    best_known: float
    solver: str
    role: str  # warm, whole, release, peer, or capped: a peer stopped at an earlier peer's time
    mode: str
    time_limit: float
    memory_limit: int | None
    wrong: str  # why the answer contradicts known.csv
    run: Run
    origin: Origin = field(default_factory=Origin)
    jobs: int = 1  # how many runs shared the machine

    def line(self) -> str:
        return json.dumps({"version": VERSION, **asdict(self)}) + "\n"

    @property
    def is_ours(self) -> bool:
        return self.role in ("warm", "whole")

    @property
    def trouble(self) -> str:
        """What went wrong, if anything."""
        if not self.wrong and self.run.status != "error":
            return ""
        what = f"WRONG: {self.wrong}" if self.wrong else f"error: {self.run.note}"
        return f"{self.suite}/{self.file}, {self.solver}: {what}"

    @property
    def proven(self) -> bool:
        in_time = self.run.seconds <= self.time_limit
        return self.run.status == "optimal" and in_time and not self.wrong

    @property
    def charged(self) -> float:
        """The run's seconds. A miss counts as the limit."""
        return self.run.seconds if self.proven else self.time_limit


def read(path: Path) -> Iterator[Row]:
    """All rows of a file, the oldest first."""
    for line in path.read_text().splitlines():
        try:
            saved = json.loads(line)
        except ValueError:
            continue  # torn by a kill
        if not isinstance(saved, dict) or saved.pop("version", None) != VERSION:
            raise ValueError(f"{path} is not a saved run of version {VERSION}")
        parts = {"run": Run(**saved["run"]), "origin": Origin(**saved.get("origin", {}))}
        yield Row(**saved | parts)


def latest(rows: Iterable[Row]) -> list[Row]:
    """Of two rows for the same solver and instance, the later counts."""
    return list({(row.suite, row.file, row.solver, row.mode): row for row in rows}.values())


def append(path: Path, text: str) -> None:
    """A line that a kill has torn is ended first."""
    with path.open("a+b") as file:
        file.seek(max(file.tell() - 1, 0))
        is_torn = file.read(1) not in (b"", b"\n")
        file.write((f"\n{text}" if is_torn else text).encode())
