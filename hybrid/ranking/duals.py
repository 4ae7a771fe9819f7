"""Dual solutions for the trees that hold one vertex.

Hang each tree from that vertex. It is then an arborescence: a node's weight goes onto the arcs into
it, and each group is a terminal of its own that its members reach for nothing. Side constraints are
dropped, which only adds trees. A dual solution says of *every* tree:

    scale x what it pays >= total + its arcs' reduced costs + what is left of the prizes it lacks.

The right side is a problem of the same kind. So a further ascent on it adds to the bound, also
after arcs are taken away.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...bounds.dual_ascent import dual_ascent
from ...bounds.dual_solution import ascent_dual
from ...bounds.prize_ascent import prize_ascent
from ...graph.arborescence import Arborescence, tails
from ...graph.arc_lists import from_arcs
from ...graph.arrays import INF, NONE, Costs, Ids, costs, flags, ids, where
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.network import Network, prices_of
from ...graph.paths import voronoi
from ...graph.rooted import root_tree
from ...reductions.tightening import suits, tightening
from ..variants.kinds.variant import Tree
from .space import Space


class Dual(NamedTuple):
    total: int  # INF if there is no tree
    reduced: Costs  # per arc; INF if it is absent
    left: Costs  # per vertex
    scale: int = 1

    @property
    def bound(self) -> int:
        return INF if self.total >= INF else -(-self.total // self.scale)


class _Unsatisfied(Incumbent[Arborescence]):
    """Keeps the flow relaxation going once its bound has met a tree."""

    @property
    def solved(self) -> bool:
        return False


class Relaxation:
    """The trees on `edges` that hold `root`. The problem must be additive."""

    def __init__(self, space: Space, root: int, edges: Ids) -> None:
        problem = space.problem
        self._space, self._root = space, root
        edge = edges if problem.directed else np.append(edges, edges)
        tail = space.ends(edges)[: len(edge)]
        head = problem.tail[edge] + problem.head[edge] - tail
        is_open = np.isin(tail, problem.leaves, invert=True) | (tail == root)
        is_open &= head != root
        edge, tail, head = edge[is_open], tail[is_open], head[is_open]
        cost = problem.cost[edge] + space.weight[head]
        groups, members = problem.groups, np.concatenate([ids(0), *problem.groups])
        ends = problem.n + np.arange(len(groups))
        self._a = a = from_arcs(
            problem.n + len(groups),
            np.append(tail, members),
            np.append(head, ends.repeat(list(map(len, groups)))),
            np.append(cost, costs(len(members), 0)),
            root,
            np.append(problem.terminals, ends),
        )[0]
        # Of parallel edges the cheapest has the arc, and each other one pays its excess on top.
        self._edge, self._arc = edge, _arcs_between(a, tail, head)
        self._excess = cost - a.weight[self._arc]
        self._is_shared = np.bincount(self._arc, minlength=len(a.to)) > 1
        is_wanted = np.append(space.is_prized, flags(len(groups))) | a.is_terminal
        self._ends = where(is_wanted & (np.arange(a.n) != root))  # where a branch may end
        prize = np.append(space.prize, costs(len(groups), 0)) * ~a.is_terminal
        self._start = Dual(int(space.weight[root]), a.weight, prize)

    def ascent(self, budget: Budget, guide: Tree | None, seed: int) -> Dual:
        return self._raised(self._start, budget, self._arcs_of(guide), seed)

    def carried(self, wider: Relaxation, dual: Dual, budget: Budget) -> Dual:
        """`dual` of the `wider` relaxation, with what the edges that have gone add to it."""
        a, present = self._a, where(self._a.weight < INF)
        reduced, arcs = (
            costs(len(a.to), INF),
            _arcs_between(wider._a, tails(a)[present], a.to[present]),
        )
        reduced[present] = dual.reduced[arcs]
        return self._raised(dual._replace(reduced=reduced), budget, None, 0)

    def flow_duals(self, paid: int, budget: Budget) -> Iterator[Dual]:
        """Ever better ones, which approach the LP's. A known tree has `paid` this much."""
        a, start = self._a, self._start
        if not start.left.any() and a.k > 1 and suits(a, budget):
            if (first := ascent_dual(a, budget)).total < INF and not budget.exhausted:
                for dual in tightening(a, first, _Unsatisfied(a, paid - start.total), budget):
                    total = dual.total + start.total * dual.scale
                    yield Dual(total, dual.reduced, start.left, dual.scale)

    def through(self, dual: Dual) -> Costs:
        """Per edge: the least that a tree with it pays, if that has no idle leaf.

        Such a tree with the arc u -> v also has a path from the root to u, and one from v to a
        wanted leaf. The three are disjoint, so their reduced costs add up.
        """
        a, least = self._a, costs(self._space.g.m, INF)
        if dual.total < INF:
            before = voronoi(a, ids(1, a.root), dual.reduced).distance
            after = voronoi(a, self._ends, dual.reduced[a.twin]).distance
            paths = (before[tails(a)] + dual.reduced + after[a.to])[self._arc]
            paid = -(-(np.minimum(paths, INF) + dual.total) // dual.scale) + self._excess
            np.minimum.at(least, self._edge, np.where(paths < INF, paid, INF))
        return least

    def without(self, dual: Dual, edges: Ids, vertex: int, budget: Budget) -> Dual:
        """A dual solution for the trees that lack `edges`, and `vertex` unless that is NONE."""
        reduced, is_out = dual.reduced.copy(), flags(self._space.g.m)
        is_out[edges] = True
        arcs = self._arc[is_out[self._edge]]
        reduced[arcs if vertex != NONE else arcs[~self._is_shared[arcs]]] = INF
        return self._raised(dual._replace(reduced=reduced), budget, None, 0)

    def _raised(self, dual: Dual, budget: Budget, guide: Ids | None, seed: int) -> Dual:
        a = self._a._replace(weight=dual.reduced)
        if dual.total >= INF:
            return dual
        if not dual.left.any():
            ascent = dual_ascent(a, budget, guide, seed)
            return dual._replace(total=min(dual.total + ascent.bound, INF), reduced=ascent.reduced)
        is_root, arcs = np.arange(a.n) == a.root, (a.first, a.to, a.twin, a.weight)
        net = Network(a.n, True, dual.left, a.is_terminal, is_root, *arcs, ids(0))
        guide = None if guide is None else np.append(np.int32(a.root), guide)
        found = prize_ascent(net, prices_of(net), is_root, a.root, budget, guide, seed)
        total = min(dual.total + int(dual.left.sum()) - found.ceiling, INF)
        return Dual(total, found.reduced, np.where(a.is_terminal, 0, found.left), dual.scale)

    def _arcs_of(self, tree: Tree | None) -> Ids | None:
        """They only steer an ascent, so a wrong one does no harm."""
        space, a = self._space, self._a
        if tree is None or not (held := space.holds(tree))[self._root]:
            return None
        used = flags(space.g.m)
        used[tree.edges] = True
        serving = [next(iter(group[held[group]]), NONE) for group in space.problem.groups]
        parent = np.append(root_tree(space.g, used, self._root).parent, serving)
        return where(parent[a.to] == tails(a))


def _arcs_between(a: Arborescence, tail: Ids, head: Ids) -> Ids:
    keys = tails(a).astype(np.int64) * a.n + a.to
    order = keys.argsort(kind="stable").astype(np.int32)
    return order[keys[order].searchsorted(tail.astype(np.int64) * a.n + head)]
