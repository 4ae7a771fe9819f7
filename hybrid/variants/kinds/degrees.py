"""Limits on degree: only so many edges of the tree may meet a node. Arcs count at both ends.

The virtual edge that opens a source does not count.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ....graph.arrays import flags
from ...model.errors import listed, shown
from ...model.problem import Problem
from .forest import sets_of
from .variant import BadTree, ConstrainedDraft, Tree, Variant


class Degrees(Variant):
    turn = 0

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.max_degree is not None
        self._most = problem.max_degree

    def constrain(self, draft: ConstrainedDraft) -> None:
        np.minimum(draft.ports, self._most, out=draft.ports)

    def check(self, tree: Tree) -> int:
        problem = self.problem
        edges = tree.edges[tree.edges < problem.own_edges]
        met = Counter(problem.tail[edges].tolist() + problem.head[edges].tolist())
        for v, degree in met.items():
            if degree > self._most[v]:
                cause = f"has the degree {degree}, and its max_degree is {self._most[v]}"
                raise BadTree(f"{shown(problem.labels[v])} {cause}")
        return 0

    def obstacle(self) -> str | None:
        problem = self.problem
        if problem.virtual_edges:
            return None
        for members in sets_of(problem):
            if len(members) > 1 and len(closed := members[self._most[members] == 0]):
                return f"max_degree allows no edge at {listed(problem.named(closed))}"
            if len(members) > 2 and self._most.max() < 2:
                return (
                    f"a max_degree of 1 joins two nodes at most, and {len(members)} must be joined"
                )
        return self._crowded() or self._too_many_ends()

    def _dead_ends(self) -> dict[int, int]:
        """The only neighbour of each node that has just one, and must be joined to another."""
        problem, wanted = self.problem, flags(self.problem.n)
        for members in sets_of(problem):
            wanted[members] |= len(members) > 1
        around: dict[int, set[int]] = {}
        near = (wanted[problem.tail] | wanted[problem.head]) & (problem.tail != problem.head)
        for u, v in np.column_stack([problem.tail, problem.head])[near].tolist():
            around.setdefault(u, set()).add(v)
            around.setdefault(v, set()).add(u)
        return {v: min(others) for v, others in around.items() if wanted[v] and len(others) == 1}

    def _crowded(self) -> str | None:
        ends, labels = self._dead_ends(), self.problem.labels
        for hub, count in Counter(ends.values()).items():
            if count > self._most[hub]:
                behind = listed(labels[v] for v in ends if ends[v] == hub)
                cause = (
                    f"is the only neighbour of {behind}, and its max_degree is {self._most[hub]}"
                )
                return f"{shown(labels[hub])} {cause}"
        return None

    def _too_many_ends(self) -> str | None:
        if self.problem.forest is None and self._most.max() <= 2 < len(ends := self._dead_ends()):
            names = listed(self.problem.labels[v] for v in ends)
            return f"a max_degree of 2 makes the tree a path, but {names} are all dead ends"
        return None
