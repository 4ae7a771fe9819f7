"""Small problems with a tree cost, a degree penalty or edge scores, beside any other kind, and
their optima from all subgraphs.
"""

import itertools
import math
import random
from collections import Counter

from rule_cases import exact
from steiner.hybrid import solve
from variant_cases import NUMBERS, Posed, posed

KINDS = "prizes", "scores", "node_weight", "terminals", "groups", "leaves", "directed", "root"
LIMITS = "max_degree", "max_hops", "max_distance", "max_length", "budget", "quota"
OWN = "tree_cost", "degree_penalty", "sources"


class Subgraphs(Posed):
    """With `edge_scores`, each edge's number is its score, and an answer may have cycles."""

    def keywords(self):
        weighed = self.edges and "edge_scores" not in self.arguments
        return self.arguments | ({"weight": "weight"} if weighed else {})

    def solve(self, **settings):
        return solve(self.graph(), **self.keywords() | {"threads": 1} | settings)

    def _paths(self, start, edges):
        paths, ways = {start: []}, [*edges, *((v, u, w) for u, v, w in edges if not self.directed)]
        for _, (u, v, weight) in itertools.product(edges, ways):
            if u in paths and v not in paths:
                paths[v] = [*paths[u], weight]
        return paths

    def _openings(self, nodes, edges):
        """The least that roots cost from which all `nodes` are reached within the limits."""
        given, price = self.arguments.get, {}
        if is_forest := given("tree_cost") is not None or given("sources") is not None:
            for v in nodes:
                offers = given("tree_cost"), given("sources", {}).get(v)
                offers = [0] if v == given("root") else [o for o in offers if o is not None]
                price |= {v: exact([min(offers)])} if offers else {}
        else:
            price = dict.fromkeys(nodes if given("root") is None else [given("root")], 0)
        reach = {v: self._paths(v, edges) for v in price}
        limits = {"max_hops": len, "max_distance": exact, "max_length": exact}
        for name in limits.keys() & self.arguments.keys():
            most, use = exact([given(name)]), limits[name]
            reach = {v: p for v, p in reach.items() if max(map(use, p.values())) <= most}
        counts = range(len(nodes) + 1) if is_forest else [1]
        if "edge_scores" not in self.arguments:
            counts = {len(nodes) - len(edges)} & {*counts}
        covers = (
            sum(price[v] for v in roots)
            for count in counts
            for roots in itertools.combinations(reach, count)
            if set().union(*(reach[v] for v in roots)) == nodes
            and ("edge_scores" in self.arguments or sum(len(reach[v]) for v in roots) == len(nodes))
            and ("edge_scores" in self.arguments or self._is_acyclic(edges))
        )
        return min(covers, default=math.inf)

    def _is_acyclic(self, edges):
        part = list(range(self.n))
        for u, v, _ in edges:
            if part[u] == part[v]:
                return False
            part = [part[u] if own == part[v] else own for own in part]
        return True

    def cost(self, nodes, edges):
        given, degree = self.arguments.get, Counter(v for edge in edges for v in edge[:2])
        required = {*given("terminals", ()), *([] if given("root") is None else [given("root")])}
        prizes, leaves = given("prizes", {}), given("leaves", ())
        collected = exact(prizes.get(v, 0) for v in nodes)
        if (
            not required | degree.keys() <= nodes
            or any(nodes.isdisjoint(group) for group in given("groups", ()))
            or any(degree[v] > 1 for v in leaves)
            or (self.directed and any(u in leaves for u, _, _ in edges))
            or max(degree.values(), default=0) > given("max_degree", math.inf)
            or collected < exact([given("quota", 0)])
            or (built := self._openings(nodes, edges)) == math.inf
        ):
            return math.inf
        pairs = {frozenset(edge[:2]) for edge in self.edges if edge[0] != edge[1]}
        penalty = exact([given("degree_penalty", 0)]) * sum(len(pair & nodes) for pair in pairs)
        rest = -exact(given("scores", {}).get(v, 0) for v in nodes)
        rest += 0 if "quota" in self.arguments else exact(prizes.values()) - collected
        built += exact(w for _, _, w in edges) * (-1 if "edge_scores" in self.arguments else 1)
        built += exact(given("node_weight", {}).get(v, 0) for v in nodes)
        if "budget" not in self.arguments:
            return built + penalty + rest
        built, rest = (
            (built, rest + penalty) if "scores" in self.arguments else (built + penalty, rest)
        )
        return rest if built <= exact([given("budget")]) else math.inf

    def optimum(self):
        best, has_cycles = math.inf, "edge_scores" in self.arguments
        for size in range(len(self.edges) + 1 if has_cycles else self.n):
            for edges in itertools.combinations(self.edges, size):
                if has_cycles or self._is_acyclic(edges):
                    ends = {v for edge in edges for v in edge[:2]}
                    rest = [((), (v,)) for v in range(self.n) if v not in ends]
                    for lone in itertools.product(*rest):
                        best = min(best, self.cost(ends.union(*lone), edges))
        return best


def subgraph_case(seed, own, numbers=None, most=5):
    """A problem of the kind `own`, with a few other kinds that it combines with."""
    rng = random.Random(seed)
    kinds = {*own.split(), *rng.sample(KINDS, rng.randint(0, 3))}
    kinds |= {rng.choice([None, None, None, *OWN]), rng.choice([None] * 6 + [*LIMITS])}
    if "edge_scores" in kinds:
        kinds -= {"prizes", "node_weight", "leaves", *LIMITS}
        kinds |= {"scores"} if rng.random() < 0.8 else set()
    elif {"budget", "quota"} & kinds and (
        "scores" not in kinds or {"quota", "node_weight"} & kinds
    ):
        kinds |= {"prizes"}
    kinds -= {"scores"} if {"prizes", "node_weight"} & kinds else set()
    kinds |= set() if {"prizes", "scores", "groups", "edge_scores"} & kinds else {"terminals"}
    is_free = {"prizes", "scores", "edge_scores"} & kinds
    if {"max_hops", "max_distance", "max_length"} & kinds or ("directed" in kinds and not is_free):
        kinds |= set() if "tree_cost" in kinds else {"root"}
    kinds -= {"root"} if "sources" in kinds else set()
    numbers = numbers or rng.choice([*NUMBERS])
    case = posed(seed, sorted(kinds & {*KINDS}), numbers, most, 1.4)
    number, arguments, edges = NUMBERS[numbers], case.arguments, case.edges
    if "edge_scores" in kinds:
        edges = [(u, v, number(rng) * rng.choice([-1, 1])) for u, v, _ in edges]
    makers = {
        "tree_cost": lambda: number(rng),
        "degree_penalty": lambda: number(rng) if numbers != "huge" else rng.choice([1, 2**40]),
        "sources": lambda: {v: number(rng) for v in rng.sample(range(case.n), min(case.n, 2))},
        "edge_scores": lambda: "weight",
        "max_degree": lambda: rng.randint(1, 2),
        "max_hops": lambda: rng.randint(0, 2),
        "quota": lambda: exact(p for p in arguments["prizes"].values() if rng.random() < 0.5),
    }
    for name in sorted(kinds - {None, *KINDS}):
        usual = exact(number(rng) for _ in range(3 if name == "budget" else 1))
        arguments[name] = makers[name]() if name in makers else usual
    return Subgraphs(case.n, edges, case.directed, arguments)
