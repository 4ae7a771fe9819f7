"""The prizes of a `Constrained` problem, read back from its arcs to the vertices that have them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import finite_costs, tails
from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, ids, where
from ...graph.constrained import HEAD, TAIL, Constrained, collecting_arcs, free_root_arcs


class Prizes(NamedTuple):
    """The prizes by vertex. *Ways* are the arcs that neither collect nor forgo a prize.

    A tree pays for its ways, and the cost and money of each prized vertex that it lacks.
    """

    vertices: Ids  # those with a prize
    collecting: Ids  # for each of them, its arc
    forgoing: Ids  # likewise
    cost: Costs  # per vertex
    money: Costs  # per vertex
    is_way: Flags  # per arc: whether it is present, and none of the above
    openings: Ids  # the ways that choose the user's root, if that is free
    required: Flags  # per vertex: whether it is a terminal that ways must reach
    first_price: float  # a guess at what a unit of money is worth in costs

    def completed(self, ways: Ids, held: Flags) -> Ids:
        """The tree with these `ways`, which hold these vertices."""
        return np.append(ways, np.where(held[self.vertices], self.collecting, self.forgoing))


def prizes_of(c: Constrained) -> Prizes:
    """A prize that presolve has left with one of its two arcs is just a terminal here."""
    a, is_way = c.a, c.a.weight < INF
    forgoing, collecting, forgone_by = free_root_arcs(c), collecting_arcs(c), ids(a.n, NONE)
    forgone_by[a.to[forgoing]] = forgoing
    collecting = collecting[forgone_by[a.to[collecting]] != NONE]
    vertices, forgoing = tails(a)[collecting], forgone_by[a.to[collecting]]
    cost, money, required = costs(a.n, 0), costs(a.n, 0), a.is_terminal.copy()
    cost[vertices], money[vertices] = a.weight[forgoing], c.money[forgoing]
    is_way[collecting] = is_way[forgoing] = required[a.to[forgoing]] = False
    # The budget is worth half of all prizes, or a quota as much as a few ways for each prize.
    ways = where(is_way)
    stake = cost.sum() / 2 or finite_costs(a)[ways].sum() / (len(ways) + 1) * a.k
    price = float(max(stake, 1) / (max(c.budget, money.sum() / 2) + 1))
    openings = where((c.takes[TAIL] > c.takes[HEAD]) & is_way)
    return Prizes(vertices, collecting, forgoing, cost, money, is_way, openings, required, price)
