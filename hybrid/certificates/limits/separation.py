"""Finds rows of the checker that a point of the LP violates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ....graph.arborescence import Arborescence
from ....graph.arc_lists import from_arcs
from ....graph.arrays import INF, NONE, Costs, Ids, Reals, ascending, costs, flags, ids, where
from ....graph.budget import Budget
from ....graph.paths import voronoi
from ....graph.spanning import components
from ....mip.cut_model.max_flow import violated_cuts
from ....mip.cut_model.separation import CREEP
from .variables import Line, Variables, difference

VIOLATION = 1e-4
SUPPORTS = 0.01, 0.34, 0.67  # the arcs above each of these are searched for paths that are too long
MOST_JUMPS = 20  # for each support
LENGTH_BITS = 40
MOST_LINKS = 5000  # rows that tie a flow to its arc, in a round


class Separation:
    def __init__(self, variables: Variables) -> None:
        self.v = v = variables
        self._counts = np.array([link.ports for link in v.links], np.float64)
        most = [min(v.net.ports.get(u, v.m), v.m) for u in v.vertices.tolist()]
        self._ports = np.array(most)[v.owner]
        self._pair = np.minimum(v.tail, v.head).astype(np.int64) * v.n + np.maximum(v.tail, v.head)
        # A vertex with several copies gets a sink, whose number is that of its total.
        self._copies = where(v.total[v.owner] >= v.n)

    def first_lines(self) -> list[Line]:
        v, problem = self.v, self.v.net.problem
        is_free = len(v.choice.out[0]) > 1 and problem.sets is None
        has = problem.money is not None, is_free, problem.graph.nodes, problem.supply is not None
        lines = [self.named("limit", which) for which in range(4) if has[which]]
        fellows = v.names[np.isin(v.names % v.net.span, [*v.net.fellow])]
        return lines + [self.named("together", node) for node in fellows.tolist()]

    def named(self, name: str, which: int) -> Line:
        return self.v.line(name, which, getattr(self.v.choice, name)(which))

    def inherited(self, line: Line, is_unfolding: bool) -> Line | None:
        """The row of an earlier LP, for these variables."""
        v = self.v
        if line.name == "levels":
            anchor, names = line.about
            nodes = where(np.isin(v.names % v.net.span, names)) if is_unfolding else v.nodes(names)
            return v.cut(anchor, nodes) if anchor in v.names[nodes] % v.net.span else None
        if line.name == "fill":
            return v.line("fill", line.about, v.choice.fill(*line.about))
        if line.name == "jump" and not is_unfolding:
            return v.line("jump", line.about, v.choice.jump(*line.about))
        is_kept = line.name in ("degree", "balance", "first") and not is_unfolding
        return self.named(line.name, line.about) if is_kept else None

    def local(self, point: Reals) -> Iterator[Line]:
        """The rows about one node or one edge."""
        v, net = self.v, self.v.net
        x, y = point[v.at_arcs : v.at_flows], point[: v.n]
        used = where(x > 0)
        tail, head, ports = v.tail[used], v.head[used], (x * self._counts)[used]
        degree = np.bincount(tail, ports, v.n) + np.bincount(head, ports, v.n)
        for node in v.names[degree > self._ports * y + VIOLATION].tolist():
            yield from [self.named("degree", node)] if node % net.span in net.ports else []
        stays = np.bincount(head, x[used] * (tail > 0), v.n) - np.bincount(tail, x[used], v.n)
        for node in v.names[(stays > VIOLATION) & ~v.is_end[v.owner]].tolist():
            yield self.named("balance", node)
        pairs, which = np.unique(self._pair[used], return_inverse=True)
        both, ends = np.bincount(which, x[used]), np.divmod(pairs, v.n)
        for one, other in ends, ends[::-1]:
            for at in where((both > y[one] + VIOLATION) & (ends[0] > 0)).tolist():
                yield v.cut(int(v.names[other[at]]) % net.span, np.array([one[at], other[at]]))
        if not (net.problem.graph.directed or v.choice.is_unfolded) and len(net.starts) > 1:
            order = v.nodes(np.array(net.starts))
            starts = np.bincount(head, x[used] * (tail == 0), v.n)[order]
            excess = y[order] + starts.sum() - starts.cumsum() - 1
            worst = ascending(-excess)[:MOST_JUMPS]
            for node in v.names[order[worst[excess[worst] > VIOLATION]]].tolist():
                yield self.named("first", node)

    def cuts(self, point: Reals, columns: Ids, seed: int, budget: Budget) -> list[Line]:
        """Sets that are entered too little. Only the arcs `columns` carry anything."""
        v = self.v
        tail = np.append(v.tail[columns], self._copies)
        head = np.append(v.head[columns], v.total[v.owner[self._copies]])
        g, origin = from_arcs(v.at_arcs, tail, head, costs(len(tail), 0), 0, ids(0))
        _, which = np.unique(tail.astype(np.int64) * g.n + head, return_inverse=True)
        merged = np.bincount(which, np.append(point[v.at_arcs + columns], point[self._copies]))
        x = np.append(merged[which], 0.0).astype(np.float64)[origin]  # NONE is the last
        sinks = v.total[v.is_end & (point[v.total] > 10 * VIOLATION)]
        sinks = np.random.default_rng(seed).permutation(sinks)
        sinks, vertex = sinks[ascending(-point[sinks].round(2))], costs(v.at_arcs)
        vertex[v.total] = v.vertices
        present, demand = (origin != NONE) & (g.to < v.n), point[: v.at_arcs].copy()
        for creep in CREEP * min(1, 4 * v.n / (len(columns) + 1)), 0.0:
            found = violated_cuts(g, x, present, sinks, demand, budget, creep)
            if len(found.anchor):
                break
        sets = np.split(found.vertex, found.start[1:-1])
        anchors = vertex[found.anchor].tolist()
        return [v.cut(t, nodes[nodes < v.n]) for t, nodes in zip(anchors, sets, strict=False)]

    @cached_property
    def _lengths(self) -> list[tuple[Costs, int]]:
        """For each limit on depth: the arcs' lengths, less the last so many bits."""
        found = []
        for at, most in enumerate(self.v.net.problem.depths):
            shift = max(most.bit_length() - LENGTH_BITS, 0)
            lengths = [min(link.use.lengths[at], most + 1) >> shift for link in self.v.links]
            found.append((np.array(lengths, np.int64), shift))
        return found

    def _graph(self, arcs: Ids, lengths: Costs) -> Arborescence:
        v = self.v
        return from_arcs(v.n, v.tail[arcs], v.head[arcs], lengths[arcs], 0, ids(0))[0]

    def jumps(self, point: Reals, allowed: Ids, budget: Budget) -> Iterator[Line]:
        """A node's height is its depth over the arcs in use, but no more than leaves a way on to
        the sink over any of the `allowed`. So no arc in use jumps.
        """
        v, x = self.v, point[self.v.at_arcs : self.v.at_flows]
        for depth, (lengths, shift) in enumerate(self._lengths):
            most, whole = v.net.problem.depths[depth] >> shift, self._graph(allowed, lengths)
            back = whole.weight[whole.twin]
            for least in SUPPORTS:
                reach = voronoi(self._graph(where(x > least), lengths), ids(1, 0)).distance
                budget.charge(10 * v.m)
                nearest = costs(len(v.vertices), INF)
                np.minimum.at(nearest, v.owner, reach)
                far = where(v.is_end & (most < nearest) & (nearest < INF))
                for t in far[ascending(-point[v.total[far]])[:MOST_JUMPS]].tolist():
                    onward = voronoi(whole, where(v.owner == t), back).distance
                    height = np.minimum(reach, most + 1 - onward).clip(min=0)
                    jumping = height[v.head] - height[v.tail] > lengths
                    budget.charge(5 * v.m)
                    if x[jumping].sum() < point[v.total[t]] - 0.02:
                        raised = zip(v.names.tolist(), height.tolist(), strict=True)
                        about = int(v.vertices[t]), depth, {u: h << shift for u, h in raised if h}
                        yield v.line("jump", about, v.choice.jump(*about))

    def loads(self, point: Reals, required: frozenset[int]) -> Iterator[Line]:
        """A flow keeps to the arcs in use, and all flows to their capacities."""
        v, demands = self.v, self.v.net.problem.demands
        if not v.drawing:
            return
        x, flow = point[v.at_arcs : v.at_flows], point[v.at_flows :].reshape(-1, v.m)
        excess = (flow - x).ravel()
        worst = where(excess > VIOLATION)
        for at in worst[ascending(-excess[worst])[:MOST_LINKS]].tolist():
            yield difference("", None, [v.at_arcs + at % v.m], [v.at_flows + at])
        total = sum(demands.values())
        room = np.array([link.use.capacity / total for link in v.links])
        load = np.array([demands[u] / total for u in v.drawing]) @ flow
        for arc in where(load > room * x + 1e-7).tolist():
            terms = {v.at_flows + k * v.m + arc: -demands[u] for k, u in enumerate(v.drawing)}
            terms[v.at_arcs + arc] = v.links[arc].use.capacity
            yield v.exact_line("capacity", int(v.arcs[arc]), terms, 0)
        if room.min() < 1:
            yield from self._fills(x, required)

    def _fills(self, x: Reals, required: frozenset[int]) -> Iterator[Line]:
        """Sets whose demand needs more arcs than enter them: the branches of the fractional tree,
        and what grows from each vertex by adding the one that is joined to it most.
        """
        v, problem = self.v, self.v.net.problem
        used, count = where(x > VIOLATION), len(v.vertices)
        tail, head, x = v.owner[v.tail[used]], v.owner[v.head[used]], x[used]
        is_inner = ~np.isin(v.vertices, [0, problem.root])
        drawn = [problem.demands.get(u, 0) * (u in v.net.required) for u in v.vertices.tolist()]
        capacities = [v.links[arc].use.capacity for arc in used.tolist()]
        units = [c for c in capacities if 0 < c < sum(drawn)]
        if not units:
            return
        unit, inner = max(units), is_inner[tail] & is_inner[head]
        worth = x * np.array([min(-(-c // unit), count) for c in capacities])
        part, found = components(count, tail[inner], head[inner]), dict[frozenset[int], None]()
        for seed in where(is_inner & np.isin(v.vertices, [*required])).tolist():
            inside, joined, demand, best = flags(count), np.zeros(count), 0, 10 * VIOLATION
            joined[seed], members = 1, None
            while joined[u := int(joined.argmax())] > 0:
                inside[u], demand = True, demand + drawn[u]
                np.add.at(joined, head[tail == u], x[tail == u])
                np.add.at(joined, tail[head == u], x[head == u])
                joined[inside | (part != part[seed])] = 0
                lacking = min(-(-demand // unit), count) - worth[inside[head] & ~inside[tail]].sum()
                if lacking > best:
                    best, members = lacking, v.vertices[inside].tolist()
            if members:
                found[frozenset(members)] = None
        for own in found:
            yield v.line("fill", (unit, {*own}), v.choice.fill(unit, {*own}))
