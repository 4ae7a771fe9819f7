"""Capacitated spanning trees on complete graphs, and their optima over all partitions."""

import random
from functools import cache, cached_property
from itertools import combinations

import networkx as nx
from steiner.hybrid.api.places import posed_problem
from steiner.hybrid.variants.choice import transform

COSTS = [range(3), range(1, 30), [1, 2**40, 2**40 + 1, 2**41]]
DEMANDS = [[1], range(6), [0, 2**30, 2**30 + 1, 3 * 2**29]]


class Spanning:
    """The root is the last node. It is dear to reach, so that the capacity binds."""

    def __init__(self, seed, n, costs=None, demands=None, branch=3):
        rng, self.root = random.Random(seed), n - 1
        costs, demands = costs or rng.choice(COSTS), demands or rng.choice(DEMANDS)
        self.demand = [max(demands), *(rng.choice(demands) for _ in range(n - 2))]
        self.capacity = max(*self.demand, sum(rng.sample(self.demand, branch)))
        self.graph = nx.empty_graph(n)
        for u, v in combinations(range(n), 2):
            if v == self.root or rng.random() < 0.9:
                weight = rng.choice(costs) + max(costs) * (v == self.root)
                self.graph.add_edge(u, v, weight=weight)
        self.arguments = {"terminals": range(n), "root": self.root, "capacity": self.capacity}
        self.arguments["demand"] = dict(enumerate(self.demand))

    def form(self):
        problem = posed_problem(self.graph, "weight", False, dict(self.arguments), False)
        return transform(problem).form

    def branches(self):
        """Each set that fits, and what its spanning tree with the root costs."""
        found = {}
        for size in range(1, self.root + 1):
            for part in combinations(range(self.root), size):
                if sum(self.demand[v] for v in part) <= self.capacity:
                    edges = nx.minimum_spanning_edges(self.graph.subgraph([*part, self.root]))
                    found[frozenset(part)] = sum(data["weight"] for *_, data in edges)
        return found

    @cached_property
    def optimum(self):
        branches = self.branches()

        @cache
        def best(left):
            own = (part for part in branches if min(left) in part and part <= left)
            return min(branches[part] + best(left - part) for part in own) if left else 0

        return best(frozenset(range(self.root)))
