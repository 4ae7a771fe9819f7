"""Writes the proof that a tree is optimal, or the best bound that the budget allows."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ...graph.budget import Budget
from ..model.problem import Problem
from .checker import Graph
from .draft import Draft
from .handover import Handover
from .search import search
from .steps import header_for

# The search leaves this much of its time for writing down what it has found.
RESERVE_SHARE, RESERVE_SECONDS = 0.15, 4.0


@dataclass(frozen=True)
class Certificate:
    """A proof that no tree costs less than `bound`, about a tree that costs `cost`.

    Both are exact, in the user's unit, and include any fixed cost.
    """

    cost: int | Fraction
    bound: int | Fraction
    lines: list[str] = field(repr=False)
    stopped: str | None = None  # "time limit", if that ended the search
    work: int = 0  # the checker's

    @property
    def complete(self) -> bool:
        """Whether it shows the tree to be optimal."""
        return self.bound == self.cost

    def text(self) -> str:
        return "\n".join(self.lines) + "\n"


@contextmanager
def _stopping(part: Budget, reserve: float) -> Iterator[Budget]:
    """Stop `part` once it has only so many seconds left."""
    done = threading.Event()

    def watch() -> None:
        while part.seconds_left > reserve:
            if done.wait(min(part.seconds_left - reserve, RESERVE_SECONDS)):
                return
        part.stop()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield part
    finally:
        done.set()
        watcher.join()


@contextmanager
def ending_early(budget: Budget) -> Iterator[Budget]:
    """A part of `budget` that stops while there is still time to write the best packing."""
    reserve = min(RESERVE_SHARE * budget.seconds_left, RESERVE_SECONDS)
    with budget.part() as part, _stopping(part, reserve):
        yield part


@contextmanager
def part_of(budget: Budget, work: float, seconds: float) -> Iterator[Budget]:
    """A part of `budget` with a deadline of its own."""
    part = Budget(min(work, budget.work_left), min(seconds, budget.seconds_left), budget.memory)
    with budget.on_stop(part.stop), _stopping(part, 0.0):
        try:
            yield part
        finally:
            budget.charge(part.work)


def prove(
    graph: Graph,
    ends: list[int],
    budget: Budget,
    known: Fraction | None = None,
    enough: Fraction | None = None,
    handover: Handover | None = None,
) -> Certificate:
    """The certificate for the tree of `graph` with these `ends`. It never swaps the tree.

    `known` is the solver's bound if it fell short, and `enough` one at which the search may end.
    """
    with ending_early(budget) as searching:
        draft = Draft(graph, ends, searching, budget)
        draft.handover = handover or draft.handover
        fixed, unit, goal = draft.checker.fixed, draft.checker.unit, draft.checker.goal
        aims = (
            goal if value is None else min(max(-((fixed - value * graph.scale) // unit), 0), goal)
            for value in (known, enough)
        )
        bound = search(draft, *aims)
        stopped = "time limit" if searching.stopped else None

    def in_units(cost: int) -> int | Fraction:
        value = Fraction(fixed + unit * cost, graph.scale)
        return int(value) if value.denominator == 1 else value

    lines = [header_for(draft.lines), *draft.lines[1:]]
    return Certificate(in_units(goal), in_units(bound), lines, stopped, draft.checker.work)


def tree_ends(problem: Problem, edges: list[int], nodes: list[Any]) -> list[int]:
    """A tree as a proof names it. Each of its `edges` must be the lightest between its ends."""
    if edges or not problem.kinds:
        return (np.column_stack([problem.tail[edges], problem.head[edges]]).ravel() + 1).tolist()
    return [vertex + 1 for vertex in map(problem.finder(), nodes) if vertex is not None]
