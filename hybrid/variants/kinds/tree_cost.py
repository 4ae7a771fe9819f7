"""A cost for each tree: the answer is a forest of any number of trees, which may be none.

That is a problem with sources, in which any node can be opened at this cost. Sources that the user
names keep their own cost if it is less, and a root is one that is free.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ....graph.arrays import Flags, flags, ids, where
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.side_constraints import Openings
from ...model.weights import picked, to_costs
from .variant import Variant

# Under these alone, an undirected tree is the same from whichever of its nodes it grows.
_UNROOTED = {"tree_cost", "sources", "groups", "prizes", "scores", "edge_scores", "node_weight"}
_UNROOTED |= {"leaves", "max_degree", "budget", "quota"}


class TreeCost(Variant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.forest is not None:
            raise InputError("forest does not combine with tree_cost: its sets make the trees")


def with_openings(problem: Problem, anywhere: bool = False) -> Problem:
    """`problem` with sources in place of its tree cost, at each node that a best forest may need.

    With `anywhere`, also at those that only a useless tree would grow from.
    """
    if "tree_cost" not in problem.others:
        return problem
    TreeCost(problem)
    others, root = dict(problem.others), problem.root
    anywhere |= problem.directed or not _UNROOTED.issuperset(problem.arguments)
    amounts, which = [others.pop("tree_cost")], ids(problem.n, 0)
    may_open = ~flags(problem.n) if anywhere else _sought(problem)
    may_open[:1] |= not may_open.any()
    if problem.sources is not None:
        vertices, cost = problem.sources
        own = cost.exact(np.arange(len(vertices), dtype=np.int32))
        which[vertices], may_open[vertices] = 1 + np.arange(len(own)), True
        amounts += [min(Fraction(one), amounts[0]) for one in own]
    elif root is not None:
        which[root], root, amounts = 1, None, [*amounts, 0]
    opening = picked(to_costs(amounts, lambda _: "tree_cost", "cost"), which[may_open])
    sources = Openings(where(may_open), opening) if problem.n else None
    return replace(problem, sources=sources, root=root, others=others, opens_trees=True)


def _sought(problem: Problem) -> Flags:
    """A tree without any of these vertices can be dropped at no loss."""
    is_sought = flags(problem.n)
    is_sought[np.concatenate([problem.terminals, *problem.groups])] = True
    for values in filter(None, (problem.prizes, problem.scores)):
        is_sought |= values.positive
    if (gains := problem.others.get("edge_scores")) is not None:
        is_sought[problem.tail[gains.positive]] = True
    return is_sought
