"""`pcst_fast`: the call of the package of that name, but exact."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...graph.budget import Budget
from ..model.errors import InputError, listed, shown
from ..model.problem import Problem, refuse_oversize
from ..model.result import Result, Status
from ..model.weights import to_costs
from .arguments import checked_seconds, checked_settings
from .clusters import Forest, best_forest
from .running import Run

_PRUNINGS = ("none", "simple", "gw", "strong")
LARGEST_SUM = 1e290


def pcst_fast(
    edges: ArrayLike,
    prizes: ArrayLike,
    costs: ArrayLike,
    root: int = -1,
    num_clusters: int = 1,
    pruning: str = "gw",
    verbosity_level: int = 0,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The forest for which the cost of its edges, plus the prizes that it leaves out, is least.

    Args:
        edges: A row `(u, v)` for each undirected edge. The nodes are 0 to `len(prizes) - 1`.
        prizes: For each node, zero or more. The forest holds as many infinite ones as it can.
        costs: For each edge, zero or more. An edge of infinite cost is never used.
        root: A node that the tree must hold, or -1.
        num_clusters: The number of trees, if there are that many nodes. With a root it must be 1.
        pruning: "gw" and "strong" both give the optimum. "none" and "simple" ask for a stage of
            the approximation, which does not exist here: they give the optimum and a warning.
        verbosity_level: Above 0, print the cost and the lower bound.
        time_limit: Seconds. If they leave the answer unproven, a RuntimeWarning gives its gap.
        threads: By default, as many as the process has cores.

    Returns:
        The forest's nodes, and the places of its edges in `edges`. Both ascend.

    Raises:
        InputError: An argument is unusable. This is a ValueError.

    Example:
        >>> pcst_fast([[0, 1], [1, 2]], [5, 4, 1], [2, 3], -1, 1, "gw", 0)
        (array([0, 1]), array([0]))
    """
    root, count = _whole(root, "root"), _whole(num_clusters, "num_clusters")
    is_verbose = _whole(verbosity_level, "verbosity_level") > 0
    _check_pruning(pruning)
    if count < 0 or (root >= 0 and count != 1):
        allowed = "1 if there is a root" if root >= 0 else "0 or more"
        raise InputError(f"num_clusters must be {allowed}, not {count}")
    solve = _solver(time_limit, threads)
    prizes, costs = _array(prizes, "prizes", np.float64), _array(costs, "costs", np.float64)
    problem = _problem(edges, prizes, costs, root)
    if count == 1 and problem.n:
        result = solve(problem, None)
        assert result.cost is not None and result.lower_bound is not None
        forest = Forest(result.nodes, result.edge_indices, result.cost)
        bound, is_proven = result.lower_bound, result.status == Status.OPTIMAL
    else:
        forest, bound, is_proven = best_forest(problem, count, solve)
    missed = np.isposinf(np.delete(prizes, forest.nodes)).any()
    cost, lower = math.inf if missed else forest.cost, math.inf if missed and is_proven else bound
    figures = f"cost {cost:.12g}, lower bound {lower:.12g}"
    if is_verbose:
        print(f"{'optimal' if is_proven else 'feasible'}: {figures}")
    if not is_proven:
        message = f"the answer is not proven optimal: {figures}, gap {1 - bound / forest.cost:.3%}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return np.array(forest.nodes, np.int64), np.array(forest.edges, np.int64)


def _whole(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {shown(value)}") from None


def _check_pruning(pruning: Any) -> None:
    if str(pruning).lower() not in _PRUNINGS:
        raise InputError(f"pruning must be one of {listed(_PRUNINGS)}, not {shown(pruning)}")
    if pruning.lower() in ("none", "simple"):
        message = f"pruning={shown(pruning)} has no effect: an optimal answer has nothing to prune"
        warnings.warn(message, stacklevel=3)


def _solver(time_limit: float | None, threads: int | None) -> Callable[[Problem, Any], Result]:
    """A function that solves a problem from a known tree. All its calls share the time limit."""
    settings = checked_settings("auto", True, False, threads, None)
    clock = Budget(seconds=checked_seconds(time_limit, False))

    def solve(problem: Problem, start: Any) -> Result:
        result = Run(settings, clock.seconds_left, None, None, None).solve(problem, start)
        if result.stopped == "interrupt":
            raise KeyboardInterrupt
        return result

    return solve


def _array(given: Any, name: str, dtype: Any = None) -> Any:
    try:
        return np.asarray(given, dtype)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of numbers ({error})") from None


def _finite(prizes: Any, costs: Any) -> Any:
    """`prizes`, with infinity replaced by a power of ten above the sum of all other figures."""
    if not (infinite := np.isposinf(prizes)).any():
        return prizes
    others = np.append(prizes, costs)
    with np.errstate(over="ignore"):
        total = others.sum(where=np.isfinite(others) & (others > 0)) or 1.0
    if total > LARGEST_SUM:
        raise InputError(f"beside an infinite prize, the other numbers may add up to {LARGEST_SUM}")
    return np.where(infinite, 10.0 ** math.ceil(math.log10(2 * total)), prizes)


def _problem(edges: Any, prizes: Any, costs: Any, root: int) -> Problem:
    edges = _array(edges, "edges")
    if edges.size == 0:
        edges = np.zeros((0, 2), np.int32)
    if edges.ndim != 2 or edges.shape[1] != 2 or edges.dtype.kind not in "iu":
        raise InputError(
            f"edges must have a row of two integers for each edge, not the shape {edges.shape} "
            f"and the type {edges.dtype}"
        )
    if prizes.ndim != 1:
        raise InputError(f"prizes must have a number for each node, not the shape {prizes.shape}")
    if costs.shape != (len(edges),):
        raise InputError(
            f"costs must have a number for each of {len(edges)} edges, not the shape {costs.shape}"
        )
    n = len(prizes)
    refuse_oversize(n, len(edges), "the graph")
    nodes = f"the {n} prizes make the nodes 0 to {n - 1}"
    if len(edges) and not 0 <= edges.min() <= edges.max() < n:
        at = int(((edges < 0) | (edges >= n)).any(axis=1).argmax())
        raise InputError(f"edge {at} is {tuple(edges[at].tolist())}, but {nodes}")
    if root >= n:
        raise InputError(f"the root is {root}, but {nodes}")
    tail, head = np.ascontiguousarray(edges.T, np.int32)
    # As a free loop, an edge of infinite cost keeps its place.
    head, costs = np.where(np.isposinf(costs), tail, head), np.where(np.isposinf(costs), 0, costs)
    prizes = _finite(prizes, costs)
    cost, scale, unrounded, _ = to_costs(costs, "edge {}".format, "cost")
    problem = Problem(n, tail, head, cost, range(n), scale=scale, unrounded=unrounded)
    problem = replace(problem, prizes=to_costs(prizes, "node {}".format, "prize"))
    if root >= 0:
        problem = replace(problem, root=root, terminals=np.array([root], np.int32))
    return problem.settled()
