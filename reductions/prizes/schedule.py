"""The order of the prize reductions, and of the ascents and heuristics that feed them."""

from __future__ import annotations

import numpy as np

from ...bounds.prize_ascent import PrizeAscent, prize_ascent
from ...graph.arrays import INF, NONE, Flags, where
from ...graph.budget import Budget
from ...graph.network import (
    Network,
    Prices,
    feasible_root,
    fixed_roots,
    held_by,
    prices_of,
    roots_of,
)
from ...graph.ties import STRIDE
from ...heuristics.prizes.construction import grow, projected_tree, saturated_tree
from ...heuristics.prizes.local_search import improve
from ...heuristics.prizes.pruning import NO_TREE, Tree, tree_on
from .contraction import contract_cycles, contract_edges, contract_sole_arcs
from .degree import degree_tests
from .dominance import dominated_arcs, dominated_roots, dominated_vertices
from .edits import edits_of
from .implications import require_implied
from .reduced_costs import fix_by_ascent
from .remainder import BestTree, Remainder
from .roots import reachable_part
from .walks import walk_test

WALK_EFFORT = 8
SHRINKING = 0.9  # a step that keeps less than this share of the network is worth repeating
PROGRESS = 0.97  # a round that keeps more has stalled
HASTY_WORK = 150  # per vertex and pair: for an ascent and its tree
SCATTERED = 20_000  # vertices from which their order in memory matters
REBUILD_WORK = 12  # per vertex and pair, with the linear tests before it


