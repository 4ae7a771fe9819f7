"""Trees next to a known one: take an edge or a vertex out, and mend the gap by shortest paths.

These are guesses. They know nothing of side constraints, so each must pass the problem's check.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, flags, ids, where
from ...graph.budget import Budget
from ...graph.paths import voronoi
from ...graph.spanning import components
from ..variants.kinds.variant import Tree
from .space import Space

MOST_PIECES = 12  # each takes a search, so the gap that a hub leaves is for a solver


class Detours:
    """For one `tree`, over the `usable` edges."""

    def __init__(self, space: Space, tree: Tree, usable: Flags, budget: Budget) -> None:
        self._space, self._tree, self._budget = space, tree, budget
        problem, g = space.problem, space.g
        self._held = space.holds(tree)
        self._kept = (space.is_wanted | space.is_member) & self._held
        # Searches start at the loose piece, and so walk against the arcs of a directed tree.
        is_open = usable[g.edge] & np.isin(g.to, problem.leaves, invert=True)
        if problem.directed:
            is_open &= g.to == g.tail[g.edge]
        entry = np.where(
            self._kept, 0, np.maximum(space.weight - space.prize, -g.cost.min(initial=INF))
        )
        self._weight = np.where(is_open, g.weight + entry[g.to], INF)
        self._piece = components(g.n, g.tail[tree.edges], g.head[tree.edges])

    def without(self, edges: Ids, vertex: int = NONE, reach: int = INF) -> Iterator[Tree]:
        """Trees without `edges`: one edge, or all at `vertex`, which then goes too.

        One that pays `reach` more than the tree, or yet more, may be left out.
        """
        space, tree, g = self._space, self._tree, self._space.g
        kept, is_out = self._kept.copy(), flags(g.m)
        is_out[edges] = True
        kept[vertex] &= vertex == NONE
        left = Tree(tree.edges[~is_out[tree.edges]], tree.vertices[tree.vertices != vertex])
        if not kept.any():
            return
        left = space.stripped(left, kept)
        piece = components(g.n, g.tail[left.edges], g.head[left.edges])
        # In a forest, only the tree that was cut needs mending.
        own = self._piece[space.ends(edges)[0] if vertex == NONE else vertex]
        cut = left.vertices[self._piece[left.vertices] == own]
        if not len(cut):
            return
        leaders, sizes = np.unique(piece[cut], return_counts=True)
        anchors = cut[space.is_required[cut]]
        main = leaders[sizes.argmax()]
        if space.problem.root is not None and (space.problem.directed or space.is_prized.any()):
            main = piece[space.problem.root]
        if (piece[anchors] == main).all() and space.problem.forest is None:
            edges_left = left.edges[piece[g.tail[left.edges]] == main]
            yield space.pruned(Tree(edges_left, cut[piece[cut] == main]))
        if 1 < len(leaders) <= MOST_PIECES:
            weight, end = self._weight.copy(), int(g.tail[edges[0]]) if vertex == NONE else vertex
            arcs = np.arange(g.first[end], g.first[end + 1])
            arcs = arcs[is_out[g.edge[arcs]]]
            weight[arcs] = weight[g.twin[arcs]] = INF
            saved = space.paid(tree) - space.paid(left)
            if (more := self._joined(left, cut, piece, main, weight, saved, reach)) is not None:
                edges = np.append(left.edges, more)
                yield space.pruned(Tree(edges, np.union1d(left.vertices, space.ends(more))))

    def _joined(
        self, left: Tree, cut: Ids, piece: Ids, main: int, weight: Costs, saved: int, reach: int
    ) -> Ids | None:
        """The edges that join each piece of `cut` to another, until all hang from `main`."""
        g, more = self._space.g, []
        label, is_entered = ids(g.n, NONE), flags(g.n)
        label[cut] = piece[cut]
        is_entered[g.head[left.edges]] = self._space.problem.directed
        most = min(max(saved, 0) + reach, INF) + 1
        for leader in np.unique(piece[cut][piece[cut] != main]).tolist():
            if self._budget.exhausted:
                return None
            is_own = label == leader
            sources, targets = where(is_own & ~is_entered), where(~is_own & (label != NONE))
            if not self._space.problem.directed and len(targets) < len(sources):
                sources, targets = targets, sources
                if (label[sources] != main).any():  # the path might end at either of them
                    sources, targets = targets, sources
            limit = min(2 * max(saved, 0) + 2, most)
            while True:  # a short search first, since most detours are short
                regions = voronoi(g, sources, weight, limit)
                v = int(targets[regions.distance[targets].argmin()])
                if regions.distance[v] < INF:
                    break
                if limit >= most:
                    return None
                limit = most if limit > 16 * (saved + 1) else min(4 * limit, most)
            joined = main if label[v] == leader else label[v]
            label[is_own] = joined
            while (e := regions.via[v]) != NONE:
                more.append(e)
                is_entered[g.head[e]] = self._space.problem.directed
                label[v], v = joined, int(g.tail[e] + g.head[e]) - v
        return np.array(more, np.int32)
