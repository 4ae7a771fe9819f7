"""The arcs of a case as arrays, and the checker's rows over them in floats.

The LP's variables are the nodes, then a total for each vertex with several copies, then the arcs,
and then a flow on each arc for each vertex with a demand. Node 0 is the first, and fixed at 1.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....graph.arrays import Costs, Flags, Ids, Reals, flags, where
from ..steps.multipliers import Branch
from ..steps.network import Row

COST_BITS = 40  # costs with more are scaled down


class Line(NamedTuple):
    """A row of the LP. It is that of the step `name`, divided by `size`."""

    name: str  # empty if the checker needs no word of it
    about: Any
    column: Ids
    value: Reals
    side: float = 0.0
    size: int = 1


class Variables:
    def __init__(self, case: Branch, unit: int) -> None:
        self.choice, self.net = choice, net = case.choice, case.choice.net
        self.names = np.array([0, *sorted(choice.into)], np.int64)  # per node
        ordered = [arc for node in self.names[1:].tolist() for arc in choice.into[node]]
        self.arcs = np.array(ordered, np.int64)  # by head
        ends = np.array([choice.arcs[arc] for arc in ordered], np.int64).reshape(-1, 2)
        self.tail, self.head = self.names.searchsorted(ends.T).astype(np.int32)
        self.n, self.m = len(self.names), len(ordered)
        self.first = self.head.searchsorted(np.arange(self.n + 1))
        self.vertices, owner, copies = np.unique(
            self.names % net.span, return_inverse=True, return_counts=True
        )
        self.owner = owner.astype(np.int32)  # per node: its place among the vertices
        self.shared = where(copies > 1)
        self.total = np.zeros(len(copies), np.int32)  # per vertex: its variable
        self.total[self.owner] = np.arange(self.n)
        self.total[self.shared] = self.n + np.arange(len(self.shared))
        self.at_arcs = self.n + len(self.shared)
        self.at_flows = self.at_arcs + self.m
        self.is_end: Flags = np.isin(self.vertices, [*net.ends])
        self.links = [net.link(arc) for arc in ordered]
        self.drawing = [v for v in self.vertices.tolist() if v in net.problem.demands]
        self.count = self.at_flows + self.m * len(self.drawing)
        self._place = dict(zip(ordered, range(self.at_arcs, self.at_flows), strict=True))
        self._node = dict(zip(self.names.tolist(), range(self.n), strict=True))
        costs = [link.cost for link in self.links]
        costs += [net.problem.demands[v] * at.use.rate for v in self.drawing for at in self.links]
        bits = (max(map(abs, costs), default=0) // unit).bit_length()
        self.unit = unit << max(bits - COST_BITS, 0)  # what 1 in the LP's objective costs
        self.step = unit / self.unit  # the least by which two trees differ there
        self.cost = np.array([0.0] * self.at_arcs + [cost / self.unit for cost in costs])

    def flows(self, k: int) -> Ids:
        """The variables of the demand `drawing[k]`, by arc."""
        return np.arange(self.m, dtype=np.int32) + self.at_flows + k * self.m

    def limits(self, case: Branch) -> tuple[Reals, Reals]:
        """The variables' bounds in `case`, which has no other arcs."""
        lower, upper = np.zeros(self.count), np.ones(self.count)
        lower[self.total[np.isin(self.vertices, [0, *case.required])]] = 1
        is_left = np.isin(self.arcs, np.fromiter(case.choice.arcs, np.int64))
        upper[self.at_arcs :] = np.tile(is_left, 1 + len(self.drawing))
        return lower, upper

    def exact_line(self, name: str, about: Any, terms: dict[int, int], least: int) -> Line:
        size = max(map(abs, terms.values()), default=0) or 1
        reach = size * (len(terms) + 1)  # a side beyond it says no more
        side = max(min(least, reach), -reach) / size
        value = np.array([each / size for each in terms.values()])
        return Line(name, about, np.fromiter(terms, np.int32), value, side, size)

    def line(self, name: str, about: Any, row: Row) -> Line:
        terms = {self._place[arc]: int(value) for arc, value in row.arcs.items() if value}
        terms |= {self._node[v]: each for v, each in row.nodes.items() if each and v in self._node}
        if (name, about) == ("limit", 0):
            for k, v in enumerate(self.drawing):
                pairs = zip(self.flows(k).tolist(), self.links, strict=True)
                demand = self.net.problem.demands[v]
                terms |= {f: -demand * at.use.money_rate for f, at in pairs if at.use.money_rate}
        return self.exact_line(name, about, terms, row.least)

    def nodes(self, names: Costs) -> Ids:
        """Those with these names that are left."""
        at = self.names.searchsorted(names).clip(max=self.n - 1)
        return at[self.names[at] == names].astype(np.int32)

    def entering(self, nodes: Ids) -> Ids:
        counts = self.first[nodes + 1] - self.first[nodes]
        skips = (self.first[nodes] - counts.cumsum() + counts).repeat(counts)
        return (np.arange(len(skips)) + skips).astype(np.int32)

    def cut(self, v: int, nodes: Ids) -> Line:
        """A tree enters `nodes` if it holds a copy of `v` there. The row counts the arcs into the
        set, or else those within it, which the equations of the nodes make the same.
        """
        inside, arcs = flags(self.n), self.entering(nodes)
        inside[nodes] = True
        is_inner, is_copy = inside[self.tail[arcs]], self.names[nodes] % self.net.span == v
        if 2 * np.count_nonzero(is_inner) + len(nodes) < len(arcs):
            plus, minus = nodes[~is_copy], arcs[is_inner] + self.at_arcs
        else:
            plus, minus = arcs[~is_inner] + self.at_arcs, nodes[is_copy]
        return difference("levels", (v, self.names[nodes]), plus, minus)

    def equations(self) -> list[Line]:
        """A node is held as far as it is entered, and a vertex as far as its copies are."""
        arcs, nodes = (np.arange(count, dtype=np.int32) for count in (self.m, self.n))
        entries = np.split(arcs + self.at_arcs, self.first[1:-1])
        lines = [difference("", None, entries[v], nodes[v : v + 1]) for v in range(1, self.n)]
        by_owner = np.split(self.owner.argsort(), np.bincount(self.owner).cumsum())
        return lines + [difference("", None, by_owner[v], self.total[[v]]) for v in self.shared]

    def conservation(self) -> list[Line]:
        """A demand's flow stays at the copies of its vertex, and nowhere gains."""
        out = np.split(self.tail.argsort(), np.bincount(self.tail, minlength=self.n).cumsum())
        lines = []
        for k, v in enumerate(self.drawing):
            flow = self.flows(k)
            for node, name in enumerate(self.names[1:].tolist(), 1):
                kept = flow[out[node]]
                kept = np.append(kept, node) if name % self.net.span == v else kept
                into = flow[self.first[node] : self.first[node + 1]]
                lines.append(difference("flow", (v, name), into, kept))
        return lines


def difference(name: str, about: Any, plus: Any, minus: Any) -> Line:
    """The variables `plus` add up to no less than the variables `minus`."""
    column, value = np.concatenate([plus, minus]).astype(np.int32), np.ones(len(plus) + len(minus))
    value[len(plus) :] = -1
    return Line(name, about, column, value)
