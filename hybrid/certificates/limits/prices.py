"""Proofs that begin with `relax`: looks for prices, and has the plain prover bound what is left.

This is the family for large graphs. It is whole only where the best prices leave no gap, as when
the limits do not bind.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from ....graph.arrays import NONE, ids, where
from ....graph.budget import WORK_PER_SECOND, Budget
from ....graph.instance import build
from ....graph.paths import voronoi
from ....graph.spanning import spanning_forest
from ..certify import part_of, prove
from ..checker import Graph
from ..draft import line_of
from ..steps.limits import Claim
from ..steps.relaxing import joined, priced
from .script import NOTHING, Shown, is_over

ROUNDS = 8  # of prices, at most
PRICING_SHARE, TRIAL_SHARE, TRIAL_WORK = 0.4, 0.1, 3 * WORK_PER_SECOND  # for all, and for each
DIGITS = 1000  # a price is a fraction with about this denominator
FIRST_PRICE, FIRST_STEP = 0.6, 0.15  # of the mean gain for money, and of an edge's mean cost
CLOSE = 0.05  # no more prices are tried once they may gain only this share of the gap


class Found(NamedTuple):
    """A tree, by its edges' places in the graph and its vertices, and a bound if one is known."""

    edges: list[int]
    vertices: list[int]
    lower: int | None = None

    def cost(self, graph: Graph) -> int:
        weights = sum(graph.weights.get(v, 0) for v in self.vertices)
        return graph.fixed + weights + sum(graph.edges[e][2] for e in self.edges)


Solver: TypeAlias = Callable[[Graph, Budget], Found | None]


class Trial(NamedTuple):
    prices: list[int]  # the numbers of `relax`
    graph: Graph
    tree: Found

    @property
    def value(self) -> Fraction:
        """What these prices can show at best."""
        return Fraction(self.tree.cost(self.graph), self.prices[0])


