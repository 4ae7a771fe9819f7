"""The layered graph of `layers` as a problem that keeps its money and its prizes.

All copies of a prized vertex or a terminal lead, for nothing, to one vertex that stands for it. So
a search can price the money and branch on prizes here as it does without a limit on depth.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import NONE, Costs, Ids, ascending, costs, flags, ids, where
from ...graph.constrained import ANY_DEGREE, Arcs, Constrained, concatenated, least_use, on_arcs
from ...graph.prize_graph import MAX_MAGNITUDE
from ...graph.reformulation import Reformulation
from ...heuristics.constrained.prizes import prizes_of


def _arcs(tail: Ids, head: Ids, cost: Costs | int, money: Costs | int, takes: int) -> Arcs:
    size, nothing = len(tail), costs(len(tail), 0)
    return Arcs(
        tail, head, nothing + cost, ids((2, size), takes), costs((0, size)), nothing + money
    )


def layered_with_money(c: Constrained, most_arcs: float) -> Reformulation | None:
    """The relaxation that keeps the budget and the first limit on depth.

    None if it would be larger than `most_arcs`, or if its costs would not fit.
    """
    a, tail, use, p = c.a, tails(c.a), c.use[0], prizes_of(c)
    least = least_use(c, use)
    room = np.maximum(c.limit[0] - least - least_use(c, use, to_terminals=True), -1)
    room[a.root] = 0
    ways = where(p.is_way & (room[tail] >= 0) & (room[a.to] >= 0))
    detour = least[tail[ways]] + use[ways] - least[a.to[ways]]
    unit = max(int(np.gcd.reduce(detour)), 1)
    copies = np.maximum(np.minimum(room[tail[ways]], room[a.to[ways]] - detour) // unit + 1, 0)
    count, times = room // unit + 1, copies.astype(np.float64)
    count[a.to[p.forgoing]] = 0
    if max(times.sum(), count.sum(dtype=np.float64)) > most_arcs:
        return None
    if times @ np.maximum(a.weight[ways], c.money[ways]) > MAX_MAGNITUDE:
        return None
    first, vertex = count.cumsum() - count, np.arange(a.n).repeat(count)
    origin = ways.repeat(copies)
    level = np.arange(len(origin)) - (copies.cumsum() - copies).repeat(copies)
    heads = first[a.to[origin]] + level + (detour // unit).repeat(copies)

    is_end = p.required.copy()
    is_end[p.vertices], is_end[a.root] = True, False
    stand_in, root = len(vertex) + is_end.cumsum() - 1, int(first[a.root])
    ends, sinks = where(is_end[vertex]), stand_in[-1] + 1 + np.arange(len(p.vertices))
    arcs = concatenated(
        _arcs(first[tail[origin]] + level, heads, a.weight[origin], c.money[origin], 1),
        _arcs(ends, stand_in[vertex[ends]], 0, 0, 1),
        _arcs(stand_in[p.vertices], sinks, 0, 0, 0),
        _arcs(ids(len(sinks), root), sinks, p.cost[p.vertices], p.money[p.vertices], 0),
    )
    n = int(stand_in[-1]) + 1 + len(sinks)
    fields, given = on_arcs(arcs, root, np.append(stand_in[is_end & p.required], sinks), n)
    fields |= {"ports": ids(n, ANY_DEGREE), "entry": costs((2, n), 0), "set_of": ids(n, NONE)}
    form = Constrained(**fields, limit=costs(0), budget=c.budget, turnable=False)

    def lift(tree: Ids) -> Ids:
        """The arc into the shallowest copy of each vertex. Copies are numbered by depth."""
        own, held = given[tree][given[tree] < len(origin)], flags(a.n)
        chosen = origin[own[ascending(heads[own])]]
        held[a.to[chosen]] = True
        return p.completed(chosen[np.unique(a.to[chosen], return_index=True)[1]], held)

    return Reformulation(form, 0, lift, relaxes=True)
