"""A suite is a folder of instances with their published bounds in `known.csv`.

The bounds may be empty. Those on the weight of a connected subgraph, or on the revenue within a
budget, are on a maximum. Here they are turned round, so that every figure is a cost to minimise.
"""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path

PRINTED = 1e-6  # published decimals, and those that peers print, are rounded to six places


@dataclass(frozen=True)
class Known:
    """One instance. Its optimum lies between `lower` and `upper`.

    A generated instance has no file, and its path only names it: the suite, and the case within.
    """

    path: Path
    family: str = ""
    lower: float = -math.inf
    upper: float = math.inf
    kind: str = "plain"  # or prizes, scores, revenues, forest, directed, or directed scores

    @property
    def suite(self) -> str:
        return self.path.parent.name

    @property
    def maximised(self) -> bool:
        return self.kind.endswith("scores")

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
    return a < b and not math.isclose(a, b, rel_tol=1e-9, abs_tol=PRINTED)


def number(text: str) -> float:
    """`text` as an int if it is whole, else as a float."""
    try:
        return int(text)
    except ValueError:
        return int(value) if (value := float(text)).is_integer() else value


def load(folder: Path, families: Sequence[str], files: Sequence[str], every: int) -> list[Known]:
    """Every `every`-th instance of `folder` that is in one of `families` and matches `files`."""
    rows = [
        row
        for row in listed(folder)
        if (not families or row["family"] in families)
        and (not files or any(matches(Path(row["file"]), pattern) for pattern in files))
    ]
    return [known_from(folder, row) for row in rows[::every]]


def listed(folder: Path) -> list[dict[str, str]]:
    """The rows of `known.csv`. It may leave out `family`, and call the column of files `name`."""
    with open(folder / "known.csv", newline="", encoding="utf-8-sig") as table:
        return [{"family": "", "file": row.get("name", "")} | row for row in csv.DictReader(table)]


def known_from(folder: Path, row: dict[str, str]) -> Known:
    path = folder / row["file"]
    text = path.read_bytes() if path.exists() else b""
    lower, upper = number(row["lower"] or "-inf"), number(row["upper"] or "inf")
    known = Known(path, row["family"], lower, upper, kind_of(text))
    if known.kind == "revenues":  # the cost is the revenue that is forgone
        total = sum(map(int, re.findall(rb"\nPV\s+\d+\s+(\d+)", text)))
        return replace(known, lower=total - upper, upper=total - lower)
    return replace(known, lower=-upper, upper=-lower) if known.maximised else known


def kind_of(text: bytes) -> str:
    """The problem that an STP file states, told without the reader that is being measured."""
    if b"\nPV" in text:
        return "revenues"
    directed = re.search(rb"\nA\s", text) and not re.search(rb"\nE\s", text)
    if re.search(rb"\nT[ \t]+\d+[ \t]+[-+.\d]", text):
        return "directed scores" if directed else "scores"
    if lines := text.count(b"\nTP"):
        stated = re.search(rb"\nTerminals\s+(\d+)", text)
        paired = stated and int(stated[1]) == 2 * lines and b"Prize" not in text
        return "forest" if paired else "prizes"
    return "directed" if directed and re.search(rb"\nRoot\s", text) else "plain"


def matches(path: Path, pattern: str) -> bool:
    return fnmatch(path.name, pattern) or fnmatch(path.stem, pattern)
