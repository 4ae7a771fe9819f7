"""The reductions that hold under side constraints.

The tests of `rules/` argue by swapping one part of a tree for another, which may break any of
these. The three here keep every tree that has no useless branch, with its cost and all its uses:

- **Out of reach.** A tree with the arc u -> v holds a path from the root to u and one from v to a
  terminal. If the least that the three use is over a limit, the arc goes.
- **Dead ends.** A non-terminal with one neighbour ends no useful branch.
- **Chains.** A tree passes through a non-terminal with two neighbours or avoids it. So its arcs
  merge, their costs and uses add up, and the ports at the far ends stay taken.

A round costs O(m log n), and merges a constant share of each chain.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, NONE, Flags, Ids, IdTable, flags, ids, where
from ...graph.budget import Budget
from ...graph.constrained import (
    HEAD,
    TAIL,
    Arcs,
    Constrained,
    arcs_of,
    concatenated,
    least_use,
    narrowed,
)
from ...graph.reformulation import Reformulation
from ...graph.ties import random_integers
from ..lifting import Lifting

LARGE = 100_000  # pairs, from which a round that gains little is not worth building a new graph
LEAST_GAIN = 0.02  # the share of the pairs that a round must remove for another to follow


def within_reach(c: Constrained) -> Flags:
    """The arcs that lie on a path from the root to a terminal that breaks no limit."""
    a, limits = c.a, [*zip(c.use, c.limit, strict=True)]
    kept = a.weight < INF
    for use, limit in [*limits, (c.money, c.budget)] if c.money.any() or not limits else limits:
        before, after = least_use(c, use), least_use(c, use, to_terminals=True)
        kept &= before[tails(a)] + use + after[a.to] <= limit
    return kept


def on_these_arcs(c: Constrained, kept: Flags) -> Reformulation:
    """`c` without the other arcs, which no tree that beats the incumbent may have."""
    arcs = where(kept & (c.a.weight < INF))
    smaller, origin, _ = narrowed(c, arcs_of(c).chosen(arcs))
    return Reformulation(smaller, 0, Lifting(np.append(arcs, np.int32(NONE))[origin]))


def presolve(c: Constrained, budget: Budget) -> Reformulation:
    """Apply all three tests until they gain little."""
    rounds: list[IdTable] = []  # per arc: the two of the round before, or one twice
    arcs = 2 * c.a.m
    while not budget.stopped and (found := one_round(c, len(rounds), budget)):
        before, (c, halves) = c.a.m, found
        rounds.append(halves)
        if c.a.m >= (1 - LEAST_GAIN) * before:
            break
    return after_rounds(c, rounds, arcs)


def after_rounds(form: Any, rounds: list[IdTable], arcs: int) -> Reformulation:
    """`form` as what these `rounds` have made of a problem with so many `arcs`."""

    def lift(tree: Ids) -> Ids:
        for halves in reversed(rounds):
            tree = np.unique(halves[:, tree])
        return tree

    def lower(tree: Ids) -> Ids:
        chosen = flags(arcs)
        chosen[tree] = True
        for halves in rounds:
            chosen = np.logical_and(*np.append(chosen, False)[halves])
        return where(chosen)

    return Reformulation(form, 0, lift, lower=lower)


def one_round(c: Constrained, seed: int, budget: Budget) -> tuple[Constrained, IdTable] | None:
    a, tail, kept = c.a, tails(c.a), within_reach(c)
    if budget.stopped:
        return None
    neighbours = np.bincount(tail[kept | kept[a.twin]], minlength=a.n)
    dead = (neighbours < 2) & ~a.is_terminal
    kept &= ~(dead[tail] | dead[a.to])
    one, other = _chain_links(c, kept, seed)
    first, second = a.twin[np.append(one, other)], np.append(other, one)
    ports = c.takes[HEAD, first] + c.takes[TAIL, second]
    passable = kept[first] & kept[second] & (c.ports[tail[second]] >= ports)
    kept[first] = kept[second] = False
    first, second, kept_arcs = first[passable], second[passable], where(kept)
    lost = np.count_nonzero(a.weight < INF) - len(kept_arcs) - len(first)
    if budget.stopped or (a.m > LARGE and lost < LEAST_GAIN * 2 * a.m):
        return None
    merged = Arcs(
        tail[first],
        a.to[second],
        a.weight[first] + a.weight[second],
        np.stack([c.takes[TAIL, first], c.takes[HEAD, second]]),
        c.use[:, first] + c.use[:, second],
        c.money[first] + c.money[second],
    )
    arcs = concatenated(arcs_of(c).chosen(kept_arcs), merged)
    smaller, origin, _ = narrowed(c, arcs)
    halves = [np.concatenate([kept_arcs, half, ids(1, NONE)]) for half in (first, second)]
    return smaller, np.stack(halves)[:, origin]


def _chain_links(c: Constrained, kept: Flags, seed: int) -> tuple[Ids, Ids]:
    """The two arcs out of each vertex to merge away. No two of these vertices are adjacent, and
    no merged arc is parallel to another arc, which might be better in one use and worse in another.
    """
    a, tail = c.a, tails(c.a)
    live = kept | kept[a.twin]
    is_inner = (np.bincount(tail[live], minlength=a.n) == 2) & ~a.is_terminal
    special = kept & ~c.takes.all(axis=0)
    is_inner[tail[special]] = is_inner[a.to[special]] = False
    one, other = where(live & is_inner[tail]).reshape(-1, 2).T
    rank = np.where(is_inner, random_integers(a.n, seed, 1 << 30) * a.n + np.arange(a.n), -1)
    u, w = a.to[one].astype(np.int64), a.to[other].astype(np.int64)
    key = np.minimum(u, w) * a.n + np.maximum(u, w)
    free = rank[tail[one]] > np.maximum(rank[u], rank[w])
    is_end = flags(a.n)
    is_end[u] = is_end[w] = True
    between = where(live & is_end[tail] & is_end[a.to])
    free &= ~np.isin(key, tail[between].astype(np.int64) * a.n + a.to[between])
    chosen = flags(len(key))
    chosen[where(free)[np.unique(key[free], return_index=True)[1]]] = True
    return one[chosen], other[chosen]
