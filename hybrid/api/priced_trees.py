"""Prices on a problem's limits: the solver's own, and trees for the prover's priced graphs."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import numpy as np

from ...graph.arrays import Costs
from ...graph.budget import Budget
from ...graph.context import Context
from ...graph.hints import Hints
from ..certificates.checker import Graph
from ..certificates.limits.paths import Prices
from ..certificates.limits.prices import Found
from ..certificates.steps.limits import Limited
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.weights import Weights
from ..portfolio.constrained.telling import IN_LAYERS, PORTS, RELAXATION
from ..portfolio.forms import solve_form
from ..portfolio.settings import Settings
from ..variants.answer import answer
from ..variants.choice import transform

COST_BITS = 40  # in all. A tree only suggests a proof, so it may come from rounded costs


def _posed(graph: Graph, shift: int) -> Problem:
    tail, head = np.array([edge[:2] for edge in graph.edges], np.int32).reshape(-1, 2).T - 1
    named = set().union(*graph.groups, graph.weights, graph.leaves)
    n = max([graph.nodes, *named, int(np.append(tail, head).max(initial=0)) + 1])
    weights: Costs = np.zeros(n, np.int64)
    weights[[v - 1 for v in graph.weights]] = [each >> shift for each in graph.weights.values()]
    has_scores = graph.nodes or weights.min() < 0
    groups = [np.array(sorted(group), np.int32) - 1 for group in graph.groups]
    return Problem(
        n,
        np.ascontiguousarray(tail),
        np.ascontiguousarray(head),
        np.array([cost >> shift for _, _, cost in graph.edges], np.int64),
        range(1, n + 1),
        np.unique(np.array([group[0] for group in groups if len(group) == 1], np.int32)),
        tuple(group for group in groups if len(group) > 1),
        directed=graph.directed,
        root=graph.root - 1 if graph.root else None,
        leaves=np.array(sorted(graph.leaves), np.int32) - 1,
        scores=Weights(-weights) if has_scores else None,
        node_weights=Weights(weights) if weights.any() and not has_scores else None,
        weight_named=True,
    )


def priced_tree(graph: Graph, budget: Budget) -> Found | None:
    """The best tree that `budget` allows."""
    size = sum(cost for _, _, cost in graph.edges) + sum(map(abs, graph.weights.values()))
    shift = max(size.bit_length() - COST_BITS, 0)
    with suppress(InputError):
        transformed = transform(_posed(graph, shift))
        incumbent = transformed.new_incumbent()
        if not transformed.settle(incumbent):
            with Context.within(budget) as context:
                solve_form(incumbent, context, Settings())
        if incumbent.tree is None:
            transformed.rescue(incumbent)
        result = answer(transformed, incumbent, engine="", stats={}, seconds=0.0)
        if result.cost is not None:
            lower = graph.fixed + (int(result.lower_bound or 0) << shift)
            return Found(result.edge_indices, result.nodes, lower)
    return None


def solver_prices(hints: Hints | None, problem: Problem, limited: Limited) -> Prices | None:
    """Those behind the solver's bound, in the numbers and units of `limited`, if it left any."""
    if hints is None or hints.whole is None or (hint := hints.of(RELAXATION)) is None:
        return None
    kind, prices = hint.value
    if kind == IN_LAYERS:
        return Prices(in_layers=True)
    factor = Fraction(limited.graph.scale) / problem.scale
    if kind != PORTS:  # a price is for a unit of length, and the limit is the same in both units
        factor *= Fraction(int(hints.whole.instance.limit[0]), max(limited.depths[0], 1))
    own = {v + 1: factor * Fraction(price) for v, price in prices().items()}
    return Prices(ports=own) if kind == PORTS else Prices(lengths=own)
