"""A suite is a folder of instances with their published bounds in `known.csv`."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path


@dataclass(frozen=True)
class Known:
    """One instance. Its optimum lies between `lower` and `upper`."""

    path: Path
    family: str
    lower: float
    upper: float

    def objection(self, optimal: bool, cost: float | None, bound: float | None) -> str:
        """Why an answer must be wrong; empty if it may be right."""
        if optimal and cost is None:
            return "claims an optimum without a cost"
        if cost is not None and _below(cost, self.lower):
            return f"cost {cost} is below the known lower bound {self.lower}"
        if optimal and cost is not None and _below(self.upper, cost):
            return f"calls {cost} optimal, but a tree of cost {self.upper} is known"
        if bound is not None and _below(self.upper, bound):
            return f"lower bound {bound} is above the known cost {self.upper}"
        if bound is not None and cost is not None and _below(cost, bound):
            return f"lower bound {bound} is above its own cost {cost}"
        return ""


def _below(a: float, b: float) -> bool:
    """Whole numbers are compared exactly, however large."""
    if isinstance(a, int) and isinstance(b, int):
        return a < b
    return a < b and not math.isclose(a, b, rel_tol=1e-9)


def number(text: str) -> float:
    """`text` as an int if it is whole, else as a float."""
    try:
        return int(text)
    except ValueError:
        return int(value) if (value := float(text)).is_integer() else value


def load(folder: Path, families: Sequence[str], files: Sequence[str], every: int) -> list[Known]:
    """Every `every`-th instance of `folder` that is in one of `families` and matches `files`."""
    with open(folder / "known.csv", newline="", encoding="utf-8-sig") as table:
        listed = [
            Known(folder / row["file"], row["family"], number(row["lower"]), number(row["upper"]))
            for row in csv.DictReader(table)
        ]
    return [
        known
        for known in listed
        if (not families or known.family in families)
        and (not files or any(_matches(known.path, pattern) for pattern in files))
    ][::every]


def _matches(path: Path, pattern: str) -> bool:
    return fnmatch(path.name, pattern) or fnmatch(path.stem, pattern)
