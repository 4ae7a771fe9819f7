"""Proofs that begin with `paths`, from the solver's own bounds for loads, depths and ports.

The checker's graph becomes a fixed-charge problem, with a node for each copy of a vertex. Flows or
averaged ascents propose the heights. The checker would take longer to follow them than these take
to find them, so arrays work out what it will show. Only a whole proof passes through it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from ....bounds.averaged_ascents import AveragedAscents
from ....bounds.flow_methods import is_long
from ....bounds.loads.flows import LoadFlows
from ....bounds.loads.shares import Heights, ascend
from ....graph.arborescence import tails
from ....graph.arc_lists import from_arcs
from ....graph.arrays import INF, NONE, Costs, Ids, costs, ids, where
from ....graph.budget import Budget, clock
from ....graph.edmonds import tidy_arborescence
from ....graph.fixed_charge import FixedCharge
from ....heuristics.construction import ascent_tree
from ....heuristics.loads.search import direct_tree
from .. import checker
from ..checker import TooLarge
from ..draft import line_of
from ..steps.limits import Claim, Limited
from ..steps.paths import Detours, Paths
from .prices import Found
from .script import NOTHING, Shown, checked, is_over

# The bits of a mean cost, so that rounding the heights loses next to nothing; of all costs;
# and of a demand or of the limit on depth, so that a rate or a price has digits left.
COST_BITS, TOTAL_BITS, DEMAND_BITS, LENGTH_BITS = 28, 48, 10, 16
MOST_COPIES, BYTES_PER_COPY = 12, 700  # of an arc, on average
PATIENCE, PROGRESS = 12, 0.02  # it has stalled if so many rounds close less than this of the gap
SECONDS_PER_HEIGHT, SECONDS_PER_LOOK = 6e-7, 2e-8  # to write a height, and to charge it to an arc


class Prices(NamedTuple):
    """The solver's, by vertex and in the graph's costs: for a port, and for a unit of length."""

    ports: Mapping[int, Fraction] = {}
    lengths: Mapping[int, Fraction] = {}
    in_layers: bool = False


def has_paths(problem: Limited) -> bool:
    """Whether this family can bound it well. Groups and money need the core's search."""
    graph = problem.graph
    has_root = problem.root or (graph.groups and not graph.directed)
    is_simple = problem.sets is None and problem.money is None
    return bool(has_root and is_simple and all(len(group) == 1 for group in graph.groups))


def _runs(count: Costs) -> Costs:
    """0, 1, ... up to below each `count`, in a row."""
    return np.arange(count.sum()) - (count.cumsum() - count).repeat(count)


def _narrow(values: list[int], bits: int) -> Costs:
    """`values` divided by 2^bits and rounded down. Very large ones are cut off."""
    whole = np.array(values, object)
    whole = whole >> bits if bits >= 0 else whole << -bits
    return np.minimum(whole, 1 << TOTAL_BITS + 4).astype(np.int64)


