"""Limits on degree by Lagrangian relaxation: each port of a crowded vertex gets a price."""

from __future__ import annotations

import numpy as np

from ....graph.arborescence import tails
from ....graph.arrays import INF, costs, flags
from ....graph.constrained import HEAD, TAIL, Side
from ....reductions.constrained.free import without_constraints
from ..settings import Report
from .attempt import Attempt, Route

ROUNDS = 8


def _by_prices(attempt: Attempt) -> Report | None:
    c, a, price = attempt.c, attempt.c.a, costs(attempt.c.a.n, 0)
    attempt.settings.on_phase("degree prices")
    is_edge = (c.takes[HEAD] == 1) & (a.weight < INF)
    for turn in range(ROUNDS):
        weight = a.weight + is_edge * (price[tails(a)] + price[a.to])
        how = without_constraints(c._replace(a=a._replace(weight=weight)))
        how = how._replace(offset=how.offset - int(price @ c.ports))
        with attempt.context.alone(attempt.turn / ROUNDS) as part:
            own = attempt.solve_one_of_many(how, part)
        if attempt.over or own.tree is None:
            break
        used = flags(2 * a.m)
        used[tree := how.lift(own.tree)] = True
        attempt.search.near(used, attempt.context)
        load = np.bincount(tails(a)[tree], c.takes[TAIL, tree], a.n)
        load += np.bincount(a.to[tree], c.takes[HEAD, tree], a.n)
        step = a.weight[tree].mean() / (8 + 4 * turn) / ROUNDS
        price = np.maximum(price + (step * np.clip(load - c.ports, -1, 4)).astype(np.int64), 0)
    return Report("degree prices", "a priced tree fits") if attempt.incumbent.solved else None


DEGREES = Route(Side.DEGREE, _by_prices)
