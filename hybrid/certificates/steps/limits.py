"""A problem with side constraints, and the test of its tree. Three families of steps bound it.

`relaxing` puts a price on the limits and hands what is left to the core. `shares` bounds a forest.
`network` knows every constraint, and can close any gap by branching. A proof uses one of them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import gcd
from typing import Any, NamedTuple

from .. import checker
from ..checker import Graph, TooLarge, require

NO_TREE = [0]  # in place of a tree's numbers: the claim that there is none


class Use(NamedTuple):
    """What an edge takes of each limit. Only `money` may be negative."""

    money: int = 0
    lengths: tuple[int, ...] = ()  # one for each limit on depth
    rate: int = 0  # its further cost for each unit of load
    capacity: int = 0  # the most load
    money_rate: int = 0  # its further money for each unit of load


class Limited(NamedTuple):
    """`graph` says what a tree costs and must hold. The rest says which trees are allowed."""

    graph: Graph
    uses: Sequence[Use]  # per edge
    root: int = 0  # a terminal, from which depths and loads count
    is_virtual: bool = False  # whether the root's edges open sources, and count for no degree
    degrees: Mapping[int, int] = {}  # per vertex: the most edges there
    depths: tuple[int, ...] = ()  # the most that a path from the root may measure, by each length
    money: int | None = None  # the most that the edges and vertices may take in all
    takes: Mapping[int, int] = {}  # per vertex: its money. Under a quota, minus its prize
    demands: Mapping[int, int] = {}  # per vertex: the load that it puts on its path from the root
    supply: int | None = None  # the most that all vertices of a tree may demand
    sets: Sequence[set[int]] | None = None  # of a forest: to join, each within itself

    def ports(self) -> dict[int, int]:
        """The limits on degree, with those of the leaves."""
        return {**self.degrees, **{v: min(self.degrees.get(v, 1), 1) for v in self.graph.leaves}}

    def counts(self, u: int, v: int) -> bool:
        """Whether an edge between these counts for their degrees."""
        return not (self.is_virtual and self.root in (u, v))

    def arcs(self) -> Iterable[tuple[int, int, int, Use]]:
        """Each way in which a tree may use an edge."""
        graph = self.graph
        for (u, v, cost), use in zip(graph.edges, self.uses, strict=True):
            for tail, head in [(u, v)] if graph.directed else [(u, v), (v, u)]:
                if head not in (tail, self.root) and not (graph.directed and tail in graph.leaves):
                    yield tail, head, cost, use

    def parts(self) -> list[set[int]]:
        """A forest's sets, of which those that meet are one, by their lowest vertices."""
        part: dict[int, set[int]] = {}
        for members in self.sets or ():
            met = [{*members}, *{id(part[v]): part[v] for v in members if v in part}.values()]
            largest = max(met, key=len)
            for other in met:
                if other is not largest or other is met[0]:
                    largest |= other
                    part |= dict.fromkeys(other, largest)
        return sorted({id(one): one for one in part.values()}.values(), key=min)


def without_limits(graph: Graph) -> Limited:
    return Limited(graph, [Use()] * len(graph.edges), graph.root)


def in_threes(numbers: list[int]) -> list[tuple[int, int, int]]:
    require(len(numbers) % 3 == 0, "the numbers must come in threes")
    return list(zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True))


