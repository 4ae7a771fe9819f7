"""Reduces a problem to a smaller one with the same optimum, for use elsewhere."""

from __future__ import annotations

import time
from dataclasses import dataclass

from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import build
from ...reductions.statistics import Statistics, Tally
from ...runtime.jit import compile_seconds
from ..execution.machine import recent_free_memory
from ..execution.supervisor import Supervisor
from ..model.errors import InputError
from ..model.problem import Problem
from ..portfolio.plain.presolve import presolve
from ..portfolio.plain.run import sizes
from ..variants.choice import plain_form
from .arguments import checked_seconds


@dataclass(frozen=True)
class Reduction:
    remainder: Problem  # its optimum, fixed cost included, is the original's
    before: dict[str, int]
    after: dict[str, int]
    tallies: dict[str, Tally]
    seconds: float


class _Lenient(Incumbent):
    """Makes the reductions keep trees that tie with the best one, and not only cheaper ones.

    A solve may delete the best tree's edges, because it keeps that tree. A file cannot.
    """

    @property
    def upper(self) -> int:
        return min(self._upper, self.tree_cost + 1)

    @property
    def solved(self) -> bool:
        return self.lower >= self.tree_cost


def reduce_problem(problem: Problem, time_limit: float | None = None) -> Reduction:
    """Run the reductions alone. Raises Infeasible if no tree exists."""
    began = time.perf_counter() - compile_seconds()
    context, statistics = Context(seconds=checked_seconds(time_limit, False)), Statistics()
    if problem.kinds:
        raise InputError(f"a problem with {' and '.join(problem.kinds)} cannot be reduced alone")
    plain = plain_form(problem)
    problem = plain.problem
    g, fixed = build(1, [], [], [], [0]), 0  # all that is left of a solved instance
    if plain.form.k > 1:
        incumbent = _Lenient(plain.form)
        reduced = Supervisor(context, recent_free_memory()).run(
            lambda: presolve(plain.form, incumbent, context, plain.rank, statistics),
            lambda: None,
        )
        if reduced is None:
            raise InputError("the graph is too large to reduce in the memory that is free")
        g, fixed = (
            (g, incumbent.tree_cost) if incumbent.solved else (reduced.instance, reduced.fixed_cost)
        )
    fixed_cost = problem.fixed_cost + problem.in_units(fixed - plain.offset)
    labels = range(1, g.n + 1)
    remainder = Problem(
        g.n, g.tail, g.head, g.cost, labels, g.terminals, scale=problem.scale, fixed_cost=fixed_cost
    )
    seconds = time.perf_counter() - compile_seconds() - began
    return Reduction(remainder, problem.sizes, sizes(g), statistics.tallies, seconds)