class Schedule:
    """Reduces remainders of one problem, and offers the trees that turn up."""

    def __init__(self, best: BestTree, budget: Budget) -> None:
        self.best, self.budget = best, budget
        self._seed = 0
        self._simplified: Network | None = None  # the last that `simplify` left

    def over(self, r: Remainder) -> bool:
        return self.best.closes(r) or self.budget.exhausted

    def first_tree(self, r: Remainder) -> Remainder:
        """Offer a tree of `r` whatever the budget, if it has one."""
        net = r.net
        root = feasible_root(net)
        if root == NONE:
            return r.capped(-INF)
        if not net.required.any():
            root = int(np.where(net.may_root, net.value, -INF).argmax())
        prices = prices_of(net)
        self.best.offer(r, grow(net, prices.cost, prices.wanted, root, self.budget))
        return r

    def by_degree(self, r: Remainder, renumber: bool = False) -> Remainder:
        self.best.offer_single_vertex(r)
        e = edits_of(r.net, self.best.floor)
        self.budget.charge(REBUILD_WORK * r.size + 5000)
        return r.after(e, renumber) if degree_tests(e, r.bare) or renumber else r

    def by_exchange(self, r: Remainder, effort: int) -> Remainder:
        """The tests which show that a tree can do as well without some part, or with it."""
        self.best.offer_single_vertex(r)
        e = edits_of(r.net, self.best.floor)
        net = e.net
        if net.required.any():
            require_implied(e)
        if net.directed:
            dominated_roots(e)
            if len(roots := fixed_roots(net)):
                dominated_arcs(net, roots[0])
        if effort:
            walk_test(e, self.budget, effort)
            dominated_vertices(e, self.budget)
        if not net.directed:
            contract_edges(e)
        elif not contract_cycles(e):
            contract_sole_arcs(e)
        self.budget.charge(REBUILD_WORK * r.size + 10_000)
        return r.after(e)

    def simplify(self, r: Remainder, effort: int = WALK_EFFORT) -> Remainder:
        """Apply the tests that need no bound, while they pay."""
        r = self.by_degree(r, renumber=r.net is self.best.source.net and r.net.n > SCATTERED)
        while r.net.n > 1 and not self.over(r):
            size = r.size
            r = self.by_degree(self.by_exchange(r, effort))
            if r.size >= SHRINKING * size:
                break
        r = self._connected(r)
        self._simplified = r.net
        return r

    def _connected(self, r: Remainder) -> Remainder:
        """Any fixing may cut vertices off, and the flows and the engines take none such."""
        self.best.offer_single_vertex(r)
        return reachable_part(r) if len(r.net.pairs) else r.capped(-INF)

    def ascend(self, r: Remainder, prices: Prices, guide: Tree = NO_TREE) -> PrizeAscent:
        """Each call breaks ties anew, and takes another root or anchor where there is a choice."""
        net, anchor, seed = r.net, NONE, self._seed
        self._seed += 1
        fixed = fixed_roots(net)
        anchors = fixed if len(fixed) else where(net.required)
        if len(anchors):
            hub = np.diff(net.first)[anchors].argmax()
            anchor = int(anchors[seed * STRIDE % len(anchors) if seed % 2 else hub])
        roots = np.arange(net.n) == anchor if len(fixed) else roots_of(net)
        links = None
        if len(guide.links):
            if len(fixed) and guide.links[0] != anchor:
                guide = tree_on(net, held_by(net, guide.links), anchor)
            links = guide.links
        return prize_ascent(net, prices, roots, anchor, self.budget, links, seed)

    def own_tree(self, r: Remainder, prices: Prices, liked: Flags) -> Tree:
        """A tree of `r` that is much like the one on `liked`."""
        net = r.net
        if net.required.any():
            root = feasible_root(net, liked)
        else:
            root = int(np.where(net.may_root, np.where(liked, net.value, -INF // 2), -INF).argmax())
        arcs = self.best.arcs_in(r) if net.directed else liked[net.to]
        return projected_tree(net, prices, liked, arcs, root, self.budget)

    def on_arcs(self, r: Remainder, arcs: Flags, root: int) -> Remainder:
        """What the simple tests leave of the trees that hold `root`, and keep to `arcs`."""
        e = edits_of(r.net, -INF)
        e.net.weight[~(arcs if r.net.directed else arcs | arcs[r.net.twin])] = INF
        e.net.required[root] = True
        return self.simplify(r.after(e))

    def by_bound(self, r: Remainder, guided: bool, fix: bool = True) -> Remainder:
        """One ascent, the trees that it suggests, and the fixing by its reduced costs."""
        net, best, prices = r.net, self.best, prices_of(r.net)
        own = self.own_tree(r, prices, best.vertices_in(r)) if guided else NO_TREE
        best.offer(r, own)
        ascent = self.ascend(r, prices, own)
        r = r.capped(ascent.ceiling)
        if self.over(r):
            return r
        tree = saturated_tree(net, prices, ascent, self.budget)
        if len(tree.links) and tree.worth < r.ceiling:
            tree = improve(net, prices, tree, self.budget)
        best.offer(r, tree)
        if self.over(r) or not fix:
            return r
        e = edits_of(net, best.floor)
        fix_by_ascent(e, prices, ascent)
        self.budget.charge(3 * REBUILD_WORK * r.size + 20_000)
        return r.after(e)

    def reduce_in_haste(self, r: Remainder) -> Remainder:
        """Go on only while ascents are quick and rule out much, since a better bound is to come."""
        r, size = r if r.net is self._simplified else self.simplify(r), INF
        while not self.over(r) and r.size < SHRINKING * size:
            size = r.size
            with self.budget.part(HASTY_WORK * size) as part:
                hasty = Schedule(self.best, part)
                hasty._seed, self._seed = self._seed, self._seed + 1
                r = hasty.by_bound(r, guided=False)
            if not self.over(r):
                r = self.simplify(r) if r.size < PROGRESS * size else self._connected(r)
        return r

    def reduce(self, r: Remainder, patience: int) -> Remainder:
        """Go on until `patience` rounds in a row have stalled, or just one while no vertex is
        required.
        """
        r, stalled, turn = self.simplify(r), 0, 0
        while not self.over(r) and stalled < (patience if r.net.required.any() else 1):
            size = r.size
            r = self.by_bound(r, guided=turn % 2 == 1)
            if not self.over(r):
                r = self.simplify(r)
            turn += 1
            stalled = stalled + 1 if r.size > PROGRESS * size else 0
        return r
