"""Proofs for large forests that begin with `shares`, from the solver's prices of the sets.

Each layer reuses the outer or inner cuts of one base, and grows the rest. The kernels that find the
layers work in integers, on the checker's own costs. So only a whole proof passes through it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....graph.arc_lists import from_arcs
from ....graph.arrays import NONE, costs, ids, where
from ....graph.budget import Budget
from ....graph.constrained import ANY_DEGREE, Constrained
from ....graph.incumbent import Incumbent
from ....graph.spanning import components
from ....mip.constraints.set_prices import Sweep, bound_by_prices
from .. import checker
from ..checker import TooLarge
from ..draft import line_of
from ..steps.limits import Claim
from ..steps.shares import Shares
from ..view import COARSE_BITS
from .prices import Found
from .script import NOTHING, Shown, checked

CHECKER_LOOKS = 6  # the checker's work for a unit of a layer's own, at most


def _posed(claim: Claim, tree: Found, sets: list[list[int]], shift: int) -> Incumbent[Constrained]:
    """The forest problem by the proof's numbers, with 0 as its root, and with `tree` offered."""
    edges = claim.problem.graph.edges
    u, v = np.array([edge[:2] for edge in edges], np.int32).T
    cost = np.array([cost // claim.unit >> shift for _, _, cost in edges], np.int64)
    members, roots = np.concatenate(sets), np.array([own[0] for own in sets], np.int32)
    n = int(max(u.max(), v.max(), members.max())) + 1
    ends = np.concatenate([u, v, 0 * roots]), np.concatenate([v, u, roots])
    a, origin = from_arcs(n, *ends, np.concatenate([cost, cost, 0 * roots]), 0, members)
    takes, set_of = ids((2, 2 * a.m)), ids(n, NONE)
    takes[:] = (origin != NONE) & (origin < 2 * len(edges))
    set_of[members] = np.arange(len(sets)).repeat([*map(len, sets)])
    unlimited = costs((0, 2 * a.m)), costs(0), costs(2 * a.m, 0), 0, costs((2, n), 0)
    incumbent = Incumbent(Constrained(a, ids(n, ANY_DEGREE), takes, *unlimited, set_of, False))
    u, v = u[tree.edges].astype(np.int64), v[tree.edges].astype(np.int64)
    part = components(n, u.astype(np.int32), v.astype(np.int32))
    opened = roots[np.unique(part[roots], return_index=True)[1]]
    keys = a.to[a.twin].astype(np.int64) * n + a.to
    incumbent.offer(where(np.isin(keys, np.concatenate([u * n + v, v * n + u, opened]))))
    return incumbent


def _steps(sweep: Sweep, lone: int, shift: int) -> Iterator[tuple[str, list[int]]]:
    def pairs(vertices: np.ndarray, amounts: np.ndarray) -> list[int]:
        numbers = np.column_stack([vertices, amounts]).ravel().tolist()
        if shift:
            numbers[1::2] = [each << shift for each in numbers[1::2]]
        return numbers

    assert sweep.source
    members, radius, chains = sweep.source.base
    is_used = np.zeros(len(members), np.bool_)
    for layer in sweep.layers:
        is_used |= False if layer.level is None else layer.level < radius
    for at in where(is_used):
        own = slice(*chains.start[at : at + 2])
        yield "chain", [int(members[at]), *pairs(chains.vertex[own], chains.potential[own])]
    for j, layer in enumerate(sweep.layers):
        yield "layer", [j]
        if layer.level is not None:
            yield "reuse", pairs(members[layer.level < radius], layer.level[layer.level < radius])
        yield "lead", pairs(*layer.phases.T)
        yield "weigh", []
    yield "prices", [max(price, 0) << shift for price in sweep.price.tolist()] + [0] * lone


def by_set_prices(claim: Claim, tree: Found, budget: Budget, whole: Budget) -> Shown:
    """`budget` is for the search. `whole` lasts a little longer, for writing."""
    graph, parts = claim.problem.graph, claim.problem.parts()
    sets = [sorted(part) for part in parts if len(part) > 1]
    lone = [min(part) for part in parts if len(part) == 1]  # they rank last
    total = sum(cost for _, _, cost in graph.edges) // claim.unit
    shift = max(total.bit_length() - COARSE_BITS, 0)
    if not sets or len(parts) ** 2 > checker.MAX_WAITING:
        return NOTHING
    budget.charge(100 * len(graph.edges))
    if not (sweeps := bound_by_prices(_posed(claim, tree, sets, shift), budget, record=True)):
        return NOTHING
    best = max(sweeps, key=lambda sweep: sweep.bound)
    work = sum(CHECKER_LOOKS * layer.work + 12 * len(graph.edges) for layer in best.layers)
    spent = sum(graph.weights.get(v, 0) for part in parts for v in part) // claim.unit
    bound = min(spent + max(best.bound << shift, 0), claim.goal)
    opening = [best.scale, *(layer.root for layer in best.layers), *lone]
    steps = [*_steps(best, len(lone), shift), ("close", [bound])]
    if bound < claim.goal:
        lines = [line_of(*step) for step in steps]
    else:
        family = Shares(claim, opening)
        lines = [checked(family, whole, *step) for step in steps]
    if work > checker.MAX_WORK or max(map(len, lines)) + 1 >= checker.MAX_LINE:
        raise TooLarge("the proof passes the checker's limits")
    return Shown(bound, [line_of("shares", opening), *lines])
