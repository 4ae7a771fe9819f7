"""Local search: vertex insertion and the key moves, in turn, until neither gains."""

from __future__ import annotations

import numpy as np

from ..graph.arrays import NONE, Costs, Ids, ascending, costs, ids, where
from ..graph.bottleneck import Bottlenecks, between, bottlenecks
from ..graph.budget import Budget
from ..graph.instance import Instance, cost_of, vertices_of
from ..graph.jit import kernel
from .key_moves import key_moves
from .shortest_path_heuristic import tree_on


@kernel
def _insertion_gains(g: Instance, place: Ids, tree: Bottlenecks, spokes: Ids, gain: Costs) -> None:
    """What the spanning tree saves with each further vertex.

    Between the vertex's neighbours, in the order of their places, the tree acts as a path whose
    edges are their bottlenecks. The spanning tree of that path and the spokes is a short
    recurrence.
    """
    for v in range(g.n):
        if place[v] != NONE:
            continue
        count = 0
        for arc in range(g.first[v], g.first[v + 1]):
            if place[g.to[arc]] != NONE:
                at = count
                while at and place[g.to[spokes[at - 1]]] > place[g.to[arc]]:
                    spokes[at] = spokes[at - 1]
                    at -= 1
                spokes[at] = arc
                count += 1
        if count < 2:
            continue
        # The least cost so far with the last stretch of the path joined to v, and not yet joined.
        joined, loose, path = g.weight[spokes[0]], 0, 0
        for at in range(1, count):
            step = between(tree, place[g.to[spokes[at - 1]]], place[g.to[spokes[at]]])
            loose = min(joined, loose + step)
            joined = min(joined + step, loose + g.weight[spokes[at]])
            path += step
        gain[v] = path - joined


def insert_vertices(g: Instance, tree: Ids) -> Ids | None:
    """A cheaper tree with more vertices to choose from, or None. O(m log n) on sparse graphs."""
    inside = vertices_of(g, tree)
    number = np.cumsum(inside, dtype=np.int32) - 1
    spanning = bottlenecks(len(tree) + 1, number[g.tail[tree]], number[g.head[tree]], g.cost[tree])
    place = np.where(inside, spanning.place[number], np.int32(NONE))
    gain = costs(g.n, 0)
    _insertion_gains(g, place, spanning, ids(g.n), gain)
    useful = where(gain > 0)
    useful = useful[ascending(gain[useful])]
    # Insertions may spoil each other, but the best one alone always gains.
    while len(useful):
        vertices = inside.copy()
        vertices[useful] = True
        larger = tree_on(g, vertices)
        if cost_of(g, larger) < cost_of(g, tree):
            return larger
        useful = useful[(len(useful) + 1) // 2 :]
    return None


def improve(g: Instance, tree: Ids, budget: Budget, passes: int = 20) -> Ids:
    """A tree that costs no more than `tree`, which has no useless branches. `g` is connected."""
    for turn in range(passes):
        if budget.exhausted:
            break
        budget.charge(20 * g.m + 4000)
        inserted = insert_vertices(g, tree)
        tree = tree if inserted is None else inserted
        vertices = key_moves(g, tree, g.terminals[turn * 7919 % g.k])
        if vertices is not None:
            tree = tree_on(g, vertices)
        elif inserted is None:
            break
    return tree
