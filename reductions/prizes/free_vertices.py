"""Replaces each *free* vertex, whose value equals each of its edges, by a clique on its neighbours.

A tree through such a vertex pays for all its edges there but one, and so does a tree of the clique.
Where all edges cost the same, this often leaves no optional prize at all.
"""

from __future__ import annotations

import numpy as np

from ...graph.arrays import Flags, costs, where
from ...graph.network import Network, tails
from ...graph.prize_graph import prize_graph
from .remainder import source_of

GROWTH = 6  # the cliques may have this many times the edges of the network


def _halved(net: Network, likely: Flags) -> Network:
    """Split in two again the edges at `likely` vertices that the degree tests made from two."""
    tail, head, cost = tails(net)[net.pairs], net.to[net.pairs], net.weight[net.pairs]
    double = np.where(likely, 2 * net.value, -1)
    long = (cost == double[tail]) | (cost == double[head])
    if not long.any():
        return net
    middle = net.n + np.arange(np.count_nonzero(long))
    g = prize_graph(
        net.n + len(middle),
        np.concatenate([tail[~long], tail[long], head[long]]),
        np.concatenate([head[~long], middle, middle]),
        np.concatenate([cost[~long], cost[long] // 2, cost[long] // 2]),
        np.append(net.value, costs(len(middle), 0)),
        required=where(net.required),
    )
    return source_of(g).net


def without_free_vertices(net: Network) -> tuple[Network, Flags]:
    """An undirected network with the same best worth, and the vertices that it lacks.

    The others keep their order, and may be followed by new ones.
    """
    n, tail = net.n, tails(net)
    free = ~net.required & (net.value > 0)
    free[tail[(net.weight != net.value[tail]) & (net.weight != 2 * net.value[tail])]] = False
    degree = np.diff(net.first)[free].astype(np.int64)
    if not (free.any() and net.may_root.all()) or degree @ degree > GROWTH * len(net.to):
        return net, free & False
    h = _halved(net, free)
    free, tail = np.pad(free, (0, h.n - n)), tails(h)
    free[tail[(h.weight != h.value[tail]) | (free[h.to] & (h.to < tail))]] = False
    if not free.any():
        return net, free[:n]
    spokes = where(free[tail])
    later = h.first[tail[spokes] + 1] - spokes - 1
    one = spokes.repeat(later)
    other = one + 1 + np.arange(len(one)) - (later.cumsum() - later).repeat(later)
    kept, number = h.pairs[~(free[tail] | free[h.to])[h.pairs]], np.cumsum(~free) - 1
    g = prize_graph(
        number[-1] + 1,
        number[np.append(tail[kept], h.to[one])],
        number[np.append(h.to[kept], h.to[other])],
        np.append(h.weight[kept], h.weight[one]),
        h.value[~free],
        required=where(h.required[~free]),
    )
    return source_of(g).net, free[:n]
