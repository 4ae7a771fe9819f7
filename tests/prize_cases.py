"""Small problems with prizes, weights, leaves and arcs, and their optima by enumeration."""

import os

import numpy as np
from steiner.graph.arrays import INF, NONE
from steiner.graph.incumbent import Incumbent
from steiner.graph.network import tails
from steiner.graph.prize_graph import prize_graph
from steiner.heuristics.prizes.pruning import Tree
from steiner.reductions.prizes.remainder import BestTree, Remainder, source_of

SCALES = [[0, 1, 2], list(range(10)), [0, 1, 2**46, 2**46 + 1], [1], [3, 4, 5]]
KINDS = ["prizes", "scores", "mixed"]


def random_problem(seed, most=8, kind=None, directed=None, leaves=None):
    """Rich in ties, zeros, huge values, loops and parallel links. It may have no tree."""
    rng = np.random.default_rng(seed)
    n, scale = int(rng.integers(1, most + 1)), SCALES[rng.integers(len(SCALES))]
    m = int(rng.integers(n - 1, 3 * n))
    kind = kind or rng.choice(KINDS)
    directed = rng.random() < 0.4 if directed is None else directed
    leaves = rng.random() < 0.25 if leaves is None else leaves
    cost = rng.choice(scale, m) * (kind != "scores")
    signs = {"prizes": [0, 0, 1, 2, 3], "scores": [-2, -1, -1, 1, 2], "mixed": [-1, 0, 1, 3]}[kind]
    return prize_graph(
        n,
        *rng.integers(0, n, (2, m)),
        cost,
        rng.choice(scale, n) * rng.choice(signs, n),
        required=np.flatnonzero(rng.random(n) < rng.choice([0, 0, 0.3])),
        leaves=np.flatnonzero(rng.random(n) < 0.3 * leaves),
        root=rng.integers(n) if rng.random() < 0.25 else NONE,
        directed=directed,
    )


def optimum(g):
    """Grows every tree one vertex at a time, in plain Python. INF if there is none."""
    links = list(zip(g.tail.tolist(), g.head.tolist(), g.cost.tolist(), strict=True))
    arcs = links + ([] if g.directed else [(v, u, cost) for u, v, cost in links])
    roots = [g.root] if g.directed and g.root != NONE else range(g.n)
    best = {1 << v: 0 for v in roots}
    for u, v, cost in [] if g.directed else links:
        if u != v:
            best[1 << u | 1 << v] = min(best.get(1 << u | 1 << v, INF), cost)
    arcs = [arc for arc in arcs if not g.leaf[arc[0]]]
    values, required, least = g.value.tolist(), g.required.tolist(), INF
    for held in range(1, 1 << g.n):
        if held in best:
            for u, v, cost in arcs:
                if held >> u & 1 and not held >> v & 1:
                    best[held | 1 << v] = min(best.get(held | 1 << v, INF), best[held] + cost)
            if all(held >> v & 1 for v in range(g.n) if required[v]):
                paid = sum(max(-x if held >> v & 1 else x, 0) for v, x in enumerate(values))
                least = min(least, best[held] + paid)
    return least


def best_tree(net):
    """The same enumeration on a network, in terms of worth. NO_TREE if there is none."""
    value, to, tail = net.value.tolist(), net.to.tolist(), tails(net).tolist()
    arcs = [(a, cost) for a, cost in enumerate(net.weight.tolist()) if cost < INF]
    required = sum(1 << v for v in range(net.n) if net.required[v])
    best = {1 << v: (value[v], (v,)) for v in range(net.n) if net.may_root[v]}
    found = -INF, ()
    for held in range(1, 1 << net.n):
        if held in best:
            worth, links = best[held]
            found = max(found, best[held]) if held & required == required else found
            for a, cost in arcs:
                if held >> tail[a] & 1 and not held >> to[a] & 1:
                    grown = worth + value[to[a]] - cost, (*links, a)
                    best[held | 1 << to[a]] = max(best.get(held | 1 << to[a], grown), grown)
    return Tree(found[0], np.array(found[1], np.int32))


def covering_problem(seed, most=10):
    """Equal or near-equal edges, a root, and prizes of about an edge or two. Connected."""
    rng = np.random.default_rng(seed)
    n, unit = int(rng.integers(5, most + 1)), int(rng.choice([1, 100, 2**44]))
    prized = np.arange(n) % 2 == 0
    tail, head = np.append([np.arange(1, n), np.arange(n - 1)], rng.integers(0, n, (2, n)), axis=1)
    apart = ~(prized[tail] & prized[head])
    noise = unit // 20 * int(rng.integers(2))
    cost = unit + noise * rng.integers(0, 3, len(tail))
    value = prized * (unit * rng.choice([1, 1, 2, 3, 40], n) + noise * rng.integers(0, 9, n))
    return prize_graph(n, tail[apart], head[apart], cost[apart], value, root=0)


def grid_problem(kind, terminals, seed=0):
    """A strip of a grid with "prizes", "scores", node "weights" or "arcs"."""
    rng, cell = np.random.default_rng(seed), np.arange(400).reshape(-1, 8)
    tail, head = np.append(cell[:-1], cell[:, :-1]), np.append(cell[1:], cell[:, 1:])
    n, places = cell.size, rng.choice(cell.size, terminals, replace=False)
    if kind == "arcs":
        tail, head = np.append(tail, head), np.append(head, tail)
    cost = rng.integers(50, 100, len(tail)) * (kind != "scores")
    value = -rng.integers(50, 100, n) * (kind in ("scores", "weights"))
    if kind in ("prizes", "scores"):
        value[places] = rng.integers(1, 2000 // terminals**0.7, terminals) * 4
        return prize_graph(n, tail, head, cost, value)
    rooted = {"root": places[0], "directed": kind == "arcs"}
    return prize_graph(n, tail, head, cost, value, required=places, **rooted)


def seeds(count):
    """`count` seeds, or more in proportion to STEINER_EXAMPLES."""
    return range(max(count, count * int(os.environ.get("STEINER_EXAMPLES", "150")) // 150))


def started(g):
    """A fresh incumbent for `g`, and all of `g` as a remainder."""
    best = BestTree(source_of(g), Incumbent(g))
    return best, Remainder.whole(best.source)
