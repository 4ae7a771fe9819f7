"""The generalised maximum-weight connected subgraph: edges have scores too, of either sign.

The best subgraph on a set of nodes is a cheapest spanning tree, in which an edge with a positive
score is free, and then all positive edges between those nodes. So a solver looks for a tree that
pays for its negative edges, and for the *gain* of each positive edge of which it lacks an end.

- If one end has no negative value, a tree that holds the other can add it at no loss. The gain
  then becomes a prize of that other end, whose own edges may now follow the same rule.
- Any other gain is *forgone* at a helper vertex, which a tree can enter at that price. Each end of
  the edge gets a new terminal that is reached from that end or from the helper, for nothing.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

import numpy as np

from ....graph.arrays import NONE, Costs, Flags, Ids, ascending, costs, flags, ids, where
from ....graph.spanning import spanning_forest
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.weights import Weights
from .variant import Draft, Tree, Variant

_OF_TREES = {"leaves": "leaves", "demand": "demands"}


class EdgeScores(Variant):
    turn = 3  # after the scores of the nodes, and before groups

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        others = [f"a {kind}" for kind in problem.side_constraints]
        others += [words for name, words in _OF_TREES.items() if name in problem.arguments]
        if others:
            raise InputError(
                f"edge_scores do not combine with {others[0]}: that has a meaning in a tree only, "
                "and the best subgraph may have cycles"
            )
        self._gains: Weights = problem.others["edge_scores"]
        self._follows: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def transform(self, draft: Draft) -> None:
        tail, head, gain = self.problem.tail, self.problem.head, self._gains.cost
        moved, loops = costs(draft.n, 0), tail == head
        np.add.at(moved, tail[loops], gain[loops])
        left = self._move_gains(where((gain > 0) & ~loops), draft, moved)
        draft.add_value(moved)
        if len(left):
            self._offer_to_forgo(draft, left)

    def _move_gains(self, edges: Ids, draft: Draft, moved: Costs) -> Ids:
        """Add to `moved` the gains that become prizes. Returns the edges that keep theirs."""
        problem, gain = self.problem, self._gains.cost
        around: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for e, u, v in np.column_stack([edges, problem.tail[edges], problem.head[edges]]).tolist():
            around[v].append((e, u))
            if not problem.directed:
                around[u].append((e, v))
        assert draft.value is not None
        value, is_moved = draft.value + moved, flags(problem.m)
        value[draft.terminals] = np.maximum(value[draft.terminals], 0)  # every tree has them
        welcome = [v for v in around if value[v] >= 0]
        for v in welcome:
            for e, u in around.pop(v, ()):
                if not is_moved[e]:
                    is_moved[e] = True
                    self._follows[u].append((e, v))
                    moved[u] += gain[e]
                    value[u] += gain[e]
                    if value[u] >= 0:
                        welcome.append(u)
        return edges[~is_moved[edges]]

    def _offer_to_forgo(self, draft: Draft, edges: Ids) -> None:
        """The helpers hang from one hub. Links are arcs, so that no tree goes on from a helper."""
        problem, count = self.problem, len(edges)
        ends, origin = np.append(problem.tail[edges], problem.head[edges]), draft.origins(problem.m)
        if not draft.directed:
            draft.tail, draft.head = (
                np.append(draft.tail, draft.head),
                np.append(draft.head, draft.tail),
            )
            draft.cost, origin, draft.directed = np.tile(draft.cost, 2), np.tile(origin, 2), True
            draft.root = int(draft.terminals[-1]) if len(draft.terminals) else NONE
            draft.root = draft.root if problem.root is None else problem.root
        draft.origin, hub = origin, ids(1, draft.root)
        if draft.root == NONE:
            # Two new terminals, so that the root of the tree is one of the problem's vertices.
            anchors, hub = self._anchors(draft, ends), draft.add_vertices(2)
            draft.add_free_links(np.tile(anchors, 2), hub.repeat(len(anchors)))
            draft.terminals = np.append(draft.terminals, hub)
        helpers, reached = draft.add_vertices(count), draft.add_vertices(2 * count)
        draft.add_free_links(np.append(ends, np.tile(helpers, 2)), np.tile(reached, 2))
        draft.add_free_links(ids(count, hub[0]), helpers)
        draft.cost[-count:] = self._gains.cost[edges]
        draft.terminals = np.append(draft.terminals, reached)

    def _anchors(self, draft: Draft, ends: Ids) -> Ids:
        """Some best tree holds one of these vertices, and each is reached in any tree that does."""
        assert draft.value is not None
        if len(draft.terminals) or self.problem.groups:
            return draft.terminals[:1] if len(draft.terminals) else self.problem.groups[0]
        best = np.append(where(draft.value > 0), draft.value.argmax())
        return np.union1d(best, ends).astype(np.int32)

    def completed(self, tree: Tree) -> Tree:
        """With the vertices that a moved gain has counted on, and no negative edge to spare."""
        problem, held = self.problem, self._held(tree)
        edges, vertices = tree.edges.tolist(), tree.vertices.tolist()
        for u in vertices:
            for e, v in self._follows.get(u, ()):
                if not held[v]:
                    held[v] = True
                    edges.append(e)
                    vertices.append(v)
        chosen = np.array(edges, np.int32)
        if not problem.directed:
            chosen = np.union1d(chosen, where(self._collected(held))).astype(np.int32)
            chosen = chosen[ascending(problem.cost[chosen] - self._gains.positive[chosen])]
            chosen = chosen[spanning_forest(problem.n, problem.tail[chosen], problem.head[chosen])]
        return Tree(np.sort(chosen), where(held))

    def _collected(self, held: Flags) -> Flags:
        return self._gains.positive & held[self.problem.tail] & held[self.problem.head]

    def closing_edges(self, tree: Tree) -> Ids:
        return where(self._collected(self._held(tree)))

    def check(self, tree: Tree) -> int:
        return int(self._gains.cost[~self._collected(self._held(tree))].sum())

    def cost(self, tree: Tree) -> int | Fraction:
        return -self._gains.sum_of(self.closing_edges(tree))

    def credit(self) -> int | Fraction:
        return self._gains.sum_of(self._gains.positive)

    def yardstick(self, tree: Tree) -> float:
        return float(-self.cost(tree))

    def breakdown(self, tree: Tree) -> dict[str, int | Fraction]:
        return {"edge_scores": -self.cost(tree)}
