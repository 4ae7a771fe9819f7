"""Checks a proof that a Steiner tree is optimal:  python checker.py INSTANCE.stp PROOF

This file stands alone. It uses the standard library and integers, and trusts nothing in the proof.
It is all that versions 1 and 2 of the format need. The folder `steps` builds version 3 on it.

A proof names a tree, of cost `goal`, and then works on cases. A case is a graph with terminals and
with weights on its vertices; a prize is a negative weight. A tree costs what is `spent` already,
plus its edges and its vertices. The case's value is the cost of its cheapest tree, or `aside` if
that is less. The first case has the optimum as its value. No step raises a value, and a case's
value is the lesser of those of its two branches. No tree below `aside` is below `lower`. So once
all cases are closed, the least of their bounds is at most the optimum.

Start at `Checker.step`, whose steps `Case` and `Packing` carry out. After `check` comes only I/O.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from heapq import heapify, heappop, heappush
from itertools import combinations, pairwise
from math import gcd, lcm
from operator import add
from typing import Any, NamedTuple

HEADER = "steiner-certificate 2"
HEADERS = HEADER, "steiner-certificate 1"  # the older has fewer steps, with the same meanings
NEXT_HEADER = "steiner-certificate 3"
NUMBER = re.compile("[0-9]{1,1000}")
DECIMAL = re.compile(r"(?=\.?\d)\d{0,40}(\.\d{0,40})?(e[-+]?\d\d?)?", re.ASCII)

# A proof that needs more is refused. A unit of work is about one look at an arc.
MAX_WORK = 10**10
MAX_TABLE_WORK = 2 * 10**8  # for one `exact` step
MAX_WAITING = 10**7  # vertices and arcs, in all the cases that wait for their turn
MAX_LINE = 2 * 10**7  # characters

Arcs = dict[int, dict[int, int]]  # arcs[v][u] is a cost between v and its neighbour u


class Refused(ValueError):
    """The input is malformed, or a step does not hold."""


class TooLarge(Refused):
    """Checking would pass one of the limits above."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Refused(complaint)


class Graph(NamedTuple):
    """An instance. A tree must touch every group; a terminal is a group of one vertex."""

    edges: list[tuple[int, int, int]]  # two vertices from 1 up, and a cost
    groups: list[set[int]]
    fixed: int = 0  # added to the cost of every tree
    scale: int = 1  # costs divided by this are in the unit of the user
    weights: Mapping[int, int] = {}  # per vertex: what a tree pays for holding it, of any sign
    nodes: int = 0  # if not 0: a tree must hold one of the vertices up to this
    directed: bool = False  # whether a tree's edges must lead away from its root
    root: int = 0  # of a directed tree, and one of the terminals; 0 for any
    leaves: frozenset[int] = frozenset()  # at most one edge of a tree meets each; no arc leaves it
    scored: bool = False  # whether the user's figure is minus the cost

    @property
    def plain(self) -> bool:
        return not (self.weights or self.nodes or self.directed or self.leaves)


def in_pairs(numbers: list[int]) -> list[tuple[int, int]]:
    require(len(numbers) % 2 == 0, "the numbers must come in pairs")
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def distances(arcs: Arcs, start: dict[int, int], limit: int) -> dict[int, int]:
    """Dijkstra's algorithm from the labels `start`: all distances below `limit`, nearest first."""
    settled: dict[int, int] = {}
    best = dict(start)
    heap = [(d, v) for v, d in start.items() if d < limit]
    heapify(heap)
    while heap:
        d, v = heappop(heap)
        if v not in settled:
            settled[v] = d
            for u, cost in arcs[v].items():
                if d + cost < best.get(u, limit):
                    best[u] = d + cost
                    heappush(heap, (d + cost, u))
    return settled


