"""The user's problem as the checker takes it: plain lists of Python integers, with no rounding."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ...graph.arrays import Ids, ids
from ..model.ceilings import Ceilings
from ..model.errors import InputError
from ..model.loads import demands, edge_lengths
from ..model.problem import Problem
from ..model.side_constraints import UNLIMITED
from ..model.weights import Weights
from ..variants.kinds import variants_of
from ..variants.kinds.forest import sets_of
from ..variants.kinds.sources import rooted
from .checker import Graph
from .steps import Stated
from .steps.limits import Limited, Use
from .steps.scores import Scored

MAX_DIGITS = 900  # of a cost. The checker's limit on a proof's numbers leaves room for sums
PROVABLE = {"prizes", "scores", "node weights", "directed arcs", "leaves", "sources"}  # by the core
LIMITS = {"forest", "degree limit", "hop limit", "distance limit", "length limit", "budget"}
LIMITS |= {"quota", "load cost", "capacity", "supply"}


def refuse_unprovable(problem: Problem) -> None:
    """Raise InputError if the checker does not know this kind of problem."""
    known = {*PROVABLE, *LIMITS, "edge scores"}
    if others := [kind for kind in rooted(problem).kinds if kind not in known]:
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

    A forest and the limits are left out; see `whole_statement`.
    """
    if not problem.has_terminals:
        source = problem.source or "the graph"
        raise InputError(f"{source} names no terminals: give the terminals or groups of the solve")
    problem.refuse_incomplete()
    return _graph(rooted(problem))


def _graph(problem: Problem) -> Graph:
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


def _scored(problem: Problem, graph: Graph) -> Scored:
    (gains,), step = exact_costs([problem.others["edge_scores"]])
    factor, finer = (step * graph.scale).as_integer_ratio()
    edges = zip(graph.edges, gains, strict=True)
    return Scored(_times(graph, finer), [(u, v, factor * g) for (u, v, _), g in edges if g])


