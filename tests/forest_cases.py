"""Small forests of several sets, as `Constrained` problems, with their optima."""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np
from cases import random_case
from naive import spanning_cost
from steiner.graph.arrays import NONE, costs, ids
from steiner.graph.constrained import ANY_DEGREE, Arcs, Constrained, on_arcs


def constrained(n, edges, terminals=(), sets=(), ports=ANY_DEGREE):
    """A forest hangs from a further vertex, and a tree from its first terminal."""
    arcs = [(u, v, w, 1) for a, b, w in edges for u, v in ((a, b), (b, a))]
    arcs += [(n, members[0], 0, 0) for members in sets]
    tail, head, cost, takes = np.array(arcs, np.int64).T
    takes, total = np.stack([takes, takes]).astype(np.int32), n + bool(sets)
    columns = Arcs(tail, head, cost, takes, costs((0, len(tail))), costs(len(tail), 0))
    set_of, most = ids(total, NONE), ids(total, ANY_DEGREE)
    most[:n] = ports
    for number, members in enumerate(sets):
        set_of[members] = number
    wanted = [*terminals, *itertools.chain(*sets)]
    fields, _ = on_arcs(columns, n if sets else terminals[0], np.array(wanted), total)
    fields |= {"limit": costs(0), "budget": 0, "entry": costs((2, total), 0)}
    return Constrained(**fields, ports=most, set_of=set_of, turnable=True)


class ForestCase(NamedTuple):
    n: int
    edges: list
    sets: list

    def form(self):
        return constrained(self.n, self.edges, sets=self.sets)

    def optimum(self):
        """The best way to cover the sets by disjoint vertex sets, each with its spanning tree."""
        masks = [sum(1 << v for v in members) for members in self.sets]
        tree = {}
        for held in range(1, 1 << self.n):
            if all(held & mask in (0, mask) for mask in masks):
                own = sum(1 << k for k, mask in enumerate(masks) if held & mask)
                cost = spanning_cost([v for v in range(self.n) if held >> v & 1], self.edges)
                tree[own] = min(tree.get(own, math.inf), cost)
        best = [0]
        for some in range(1, 1 << len(masks)):
            parts = (part for part in tree if part and part & some == part)
            best.append(min(tree[part] + best[some ^ part] for part in parts))
        return best[-1]


def forest_case(seed, most=11):
    """Ties, zero and huge costs. Every third has edges that favour a tree for each set."""
    rng, (n, edges, _) = random.Random(seed), random_case(seed, most, zeros=True, min_nodes=6)
    left, sets = rng.sample(range(n), n), []
    while len(left) > 2 and len(sets) < 5:
        sets.append([left.pop() for _ in range(rng.choice([1, 2, 2, 2, 3]))])
    if seed % 3 == 0:
        own = {v: k for k, members in enumerate(sets) for v in members}
        edges = [(u, v, w // 3 if own.get(u, -1) == own.get(v) else w) for u, v, w in edges]
    return ForestCase(n, edges, sets)


def grid(side, seed=0):
    """The edges of a square grid with random costs."""
    rng, n = random.Random(seed), side * side
    pairs = [(v - 1, v) for v in range(n) if v % side] + [(v - side, v) for v in range(side, n)]
    return [(u, v, rng.randint(1, 99)) for u, v in pairs]