def tree_cost(problem: Limited, numbers: list[int]) -> int:
    """The cost of a tree that keeps all limits, less the fixed cost.

    Each `u v k` hangs `v` from an earlier `u` by the edge between them that has `k` before it, in
    the order of cost and then of `Use`. Each `0 v 0` starts a tree.
    """
    graph, links = problem.graph, in_threes(numbers)
    between: dict[tuple[int, int], list[tuple[int, Use]]] = {(u, v): [] for u, v, _ in links}
    known = {*graph.weights, *graph.leaves}.union(*graph.groups, *problem.sets or ())
    known.update(v for edge in graph.edges for v in edge[:2])
    for u, v, cost, use in problem.arcs():
        between.get((u, v), []).append((cost, use))
    top: dict[int, int] = {}
    depth: dict[int, list[int]] = {}
    degree, entry, total, money = Counter[int](), [], 0, 0
    for u, v, k in links:
        require(v not in top and (u in top or u == 0), f"{v} comes twice, or before its parent")
        top[v], depth[v] = top.get(u, v), [0] * len(problem.depths)
        total, money = total + graph.weights.get(v, 0), money + problem.takes.get(v, 0)
        if u == 0:
            require(v in known or 0 < v <= graph.nodes, f"{v} is not in the graph")
            require(problem.root in (0, v) and k == 0, f"no tree may start at {v}")
            continue
        require(k < len(between[u, v]), f"there is no edge {u} {v} {k}")
        cost, use = sorted(between[u, v])[k]
        total, money = total + cost, money + use.money
        depth[v] = [a + b for a, b in zip(depth[u], use.lengths, strict=True)]
        require(all(map(int.__le__, depth[v], problem.depths)), f"{v} is too far from the root")
        degree.update([u, v] if problem.counts(u, v) else [])
        entry.append((u, v, use))
    load = Counter({v: problem.demands.get(v, 0) for v in top})
    for u, v, use in reversed(entry):
        require(load[v] <= use.capacity, f"the edge {u} {v} carries too much")
        total, money = total + use.rate * load[v], money + use.money_rate * load[v]
        load[u] += load[v]
    require(problem.supply is None or load[problem.root] <= problem.supply, "it draws too much")
    for v, most in problem.ports().items():
        require(degree[v] <= most, f"{v} has too many edges")
    require(problem.money is None or money <= problem.money, "it breaks the budget or the quota")
    for group in graph.groups:
        require(not group.isdisjoint(top), f"it misses the terminal or group of {min(group)}")
    for members in problem.sets or ():
        tops = {top.get(v, 0) for v in members}
        require(len(tops) == 1 and 0 not in tops, f"it does not join the set of {min(members)}")
    require(problem.sets is not None or len(top) <= len(entry) + 1, "the tree is in pieces")
    require(top or not graph.nodes, "the tree names no vertex")
    return total


class Claim:
    """A tree's cost, the `goal`, in the numbers of a proof: a tree that costs `c` there costs
    `fixed + unit * c` in the graph, and no `c` is negative. With no tree, none reaches the goal.
    """

    def __init__(self, problem: Limited, numbers: list[int]) -> None:
        graph, demand = problem.graph, sum(problem.demands.values())
        terms = [*(cost for _, _, cost in graph.edges), *graph.weights.values()]
        rates = [use.rate for use in problem.uses]
        self.problem, self.floor = problem, sum(term for term in terms if term < 0)
        has_root = problem.root or not (problem.depths or problem.demands)
        is_bare = not (self.floor or graph.directed or graph.groups or graph.nodes or problem.root)
        require(has_root and (problem.sets is None or is_bare), "the limits do not combine")
        self.unit = gcd(*terms, gcd(*rates) * gcd(*problem.demands.values())) or 1
        self.fixed = graph.fixed + self.floor
        if numbers == NO_TREE:
            self.goal = (sum(map(abs, terms)) + sum(rates) * demand) // self.unit + 1
        else:
            self.goal = (tree_cost(problem, numbers) - self.floor) // self.unit

    def rounded_up(self, total: int, scale: int) -> int:
        """A bound of `total / scale` on costs without the fixed one, in the proof's numbers."""
        return -((self.floor * scale - total) // (self.unit * scale))


class Family:
    """Follows the steps of one family. No tree is below `proven` once no `cases` are left."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.problem = claim, claim.problem
        self.cases: list[Any] = []
        self.proven, self.work = claim.goal, 0

    def step(self, name: str, numbers: list[int]) -> None:
        raise NotImplementedError

    def charge(self, work: int, held: int = 0) -> None:
        """Count `work`, for a step that leaves so many arcs `held` in memory."""
        if held > checker.MAX_WAITING or self.work + work > checker.MAX_WORK:
            raise TooLarge("the step passes the checker's limits on work and memory")
        self.work += work
