"""Steps for covering problems. They work on the cases of the core, between its own steps.

A *dive* shows that an undirected case has no tree below `aside`, and leaves its graph as it is.
It branches on the vertices of a tree, and on its *size*: the number of its vertices that are
neither terminals nor prizes. The *wanted* trees of a node are those below `aside` that hold all of
`held`, and `least` to `most` *further* vertices, which are neither held nor prizes. The invariant:

    every further vertex of a wanted tree is `free`.

So `free` is a fact about the wanted trees and no part of their definition, which is what lets a
symmetry carry it. A node is refuted once `least` exceeds `most`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

from ..checker import (
    MAX_WAITING,
    Arcs,
    Case,
    Checker,
    Graph,
    TooLarge,
    distances,
    in_pairs,
    require,
)
from .sweep import Sweep

# The words that `CoveringChecker.step` adds. A proof with one of them is of version 3.
STEPS = frozenset("cover choose size count touch price mirror unfold refuted sweep".split())


@dataclass
class Node:
    held: set[int]
    free: set[int]
    least: int
    most: int
    alike: Arcs = field(default_factory=dict)  # from each vertex to its images under symmetries

    def narrow(self, value: dict[int, int], room: int) -> None:
        """Use that the further vertices of a wanted tree have values that sum to less than `room`.

        Any j of them are worth at least the j least values, and those beside one the j - 1 least.
        """
        sums = list(accumulate(sorted(value.values()), initial=0))
        sizes = [j for j in range(self.least, min(self.most, len(value)) + 1) if sums[j] < room]
        self.least, self.most = (sizes[0], sizes[-1]) if sizes else (1, 0)
        others = [sums[j - 1] for j in sizes if j]
        limit = room - min(others, default=0)
        self.free = {v for v, worth in value.items() if worth < limit} if others else set()


def components(arcs: Arcs, vertices: set[int]) -> dict[int, int]:
    """For each of `vertices`: one vertex that names its component in the graph that they induce."""
    part: dict[int, int] = {}
    for start in vertices:
        if start not in part:
            part[start], reached = start, [start]
            for v in reached:
                for u in arcs[v]:
                    if u in vertices and u not in part:
                        part[u] = start
                        reached.append(u)
    return part


class Dive:
    """The nodes of one dive. The last has the turn, and each earlier one counts on its refutal."""

    def __init__(self, case: Case, root: int, scale: int, charge: Callable[[int], None]) -> None:
        require(not case.directed, "it needs an undirected graph")
        require(root in case.terminals and 0 < scale < 2**64, "a bad root or scale")
        self.case, self.root, self.scale, self.charge = case, root, scale, charge
        self.size = case.size()
        self.arcs = {v: {u: c * scale for u, c in at.items()} for v, at in case.arcs.items()}
        self.prizes = {v for v, weight in case.weights.items() if weight < 0}
        self.counted = case.arcs.keys() - case.terminals - self.prizes
        self.nodes = [Node(set(case.terminals), set(self.counted), 0, len(self.counted))]

    def push(self, node: Node) -> None:
        if len(self.nodes) * len(self.arcs) > MAX_WAITING:
            raise TooLarge("the step passes the checker's limits on work and memory")
        self.nodes.append(node)

    def choose(self, v: int) -> None:
        """Go on with the wanted trees that hold `v`. Once they are refuted, `v` is not free."""
        node = self.nodes[-1]
        require(v in node.free, f"{v} is not free")
        node.free.remove(v)
        self.push(Node(node.held | {v}, set(node.free), max(node.least - 1, 0), node.most - 1))

    def split(self, most: int) -> None:
        """Go on with the wanted trees of up to `most` further vertices. The larger ones wait."""
        node = self.nodes[-1]
        require(node.least <= most < node.most, "the size splits nothing")
        self.push(Node(node.held, set(node.free), node.least, most))
        node.least = most + 1

    @cached_property
    def fresh(self) -> dict[int, int]:
        """Per non-terminal v: the most components of the terminals that lie next to v, but not next
        to some u that v *meets*. Two meet if they are adjacent, or next to one such component.
        """
        part = components(self.arcs, self.case.terminals)
        near = {v: {part[t] for t in self.arcs[v] if t in part} for v in self.counted}
        around: dict[int, list[int]] = {name: [] for name in part.values()}
        for v, names in near.items():
            for name in names:
                around[name].append(v)
        self.charge(sum(len(vertices) ** 2 for vertices in around.values()))
        fresh = {}
        for v, names in near.items():
            shared = Counter(u for name in names for u in around[name])
            met = (shared[u] for u in (*shared, *self.arcs[v]) if u in near)
            fresh[v] = len(names) - min(met, default=0)
        return fresh

    def count(self) -> None:
        """The further vertices must join all components of the held ones.

        Grow a wanted tree's vertex set from one component, with a held non-terminal if there is
        one. Add a further vertex v at a time, with the components next to it. One of those is in
        the set already, unless v hangs from another further vertex. And if the set has a
        non-terminal, v meets one. Then v brings at most `fresh[v]` components by its terminal
        neighbours, and one by each other held neighbour. Only the very first may bring more.
        """
        node, terminals = self.nodes[-1], self.case.terminals
        require(not self.prizes, "it needs a case without prizes")
        part, chosen = components(self.arcs, node.held), node.held - terminals
        supply, bonus = {}, 0
        for v in node.free:
            at = self.arcs[v]
            beyond = len({part[u] for u in at if u in part}) - 1
            hangs = node.most > 1 and not node.free.isdisjoint(at)
            supply[v] = min(beyond + hangs, self.fresh[v] + len(chosen.intersection(at)))
            bonus = 0 if chosen else max(bonus, beyond - supply[v])
        needed = len(set(part.values())) - 1 - bonus
        node.narrow({v: -brought for v, brought in supply.items()}, 1 - needed)

    def touch(self, sums: list[list[int]]) -> None:
        """Each component of the held vertices needs a further neighbour, unless it is the only one.

        A sum lists a weight, a divisor, and a vertex of each of some components. It adds up their
        demands, divides, and rounds up on both sides, since vertices come whole.
        """
        node = self.nodes[-1]
        require(not self.prizes, "it needs a case without prizes")
        part, around = components(self.arcs, node.held), dict[int, set[int]]()
        for v, name in part.items():
            around.setdefault(name, set()).update(node.free.intersection(self.arcs[v]))
        require(len(around) > 1, "the held vertices are joined already")
        value, demand = dict.fromkeys(node.free, 0), 0
        for weight, divisor, *named in sums:
            require(divisor and node.held.issuperset(named), "a bad divisor or vertex")
            self.charge(sum(len(around[part[t]]) for t in named))
            demand += weight * -(-len(named) // divisor)
            for v, count in Counter(v for t in named for v in around[part[t]]).items():
                value[v] += weight * (-count // divisor)
        node.narrow(value, 1 - demand)

    def price(self, prices: dict[int, int], tolls: list[tuple[int, int]]) -> None:
        """Bound the cost of a wanted tree, directed away from the root, by Lagrange multipliers.

        A held vertex or a prize of the tree is entered once, unless it is the root. So add its
        price to the vertex, and take it from each arc into it. Take a component of all held
        vertices and prizes that has a held vertex, but not the root. The parent of the tree's
        topmost vertex in it is a further vertex, whose own parent lies outside it. So add its
        toll, and take that from each such further vertex next to it. The cost has not risen, and
        is a sum of terms that can each be made least alone.
        """
        node, arcs, scale, weights = self.nodes[-1], self.arcs, self.scale, self.case.weights
        inside = node.held | self.prizes
        require(prices.keys() <= inside and self.root not in prices, "a vertex can have no price")
        part, toll = components(arcs, inside) if tolls else {}, dict[int, int]()
        for v, amount in tolls:
            require(v in node.held and part[v] != part[self.root], f"{v} can have no toll")
            toll[part[v]] = amount
        total = self.case.spent * scale + sum(toll.values())
        for v in inside:
            own, weight = prices.get(v, 0), weights.get(v, 0) * scale
            total += own + weight if v in node.held else min(own + weight, 0)
            for u in inside.intersection(arcs[v]):  # an edge enters one of its ends at most
                if u < v:
                    total -= max(own - arcs[v][u], prices.get(u, 0) - arcs[v][u], 0)
        tolled = {v: name for v, name in part.items() if name in toll}
        value = {}
        for v in node.free:
            earned, entries, fed = 0, [], set()
            for u, entry in arcs[v].items():  # as the parent of v, u earns it nothing
                if u in inside:
                    if (gain := prices.get(u, 0) - entry) > 0:
                        earned, entry = earned + gain, entry + gain
                    if u in tolled:
                        entry += toll[tolled[u]]
                        fed.add(tolled[u])
                    entries.append(entry)
                elif u in node.free:
                    entries.append(entry)
            if entries:
                earned += sum(map(toll.__getitem__, fed))
                value[v] = weights.get(v, 0) * scale + min(entries) - earned
        node.narrow(value, (self.case.aside - 1) * scale + 1 - total)

    def mirror(self, moves: list[tuple[int, int]]) -> None:
        """Test a permutation that keeps edges, costs, weights and the held set. It maps the wanted
        trees onto each other, so a vertex is in none of them if its image or preimage is in none.
        """
        node, arcs, weight, image = self.nodes[-1], self.arcs, self.case.weights.get, dict(moves)
        require(image.keys() == set(image.values()) <= arcs.keys(), "it is no permutation")
        for v, w in image.items():
            same = (v in node.held) == (w in node.held) and weight(v) == weight(w)
            same &= {image.get(u, u): cost for u, cost in arcs[v].items()} == arcs[w]
            require(same, f"{v} and {w} are not alike")
        for v, w in image.items():
            node.alike.setdefault(v, {})[w] = node.alike.setdefault(w, {})[v] = 0
        self.charge(sum(map(len, node.alike.values())))
        unfree = dict.fromkeys(node.alike.keys() - node.free, 0)
        node.free -= distances(node.alike, unfree, 1).keys()

    def unfold(self) -> Case:
        """Count the node as refuted. Returns a case that holds all its wanted trees, and that owes
        the proof that it has no tree below `aside`.
        """
        node, case = self.nodes[-1], self.case.copy()
        for v in self.counted - node.held - (node.free if node.most > 0 else set()):
            case.remove(v)
        for v in node.held:
            case.demand(v)
        node.least, node.most, case.owed = 1, 0, case.aside
        return case


def price_lists(numbers: list[int]) -> tuple[dict[int, int], list[tuple[int, int]]]:
    """Pairs of a vertex and its price, and after a 0 in a vertex's place, those with tolls."""
    end = 2 * [*numbers[::2], 0].index(0)
    return dict(in_pairs(numbers[:end])), in_pairs(numbers[end + 1 :])


