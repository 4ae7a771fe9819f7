"""Parts of a `Loaded` problem in which a better tree is quick to find."""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import finite_costs, on_pairs, pairs_of, tails
from ...graph.arrays import INF, NONE, Costs, Flags, Ids, ascending, flags, ids, where
from ...graph.budget import Budget
from ...graph.loaded import Loaded, loads_of
from ...graph.paths import voronoi
from ...graph.reformulation import Reformulation
from ...graph.ties import random_integers
from ...heuristics.constrained.prizes import prizes_of

SITES = 600  # a sketch has at least so many: terminals, and other vertices at random
LINKS = 6  # the paths from each to its neighbours
AROUND_ROOT = 60  # vertices whose edges are all kept, since branches crowd there
FREE_SHARE = 3  # free vertices for each one of the subtrees


def on_these_pairs(loaded: Loaded, pairs: Flags) -> Reformulation:
    """The trees on `pairs`, which must reach all required vertices. Their prizes come with them."""
    c, a, prizes = loaded.c, loaded.c.a, prizes_of(loaded.c)
    pairs, held = pairs & pairs_of(a, prizes.is_way), prizes.required.copy()
    held[a.tail[pairs]] = held[a.head[pairs]] = True
    pairs |= pairs_of(a, np.append(prizes.forgoing, prizes.collecting[held[prizes.vertices]]))
    part, vertices, arcs = on_pairs(a, pairs)
    c = c._replace(
        a=part, takes=c.takes.take(arcs, 1), use=c.use.take(arcs, 1), money=c.money[arcs]
    )
    c = c._replace(
        ports=c.ports[vertices], entry=c.entry.take(vertices, 1), set_of=c.set_of[vertices]
    )
    by_arc = loaded.rate[arcs], loaded.capacity[arcs], loaded.money_rate[arcs]
    return Reformulation(
        Loaded(c, loaded.demand[vertices], *by_arc),
        0,
        arcs.__getitem__,
        lower=lambda tree: where(np.isin(arcs, tree, kind="table")),
        restricts=True,
    )


def _lengths(loaded: Loaded) -> Costs:
    """Per arc, alike in both directions: a positive measure of how far apart its ends are."""
    a, is_way = loaded.c.a, prizes_of(loaded.c).is_way
    own = finite_costs(a) + loaded.c.money + loaded.rate + loaded.money_rate + 1
    own = np.where(is_way, own, INF)
    return np.minimum(own, own[a.twin])


def sketch(loaded: Loaded, seed: int, budget: Budget) -> Flags:
    """The pairs of a sparse network that still leads everywhere: the shortest paths between some
    neighbouring Voronoi regions, and all around the root. It has none if `budget` is stopped.
    """
    a, length, prizes = loaded.c.a, _lengths(loaded), prizes_of(loaded.c)
    sites = np.append(where(prizes.required), prizes.vertices)
    more = random_integers(max(SITES - len(sites), len(sites) // 2), seed, a.n)
    regions, tail = voronoi(a, np.union1d(sites, more).astype(np.int32), length), tails(a)
    if budget.stopped:
        return flags(a.m)
    own, other = regions.base[tail].astype(np.int64), regions.base[a.to]
    links = where((own != other) & (length < INF))
    links = links[ascending((regions.distance[tail] + length + regions.distance[a.to])[links])]
    links = links[np.sort(np.unique(own[links] * a.n + other[links], return_index=True)[1])]
    links = links[ascending(own[links])]
    links = links[np.arange(len(links)) - np.searchsorted(own[links], own[links]) < LINKS]
    if budget.stopped:
        return flags(a.m)
    near = flags(a.n)
    near[ascending(voronoi(a, ids(1, a.root), length).distance)[:AROUND_ROOT]] = True
    links = np.append(links, where((near[tail] & near[a.to] | (tail == a.root)) & (length < INF)))
    pairs, ends = pairs_of(a, links), np.union1d(tail[links], a.to[links])
    while len(ends):
        via = regions.via[ends]
        is_new = (via != NONE) & ~pairs[via]
        via, ends = via[is_new], ends[is_new]
        pairs[via], ends = True, np.unique(a.tail[via] + a.head[via] - ends)
    return pairs


def subtrees(loaded: Loaded, tree: Ids, size: int, seed: int) -> Flags:
    """The pairs of `tree`, and all those among a few of its subtrees that lie close together, the
    vertices from which they hang, and free vertices beside them. They have about `size` terminals.
    """
    a, length, tail = loaded.c.a, _lengths(loaded), tails(loaded.c.a)
    ways = tree[length[tree] < INF]
    count = loads_of(loaded._replace(demand=a.is_terminal.astype(np.int64)), tree)
    top, terminals = np.arange(a.n), np.zeros(a.n, np.int64)
    terminals[a.to[tree]] = count
    inner = ways[(tail[ways] != a.root) & (terminals[tail[ways]] <= 0.6 * size)]
    top[a.to[inner]] = tail[inner]
    for _ in range(a.n.bit_length()):
        top = top[top]
    held = a.to[ways[terminals[a.to[ways]] <= 0.6 * size]]
    if len(held) == 0:
        return pairs_of(a, tree)
    centre = held[random_integers(1, seed, len(held))]
    distance = voronoi(a, centre, np.where(a.to == a.root, INF, length)).distance
    tops = top[held[ascending(distance[held])]]
    tops = tops[np.sort(np.unique(tops, return_index=True)[1])]
    tops = tops[terminals[tops].cumsum() - terminals[tops] / 2 <= size]
    inside, is_free = np.isin(top, tops), ~np.isin(np.arange(a.n), a.to[tree])
    distance = voronoi(a, where(inside), length).distance
    nearest = ascending(np.where(is_free, distance, INF))[: FREE_SHARE * inside.sum()]
    inside[nearest[is_free[nearest]]] = True
    inside[tail[ways[np.isin(a.to[ways], tops)]]] = inside[a.root] = True
    return pairs_of(a, tree) | (inside[a.tail] & inside[a.head])
