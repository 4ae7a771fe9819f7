"""Version 3 of the proof format: a file for each family of steps that `checker` does not have.

Like the core, this folder uses the standard library and integers, and nothing of the solver. A
proof of an older version goes to the core alone.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

from .. import checker
from ..checker import HEADER, NEXT_HEADER, Graph, follow, require
from . import covering


def header_for(lines: Iterable[str]) -> str:
    """The oldest version that has all the steps of these `lines`."""
    return NEXT_HEADER if any(line.split(" ", 1)[0] in covering.STEPS for line in lines) else HEADER


def check(graph: Graph, lines: Iterable[str]) -> tuple[int, int]:
    """As `checker.check`, for a proof of any version."""
    lines = iter(lines)
    header = " ".join(next(lines, "").split())
    if header in checker.HEADERS:
        return checker.check(graph, chain([header], lines))
    require(header == NEXT_HEADER, "line 1: expected 'steiner-certificate' and 1, 2 or 3")
    return follow(lambda ends: covering.CoveringChecker(graph, ends), lines)
