"""The user's problem as the checker takes it: plain lists of Python integers, with no rounding."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ..model.errors import InputError
from ..model.problem import Problem
from ..model.weights import Weights
from ..variants.kinds.sources import rooted
from .checker import Graph

MAX_DIGITS = 900  # of a cost. The checker's limit on a proof's numbers leaves room for sums
PROVABLE = {"prizes", "scores", "node weights", "directed arcs", "leaves", "sources"}


def refuse_unprovable(problem: Problem) -> None:
    """Raise InputError if the checker does not know this kind of problem."""
    if others := [kind for kind in rooted(problem).kinds if kind not in PROVABLE]:
        raise InputError(
            f"there are no certificates for a problem with {' and '.join(others)}: solve it "
            "without one, and `steiner verify` can still check the saved tree"
        )
    if problem.lacks:  # a proof would speak of this graph alone
        raise InputError(f"there is no certificate for these pins: {problem.lacks}")


def exact_costs(parts: Sequence[Weights]) -> tuple[list[list[int]], Fraction]:
    """Each true weight of each of `parts` as a multiple of one step, and that step."""
    if all(part.unrounded is None and part.scale == parts[0].scale for part in parts):
        return [part.cost.tolist() for part in parts], 1 / Fraction(parts[0].scale)
    limit = 10**MAX_DIGITS
    refusal = InputError(f"in a common unit the weights have over {MAX_DIGITS} digits to check")
    weights = [part.exact(np.arange(len(part.cost), dtype=np.int32)) for part in parts]
    if any(isinstance(w, Decimal) and w and w.adjusted() < -MAX_DIGITS for p in weights for w in p):
        raise refusal
    ratios, common = [[weight.as_integer_ratio() for weight in part] for part in weights], 1
    for bottom in {bottom for part in ratios for _, bottom in part}:
        if (common := math.lcm(common, bottom)) > limit:
            raise refusal
    costs = [[top * (common // bottom) for top, bottom in part] for part in ratios]
    if any(max(map(abs, part), default=0) > limit for part in costs):
        raise refusal
    return costs, Fraction(1, common)


def statement(problem: Problem) -> Graph:
    """`problem` with its vertices numbered from 1, and nothing else changed.

    Constraints that the checker does not know are left out; see `refuse_unprovable`.
    """
    if not problem.has_terminals:
        source = problem.source or "the graph"
        raise InputError(f"{source} names no terminals: give the terminals or groups of the solve")
    problem.refuse_incomplete()
    problem = rooted(problem)
    (cost, *values), step = exact_costs([problem.edge_weights, *problem.node_values.values()])
    scale = math.lcm(step.denominator, problem.fixed_cost.denominator)
    factor, fixed = int(step * scale), int(problem.fixed_cost * scale)
    weights: dict[int, int] = {}
    for name, part in zip(problem.node_values, values, strict=True):
        sign = 1 if name == "node_weights" else -1
        fixed += factor * sum(part) * (name == "prizes")  # a tree gets back the prizes it holds
        for v, value in enumerate(part, 1):
            if value:
                weights[v] = weights.get(v, 0) + sign * factor * value
    ends = (problem.tail + 1).tolist(), (problem.head + 1).tolist()
    groups = [{t + 1} for t in problem.terminals.tolist()]
    return Graph(
        [(u, v, c * factor) for u, v, c in zip(*ends, cost, strict=True)],
        groups + [set((group + 1).tolist()) for group in problem.groups],
        fixed,
        scale,
        {v: weight for v, weight in weights.items() if weight},
        problem.n * (problem.prizes is not None or problem.scores is not None),
        problem.directed,
        problem.root + 1 if problem.directed and problem.root is not None else 0,
        frozenset((problem.leaves + 1).tolist()),
        problem.scores is not None,
    )


def same_instance(one: Graph, other: Graph) -> bool:
    """Whether the two differ at most in their order, their scale and repeated groups."""

    def essence(graph: Graph, factor: int) -> object:
        edges = sorted((u, v, cost * factor) for u, v, cost in graph.edges)
        weights = {v: weight * factor for v, weight in graph.weights.items()}
        groups = set(map(frozenset, graph.groups))
        rest = graph.nodes, graph.directed, graph.root, graph.leaves, graph.scored
        return edges, groups, weights, graph.fixed * factor, rest

    return essence(one, other.scale) == essence(other, one.scale)
