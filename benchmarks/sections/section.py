"""What a section of the page consists of, and the user's choices that it is built from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click
from harness import suites
from harness.rows import Row
from harness.runner import Entrant
from harness.suites import Known

SEED = 101  # of the generated graphs that are shaped like users' own; no tuning may use it


@dataclass
class Choices:
    """Each method lists only the instances that pass `--suite` and `--file`."""

    instances: Path | None
    results: Path
    peers: Mapping[str, Any]  # by the name of the option, for those that were given
    suites: Sequence[str] = ()
    files: Sequence[str] = ()
    used: set[str] = field(default_factory=set)  # the names and patterns that an instance has met

    def wants(self, suite: str, name: str) -> bool:
        patterns = [one for one in self.files if suites.matches(Path(name), one)]
        if (self.suites and suite not in self.suites) or (self.files and not patterns):
            return False
        self.used |= {suite, *patterns}
        return True

    def folder(self, suite: str) -> Path:
        if self.instances is None:
            raise click.UsageError(f"give --instances, a folder that holds the folder {suite}")
        if not (self.instances / suite).is_dir():
            raise click.UsageError(f"{self.instances} has no folder {suite}")
        return self.instances / suite

    def listed(self, suite: str) -> list[dict[str, str]]:
        """The rows of the suite's `known.csv`, if it is wanted at all."""
        if self.suites and suite not in self.suites:
            return []
        if not (self.folder(suite) / "known.csv").exists():
            raise click.UsageError(f"{self.folder(suite)} has no known.csv")
        return suites.listed(self.folder(suite))

    def public(self, suite: str, keep: Callable[[dict[str, str]], bool] = bool) -> list[Known]:
        """The files of a public suite whose rows in `known.csv` pass `keep`."""
        rows = (row for row in self.listed(suite) if keep(row) and self.wants(suite, row["file"]))
        return [suites.known_from(self.folder(suite), row) for row in rows]

    def named(self, names: Iterable[str]) -> list[Known]:
        """Public files, each given as suite/stem."""
        return [
            known
            for path in map(Path, names)
            for known in self.public(
                path.parent.name, lambda r, p=path: Path(r["file"]).stem == p.name
            )
        ]

    def made(self, suite: str, names: Iterable[object]) -> list[Known]:
        """Instances that the section makes from their names."""
        return [Known(Path(suite, name)) for name in map(str, names) if self.wants(suite, name)]

    def from_real(self, suite: str, names: Iterable[object]) -> list[Known]:
        """Instances that the section makes from the files in `real`, which is their grandparent."""
        return [Known(self.folder("real") / known.path) for known in self.made(suite, names)]


@dataclass(frozen=True)
class Section:
    """Entrants take turns on instances, and their rows become tables."""

    summary: str
    instances: Callable[[Choices], list[Known]]
    entrants: Callable[[Choices], list[Entrant]]
    tables: Callable[[list[Row]], str]
    time_limit: float | None = 30.0  # None if nothing is stopped
    mode: str = "solve"
    alone: bool = False  # whether a run needs the whole machine
    peers: tuple[str, ...] = ()  # the options that add entrants
    same_problem: bool = True  # whether the entrants' bounds and costs must agree
