"""Turns the solver's tree and bound into a checked result in the user's names and units."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ...graph.arrays import INF, ids
from ...graph.incumbent import Incumbent
from ..model.loads import has_loads
from ..model.problem import Problem
from ..model.result import Evidence, Progress, Result, Status
from ..model.rounding import refined, rounding_gain, untied
from .choice import transform
from .kinds.sources import without_virtual_root
from .kinds.variant import BadTree, Tree
from .transformed import Infeasible, Transformed, reason_for

# A tree is not called optimal if rounding may hide a saving of more than this share of its cost.
MAX_ROUNDING_SHARE = 1e-6


def answer(transformed: Transformed, incumbent: Incumbent[Any], **fields: Any) -> Result:
    """The result for the incumbent. `fields` are those that tell of the run."""
    problem, variants = transformed.problem, transformed.variants
    # Abandoned work may still be improving the incumbent. Read in this order, the bound is true
    # and is backed at least as well as `proof` says.
    lower, proof = incumbent.lower, Evidence(*incumbent.proof)
    is_closed, found = lower >= incumbent.tree_cost, incumbent.tree
    fields |= {"proof": proof, "notes": transformed.notes()}
    if found is None:
        return _without_tree(transformed, lower, fields)
    lower = max(lower - transformed.offset, 0)
    tree = transformed.lift(found)
    paid = transformed.paid_by(tree)
    if paid < lower:
        raise BadTree(f"the tree costs {paid}, less than the lower bound {lower}")
    optimal = paid == lower
    if is_closed and not optimal:
        raise BadTree("the tree's edges do not add up to its cost")
    if transformed.may_untie and problem.unrounded is not None and not problem.kinds:
        tree = Tree(*untied(problem, *tree))
        transformed.paid_by(tree)
    weight = problem.weight_of(tree.edges)
    cost, error = weight + sum(variant.cost(tree) for variant in variants), 0.0
    bound = _true_bound(transformed, lower, cost)
    if problem.unrounded is not None:
        yardstick = max(filter(None, (one.yardstick(tree) for one in variants)), default=cost)
        if optimal and cost - bound > MAX_ROUNDING_SHARE * yardstick:
            optimal = False
            fields["stats"]["grid_too_coarse"] = True
        if optimal:
            bound, error = cost, max(float(cost - bound), 0.0)
        fields["stats"]["grid"] = float(1 / problem.scale)
    if problem.floor is not None and (problem.lacks or not optimal):
        if cost < problem.floor * (1 - MAX_ROUNDING_SHARE * (problem.unrounded is not None)):
            raise BadTree(f"the tree costs {cost}, less than the floor {problem.floor}")
        if problem.lacks or bound < problem.floor:
            bound, error, optimal = min(problem.floor, cost), 0.0, cost <= problem.floor
            fields["proof"] = Evidence("geometry", exact=True)
    parts = {name: part for variant in variants for name, part in variant.breakdown(tree).items()}
    loads: list[int | float] = []
    if has_loads(problem):
        from .kinds.loads import loads_for_user

        loads = loads_for_user(problem, tree.edges)
    root = None if problem.virtual_edges else _root(problem, tree)
    if len(closing := np.concatenate([ids(0), *(one.closing_edges(tree) for one in variants)])):
        tree = Tree(np.union1d(tree.edges, closing), tree.vertices)
    tree, sources, opening = without_virtual_root(problem, tree)
    if problem.virtual_edges:
        parts = {"trees" if problem.opens_trees else "sources": opening, **parts}
    if problem.opens_trees and optimal and not len(sources):
        fields["notes"] += ["no tree is worth what it costs, so the best forest is empty"]
    parts = parts and {"edges": weight - opening, **parts}
    if "edge_scores" in parts:
        parts["edge_scores"] -= parts.pop("edges")
    cost, bound = cost + problem.fixed_cost, bound + problem.fixed_cost
    ends = problem.named(problem.tail[tree.edges]), problem.named(problem.head[tree.edges])
    return Result(
        status=Status.OPTIMAL if optimal else Status.FEASIBLE,
        cost=problem.number(cost),
        objective=problem.objective(problem.number(cost)),
        lower_bound=problem.number(bound),
        gap=relative_gap(cost, bound),
        edges=list(zip(*ends, strict=True)),
        edge_indices=tree.edges.tolist(),
        weights=problem.weights_shown(tree.edges),
        loads=loads[: len(tree.edges)],
        directed=problem.directed,
        nodes=problem.named(tree.vertices),
        root=root,
        sources=problem.named(sources),
        breakdown={name: problem.number(part) for name, part in parts.items()},
        error_bound=error,
        **fields,
    )


def infeasible(error: Infeasible, **fields: Any) -> Result:
    """The result for a problem without a tree."""
    proof = Evidence("connected components" if error.parts else "reachability", exact=True)
    fields = {"engine": "none", "proof": proof, **fields}
    return Result(
        Status.INFEASIBLE, None, None, None, parts=error.parts, reason=error.reason, **fields
    )


def _without_tree(transformed: Transformed, lower: int, fields: dict[str, Any]) -> Result:
    if lower >= INF:
        return infeasible(Infeasible([], reason_for(transformed.variants)), **fields)
    problem = transformed.problem
    lower = max(lower - transformed.offset, 0)
    # A tree that undercuts the bound has no term above it, which limits what rounding can add.
    bound = _true_bound(transformed, lower, problem.in_units(lower) - _credit(transformed))
    reason = "the solve ended before it found any tree, or showed that there is none"
    bound = problem.number(_with_floor(problem, bound) + problem.fixed_cost)
    return Result(Status.UNKNOWN, None, bound, None, reason=reason, **fields)


def _with_floor(problem: Problem, bound: int | Fraction) -> int | Fraction:
    """What is known of the user's problem, given a bound for the trees of its graph."""
    if problem.floor is None:
        return bound
    return problem.floor if problem.lacks else max(bound, problem.floor)


