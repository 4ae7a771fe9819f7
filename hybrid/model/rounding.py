"""Limits the harm of rounding weights to integer costs.

It makes the grid as fine as possible, lets the true weights break the ties that rounding made, and
bounds the error that is left.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...graph.arrays import Ids, ascending, flags, where
from ...graph.spanning import components, spanning_forest
from .node_values import on_grid
from .problem import Problem
from .trimming import trimmed

FINE_COST = 10**7  # a grid on which every positive weight costs this much needs no refining
EXTRA_DIGITS = 3  # for a grid on which the errors of many terms add up


def with_finer_grid(problem: Problem) -> Problem:
    """`problem`, on a grid that edges too heavy for any optimal tree do not make coarse.

    Their costs are cut to more than twice the weight of some tree. That keeps them out of an
    optimal tree, and every lower bound true. Other kinds of problem have no such tree at hand, and
    are `refined` once the solver has found one.
    """
    true = problem.unrounded
    if true is None or problem.kinds or not (len(problem.terminals) or problem.groups):
        return problem
    if problem.cost.min(where=true > 0, initial=FINE_COST) >= FINE_COST:
        return problem
    order = ascending(true)
    forest = order[spanning_forest(problem.n, problem.tail[order], problem.head[order])]

    def holds_a_tree(count: int) -> bool:
        part = components(problem.n, problem.tail[forest[:count]], problem.head[forest[:count]])
        return len(problem.parts_reaching_all(part)) > 0

    enough = forest[: bisect_left(range(len(forest)), True, key=holds_a_tree)]
    cap = _cap(max(2 * float(true[enough].sum()), float(true[true > 0].min())))
    return problem if true.max() <= cap else regridded(problem, cap, problem.room)


def _cap(least: float) -> float:
    """A power of ten, since that lies on every decimal grid."""
    return 10.0 ** min(max(math.ceil(math.log10(least)), -300), 308)


def regridded(problem: Problem, cap: float, room: int, finer: int = 0) -> Problem:
    """`problem` with all its weights rounded anew, and none counted as more than `cap`."""
    return problem.reweighted(on_grid(problem.all_weights, room, cap, finer))


def refined(problem: Problem, paid: float) -> Iterator[Problem]:
    """`problem` on ever finer grids, given a tree that pays `paid` or less.

    No better tree pays any term above that, so such terms are cut as in `with_finer_grid`.
    """
    for finer in 0, EXTRA_DIGITS:
        yield regridded(problem, _cap(2 * paid), problem.room, finer)


def untied(problem: Problem, edges: Ids, vertices: Ids) -> tuple[Ids, Ids]:
    """A tree no heavier than that on `edges`, in which true weights settle what rounding tied.

    It is a minimum spanning tree of its vertices, and so has the lightest of parallel edges. A
    member of a group gives way to one that an edge of the same cost joins more lightly.
    """
    if len(edges) == 0:
        return edges, vertices
    tree = _lightest_on(problem, vertices)
    if not problem.groups:
        return tree
    inside, is_member = flags(problem.n), flags(problem.n)
    inside[vertices] = is_member[np.concatenate(problem.groups)] = True
    tied = where(np.isin(problem.cost, problem.cost[edges]))
    tail, head = problem.tail[tied], problem.head[tied]
    near = np.concatenate([head[inside[tail]], tail[inside[head]]])
    rival = _lightest_on(problem, np.concatenate([vertices, near[is_member[near]]]))
    saving = math.fsum([*problem.weights(tree[0]), *(-w for w in problem.weights(rival[0]))])
    return rival if saving > 0 else tree


def _lightest_on(problem: Problem, vertices: Ids) -> tuple[Ids, Ids]:
    inside = flags(problem.n)
    inside[vertices] = True
    edges = where(inside[problem.tail] & inside[problem.head])
    # Floats order the weights as their shortest decimals do, and sort much faster.
    weights = problem.weights(edges) if problem.given is None else problem.exact_weights(edges)
    edges = edges[sorted(range(len(edges)), key=weights.__getitem__)]
    forest = spanning_forest(problem.n, problem.tail[edges], problem.head[edges])
    return trimmed(problem, edges[forest])


def rounding_gain(problem: Problem, weight: float) -> Fraction:
    """The most that rounding adds to a tree that truly pays at most `weight`.

    Such a tree has no more edges than the lightest ones that weigh that much together.
    """
    assert problem.unrounded is not None
    usable = (problem.unrounded <= weight) & (problem.cost > 0)
    true = problem.unrounded[usable]
    count = min(int(np.sort(true).cumsum().searchsorted(weight, "right")) + 1, problem.n - 1)
    gains = problem.cost[usable] / float(problem.scale) - true
    gain = count * float(gains.max(initial=0))
    for part in problem.all_weights[1:]:
        assert part.unrounded is not None
        usable = (abs(part.unrounded) <= weight) & (part.cost != 0)
        sizes = abs(part.unrounded[usable])
        gains = abs(part.cost[usable]) / float(problem.scale) - sizes + 2 * np.spacing(sizes)
        gain += float(gains[gains > 0].sum())
    # The last term covers the error of this very arithmetic.
    return Fraction(gain + 16 * math.ulp(weight) * (weight > 0))
