"""The Steiner forest: the nodes of each set must be joined to each other, and to no others.

Any terminals, with any root, are one more set.
"""

from __future__ import annotations

import numpy as np

from ....graph.arrays import Ids, ascending, where
from ....graph.spanning import components
from ...model.errors import InputError, shown
from ...model.problem import Problem
from .variant import BadTree, ConstrainedDraft, Tree, Variant

_NO_ROOT = "it is measured from one root, and a forest has none"
_NO_TREE = "it would be unclear which tree {}; list the nodes to join in the sets"
_REFUSED = {
    "directed": ("a directed graph", "undirected=True, or --undirected, reads its arcs as edges"),
    "prizes": ("prizes", _NO_TREE.format("collects a prize")),
    "scores": ("scores", _NO_TREE.format("counts a score")),
    "groups": ("groups", _NO_TREE.format("serves a group")),
    "max_hops": ("max_hops", _NO_ROOT),
    "max_distance": ("max_distance", _NO_ROOT),
    "budget": ("budget", "a budget is spent on prizes, and a forest has none"),
}


def sets_of(problem: Problem) -> list[Ids]:
    """All sets that are not empty. They may overlap."""
    return [one for one in (*(problem.forest or ()), problem.terminals) if len(one)]


class Forest(Variant):
    turn = -1

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        for field, (name, why) in _REFUSED.items():
            value = getattr(problem, field)
            if value if field in ("directed", "groups") else value is not None:
                raise InputError(f"forest does not combine with {name}: {why}")

    def constrain(self, draft: ConstrainedDraft) -> None:
        """Sets that share a node become one."""
        if sets := sets_of(self.problem):
            members = np.concatenate(sets)
            firsts = np.array([one[0] for one in sets], np.int32).repeat(list(map(len, sets)))
            members, part = np.unique(members), components(self.problem.n, members, firsts)
            members = members[ascending(part[members])]
            draft.sets = np.split(members, where(np.diff(part[members]) != 0) + 1)

    def check(self, tree: Tree) -> int:
        problem = self.problem
        around: dict[int, list[int]] = {v: [] for v in tree.vertices.tolist()}
        for e in tree.edges.tolist():
            around[int(problem.tail[e])].append(int(problem.head[e]))
            around[int(problem.head[e])].append(int(problem.tail[e]))
        part: dict[int, int] = {}
        for first in around:
            stack = [first]
            while stack:
                if (v := stack.pop()) not in part:
                    part[v] = first
                    stack += around[v]
        for members in sets_of(problem):
            for v in members.tolist():
                if v not in part:
                    raise BadTree(f"the forest misses the node {shown(problem.labels[v])}")
                if part[v] != part[int(members[0])]:
                    raise BadTree(f"the forest does not join {self._pair(members[0], v)}")
        return 0

    def obstacle(self) -> str | None:
        problem = self.problem
        part = components(problem.n, problem.tail, problem.head)
        for members in sets_of(problem):
            if len(apart := members[part[members] != part[members[0]]]):
                return f"no path joins {self._pair(members[0], apart[0])}"
        return None

    def _pair(self, u: int, v: int) -> str:
        return " to ".join(map(shown, self.problem.named(np.array([u, v]))))

    def notes(self) -> list[str]:
        also = "the terminals and any root are one more set of the forest"
        return [also] * bool(len(self.problem.terminals))