@dataclass
class Case:
    """An instance, and the steps that shrink it without changing its value.

    `arcs[v][u]` and `out[u][v]` are the cost of the arc from `u` into `v`. In an undirected case
    the two tables are one object, so that each change is made to both directions.
    """

    arcs: Arcs
    out: Arcs
    weights: dict[int, int]  # none is 0, and a terminal's weight is part of `spent`
    terminals: set[int]
    roots: set[int]  # where a directed tree may start
    spent: int = 0
    lower: int = 0
    aside: int = 0  # trees that cost this much no longer matter: one is known, or none is claimed
    owed: int | None = None  # in a block: the bound that another case has already counted on

    @property
    def directed(self) -> bool:
        return self.out is not self.arcs

    def size(self) -> int:
        return len(self.arcs) + sum(map(len, self.arcs.values()))

    def copy(self) -> Case:
        arcs = {v: dict(at) for v, at in self.arcs.items()}
        out = {v: dict(at) for v, at in self.out.items()} if self.directed else arcs
        parts = dict(self.weights), set(self.terminals), set(self.roots)
        return Case(arcs, out, *parts, self.spent, self.lower, self.aside, self.owed)

    def floor(self) -> int:
        """What a tree would cost that got every prize for nothing."""
        return self.spent + sum(weight for weight in self.weights.values() if weight < 0)

    def length(self, u: int, v: int) -> int:
        if v not in self.out.get(u, ()):
            raise Refused(f"there is no edge {u} {v}")
        return self.out[u][v]

    def pays(self, v: int, cost: int) -> bool:
        """Whether a tree that can reach `v` at `cost` may be taken to hold it."""
        return v in self.terminals or cost + self.weights.get(v, 0) <= 0

    def is_end(self, v: int) -> bool:
        """Whether a cheapest tree may need `v` as a leaf. Plucking any other loses nothing."""
        weight = self.weights.get(v, 0)
        return v in self.terminals or (weight < 0 and min(self.arcs[v].values() or [0]) < -weight)

    def join(self, u: int, v: int, cost: int) -> None:
        """Add an arc. No tree needs a loop, or the dearer of two parallel arcs."""
        if u != v and cost <= self.out[u].get(v, cost):
            self.out[u][v] = self.arcs[v][u] = cost

    def weigh(self, v: int, more: int) -> None:
        weight = self.weights.pop(v, 0) + more
        if v in self.terminals:
            self.spent += weight
        elif weight:
            self.weights[v] = weight

    def demand(self, v: int) -> None:
        """Make `v` a terminal."""
        self.terminals.add(v)
        self.weigh(v, 0)

    def set_aside(self, v: int) -> None:
        """Take note of the tree that is `v` alone, so that a step need not keep it."""
        if self.terminals <= {v} and (v in self.roots or not self.directed):
            self.aside = min(self.aside, self.spent + self.weights.get(v, 0))

    def remove(self, v: int) -> dict[int, int]:
        """Delete `v`, and return the arcs that left it."""
        leaving = self.out.pop(v)
        for u in leaving:
            del self.arcs[u][v]
        for u in self.arcs.pop(v, ()):
            del self.out[u][v]
        self.weights.pop(v, 0)
        self.roots.discard(v)
        return leaving

    def contract(self, u: int, v: int) -> None:
        """Make `u` a part of `v`: a tree that holds `v` buys the arc into `u` with it."""
        self.weigh(v, self.arcs[u][v] + self.weights.get(u, 0))
        for w, cost in self.remove(u).items():
            self.join(v, w, cost)
        if u in self.terminals:
            self.terminals.remove(u)
            self.demand(v)

    def tidy(self) -> None:
        """Delete, bypass or contract the vertices whose degree leaves no choice."""
        waiting, directed = sorted(self.arcs), self.directed
        while waiting:
            v = waiting.pop()
            if v in self.arcs and (directed or len(self.arcs[v]) <= 2):
                waiting += self.tidy_arcs(v) if directed else self.tidy_edges(v)

    def tidy_edges(self, v: int) -> list[int]:
        at, weight, ends = self.arcs[v], self.weights.get(v, 0), sorted(self.arcs[v])
        if len(ends) == 1 and v in self.terminals and len(self.terminals) > 1:
            self.contract(v, ends[0])
        elif v in self.terminals or (len(ends) == 2 and self.is_end(v)):
            return []
        else:
            self.set_aside(v)
            cost = sum(self.remove(v).values()) + weight
            if len(ends) == 2:
                self.join(ends[0], ends[1], cost)
            elif at:
                self.weigh(ends[0], min(cost, 0))
        return ends

    def tidy_arcs(self, v: int) -> list[int]:
        into, out, starts = self.arcs[v], self.out[v], v in self.roots
        if len(into) == 1 and not starts and self.pays(v, sum(into.values())):
            self.contract(v, min(into))
        elif v in self.terminals or ((into or starts) and (out or self.is_end(v))):
            return []
        else:
            self.set_aside(v)
            self.remove(v)
        return [*into, *out]

    def longest_stretch(self, walk: list[int]) -> int:
        """The most that a part of `walk` costs, with its inner vertices, if none is a terminal.

        Let a forest hold the terminals, and the walk's ends in two of its trees. Then some such
        part runs outside the forest, from one of its trees to another.
        """
        require(not self.directed, "it needs an undirected graph")
        prized = [v for v in walk if self.weights.get(v, 0) < 0]
        require(len(prized) == len(set(prized)), "the walk passes a prize twice")
        longest = before = 0
        for u, v in pairwise(walk):
            stretch = before + self.length(u, v)
            longest = max(longest, stretch)
            before = 0 if v in self.terminals else max(stretch + self.weights.get(v, 0), 0)
        return longest

    def drop(self, walk: list[int]) -> None:
        """Delete the edge between the ends of a walk, whose stretches can stand in for it."""
        cost = self.length(walk[0], walk[-1])
        del self.out[walk[0]][walk[-1]], self.arcs[walk[-1]][walk[0]]
        require(self.longest_stretch(walk) <= cost, "a stretch is longer than the edge")

    def merge(self, walk: list[int]) -> None:
        """Contract the first edge of a walk, if no other way out of its first vertex is cheaper.

        A tree with one end of the walk may be taken to hold the other. If it lacks that edge, it
        leaves the first for the last by another edge. The whole walk can stand in for that one.
        """
        require(not self.directed, "it needs an undirected graph")
        first, last = walk[0], walk[-1]
        whole = sum(self.length(u, v) for u, v in pairwise(walk))
        whole += sum(max(self.weights.get(v, 0), 0) for v in walk[1:-1])
        wanted = first != last and self.pays(first, whole) and self.pays(last, whole)
        require(wanted, "it must join two terminals, or prizes that pay for it")
        for u, cost in self.arcs[first].items():
            require(u == walk[1] or cost >= whole, f"edge {first} {u} is cheaper than the walk")
        self.contract(first, walk[1])

    def spread(self, v: int, one: list[int], other: list[int]) -> None:
        """Replace a non-terminal of degree 3 by an edge between each two of its neighbours.

        Without `v`, a tree that used all three edges is in three parts. Two walks that join the
        neighbours each have a stretch between those parts, and together these mend the tree.
        """
        plain = not (self.directed or self.weights or v in self.terminals)
        require(plain and len(self.arcs.get(v, ())) == 3, "it needs a plain vertex of degree 3")
        at, ends = self.remove(v), [{*walk[:1], *walk[-1:]} for walk in (one, other)]
        for u, w in combinations(at, 2):
            self.join(u, w, at[u] + at[w])
        joins = len(ends[0]) == len(ends[1]) == 2 and ends[0] | ends[1] == at.keys()
        require(joins, "the walks do not join its neighbours")
        cost = self.longest_stretch(one) + self.longest_stretch(other)
        require(cost <= sum(at.values()), "the stretches cost more than its edges")

    def split_off(self, cost: int, gate: int, inner: set[int]) -> Case:
        """Take out a block that meets the rest only in `gate`, and count it as `cost`.

        A tree that holds `gate` is one tree in the block and one in the rest. The block is returned
        as a case that owes the proof of `cost`.
        """
        block, held = inner | {gate}, self.terminals & inner
        plain = not (self.directed or self.weights) and all(map(self.arcs.__contains__, block))
        require(plain and gate not in inner, "it needs vertices of a plain graph")
        require(all(self.arcs[v].keys() <= block for v in inner), "the block has another gate")
        require(gate in self.terminals or 0 < len(held) < len(self.terminals), "a tree may miss it")
        arcs = {v: dict(self.arcs[v]) for v in inner}
        arcs[gate] = {v: at[gate] for v, at in arcs.items() if gate in at}
        for v in inner:
            self.remove(v)
        self.terminals -= held
        self.demand(gate)
        self.spent += cost
        return Case(arcs, arcs, {}, held | {gate}, set(), aside=cost, owed=cost)

    def keys(self) -> list[int]:
        """The terminals, and then the prizes."""
        return [*self.terminals, *(v for v, weight in self.weights.items() if weight < 0)]

    def table_work(self) -> int:
        """About the work that `cheapest` takes."""
        others = min(len(self.keys()) - bool(self.terminals and not self.directed), 30)
        return 3**others * len(self.arcs) // 4 + 2**others * (20 * len(self.arcs) + self.size())

    def cheapest(self) -> int:
        """The case's value, by the recurrence of Dreyfus and Wagner (1971)."""
        keys, limit, best = self.keys(), self.aside - self.floor(), self.aside
        roots = self.roots if self.directed else {keys.pop(0)} if self.terminals else self.arcs
        needed = 2 ** len(self.terminals.intersection(keys)) - 1
        toll = {v: max(self.weights.get(v, 0), 0) for v in self.arcs}
        arcs = {v: {u: cost + toll[v] for u, cost in at.items()} for v, at in self.arcs.items()}
        table: list[list[int]] = []  # per set of keys: the cost of reaching them from each vertex
        for subset in range(2 ** len(keys)):
            part, splits = subset, []
            while (part := (part - 1) & subset) > subset - part:
                splits.append(map(add, table[part], table[subset - part]))
            start = {keys[subset.bit_length() - 1]: 0} if subset else dict.fromkeys(arcs, 0)
            if splits:
                start = dict(zip(arcs, map(min, zip(*splits, strict=True)), strict=True))
            reached = distances(arcs, start, limit)
            table.append([reached.get(v, limit) for v in arcs])
            if subset & needed == needed:
                won = sum(self.weights.get(v, 0) for at, v in enumerate(keys) if subset >> at & 1)
                costs = (reached[v] + toll[v] for v in roots if v in reached)
                best = min(best, self.spent + won + min(costs, default=limit))
        return best


