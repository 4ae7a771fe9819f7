"""The trees of a problem: what each truly costs, and which of them count as alternatives.

A tree counts if none of its leaves is *idle*. A leaf is idle unless it is required, has a prize or
a positive score, or is the tree's only member of some group. Cutting an idle leaf off keeps every
constraint and costs nothing, so every tree holds one that counts and is no dearer.

Under a tree cost, a forest is known by its own edges and vertices. The virtual edges that open its
trees are then *anonymous*: they make no forest distinct, and no vertex less of a leaf.

With edge scores an answer is a subgraph: a tree, and all positive edges between its vertices. It is
known by its vertices alone, and stands for a best subgraph on them.

Costs here are in the user's unit, unrounded, and without the problem's fixed cost.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, Reals, costs, flags, ids, where
from ...graph.instance import Instance, build
from ...graph.rooted import root_tree
from ...graph.spanning import components, tidy_tree
from ..model.loads import priced
from ..model.problem import Problem
from ..model.rounding import rounding_gain
from ..variants.answer import MAX_ROUNDING_SHARE
from ..variants.check import checked_cost
from ..variants.kinds import variants_of
from ..variants.kinds.sources import rooted
from ..variants.kinds.variant import BadTree, Tree

Amount: TypeAlias = Any  # an int, a Fraction, or an infinite float

ROUNDING_SHARE = Fraction(MAX_ROUNDING_SHARE)
NOISE = Fraction(1, 10**14)  # of a sum of floats, as a share: closer costs are a tie
HAIR = Fraction(1, 10**10)  # a search for a cheaper tree asks for this share less, if it rounds

# What a tree pays under these kinds is its edges, its nodes' weights and the prizes left out.
_ADDITIVE = {"groups", "prizes", "scores", "node_weight", "leaves", "max_degree", "max_hops"}
_MEASURED = {"max_distance", "max_length"}  # likewise, but a limit may read the edges' weights
_UNMEASURED = {"forest", "quota"}  # the weights are part of the cost, and of nothing else


class Found(NamedTuple):
    """A tree that has passed its check."""

    cost: Amount
    tree: Tree
    key: tuple[bytes, bytes]  # the same for equal trees only


class Grid:
    """Converts between true costs and the integers of one problem, always on the safe side."""

    def __init__(self, problem: Problem, is_rounded: bool = False) -> None:
        """A problem `is_rounded` if its own grid is exact, but too fine for the solver."""
        self.problem = problem
        self.credit = sum(variant.credit() for variant in variants_of(problem))
        self.is_exact = problem.unrounded is None and not is_rounded

    def size(self, cost: Amount) -> Amount:
        """The figure beside which an error in `cost` is small or large."""
        return max(cost + self.credit, self.credit)

    def noise(self, cost: Amount) -> Amount:
        """How far adding up floats may have moved `cost`."""
        return 0 if self.is_exact else NOISE * self.size(cost)

    def below(self, cost: Amount) -> Amount:
        """The most that a tree may cost, and count as cheaper than `cost`."""
        if cost == math.inf:
            return cost
        if self.is_exact or not self.size(cost):
            return cost - Fraction(1, 2) / self.problem.scale
        return cost - HAIR * self.size(cost)

    def meet(self, low: Amount, high: Amount) -> bool:
        """Whether two bounds are equal, or as close as a proof with rounded weights must get."""
        if low >= high or high == math.inf or self.is_exact:
            return bool(low >= high)
        return bool(high - low <= ROUNDING_SHARE * self.size(high))

    def above(self, cost: Amount) -> Amount:
        """A bound on the trees that cost more than `cost`."""
        if not self.is_exact or cost == math.inf:
            return cost
        return self.problem.in_units(self.most_paid(cost) + 1) - self.credit

    def error(self, cost: Amount) -> Amount:
        """The most that rounding adds to a tree that costs `cost` or less."""
        if self.problem.unrounded is None:
            return 0
        paid = max(cost + self.credit + self.noise(cost), 0)
        return rounding_gain(self.problem, float(paid)) + self.noise(cost)

    def most_paid(self, ceiling: Amount, error: Amount | None = None) -> int:
        """No tree that costs at most `ceiling` pays more. `error` may be that of a higher one."""
        if ceiling == math.inf:
            return INF
        error = self.error(ceiling) if error is None else error
        return min(math.floor((ceiling + self.credit + error) * self.problem.scale), INF)

    def least_cost(self, paid: int, cost: Amount) -> Amount:
        """A bound on the trees that pay at least `paid`, among those that cost at most `cost`."""
        return max(self.problem.in_units(paid) - self.error(cost), 0) - self.credit


def _graph_of(problem: Problem) -> Instance:
    """Its edges keep their ids, so some may be free or parallel. A loop has no arcs."""
    tail, head = (np.array(ends, np.int32) for ends in (problem.tail, problem.head))
    cost = np.array(problem.cost, np.int64)
    proper = where(tail != head)
    g = build(problem.n, tail[proper], head[proper], cost[proper], ())
    return g._replace(m=problem.m, tail=tail, head=head, cost=cost, edge=proper[g.edge])


class Space:
    """The trees of `posed`. Its `problem` has a virtual root in place of any sources."""

    def __init__(self, posed: Problem, is_rounded: bool = False) -> None:
        problem = rooted(posed)
        self.problem = problem = priced(problem) if "load_cost" in problem.others else problem
        self.grid = Grid(problem, is_rounded)
        self._variants = variants_of(problem)
        self.g = _graph_of(problem)
        self.is_required, self.is_member = flags(problem.n), flags(problem.n)
        self.is_required[problem.required] = True
        for group in problem.groups:
            self.is_member[group] = True
        self.has_cycles = "edge_scores" in problem.others
        if self.has_cycles:  # a positive edge saves its ends from being idle, as a group may
            self.is_member[self.ends(where(problem.others["edge_scores"].positive))] = True
        self.prize, self.weight = costs(problem.n, 0), costs(problem.n, 0)
        self.is_prized = flags(problem.n)
        if (values := problem.prizes or problem.scores) is not None:
            self.is_prized = values.positive
            self.prize, self.weight = np.maximum(values.cost, 0), np.maximum(-values.cost, 0)
        if problem.node_weights is not None:
            self.weight = problem.node_weights.cost
        self.named_edges = problem.own_edges if problem.opens_trees else problem.m
        self._opening = ids(problem.n, NONE)  # per vertex: its anonymous edge
        if len(openings := np.arange(self.named_edges, problem.m, dtype=np.int32)):
            self._opening[problem.head[openings]] = openings
        if problem.opens_trees and posed.sources is not None:
            # A source that opens for less than the tree cost is worth a branch, as a prize is.
            sources, opening = posed.sources
            amounts = opening.exact(np.arange(len(sources), dtype=np.int32))
            self.is_prized[sources] |= [one < posed.others["tree_cost"] for one in amounts]
        self.is_wanted = self.is_required | self.is_prized  # never idle
        kinds = problem.arguments.keys()
        self.is_additive = kinds <= _ADDITIVE | _MEASURED
        self.may_reweigh = kinds <= _ADDITIVE | _UNMEASURED  # and keep the same trees

    @property
    def _true(self) -> Costs | Reals:
        return self.problem.cost if self.problem.unrounded is None else self.problem.unrounded

    def named(self, edges: Ids) -> Ids:
        """Those of `edges` that are not anonymous."""
        return edges[edges < self.named_edges]

    def checked(self, tree: Tree) -> Found:
        """Raises BadTree unless `tree` answers the problem."""
        checked_cost(self.problem, tree.edges.tolist(), tree.vertices.tolist())
        shares = sum(variant.cost(tree) for variant in self._variants)
        edges = ids(0) if self.has_cycles else self.named(tree.edges)
        key = edges.astype(np.int32).tobytes(), tree.vertices.astype(np.int32).tobytes()
        return Found(self.problem.weight_of(tree.edges) + shares, tree, key)

    def closing_edges(self, tree: Tree) -> Ids:
        """The edges that the answer has whenever it has their ends."""
        return np.concatenate([ids(0), *(one.closing_edges(tree) for one in self._variants)])

    def best_opened(self, found: Found) -> Found:
        """The same forest, with each of its trees opened where that costs least."""
        own, vertices = self.named(found.tree.edges), found.tree.vertices
        if len(own) == len(found.tree.edges):
            return found
        piece = components(self.g.n, self.g.tail[own], self.g.head[own])
        openings = self._opening[vertices]
        openings = openings[openings != NONE]
        for used in found.tree.edges[len(own) :].tolist():
            rivals = openings[piece[self.g.head[openings]] == piece[self.g.head[used]]]
            if self.is_additive or self.may_reweigh:
                rivals = rivals[self._true[rivals] < self._true[used]]
            others = found.tree.edges[found.tree.edges != used]
            for e in rivals:
                other = self.fitting(Tree(np.sort(np.append(others, e)), vertices))
                found = other if other and other.cost < found.cost else found
        return found

    def fitting(self, tree: Tree) -> Found | None:
        """As `checked`, for a guess."""
        try:
            return self.checked(tree)
        except BadTree:
            return None

    def paid(self, tree: Tree) -> int:
        """What `tree` pays in integers, if the problem `is_additive`."""
        own = (self.weight[tree.vertices] - self.prize[tree.vertices]).sum()
        return int(self.problem.cost[tree.edges].sum() + own + self.prize.sum())

    def ends(self, edges: Ids) -> Ids:
        """Both ends of each edge, with repeats."""
        return np.append(self.g.tail[edges], self.g.head[edges])

    def edges_at(self, v: int) -> Ids:
        return self.g.edge[self.g.first[v] : self.g.first[v + 1]]

    def holds(self, tree: Tree) -> Flags:
        held = flags(self.g.n)
        held[tree.vertices] = True
        return held

    def idle_leaves(self, tree: Tree, named_only: bool = True) -> Ids:
        """A vertex that only an anonymous edge meets is a leaf too."""
        ends = self.ends(tree.edges)
        counted = self.ends(self.named(tree.edges)) if named_only else ends
        is_idle = flags(self.g.n)
        is_idle[ends] = np.bincount(counted, minlength=self.g.n)[ends] <= 1
        is_idle &= ~self.is_wanted
        if (is_idle & self.is_member).any():
            held = self.holds(tree)
            is_idle[self.ends(self.closing_edges(tree))] = False
            for group in self.problem.groups:
                if len(members := group[held[group]]) == 1:
                    is_idle[members] = False
        return where(is_idle)

    def stripped(self, tree: Tree, kept: Flags) -> Tree:
        """A spanning forest of `tree`, without the branches that lead to no vertex of `kept`."""
        edges = np.sort(tidy_tree(self.g._replace(is_terminal=kept), tree.edges))
        held = self.holds(tree) & kept
        held[self.ends(edges)] = True
        return Tree(edges, where(held) if held.any() else tree.vertices[:1])

    def pruned(self, tree: Tree) -> Tree:
        """`tree` without idle leaves. Where a tree was opened at one, it is opened further in."""
        tree = self.cut_back(tree, ids(0))
        while self.problem.opens_trees and len(idle := self.idle_leaves(tree)):
            used = flags(self.g.m)
            used[self.named(tree.edges)] = True
            openings = self._opening[root_tree(self.g, used, int(idle[0])).order]
            edges = np.append(tree.edges[tree.edges != openings[0]], openings[openings != NONE][1])
            tree = self.cut_back(Tree(edges, tree.vertices), ids(0))
        return tree

    def cut_back(self, tree: Tree, pinned: Ids) -> Tree:
        """`tree` without the idle leaves that are neither `pinned` nor opened."""
        is_pinned = flags(self.g.n)
        is_pinned[pinned] = True
        kept = self.is_wanted | self.is_member | is_pinned
        while True:
            tree = self.stripped(tree, kept)
            if not self.is_member.any():
                return tree
            idle = self.idle_leaves(tree, named_only=False)
            if not len(idle := idle[~is_pinned[idle]]):
                return tree
            kept[idle[0]] = False  # one at a time, since two may be a group's last members
