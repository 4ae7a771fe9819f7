"""A window around a tree in which every tree keeps the limit on depth.

Give each vertex a *deadline* within the limit, and keep the arcs u -> v whose use fits between the
deadlines of u and v. No path from the root is then late anywhere, so what is left is a directed
problem without side constraints. A tree's own vertices get deadlines that it meets, anywhere
between their depths and the latest that their branches allow. The others are as early as can be.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, Costs, Ids, costs, flags, ids, where
from ...graph.constrained import Constrained
from ...graph.paths import voronoi
from ...graph.reformulation import Reformulation
from .presolve import on_these_arcs


def on_schedule(c: Constrained, tree: Ids, lateness: float) -> Reformulation:
    """The window, for a `lateness` from 0 to 1. It holds `tree`, which must keep the one limit."""
    a, tail, use, limit = c.a, tails(c.a), c.use[0], int(c.limit[0])

    def from_root(weight: Costs) -> Costs:
        return voronoi(a, ids(1, a.root), weight).distance

    own, held = costs(len(use), INF), flags(a.n)
    own[tree], held[a.to[tree]] = use[tree], True
    depth = from_root(own)
    slack = _least_below(c, tree, np.where(held, limit - depth, INF))
    delay = (lateness * (1 - 1e-12) * np.where(held, slack, 0)).astype(np.int64)
    weight = np.where((a.weight < INF) & ~held[a.to], use, INF)
    weight[tree] = use[tree] + delay[a.to[tree]] - delay[tail[tree]]
    deadline = from_root(weight)
    is_last = np.bincount(tail[where(a.weight < INF)], minlength=a.n) == 0
    deadline[is_last] = limit  # no path goes on from there
    kept = (deadline[tail] + use <= deadline[a.to]) & (deadline[a.to] <= limit)
    window = on_these_arcs(c, kept)
    return window._replace(form=window.form._replace(turnable=False), restricts=True)


def _least_below(c: Constrained, tree: Ids, value: Costs) -> Costs:
    """Per vertex of `tree`: the least value in its branch. Each round looks twice as far down."""
    above = np.arange(c.a.n)
    above[c.a.to[tree]] = tails(c.a)[tree]
    vertices = c.a.to[tree]
    while len(vertices):
        np.minimum.at(value, above[vertices], value[vertices])
        vertices = vertices[above[vertices] != c.a.root]
        above[vertices] = above[above[vertices]]
    return value
