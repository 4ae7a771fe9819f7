"""A price on each limit. What is left is a problem of the core, with a whole proof of its own.

A tree that keeps a limit costs no more if it pays a price for what it takes, and is refunded the
price of all that it may take. Limits without a price are dropped, which loses no tree.
"""

from __future__ import annotations

from collections import Counter

from ..checker import Arcs, Checker, Graph, distances, in_pairs, require
from .covering import CoveringChecker
from .limits import Claim, Family, Limited, in_threes


def priced(problem: Limited, scale: int, price: int, ports: list[int]) -> Graph:
    """A graph in which no tree of `problem` costs more than `scale` times as much, less its fixed
    cost. `price` is for a unit of money.

    Each `v p r` of `ports` charges `p` for an edge at `v`. Of its refund, `r` is only paid to a
    tree that holds `v`: any other has no edge there.
    """
    graph, toll = problem.graph, Counter[int]()
    require(scale > 0 and (problem.money is not None or not price), "a bad scale or price")
    weights = Counter({v: scale * weight for v, weight in graph.weights.items()})
    weights.update({v: price * money for v, money in problem.takes.items()})
    fixed = least_load_cost(problem, scale, price) - price * (problem.money or 0)
    for v, each, if_held in in_threes(ports):
        require(v in problem.degrees, f"{v} has no limit on its degree")
        require(if_held <= each * problem.degrees[v], f"{v} gets more than its refund")
        toll[v], weights[v] = toll[v] + each, weights[v] - if_held
        fixed -= each * problem.degrees[v] - if_held
    edges = [
        (u, v, scale * cost + price * use.money + (toll[u] + toll[v]) * problem.counts(u, v))
        for (u, v, cost), use in zip(graph.edges, problem.uses, strict=True)
    ]
    weighed = {v: weight for v, weight in weights.items() if weight}
    return graph._replace(edges=edges, weights=weighed, fixed=fixed, scale=1)


def least_load_cost(problem: Limited, scale: int, price: int) -> int:
    """What the terminals' demands cost on their cheapest ways from the root."""
    if not problem.demands:
        return 0
    ends = [problem.root, *(v for edge in problem.graph.edges for v in edge[:2])]
    out: Arcs = {v: {} for v in ends}
    for u, v, _, use in problem.arcs():
        own = scale * use.rate + price * use.money_rate
        out[u][v] = min(own, out[u].get(v, own))
    rate = distances(out, {problem.root: 0}, sum(sum(at.values()) for at in out.values()) + 1)
    terminals = {min(group) for group in problem.graph.groups if len(group) == 1}
    return sum(problem.demands.get(v, 0) * rate.get(v, 0) for v in terminals)


def joined(problem: Limited, graph: Graph, pairs: list[tuple[int, int]]) -> Graph:
    """`graph` as one tree for all sets of a forest, in which the edges `pairs` and their ends are
    free. They must join the sets to each other, so that they make any forest into such a tree.
    """
    free = {*pairs, *((v, u) for u, v in pairs)}
    edges = [(u, v, 0 if (u, v) in free else cost) for u, v, cost in graph.edges]
    links = [{u, v} for u, v, _ in edges if (u, v) in free]
    parts = problem._replace(sets=[*problem.parts(), *links]).parts()
    require(len(parts) <= 1, "the free edges do not join the sets")
    members = sorted(set().union(*problem.parts()))
    ends = set().union(*links).difference(members)
    weights = {v: weight for v, weight in graph.weights.items() if v not in ends or weight < 0}
    groups = [{v} for v in members]
    return graph._replace(edges=edges, groups=groups, weights=weights, leaves=frozenset())


class Relaxing(Family):
    """After `relax scale price v p r ...` come a forest's `free u v ...`, and a proof's `tree`."""

    def __init__(self, claim: Claim, numbers: list[int]) -> None:
        super().__init__(claim)
        require(len(numbers) >= 2, "it needs a scale and a price")
        self.scale, price, *ports = numbers
        self.graph = priced(self.problem, self.scale, price, ports)
        self.is_forest = self.problem.sets is not None
        self.inner: Checker | None = None
        self.cases = [self.graph]

    def step(self, name: str, numbers: list[int]) -> None:
        if self.is_forest:
            require(name == "free", "expected the free edges")
            self.graph, self.is_forest = joined(self.problem, self.graph, in_pairs(numbers)), False
        elif (inner := self.inner) is None:
            require(name == "tree", "expected a tree of the priced graph")
            self.inner = CoveringChecker(self.graph, numbers)
        else:
            inner.step(name, numbers)
            if not inner.cases:
                bound = self.claim.rounded_up(inner.fixed + inner.unit * inner.proven, self.scale)
                self.cases, self.proven = [], min(self.proven, max(bound, 0))
