"""The group Steiner tree: a tree must hold a node of each group.

Each group becomes a new terminal, which free links join to its members. It is a leaf, so that no
tree can take a short cut through it.
"""

from __future__ import annotations

import numpy as np

from ....graph.arrays import flags, where
from .variant import BadTree, ConstrainedDraft, Draft, Tree, Variant


class Groups(Variant):
    turn = 4

    def transform(self, draft: Draft) -> None:
        # Groups may come from sets, whose order differs from run to run. The tree must not.
        groups = sorted((np.sort(g[draft.usable[g]]) for g in self.problem.groups), key=bytes)
        if len(groups) == 1 and len(draft.terminals) == 0:
            # Any member alone will do, unless nodes have values. Then the group comes twice, or
            # its terminal alone would be a tree.
            groups = [groups[0][:1]] if draft.value is None else 2 * groups
        is_terminal = flags(draft.n)
        is_terminal[np.concatenate([draft.terminals, *(g for g in groups if len(g) == 1)])] = True
        groups = [group for group in groups if not is_terminal[group].any()]
        helpers = draft.add_vertices(len(groups))
        draft.terminals = np.concatenate([where(is_terminal), helpers])
        if groups:
            draft.add_free_links(np.concatenate(groups), helpers.repeat(list(map(len, groups))))
        if not draft.directed:
            draft.leaves = np.append(draft.leaves, helpers)

    def constrain(self, draft: ConstrainedDraft) -> None:
        draft.groups = self.problem.groups

    def check(self, tree: Tree) -> int:
        held = set(tree.vertices.tolist())
        if any(held.isdisjoint(group.tolist()) for group in self.problem.groups):
            raise BadTree("the tree misses a group")
        return 0
