"""The Steiner arborescence: each edge of the tree leads from tail to head, away from its root."""

from __future__ import annotations

from ....graph.arrays import NONE
from ...model.errors import InputError, listed, shown
from ...model.problem import Problem
from .variant import BadTree, ConstrainedDraft, Draft, Tree, Variant


class Directed(Variant):
    turn = 1

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.root is not None and problem.root in problem.leaves:
            raise InputError(
                f"the root {shown(problem.labels[problem.root])} of a directed graph cannot be one "
                "of the leaves, since no arc may leave a leaf"
            )

    def transform(self, draft: Draft) -> None:
        draft.directed = True
        draft.root = NONE if self.problem.root is None else self.problem.root

    def constrain(self, draft: ConstrainedDraft) -> None:
        draft.directed = True

    def check(self, tree: Tree) -> int:
        """In a tree whose arcs have distinct heads, all lead away from the one other vertex."""
        heads = set(self.problem.head[tree.edges].tolist())
        if len(heads) < len(tree.edges):
            raise BadTree("two arcs enter one node")
        if self.problem.root in heads:
            raise BadTree("an arc enters the root")
        return 0

    def obstacle(self) -> str | None:
        problem = self.problem
        if problem.root is None:
            return None
        reached, root = (
            self._reached(problem.root),
            f"the root {shown(problem.labels[problem.root])}",
        )
        root = "a source" if problem.virtual_edges else root
        path = "no path that avoids the leaves" if len(problem.leaves) else "no path"
        if missed := [problem.labels[v] for v in problem.terminals.tolist() if v not in reached]:
            return f"{path} leads from {root} to {listed(missed)}"
        for number, group in enumerate(problem.groups, 1):
            if reached.isdisjoint(group.tolist()):
                return f"{path} leads from {root} to group {number}"
        return None

    def _reached(self, root: int) -> set[int]:
        heads: dict[int, list[int]] = {}
        for u, v in zip(self.problem.tail.tolist(), self.problem.head.tolist(), strict=True):
            heads.setdefault(u, []).append(v)
        for leaf in self.problem.leaves.tolist():
            heads.pop(leaf, None)
        reached, stack = {root}, [root]
        while stack:
            new = set(heads.pop(stack.pop(), ())) - reached
            reached |= new
            stack += new
        return reached
