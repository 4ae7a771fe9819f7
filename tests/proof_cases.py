"""Small graphs as the certificate checker takes them, and their optima by brute force."""

import itertools
import math
import random

import naive
from cases import random_case
from steiner.hybrid.certificates.checker import Graph


def messy_graph(seed, max_nodes=9):
    """A feasible graph with loops, parallel and free edges, stray components and maybe groups."""
    rng = random.Random(seed)
    n, edges, terminals = random_case(seed, max_nodes=max_nodes, zeros=rng.random() < 0.3)
    for u, v, cost in rng.sample(edges, min(2, len(edges))):
        edges += [(v, u, max(0, cost + rng.randint(-1, 1))), (u, u, cost)]
    if rng.random() < 0.2:
        edges.append((n, n + 1, 1))
    groups = [{t} for t in terminals[: rng.choice([0, 1] + [n] * 10)]]
    if rng.random() < 0.3:
        groups += [set(rng.sample(range(n), 2)) for _ in range(rng.randint(1, 3))]
    factor = rng.choice([1, 1, 1, 6])
    return Graph(
        [(u + 1, v + 1, cost * factor) for u, v, cost in edges],
        [{v + 1 for v in group} for group in groups],
        rng.choice([0, 0, 17]),
    )


def gapped_graph(seed, terminals=6, hubs=7):
    """Terminals that are joined only through hubs, as in set cover: the LP often falls short."""
    rng = random.Random(seed)
    base, spread = rng.choice([(1, 0), (10, 2), (100, 9), (10**10, 2), (10**25, 10**20)])
    first = terminals + 2
    pairs = [(1, hub) for hub in range(first, first + hubs)]
    for t in range(2, first):
        pairs += [(t, hub) for hub in rng.sample(range(first, first + hubs), 3)]
    edges = [(u, v, base * (1 + (u > 1)) + rng.randint(0, spread)) for u, v in pairs]
    return Graph(edges, [{t} for t in range(1, first)])


def trees(graph):
    """The cheapest tree on each set of vertices that touches all groups, as (cost, pairs)."""
    needed = {min(group) for group in graph.groups if len(group) == 1}
    others = sorted({v for edge in graph.edges for v in edge[:2]}.union(*graph.groups) - needed)
    ordered = sorted(graph.edges, key=lambda edge: edge[2])
    for size in range(len(others) + 1):
        for chosen in itertools.combinations(others, size):
            part = {v: v for v in (*needed, *chosen)}
            if not all(group & part.keys() for group in graph.groups):
                continue
            total, pairs = graph.fixed, []
            for u, v, cost in ordered:
                if u in part and v in part and part[u] != part[v]:
                    part = {w: part[u] if p == part[v] else p for w, p in part.items()}
                    total += cost
                    pairs.append((u, v))
            if len(pairs) >= len(part) - 1:
                yield total, pairs


def optimum(graph):
    return min((cost for cost, _ in trees(graph)), default=math.inf)


def value(case, goal):
    """The value of one of the checker's cases, by its definition."""
    number = {v: i for i, v in enumerate(case.arcs)}
    edges = [(number[u], number[v], c) for u, at in case.arcs.items() for v, c in at.items()]
    terminals = [number[t] for t in case.terminals]
    return min(goal, case.spent + naive.optimum(len(number), edges, terminals))


def stp_text(graph):
    """A PACE file for a graph whose groups are all terminals."""
    n = max(v for edge in graph.edges for v in edge[:2])
    lines = ["SECTION Graph", f"Nodes {n}", f"Edges {len(graph.edges)}"]
    lines += [f"E {u} {v} {cost}" for u, v, cost in graph.edges]
    lines += ["END", "SECTION Terminals", f"Terminals {len(graph.groups)}"]
    lines += [f"T {min(group)}" for group in graph.groups]
    return "\n".join([*lines, "END", "EOF", ""])
