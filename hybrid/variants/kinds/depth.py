"""Limits on each path from the root, along the tree: on its edges, their weight or their length.

Node weights are no part of a distance, and nor is the opening of a source.
"""

from __future__ import annotations

from fractions import Fraction
from heapq import heappop, heappush
from typing import ClassVar

import numpy as np

from ....graph.arrays import Ids, costs
from ...model.errors import InputError, shown
from ...model.problem import Problem
from ...model.side_constraints import figure
from ...model.weights import Weights
from .limits import Limit
from .variant import BadTree, ConstrainedDraft, Tree, Variant

Amount = int | Fraction


class _Depth(Variant):
    turn, per_path = 0, True
    argument: ClassVar[str]
    unit: ClassVar[str] = ""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.root is None and problem.sources is None and "tree_cost" not in problem.others:
            remedy = "name it (root=, or --root), or several (sources=, or --sources)"
            raise InputError(f"{self.argument} is measured from a root: {remedy}")
        self._root, self._limit = problem.root or 0, problem.arguments[self.argument]

    @property
    def _measure(self) -> Weights:
        """What each edge counts."""
        raise NotImplementedError

    def constrain(self, draft: ConstrainedDraft) -> None:
        limit, own = Limit(self.problem, self._limit, self._measure), self.problem.own_edges
        draft.depths.append((np.where(np.arange(self.problem.m) < own, limit.uses, 0), limit.most))

    def _lengths(self, edges: Ids) -> list[Amount]:
        measure, own = self._measure, self.problem.own_edges
        is_whole = measure.unrounded is None and measure.scale == 1
        exact = measure.cost[edges].tolist() if is_whole else map(Fraction, measure.exact(edges))  # type: ignore[arg-type]
        return [length if e < own else 0 for e, length in zip(edges.tolist(), exact, strict=True)]

    def _depths(self, edges: Ids) -> dict[int, Amount]:
        """The shortest way from the root to each vertex, over `edges` and through no leaf."""
        problem = self.problem
        around: dict[int, list[tuple[Amount, int]]] = {}
        ends = problem.tail[edges].tolist(), problem.head[edges].tolist()
        for u, v, length in zip(*ends, self._lengths(edges), strict=True):
            around.setdefault(u, []).append((length, v))
            if not problem.directed:
                around.setdefault(v, []).append((length, u))
        for leaf in set(problem.leaves.tolist()) - {self._root}:
            around.pop(leaf, None)
        depths: dict[int, Amount] = {}
        heap: list[tuple[Amount, int]] = [(0, self._root)]
        while heap:
            depth, v = heappop(heap)
            if v not in depths:
                depths[v] = depth
                for length, w in around.get(v, ()):
                    heappush(heap, (depth + length, w))
        return depths

    def _too_far(self, name: str, depth: Amount, way: str) -> str:
        far = figure(depth, self._limit) + self.unit + "s" * (bool(self.unit) and depth != 1)
        origin = "a source" if self.problem.virtual_edges else "the root"
        return f"{name} is {far} from {origin} {way}, and {self.argument} is {figure(self._limit)}"

    def check(self, tree: Tree) -> int:
        depth, v = max((depth, v) for v, depth in self._depths(tree.edges).items())
        if depth > self._limit:
            raise BadTree(self._too_far(shown(self.problem.labels[v]), depth, "along the tree"))
        return 0

    def obstacle(self) -> str | None:
        problem = self.problem
        depths = self._depths(np.arange(problem.m, dtype=np.int32))
        wanted = [(shown(problem.labels[v]), [v]) for v in problem.terminals.tolist()]
        wanted += [(f"group {at}", group.tolist()) for at, group in enumerate(problem.groups, 1)]
        reach = [([depths[v] for v in nodes if v in depths], name) for name, nodes in wanted]
        far = [(min(own), name) for own, name in reach if own and min(own) > self._limit]
        if not far:
            return None
        depth, name = max(far, key=lambda pair: pair[0])
        way = "by its shortest path" + " that avoids the leaves" * bool(len(problem.leaves))
        others = f"; {len(far)} terminals are too far in all" * (len(far) > 1)
        return self._too_far(name, depth, way) + others


class Hops(_Depth):
    argument, unit = "max_hops", " hop"

    @property
    def _measure(self) -> Weights:
        return Weights(costs(self.problem.m, 1))

    def constrain(self, draft: ConstrainedDraft) -> None:
        if self._limit < self.problem.n - 1:
            super().constrain(draft)


class Distance(_Depth):
    argument, rounds = "max_distance", True

    @property
    def _measure(self) -> Weights:
        return self.problem.edge_weights


class Length(_Depth):
    argument, rounds = "max_length", True

    @property
    def _measure(self) -> Weights:
        return self.problem.lengths or self.problem.edge_weights

    def constrain(self, draft: ConstrainedDraft) -> None:
        super().constrain(draft)
        draft.has_lengths = self.problem.lengths is not None
