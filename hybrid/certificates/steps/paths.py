"""One dual solution for a large graph with a root, in which each path pays for its own detours.

A tree's path to a vertex climbs that vertex's height. On each arc the path first pays a *surcharge*
of its own: for its load, and for its length at a price. The rest of the climb is charged to the
arc's cost. Unlike `network`, this never lists the copies of an arc, and looks only at the arcs
into nodes that have a height.

Rates and lengths count as *detours*: what an arc adds beyond the rise in the least from the root.
So a path's shortest way is free, and heights are needed only near it. Copy `i` of vertex `v` is the
node `v + i * span`. A tree holds it if its detours on the way to `v`, each rounded down to whole
`unit`s, add up to `i` units. Of the limits on depth only the first counts.
"""

from __future__ import annotations

from collections import Counter

from ..checker import Arcs, Refused, distances, in_pairs, require
from .limits import Claim, Family, Limited
from .relaxing import priced


def nearest(arcs: Arcs, start: set[int]) -> dict[int, int]:
    limit = sum(sum(at.values()) for at in arcs.values()) + 1
    return distances(arcs, dict.fromkeys(start, 0), limit)


def in_detours(into: Arcs, root: int) -> dict[int, int]:
    """Lower each arc by the rise in the distance from `root`, and return those distances."""
    out: Arcs = {v: {} for v in into}
    for v, at in into.items():
        for u, amount in at.items():
            out[u][v] = amount
    floor = nearest(out, {root})
    for u, before in floor.items():
        for v in out[u]:
            into[v][u] += before - floor[v]
    return floor


class Detours:
    """The problem at the prices of `relax`. A tree costs at least `fixed`, plus the `cost` of its
    arcs, plus the `toll` of its vertices, plus each one's demand times the `rate`s on its path.

    The tables of arcs go by head, and then by tail. Parallel arcs are one, with the least of each.
    """

    def __init__(self, problem: Limited, scale: int, price: int, ports: list[int]) -> None:
        graph = priced(problem._replace(demands={}), scale, price, ports)
        self.terminals = {min(group) for group in graph.groups if len(group) == 1}
        free = 0 if graph.directed else min(self.terminals, default=0)
        self.root = root = problem.root or free  # only a problem with a root has depths or loads
        require(root and problem.sets is None, "it needs a root or a terminal")
        vertices = {root, *self.terminals, *(v for edge in graph.edges for v in edge[:2])}
        self.fixed, self.toll, self.span = graph.fixed, Counter(graph.weights), max(vertices) + 1
        tables: list[Arcs] = [{v: {} for v in vertices} for _ in range(3)]
        self.cost, self.rate, self.length = costs, rates, lengths = tables
        for u, v, cost, use in problem._replace(graph=graph, root=root).arcs():
            rate = scale * use.rate + price * use.money_rate
            length = use.lengths[0] if use.lengths else 0
            if u in costs[v]:
                cost, rate = min(cost, costs[v][u]), min(rate, rates[v][u])
                length = min(length, lengths[v][u])
            costs[v][u], rates[v][u], lengths[v][u] = cost, rate, length
        if problem.demands:
            for v, rate in in_detours(rates, root).items():
                self.toll[v] += problem.demands.get(v, 0) * rate
        # The most detour of a path that ends at each vertex, and of one that has to go on.
        self.spare = self.room = dict.fromkeys(vertices, 0)
        if problem.depths:
            self.limit_depth(problem.depths[0])

    def limit_depth(self, most: int) -> None:
        """Some cheapest tree has only leaves that are required or gain something. So each of its
        paths leaves room to go on to one of these. Arcs that leave none lose their entry in `cost`.
        """
        cost, length, toll = self.cost, self.length, self.toll
        gains = {v for v, at in cost.items() if at and min(at.values()) + toll[v] < 0}
        onward = nearest(length, (self.terminals | gains) - {self.root})
        floor = in_detours(length, self.root)
        self.spare = {v: most - floor.get(v, most + 1) for v in cost}
        self.room = room = {v: self.spare[v] - onward.get(v, most + 1) for v in cost}
        room[self.root] = 0
        for v, at in cost.items():
            cost[v] = {u: at[u] for u in at if room[u] >= 0 and length[v][u] <= room[v]}


class Paths(Family):
    """`paths unit scale price v p r ...` begins it, with the prices of `relax`."""

    def __init__(self, claim: Claim, numbers: list[int]) -> None:
        super().__init__(claim)
        require(len(numbers) >= 3 and numbers[0], "it needs a unit, a scale and a price")
        self.unit, self.scale, price, *ports = numbers
        self.charge(20 * len(self.problem.graph.edges))
        self.graph = graph = Detours(self.problem, self.scale, price, ports)
        self.last = {v: room // self.unit for v, room in graph.room.items()}  # its deepest copy
        self.charged: dict[int, dict[int, int]] = {}  # per node and tail
        self.held = 0  # the most entries that `charged` may have
        self.gained: dict[int, int] = {}  # per vertex: what its path has put on its toll
        self.cases = [graph]

    def path(self, target: int, price: int, height: dict[int, int]) -> None:
        """The path to `target` pays `price` for each unit of detour, and gets that of all that it
        may make. Its demand is spent only once.
        """
        graph, last, span, below = self.graph, self.last, self.graph.span, height.get
        require(target in last and target not in self.gained, f"{target} has no path left")
        require(graph.root not in (target, *height), "the root has no path and no height")
        demand = self.problem.demands.get(target, 0)
        for node, top in height.items():
            copy, v = divmod(node, span)
            require(copy <= last.get(v, -1), f"there is no node {node}")
            self.held += len(graph.cost[v]) * (node not in self.charged)
            self.charge(5 + len(graph.cost[v]), self.held)
            charged = self.charged.setdefault(node, {})
            rate, length = graph.rate[v], graph.length[v]
            for u in graph.cost[v]:
                if 0 <= (before := copy - length[u] // self.unit) <= last[u]:
                    surcharge = demand * rate[u] + price * length[u]
                    if (climb := top - below(u + before * span, 0) - surcharge) > 0:
                        charged[u] = charged.get(u, 0) + climb
        copies = range(min(last[target], len(height)) + 1)  # any more would include one of height 0
        lowest = min((below(target + copy * span, 0) for copy in copies), default=0)
        self.gained[target] = lowest - price * graph.spare[target]

    def bound(self) -> int:
        """A tree enters each vertex once, by the cheapest way at best, or stays out if it may."""
        graph, total = self.graph, self.graph.fixed
        left = {v: min(at.values()) for v, at in graph.cost.items() if at}
        for node, charged in self.charged.items():
            v = node % graph.span
            for u, amount in charged.items():
                left[v] = min(left[v], graph.cost[v][u] - amount)
        for v in graph.cost:
            own = left.get(v, 0) + graph.toll[v] + self.gained.get(v, 0)
            total += own if v in graph.terminals or v == graph.root else min(own, 0) * (v in left)
        return self.claim.rounded_up(total, self.scale)

    def step(self, name: str, numbers: list[int]) -> None:
        match name, numbers:
            case "path", [target, price, *heights]:
                self.path(target, price, dict(in_pairs(heights)))
            case "close", [claim]:
                shown = max(self.bound(), 0)
                require(claim <= shown, f"the steps only show {shown}, not {claim}")
                self.cases, self.proven = [], min(self.proven, claim)
            case _:
                raise Refused("the step is unknown, malformed or out of place")
