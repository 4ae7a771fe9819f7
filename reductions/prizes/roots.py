"""The choice of a root, for a network that has none.

The strongest tests need a vertex that every tree holds. So a network is split at a likely vertex,
into the trees with it and those without. The second part loses every vertex that implies the
chosen one, and as a rule its bound then falls below the best tree at once.
"""

from __future__ import annotations

import numpy as np

from ...graph.arrays import INF, NONE, Flags, where
from ...graph.network import feasible_root, fixed_roots, prices_of, reached_from, roots_of
from .implications import implying
from .remainder import Remainder

CANDIDATES = 3


def split_at_vertex(r: Remainder, liked: Flags) -> tuple[Remainder, Remainder]:
    """Split `r` into the trees with one vertex, if possible a `liked` one, and those without.

    `r` must have no required vertex yet.
    """
    net = r.net
    prize = prices_of(net).prize
    pool = next(p for p in (liked & (prize > 0), liked, prize > 0, ~liked) if p.any())
    candidates = where(pool)
    candidates = candidates[np.lexsort((-net.value[candidates], -prize[candidates]))[:CANDIDATES]]
    gains = np.maximum(net.value, 0)
    v, gone = max(((v, implying(net, v)) for v in candidates), key=lambda pair: gains @ pair[1])
    required = net.required.copy()
    required[v] = True
    return r.with_net(net._replace(required=required)), r.within(~gone)


def split_roots(r: Remainder) -> tuple[Remainder, Remainder]:
    """Two parts with fewer possible roots each. Some vertex is required."""
    net = r.net
    roots = where(roots_of(net))
    if net.directed:
        low = np.arange(net.n) < roots[len(roots) // 2]
        first, second = (net._replace(may_root=net.may_root & half) for half in (low, ~low))
        return r.with_net(first), r.with_net(second)
    chosen = np.arange(net.n) == roots[0]
    return r.with_net(net._replace(required=net.required | chosen)), r.within(~chosen)


def split_off_component(r: Remainder, root: int) -> tuple[Remainder, Remainder] | None:
    """The component of `root` in an undirected network, and the rest. None if there is no rest."""
    if (own := reached_from(r.net, root)).all():
        return None
    return r.within(own), r.within(~own | ~r.net.may_root)


def reachable_part(r: Remainder) -> Remainder:
    """`r` without the vertices that its roots miss. Its ceiling is -INF if it has no tree."""
    net = r.net
    if feasible_root(net) == NONE:
        return r.capped(-INF)
    fixed = fixed_roots(net)
    reached = reached_from(net, int(fixed[0]) if len(fixed) else roots_of(net))
    return r if reached.all() else r.within(reached)
