"""A problem as the checker takes it: plain lists of Python integers, with no rounding."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction

from ..library.errors import InputError
from ..library.problem import Problem
from .checker import Graph


def plain_graph(problem: Problem) -> Graph:
    """The graph of `problem`, its vertices numbered from 1.

    Where the solver had to round, the checker gets the true weights: each float's shortest decimal.
    """
    if not problem.has_terminals:
        source = problem.source or "the graph"
        raise InputError(f"{source} names no terminals: give the terminals or groups of the solve")
    cost, step = problem.cost.tolist(), 1 / Fraction(problem.scale)
    if problem.unrounded is not None:
        ratios = [Decimal(str(weight)).as_integer_ratio() for weight in problem.unrounded.tolist()]
        common = math.lcm(*{bottom for _, bottom in ratios})
        cost, step = [top * (common // bottom) for top, bottom in ratios], Fraction(1, common)
    scale = math.lcm(step.denominator, problem.fixed_cost.denominator)
    factor = int(step * scale)
    ends = (problem.tail + 1).tolist(), (problem.head + 1).tolist()
    edges = [(u, v, c * factor) for u, v, c in zip(*ends, cost, strict=True)]
    groups = [{t + 1} for t in problem.terminals.tolist()]
    groups += [set((group + 1).tolist()) for group in problem.groups]
    return Graph(edges, groups, int(problem.fixed_cost * scale), scale)
