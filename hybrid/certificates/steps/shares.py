"""Bounds a forest by a dual solution for each tree that it may have (after Schmidt, Zey, Margot).

The sets are ranked, and each tree is *led* by the first set in it. A *layer* is a packing of the
core, rooted in one set. It gives each set a *weight*, and a tree that this set leads costs at least
the weights of the sets in it. A layer holds in every case.

A case says which sets may lead the tree of each. Let each set have any *price*. A forest costs the
sum of all prices, plus for each tree its cost less the prices of its sets. Each leader's layer
bounds that excess.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..checker import Packing, Refused, as_case, distances, in_pairs, require
from .limits import Claim, Family


@dataclass
class Leaders:
    """A case. Sets go by their ranks, from 0."""

    allowed: list[set[int]]  # per set: those that may lead its tree
    lower: int = 0

    def split(self, leader: int, k: int) -> Leaders:
        """Forbid that `leader` leads set `k`, and return the case in which it does."""
        other = Leaders([set(own) for own in self.allowed], self.lower)
        other.allowed[k] &= {leader}
        other.allowed[leader] &= {leader}
        self.allowed[k].discard(leader)
        return other

    def choices(self) -> list[set[int]]:
        """`allowed`, without the leaders that cannot lead their own set."""
        return [{j for j in own if j in self.allowed[j]} for own in self.allowed]

    def bound(self, weights: list[list[int]], prices: list[int]) -> int:
        choices, total = self.choices(), sum(prices)
        for j, weight in enumerate(weights):
            excess = {k: weight[k] - prices[k] for k, own in enumerate(choices) if j in own}
            least = sum(e if k == j or choices[k] == {j} else min(e, 0) for k, e in excess.items())
            total += least if choices[j] == {j} else min(least, 0)
        return total


def lead(packing: Packing, leaders: set[int], centre: int, radius: int) -> int:
    """As `Packing.grow`, but a ball that holds one of the `leaders` counts for that one."""
    ball = distances(packing.left, {centre: 0}, radius)
    radius = ball.get(packing.root, radius)
    height = {v: radius - distance for v, distance in ball.items() if distance < radius}
    nearest = next((v for v in height if v in leaders), centre)
    packing.toll[centre] += radius - height.get(nearest, 0)
    return 2 * packing.levels(nearest, height) + len(ball)


class Shares(Family):
    """`shares scale v v ...` ranks the sets by naming a vertex of each: the root of its layer."""

    def __init__(self, claim: Claim, numbers: list[int]) -> None:
        super().__init__(claim)
        graph, parts = self.problem.graph, self.problem.parts()
        require(parts and numbers, "it needs a forest")
        self.scale, *self.roots = numbers
        part = {v: at for at, members in enumerate(parts) for v in members}
        named = [part.get(v, -1) for v in self.roots]
        require(sorted(named) == [*range(len(parts))], "it must name each set once")
        require(self.scale > 0, "a bad scale")
        self.sets, count = [parts[at] for at in named], len(parts)
        self.charge(count**2, count**2)
        self.graph = as_case(graph._replace(groups=self.sets), claim.unit)
        for v in part:
            self.graph.demand(v)
        self.size = self.graph.size()
        self.weights = [[0] * count for _ in parts]  # by leader, and then by set
        self.cases = [Leaders([set(range(k + 1)) for k in range(count)])]
        self.packing: Packing | None = None
        self.chains: dict[int, dict[int, int]] = {}  # per vertex: heights that layers may reuse

    def step(self, name: str, numbers: list[int]) -> None:
        case, packing, count = self.cases[-1], self.packing, len(self.sets)
        self.charge(10 + 5 * len(numbers))
        named = [*numbers[:1], *numbers[1::2]] if name == "levels" else numbers[::2]
        require(not packing or self.graph.arcs.keys() >= {*named}, "a vertex is not in the graph")
        match packing, name, numbers:
            case None, "chain", [anchor, *rest]:
                self.chains[anchor] = dict(in_pairs(rest))
                require(self.graph.arcs.keys() >= {*rest[::2]}, "a vertex is not in the graph")
            case None, "layer", [leader] if leader < count:
                self.charge(4 * self.size)
                self.packing = Packing(self.graph, self.roots[leader], self.scale)
            case Packing(), "levels", [anchor, *rest]:
                self.charge(packing.levels(anchor, dict(in_pairs(rest))))
            case Packing(), "grow", _:
                for v, radius in in_pairs(numbers):
                    self.charge(packing.grow(v, radius))
            case Packing(), "reuse", _:
                for v, level in in_pairs(numbers):
                    chain = self.chains.get(v, {})
                    height = {u: top - level for u, top in chain.items() if top > level}
                    self.charge(len(chain) // 4 + packing.levels(v, height))
            case Packing(), "lead", _:
                leaders = self.sets[self.roots.index(packing.root)]
                self.charge(count)
                for v, radius in in_pairs(numbers):
                    self.charge(lead(packing, leaders, v, radius))
            case Packing(), "settle", []:
                self.charge(self.size)
                packing.settle()
            case Packing(), "weigh", []:
                self.weigh(packing)
            case None, "prices", _ if len(numbers) == count:
                self.charge(3 * count**2)
                shown = self.graph.spent - (-case.bound(self.weights, numbers) // self.scale)
                case.lower = max(case.lower, shown)
            case None, "branch", [leader, k] if leader <= k < count:
                self.charge(count**2, len(self.cases) * count**2)
                self.cases.append(case.split(leader, k))
            case None, "close", [claim]:
                self.charge(count**2)
                holds = claim <= case.lower or not all(case.choices())
                require(holds, f"the steps only show {case.lower}, not {claim}")
                self.proven = min(self.proven, claim)
                self.cases.pop()
            case _:
                raise Refused("the step is unknown, malformed or out of place")

    def weigh(self, packing: Packing) -> None:
        """End a layer. Its leader's weight takes the start, and any toll that is a gain."""
        packing.bound()  # refuses an overdrawn arc
        toll, leader = packing.toll, self.roots.index(packing.root)
        weights = [sum(toll[v] for v in members) for members in self.sets]
        weights[leader] += packing.start[packing.root]
        weights[leader] += sum(min(toll[v], 0) for v in toll.keys() - self.graph.terminals)
        self.weights[leader], self.packing = weights, None
