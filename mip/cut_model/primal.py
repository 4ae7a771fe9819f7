"""Trees from LP solutions."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from ...graph.arborescence import Arborescence, finite_costs, on_pairs, pairs_of, tree_cost
from ...graph.arrays import INF, Flags, Ids, Reals
from ...graph.budget import Budget
from ...graph.context import Context
from ...graph.incumbent import Incumbent, tidied
from ...graph.instance import Instance
from ...graph.spanning import components
from ...graph.ties import pick_terminal
from ...heuristics.local_search import improve
from ...heuristics.shortest_path_heuristic import shortest_path_tree, tree_on
from ...heuristics.vertex_searches import VertexSearches
from ...reductions.recombination import recombine
from ..ascent import engine as branch_and_bound

POOL_SIZE = 4
POLISH_EVERY = 4  # calls between local searches, while the plain trees set no record
SUPPORT = 0.1  # an edge that the LP uses this much joins the recombination
SUPPORT_WORK = 3000  # per edge, for the search of a directed support


def _any_tree(tree: Ids) -> bool:
    return True


class Heuristics:
    """Offers the incumbent each better tree at once, if `admits` lets it."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.g, self.incumbent = incumbent.instance, incumbent
        self.calls = 0
        self.admits: Callable[[Ids], bool] = _any_tree
        self._record = INF  # of the trees before local search
        self._pool: dict[int, Ids] = {}  # by cost
        self._tabu = VertexSearches(self.g, incumbent) if isinstance(self.g, Instance) else None

    def replica(self) -> Heuristics:
        """For another thread. The tabu search stays here, and takes its share of all their work."""
        twin = copy.copy(self)
        twin._pool, twin._tabu = {}, None
        return twin

    def keep(self, tree: Ids) -> None:
        cost = tree_cost(self.g, tree)
        if cost < self.incumbent.upper and self.admits(tree):
            self.incumbent.offer(tree)
        self._pool[cost] = tree
        if len(self._pool) > POOL_SIZE:
            del self._pool[max(self._pool)]

    def span(self, vertices: Flags) -> None:
        """Keep the best tree on `vertices`, if they have one."""
        if found := tidied(self.g, tree_on(self.g, vertices)):
            self.keep(found[0])

    def follow(self, x: Reals, budget: Budget) -> None:
        """Grow a tree along shortest paths, where a link costs less the more of it `x` uses."""
        g, cost = self.g, finite_costs(self.g)
        unused = np.clip(1.0 - x - x[g.twin] * isinstance(g, Instance), 1e-3, 1.0)
        finer = max(1, (1 << 20) // max(1, int(cost.max())))
        weight = np.where(g.weight < INF, (cost * (finer * unused)).astype(np.int64) + 1, INF)
        self.calls += 1
        tree = shortest_path_tree(g, pick_terminal(g, self.calls), budget, weight)
        assert tree is not None
        budget.charge(10_000 + 10 * g.m)
        if (plain := tree_cost(g, tree)) < self._record or self.calls % POLISH_EVERY == 0:
            self._record = min(plain, self._record)
            tree = improve(g, tree, budget)
        self.keep(tree)

    def after_round(self, x: Reals, budget: Budget) -> None:
        """Follow `x`, and give the tabu search its share of the work so far."""
        self.follow(x, budget)
        if self._tabu:
            self._tabu.keep_up(budget)

    def recombine(self, x: Reals, budget: Budget) -> None:
        """Search the union of the best trees and the links that `x` uses."""
        g = self.g
        if not self._pool:
            return
        if isinstance(g, Arborescence):
            support = pairs_of(g, x > SUPPORT) | pairs_of(g, np.concatenate([*self._pool.values()]))
            tree = _best_on(g, support, budget)
        else:
            edges = np.concatenate((*self._pool.values(), g.edge[x > SUPPORT]))
            part = components(g.n, g.tail[edges], g.head[edges])
            tree = recombine(g, [edges[part[g.tail[edges]] == part[g.terminals[0]]]], budget)
        if tree is not None:
            self.keep(tree)


def _best_on(a: Arborescence, pairs: Flags, budget: Budget) -> Ids | None:
    part, _, arcs = on_pairs(a, pairs)
    with Context.within(budget, SUPPORT_WORK * (part.m + 100)) as own:
        branch_and_bound.solve(part, best := Incumbent(part), own)
    return None if best.tree is None else arcs[best.tree]
