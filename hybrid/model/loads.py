"""Demands and the price of carrying them, as the integers that a solver takes.

A demand counts in *units*, and an edge has a *rate*: its cost for each unit of load. Both are exact
if their products fit. If not they are rounded down, so that every bound stays true, and the
weights are rounded to the same grid as the rates.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...graph.arrays import MAX_TOTAL_COST, Costs
from .errors import InputError
from .node_values import at_scale, true_values
from .problem import Problem
from .weights import ROUNDED_DIGITS, Weights, joined, total

LOAD_ARGUMENTS = frozenset(("demand", "load_cost", "capacity", "supply"))
ROOM = MAX_TOTAL_COST // 4  # for all weights and the dearest loads together
MOST_UNITS = 1 << 48
_DOWN = 1 - 1e-15  # beyond the errors of a few floats


class Units(NamedTuple):
    """Vertex `v` draws `demand[v] / scale`, or up to one unit more unless this `is_exact`."""

    demand: Costs
    scale: Fraction
    is_exact: bool


def has_loads(problem: Problem) -> bool:
    return not LOAD_ARGUMENTS.isdisjoint(problem.others)


def demands(problem: Problem) -> Weights:
    """Per vertex. Unless the user says otherwise, each terminal or prized node draws 1."""
    if (given := problem.others.get("demand")) is not None:
        return joined(given, problem.n - len(given.cost))  # a virtual root draws nothing
    draws = np.zeros(problem.n, np.int64)
    for part in filter(None, (problem.prizes, problem.scores)):
        draws[part.positive] = 1
    draws[problem.terminals] = 1
    if problem.root is not None:
        draws[problem.root] = 0
    return Weights(draws)


def edge_lengths(problem: Problem) -> Weights:
    """Per edge of the user's."""
    cost, scale, true, given = problem.lengths or problem.edge_weights
    own = problem.own_edges
    return Weights(cost[:own], scale, None if true is None else true[:own], given and given[:own])


def units(problem: Problem, is_rounded: bool = False) -> Units:
    """With `is_rounded`, as they will be once the problem's weights are rounded."""
    given, most = demands(problem), MOST_UNITS
    true = true_values(given)[0]
    if problem.others.get("load_cost") and (is_rounded or problem.unrounded is not None):
        # A typical demand and a typical rate then share the digits.
        most = 8 * math.isqrt(ROOM * int(np.count_nonzero(true)) // max(problem.m, 1))
    if given.unrounded is None:
        common = int(np.gcd.reduce(given.cost)) or 1
        if total(given.cost) // common <= max(most, 1) or most == MOST_UNITS:
            return Units(given.cost // common, Fraction(given.scale) / common, True)
    scale = Fraction(2) ** math.floor(math.log2(max(most, 8) / 8) - math.log2(true.sum() or 1))
    return Units(np.ldexp(true * _DOWN, _log2(scale)).astype(np.int64), scale, False)


def _log2(power: Fraction) -> int:
    return power.numerator.bit_length() - power.denominator.bit_length()


def rates(problem: Problem, unit: Units) -> Costs:
    """Per edge. The problem must have been `priced`."""
    lengths, rate = edge_lengths(problem), np.zeros(problem.m, np.int64)
    price = problem.others.get("load_cost", 0) * problem.scale / unit.scale
    if price and unit.demand.any() and (true := true_values(lengths)[0]).any():
        if problem.unrounded is not None:
            rate[: len(true)] = true * (float(price) * _DOWN)
        else:
            common = int(np.gcd.reduce(lengths.cost))
            rate[: len(true)] = lengths.cost // common * int(price * common / lengths.scale)
    return rate


def priced(problem: Problem) -> Problem:
    """`problem` on a scale that also holds the cost of its loads."""
    lengths, price = edge_lengths(problem), problem.others.get("load_cost")
    true, drawn = true_values(lengths)[0], true_values(demands(problem))[0]
    if not (price and true.any() and drawn.any()):
        return problem
    parts = [problem.edge_weights, *problem.node_values.values()]
    # A node's value may count once for each edge there.
    times = np.bincount(np.append(problem.tail, problem.head), minlength=problem.n) + 1.0
    with np.errstate(over="ignore"):
        most = true_values(parts[0])[0].sum() + float(price) * true.sum() * drawn.sum()
        most += sum(abs(true_values(part)[0]) @ times for part in parts[1:])
    if not 1e-200 < most < 1e200:
        raise InputError(f"the costs of edges and loads add up to {most:.3g}; use another unit")
    if problem.unrounded is None and lengths.unrounded is None:
        unit = units(problem)
        least = price * int(np.gcd.reduce(lengths.cost)) / lengths.scale / unit.scale
        scale = math.lcm(int(problem.scale), least.denominator)
        if unit.is_exact and scale <= ROOM / most:
            factor = scale // int(problem.scale)
            return problem.reweighted(
                [Weights(one.cost * factor if one.cost.any() else one.cost, scale) for one in parts]
            )
        if unit.is_exact and scale == 1:
            raise InputError(
                "the weights, and the cost of carrying all demand over every edge, add up to more "
                "than 2^54; use a coarser unit"
            )
    unit = units(problem, is_rounded=True)
    sizes = [float(price / unit.scale) * true, *(abs(true_values(part)[0]) for part in parts)]
    typical = min(np.median(size[size > 0]) for size in sizes if size.any())
    wanted = ROUNDED_DIGITS - 1 - math.floor(math.log10(typical))
    return problem.reweighted(at_scale(parts, min(wanted, math.floor(math.log10(ROOM / most)))))
