"""`alternatives` and `sensitivity`."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from ..model.alternatives import Alternatives, Sensitivity
from ..model.errors import InputError, Stopped, shown
from ..model.graphs import DEFAULT_WEIGHT
from ..model.problem import Problem
from ..model.request import request_in
from .arguments import check_hooks, checked_settings
from .places import posed_problem, with_plan
from .solving import solve
from .studies import Study, without_tree, without_trees

# The arguments of `solve` that make no sense here, and why.
_REFUSED = {
    "heuristic": "it rests on proofs",
    "gap": "it rests on a proven optimum",
    "certificate": "a certificate proves one optimum; ask `solve` for it",
    "checkpoint": "its search is not stored",
    "scheduler": "it runs on this machine's threads",
}


def alternatives(
    graph: Any,
    terminals: Iterable[Any] | None = None,
    weight: Any = DEFAULT_WEIGHT,
    *,
    count: int = 10,
    within: float | str | None = None,
    diverse: bool = False,
    **as_for_solve: Any,
) -> Alternatives:
    """Find the cheapest trees in order, all trees within a margin, or unlike ones.

    The trees are distinct, and each of their leaves is required or has a prize.

    Args:
        graph: As for `solve`.
        terminals: As for `solve`.
        weight: As for `solve`.
        count: The most trees to return.
        within: List only trees that cost at most this share more than the optimum: 0.01 or "1%",
            or 0 for the optima alone.
        diverse: Seek trees within that margin, 1% by default, that are as unlike as can be found.
        **as_for_solve: All that poses a problem, its limits, `threads`, `progress` and `cancel`.
            Not `heuristic`, `gap`, `certificate`, `checkpoint` or `scheduler`.

    Returns:
        A sequence of results, cheapest first. `complete` says that no tree is missing up to the
        last cost, or up to `within` if fewer than `count` came. `nodes` and `edges` give the share
        of the trees that hold each.

    Raises:
        InputError: The graph or an argument is unusable, or the arguments do not combine.

    Example:
        >>> edges = [("a", "x", 1), ("x", "b", 1), ("a", "y", 1), ("y", "b", 1), ("a", "b", 3)]
        >>> [tree.cost for tree in alternatives(edges, ["a", "b"])]
        [2, 2, 3]
        >>> optima = alternatives(edges, ["a", "b"], within=0)
        >>> optima.complete, optima.nodes["a"], optima.nodes["x"]
        (True, 1.0, 0.5)
    """
    count, share = checked_count(count), checked_within(within)
    study, given = _study("alternatives", graph, terminals, weight, as_for_solve)
    try:
        problem = _posed(study, given)
    except Stopped as error:
        return without_trees(study.run.without_graph(error))
    found = study.alternatives(problem, count, share, bool(diverse), given["start"])
    for result in found.result, *found:
        with_plan(problem, result)
    return found


def sensitivity(
    graph: Any,
    terminals: Iterable[Any] | None = None,
    weight: Any = DEFAULT_WEIGHT,
    **as_for_solve: Any,
) -> Sensitivity:
    """Find an optimal tree, and what it costs extra to do without each of its edges and nodes.

    Args:
        graph: As for `solve`.
        terminals: As for `solve`.
        weight: As for `solve`.
        **as_for_solve: As for `alternatives`.

    Returns:
        The tree as `result`, and the extra costs as the dicts `edges` and `nodes`. 0 is a tie, and
        infinity means that no tree can do without. After a limit, `complete` is false, an extra
        cost that is not known is None, and `edge_bounds` and `node_bounds` have its bounds.

    Raises:
        InputError: The graph or an argument is unusable, or the arguments do not combine.

    Example:
        >>> edges = [("a", "hub", 1), ("hub", "b", 1), ("a", "b", 5), ("b", "c", 1)]
        >>> found = sensitivity(edges, ["a", "c"])
        >>> found.edges
        {('a', 'hub'): 3, ('hub', 'b'): 3, ('b', 'c'): inf}
        >>> found.nodes["hub"]
        3
    """
    study, given = _study("sensitivity", graph, terminals, weight, as_for_solve)
    try:
        problem = _posed(study, given)
    except Stopped as error:
        return without_tree(study.run.without_graph(error))
    found = study.sensitivity(problem, given["start"])
    with_plan(problem, found.result)
    return found


def checked_count(count: Any) -> int:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < 1:
        raise InputError(f"count must be a whole number, 1 or more, not {shown(count)}")
    return int(count)


def checked_within(within: Any) -> Fraction | None:
    """The margin as an exact share. A float stands for its shortest decimal, as a weight does."""
    if within is None or (isinstance(within, float) and within == math.inf):
        return None
    text = str(within).strip()
    with suppress(ValueError, ZeroDivisionError):
        figure = text.removesuffix("%")
        # Going through a float keeps an exponent such as 1e999999999 from being worked out.
        share = Fraction(figure if "/" in figure else repr(float(figure)))
        if share >= 0:
            return share / 100 if text.endswith("%") else share
    raise InputError(
        f"within must be a share of 0 or more, such as 0.01 or 1%, not {shown(within)}"
    )


def _study(
    name: str, graph: Any, terminals: Any, weight: Any, as_for_solve: dict[str, Any]
) -> tuple[Study, dict[str, Any]]:
    """Start a study, and return it with all the arguments of `solve` by name."""
    signature = inspect.signature(solve)
    for argument in as_for_solve.keys() - signature.parameters.keys():
        raise TypeError(f"{name}() got an unexpected keyword argument {argument!r}")
    bound = signature.bind(graph, terminals, weight, **as_for_solve)
    bound.apply_defaults()
    given = bound.arguments
    for argument, why in _REFUSED.items():
        if given[argument] is not None and given[argument] is not False:
            raise InputError(f"{name} takes no {argument}: {why}")
    how = (given[one] for one in ("threads", "options", "engines", "seed"))
    settings = checked_settings(given["engine"], given["reduce"], False, *how)
    check_hooks(given["progress"], given["cancel"])
    limits = (given[one] for one in ("time_limit", "memory_limit", "progress", "cancel"))
    return Study(settings, *limits), given


def _posed(study: Study, given: dict[str, Any]) -> Problem:
    graph = given["graph"], given["weight"], given["undirected"]
    return posed_problem(
        *graph, request_in(given), given["skip_missing"], study.run.supervisor.build
    )
