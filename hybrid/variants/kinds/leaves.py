"""Leaves: nodes that the tree may not pass through.

At most one edge of the tree meets a leaf, and no arc leaves one. Being a leaf does not make a node
a terminal: it may have a prize instead, or be one of a group.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ....graph.arrays import NONE, Flags, flags, ids, where
from ....graph.spanning import components
from ...model.errors import listed, shown
from ...model.problem import Problem
from .variant import BadTree, ConstrainedDraft, Draft, Tree, Variant


def passable(problem: Problem) -> Flags:
    """The leaves with two neighbours or more. No tree can pass through the others anyway."""
    proper = problem.tail != problem.head
    tail, head = problem.tail[proper], problem.head[proper]
    ends, others = np.append(tail, head), np.append(head, tail)
    neighbour, has_two = ids(problem.n, NONE), flags(problem.n)
    neighbour[ends] = others
    has_two[ends[neighbour[ends] != others]] = True
    is_passable = flags(problem.n)
    is_passable[problem.leaves] = has_two[problem.leaves]
    return is_passable


class Leaves(Variant):
    turn = 3

    def transform(self, draft: Draft) -> None:
        problem = self.problem
        if draft.directed:
            draft.cut(self._flagged()[draft.tail])
            return
        is_leaf = passable(problem)
        is_member = flags(problem.n)
        is_member[np.concatenate([ids(0), *problem.groups])] = True
        is_member[problem.terminals] = False
        if (is_leaf & is_member).any():
            self._orient(draft, is_leaf)
        else:
            draft.leaves = where(is_leaf)

    def _flagged(self) -> Flags:
        is_leaf = flags(self.problem.n)
        is_leaf[self.problem.leaves] = True
        return is_leaf

    def _orient(self, draft: Draft, is_leaf: Flags) -> None:
        """Give each edge an arc each way, but none out of a leaf.

        Then the link from a leaf to its group's terminal does not count as a second edge. An edge
        between two leaves can only be a whole tree, so a new root at its middle gets arcs to both.
        """
        tail, head, cost = draft.tail, draft.head, draft.cost
        forward, back = where(~is_leaf[tail]), where(~is_leaf[head])
        lone = where(is_leaf[tail] & is_leaf[head] & (tail != head))
        middles = draft.add_vertices(len(lone))
        draft.tail = np.concatenate([tail[forward], head[back], middles, middles])
        draft.head = np.concatenate([head[forward], tail[back], tail[lone], head[lone]])
        draft.cost = np.concatenate([cost[forward], cost[back], cost[lone], 0 * cost[lone]])
        draft.origin = np.concatenate([forward, back, lone, lone])
        inner = draft.terminals[~is_leaf[draft.terminals]]
        draft.directed, draft.root = True, int(inner[0]) if len(inner) else NONE

    def constrain(self, draft: ConstrainedDraft) -> None:
        leaves = self.problem.leaves
        draft.ports[leaves] = np.minimum(draft.ports[leaves], 1)
        draft.dead_ends = leaves if draft.directed else leaves[:0]

    def check(self, tree: Tree) -> int:
        problem = self.problem
        tails, heads = problem.tail[tree.edges].tolist(), problem.head[tree.edges].tolist()
        met = Counter(tails * (1 + problem.directed) + heads)
        if passed := [v for v in problem.leaves.tolist() if met[v] > 1]:
            raise BadTree(f"the tree passes through the leaf {shown(problem.labels[passed[0]])}")
        return 0

    def notes(self) -> list[str]:
        problem = self.problem
        if problem.prizes is not None or problem.scores is not None:
            return []
        idle = np.setdiff1d(problem.leaves, np.concatenate([problem.terminals, *problem.groups]))
        if len(idle) == 0:
            return []
        return [
            f"leaves that are not terminals stay out of the tree: {listed(problem.named(idle))}"
        ]

    def obstacle(self) -> str | None:
        """Without the leaves the graph falls into parts, one of which must touch all terminals."""
        problem, is_leaf = self.problem, self._flagged()
        if problem.directed or len(problem.terminals) < 2:
            return None
        inner = ~(is_leaf[problem.tail] | is_leaf[problem.head])
        part = components(problem.n, problem.tail[inner], problem.head[inner])
        ends, others = np.append(problem.tail, problem.head), np.append(problem.head, problem.tail)
        into = is_leaf[ends] & ~is_leaf[others]
        touched = {v: set() if is_leaf[v] else {int(part[v])} for v in problem.terminals.tolist()}
        for v, own in zip(ends[into].tolist(), part[others[into]].tolist(), strict=True):
            touched.get(v, set()).add(own)
        best = Counter(own for parts in touched.values() for own in parts).most_common(1)
        apart = [problem.labels[v] for v in touched if not best or best[0][0] not in touched[v]]
        cause = f"only paths through leaves join {listed(apart)} to the other terminals"
        return cause if apart else None