def counted_lists(numbers: list[int]) -> list[list[int]]:
    """Each list is a weight, a divisor, how many vertices follow, and those."""
    lists, at = [], 0
    while at < len(numbers):
        require(
            at + 2 < len(numbers) and at + 2 + numbers[at + 2] < len(numbers), "a sum is cut off"
        )
        end = at + 3 + numbers[at + 2]
        lists.append(numbers[at : at + 2] + numbers[at + 3 : end])
        at = end
    return lists


class CoveringChecker(Checker):
    """Follows every proof of version 3 about a tree without side constraints."""

    def __init__(self, graph: Graph, ends: list[int]) -> None:
        super().__init__(graph, ends)
        self.dives: list[Dive] = []  # each but the last waits for a case that it has unfolded

    @property
    def dive(self) -> Dive | None:
        """The dive that has the turn."""
        is_on = self.dives and self.cases and self.dives[-1].case is self.cases[-1]
        return self.dives[-1] if is_on else None

    def step(self, name: str, numbers: list[int]) -> None:
        if not (dive := self.dive):
            if name == "cover" and len(numbers) == 2 and self.cases and not self.packing:
                self.hold(self.cases[-1])
                self.dives.append(Dive(self.cases[-1], numbers[0], numbers[1], self.charge))
            elif name == "sweep" and self.cases and not self.packing:
                self.cases[-1].lower = Sweep(self.cases[-1], numbers, self.charge).value()
            else:
                super().step(name, numbers)
            return
        node = dive.nodes[-1]
        self.charge(5 * len(numbers) + (len(dive.arcs) if name == "refuted" else dive.size))
        match name, numbers:
            case "choose", [v]:
                dive.choose(v)
            case "size", [most]:
                dive.split(most)
            case "count", []:
                dive.count()
            case "touch", _:
                dive.touch(counted_lists(numbers))
            case "price", _:
                dive.price(*price_lists(numbers))
            case "mirror", _:
                dive.mirror(in_pairs(numbers))
            case "unfold", []:
                self.hold(dive.case)
                self.cases.append(dive.unfold())
            case "refuted", []:
                require(node.least > node.most, "the steps leave trees in this node")
                dive.nodes.pop()
                if not dive.nodes:
                    dive.case.lower = dive.case.aside
                    self.dives.pop()
            case _:
                require(False, "the step is unknown, malformed or out of place")

    def hold(self, case: Case) -> None:
        """Charge for a copy of `case`, beside all that waits."""
        nodes = sum(len(dive.nodes) * len(dive.arcs) + dive.size for dive in self.dives)
        self.charge(nodes + 2 * case.size() + sum(c.size() for c in self.cases), MAX_WAITING)
