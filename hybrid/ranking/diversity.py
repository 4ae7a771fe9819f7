"""Trees within a margin that are unlike each other. This is a search, and proves nothing.

Two trees differ in the edges that only one of them has. So the tree that is furthest from those in
hand shares the fewest edges with them, and a toll on each shared edge is the Lagrangian form of
that task. The toll is steered so that the trees just keep within the margin. Where the weights
also serve a limit and may not change, the most shared edges are closed instead.
"""

from __future__ import annotations

import math
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...graph.arrays import NONE, Flags, Reals, where
from ...graph.context import Context
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.weights import Weights, total
from .corridor import Corridor
from .parts import Part, anchor_of
from .space import Amount, Found, Space
from .subproblems import Subproblems

TRIES_PER_TREE, SPARE_TRIES = 1.5, 6
STEP = 1.6  # by which the pressure changes, at first
FULL_SHARE = 0.7  # of the margin: a tree that uses less asks for more pressure
FINER = 1000  # steps of a toll in one of the weights
MAX_TOTAL = 1 << 40  # of the tolled weights, if the problem's own leave a choice
LEAST_WORK, WORK_FACTOR = 20_000_000, 2  # for one try, and against the first solve's


class Diversity:
    """Seeks `count` trees that cost at most `ceiling`. `first` is the best tree."""

    def __init__(self, solver: Subproblems, first: Found, count: int, ceiling: Amount) -> None:
        self._solver, self._space, self._count = solver, solver.space, count
        self._first, self._ceiling = first, ceiling
        self.found = {first.key: first}
        self._uses = np.bincount(first.tree.edges, minlength=self._space.g.m).astype(float)
        self._pressure, self._step, self._last = 1.0, STEP, 0
        self._lock = threading.Lock()

    def run(self, context: Context, seed: int) -> None:
        space, tree = self._space, self._first.tree
        if self._count < 2 or not len(space.named(tree.edges)):
            return
        required = space.problem.required
        corridor = Corridor(space, int(required[0]) if len(required) else NONE, tree)
        corridor.tighten(self._ceiling, context)
        usable = corridor.within(self._ceiling)
        if not len(required):
            # Most good trees hold the anchor, and these are only guesses.
            anchored = Corridor(space, anchor_of(space, tree), tree)
            anchored.tighten(self._ceiling, context)
            usable = anchored.within(self._ceiling)
        work = max(LEAST_WORK, WORK_FACTOR * self._solver.first_work)

        def attempt(turn: int) -> None:
            if not context.exhausted and len(self.found) < self._count + SPARE_TRIES:
                with context.part(work) as part:
                    self._try(np.random.default_rng([abs(seed), turn]), usable, part)

        context.pool.map(attempt, range(int(TRIES_PER_TREE * self._count) + SPARE_TRIES))

    def _try(self, rng: np.random.Generator, usable: Flags, context: Context) -> None:
        space, pressure = self._space, self._pressure
        # Noise breaks ties in a new way each time.
        shares = self._uses / len(self.found) * rng.uniform(0.5, 1.5, space.g.m)
        shares[space.named_edges :] = 0
        tolled = self._tolled(shares * pressure) if space.may_reweigh else None
        part = Part()
        if space.has_cycles:
            shared = where(space.holds(self._first.tree) & ~space.is_required)
            part = Part(barred=rng.permutation(shared)[: math.ceil(pressure)])
            usable = (
                usable & ~np.isin(space.g.tail, part.barred) & ~np.isin(space.g.head, part.barred)
            )
        elif tolled is None:
            usable, shared = usable.copy(), where(shares > 0)
            closed = min(math.ceil(pressure), len(shared))
            usable[rng.choice(shared, closed, False, shares[shared] / shares[shared].sum())] = False
        ceiling = self._ceiling if tolled is None else math.inf
        tree = None
        with suppress(InputError):  # the tolls may take a form past its range of costs
            solved = self._solver.solve(part, usable, ceiling, context, tolled)
            tree = solved.tree if solved.finished or not space.has_cycles else None
        if tree and space.has_cycles and len(space.idle_leaves(tree)):
            tree = None  # without them, it may not be the best on its vertices
        found = tree and space.fitting(space.pruned(tree))
        found = found and space.best_opened(found)
        with self._lock:
            if not found or found.cost > self._ceiling:
                self._steer(-1)
                return
            spent, margin = found.cost - self._first.cost, self._ceiling - self._first.cost
            if found.key in self.found or spent < FULL_SHARE * margin:
                self._steer(1)
            if found.key not in self.found:
                self.found[found.key] = found
                self._uses[found.tree.edges] += 1

    def _steer(self, way: int) -> None:
        """Steps grow while they go one way, and shrink when they turn."""
        self._step = min(self._step**1.5, 4) if way == self._last else max(self._step**0.5, 1.1)
        self._pressure, self._last = min(self._pressure * self._step**way, 1e9), way

    def _tolled(self, shares: Reals) -> Problem | None:
        """The problem in integers, with a toll on each edge. None if that would overflow.

        At a share of 1, the tolls on the best tree add up to the margin.
        """
        problem, first = self._space.problem, self._first
        parts = problem.all_weights
        size = sum(total(abs(part.cost)) for part in parts) + 1
        finer = max(min(FINER, MAX_TOTAL // size), 1)
        if "quota" in problem.arguments:  # which counts in the prizes' true unit
            finer, parts = 1, parts[:1]
        margin = max(float((self._ceiling - first.cost) * problem.scale) * finer, 1)
        tolls = np.ceil(shares * max(margin / len(first.tree.edges), 1))
        if size * finer + tolls.sum() > problem.room:
            return None
        cost = problem.cost * finer + tolls.astype(np.int64)
        if len(parts) == 1 and problem.node_values:
            unrounded = None if problem.unrounded is None else cost / float(problem.scale)
            return replace(problem, cost=cost, unrounded=unrounded, given=None)
        values = [Weights(part.cost * finer, problem.scale) for part in parts[1:]]
        return problem.reweighted([Weights(cost, problem.scale), *values])


def most_unlike(space: Space, trees: list[Found], count: int) -> list[Found]:
    """The cheapest of `trees`, and in turn the one that is furthest from the nearest so far."""
    trees = sorted(trees, key=lambda one: one.cost)
    if len(trees) <= count:
        return trees
    pieces = [np.append(space.named(one.tree.edges), ~one.tree.vertices) for one in trees]
    names, column = np.unique(np.concatenate(pieces), return_inverse=True)
    holds = np.zeros((len(trees), len(names)), np.float32)
    holds[np.arange(len(trees)).repeat(list(map(len, pieces))), column] = 1
    sizes = holds.sum(axis=1)
    apart = sizes + sizes[:, None] - 2 * holds @ holds.T
    nearest, chosen = np.full(len(trees), np.inf), []
    for _ in range(count):
        chosen.append(at := int(nearest.argmax()))
        nearest = np.minimum(nearest, apart[at])
    return [trees[at] for at in sorted(chosen)]