class Packing:
    """The case's costs, times `scale`, as they are moved about between arcs and vertices.

    Directed away from its root, a tree costs at least what is `left` on its arcs, plus the `toll`
    of its vertices, plus the `start` of its root. `left[v][u]` is for the arc from `u` into `v`.
    That holds for trees of several vertices whose leaves are `ends`; the others are not needed.
    """

    def __init__(self, case: Case, root: int, scale: int) -> None:
        fits = root == 0 or (root in case.terminals and case.roots <= {root})
        require(fits and 0 < scale < 2**64, "a bad root or scale")
        self.case, self.root, self.scale = case, root, scale
        self.left = {v: {u: c * scale for u, c in at.items()} for v, at in case.arcs.items()}
        self.toll = {v: case.weights.get(v, 0) * scale for v in case.arcs}
        self.ends = set(filter(case.is_end, case.keys()))
        roots = [root] if root else case.roots if case.directed else self.ends
        self.start = dict.fromkeys(roots, 0)
        for v in case.arcs if len(case.terminals) < 2 else ():
            case.set_aside(v)

    def charge(self, height: dict[int, int]) -> int:
        """Take its climb from each arc, and its height from each start. Returns the work.

        Vertices that are not listed have height 0. For each h, a tree that holds a vertex above h
        has lost one unit: it starts above h, or it climbs past h.
        """
        work, below = 0, height.get
        for v, top in height.items():
            into = self.left[v]
            work += len(into) + 2
            for u in into:
                if (climb := top - below(u, 0)) > 0:
                    into[u] -= climb
            if v in self.start:
                self.start[v] -= top
        return work

    def levels(self, anchor: int, height: dict[int, int]) -> int:
        """Charge `height`, and put what every tree with `anchor` has lost on its toll."""
        self.toll[anchor] += height.get(anchor, 0)
        return self.charge(height)

    def grow(self, centre: int, radius: int) -> int:
        """Charge the balls around `centre` up to `radius` or the root. Each ball's unit goes to the
        toll of its innermost terminal, or vertex with a prize left.
        """
        ball = distances(self.left, {centre: 0}, radius)
        rest = radius = ball.get(self.root, radius)
        for v, distance in ball.items():
            if not 0 < rest <= radius - distance:
                break
            share = rest if v in self.case.terminals else min(rest, max(-self.toll[v], 0))
            self.toll[v], rest = self.toll[v] + share, rest - share
        return 2 * self.charge({v: max(radius - d, 0) for v, d in ball.items()})

    def balance(self, v: int, amount: int) -> int:
        """Move `amount` from each arc out of `v` to its toll. A tree that holds it uses one."""
        require(v not in self.ends, f"a tree may end at {v}")
        self.toll[v] += amount
        for u in self.case.out[v]:
            self.left[u][v] -= amount
        return len(self.case.out[v])

    def settle(self) -> None:
        """A tree enters each of its vertices once, or starts there. So move what is left on the
        cheapest arc into a vertex to its toll, but leave no toll above 0 that a tree could avoid.
        """
        for v, into in self.left.items():
            least = min(into.values(), default=0)
            if shift := least if v in self.case.terminals else min(least, -self.toll[v]):
                self.toll[v] += shift
                for u in into:
                    into[u] -= shift
                if v in self.start:
                    self.start[v] -= shift

    def total(self) -> int:
        """The least that the tolls and the start of a tree add up to."""
        tolls = (toll for v, toll in self.toll.items() if toll < 0 or v in self.case.terminals)
        return sum(tolls) + min(self.start.values(), default=0)

    def bound(self) -> int:
        """No tree is below both this and `aside`. Costs are integers, so the quotient rounds up."""
        for v, into in self.left.items():
            if into and min(into.values()) < 0:
                raise Refused(f"the arc from {min(into, key=into.__getitem__)} to {v} is overdrawn")
        return self.case.spent - (-self.total() // self.scale) if self.start else self.case.aside

    def prune(self) -> None:
        """Delete the arcs and roots that no tree below `aside` needs, and demand what it must hold.

        Each arc of such a tree lies on a path from its root to another end. What is left on that
        path, and on the prizes that the tree misses, is less than `room`.
        """
        case, left, least = self.case, self.left, min(self.start.values(), default=0)
        room = (case.aside - 1 - case.spent) * self.scale - self.total() + 1
        outward = {u: {v: left[v][u] for v in at} for u, at in case.out.items()}
        before = distances(outward, {v: rest - least for v, rest in self.start.items()}, room)
        after = distances(left, dict.fromkeys(self.ends - {self.root}, 0), room)
        arcs: Arcs = {v: {} for v in left}
        out: Arcs = {v: {} for v in left} if case.directed else arcs
        for u, reach in before.items():
            for v, cost in outward[u].items():
                if v != self.root and reach + cost + after.get(v, room) < room:
                    out[u][v] = arcs[v][u] = case.out[u][v]
        case.arcs, case.out = arcs, out
        case.roots = {v for v in case.roots if self.start[v] - least < room}
        for v, toll in self.toll.items():
            if -toll >= room > 0:
                case.demand(v)


def as_case(graph: Graph, unit: int) -> Case:
    """`graph` in that `unit`, still without terminals. No tree of it costs less than 0."""
    require(all(min(u, v) > 0 <= c for u, v, c in graph.edges), "bad vertex or negative cost")
    used = [v for group in graph.groups for v in group]
    used += [v for edge in graph.edges for v in edge[:2]]
    arcs: Arcs = {v: {} for v in (*used, *graph.weights, *graph.leaves)}
    out: Arcs = {v: {} for v in arcs} if graph.directed else arcs
    weights = {v: weight // unit for v, weight in graph.weights.items() if weight}
    roots = ({graph.root} if graph.root else set(arcs)) if graph.directed else set()
    case = Case(arcs, out, weights, set(), roots)
    for u, v, cost in graph.edges:
        if not (graph.directed and u in graph.leaves):
            case.join(u, v, cost // unit)
    case.spent = -case.floor()
    return case


def tree_cost(case: Case, graph: Graph, ends: list[int]) -> int:
    """The cost in `case` of a tree: the one vertex in `ends`, or the edges that they list."""
    pairs = [] if len(ends) == 1 else in_pairs(ends)
    cost = case.spent + sum(case.length(u, v) for u, v in pairs)
    if not ends:  # a plain tree of one vertex need not name it
        require(graph.plain or not (graph.nodes or graph.groups), "the tree names no vertex")
        common = not graph.groups or set.intersection(*graph.groups)
        require(common, "no single vertex joins all terminals")
        return cost
    require(ends[0] in case.arcs or 0 < ends[0] <= graph.nodes, f"{ends[0]} is not in the graph")
    tree: Arcs = {v: {} for v in ends}
    for u, v in pairs:
        tree[u][v] = tree[v][u] = 0
    require(len(distances(tree, {ends[0]: 0}, 1)) == len(tree), "the tree is in pieces")
    require(len(pairs) == len(tree) - 1, "the tree has a cycle or repeats an edge")
    for group in graph.groups:
        missed = tree.keys().isdisjoint(group)
        require(not missed, f"the tree misses the terminal or group of {min(group, default=0)}")
    for v in graph.leaves:
        require(len(tree.get(v, ())) < 2, f"the tree passes through the leaf {v}")
    top, *others = tree.keys() - {v for _, v in pairs}
    leads_away = not others and graph.root in (0, top)
    require(leads_away or not graph.directed, "the tree's arcs do not lead away from the root")
    return cost + sum(case.weights.get(v, 0) for v in tree)


def add_demands(case: Case, graph: Graph) -> None:
    """Put the groups and leaves into `case`, by edges too dear for a tree to use one too many."""
    groups, dear = list(graph.groups), case.aside + 1
    if not groups and not 0 < graph.nodes <= len(case.arcs):
        case.aside = min(case.aside, case.spent)  # no vertex, or one with no edge and no weight
    leaves = {v for v in graph.leaves if len(case.arcs[v]) > 1 and not case.directed}
    if any(all(v in group for group in groups) for v in leaves):
        # A leaf alone would get its refund for nothing. So trees of leaves only are set aside.
        for u, v in [(a, b) for a in leaves for b in leaves & {a, *case.arcs[a]}]:
            if all(group & {u, v} for group in groups):
                cost = case.arcs[u].get(v, 0) + sum(case.weights.get(w, 0) for w in {u, v})
                case.aside = min(case.aside, case.spent + cost)
        groups.append(case.arcs.keys() - leaves)
    for v in leaves:  # a surcharge on each of its edges, and a refund of one
        for u in case.arcs[v]:
            case.arcs[v][u] = case.arcs[u][v] = case.arcs[v][u] + dear
        case.weigh(v, -dear)
    for group in groups:
        if len(group) == 1:
            case.demand(min(group))
    larger = [group for group in groups if len(group) != 1]
    if len(groups) == 1 and not case.directed:  # its new terminal alone must not pass for a tree
        larger *= 0 if graph.plain else 2
    dear *= 2 if leaves else 1
    for helper, members in enumerate(larger, max(case.arcs, default=0) + 1):
        case.arcs[helper], case.out[helper] = {}, {}
        for v in members:
            case.join(v, helper, dear)
        case.terminals.add(helper)
        case.spent -= dear


class Checker:
    """Follows a proof about the tree with these `ends`, step by step."""

    def __init__(self, graph: Graph, ends: list[int]) -> None:
        self.unit = gcd(*(c for _, _, c in graph.edges), *graph.weights.values()) or 1
        case = as_case(graph, self.unit)
        self.fixed = graph.fixed - self.unit * case.spent
        self.goal = self.proven = case.aside = tree_cost(case, graph, ends)
        add_demands(case, graph)
        arcs = case.arcs
        for v in sorted(v for v in arcs if 0 in arcs[v].values()) if graph.plain else ():
            for u in list(distances(arcs, {v: 0}, 1))[1:] if v in arcs else ():
                case.contract(u, v)
        self.cases = [case]  # the last one has the turn
        self.packing: Packing | None = None
        self.work = 0

    def step(self, name: str, numbers: list[int]) -> None:
        """Check one line of the proof, and carry it out."""
        require(self.cases, "all cases are closed already")
        case, packing = self.cases[-1], self.packing
        self.charge(0 if name == "close" else 10 + 5 * len(numbers))
        named = [*numbers[:1], *numbers[1::2]] if name == "levels" else numbers[::2]
        if packing and name != "bound":
            require(all(map(case.arcs.__contains__, named)), "a vertex is not in the graph")
        match packing, name, numbers:
            case None, "tidy", []:
                self.charge(case.size())
                case.tidy()
            case None, "drop", [_, _, *_]:
                case.drop(numbers)
            case None, "merge", [first, _, *_]:
                self.charge(len(case.arcs.get(first, ())))
                case.merge(numbers)
            case None, "spread", [v, *walks] if 0 in walks:
                case.spread(v, walks[: walks.index(0)], walks[walks.index(0) + 1 :])
            case None, "block", [cost, gate, *inner]:
                self.charge(sum(len(case.arcs.get(v, ())) for v in inner))
                self.cases.append(case.split_off(cost, gate, set(inner)))
            case None, "aim", [cost]:
                case.aside = min(case.aside, cost)
            case None, "root", [root, scale]:
                self.charge(6 * case.size())
                self.packing = Packing(case, root, scale)
            case Packing(), "grow" | "balance", _:
                move = packing.grow if name == "grow" else packing.balance
                for v, amount in in_pairs(numbers):
                    self.charge(move(v, amount))
            case Packing(), "levels", [anchor, *rest]:
                self.charge(packing.levels(anchor, dict(in_pairs(rest))))
            case Packing(), "settle", []:
                self.charge(case.size())
                packing.settle()
            case Packing(), "bound", [claim]:
                shown = packing.bound()
                require(claim <= shown, f"the packing only shows {shown}")
                case.lower, self.packing = max(case.lower, claim), None
                packing.prune()
            case None, "exact", []:
                self.charge(case.table_work(), MAX_TABLE_WORK)
                case.lower = case.cheapest()
            case None, "branch", [v]:
                require(v in case.arcs and v not in case.terminals, f"{v} is not a non-terminal")
                self.charge(2 * case.size() + sum(c.size() for c in self.cases), MAX_WAITING)
                self.cases.append(case.copy())
                self.cases[-1].demand(v)
                case.remove(v)
            case None, "close", [claim]:
                shown = max(case.lower, case.floor())
                require(claim <= shown, f"the steps only show {shown}, not {claim}")
                if case.owed is None:
                    self.proven = min(self.proven, claim, case.aside)
                else:
                    require(min(claim, case.aside) >= case.owed, "the block owes more")
                self.cases.pop()
            case _:
                raise Refused("the step is unknown, malformed or out of place")

    def charge(self, work: int, most: int = MAX_WORK) -> None:
        if work > most or self.work + work > MAX_WORK:
            raise TooLarge("the step passes the checker's limits on work and memory")
        self.work += work


def check(graph: Graph, lines: Iterable[str]) -> tuple[int, int]:
    """The cost of the proof's tree, and its bound on all trees. Refused names the line at fault."""
    lines = iter(lines)
    header = " ".join(next(lines, "").split())
    require(header != NEXT_HEADER, "line 1: version 3 needs the folder `steps`; run that instead")
    require(header in HEADERS, f"line 1: expected '{HEADERS[1]}' or '{HEADER}'")
    return follow(lambda ends: Checker(graph, ends), lines)


def follow(start: Callable[[list[int]], Any], lines: Iterator[str]) -> tuple[int, int]:
    """Hand the `lines` after the header to the checker that `start` makes for their tree."""
    checker = None
    for at, line in enumerate(lines, 2):
        require(len(line) < MAX_LINE, f"line {at} is too long")
        name, *words = line.split() or ["#"]
        if name.startswith("#"):
            continue
        try:
            require(all(map(NUMBER.fullmatch, words)), "expected whole numbers")
            if checker:
                checker.step(name, list(map(int, words)))
            else:
                require(name == "tree", "expected the tree's edges")
                checker = start(list(map(int, words)))
        except Refused as error:
            raise type(error)(f"line {at}: {name[:20]!a} fails: {error}") from None
    if checker is None or checker.cases:
        raise Refused("the proof ends while a case is still open")
    fixed, unit = checker.fixed, checker.unit
    return fixed + unit * checker.goal, fixed + unit * checker.proven


def decimal(word: str) -> int | Fraction:
    require(DECIMAL.fullmatch(word), "expected a cost of 0 or more")
    return int(word) if word.isdecimal() else Fraction(word)


def whole(word: str, least: int, most: int) -> int:
    require(NUMBER.fullmatch(word) and least <= int(word) <= most, "a number is out of range")
    return int(word)


def read_stp(lines: Iterable[str]) -> Graph:
    """An STP or PACE file. Whatever is unusual in the sections it needs is refused."""
    edges, arcs, terminals, roots, fixed, values = [], [], [], [], [], []
    counts, seen, section = {"nodes": 0}, {""}, ""
    links, twofold, costless, weighed = 0, 0, False, 0
    needed = {"graph", "terminals", "nodeweights"}
    known = needed | set("presolve earlier comment comments coordinates treedecomposition".split())
    for at, line in enumerate(lines, 1):
        n = counts["nodes"]
        try:
            match section, line.lower().partition("#")[0].split():
                case "graph", ["e" | "a" as key, u, v, *costs] if len(costs) <= 1 + (key == "a"):
                    a, b = whole(u, 1, n), whole(v, 1, n)
                    cost, *back = map(decimal, costs or ["0"])
                    if key == "e" or back == [cost]:
                        edges.append((a, b, cost))
                    else:
                        arcs += [(a, b, cost), *((b, a, c) for c in back)]
                    links, twofold, costless = links + 1, twofold + len(back), costless or not costs
                case "terminals", ["t" | "tf", v]:
                    terminals.append(whole(v, 1, n))
                case "terminals", ["root" | "rootp", v]:
                    roots.append(whole(v, 1, n))
                case "terminals", ["tp", v, prize]:
                    values.append(("prize", whole(v, 1, n), -decimal(prize)))
                case "terminals", ["t", v, score]:
                    weight = decimal(score.removeprefix("-")) * (1 if score[0] == "-" else -1)
                    values.append(("score", whole(v, 1, n), weight))
                case "nodeweights", ["nw", *named, w] if len(named) < 2:
                    weighed += 1
                    values.append(
                        ("weight", whole(" ".join(named) or str(weighed), 1, n), decimal(w))
                    )
                case "graph", [("nodes" | "edges" | "arcs") as key, count] if key not in seen:
                    counts[key], seen = whole(count, 0, 10**18), seen | {key}
                case "terminals", ["terminals", count]:
                    counts["terminals"] = whole(count, 0, 10**18)
                case "presolve", ["fixed", *words]:
                    fixed.append(decimal(" ".join(words)))
                case "", ["section", *words] if "eof" not in seen:
                    # After Presolve, a repeated section describes the graph before presolving.
                    name = "".join(words)
                    section = "earlier" if name in seen and "presolve" in seen else name
                    require(section in known, "this checker does not know the section")
                    require(section not in needed & seen, "a repeated section")
                    seen.add(name)
                case (_, ["end" | "eof" as word]) | ("", ["33d32945" as word, *_]):
                    section, seen = "", seen | {word}
                case ("" | "graph" | "terminals" | "nodeweights", [_, *_]) | (_, ["section", *_]):
                    raise Refused("not a line of an STP or PACE file that this checker knows")
        except Refused as error:
            raise Refused(f"line {at}: {error}") from None
    kinds = {kind for kind, _, _ in values}
    listed = len(terminals) + len(values) - weighed
    stated = counts.get("terminals", listed if "score" in kinds else None)
    whole_file = counts.get("edges", 0) + counts.get("arcs", 0) in (links, links + twofold)
    whole_file &= stated in (listed, listed + len(roots)) and not section and "graph" in seen
    require(whole_file, "the edges or terminals are not as many as announced")
    require(len(fixed) < 2 > len(roots), "there are several fixed costs or roots")
    require(len({value[:2] for value in values}) == len(values), "a vertex has two values")
    require("score" in kinds or not costless, "an edge has no cost")
    fixed += [-weight for kind, _, weight in values if kind == "prize"]
    if directed := sorted(arcs) != sorted((v, u, cost) for u, v, cost in arcs):
        edges += [(v, u, cost) for u, v, cost in edges]
        require(roots or kinds - {"weight"}, "a directed graph needs a root, prizes or scores")
    scale = lcm(*{x.denominator for x in (*fixed, *(item[2] for item in edges + arcs + values))})
    weights: dict[int, int] = {}
    for _, vertex, weight in values:
        weights[vertex] = weights.get(vertex, 0) + int(weight * scale)
    scaled = [(u, v, int(cost * scale)) for u, v, cost in edges + arcs]
    groups, nodes = [{v} for v in terminals + roots], counts["nodes"] * bool(kinds - {"weight"})
    weights = {v: weight for v, weight in weights.items() if weight}
    root = sum(roots) if directed else 0
    return Graph(
        scaled,
        groups,
        int(sum(fixed) * scale),
        scale,
        weights,
        nodes,
        directed,
        root,
        scored="score" in kinds,
    )


def lines_of(path: str) -> Iterator[str]:
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        while line := file.readline(MAX_LINE):
            require(len(line) < MAX_LINE, "a line is too long")
            yield line


def show(cost: int, scale: int) -> str:
    """`cost / scale`, exactly."""
    places = scale.bit_length()
    digits, rest = divmod(abs(cost) * 10**places, scale)
    text = "-" * (cost < 0) + f"{digits // 10**places}.{digits % 10**places:0{places}}"
    return f"{cost}/{scale}" if rest else text.rstrip("0").rstrip(".")


def describe(graph: Graph, cost: int, bound: int) -> str:
    sign, costs, less = (-1, "scores", "more") if graph.scored else (1, "costs", "less")
    tree, best, gap = (show(x, graph.scale) for x in (sign * cost, sign * bound, cost - bound))
    ours, others = f"the tree {costs} {tree}", f"no tree {costs} {less}"
    if bound == cost:
        return f"optimal: {ours}, and {others}"
    return f"not proven optimal: {ours}, {others} than {best}, gap {gap}"


def main(arguments: list[str]) -> int:
    """Exit status: 0 optimal, 3 a gap remains, 2 refused."""
    path = "usage"
    try:
        require(len(arguments) == 2, "python checker.py INSTANCE PROOF")
        graph = read_stp(lines_of(path := arguments[0]))
        cost, bound = check(graph, lines_of(path := arguments[1]))
    except (Refused, OSError) as error:
        print(f"{path!a}: {error}", file=sys.stderr)
        return 2
    print(describe(graph, cost, bound))
    return 0 if bound == cost else 3


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
