"""Limits on each path from the root, along the tree: on its edges, or on their weight.

Node weights are no part of a distance.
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
from .limits import Limit
from .variant import BadTree, ConstrainedDraft, Tree, Variant

Amount = int | Fraction


class _Depth(Variant):
    turn = 0
    argument: ClassVar[str]
    unit: ClassVar[str] = ""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.root is None:
            raise InputError(f"{self.argument} is measured from a root: name it (root=, or --root)")
        self._root, self._limit = problem.root, getattr(problem, self.argument)

    def _lengths(self, edges: Ids) -> list[Amount]:
        raise NotImplementedError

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
        return f"{name} is {far} from the root {way}, and {self.argument} is {figure(self._limit)}"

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

    def constrain(self, draft: ConstrainedDraft) -> None:
        if self._limit < self.problem.n - 1:
            draft.depths.append((costs(self.problem.m, 1), self._limit))

    def _lengths(self, edges: Ids) -> list[Amount]:
        return [1] * len(edges)


class Distance(_Depth):
    argument, rounds = "max_distance", True

    def constrain(self, draft: ConstrainedDraft) -> None:
        limit = Limit(self.problem, self._limit)
        draft.depths.append((limit.uses(self.problem.edge_weights), limit.most))

    def _lengths(self, edges: Ids) -> list[Amount]:
        problem = self.problem
        if problem.unrounded is None and problem.scale == 1:
            return problem.cost[edges].tolist()
        return [Fraction(weight) for weight in problem.exact_weights(edges)]