def whole_statement(problem: Problem) -> Stated:
    """As `statement`, with any forest, limits or gains of edges. Raises InputError if it can have
    no proof.
    """
    refuse_unprovable(problem)
    graph, problem = statement(problem), rooted(problem)
    has_gains = "edge_scores" in problem.others
    if LIMITS.isdisjoint(problem.kinds) and not has_gains:
        return graph
    variants_of(problem)  # refuses kinds that do not combine
    if has_gains:
        return _scored(problem, graph)
    given, own = problem.arguments, problem.own_edges
    drawn, capacities, supply, rates, rate_step = _loads(problem)
    money, takes, spent, zeros = None, [], [0] * problem.m, [0] * problem.m
    money_rates = zeros
    if problem.budget is not None:
        parts = [problem.edge_weights, *filter(None, [problem.node_weights])]
        (spent, *nodes), step = exact_costs(parts)
        each, more = (step / rate_step).as_integer_ratio()
        spent, takes = [each * x for x in spent], [each * x for part in nodes for x in part]
        money, money_rates = problem.budget * each // step, [more * rate for rate in rates]
        graph = _graph(replace(problem, node_weights=None))
        graph, rates = graph._replace(edges=[(u, v, 0) for u, v, _ in graph.edges]), zeros
    elif problem.prizes is not None and "quota" in given:
        ((prizes,), step), (amount, is_share) = exact_costs([problem.prizes]), given["quota"]
        money, takes = -amount * (sum(prizes) if is_share else 1 / step) // 1, [-x for x in prizes]
        graph = _graph(replace(problem, prizes=None))._replace(nodes=problem.n)
    if any(rates):
        more, finer = (rate_step * graph.scale).as_integer_ratio()
        graph, rates = _times(graph, finer), [more * rate for rate in rates]
    depths = [([1] * own, problem.max_hops)] if problem.max_hops is not None else []
    for name, lengths in ("max_distance", None), ("max_length", problem.lengths):
        if name in given:
            (exact,), step = exact_costs([lengths or problem.edge_weights])
            depths.append((exact[:own], given[name] // step))
    ways = zip(*(each + zeros[own:] for each, _ in depths), strict=True) if depths else None
    uses = map(Use, spent, ways or [()] * problem.m, rates, capacities, money_rates)
    most = [] if problem.max_degree is None else problem.max_degree.tolist()
    limited = Limited(
        graph,
        list(uses),
        0 if problem.root is None else problem.root + 1,
        bool(problem.virtual_edges),
        {v: degree for v, degree in enumerate(most, 1) if degree < UNLIMITED},
        tuple(limit for _, limit in depths),
        money,
        {v: amount for v, amount in enumerate(takes, 1) if amount},
        {v: amount for v, amount in enumerate(drawn, 1) if amount},
        supply,
    )
    if problem.forest is None:
        return limited
    sets = [set((members + 1).tolist()) for members in sets_of(problem)]
    return limited._replace(graph=graph._replace(groups=[]), root=0, sets=sets)


def _loads(problem: Problem) -> tuple[list[int], list[int], int | None, list[int], Fraction]:
    """In one unit: the demands, each edge's capacity, and the root's supply. Then what that unit
    costs on each edge, as a multiple of the last figure.
    """
    given, own, virtual = problem.others, problem.own_edges, problem.virtual_edges
    if given.keys().isdisjoint(["load_cost", "capacity", "supply"]):
        return [], [0] * problem.m, None, [0] * problem.m, Fraction(1)
    (drawn,), unit = exact_costs([demands(problem)])
    total = sum(drawn)

    def most(name: str, items: Ids) -> list[int]:
        limit = given.get(name)
        amounts = limit.exact(items) if isinstance(limit, Ceilings) else [limit] * len(items)
        return [total if amount is None else min(amount // unit, total) for amount in amounts]

    capacities = most("capacity", np.arange(own, dtype=np.int32))
    capacities += most("supply", problem.head[own:])
    supply = None if virtual or "supply" not in given else most("supply", ids(1, problem.root))[0]
    if not (price := given.get("load_cost")):
        return drawn, capacities, supply, [0] * problem.m, Fraction(1)
    (lengths,), step = exact_costs([edge_lengths(problem)])
    return drawn, capacities, supply, lengths + [0] * virtual, price * step * unit


def _times(graph: Graph, factor: int) -> Graph:
    """The same in a unit that is so many times finer."""
    return graph._replace(
        edges=[(u, v, factor * cost) for u, v, cost in graph.edges],
        weights={v: factor * weight for v, weight in graph.weights.items()},
        fixed=factor * graph.fixed,
        scale=factor * graph.scale,
    )


def same_instance(one: Stated, other: Stated) -> bool:
    """Whether the two differ at most in their order, their scales and repeated groups."""
    if isinstance(one, Limited) and isinstance(other, Limited):
        return same_instance(one.graph, other.graph) and _limits(one) == _limits(other)
    if not (isinstance(one, Graph) and isinstance(other, Graph)):
        return False

    def essence(graph: Graph, factor: int) -> object:
        edges = sorted((u, v, cost * factor) for u, v, cost in graph.edges)
        weights = {v: weight * factor for v, weight in graph.weights.items()}
        groups = set(map(frozenset, graph.groups))
        rest = graph.nodes, graph.directed, graph.root, graph.leaves, graph.scored
        return edges, groups, weights, graph.fixed * factor, rest

    return essence(one, other.scale) == essence(other, one.scale)


def _limits(problem: Limited) -> object:
    """Those that an STP file can pose. A limit that no tree can reach is as good as any other."""
    unit, edges = math.gcd(*(use.money for use in problem.uses)) or 1, problem.graph.edges
    uses = sorted(
        (*edge[:2], use.money // unit, use.lengths)
        for edge, use in zip(edges, problem.uses, strict=True)
    )
    money = problem.money and min(problem.money // unit, sum(use[2] for use in uses))
    degrees = {v: most for v, most in problem.degrees.items() if most < UNLIMITED}
    depths = [min(most, problem.graph.nodes) for most in problem.depths]
    return uses, money, degrees, depths, problem.parts(), problem.root if depths else 0
