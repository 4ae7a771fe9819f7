"""Improves a tree of a large network by solving one *window* of it after another.

A large network has a small gap in many places, and branch-and-bound on the whole must close them
all in one search tree. A window has only a few such places: it consists of the best tree and all
arcs near one vertex. Away from that vertex, the degree tests shrink the tree to the paths that join
the window's ends.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...graph.arrays import INF, NONE, ascending, costs, flags, where
from ...graph.incumbent import Incumbent
from ...graph.network import distances, fixed_roots, prices_of, tails
from ...graph.prize_graph import PrizeGraph, vertices_of
from ...graph.ties import STRIDE
from ...heuristics.prizes.pruning import Tree, tree_on
from .remainder import BestTree, Remainder, source_of
from .schedule import Schedule

WINDOW = 600  # vertices
WINDOW_WORK = 12_000 * WINDOW  # the most that one may take

# Looks for better trees in a remainder, for some work.
Search = Callable[[BestTree, Remainder, float], object]


def mend(schedule: Schedule, r: Remainder, search: Search, work: float) -> None:
    """Cover `r`, which has a fixed root, with windows while `work` lasts. Offer the result.

    Meanwhile `r` is a problem of its own, so that each new tree has only a short way to be lifted.
    """
    net, budget, root = r.net, schedule.budget, int(fixed_roots(r.net)[0])
    arcs, tail = where(net.weight < INF) if net.directed else net.pairs, tails(net)
    links = (
        tail[arcs],
        net.to[arcs],
        np.minimum(net.weight, INF if net.directed else net.weight[net.twin])[arcs],
    )
    leaf = flags(net.n) if net.directed else ~net.may_root
    g = PrizeGraph(net.n, len(arcs), net.directed, root, *links, net.value, net.required, leaf)
    best = BestTree(source_of(g), Incumbent(g))
    inner, whole = Schedule(best, budget), Remainder.whole(best.source)
    own = whole.net  # it has the vertices of `net`, but may order their arcs otherwise
    start = schedule.own_tree(r, prices_of(net), schedule.best.vertices_in(r))
    link = np.full(len(net.to), NONE, np.int32)
    link[arcs if net.directed else net.twin[arcs]] = link[arcs] = np.arange(len(arcs))
    best.incumbent.offer(np.append(start.links[:1], link[start.links[1:]]))
    unseen, end, turn = ~flags(net.n), budget.work + work, 0
    while unseen.any() and budget.work < end and not budget.exhausted:
        hops, near, turn = costs(net.n, INF), flags(net.n), turn + 1
        hops[where(unseen)[turn * STRIDE % unseen.sum()]] = 0
        near[ascending(distances(own, costs(len(own.to), 1), hops))[:WINDOW]] = True
        unseen &= ~near
        kept = best.arcs_in_source() | (near[own.to] & near[tails(own)])
        search(best, inner.on_arcs(whole, kept, root), WINDOW_WORK)
        if (tree := best.incumbent.tree) is not None and best.floor > schedule.best.floor:
            found = Tree(best.floor, np.append(tree[:1], arcs[tree[1:]]))
            schedule.best.offer(
                r, found if net.directed else tree_on(net, vertices_of(g, tree), root)
            )