class _Layered:
    """The checker's graph as a fixed-charge problem `f`, whose costs are rounded down by `shift`.

    Its nodes are the copies of the vertices, and then a *sink* for each terminal or prize, which is
    reached from those copies for nothing, or from the root for the prize. The tolls are in the arcs
    as far as that leaves them non-negative. A sink's demand is its vertex's, or a price of length.
    """

    def __init__(self, problem: Limited, graph: Detours, prices: Prices, scale: int, most: float):
        into, names = graph.cost, sorted(graph.cost)
        number = costs(graph.span)
        number[names] = np.arange(n := len(names))
        tail = number[np.fromiter(chain.from_iterable(into[v] for v in names), np.int64)]
        head = np.arange(n).repeat([len(into[v]) for v in names])
        tables = graph.cost, graph.rate, graph.length
        cost, rate, length = ([table[v][u] for v in names for u in into[v]] for table in tables)
        cheapest = {v: min(into[v].values(), default=0) for v in names}
        fold = [0 if v in graph.terminals else max(graph.toll[v], -cheapest[v]) for v in names]
        cost = [c + fold[v] for c, v in zip(cost, head.tolist(), strict=True)]
        rest = [graph.toll[v] - own for v, own in zip(names, fold, strict=True)]
        is_required = np.isin(names, [*graph.terminals, graph.root])
        self.fixed = graph.fixed + sum(rest[v] for v in where(is_required))
        prize = [0 if is_required[at] or not into[v] else -rest[at] for at, v in enumerate(names)]
        total = sum(cost) + sum(prize) + sum(rate) * sum(problem.demands.values())
        mean = sum(cost) // max(len(cost), 1)
        self.shift = max(mean.bit_length() - COST_BITS, total.bit_length() - TOTAL_BITS, 0)
        self._prize = -_narrow([-each for each in prize], self.shift)

        self.unit, copies, step = _layers(graph, names, tail, head, length, most)
        count = np.maximum(np.minimum(copies[tail], copies[head] - step), 0)
        first, self._vertex = copies.cumsum() - copies, np.arange(n).repeat(copies)
        self.names = np.array(names)[self._vertex] + _runs(copies) * graph.span
        arc, copy = np.arange(len(tail)).repeat(count), _runs(count)
        root = number[graph.root]
        self._wanted = wanted = where((is_required | (self._prize > 0)) & (np.arange(n) != root))
        self.targets, self._is_required = [names[v] for v in wanted], is_required
        self.sinks = len(self._vertex) + np.arange(len(wanted))
        optional, own = ~is_required[wanted], copies[wanted]
        a, origin = from_arcs(
            len(self._vertex) + len(wanted),
            np.concatenate([
                first[tail[arc]] + copy,
                first[wanted].repeat(own) + _runs(own),
                costs(optional.sum(), first[root]),
            ]),
            np.concatenate([
                first[head[arc]] + copy + step[arc], self.sinks.repeat(own), self.sinks[optional]
            ]),
            np.concatenate([
                _narrow(cost, self.shift)[arc], costs(own.sum(), 0), self._prize[wanted[optional]]
            ]),
            int(first[root]),
            self.sinks,
        )  # fmt: skip
        self._is_real = (origin != NONE) & (origin < len(arc))
        demand, rates = self._surcharges(problem, graph, prices, scale, rate, length)
        # A tree costs this, and what it does in `f`.
        self.offset = self.fixed - sum(self._refunds) - (int(self._prize.sum()) << self.shift)
        self.f = FixedCharge(a, costs(a.n, 0), costs(2 * a.m, 0), ids(a.n, NONE))
        self.f.demand[self.sinks] = demand
        self.f.rate[self._is_real] = rates[arc[origin[self._is_real]]]

    def _surcharges(
        self, problem: Limited, graph: Detours, prices: Prices, scale: int,
        rate: list[int], length: list[int],
    ) -> tuple[Costs, Costs]:  # fmt: skip
        """Per sink and per arc: two factors of at most the checker's surcharge."""
        self.prices, self._refunds = [0] * len(self.targets), [0] * len(self.targets)
        if any(rate) or not prices.lengths:
            demand = [problem.demands.get(v, 0) for v in self.targets]
            bits = max(max(demand, default=0).bit_length() - DEMAND_BITS, 0)
            return _narrow(demand, bits), _narrow(rate, self.shift - bits)
        bits = min(max(problem.depths[0].bit_length() - LENGTH_BITS, 0), self.shift)
        for at, v in enumerate(self.targets):
            price = min(
                int(prices.lengths.get(v, 0) * scale) >> self.shift - bits, 1 << COST_BITS + 8
            )
            self.prices[at] = price << self.shift - bits
            self._refunds[at] = self.prices[at] * graph.spare[v]
        rates = np.minimum(_narrow(length, bits), 1 << LENGTH_BITS)
        return _narrow(self.prices, self.shift - bits), rates

    def tree(self, problem: Limited, tree: Found) -> Ids | None:
        """A tree of `f` near the given one, where each vertex has one copy."""
        a, span = self.f.a, int(self.names.max()) + 1
        u, v = np.array([problem.graph.edges[e][:2] for e in tree.edges], np.int64).reshape(-1, 2).T
        names = np.append(self.names, 0 * self.sinks)
        is_own = np.isin(names[tails(a)] * span + names[a.to], [u * span + v, v * span + u])
        arcs = where(is_own | (a.to >= len(self.names)))
        return direct_tree(self.f) if (own := tidy_arborescence(a, arcs)) is None else own

    def paths(self, heights: Heights) -> Iterator[tuple[int, Ids, Costs]]:
        """For each sink that has any: its place, and the heights of real nodes as integers."""
        a = self.f.a
        for at, place in enumerate(a.terminals.searchsorted(self.sinks).tolist()):
            own = slice(*heights.start[place : place + 2])
            node, height = heights.vertex[own], heights.height[own].round().astype(np.int64)
            kept = (node < len(self.names)) & (node != a.root) & (height > 0)
            if kept.any():
                yield at, node[kept], height[kept]

    def shown(self, heights: Heights) -> int:
        """What the checker makes of `heights` at least, in its scaled costs."""
        f, a, n = self.f, self.f.a, len(self._prize)
        inward, rate = np.where(self._is_real, a.weight, INF)[a.twin], f.rate[a.twin]
        level, gained = costs(a.n, 0), [0] * len(self.sinks)
        for at, node, height in self.paths(heights):
            level[node], count, sink = height, a.first[node + 1] - a.first[node], self.sinks[at]
            arcs = a.first[node].repeat(count) + _runs(count)
            surcharge = f.demand[sink] * rate[arcs] if f.demand[sink] else 0
            inward[arcs] -= np.maximum(height.repeat(count) - level[a.to[arcs]] - surcharge, 0)
            copies = a.to[a.first[sink] : a.first[sink + 1]]
            lowest = level[copies[copies != a.root]].min(initial=height.max())
            gained[at], level[node] = (int(lowest) << self.shift) - self._refunds[at], 0
        real, left = where(self._is_real[a.twin]), costs(n, INF)
        np.minimum.at(left, self._vertex[tails(a)[real]], inward[real])
        own = (np.where(left < INF, left - self._prize, 0)).astype(object) << self.shift
        own[self._wanted] += np.array(gained, object)
        return self.fixed + np.where(self._is_required, own, np.minimum(own, 0)).sum()

    def looks(self, heights: Heights) -> int:
        """The arcs that the checker looks at for `heights`, at most."""
        return int(np.diff(self.f.a.first)[heights.vertex].sum())