class Pricing:
    """`tree` is the one that the proof is about."""

    def __init__(self, claim: Claim, tree: Found, solver: Solver) -> None:
        self._claim, self._problem, self._tree, self._solver = claim, claim.problem, tree, solver
        self._goal = claim.floor + claim.unit * claim.goal
        self._free = None if self._problem.sets is None else self._joining_edges()
        self._best: Trial | None = None

    def _joining_edges(self) -> list[int] | None:
        """Short paths that join the sets of a forest to each other (after Mehlhorn)."""
        parts = self._problem.parts()
        edges = [edge for edge in self._problem.graph.edges if edge[0] != edge[1]]
        if len(parts) < 2 or not edges:
            return [] if len(parts) < 2 else None
        shift = max(sum(cost for _, _, cost in edges).bit_length() - 54, 0)
        tail, head, cost = np.array([(u, v, c >> shift) for u, v, c in edges]).T
        n, members = max(tail.max(), head.max(), *map(max, parts)) + 1, [*map(sorted, parts)]
        g, part = build(n, tail, head, cost, np.concatenate(members)), ids(n + 1, NONE)
        part[np.concatenate(members)] = np.arange(len(parts)).repeat([*map(len, parts)])
        distance, base, via = voronoi(g, g.terminals)
        bridges = where(part[base[tail]] != part[base[head]])
        u, v = tail[bridges], head[bridges]
        length = distance[u] + cost[bridges] + distance[v]
        chosen = bridges[spanning_forest(len(parts), part[base[u]], part[base[v]], length)]
        pairs: list[int] = []
        for ends in zip(tail[chosen].tolist(), head[chosen].tolist(), strict=True):
            pairs += ends
            for w in ends:
                while via[w] != NONE:
                    pairs += w, (w := int(tail[via[w]] + head[via[w]]) - w)
        return pairs if len(chosen) == len(parts) - 1 else None

    def _try(self, prices: list[int], budget: Budget) -> Trial | None:
        graph = priced(self._problem, prices[0], prices[1], prices[2:])
        if self._free is not None:
            pairs = list(zip(self._free[::2], self._free[1::2], strict=True))
            graph = joined(self._problem, graph, pairs)
        budget.charge(30 * len(graph.edges))
        seconds = TRIAL_SHARE / PRICING_SHARE * budget.seconds_left
        with part_of(budget, min(TRIAL_WORK, budget.work_left / 4), 2 * seconds) as part:
            tree = self._solver(graph, part)
        if self._free is None and (tree is None or self._tree.cost(graph) < tree.cost(graph)):
            tree = self._tree._replace(lower=tree and tree.lower)
        if tree is None:
            return None
        trial = Trial(prices, graph, tree)
        if self._best is None or trial.value > self._best.value:
            self._best = trial
        return trial

    def is_slack(self, budget: Budget) -> bool:
        """Whether the problem without its limits has no cheaper tree, as far as a trial shows."""
        if self._problem.money is not None or self._problem.sets is not None:
            return False
        trial = self._try([1, 0], budget)
        return trial is not None and trial.value == self._goal

    def _price_money(self, budget: Budget) -> None:
        """Each tree is a line over the prices. The next is where those on each side of the limit
        cross, once there are both.
        """
        problem, graph = self._problem, self._problem.graph

        def money(tree: Found) -> int:
            spent = sum(problem.uses[e].money for e in tree.edges)
            return spent + sum(problem.takes.get(v, 0) for v in tree.vertices)

        gain = self._tree.cost(graph) - graph.fixed
        price = Fraction(abs(gain) + 1, abs(money(self._tree)) + 1)
        price *= Fraction(FIRST_PRICE if gain < 0 else 1 / FIRST_PRICE)
        lines: dict[bool, tuple[int, int]] = {}
        for _ in range(ROUNDS):
            scale = max(math.ceil(DIGITS / price), 1) if price else 1
            if not (trial := self._try([scale, round(price * scale)], budget)) or is_over(budget):
                return
            excess = money(trial.tree) - (problem.money or 0)
            lines[excess > 0] = trial.tree.cost(graph) - graph.fixed, excess
            if len(lines) < 2:
                price *= Fraction(3, 2) if excess > 0 else Fraction(2, 3)
                continue
            (over, more), (under, less) = lines[True], lines[False]
            price = max(Fraction(under - over, more - less), Fraction(0))
            reached = (self._best or trial).value
            if over + price * more - reached <= Fraction(CLOSE) * (self._goal - reached):
                return

    def _price_ports(self, budget: Budget) -> None:
        """Each price has its own step, which doubles while it keeps its way and else halves."""
        problem, edges, trial = self._problem, self._problem.graph.edges, self._best
        costs = [edges[e][2] for e in self._tree.edges]
        scale = max(DIGITS // 10 * len(costs) // (sum(costs) + 1), 1)
        first = math.ceil(Fraction(FIRST_STEP) * scale * sum(costs) / max(len(costs), 1))
        price, step = Counter[int](), Counter[int]()
        for _ in range(ROUNDS):
            if trial is None or is_over(budget) or trial.value >= self._goal:
                return
            ends = (edges[e][:2] for e in trial.tree.edges)
            degree = Counter(v for pair in ends if problem.counts(*pair) for v in pair)
            for v in problem.degrees.keys() & {*degree, *price}:
                way = (degree[v] > problem.degrees[v]) - (degree[v] < problem.degrees[v])
                if way > 0 or (way and price[v]):
                    size = abs(step[v]) * (4 if way * step[v] > 0 else 1) // 2 if step[v] else first
                    step[v] = way * size
                    price[v] = max(price[v] + step[v], 0)
            ports = [x for v, each in sorted((+price).items()) for x in (v, each, 0)]
            trial = self._try([scale, 0, *ports], budget) if ports else None

    def prove(self, budget: Budget, enough: int) -> Shown:
        problem, claim = self._problem, self._claim
        if problem.sets is not None and self._free is None:
            return NOTHING
        seconds, work = PRICING_SHARE * budget.seconds_left, PRICING_SHARE * budget.work_left
        with part_of(budget, work, seconds) as part:
            if problem.money is not None:
                self._price_money(part)
            elif (self._best or self._try([1, 0], part)) and problem.degrees:
                self._price_ports(part)
        if self._best is None:
            return NOTHING
        (prices, graph, tree), free = self._best, self._free
        ends = [v for e in tree.edges for v in graph.edges[e][:2]] or tree.vertices
        known = None if tree.lower in (None, tree.cost(graph)) else Fraction(tree.lower or 0)
        least = (claim.floor + claim.unit * (enough - 1)) * prices[0] + 1
        inner = prove(graph, ends, budget, known, Fraction(least))
        lines = [line_of("relax", prices), *([] if free is None else [line_of("free", free)])]
        bound = min(max(claim.rounded_up(int(inner.bound), prices[0]), 0), claim.goal)
        return Shown(bound, lines + inner.lines[1:])
