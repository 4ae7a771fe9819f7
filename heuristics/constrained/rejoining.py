"""Joins the prizes and terminals of a tree anew, under weights that combine cost and money.

Trees here are *bare*: they lack the arcs that collect or forgo prizes.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...graph.arborescence import finite_costs, rooted_among, tails
from ...graph.arrays import INF, Costs, Flags, Ids, Reals, flags, ids, where
from ...graph.budget import Budget
from ...graph.constrained import Constrained
from ...graph.edmonds import tidy_arborescence
from ...graph.instance import Instance, build, vertices_of, with_terminals
from ...graph.spanning import components
from ..local_search import improve
from ..shortest_path_heuristic import tree_on
from .greedy import grown, shape_of
from .prizes import Prizes
from .steering import HEAVIEST

PASSES = 3  # of the local search


def vertices_on(c: Constrained, tree: Ids) -> Flags:
    held = flags(c.a.n)
    held[c.a.to[tree]] = held[c.a.root] = True
    return held


def passes_a_leaf(c: Constrained, tree: Ids) -> bool:
    """Whether `tree` takes a second port at a vertex that has only one."""
    ends = np.append(c.a.to[c.a.twin[tree]], c.a.to[tree])
    return bool((np.bincount(ends, c.takes[:, tree].ravel(), c.a.n)[c.ports == 1] > 1).any())


class Rejoining:
    """`price` is what a unit of money is worth in costs. It matters only where arcs have both."""

    def __init__(self, c: Constrained, prizes: Prizes, price: float) -> None:
        self._c, self._openings, self._tail = c, prizes.openings, tails(c.a)
        is_way = prizes.is_way & (c.a.weight < INF)
        weight = np.where(is_way, finite_costs(c.a) + float(price) * c.money, 0)
        weight *= HEAVIEST / (weight.max(initial=0) or 1)
        self.weight: Costs = np.where(is_way, weight.astype(np.int64) + 1, INF)
        self.gain: Reals = prizes.cost + float(price) * prizes.money
        self.is_end = prizes.required | (self.gain > 0)

    def spanned(self, bare: Ids, budget: Budget, held: Flags | None = None) -> Ids:
        """The lightest tree on the vertices of `bare`, or on `held`, unless that breaks a limit."""
        c, own = self._c, vertices_on(self._c, bare)
        held = own if held is None else held
        inner = held[self._tail] & held[c.a.to]
        inner[np.setdiff1d(self._openings, bare)] = False
        a = rooted_among(c.a._replace(weight=self.weight), where(own & self.is_end), c.a.root)
        tree = tidy_arborescence(a, where(inner))
        budget.charge(5000 + 3 * c.a.m + 30 * len(bare))
        return tree if tree is not None and len(shape_of(c, tree).order) == len(tree) else bare

    def mended(self, bare: Ids, budget: Budget) -> Ids:
        """Cut off where it breaks a limit on ports or depth, and joined again as far as can be."""
        return grown(self._c, bare, self.weight, vertices_on(self._c, bare) & self.is_end, budget)

    @cached_property
    def _edges(self) -> Instance:
        """The pairs that have both their arcs."""
        a, weight = self._c.a, self.weight
        arcs = where((np.maximum(weight, weight[a.twin]) < INF) & (self._tail < a.to))
        return build(a.n, self._tail[arcs], a.to[arcs], weight[arcs] + weight[a.twin[arcs]], ids(0))

    def shortened(self, bare: Ids, budget: Budget) -> Ids:
        """After the plain local search on the largest part that its one-way arcs leave."""
        a, held = self._c.a, vertices_on(self._c, bare)
        if not self._c.turnable:
            return bare
        g, one_way = self._edges, bare[self.weight[a.twin[bare]] == INF]
        ends = held & self.is_end
        ends[self._tail[one_way]] = ends[a.to[one_way]] = True
        inner = where(held[g.tail] & held[g.head])
        part = components(a.n, g.tail[inner], g.head[inner])
        main = held & (part == np.bincount(part[held]).argmax())
        if (g := with_terminals(g, ends & main)).k < 2:
            return bare
        vertices = vertices_of(g, improve(g, tree_on(g, main), budget, PASSES))
        return self.spanned(bare, budget, vertices | held & ~main)