def _credit(transformed: Transformed) -> int | Fraction:
    return sum(variant.credit() for variant in transformed.variants)


def _true_bound(transformed: Transformed, lower: int, cost: int | Fraction) -> Any:
    """What `lower` proves of trees that truly cost at most `cost`, fixed cost aside."""
    problem, credit = transformed.problem, _credit(transformed)
    bound = problem.in_units(lower)
    if problem.unrounded is not None:
        noise = 4 * Fraction(math.ulp(credit)) * (credit > 0)  # the credit is a sum of floats
        gain = rounding_gain(problem, float(cost + credit + noise))
        bound = max(bound - gain - noise, Fraction(0))
    return bound - credit


def _root(problem: Problem, tree: Tree) -> Any:
    if problem.root is not None:
        return problem.labels[problem.root]
    if not problem.directed or len(tree.vertices) == 0:
        return None
    (root,) = set(tree.vertices.tolist()) - set(problem.head[tree.edges].tolist())
    return problem.labels[root]


def on_finer_grid(
    transformed: Transformed, result: Result, seed: int | None = None
) -> Transformed | None:
    """The problem on a grid that may prove `result`, if only its grid stood in the way."""
    problem = transformed.problem
    if not (result.stats.get("grid_too_coarse") and problem.kinds) or result.stopped:
        return None
    assert result.cost is not None
    credit = float(_credit(transformed))
    paid = result.cost - float(problem.fixed_cost) + credit
    for finer in refined(problem, paid + 4 * math.ulp(max(credit, abs(result.cost)))):
        if (again := transform(finer, seed=seed)).problem.scale > problem.scale:
            return again
    return None


def is_within(transformed: Transformed, incumbent: Incumbent[Any], gap: float) -> bool:
    """Whether the result would have at most this gap. Lifting and rounding may widen it."""
    rough = snapshot(transformed, incumbent.lower, incumbent.upper, "", 0.0).gap
    if rough is None or rough > gap:
        return False
    exact = answer(transformed, incumbent, engine="", stats={}, seconds=0.0).gap
    return exact is not None and exact <= gap


def snapshot(
    transformed: Transformed, lower: int, upper: int, phase: str, seconds: float
) -> Progress:
    """The bounds of the instance as they stand, unchecked."""
    problem = transformed.problem
    constant = problem.fixed_cost - _credit(transformed)
    bound, cost = (
        problem.in_units(max(value - transformed.offset, 0)) + constant
        for value in (lower if lower < INF else 0, upper)
    )
    bound = min(_with_floor(problem, bound), cost)
    if upper >= INF:
        return Progress(phase, None, problem.number(bound), None, seconds)
    return Progress(
        phase, problem.number(cost), problem.number(bound), relative_gap(cost, bound), seconds
    )


def relative_gap(cost: int | Fraction, bound: int | Fraction) -> float:
    """What `bound` leaves unproven, as a share of the larger of the two in size."""
    size = max(cost, -cost, bound, -bound)
    return float((cost - bound) / size) if size else 0.0
