"""A network with a required vertex, as the problems that the engines take."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...graph.arborescence import Graph
from ...graph.arc_lists import from_arcs
from ...graph.arrays import INF, MAX_TOTAL_COST, Costs, Ids, costs, flags, ids, where
from ...graph.instance import Instance, build, vertices_of
from ...graph.network import Network, distances, fixed_roots, prices_of, roots_of, tails, worth_of
from ...heuristics.prizes.pruning import NO_TREE, Tree, tree_on
from .free_vertices import without_free_vertices

MORE_TERMINALS = 3  # the plain form may have this many times the terminals of the directed one


class Transformed(NamedTuple):
    """A network as a Steiner problem, `graph`.

    An optimal tree of `graph` that costs c lifts to a tree worth `top` - c, provided that this
    beats the floor: the worth of the best tree known.
    """

    graph: Graph
    top: int
    lift: Callable[[Ids], Tree]


def _fits(*parts: Costs) -> bool:
    return sum(float(part.sum(dtype=np.float64)) for part in parts) < 0.99 * MAX_TOTAL_COST


def _hub(net: Network, among: Ids) -> int:
    return int(among[np.diff(net.first)[among].argmax()])


def as_arborescence(net: Network, floor: int) -> Transformed | None:
    """Each prize becomes a terminal, reached from its vertex for nothing or from the root for the
    prize. The roots must reach every vertex.

    Several possible roots hang from a new one, at a toll so high that no tree which pays it twice
    beats `floor`. None if these tolls do not fit in the range of costs.
    """
    prices, fixed = prices_of(net), fixed_roots(net)
    roots = ids(1, _hub(net, fixed)) if len(fixed) else where(roots_of(net))
    arcs, tail = where(net.weight < INF), tails(net)
    prized = where(prices.wanted & ~net.required)
    passable = flags(net.n)
    passable[tail[arcs]] = True
    inner, sinks = prized[passable[prized]], prized.copy()
    n = net.n + len(inner)
    sinks[passable[prized]] = np.arange(net.n, n)  # a vertex that no arc leaves is its own terminal
    top = int(prices.prize.sum() + prices.rebate[roots].max())
    root, tolls = int(roots[0]), costs(0)
    if len(roots) > 1:
        toll = max(top - floor, 0)
        tolls = toll + prices.rebate[roots].max() - prices.rebate[roots]
        root, n, top = n, n + 1, top + toll
        if not _fits(tolls, prices.cost[arcs], prices.prize[prized]):
            return None
    a, origin = from_arcs(
        n,
        np.concatenate([tail[arcs], ids(len(tolls) + len(sinks), root), inner]),
        np.concatenate([net.to[arcs], roots[: len(tolls)], sinks, sinks[passable[prized]]]),
        np.concatenate([prices.cost[arcs], tolls, prices.prize[prized], costs(len(inner), 0)]),
        root,
        np.append(where(net.required), sinks),
    )

    def lift(tree: Ids) -> Tree:
        given = origin[tree]
        starts = given[(given >= len(arcs)) & (given < len(arcs) + len(tolls))] - len(arcs)
        if len(starts) > 1:
            return NO_TREE
        links = np.append(roots[starts.sum()], arcs[given[given < len(arcs)]]).astype(np.int32)
        return Tree(worth_of(net, links), links)

    return Transformed(a, top, lift)


def suits_plain_form(net: Network) -> bool:
    """The plain form opens the whole undirected portfolio, with its stronger reductions and its
    dynamic programs. But each positive value costs it a terminal, and weights make every value
    positive. In the directed form, weights and small prizes vanish into the arcs.
    """
    if net.directed or not len(fixed_roots(net)):
        return False
    if not net.weight.all() or (net.value[~net.required] < 0).any():
        return False
    terminals = np.count_nonzero(net.required | (net.value > 0))
    return bool(terminals <= MORE_TERMINALS * np.count_nonzero(prices_of(net).wanted))


def as_instance(net: Network) -> Transformed | None:
    """An undirected network with a fixed root, which reaches every vertex, as a plain problem.
    None if the costs do not fit.

    Vertices that are free to add go first, since each would else become a terminal.
    """
    smaller, free = without_free_vertices(net)
    if (found := _with_offsets(smaller)) is None:
        return None
    g, top = found

    def lift(tree: Ids) -> Tree:
        held = free.copy()
        held[~free] = vertices_of(g, tree)[: np.count_nonzero(~free)]
        return tree_on(net, held, fixed_roots(net)[0])

    return Transformed(g, top, lift)


def _with_offsets(net: Network) -> tuple[Instance, int] | None:
    """The plain problem, whose first vertices are those of `net`, and its `top`.

    A tree has one vertex more than edges. So adding the same amount to all costs and values
    changes its worth by a constant, and does away with weights and free edges.

    Each prize then becomes a terminal with an edge to its vertex, and one to the root that costs
    the prize more. A leaf-only vertex is its own terminal. No tree passes through a terminal, as
    its edges carry an offset above the distance from the root to its neighbours.
    """
    root, tail = _hub(net, fixed_roots(net)), tails(net)
    shift = max(-int(net.value.min(where=~net.required, initial=0)), int(not net.weight.all()))
    if float(shift) * (net.n + len(net.to)) > MAX_TOTAL_COST:
        return None
    value, weight = net.value + shift, np.where(net.weight < INF, net.weight + shift, INF)
    start = costs(net.n, INF)
    start[root] = 0
    distance, offset = distances(net, weight, start), costs(net.n, 0)
    to_leaves = where(~net.may_root[net.to])
    np.maximum.at(offset, net.to[to_leaves], distance[tail[to_leaves]] + 1)

    arcs = np.where(net.may_root[tail[net.pairs]], net.pairs, net.twin[net.pairs])
    inner = where(net.may_root & ~net.required & (value > 0))
    sinks, stem = net.n + np.arange(len(inner)), np.maximum(distance - value, 0)[inner] + 1
    # A leaf-only vertex keeps one edge to the root: the real one, or that for leaving it out.
    skipped = ~net.may_root & ~net.required
    direct = (tail[arcs] == root) & skipped[net.to[arcs]]
    pays = weight[arcs] < value[net.to[arcs]]
    skipped[net.to[arcs[direct & pays]]] = False
    arcs, outer = arcs[~direct | pays], where(skipped)
    edges = weight[arcs] + offset[net.to[arcs]], stem, stem + value[inner], (offset + value)[outer]
    if not _fits(*edges):
        return None
    g = build(
        net.n + len(inner),
        np.concatenate([tail[arcs], inner, ids(len(inner) + len(outer), root)]),
        np.concatenate([net.to[arcs], sinks, sinks, outer]),
        np.concatenate(edges),
        np.append(where(net.required | ~net.may_root), sinks),
    )
    return g, int(value.sum() + stem.sum() + offset.sum()) - shift
