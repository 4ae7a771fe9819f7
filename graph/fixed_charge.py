"""Uncapacitated fixed-charge design with one root: a `Loaded` problem without any limit.

An arc costs its weight, plus its rate for each unit of demand beyond it. So each terminal pays a
*surcharge* on each arc of its path: its demand times the rate.

Only terminals have demands, so the demand of an optional vertex sits at a helper terminal, its
*sink*. A sink has no arc out and at most two in: one from the root, for trees that leave the vertex
out, and one from the vertex, which *collects*. A tree that holds the vertex must take the latter.

No tree costs more than a few times MAX_TOTAL_COST, nor does any arc with all demand on it. The sum
over all arcs has no such limit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import kernel
from .arborescence import Arborescence, tails
from .arrays import INF, NONE, Costs, Flags, Ids, flags, ids, where
from .constrained import collecting_arcs
from .edmonds import tidy_arborescence
from .incumbent import tidied
from .loaded import Loaded
from .paths import voronoi


class FixedCharge(NamedTuple):
    a: Arborescence
    demand: Costs  # per vertex; only terminals other than the root have any
    rate: Costs  # per arc
    collects: Ids  # per vertex: the arc that a tree must take if it holds the vertex, or NONE


def without_limits(loaded: Loaded) -> FixedCharge:
    """`loaded` on the same arcs, without capacities or side constraints."""
    a, arcs = loaded.c.a, collecting_arcs(loaded.c)
    may_forgo, collects = flags(a.n), ids(a.n, NONE)
    may_forgo[a.to[root_arcs(a)]] = True
    # Without a demand, it is never cheaper to forgo a prize on the way.
    arcs = arcs[may_forgo[a.to[arcs]] & (loaded.demand[a.to[arcs]] > 0)]
    collects[a.to[a.twin[arcs]]] = arcs
    return FixedCharge(a, loaded.demand, loaded.rate, collects)


def root_arcs(a: Arborescence) -> Ids:
    arcs = np.arange(a.first[a.root], a.first[a.root + 1], dtype=np.int32)
    return arcs[a.weight[arcs] < INF]


def forgoing_arcs(a: Arborescence) -> Ids:
    """The arcs from the root to terminals that lead nowhere, and that others enter too."""
    present, arcs = a.weight < INF, root_arcs(a)
    leaving, entering = (np.bincount(end[present], minlength=a.n) for end in (tails(a), a.to))
    head = a.to[arcs]
    return arcs[a.is_terminal[head] & (leaving[head] == 0) & (entering[head] > 1)]


def restricted(f: FixedCharge, gone: Flags, is_terminal: Flags | None = None) -> FixedCharge:
    """`f` without the arcs `gone`, and perhaps with more terminals. All keep their ids.

    A vertex that can no longer collect is cut off, and one that is now a terminal must collect.
    """
    a, owners = f.a, where(f.collects != NONE)
    if is_terminal is not None:
        terminals = where(is_terminal)
        a = a._replace(k=len(terminals), is_terminal=is_terminal, terminals=terminals)
    gone, barred = gone | (a.weight == INF), flags(a.n)
    barred[owners] = gone[f.collects[owners]]
    gone |= barred[a.to]
    is_due, arcs = flags(a.n), root_arcs(a)
    is_due[a.to[f.collects[owners]]] = a.is_terminal[owners]
    gone[arcs] |= is_due[a.to[arcs]]
    return f._replace(a=a._replace(weight=np.where(gone, INF, a.weight)))


def in_detours(f: FixedCharge) -> tuple[FixedCharge, int] | None:
    """`f` with its rates restated as *detours*, and the constant that this takes off each tree.

    Let d(v) be the distance from the root to v under the rates. The detour of an arc u -> v is its
    rate + d(u) - d(v), which is zero along shortest paths. Arcs that the root cannot reach go. None
    if it cannot reach a terminal.
    """
    a, tail = f.a, tails(f.a)
    floor = voronoi(a, ids(1, a.root), np.where(a.weight < INF, f.rate, INF)).distance
    if floor[a.terminals].max() >= INF:
        return None
    f = restricted(f, floor[tail] >= INF)
    rate = np.where(f.a.weight < INF, f.rate + floor[tail] - floor[a.to], 0)
    return f._replace(rate=rate), int(f.demand[a.terminals] @ floor[a.terminals])


@kernel
def _moment(f: FixedCharge, up: Ids, depth: Costs, stack: Ids) -> int:
    """The surcharges of all terminals. `depth` is NONE but at the root."""
    total = 0
    for t in f.a.terminals:
        v, size = t + 0, 0
        while depth[v] == NONE:
            stack[size], v, size = v, f.a.to[f.a.twin[up[v]]] + 0, size + 1
        for at in range(size - 1, -1, -1):
            depth[stack[at]], v = depth[v] + f.rate[up[stack[at]]], stack[at] + 0
        total += f.demand[t] * depth[t]
    return total


def cost_of(f: FixedCharge, tree: Ids) -> int:
    """`tree` must be one from the root to all terminals."""
    a = f.a
    up, depth = ids(a.n, NONE), np.full(a.n, NONE, np.int64)
    up[a.to[tree]], depth[a.root] = tree, 0
    return int(a.weight[tree].sum()) + _moment(f, up, depth, ids(a.n))


@tidied.register(FixedCharge)
def _collecting(f: FixedCharge, arcs: Ids) -> tuple[Ids, int] | None:
    """Where `arcs` hold several trees, the weights alone choose among them."""
    if (tree := tidy_arborescence(f.a, arcs)) is None:
        return None
    due = f.collects[f.a.to[tree]]
    if len(due := due[due != NONE]):
        if f.a.weight[due].max() >= INF:
            return None
        is_sink = flags(f.a.n)
        is_sink[f.a.to[due]] = True
        tree = np.append(tree[~is_sink[f.a.to[tree]]], due)
    return tree, cost_of(f, tree)
