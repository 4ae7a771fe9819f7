"""One file for each kind of problem. A problem may be of several kinds at once."""

from __future__ import annotations

import importlib

from ...model.problem import Problem
from ...model.request import ARGUMENTS
from .variant import Variant


def variants_of(problem: Problem) -> list[Variant]:
    """A variant for each kind that `problem` is of. Raises InputError if they do not combine."""
    homes = [ARGUMENTS[name].home for name in problem.arguments]
    homes += ["directed.Directed"] if problem.directed else []
    kinds = [
        getattr(importlib.import_module(f".{module}", __name__), name)
        for module, _, name in (home.partition(".") for home in homes if home)
    ]
    return [kind(problem) for kind in sorted(kinds, key=lambda kind: kind.turn)]


def is_held_to_digits(problem: Problem) -> bool:
    """Whether a limit is checked on the weights as they were given, to their last digit."""
    limits_loads = "capacity" in problem.others or "supply" in problem.others
    return limits_loads or any(variant.rounds for variant in variants_of(problem))
