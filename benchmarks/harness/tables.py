"""Summaries of rows, their Markdown tables, and the places of those tables in the manual."""

from __future__ import annotations

import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .rows import Row, Run

CLOSE_BOUND = 0.002  # a stopped run's proof should come this close to the solver's bound
SHIFT_SECONDS = 1.0

Line = Mapping[str, object]  # the cells of one line of a table, by their columns


def shifted_mean(seconds: Iterable[float]) -> float:
    """The shifted geometric mean, which neither tiny nor huge times dominate."""
    return statistics.geometric_mean(s + SHIFT_SECONDS for s in seconds) - SHIFT_SECONDS


def lag(run: Run) -> float:
    """How far the checked bound is from the solver's, as a share of that. 1 without a proof."""
    if (checked := run.details.get("checked_bound")) is None or run.bound is None:
        return 1.0
    return abs(run.bound - checked) / abs(run.bound or 1)


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def by_instance(rows: Iterable[Row]) -> dict[tuple[str, str], dict[str, Run]]:
    """For each suite and file, the run of each solver."""
    groups = grouped(rows, lambda row: (row.suite, row.file))
    return {key: {row.solver: row.run for row in own} for key, own in groups.items()}


def _digits(value: float, digits: int) -> str:
    """At least so many significant digits, and no exponent."""
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:,.{max(0, digits - 1 - exponent)}f}"


def duration(seconds: float) -> str:
    factor, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-4 else (1e6, "µs")
    return f"{_digits(factor * seconds, 2)} {unit}" if seconds else "0 s"


def percent(share: float) -> str:
    if 0 < share < 1e-5:
        return "under 0.001%"
    return f"{_digits(100 * share, 2)}%" if share else "0%"


def megabytes(size: float) -> str:
    return f"{size / 2**20:,.0f} MB"


def outcome(run: Run) -> str:
    """The time of the proof, or else the gap that is left."""
    if run.status == "optimal":
        return duration(run.seconds)
    return "no tree" if run.cost is None else percent(run.gap)


def score(rows: Sequence[Row]) -> str:
    """How many are proven, and the mean time."""
    mean = shifted_mean(row.charged for row in rows)
    return f"{sum(row.proven for row in rows)}, {_digits(mean, 3)} s"


def markdown(lines: Sequence[Line]) -> str:
    """A line may lack some columns."""
    names = list(dict.fromkeys(name for line in lines for name in line))
    cells = [names, *([str(line.get(name, "")) for name in names] for line in lines)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def _place(name: str) -> re.Pattern[str]:
    # It never reaches across another marker, so a lost end cannot swallow the text that follows.
    inside = r"(?:(?!<!-- /?figures).)*"
    return re.compile(f"(<!-- figures: {re.escape(name)} -->){inside}(<!-- /figures -->)", re.S)


def has_place(page: Path, name: str) -> bool:
    return page.exists() and len(_place(name).findall(page.read_text(encoding="utf-8"))) == 1


def write(page: Path, name: str, text: str) -> None:
    """Put `text` between the markers of `name`."""
    old = page.read_text(encoding="utf-8")
    new = _place(name).sub(lambda found: f"{found[1]}\n\n{text}\n\n{found[2]}", old)
    page.write_text(new, encoding="utf-8")
