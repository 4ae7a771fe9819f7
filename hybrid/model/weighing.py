"""Figures on the edges that are no costs: confidences, and scores of either sign."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .columns import DEFAULT_WEIGHT, NO_COST, Signed
from .errors import InputError, shown
from .node_values import signed_costs
from .problem import Problem
from .weights import Weights, exact_number, to_costs

Reader = Callable[[Any], Problem]  # the graph, with the weights that its argument names
CONFIDENCE_COSTS = "linear", "log"
STRING_SCALE, PERCENT = 1000, 100


def weighing(read: Reader, weight: Any, named: dict[str, Any]) -> tuple[Reader, str | None]:
    """Wrap `read` so that any confidences or edge scores in `named` are its default weights.

    Returns the reader, and which of the two was given, or None. Their arguments are taken out of
    `named`.
    """
    how = named.pop("confidence_cost", None)
    given = {name: named.pop(name, None) for name in ("confidence", "edge_scores")}
    asked = [name for name, one in given.items() if one is not None]
    if how is not None and "confidence" not in asked:
        raise InputError("confidence_cost needs confidences (confidence=, or --confidence)")
    if how not in (None, *CONFIDENCE_COSTS):
        raise InputError(f"confidence_cost must be 'linear' or 'log', not {shown(how)}")
    if not asked:
        return read, None
    if len(asked) > 1 or weight is not DEFAULT_WEIGHT:
        other = asked[1] if len(asked) > 1 else "weight"
        raise InputError(f"give {asked[0]} or {other}, not both: each says what an edge costs")

    def weighed(weight: Any) -> Problem:
        if weight is not DEFAULT_WEIGHT:
            return read(weight)
        problem = _with_figures(read, asked[0], figures := given[asked[0]])
        if asked[0] == "edge_scores":
            return _scored(problem)
        name = shown(figures) if isinstance(figures, str | int) else "confidence"
        return _by_confidence(problem, name, how == "log")

    return weighed, asked[0]


def refuse_without_graph(argument: str | None) -> None:
    """Raise InputError if `weighing` found an argument, and the input is a map or pins."""
    if argument is not None:
        raise InputError(f"{argument} has no use on a map or on pins, which cost by their length")


def _with_figures(read: Reader, argument: str, given: Any) -> Problem:
    """The graph with these figures in place of its weights. They may be negative."""
    if isinstance(given, str | int):
        try:
            problem = read(Signed(given))
        except InputError as error:
            cause = str(error).replace("give weight to", f"give {argument} to")
            raise InputError(f"{argument} {shown(given)}: {cause}") from None
        if bare := [note for note in problem.notes if "counts as 1" in note]:
            edges = bare[0].rpartition("counts as 1")[2]
            raise InputError(f"{argument} {shown(given)}: some edges lack it{edges}")
        return replace(problem, notes=tuple(one for one in problem.notes if NO_COST not in one))
    given = given.to_numpy() if hasattr(given, "to_numpy") else given
    if not isinstance(given, np.ndarray | list | tuple):
        cause = f"the name of an edge attribute, or a number for each edge, not {shown(given)}"
        raise InputError(f"{argument} must be {cause}")
    if len(given) != (problem := read(DEFAULT_WEIGHT)).m:
        raise InputError(f"{argument} has {len(given):,} entries, for {problem.m:,} edges")
    notes = problem.notes
    if ((problem.cost != 0) & (problem.cost != problem.scale)).any():
        notes += (f"with {argument}, the edges' weights play no part",)
    figures = signed_costs(given, f"{argument}: edge {{}}".format)
    return replace(problem, **figures._asdict(), notes=notes)


def _scored(problem: Problem) -> Problem:
    """A negative score becomes a cost, and a positive one the gain of an edge that is free."""
    cost, scale, unrounded, given = problem.edge_weights

    def part(sign: int) -> Weights:
        true = None if unrounded is None else np.maximum(sign * unrounded, 0.0) + 0.0
        exact = given and [max(sign * Fraction(exact_number(one)), 0) for one in given]
        return Weights(np.maximum(sign * cost, 0), scale, true, exact)

    changes: dict[str, Any] = part(-1)._asdict() | {"weight_named": True}
    changes["scores"] = problem.scores or Weights(np.zeros(problem.n, np.int64))
    return replace(problem, **changes, others={**problem.others, "edge_scores": part(1)}).settled()


def _by_confidence(problem: Problem, name: str, is_log: bool) -> Problem:
    true = problem.cost / float(problem.scale) if problem.unrounded is None else problem.unrounded
    top, notes, head = _top(problem, true, name), [], problem.head
    share = name if top == 1 else f"{name} / {top:,}"
    if top > 1:
        notes += [f"{name} is read on STRING's scale of 0 to {top:,}"]
    if is_log:
        # As a free loop, an edge of infinite cost keeps its place.
        head = np.where(true > 0, head, problem.tail)
        weights = to_costs(0.0 - np.log(np.where(true > 0, true / top, 1)), str)
        if count := int((true == 0).sum()):
            notes += [f"edges whose {name} is 0 are left out: {count:,}"]
    elif problem.unrounded is None and problem.scale * top * problem.m <= problem.room:
        weights = Weights(int(problem.scale * top) - problem.cost, problem.scale * top)
    else:
        exact = problem.exact_weights(np.arange(problem.m, dtype=np.int32))
        weights = to_costs([1 - Fraction(one) / top for one in exact], str)
    notes += [f"an edge costs -log({share})" if is_log else f"an edge costs 1 - {share}"]
    changes: dict[str, Any] = weights._asdict() | {"weight_name": "weight", "weight_named": True}
    problem = replace(problem, **changes, head=head, notes=(*problem.notes, *notes))
    return problem.settled() if problem.node_values else problem


def _top(problem: Problem, true: Any, name: str) -> int:
    """The confidence that stands for certainty."""
    least, most = true.min(initial=0), true.max(initial=0)
    if least >= 0 and most <= 1:
        return 1
    if least >= 0 and PERCENT < most <= STRING_SCALE and (true == np.rint(true)).all():
        return STRING_SCALE
    e = int(true.argmin() if least < 0 else true.argmax())
    ends = shown(problem.labels[problem.tail[e]]), shown(problem.labels[problem.head[e]])
    where = f"{problem.source}: " if problem.source else ""
    raise InputError(
        f"{where}edge ({', '.join(ends)}): {name} is {true[e]:g}; confidences lie between 0 and 1, "
        f"or are whole numbers up to {STRING_SCALE:,} of which some pass {PERCENT}, as in STRING"
    )
