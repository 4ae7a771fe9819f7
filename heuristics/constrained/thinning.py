"""Finds a tree that keeps the limits on degree, or nearly.

Each round makes the edges dearer at the vertices where the tree has too many. The local search of
the plain problem then improves the tree under those costs, which moves edges away from there.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import finite_costs, tails
from ...graph.arrays import INF, MAX_TOTAL_COST, Costs, Ids, costs, flags, where
from ...graph.budget import Budget
from ...graph.constrained import COST, HEAD, TAIL, Constrained
from ...graph.edmonds import tidy_arborescence
from ...graph.instance import Instance, vertices_of, with_costs
from ...graph.spanning import components
from ..local_search import improve
from ..shortest_path_heuristic import shortest_path_tree, tree_on

ROUNDS = 12
FIRST_STEP, GROWTH = 0.04, 1.6  # of a price, in mean costs of the tree's arcs; and for each round
MOST_STEPS = 6  # in a round, at a vertex with several edges too many
UNIT = 1 << 20  # the dearest arc's cost here


def loads(c: Constrained, tree: Ids) -> Costs:
    """Per vertex: the ports that the arcs `tree` take."""
    load = costs(c.a.n, 0)
    np.add.at(load, c.a.to[c.a.twin[tree]], c.takes[TAIL, tree])
    np.add.at(load, c.a.to[tree], c.takes[HEAD, tree])
    return load


def _as_instance(c: Constrained) -> Instance | None:
    """The same graph, if it has nothing but edges and the root reaches all of it."""
    a = c.a
    is_edge = (a.weight < INF) & c.takes.all(axis=0)
    if not c.turnable or c.entry[COST].any() or not (is_edge | (a.to == a.root)).all():
        return None
    cost, arcs = costs(a.m), (a.first, a.to, a.edge, a.twin, a.weight)
    g = Instance(a.n, a.m, a.k, a.tail, a.head, cost, a.is_terminal, a.terminals, *arcs)
    return None if components(a.n, a.tail, a.head).any() else g


def thinned_tree(c: Constrained, start: Ids | None, budget: Budget) -> Ids | None:
    """The arcs of a tree, from the arcs `start` if any. A few vertices may be left with too many.

    The root must reach all terminals.
    """
    a, g, price = c.a, _as_instance(c), np.zeros(c.a.n)
    cost = finite_costs(a) * (UNIT / max(float(finite_costs(a).max(initial=0)), 1.0))
    tree, step = None if start is None else tidy_arborescence(a, start), 0.0
    for _ in range(ROUNDS):
        if tree is not None:
            excess = np.clip(loads(c, tree) - c.ports, 0, MOST_STEPS)
            if not excess.any():
                break
            step = GROWTH * step or FIRST_STEP * max(float(cost[tree].mean()), 1.0)
            price += step * excess
        if budget.exhausted:
            break
        paid = price[tails(a)] * c.takes[TAIL] + price[a.to] * c.takes[HEAD]
        weight = np.minimum(cost + paid, MAX_TOTAL_COST // (2 * a.m)).astype(np.int64) + 1
        weight[a.weight >= INF] = INF
        budget.charge(10_000 + 10 * a.m)
        if g is None:
            tree = shortest_path_tree(a._replace(weight=weight), a.root, budget)
            continue
        g.cost[a.edge] = np.minimum(weight, weight[a.twin])
        g = with_costs(g, g.cost)
        if tree is None:
            edges = shortest_path_tree(g, a.root, budget)
            assert edges is not None
        else:
            edges = tree_on(g, vertices_of(g, a.edge[tree]))
        used = flags(a.m)
        used[improve(g, edges, budget, passes=2)] = True
        tree = tidy_arborescence(a, where(used[a.edge] & (a.weight < INF)))
    return tree
