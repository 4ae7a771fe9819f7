"""Small problems with loads, as a user poses them and as forms, and their optima by brute force."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from steiner.graph.arborescence import tails
from steiner.graph.arrays import INF
from steiner.graph.incumbent import tidied
from steiner.hybrid import solve
from steiner.hybrid.api.places import posed_problem
from steiner.hybrid.variants.choice import transform
from steiner.hybrid.variants.transformed import Infeasible

LOADS = "load_cost", "capacity", "supply"
FREE_KINDS = "demand length prizes scores node_weight sources leaves groups directed".split()
LIMITS = "max_degree max_hops max_distance max_length budget quota".split()
# Each gives the weights and prizes, then the lengths and demands.
NUMBERS = {
    "ties": [lambda rng: rng.choice([0, 1, 1, 2])] * 2,
    "small": [lambda rng: rng.randrange(10), lambda rng: rng.randrange(5)],
    "huge": [
        lambda rng: rng.choice([0, 1, 2**42, 2**42 + 1]),
        lambda rng: rng.choice([0, 1, 2**20, 2**20 + 1]),
    ],
    "cents": [lambda rng: rng.randrange(900) / 100, lambda rng: rng.randrange(30) / 10],
    "long decimals": [lambda rng: 3 * rng.random() * (rng.random() < 0.9)] * 2,
}
EXACT = "ties", "small", "huge", "cents"


def exact(number):
    return Fraction(str(number))


class Carrying:
    """`edges` are (u, v, weight, length, capacity). A *plan* maps each node of a forest to the
    index of the edge that feeds it, or to None if the node is the root or an opened source.
    """

    def __init__(self, n, edges, directed, arguments):
        self.n, self.edges, self.directed, self.arguments = n, edges, directed, arguments

    def __repr__(self):
        return f"Carrying({self.n}, {self.edges}, {self.directed}, {self.arguments})"

    def graph(self):
        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_nodes_from(range(self.n))
        for at, (u, v, weight, length, most) in enumerate(self.edges):
            limit = {} if most is None else {"most": most}
            graph.add_edge(u, v, at=at, weight=weight, metres=length, **limit)
        return graph

    def solve(self, **settings):
        return solve(self.graph(), weight="weight", **self.arguments | settings)

    def form(self):
        """The `Loaded` form, or None if it is plain that there is no tree."""
        try:
            problem = posed_problem(self.graph(), "weight", False, dict(self.arguments), False)
            return transform(problem).form
        except Infeasible:
            return None

    def _starts(self):
        return self.arguments.get("sources") or {self.arguments["root"]: 0}

    def plans(self):
        """All that keep the rules which pose the problem, whatever their limits."""
        given = self.arguments.get
        required = {*given("terminals", ()), *([given("root")] if "root" in self.arguments else [])}
        ways = [
            [at for at, e in enumerate(self.edges) if e[0] != e[1] and v in e[self.directed : 2]]
            + [None] * (v in self._starts())
            + ["out"] * (v not in required)
            for v in range(self.n)
        ]
        for choice in itertools.product(*ways):
            plan = {v: way for v, way in enumerate(choice) if way != "out"}
            if all(self._path(plan, v) is not None for v in plan):
                degree = self._degrees(plan)
                passes = {self._parent(plan, v) for v in plan}
                if all(
                    v not in passes if self.directed else degree[v] < 2 for v in given("leaves", ())
                ) and all(plan.keys() & {*group} for group in given("groups", ())):
                    yield plan

    def _parent(self, plan, v):
        return None if plan[v] is None else sum(self.edges[plan[v]][:2]) - v

    def _path(self, plan, v):
        """The nodes from `v` back to its source, or None."""
        path = [v]
        while path[-1] in plan and len(path) <= self.n:
            if plan[path[-1]] is None:
                return path
            path.append(self._parent(plan, path[-1]))
        return None

    def _degrees(self, plan):
        return Counter(v for at in plan.values() if at is not None for v in self.edges[at][:2])

    def loads(self, plan):
        """Per node: the load of the edge that feeds it, or all that it gives as a source."""
        given = self.arguments.get
        drawing = [v for v, gain in given("prizes", given("scores", {})).items() if gain > 0]
        usual = {v: 1 for v in [*drawing, *given("terminals", ())] if v != given("root")}
        loads = Counter()
        for v in plan:
            for on_way in self._path(plan, v):
                loads[on_way] += exact(given("demand", usual).get(v, 0))
        return loads

    def uses(self, plan):
        """What the plan takes of each limit, and what it builds."""
        given, loads = self.arguments.get, self.loads(plan)
        fed = {v: self.edges[at] for v, at in plan.items() if at is not None}
        weight = {v: exact(edge[2]) for v, edge in fed.items()}
        length = {v: exact(edge[3 if given("length") else 2]) for v, edge in fed.items()}
        paths = [self._path(plan, v)[:-1] for v in plan] or [[]]
        built = sum(weight[v] + exact(given("load_cost", 0)) * length[v] * loads[v] for v in fed)
        built += sum(exact(self._starts()[v]) for v in plan if v not in fed)
        return {
            "budget": built + sum(exact(given("node_weight", {}).get(v, 0)) for v in plan),
            "quota": sum(exact(given("prizes", {}).get(v, 0)) for v in plan),
            "max_degree": max(self._degrees(plan).values(), default=0),
            "max_hops": max(map(len, paths)),
            "max_distance": max(sum(weight[v] for v in path) for path in paths),
            "max_length": max(sum(length[v] for v in path) for path in paths),
            "capacity": max((loads[v] for v in fed), default=0),
            "supply": max((loads[v] for v in plan if v not in fed), default=0),
        }

    def cost(self, plan):
        """Infinity if the plan breaks a limit."""
        given, uses, loads = self.arguments.get, self.uses(plan), self.loads(plan)
        for name, use in uses.items():
            if not isinstance(given(name), str | dict | None):
                if use < exact(given(name)) if name == "quota" else use > exact(given(name)):
                    return math.inf
        for v, at in plan.items():
            most = None
            if at is None and isinstance(given("supply"), dict):
                most = given("supply").get(v)
            elif at is not None and given("capacity") == "most":
                most = self.edges[at][4]
            if most is not None and loads[v] > exact(most):
                return math.inf
        cost = 0 if "budget" in self.arguments else uses["budget"]
        if "quota" not in self.arguments:
            cost += sum(exact(prize) for v, prize in given("prizes", {}).items() if v not in plan)
        return cost - sum(exact(score) for v, score in given("scores", {}).items() if v in plan)

    def optimum(self):
        return min(map(self.cost, self.plans()), default=math.inf)

    def plan_of(self, result):
        order = [at for _, _, at in self.graph().edges(data="at")]
        plan = dict.fromkeys(result.sources or [result.root] * (result.root is not None))
        for _ in result.edges:
            for at in map(order.__getitem__, result.edge_indices):
                for u, v in self.edges[at][:2], self.edges[at][1::-1]:
                    if u in plan:
                        plan.setdefault(v, at)
        return plan, [order[at] for at in result.edge_indices]

    def check(self, result, optimum):
        """The result is a true tree with its stated cost and loads, and its bound is true."""
        if optimum == math.inf or result.cost is None:
            assert result.cost is None
            assert result.stopped or (result.status, optimum) == ("infeasible", math.inf)
            return
        plan, edges = self.plan_of(result)
        assert plan in list(self.plans())
        loads = {plan[v]: float(load) for v, load in self.loads(plan).items()}
        assert result.loads == [loads[at] for at in edges]
        noise = 1e-14 * sum(map(abs, [result.cost, *result.breakdown.values()]))
        assert abs(result.cost - self.cost(plan)) <= noise * isinstance(result.cost, float)
        assert result.lower_bound - result.error_bound <= optimum + noise


def combine(kinds):
    """Whether these kinds have a meaning together."""
    kinds = {*kinds}
    return not (
        ("scores" in kinds and kinds & {"prizes", "node_weight"})
        or ("quota" in kinds and kinds & {"budget", "scores"})
    )


def carrying(seed, kinds, numbers=None, most=6):
    """Each limit is what some plan takes, or just below. So it bites, and has ties."""
    rng, kinds = random.Random(f"loads {seed}"), {*kinds}
    cost, size = NUMBERS[numbers or rng.choice([*NUMBERS])]
    if kinds & {"budget", "quota"} and "scores" not in kinds:
        kinds.add("prizes")
    if "groups" in kinds:
        kinds.add("demand")
    n = rng.randint(3, most)
    ends = [(rng.randrange(v), v) for v in range(1, n)]
    ends += [(rng.randrange(n), rng.randrange(n)) for _ in range(n)]
    length = size if "length" in kinds else lambda rng: 0
    if numbers in ("huge", None) and "length" not in kinds:  # the weights are then multiplied
        cost = size if cost is NUMBERS["huge"][0] else cost
    edges = [(u, v, cost(rng), length(rng), None) for u, v in ends]

    def some():
        return rng.sample(range(1, n), rng.randint(1, n - 1))

    def values(number, signs=(1,)):
        return {v: number(rng) * rng.choice(signs) for v in range(n) if rng.random() < 0.8}

    makers = {
        "demand": lambda: values(size),
        "length": lambda: "metres",
        "prizes": lambda: values(cost, [0, 1, 3, 6]),
        "scores": lambda: values(cost, [-1, 1, 3, 6]),
        "node_weight": lambda: values(cost),
        "sources": lambda: {v: cost(rng) * rng.randrange(2) for v in [0, *some()[:2]]},
        "leaves": lambda: some()[:2],
        "groups": lambda: [some()[:2] for _ in range(rng.randint(1, 2))],
        "load_cost": lambda: rng.choice([0, 1, 1, 2, 0.25, 0.3] if size(rng) < 99 else [1, 2]),
    }
    arguments = {kind: make() for kind, make in makers.items() if kind in kinds}
    arguments |= {} if "sources" in kinds else {"root": 0}
    arguments["terminals"] = some()[: 1 if kinds & {"prizes", "scores", "groups"} else n]
    case = Carrying(n, edges, "directed" in kinds, arguments)
    plans = list(case.plans())
    uses = [case.uses(plan) for plan in rng.sample(plans, min(len(plans), 8))] or [Counter()]
    for name in [name for name in (*LIMITS, "capacity", "supply") if name in kinds]:

        def limit(name=name):
            least = min(rng.choice(uses)[name], rng.choice(uses)[name])
            short = 1 if name in ("max_hops", "max_degree") else Fraction(1, 10**30)
            return max(least - short * (rng.random() < 0.1), 0)

        arguments[name] = limit()
        if name == "capacity" and rng.random() < 0.5:
            limits = [limit(), *(rng.choice([None, limit()]) for _ in edges[1:])]
            case.edges = [(*edge[:4], most) for edge, most in zip(edges, limits, strict=True)]
            arguments[name] = "most"
        elif name == "supply" and "sources" in kinds and rng.random() < 0.5:
            arguments[name] = {v: limit() for v in arguments["sources"] if rng.random() < 0.8}
    return case


def forms(always, sometimes=FREE_KINDS, most=6):
    """A strategy of `Loaded` forms with a terminal beside the root. Some have no tree.

    They are of all the kinds `always`, of which one must be in LOADS, and of some `sometimes`.
    """

    def form(seed):
        rng = random.Random(seed)
        kinds = [*always, *(kind for kind in sometimes if rng.random() < 0.3)]
        return carrying(seed, kinds, rng.choice(EXACT), most).form() if combine(kinds) else None

    return st.integers(0, 1 << 30).map(form).filter(lambda one: one is not None and one.c.a.k > 1)


def arborescences(a):
    """Each tree to the terminals without a useless branch, as the arc into each of its vertices."""
    tail = tails(a).tolist()
    into = [np.flatnonzero((a.to == v) & (a.weight < INF)).tolist() for v in range(a.n)]

    def grown(up, wanted):
        if not wanted:
            yield up
        elif (v := wanted[0]) in up or v == a.root:
            yield from grown(up, wanted[1:])
        else:
            for arc in into[v]:
                above = tail[arc]
                while above in up:
                    above = tail[up[above]]
                if above != v:
                    yield from grown(up | {v: arc}, [tail[arc], *wanted[1:]])

    return grown({}, a.terminals.tolist())


def trees_of(loaded):
    """Each valid tree of the form that has no useless branch, as its arcs and its cost."""
    for up in arborescences(loaded.c.a):
        arcs = np.array(sorted(up.values()), np.int32)
        if (found := tidied(loaded, arcs)) and sorted(found[0].tolist()) == arcs.tolist():
            yield arcs, found[1]


def optimum_of(loaded):
    """INF if the form has no tree."""
    return min((cost for _, cost in trees_of(loaded)), default=INF)
