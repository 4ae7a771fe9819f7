"""A dual ascent towards a case's required vertices. It deletes arcs far sooner than an LP can,
and its sets and its cheap arcs give the LP a start.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....bounds.dual_ascent import dual_ascent
from ....graph.arc_lists import from_arcs
from ....graph.arrays import INF, NONE, Costs, costs, where
from ....graph.budget import Budget
from ....mip.cut_model.cuts import from_ascent
from ..steps.multipliers import Branch
from .variables import Line, Variables

SEED_SIZE = 10  # the LP's first sets hold so many nodes in all, for each node


class Ascending:
    """Gains count as no cost, and side constraints only as far as the case is unfolded."""

    def __init__(self, v: Variables, case: Branch, budget: Budget) -> None:
        self._v, copies = v, where(v.total[v.owner] >= v.n)
        sinks = v.total[np.isin(v.vertices, [*case.required])]
        cost = v.cost[v.at_arcs : v.at_flows].clip(min=0).astype(np.int64)
        self._shift = max(int(cost.sum(dtype=float)).bit_length() - 54, 0)
        tail, head = np.append(v.tail, copies), np.append(v.head, v.total[v.owner[copies]])
        weight = np.append(cost >> self._shift, 0 * copies)
        g, origin = from_arcs(v.at_arcs, tail, head, weight, 0, sinks)
        ascent = dual_ascent(g, budget, record=True)
        self._cuts = ascent.cuts if 0 < ascent.bound < INF else None
        self.reduced: Costs = costs(len(tail), INF)  # per arc
        self.reduced[origin[origin != NONE]] = ascent.reduced[origin != NONE]
        self.reduced = self.reduced[: v.m]
        self._vertex = costs(v.at_arcs)
        self._vertex[v.total] = v.vertices

    def __bool__(self) -> bool:
        return self._cuts is not None

    def steps(self) -> Iterator[tuple[str, list[int]]]:
        """A dual solution of scale 1."""
        assert self._cuts
        v, (terminal, start, node, depth) = self._v, self._cuts
        keys = terminal.astype(np.int64).repeat(np.diff(start)) * v.at_arcs + node
        keys, entry = np.unique(keys[node < v.n], return_inverse=True)
        np.add.at(height := costs(len(keys), 0), entry, depth[node < v.n])
        anchors, first = np.unique(keys // v.at_arcs, return_index=True)
        yield "scale", [1]
        for anchor, own in zip(anchors, map(slice, first, [*first[1:], None]), strict=True):
            numbers = (
                np.column_stack([v.names[keys[own] % v.at_arcs], height[own]]).ravel().tolist()
            )
            numbers[1::2] = [each * v.unit << self._shift for each in numbers[1::2]]
            yield "levels", [int(self._vertex[anchor]), *numbers]
        yield "bound", []

    def lines(self) -> list[Line]:
        assert self._cuts
        v, (cuts, _) = self._v, from_ascent(self._cuts, SEED_SIZE * self._v.n)
        sets = zip(
            self._vertex[cuts.anchor].tolist(), np.split(cuts.vertex, cuts.start[1:]), strict=False
        )
        return [v.cut(anchor, nodes[nodes < v.n]) for anchor, nodes in sets]
