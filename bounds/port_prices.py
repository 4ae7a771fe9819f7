"""The Lagrangian relaxation of limits on degree.

A vertex v has ports[v] *ports*, and each edge of the tree at v takes one. Give each port a price. A
tree pays for the ports that it takes, and is *refunded* the price of all ports of all vertices. A
tree that keeps the limits loses nothing by this. So the cheapest tree under the priced costs, less
the refunds, is a lower bound.

That is weak where the tree can do without a vertex, since it still gets that vertex's refund. The
*strong* form takes the refund off the arcs into the vertex, so that only a tree that enters it
gains. Arcs must not turn negative, so any rest is still refunded to every tree. The costs of this
form are no longer symmetric.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arborescence import finite_costs, tails, total_cost
from ..graph.arrays import INF, Costs, Reals, costs
from ..graph.constrained import HEAD, TAIL, Constrained, short_of_ports
from ..graph.prize_graph import MAX_MAGNITUDE

FINE, FINE_BELOW = 64, 1000  # small costs are scaled up, so that prices can be fractions of them


class Priced(NamedTuple):
    """Priced arcs. A tree within the limits that costs c weighs at most scale * c + refund."""

    weight: Costs  # per arc
    scale: int
    refund: int


def priced_ports(c: Constrained, price: Reals, strong: bool = False) -> Priced:
    """`price` is per vertex, in costs. It is rounded down, and capped so that no sum overflows."""
    a, total = c.a, total_cost(c.a)
    scale = FINE if total < FINE_BELOW * a.m else 1
    most = max(MAX_MAGNITUDE // 2 - scale * total, 0) // (4 * a.m * int(c.takes.max(initial=1)))
    whole = np.clip(np.nan_to_num(price) * scale, 0, most).astype(np.int64) * short_of_ports(c)
    paid = whole[tails(a)] * c.takes[TAIL] + whole[a.to] * c.takes[HEAD]
    weight, refund = np.where(a.weight < INF, scale * finite_costs(a) + paid, INF), whole * c.ports
    if strong:
        cheapest = costs(a.n, INF)
        np.minimum.at(cheapest, a.to, weight)
        if_held = np.minimum(refund, cheapest) * ~a.is_terminal
        weight, refund = np.where(weight < INF, weight - if_held[a.to], INF), refund - if_held
    return Priced(weight, scale, int(refund.sum()))
