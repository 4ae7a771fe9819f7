"""The part of the graph on which each block of columns lives.

A terminal's height is positive only near its paths from the root. So a block keeps potentials only
in a *corridor*, and treats all vertices beyond it as the root. That leaves a true bound. Where flow
comes in from beyond, the corridor is too narrow, and the next one is wider there.

A vertex or an edge of a block has a *key*: its number, with the block's in the low bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import Arborescence, rooted_at
from ...graph.arrays import Costs, Flags, Ids, Singles, SingleTable, costs, ids, where
from ...graph.budget import Budget
from ...graph.instance import build
from ...graph.spanning import singletons
from ..flow_steps import table
from ..laplacian import Factor, factorised

BITS = 24
BLOCK = (1 << BITS) - 1


def keyed(items: Ids | Costs | int, blocks: Ids | Costs) -> Costs:
    return np.asarray(items, np.int64) << BITS | blocks


def distinct(*keys: Costs) -> Costs:
    """In ascending order. This is several times faster than `np.unique`."""
    every = np.sort(np.concatenate(keys))
    return every[np.diff(every, prepend=-1) != 0]


def found(keys: Costs, wanted: Costs) -> tuple[Ids, Flags]:
    """The place of each of `wanted` among the ascending `keys`, and whether it is there."""
    at = np.searchsorted(keys, wanted).astype(np.int32)
    return at, np.append(keys, -1)[at] == wanted


def carried_over(rows: SingleTable, old: Costs, new: Costs) -> SingleTable:
    """The `rows` of the keys `old` at their places among `new`, and zeros elsewhere."""
    (at, is_kept), moved = found(new, old), table(len(new), rows.shape[1])
    moved[at[is_kept]] = rows[is_kept]
    return moved


def _around(a: Arborescence, vertices: Costs, arcs: Ids, most: int) -> tuple[Ids, Costs] | None:
    """Those of `arcs` that leave the keys `vertices`, and their blocks; None beyond `most`."""
    v, first = vertices >> BITS, np.searchsorted(arcs, a.first)
    degree = np.where(v == a.root, 0, first[v + 1] - first[v])
    if degree.sum() > most:
        return None
    at = np.arange(degree.sum()) + (first[v] - np.cumsum(degree) + degree).repeat(degree)
    return arcs[at], (vertices & BLOCK).repeat(degree)


class Corridors(NamedTuple):
    vertices: Costs  # the key of each row
    edges: Costs  # the key of each copy
    ground: Ids  # per block: the root's row
    tail: Ids  # per copy: a row
    head: Ids


def corridors(
    a: Arborescence,
    core: Costs,
    blocks: int,
    usable: Flags,
    widens: bool,
    most: int,
    budget: Budget,
) -> Corridors | None:
    """The corridors on the vertex keys `core`, and on their neighbours too if `widens` is set.

    They have only `usable` edges. None if they would have far more than `most` copies of edges, or
    if the budget ends.
    """
    roots, arcs = keyed(a.root, singletons(blocks)), where(usable[a.edge])
    vertices = distinct(core, roots)
    if widens and (around := _around(a, vertices, arcs, 2 * most)):
        vertices = distinct(vertices, keyed(a.to[around[0]], around[1]))
    if budget.exhausted or not (around := _around(a, vertices, arcs, 2 * most)):
        return None
    edges, ground = distinct(keyed(a.edge[around[0]], around[1])), found(vertices, roots)[0]
    edge, block, ends = edges >> BITS, edges & BLOCK, []
    for end in a.tail, a.head:
        if budget.exhausted or not 0 < len(edges) <= most:
            return None
        row, is_inside = found(vertices, keyed(end[edge], block))
        ends.append(np.where(is_inside, row, ground[block]))
    return Corridors(vertices, edges, ground, *ends)


def factor_of(c: Corridors, conductance: Singles, budget: Budget) -> Factor | None:
    """That of the Laplacian of all corridors, side by side. None if it would be dense."""
    n, ground = len(c.vertices), c.ground[c.edges & BLOCK]
    is_inner = (c.tail != ground) & (c.head != ground)
    leak = np.bincount((c.tail + c.head - ground)[~is_inner], conductance[~is_inner], n)
    rim = where(leak > 0)
    tail = np.append(c.tail[is_inner], rim)
    head = np.append(c.head[is_inner], c.ground[c.vertices[rim] & BLOCK])
    g = rooted_at(build(n, tail, head, costs(len(tail), 0), ids(0)), 0)
    merged = np.append(conductance[is_inner], leak[rim].astype(np.float32))
    factors = factorised(g, merged, singletons(n), [], budget)
    return factors[0] if factors else None


def diagonal(c: Corridors, conductance: Singles) -> Factor:
    """A factor with which each row moves by its own excess alone."""
    n = len(c.vertices)
    degree = np.bincount(c.tail, conductance, n) + np.bincount(c.head, conductance, n)
    resistance = (1 / np.where(degree > 0, degree, np.inf)).astype(np.float32)
    return Factor(singletons(n), resistance, costs(n + 1, 0), ids(0), resistance[:0])
