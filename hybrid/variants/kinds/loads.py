"""Loads: each node of a tree draws its demand from the root, or from its tree's source.

An edge's load is the demand beyond it. With a load cost, the edge also costs that price for each
unit of its load and of its length. A budget pays for this as it does for the edge.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ....graph.arrays import Ids
from ...model.errors import InputError
from ...model.loads import LOAD_ARGUMENTS, demands, edge_lengths, rates, units
from ...model.problem import Problem
from ...model.weights import Weights
from .variant import ConstrainedDraft, Money, Tree, Variant

_ROUNDING = 4  # the most by which a rounded cost is above the true one


def carried(problem: Problem, edges: Ids, drawn: Sequence[int]) -> list[int]:
    """The load of each of `edges`, if their tails and then their heads draw `drawn`.

    They must hold no cycle. An edge that the root does not reach carries nothing.
    """
    ends = np.append(problem.tail[edges], problem.head[edges]).tolist()
    beyond, count = dict(zip(ends, drawn, strict=True)), len(edges)
    around: dict[int | None, list[tuple[int, int, int]]] = {}
    for at, (u, v) in enumerate(zip(ends[:count], ends[count:], strict=True)):
        around.setdefault(u, []).append((u, v, at))
        around.setdefault(v, []).append((v, u, at))
    steps, loads = around.pop(problem.root, []), [0] * count
    for _, v, at in steps:  # which grows
        steps += (step for step in around.pop(v) if step[2] != at)
    for parent, v, at in reversed(steps):
        loads[at] = beyond[v]
        beyond[parent] += beyond[v]
    return loads


def whole(weights: Weights, items: Ids) -> tuple[list[int], int]:
    """The weights of `items` to their last digit: numerators, and their common denominator."""
    if weights.unrounded is None:
        return weights.cost[items].tolist(), int(weights.scale)
    ratios = [one.as_integer_ratio() for one in weights.exact(items)]
    scale = math.lcm(*{bottom for _, bottom in ratios})
    return [top * (scale // bottom) for top, bottom in ratios], scale


def true_loads(problem: Problem, edges: Ids) -> tuple[list[int], int]:
    """The loads of `edges`, as for `whole`."""
    drawn, scale = whole(demands(problem), np.append(problem.tail[edges], problem.head[edges]))
    return carried(problem, edges, drawn), scale


def loads_for_user(problem: Problem, edges: Ids) -> list[int | float]:
    loads, scale = true_loads(problem, edges)
    return [load if scale == 1 else load / scale for load in loads]


def load_bill(problem: Problem, edges: Ids) -> Fraction:
    """What the loads of the tree on `edges` cost, without rounding."""
    if not (price := problem.others.get("load_cost")):
        return Fraction(0)
    (loads, scale), own = true_loads(problem, edges), edges < problem.own_edges
    lengths, length_scale = whole(edge_lengths(problem), edges[own])
    loads = [load for load, is_own in zip(loads, own.tolist(), strict=True) if is_own]
    moment = sum(load * length for load, length in zip(loads, lengths, strict=True))
    return Fraction(price * moment, scale * length_scale)


class Demand(Variant):
    """Alone it changes no tree's cost, and the result just reports the loads."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        name = min(LOAD_ARGUMENTS & problem.others.keys() - {"demand"}, default="demand")
        if problem.forest is not None:
            raise InputError(f"forest does not combine with {name}: it has no source")
        if problem.root is None and problem.sources is None and "tree_cost" not in problem.others:
            remedy = "name it (root=, or --root), or several (sources=, or --sources)"
            raise InputError(f"{name} needs a root that the loads come from: {remedy}")
        if problem.groups and "demand" not in problem.others:
            remedy = "say what each member draws (demand=, or --demand)"
            raise InputError(f"{name} with groups needs demands: {remedy}")

    def constrain(self, draft: ConstrainedDraft) -> None:
        pass


class LoadCost(Demand):
    turn = 6  # after a budget

    def constrain(self, draft: ConstrainedDraft) -> None:
        problem = self.problem
        draft.rate = rates(problem, units(problem))
        if problem.lengths is not None:
            draft.has_lengths = True
        if problem.budget is not None and problem.unrounded is not None and draft.rate.any():
            # The money must count on the grid of the rates, and never too high.
            nodes = problem.node_weights.cost if problem.node_weights else 0 * draft.weight
            edges, nodes = (np.maximum(cost - _ROUNDING, 0) for cost in (problem.cost, nodes))
            draft.money = Money(
                edges, nodes, min(math.ceil(problem.budget * problem.scale), 1 << 58)
            )

    def check(self, tree: Tree) -> int:
        if (problem := self.problem).budget is not None:
            return 0
        unit, edges = units(problem), tree.edges
        drawn = unit.demand[np.append(problem.tail[edges], problem.head[edges])].tolist()
        pairs = rates(problem, unit)[edges].tolist(), carried(problem, edges, drawn)
        return sum(rate * load for rate, load in zip(*pairs, strict=True))

    def cost(self, tree: Tree) -> int | Fraction:
        return 0 if self.problem.budget is not None else load_bill(self.problem, tree.edges)

    def breakdown(self, tree: Tree) -> dict[str, int | Fraction]:
        return {"loads": load_bill(self.problem, tree.edges)}
