"""Good trees for a fixed-charge problem.

The construction joins the terminals one by one. The paths of the early ones will later carry the
loads of others too. So the first is joined as if it drew all demand, the next as if it drew half,
the next a third, and so on. So the trunks come out almost as in a shortest-path tree, and the twigs
almost as in a Steiner tree.

All of this is fastest, and its prizes are judged best, if the rates have been restated by
`in_detours`.
"""

from __future__ import annotations

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Ids, Reals, ascending, costs, flags, ids
from ...graph.budget import Budget
from ...graph.fixed_charge import FixedCharge, cost_of, forgoing_arcs, in_detours, without_limits
from ...graph.incumbent import tidied
from ...graph.loaded import Loaded, short_of_capacity
from ...graph.paths import voronoi
from ...graph.ties import random_integers
from .forest import COST, Forest, bare_forest, plant, tree_of
from .joining import new_search
from .moves import MOST_CUTS, descend, grow, prune, shake

HEAT = 0.05  # at the start of a run, in what the tree costs for each terminal


def direct_tree(f: FixedCharge) -> Ids | None:
    """Shortest paths from the root, for an arc that carries the mean demand. O(m log n)."""
    a = f.a
    weight = np.where(a.weight < INF, a.weight + f.demand.sum() // a.k * f.rate, INF)
    paths = voronoi(a, ids(1, a.root), weight)
    found = tidied(f, np.flatnonzero(paths.via[a.to] == a.edge).astype(np.int32))
    return found and found[0]


class LoadSearch:
    """Each method takes and returns a tree of `f`. With a `capacity` for each arc, no move adds to
    the overload.
    """

    def __init__(self, f: FixedCharge, capacity: Costs | None = None) -> None:
        self.f, self._capacity, self._seed = f, capacity, 0
        self._search, self._cuts = new_search(bare_forest(f)), ids(MOST_CUTS)
        self._forgoing, self._forgoes = forgoing_arcs(f.a), ids(f.a.n, NONE)
        self._forgoes[f.a.to[self._forgoing]] = self._forgoing

    @property
    def has_prizes(self) -> bool:
        return len(self._forgoing) > 0

    def _planted(self, tree: Ids) -> Forest:
        plant(t := bare_forest(self.f, self._capacity), tree, ids(self.f.a.n))
        return t

    def _shuffled(self, vertices: Ids) -> Ids:
        self._seed += 1
        return vertices[ascending(random_integers(len(vertices), self._seed, 1 << 30))]

    def _grown(self, t: Forest, order: Ids, loads: Costs, weight: Costs, budget: Budget) -> bool:
        """Join all of `order`. A prize is forgone only if there is no other way."""
        barred = flags(2 * self.f.a.m)
        barred[self._forgoing] = True
        budget.charge(self.f.a.m + 5_000)
        for search in self._search._replace(weight=weight, barred=barred), self._search:
            if not grow(t, search, order, loads, budget.meter):
                return False
        return True

    def _pruned(self, t: Forest) -> Ids:
        if self.has_prizes:
            n = self.f.a.n
            prune(t, self._forgoes, ids(n), costs(n), costs(n, 0), flags(n))
        return tree_of(t)

    def construct(self, budget: Budget, usage: Reals | None = None) -> Ids | None:
        """A new tree, which knows no capacities. None if the budget ends first.

        The `usage` of each arc by a relaxation, from 0 to 1, makes it cheaper.
        """
        tree = self.spanning(budget, usage)
        return self._pruned(self._planted(tree)) if self.has_prizes and tree is not None else tree

    def spanning(self, budget: Budget, usage: Reals | None = None) -> Ids | None:
        """As `construct`, but it collects all the prizes that it can."""
        f, a, t = self.f, self.f.a, bare_forest(self.f)
        order, weight = self._shuffled(a.terminals[a.terminals != a.root]), a.weight
        loads = np.maximum(f.demand.sum() // np.arange(1, a.k), f.demand[order])
        if usage is not None:
            forgone = np.append(usage, 0)[self._forgoes[order]]
            order = order[ascending(forgone)]
            weight, loads = (weight * (1 - usage)).astype(np.int64), f.demand[order]
        return tree_of(t) if self._grown(t, order, loads, weight, budget) else None

    def descend(self, tree: Ids, budget: Budget) -> Ids:
        """Move subtrees one at a time while that gains."""
        descend(t := self._planted(tree), self._search, self._cuts, budget.meter)
        return tree_of(t)

    def _with_other_prizes(self, tree: Ids, budget: Budget) -> Ids:
        """Reach for all that `tree` forgoes, and keep the branches that pay."""
        is_forgone = np.isin(tree, self._forgoing, kind="table")
        order, t = self._shuffled(self.f.a.to[tree[is_forgone]]), self._planted(tree[~is_forgone])
        is_whole = self._grown(t, order, self.f.demand[order], self.f.a.weight, budget)
        return self._pruned(t) if is_whole else tree

    def anneal(self, tree: Ids, moves: int, budget: Budget, heat: float = HEAT) -> Ids:
        """Rejoin a few subtrees at a time, so often. With `heat`, the tree may come out dearer."""
        if self.has_prizes and self._capacity is None:
            tree = self._with_other_prizes(tree, budget)
        t, self._seed = self._planted(tree), self._seed + 1
        heat *= int(t.state[COST]) / self.f.a.k
        shake(t, self._search, self._cuts, moves, heat, self._seed, budget.meter)
        descend(t, self._search, self._cuts, budget.meter)
        return tree_of(t)


def improve(loaded: Loaded, tree: Ids, budget: Budget, moves: int = 0) -> Ids:
    """A tree that costs no more than `tree`, after a descent and so many larger `moves`.

    No move adds to the loads beyond the capacities, so it keeps them if `tree` does. It knows
    nothing of other side constraints.
    """
    found = in_detours(without_limits(loaded))
    assert found is not None
    search = LoadSearch(found[0], loaded.capacity if short_of_capacity(loaded).any() else None)
    tree = search.descend(tree, budget)
    shaken = search.anneal(tree, moves, budget) if moves else tree
    return min(tree, shaken, key=lambda one: cost_of(search.f, one))
