"""A problem without its side constraints, in the form whose solver is strongest.

`Constrained` has turned edges into arcs, and prizes into terminals. This turns them back, so that
the undirected reductions and the dynamic programs apply. A Lagrangian subproblem is this
relaxation of the same problem under other costs: see `priced`.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids, where
from ...graph.constrained import COST, HEAD, TAIL, Constrained, collecting_arcs, free_root_arcs
from ...graph.instance import build
from ...graph.prize_graph import prize_graph
from ...graph.reformulation import Reformulation
from ...graph.spanning import components

_DOWN = 1 - 1e-12  # far beyond the errors of floats


def priced(c: Constrained, scale: Fraction | int, price: float) -> Constrained:
    """`c` with scale x cost + price x money for costs, rounded down."""
    a, present = c.a, c.a.weight < INF

    def combined(cost: Costs, money: Costs) -> Costs:
        scaled = (
            (cost * (float(scale) * _DOWN)).astype(np.int64) if scale < 1 else cost * int(scale)
        )
        return scaled + (money * (price * _DOWN)).astype(np.int64)

    # An edge and the vertex that it enters are rounded apart, so both its arcs agree.
    own = np.where(present, np.stack([a.weight, c.money]) - c.entry[:, a.to], 0)
    entry = c.entry.copy()
    entry[COST] = combined(*c.entry)
    weight = np.where(present, combined(*own) + entry[COST, a.to], INF)
    return c._replace(a=a._replace(weight=weight), entry=entry)


def without_constraints(c: Constrained) -> Reformulation:
    """The relaxation of `c`, which is no forest, that keeps only its limits of one port."""
    a, tail, present = c.a, tails(c.a), c.a.weight < INF
    forgoing, collecting = free_root_arcs(c), collecting_arcs(c)
    starts = where(present & (c.takes[TAIL] > c.takes[HEAD]))
    is_prize = flags(a.n)
    is_prize[a.to[forgoing]] = True
    serving, collecting = (collecting[is_prize[a.to[collecting]] == own] for own in (False, True))
    collector = ids(a.n, a.n)
    collector[a.to[collecting]] = tail[collecting]
    prize = costs(a.n + 1, 0)
    prize[collector[a.to[forgoing]]] = a.weight[forgoing]
    prize, entry = prize[:-1], c.entry[COST]
    offset = int(a.weight[forgoing].sum() - prize.sum() + np.minimum(prize, entry).sum())
    required = a.is_terminal & ~is_prize
    required[a.root] = not len(starts)
    groups = serving
    if required.sum() == 1 and len(serving) and np.isin(where(prize > 0), tail[serving]).all():
        groups, required = serving[:0], flags(a.n)  # this group only asks for any one vertex

    is_edge = present & (c.takes[HEAD] > 0)
    ends = tail[is_edge], a.to[is_edge]
    is_leaf = (c.ports < 2) | (np.bincount(ends[0], minlength=a.n) == 0)
    is_leaf &= np.bincount(ends[1], minlength=a.n) > (np.arange(a.n) != a.root)
    directed = not c.turnable or bool(is_leaf[tail[groups]].any())
    cost = np.where(present, a.weight - entry[a.to], INF)
    if not directed:
        is_edge, cost = (is_edge | is_edge[a.twin]) & (tail < a.to), np.minimum(cost, cost[a.twin])
        is_leaf[a.to[groups]] = True
    arcs = np.append(where(is_edge), groups)
    used = required | (prize > 0)
    used[tail[arcs]] = used[a.to[arcs]] = used[a.to[starts]] = True
    vertices, number = where(used), np.cumsum(used) - 1
    links = len(vertices), number[tail[arcs]], number[a.to[arcs]], cost[arcs]

    def along(root: int, edges: Ids) -> Ids:
        chosen, held = arcs[edges], flags(a.n + 1)
        held[root] = held[tail[chosen]] = held[a.to[chosen]] = True
        opening = starts[a.to[starts] == root if directed else held[a.to[starts]]][:1]
        helpers = np.append(collecting, serving)
        left_out = forgoing[~held[collector[a.to[forgoing]]]]
        own = chosen, a.twin[chosen[:0] if directed else chosen], helpers[held[tail[helpers]]]
        found = np.concatenate([*own, opening, left_out])
        return found[present[found]]

    value, leaves = (prize - entry)[vertices], where(is_leaf[vertices] & (not directed))
    terminals = where(required[vertices])
    if not (directed or value.any() or len(leaves)) and _is_plain(*links, terminals):
        some = int(vertices[terminals[0]])
        return Reformulation(
            build(*links, terminals), offset, lambda tree: along(some, tree), relaxes=True
        )
    root = NONE if len(starts) else int(number[a.root])
    g = prize_graph(*links, value, required=terminals, leaves=leaves, root=root, directed=directed)
    return Reformulation(g, offset, lambda t: along(vertices[t[0]], t[1:]), relaxes=True)


def _is_plain(n: int, tail: Ids, head: Ids, cost: Costs, terminals: Ids) -> bool:
    if len(terminals) < 2 or not cost.all():
        return False
    return not np.ptp(components(n, tail.astype(np.int32), head.astype(np.int32)))


def deciding(c: Constrained, held: Flags, barred: Flags) -> Constrained:
    """`c` for the trees with the vertices `held`, and without those `barred`."""
    a, is_terminal = c.a, c.a.is_terminal | held
    weight = np.where(barred[a.to] | barred[tails(a)], INF, a.weight)
    terminals = where(is_terminal)
    a = a._replace(k=len(terminals), is_terminal=is_terminal, terminals=terminals, weight=weight)
    return c._replace(a=a)