def _layers(
    graph: Detours, names: list[int], tail: Costs, head: Costs, length: list[int], most: float
) -> tuple[int, Costs, Costs]:
    """The finest unit at which an arc has at `most` so many copies on average. Then the copies of
    each vertex, and the layers that each arc goes down.
    """
    room = np.array([max(graph.room[v], 0) for v in names], object)
    detour, widest = np.array(length, object), int(room.max())
    if widest < INF:
        room, detour = room.astype(np.int64), detour.astype(np.int64)
    unit = widest + 1 if most <= 1 else max(int(np.gcd.reduce(detour)), widest // 1000, 1)
    while True:
        copies, step = (room // unit + 1).astype(np.int64), (detour // unit).astype(np.int64)
        size = max(np.minimum(copies[tail], copies[head] - step).sum(), copies.sum())
        if size <= most * len(tail) or unit > widest:
            return unit, copies, step
        unit += unit // 8 + 1 + unit * (size > 4 * most * len(tail))


class PathSearch:
    """`budget` is for the search. `whole` lasts a little longer, for writing."""

    def __init__(self, claim: Claim, tree: Found, prices: Prices, budget: Budget, whole: Budget):
        self._claim, self._tree, self._prices = claim, tree, prices
        self._budget, self._whole, self._problem = budget, whole, claim.problem

    def _opening(self) -> list[int]:
        """The scale and the prices. A vertex's whole refund goes to the trees that hold it."""
        problem, edges = self._problem, self._problem.graph.edges
        mean = sum(cost for _, _, cost in edges) // max(len(edges), 1) + 1
        spare = max(sum(problem.depths[:1]).bit_length() - LENGTH_BITS, 0)
        scale = 1 << max(COST_BITS + spare * bool(self._prices.lengths) - mean.bit_length(), 0)
        ports: list[int] = []
        for v, price in sorted(self._prices.ports.items()):
            if v in problem.degrees and (each := int(price * scale)) > 0:
                ports += v, each, each * problem.degrees[v]
        return [scale, 0, *ports]

    def run(self, enough: int) -> Shown:
        problem, claim, budget = self._problem, self._claim, self._budget
        scale, _, *ports = opening = self._opening()
        arcs = 2 * len(problem.graph.edges) + 1
        most = min(MOST_COPIES, budget.memory / BYTES_PER_COPY / arcs) * self._prices.in_layers
        graph = Detours(problem, scale, 0, ports)
        self._layered = layered = _Layered(problem, graph, self._prices, scale, most)
        budget.charge(150 * arcs + 10 * layered.f.a.m)
        f, least = layered.f, (claim.floor + claim.unit * (enough - 1)) * scale + 1
        # The sum of the sinks' heights that would be enough.
        self._target = -(layered.offset - least >> layered.shift)
        is_ascent = len(layered.names) > len(graph.cost) or not (f.rate.any() or is_long(f.a))
        heights = self._by_ascents() if is_ascent else self._by_flows()
        if (
            heights is None
            or layered.looks(heights) + 5 * len(heights.vertex) > checker.MAX_WORK / 2
        ):
            return NOTHING
        bound = min(max(claim.rounded_up(layered.shown(heights), scale), 0), claim.goal)
        steps = [*self._steps(heights), ("close", [bound])]
        if bound < claim.goal:
            lines = [line_of(*step) for step in steps]
        else:
            family = Paths(claim, [layered.unit, *opening])
            lines = [checked(family, self._whole, *step) for step in steps]
        if max(map(len, lines)) + 1 >= checker.MAX_LINE or 2 * f.a.m > checker.MAX_WAITING:
            raise TooLarge("the proof passes the checker's limits")
        return Shown(bound, [line_of("paths", [layered.unit, *opening]), *lines])

    def _steps(self, heights: Heights) -> Iterator[tuple[str, list[int]]]:
        layered = self._layered
        for at, node, height in layered.paths(heights):
            numbers = np.column_stack([layered.names[node], height]).ravel().tolist()
            if layered.shift:
                numbers[1::2] = [each << layered.shift for each in numbers[1::2]]
            yield "path", [layered.targets[at], layered.prices[at], *numbers]

    def _goes_on(self, totals: list[float], heights: int, looks: int, began: float) -> bool:
        """Whether another round is worth it, and leaves time to write so many heights."""
        gaps = [
            self._target - max(totals[: len(totals) - back] or [-INF]) for back in (0, PATIENCE)
        ]
        writing = SECONDS_PER_HEIGHT * heights + SECONDS_PER_LOOK * looks
        has_time = self._whole.seconds_left > writing + clock() - began
        return 0 < gaps[0] < (1 - PROGRESS) * gaps[1] and has_time and not is_over(self._budget)

    def _by_flows(self) -> Heights | None:
        layered, budget = self._layered, self._budget
        f, most, tree = layered.f, max(2 * self._target, 1), layered.tree(self._problem, self._tree)
        if tree is None or f.a.k < 2 or (best := ascend(f, most, budget)) is None:
            return None
        flows, totals, began = LoadFlows(f, best, tree, tree), [best.total / best.scale], clock()
        while self._goes_on(totals, len(best.heights.vertex), layered.looks(best.heights), began):
            began = clock()
            if (shares := flows.advance(most, budget)) is None:
                break
            totals.append(shares.total / shares.scale)
            best = max(best, shares, key=lambda one: one.total)
        return best.heights

    def _by_ascents(self) -> Heights | None:
        a, budget = self._layered.f.a, self._budget
        ascents, guide, totals = AveragedAscents(a, record=True), None, list[float]()
        best, degree = ascents.mixture, np.diff(a.first)
        while True:
            began = clock()
            ascent = ascents.advance(guide, budget)
            if ascent.bound >= INF:
                return None
            if ascents.bound >= max(totals, default=0):
                best = ascents.mixture
            totals.append(ascents.bound)
            sets = [cuts.vertex for _, cuts in best]
            size, looks = sum(map(len, sets)), int(degree[sets[-1]].sum())
            if not (ascent.complete and self._goes_on(totals, size // 2, 2 * looks, began)):
                break
            guide = ascent_tree(a, ascent, budget)
        keys, depths = [], []
        for weight, (terminal, start, vertex, depth) in best:
            place = a.terminals.searchsorted(terminal).repeat(np.diff(start))
            keys.append(place * a.n + vertex)
            depths.append(weight * depth)
        merged, entry = np.unique(np.concatenate(keys), return_inverse=True)
        start = merged.searchsorted(np.arange(a.k + 1) * a.n)
        height = np.bincount(entry, np.concatenate(depths)).astype(np.float32)
        return Heights(start, (merged % a.n).astype(np.int32), height)
