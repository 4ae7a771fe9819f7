"""Breeds better trees: several from different sources, and then the best in their union."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ....bounds.dual_ascent import Ascent
from ....dp.pruned.engine import solve as solve_by_subsets
from ....graph.arrays import Ids, Reals, where
from ....graph.budget import Budget
from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.instance import Instance, cost_of, subgraph
from ....graph.ties import STRIDE
from ....heuristics.construction import ascent_tree, restart_tree
from ....reductions.recombination import ascend_and_prune, recombine
from ....reductions.reduced import Reduced
from ....reductions.schedule import Effort, shrink
from ....reductions.spare_cores import map_eagerly
from ....reductions.tightening import suits
from ....reductions.windows import better_piece, piece_around
from ....runtime.thread_pool import ThreadPool
from ..exact_tries import try_exactly

USED = 0.05  # the share of an arc that the LP must buy for it to be searched
# If the graph has so many edges for each of those, they are solved exactly, for this share of work.
SMALL_SUPPORT, SUPPORT_SHARE = 8, 0.1
# A graph with more edges has its trees mended in pieces with so many keys, for this share of work.
WINDOW_EDGES, WINDOW_KEYS, WINDOW_SHARE = 20_000, 20, 0.15
WINDOW_SAMPLE = 0.25  # the share of a mending by which its pace is judged


class TreePool:
    """The schedule's heuristic. It rests for longer after each generation that brings nothing."""

    def __init__(self, budget: Budget, pool: ThreadPool) -> None:
        self._budget, self._pool = budget, pool
        self._seed = self._failures = self._rest = self._mending = 0

    def after_ascents(self, reduced: Reduced, ascents: Sequence[Ascent], stage: int) -> None:
        self._rest -= stage > 0
        if stage == 0 or self._rest >= 0:
            return
        upper = reduced.incumbent.upper
        self.breed(reduced, ascents, stage)
        self._failures = 0 if reduced.incumbent.upper < upper else self._failures + 1
        self._rest = self._failures

    def after_flows(self, reduced: Reduced, tree: Ids, usage: Reals) -> None:
        """Search the edges that the LP uses, together with `tree`."""
        g = reduced.instance
        support = np.union1d(tree, g.edge[usage > USED])
        if g.m > SMALL_SUPPORT * len(support) and suits(g, self._budget):
            if (best := self._best_within(g, support)) is not None:
                reduced.incumbent.offer(best)
            return
        child = recombine(g, [support], self._budget, try_exactly)
        if child is not None:
            reduced.incumbent.offer(child)
            if g.m > WINDOW_EDGES and g.k > 2 * WINDOW_KEYS:
                self._mend(reduced, child)

    def _best_within(self, g: Instance, edges: Ids) -> Ids | None:
        """Solve the subgraph on `edges`, for at most a share of the work so far."""
        found = Incumbent(subgraph(g, edges)[0])
        with Context.within(self._budget, SUPPORT_SHARE * self._budget.work) as part:
            rest = shrink(found.instance, found, part, Effort.LIGHT)
            if not (found.solved or part.exhausted):
                solve_by_subsets(rest.instance, rest.incumbent, part)
        return None if found.tree is None else edges[found.tree]

    def _mend(self, reduced: Reduced, tree: Ids) -> None:
        """Solve pieces of `tree` again, until they have covered it or their share is spent, or
        their pace shows that it will not beat the incumbent by then.
        """
        g, budget, unseen = reduced.instance, self._budget, reduced.instance.is_terminal.copy()
        first_cost, spent = cost_of(g, tree), self._mending
        while unseen.any() and self._mending < WINDOW_SHARE * budget.work and not budget.exhausted:
            pieces = list[Ids]()
            while unseen.any() and len(pieces) < self._pool.width():
                self._seed += 1
                centre = int(where(unseen)[self._seed * STRIDE % unseen.sum()])
                pieces.append(piece := piece_around(g, tree, centre, WINDOW_KEYS))
                unseen[g.tail[piece]] = unseen[g.head[piece]] = unseen[centre] = False
            with budget.part() as own:  # the tests may be spending the same budget meanwhile
                search = partial(better_piece, g, tree, budget=own, finish=try_exactly)
                for exchange in filter(None, self._pool.map(search, pieces)):
                    tree = exchange.applied(g, tree)
            self._mending += own.work
            room = max(WINDOW_SHARE * budget.work - spent, 1)
            done = max((self._mending - spent) / room, 1 - unseen.sum() / g.k)
            hoped = first_cost - (first_cost - cost_of(g, tree)) / done
            if done > WINDOW_SAMPLE and hoped >= reduced.incumbent.upper:
                break
        reduced.incumbent.offer(tree)

    def breed(self, reduced: Reduced, ascents: Sequence[Ascent], restarts: int) -> None:
        """One generation: the incumbent, a tree from each ascent, `restarts`, and their union's
        best.
        """
        g, incumbent, budget = reduced.instance, reduced.incumbent, self._budget
        ascents = sorted((a for a in ascents if a.complete), key=lambda a: -a.bound)
        sources: list[Callable[[], Ids | None]] = [
            *(partial(ascend_and_prune, g, a, incumbent, budget, try_exactly) for a in ascents[:1]),
            lambda: incumbent.tree,
            *(partial(ascent_tree, g, a, budget) for a in ascents[1:]),
            *(partial(restart_tree, g, self._seed + 1 + i, budget) for i in range(restarts)),
        ]
        self._seed += restarts
        grown = map_eagerly(self._pool, lambda grow: None if budget.exhausted else grow(), sources)
        trees = [tree for tree in grown if tree is not None]
        for tree in trees:
            incumbent.offer(tree)
        if trees and not incumbent.solved and not budget.exhausted:
            child = recombine(g, trees, budget, try_exactly)
            if child is not None:
                incumbent.offer(child)
