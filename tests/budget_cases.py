"""Budgets and quotas on graphs with a real choice of prizes, and all their trees."""

import itertools
import random

import networkx as nx
import numpy as np
from steiner.graph.arborescence import tails
from steiner.graph.arrays import INF
from steiner.graph.incumbent import tidied
from steiner.hybrid.model.graphs import as_problem
from steiner.hybrid.variants.choice import transform

PALETTES = [[1], [0, 1, 2], range(1, 10), range(1, 1000), [1, 3, 10**9, 10**9 + 1]]


def budget_case(seed, n, hops=False):
    """A graph, and the arguments of `solve` for it."""
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(n, n // 2, rng.randrange(1 << 30))
    graph.add_edges_from((v, rng.randrange(max(v - 4, 0), v)) for v in range(1, n))
    if rng.random() < 0.2:
        graph = graph.to_directed()
    weights, values = rng.choice(PALETTES), rng.choice(PALETTES)
    nx.set_edge_attributes(graph, {edge: rng.choice(weights) for edge in graph.edges}, "weight")
    prizes = {v: rng.choice(values) or 1 for v in rng.sample(range(1, n), 2 * n // 3)}
    arguments = {"prizes": prizes, "terminals": [n - 1] * (rng.random() < 0.15)}
    if hops or rng.random() < 0.7:
        arguments["root"] = 0
    if hops:
        arguments["max_hops"] = rng.randint(2, n // 3 + 2)
    if rng.random() < 0.25:
        arguments["node_weight"] = {v: rng.choice(weights) for v in range(n)}
    if rng.random() < 0.4:
        return graph, arguments | {"quota": int(rng.uniform(0.2, 0.9) * sum(prizes.values()))}
    budget = sum(rng.choice(weights) for _ in range(rng.randint(2, n // 2)))
    return graph, arguments | {"budget": budget}


def form_of(graph, arguments):
    return transform(as_problem(graph, "weight", False).reaching(**arguments)).form


def all_trees(c):
    """Each tree of `c` that keeps its constraints, has no useless branch, and passes no prize."""
    a, tail, found = c.a, tails(c.a), {}
    is_end = np.bincount(tail[a.weight < INF], minlength=a.n) == 0
    into = [np.flatnonzero((a.to == v) & (a.weight < INF)) for v in range(a.n)]
    inner = [[-1, *into[v]] for v in range(a.n) if not is_end[v]]
    last = np.flatnonzero(is_end[a.to] & (a.weight < INF))
    for choice in itertools.product(*inner):
        if (tree := tidied(c, np.array([*{*choice} - {-1}, *last], np.int32))) is not None:
            found[tuple(sorted(tree[0]))] = tree[0]
    return list(found.values())
