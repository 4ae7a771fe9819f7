"""What the searches for these proofs share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ....graph.budget import Budget
from ..checker import MAX_LINE, TooLarge
from ..draft import CHECKER_SLOWNESS, line_of
from ..steps.limits import Family


class Shown(NamedTuple):
    """The lines that follow a proof's tree, and their bound in the proof's numbers."""

    bound: int
    lines: list[str]


NOTHING = Shown(0, ["close 0"])


def checked(family: Family, budget: Budget, name: str, numbers: Iterable[int] = ()) -> str:
    """The line for a step, once `family` has followed it."""
    before, numbers = family.work, list(numbers)
    if len(line := line_of(name, numbers)) + 1 >= MAX_LINE:
        raise TooLarge("the line is too long")
    family.step(name, numbers)
    budget.charge(CHECKER_SLOWNESS * (family.work - before))
    return line


def is_over(budget: Budget) -> bool:
    return budget.exhausted or not budget.seconds_left
