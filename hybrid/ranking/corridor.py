"""The edges that a tree within a margin can use, by reduced costs.

Hang each tree from one vertex that it holds. It is then an arborescence: a node's weight goes onto
the arcs into it, and each prize and each group is a terminal of its own, which a prize's owner
reaches for nothing and the root for the prize. Side constraints are dropped, which only adds trees.
For any dual solution,

    what a tree pays >= the dual bound + the reduced costs of its arcs.

A tree without idle leaves that has the arc u -> v also has a path from the root to u, and one from
v to a terminal. The three are disjoint, so their reduced costs add up to a bound on *every* such
tree. Nothing here compares one tree with another or breaks a tie, so no tree within the margin is
lost. A parallel edge pays its excess over the cheapest on top of that one's reduced cost.
"""

from __future__ import annotations

import math

import numpy as np

from ...bounds.dual_ascent import dual_ascent
from ...graph.arborescence import Arborescence, tails
from ...graph.arc_lists import from_arcs
from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids, where
from ...graph.budget import Budget
from ...graph.paths import voronoi
from ...graph.rooted import root_tree
from ..variants.kinds.variant import Tree
from .space import Amount, Space

ASCENTS = 3  # in one round
RENEW_SHARE = 0.6  # another round comes once only this share of the last one's edges is left


class Corridor:
    """For the trees that hold `root`, which is NONE if no vertex is known to be in all."""

    def __init__(self, space: Space, root: int, guide: Tree | None) -> None:
        problem = space.problem
        self._space, self._root, self._guide = space, root, guide
        self._is_proper = problem.tail != problem.head
        self._through = costs(problem.m, 0)  # the least that a tree with the edge pays
        self._applies = space.is_additive and root != NONE
        self._applies &= not problem.directed or root == problem.root
        self._edges = math.inf  # those of the last round
        self._error: tuple[Amount, Amount] = -math.inf, 0  # a ceiling, and its rounding error
        self._rounds = 0

    def within(self, ceiling: Amount) -> Flags:
        """The edges that a tree may use, if it has no idle leaf and costs at most `ceiling`."""
        if not self._applies or ceiling == math.inf:
            return self._is_proper
        grid, (known, error) = self._space.grid, self._error
        if ceiling > known:  # the error only grows with the cost, and takes long to find
            known = ceiling + grid.size(ceiling) / 16
            self._error = known, (error := grid.error(known))
        return self._is_proper & (self._through <= grid.most_paid(ceiling, error))

    def tighten(self, ceiling: Amount, budget: Budget) -> None:
        """Raise the bounds. From now on, `within` holds only up to this `ceiling`."""
        while self._applies and not budget.exhausted:
            usable = self.within(ceiling)
            if (edges := int(usable.sum())) >= RENEW_SHARE * self._edges:
                return
            self._edges = edges
            self._ascend(where(usable), budget)

    def _ascend(self, edges: Ids, budget: Budget) -> None:
        space, problem = self._space, self._space.problem
        edge = edges if problem.directed else np.append(edges, edges)
        tail = space.ends(edges)[: len(edge)]
        head = problem.tail[edge] + problem.head[edge] - tail
        is_open = np.isin(tail, problem.leaves, invert=True) | (tail == self._root)
        is_open &= head != self._root
        edge, tail, head = edge[is_open], tail[is_open], head[is_open]
        cost = problem.cost[edge] + space.weight[head]
        a = self._arborescence(tail, head, cost)
        arc, guide = _arcs_between(a, tail, head), self._guiding_arcs(a)
        for _ in range(ASCENTS):
            self._rounds += 1
            seed = self._rounds
            ascent = dual_ascent(a, budget, None if seed % ASCENTS == 0 else guide, seed)
            least = costs(problem.m, INF)
            if ascent.bound < INF:
                paths = _paths_through(a, ascent.reduced)[arc] + cost - a.weight[arc]
                paid = paths + ascent.bound + int(space.weight[self._root])
                np.minimum.at(least, edge, paid)
            self._through = np.maximum(self._through, least)

    def _sinks(self) -> list[Ids]:
        """For each terminal beyond the graph's own vertices, the vertices with a free arc to it."""
        return [*self._prized()[:, None], *self._space.problem.groups]

    def _prized(self) -> Ids:
        prized = where(self._space.is_prized & ~self._space.is_required)
        return prized[prized != self._root]

    def _arborescence(self, tail: Ids, head: Ids, cost: Costs) -> Arborescence:
        space, n, prized, sinks = self._space, self._space.g.n, self._prized(), self._sinks()
        ends = n + np.arange(len(sinks))
        members = np.concatenate([ids(0), *sinks])
        return from_arcs(
            n + len(sinks),
            np.concatenate([tail, members, ids(len(prized), self._root)]),
            np.concatenate([head, ends.repeat(list(map(len, sinks))), ends[: len(prized)]]),
            np.concatenate([cost, costs(len(members), 0), space.prize[prized]]),
            self._root,
            np.append(space.problem.terminals, ends),
        )[0]

    def _guiding_arcs(self, a: Arborescence) -> Ids | None:
        """Those of the guiding tree. They only steer the ascent, so a wrong one does no harm."""
        space, tree = self._space, self._guide
        if tree is None or not (held := space.holds(tree))[self._root]:
            return None
        used = flags(space.g.m)
        used[tree.edges] = True
        hung = root_tree(space.g, used, self._root)
        feeders = [next(iter(sink[held[sink]]), self._root) for sink in self._sinks()]
        parent = np.append(hung.parent, feeders)
        return where(parent[a.to] == tails(a))


def _arcs_between(a: Arborescence, tail: Ids, head: Ids) -> Ids:
    keys = tails(a).astype(np.int64) * a.n + a.to
    order = keys.argsort(kind="stable").astype(np.int32)
    return order[keys[order].searchsorted(tail.astype(np.int64) * a.n + head)]


def _paths_through(a: Arborescence, reduced: Costs) -> Costs:
    """Per arc: the shortest path over it from the root to another terminal, or at least INF."""
    before = voronoi(a, ids(1, a.root), reduced).distance
    after = voronoi(a, a.terminals[a.terminals != a.root], reduced[a.twin]).distance
    return np.minimum(before[tails(a)] + reduced + after[a.to], INF)
