"""Further figures for each edge, such as its metres and its capacity beside its price."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .ceilings import Ceilings, ceilings
from .errors import InputError, listed, shown
from .problem import Problem
from .side_constraints import is_one_number
from .weights import Weights, to_costs

Reader = Callable[[Any], Problem]  # reads the graph again, with this as its weight


def has_edge_figures(named: dict[str, Any]) -> bool:
    """Whether these arguments need the graph to be read again."""
    return named.get("length") is not None or is_per_edge(named.get("capacity"))


def is_per_edge(capacity: Any) -> bool:
    return capacity is not None and not is_one_number(capacity)


def with_edge_figures(
    problem: Problem, named: dict[str, Any], weighed_by: Reader, has_dicts: bool = False
) -> Problem:
    """Takes a length and a capacity out of `named`: each a number for each edge, or a name.

    If the edges keep their attributes in dicts, one without the capacity has no limit.
    """
    if (length := named.pop("length", None)) is not None:
        if (values := _listed(problem, length, "length")) is not None:
            lengths = to_costs(values, "edge {}".format, "length")
        else:
            problem, lengths = _column(problem, length, "length", weighed_by)
        problem = replace(problem, lengths=lengths, length_named=True)
    if is_per_edge(named.get("capacity")):
        values = _listed(problem, capacity := named.pop("capacity"), "capacity")
        if values is None and has_dicts and not callable(capacity):
            values = _attribute(capacity, weighed_by)
        if values is None:
            problem, amounts = _column(problem, capacity, "capacity", weighed_by)
            found = Ceilings(amounts, np.ones(problem.m, np.bool_))
        else:
            found = ceilings(values, lambda e: f"edge {_ends(problem, e)}", "capacity")
        problem = replace(problem, others={**problem.others, "capacity": found})
    return problem


def _ends(problem: Problem, e: int) -> str:
    return shown((problem.labels[problem.tail[e]], problem.labels[problem.head[e]]))


def _listed(problem: Problem, given: Any, what: str) -> Any:
    """`given`, if it has a value for each edge."""
    given = given.to_numpy() if hasattr(given, "to_numpy") else given
    if hasattr(given, "items"):
        raise InputError(f"{what} must name an edge attribute, or list a number for each edge")
    if not isinstance(given, np.ndarray | list | tuple):
        return None
    if len(given) != problem.m:
        raise InputError(f"{what} has {len(given):,} entries, for {problem.m:,} edges")
    return given


def _attribute(name: Any, weighed_by: Reader) -> list[Any]:
    attributes: list[Any] = []

    def collect(tail: Any, head: Any, data: Any) -> int:
        attributes.append(data)
        return 0

    weighed_by(collect)
    if attributes and not any(name in data for data in attributes):
        known = listed(dict.fromkeys(key for data in attributes for key in data), 20)
        raise InputError(f"no edge has the capacity {shown(name)}; edges have {known or 'nothing'}")
    return [data.get(name) for data in attributes]


def _column(problem: Problem, name: Any, what: str, weighed_by: Reader) -> tuple[Problem, Weights]:
    try:
        again = weighed_by(name)
    except InputError as error:
        raise InputError(f"{what} {shown(name)}: {error}") from None
    ends = zip((problem.tail, problem.head), (again.tail, again.head), strict=True)
    if not all(np.array_equal(*pair) for pair in ends):
        raise InputError(f"{what} {shown(name)}: it is not given for just the same edges")
    if bare := [note for note in again.notes if "counts as 1" in note]:
        raise InputError(f"{what} {shown(name)}: some edges lack it ({bare[0]})")
    # A reader notes the columns that it leaves unused, and the other reading has used some.
    notes = [note for note in problem.notes if note in again.notes or shown(name) not in note]
    return replace(problem, notes=tuple(notes)), again.edge_weights
