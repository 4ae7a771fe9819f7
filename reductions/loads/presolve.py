"""Shrinks a fixed-charge problem, and writes its costs in the way that suits the bounds.

Tests that swap one path for another, as most of `rules/` do, fail here: the subtree that moves may
pay more in surcharges than the swap saves. What is left are the tests of `degree`, and reduced
costs. All rates come out as detours.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...graph.arborescence import tails
from ...graph.arc_lists import from_arcs
from ...graph.arrays import INF, NONE, Costs, Ids, ascending, costs, flags, ids, where
from ...graph.budget import Budget
from ...graph.fixed_charge import FixedCharge, in_detours, root_arcs
from ...graph.paths import voronoi
from ...graph.reformulation import Reformulation
from ...graph.spanning import singletons
from ..constrained.presolve import LARGE, LEAST_GAIN
from .degree import DEAD_ENDS, FIXED, IN, OFFSET, PIECES, Digraph, fold, simplify, unfold

TESTS = "dead ends", "chains", "only entries", "dearer entries"
BYTES_PER_PAIR, SMALL_BYTES = 400, 1 << 20  # at the peak; so little is always there
LIKELY_DETOUR = 4  # a tree's path is seldom longer than the shortest by one part in so many


def rewritten(f: FixedCharge) -> Reformulation | None:
    """`f` on the same arcs, with detours and tolls. None if it has no tree."""
    return (found := in_detours(f)) and _tolled(*found)


def _tolled(f: FixedCharge, offset: int) -> Reformulation:
    tolled, refund = with_tolls(f)
    return Reformulation(tolled, offset - refund, lambda tree: tree, lower=lambda tree: tree)


def presolve(
    f: FixedCharge, budget: Budget, fired: Counter[str] | None = None
) -> Reformulation | None:
    """None if `f` has no tree. `fired` counts the uses of each test."""
    if (found := in_detours(f)) is None:
        return None
    (f, offset), a = found, f.a
    if budget.stopped or BYTES_PER_PAIR * a.m > max(budget.memory, SMALL_BYTES):
        return _tolled(f, offset)
    arcs = where(f.a.weight < INF)
    g = _digraph(f, arcs)
    simplify(g, np.column_stack([tails(a)[arcs], a.to[arcs]]).ravel(), budget.meter)
    budget.charge(150 * a.m + 60_000)
    if fired is not None:
        fired.update(dict(zip(TESTS, g.state[DEAD_ENDS:].tolist(), strict=True)))
    if (g.is_terminal & (g.degree[:, IN] == 0)).sum() > 1:
        return None
    is_little = g.degree[:, IN].sum() > (1 - LEAST_GAIN) * 2 * a.m
    if budget.stopped or (is_little and a.m > LARGE):
        return _tolled(f, offset)
    # Neighbours get near numbers, which keeps the bounds' tables in the cache.
    near = voronoi(a, ids(1, a.root), np.minimum(a.weight, a.weight[a.twin])).distance
    smaller, piece, image = _packed(g, ascending(np.minimum(near, near[near < INF].max())))
    if budget.stopped:
        return _tolled(f, offset)
    if (last := rewritten(smaller)) is None:
        return None
    smaller = last.form
    halves, fixed = g.halves[: g.state[PIECES]].copy(), g.fixed[: g.state[FIXED]].copy()

    def lift(tree: Ids) -> Ids:
        held = flags(len(arcs) + len(halves) + 1)  # the last is for NONE
        held[piece[tree]] = held[fixed] = True
        unfold(halves, len(arcs), held)
        return arcs[held[: len(arcs)]]

    def lower(tree: Ids) -> Ids:
        lacking = ~np.isin(arcs, tree, kind="table")
        lacking = np.append(lacking, flags(len(halves) + 1))
        fold(halves, len(arcs), lacking)
        return where(~lacking[piece] & (smaller.a.weight < INF))

    offset += int(g.state[OFFSET]) + last.offset
    return Reformulation(smaller, offset, lift, image, lower)


def _digraph(f: FixedCharge, arcs: Ids) -> Digraph:
    """Still without its arcs."""
    a, count, owners = f.a, len(arcs), where(f.collects != NONE)
    owners = owners[a.weight[f.collects[owners]] < INF]  # the others are cut off
    collects, is_sink = ids(a.n, NONE), flags(a.n)
    collects[owners] = np.searchsorted(arcs, f.collects[owners])
    is_sink[a.to[f.collects[owners]]] = True
    rings = singletons(2 * (count + a.n))
    lists = ids(2 * count, NONE), rings, rings.copy(), ids((a.n, 2), 0)
    values = a.weight[arcs], f.rate[arcs], f.demand.copy(), a.is_terminal.copy(), collects, is_sink
    pieces = singletons(count), ids((2 * count, 2)), ids(a.n)
    scratch = ids(a.n), flags(a.n), ids(a.n, NONE), costs(DEAD_ENDS + len(TESTS), 0)
    return Digraph._make([a.root, int(f.demand.sum()), *lists, *values, *pieces, *scratch])


def _packed(g: Digraph, order: Ids) -> tuple[FixedCharge, Ids, Ids]:
    """What is left of `g` with its vertices in this `order`, the piece behind each arc, and each
    vertex's new number. An arc that is parallel to another passes a vertex of its own.
    """
    barred = flags(len(order))
    owners = where(g.collects != NONE)
    barred[owners] = g.end[2 * g.collects[owners]] == NONE  # if the tests were cut short
    arcs = where((g.end[::2] != NONE) & ~barred[g.end[IN::2]])
    vertices = order[(g.is_terminal | g.degree.any(axis=1))[order]]
    image, n = ids(len(order), NONE), len(vertices)
    image[vertices] = singletons(n)
    tail, head = image[g.end[2 * arcs]], image[g.end[2 * arcs + IN]]
    key = tail.astype(np.int64) * n + head
    by_ends = ascending(key)
    split = by_ends[1:][np.diff(key[by_ends]) == 0]
    middles, free = n + singletons(len(split)), costs(len(split), 0)
    tail, head = np.append(tail, middles), np.append(head, head[split])
    head[split], n = middles, n + len(split)
    terminals = image[g.is_terminal]
    a, origin = from_arcs(n, tail, head, np.append(g.weight[arcs], free), image[g.root], terminals)

    def per_arc(values: Costs, otherwise: int) -> Costs:
        return np.append(values[arcs], costs(len(split) + 1, otherwise))[origin]

    new, collects = ids(len(g.piece), NONE), ids(n, NONE)
    kept = where((origin != NONE) & (origin < len(arcs)))
    new[arcs[origin[kept]]] = kept
    owners = owners[~barred[owners]]
    collects[image[owners]] = new[g.collects[owners]]
    f = FixedCharge(a, np.append(g.demand[vertices], free), per_arc(g.rate, 0), collects)
    return f, per_arc(g.piece.astype(np.int64), NONE).astype(np.int32), image


def with_tolls(f: FixedCharge) -> tuple[FixedCharge, int]:
    """`f` with what it costs to collect moved onto the arcs into the collecting vertex, and how
    much dearer each tree has become.

    The bounds do not know that a vertex on the way must collect, but they do pay these tolls. A
    tree either enters the vertex or forgoes its prize, so both may also rise by the same amount.
    That covers the sink's own detour, which forgoing would save.
    """
    a, owners = f.a, where(f.collects != NONE)
    if len(owners) == 0:
        return f, 0
    forgoes, arcs = ids(a.n, NONE), root_arcs(a)
    forgoes[a.to[arcs]] = arcs
    owners = owners[(a.weight[f.collects[owners]] < INF) & ~a.is_terminal[owners]]
    owners = owners[forgoes[a.to[f.collects[owners]]] != NONE]
    collecting = f.collects[owners]
    forgoing, demand = forgoes[a.to[collecting]], f.demand[a.to[collecting]]
    surcharge, toll = demand * f.rate[collecting], costs(a.n, 0)
    extra = np.maximum(surcharge // LIKELY_DETOUR - a.weight[forgoing], 0)
    toll[owners] = a.weight[collecting] + surcharge + extra
    weight, rate = np.where(a.weight < INF, a.weight + toll[a.to], INF), f.rate.copy()
    weight[collecting] = rate[collecting] = 0
    weight[forgoing] += extra
    return f._replace(a=a._replace(weight=weight), rate=rate), int(extra.sum())
