"""What is known of all trees within the ceiling that hold one vertex.

Above all, which edges each of them has. With a small margin that is most of the best tree, and one
solve can show it for many edges at once. Put a toll, a little above the margin, on each of f edges
of the best tree. A tree within the ceiling that lacks one of them then costs at most

    the ceiling + (f - 1) x the toll,

which is less than the best tree now does. If no tree is that cheap, all f edges are *fixed*. If one
is, the edges that it lacks are left to be tried alone, and the others get another turn.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...graph.arrays import NONE, Flags, Ids, flags, ids, where
from ...graph.context import Context
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.weights import total
from ..variants.kinds.variant import Tree
from .corridor import Corridor
from .parts import Part, propagated
from .space import Amount, Found
from .subproblems import NOTHING, Solved, Subproblems

EDGES_PER_TURN = 4  # a turn with tolls must stand for so many solves, or they are the better way
RETRY_SHARE = 0.5  # tolls are tried again once the margin has fallen to this share


class Family:
    """`root` is that vertex, or NONE. `offer` is told of each tree that a solve finds."""

    def __init__(
        self, solver: Subproblems, root: int, guide: Tree, offer: Callable[[Tree], None]
    ) -> None:
        self._solver, self._space, self._offer, self._root = solver, solver.space, offer, root
        self.corridor = Corridor(self._space, root, guide)
        self.without: dict[int, Amount] = {}  # per edge tried: a bound on the trees that lack it
        self._is_fixed = flags(self._space.g.m)
        self._margin: Amount = math.inf  # at which tolls were last tried
        self._lock = threading.Lock()

    @property
    def fixed(self) -> Ids:
        return where(self._is_fixed)

    def narrow(self, best: list[Found], ceiling: Amount, context: Context) -> Flags:
        """The corridor, after the work that a lower `ceiling` makes worthwhile."""
        with self._lock:
            self.corridor.tighten(ceiling, context)
            margin = max(ceiling - best[0].cost, 0)
            if self._space.may_reweigh and self._root != NONE:
                if margin < RETRY_SHARE * self._margin:
                    self._margin = margin
                    with suppress(InputError):  # the tolls may take a form past its range of costs
                        self._fix_by_tolls(best, ceiling, context)
            return self.corridor.within(ceiling)

    def probe(self, edge: int, ceiling: Amount, context: Context) -> None:
        """Bound all trees that lack `edge`."""
        floor = self._solve(ids(1, edge), ceiling, ceiling, context).floor
        self.without[edge] = floor
        self._is_fixed[edge] |= floor > ceiling or floor == math.inf

    def _fix_by_tolls(self, best: list[Found], ceiling: Amount, context: Context) -> None:
        problem, grid = self._space.problem, self._space.grid
        edges = self._space.named(best[0].tree.edges)
        for found in best[1:]:
            edges = edges[np.isin(edges, found.tree.edges) | (found.cost > ceiling)]
        edges, turns = edges[~self._is_fixed[edges]], 1
        toll = math.floor((self._margin + 4 * grid.error(ceiling)) * problem.scale) + 1
        if total(problem.cost) + toll * len(edges) > problem.room:
            return
        while len(edges) >= EDGES_PER_TURN * turns and not context.exhausted:
            most = ceiling + problem.in_units(toll) * (len(edges) - 1)
            tolled = _with_toll(problem, edges, toll)
            solved = self._solve(ids(0), ceiling, most + grid.noise(most), context, tolled)
            if solved.floor > most + grid.noise(most):
                self._is_fixed[edges] = True
                self.without |= dict.fromkeys(edges.tolist(), math.inf)
            if solved.tree is None or (is_held := np.isin(edges, solved.tree.edges)).all():
                return
            edges, turns = edges[is_held & ~self._is_fixed[edges]], turns + 1

    def _solve(
        self,
        forbidden: Ids,
        ceiling: Amount,
        most: Amount,
        context: Context,
        on: Problem | None = None,
    ) -> Solved:
        """Among the trees within `ceiling`, seek one that costs `most` or less `on` a problem."""
        part = Part(self.fixed, forbidden, ids(int(self._root != NONE), self._root))
        if (narrowed := propagated(self._space, part, self.corridor.within(ceiling))) is None:
            return NOTHING
        solved = self._solver.solve(*narrowed, most, context, on)
        if solved.tree is not None:
            self._offer(solved.tree)
        return solved


def _with_toll(problem: Problem, edges: Ids, toll: int) -> Problem:
    cost, unrounded = problem.cost.copy(), problem.unrounded
    cost[edges] += toll
    if unrounded is not None:
        unrounded = unrounded.copy()
        unrounded[edges] += float(problem.in_units(toll))
    return replace(problem, cost=cost, unrounded=unrounded, given=None)
