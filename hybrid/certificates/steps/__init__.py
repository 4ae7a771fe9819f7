"""Version 3 of the proof format: a file for each family of steps that `checker` does not have.

Like the core, this folder uses the standard library and integers, and nothing of the solver. A
proof of an older version goes to the core alone.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import Any

from .. import checker
from ..checker import HEADER, NEXT_HEADER, Graph, follow, require
from . import covering
from .limits import NO_TREE, Claim, Family, Limited, without_limits
from .multipliers import Multipliers
from .paths import Paths
from .relaxing import Relaxing
from .scores import Scored, ScoresChecker
from .shares import Shares

Stated = Graph | Limited | Scored
FAMILIES = {"relax": Relaxing, "paths": Paths, "shares": Shares, "network": Multipliers}


def header_for(lines: Iterable[str]) -> str:
    """The oldest version that has all the steps of these `lines`."""
    return NEXT_HEADER if any(line.split(" ", 1)[0] in covering.STEPS for line in lines) else HEADER


class LimitsChecker:
    """Follows a proof about a problem with side constraints. Its first step names its family."""

    def __init__(self, problem: Limited, numbers: list[int]) -> None:
        self.claim = claim = Claim(problem, numbers)
        self.fixed, self.unit, self.goal = claim.fixed, claim.unit, claim.goal
        self.family: Family | None = None
        self.cases: list[Any] = [claim]
        self.proven = 0

    def step(self, name: str, numbers: list[int]) -> None:
        require(self.cases, "all cases are closed already")
        if self.family:
            self.family.step(name, numbers)
            self.cases, self.proven = self.family.cases, self.family.proven
        elif (name, numbers) == ("close", [0]):
            self.cases = []
        else:
            require(name in FAMILIES, "expected 'relax', 'paths', 'shares' or 'network'")
            self.family = FAMILIES[name](self.claim, numbers)


def check(problem: Stated, lines: Iterable[str]) -> tuple[int, int] | None:
    """As `checker.check`, for a proof of any version. None if it shows that there is no tree."""
    lines, trees = iter(lines), []
    header = " ".join(next(lines, "").split())
    if header in checker.HEADERS:
        needs = "line 1: a forest, a limit or an edge's score needs version 3"
        require(isinstance(problem, Graph), needs)
        return checker.check(graph_of(problem), chain([header], lines))
    require(header == NEXT_HEADER, "line 1: expected 'steiner-certificate 1', or 2 or 3")

    def start(numbers: list[int]) -> Any:
        trees.append(numbers)
        if isinstance(problem, Limited):
            return LimitsChecker(problem, numbers)
        if numbers == NO_TREE:
            return LimitsChecker(without_limits(graph_of(problem)), numbers)
        if isinstance(problem, Scored):
            return ScoresChecker(problem, numbers)
        return covering.CoveringChecker(problem, numbers)

    cost, bound = follow(start, lines)
    if trees != [NO_TREE]:
        return cost, bound
    require(bound == cost, "the proof names no tree, and does not show that there is none")
    return None


def graph_of(problem: Stated) -> Graph:
    return problem if isinstance(problem, Graph) else problem.graph


def verdict(problem: Stated, shown: tuple[int, int] | None) -> tuple[str, int]:
    """What `check` has shown, in words and as an exit status."""
    if shown is None:
        return "infeasible: no tree exists", 4
    return checker.describe(graph_of(problem), *shown), 0 if shown[0] == shown[1] else 3
