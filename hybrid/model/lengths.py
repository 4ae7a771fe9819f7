"""A second figure for each edge, such as its metres beside its price."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import InputError, shown
from .problem import Problem
from .weights import to_costs


def with_lengths(problem: Problem, length: Any, weighed_by: Callable[[Any], Problem]) -> Problem:
    """`length` is a number for each edge, or what `weighed_by` takes to read the graph again."""
    if isinstance(length, np.ndarray | list | tuple):
        if len(length) != problem.m:
            raise InputError(f"length has {len(length):,} entries, for {problem.m:,} edges")
        lengths = to_costs(length, "edge {}".format, "length")
    else:
        try:
            again = weighed_by(length)
        except InputError as error:
            raise InputError(f"length {shown(length)}: {error}") from None
        ends = zip((problem.tail, problem.head), (again.tail, again.head), strict=True)
        if not all(np.array_equal(*pair) for pair in ends):
            raise InputError(f"length {shown(length)}: it is not given for just the same edges")
        if bare := [note for note in again.notes if "counts as 1" in note]:
            raise InputError(f"length {shown(length)}: some edges lack it ({bare[0]})")
        lengths = again.edge_weights
        # A reader notes the columns that it leaves unused, and the other reading has used some.
        notes = [note for note in problem.notes if note in again.notes or shown(length) not in note]
        problem = replace(problem, notes=tuple(notes))
    return replace(problem, lengths=lengths, length_named=True)
