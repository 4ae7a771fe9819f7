"""A penalty on hubs: a tree pays for each of its nodes by that node's degree in the input.

The degrees are counted when the problem is posed. Before a solve the penalties are added to the
node weights, or taken off the scores, so no other kind has to know of them.
"""

from __future__ import annotations

from dataclasses import replace

from ...model.node_values import added, on_one_scale
from ...model.problem import Problem
from .variant import Variant


class DegreePenalty(Variant):
    """It combines with every kind."""


def with_penalties(problem: Problem) -> Problem:
    """`problem` with any degree penalty in the values of its nodes."""
    if "degree_penalty" not in problem.others:
        return problem
    others = dict(problem.others)
    penalties, weights = others.pop("degree_penalty"), problem.node_weights
    if problem.scores is not None:
        problem = replace(problem, scores=added(problem.scores, penalties, -1))
    else:
        problem = replace(problem, node_weights=added(weights, penalties) if weights else penalties)
    return replace(problem, others=others).reweighted(
        on_one_scale(problem.all_weights, problem.room)
    )
