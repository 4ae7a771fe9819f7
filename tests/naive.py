"""Slow, obvious references. They import nothing from the solver.

A graph is a vertex count `n` and a list of `(u, v, cost)`; parallel edges and loops are allowed.
"""

import itertools
import math


def distances(n, edges):
    """All shortest distances, by Floyd and Warshall."""
    d = [[0 if u == v else math.inf for v in range(n)] for u in range(n)]
    for u, v, cost in edges:
        d[u][v] = d[v][u] = min(d[u][v], cost)
    for via, u, v in itertools.product(range(n), repeat=3):
        d[u][v] = min(d[u][v], d[u][via] + d[via][v])
    return d


def spanning_cost(vertices, edges):
    """The cost of a minimum spanning tree on `vertices`; infinite if they are not connected."""
    part = {v: {v} for v in vertices}
    total = 0
    for u, v, cost in sorted(edges, key=lambda edge: edge[2]):
        if u in part and v in part and part[u] is not part[v]:
            total += cost
            merged = part[u] | part[v]
            part.update(dict.fromkeys(merged, merged))
    return total if all(len(members) == len(part) for members in part.values()) else math.inf


def optimum(n, edges, terminals):
    """The cost of a minimum Steiner tree, by trying every set of non-terminals."""
    others = [v for v in range(n) if v not in terminals]
    return min(
        spanning_cost({*terminals, *chosen}, edges)
        for size in range(len(others) + 1)
        for chosen in itertools.combinations(others, size)
    )


def dreyfus_wagner(n, edges, terminals):
    """The same optimum for more vertices and few terminals."""
    d = distances(n, edges)
    root, *others = terminals
    best = {frozenset([t]): d[t] for t in others}
    for size in range(2, len(others) + 1):
        for subset in map(frozenset, itertools.combinations(others, size)):
            splits = [(part, subset - part) for part in best if part < subset]
            joined = [min(best[a][v] + best[b][v] for a, b in splits) for v in range(n)]
            best[subset] = [min(joined[u] + d[u][v] for u in range(n)) for v in range(n)]
    return best[frozenset(others)][root] if others else 0


def is_steiner_tree(tree, terminals):
    """Whether the edges `tree` form one tree that holds all terminals."""
    vertices = {*terminals, *(u for u, _, _ in tree), *(v for _, v, _ in tree)}
    return len(tree) == max(len(vertices) - 1, 0) and spanning_cost(vertices, tree) < math.inf
