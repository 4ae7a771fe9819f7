"""The cheapest trees, by branch and bound over Lawler's partition.

The *ceiling* is the most that a tree may cost and still matter: the margin, or the last of the
best trees so far. It only falls. Every tree within it that has not been seen is in an open part.

Solving each part would take a solve for each edge of each tree. Most parts need none:

- Detours give good trees at once, so the ceiling is soon close to its last value.
- A part is split round any known tree of its own, without a solve.
- Edges that are in all trees that matter are forced from then on: see `family`. For each other
  edge of the best tree, one solve without it bounds every part that forbids it.
- What is solved is only the corridor, with the forced edges contracted.
"""

from __future__ import annotations

import heapq
import itertools
import math
import threading
from bisect import bisect, insort
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Flags, ids
from ...graph.context import Context
from ..variants.kinds.variant import BadTree, Tree
from .detours import Detours
from .family import Family
from .parts import Part, propagated, round_cycle, round_tree, with_forced_edges
from .space import ROUNDING_SHARE, Amount, Found, Space
from .subproblems import Subproblems


def margin_of(space: Space, optimum: Amount, within: Fraction | None) -> Amount:
    """The most that a tree may cost. The share is of the optimum as the user sees it."""
    if within is None:
        return math.inf
    most = optimum + within * abs(optimum + space.problem.fixed_cost)
    return most + space.grid.noise(most)


class Standing(NamedTuple):
    best: list[Found]  # cheapest first; perhaps one more than was asked for
    is_finished: bool
    is_complete: bool  # no tree is missing up to the last one asked for, or else up to the margin
    unseen: Amount  # no tree that was not seen costs less


class Ranking:
    """Seeks the `count` cheapest trees, at most the share `within` above the optimum.

    `first` is the best tree known, and `floor` a bound on all.
    """

    def __init__(
        self, solver: Subproblems, first: Found, floor: Amount, count: int, within: Fraction | None
    ) -> None:
        self._solver, self._space, self.count, self._within = solver, solver.space, count, within
        self.best: list[Found] = []  # cheapest first; one more than `count`, to see a tie
        self.ceiling: Amount = math.inf
        self._passed_over: Amount = math.inf  # the least floor of a part that was taken for a tie
        self._seen: set[object] = set()
        self._is_split: set[object] = set()  # whether a part was split round the tree
        self._families: dict[int, Family] = {}
        self._turns = itertools.count()
        self._open = [(floor, 0, next(self._turns), Part())]
        self._busy: dict[int, Amount] = {}  # by turn: the floors of the parts that threads have
        self._unsolved: Amount = math.inf  # the least floor of the parts that a limit cut short
        self._changed = threading.Condition()
        self._least, self.has_begun = floor, False
        # Among ties, an unseen tree need not be proven closer than the first one was.
        self._slack = min(
            first.cost - floor, ROUNDING_SHARE * self._space.grid.size(first.cost) / 2
        )
        self.offer(first)

    def standing(self) -> Standing:
        """All at one moment, since work that was abandoned may still be running."""
        with self._changed:
            best, beyond = self.best, self._space.grid.above(self.ceiling)
            most = margin_of(self._space, best[0].cost, self._within)
            most = best[self.count - 1].cost if len(best) >= self.count else most
            is_complete = self.finished and self.ceiling >= most and not self.is_tied
            unseen = max(min(self.floor, self._passed_over, beyond), self._least)
            return Standing(best, self.finished, is_complete, unseen)

    @property
    def floor(self) -> Amount:
        """No tree that has not been seen costs less, unless it is above the ceiling."""
        with self._changed:
            floors = [self._unsolved, *self._busy.values(), *(one[0] for one in self._open[:1])]
            return min(floors)

    @property
    def finished(self) -> bool:
        floor = self.floor
        return floor == math.inf or floor > self.ceiling

    @property
    def is_tied(self) -> bool:
        """Whether a tree beyond the `count` best is known to cost as much as the last of them."""
        if len(best := self.best) <= self.count:
            return False
        return best[-1].cost <= best[-2].cost + self._space.grid.noise(best[-2].cost)

    def offer(self, found: Found) -> None:
        """Take note of a tree without idle leaves."""
        if found.key in self._seen:
            return
        found, grid = self._space.best_opened(found), self._space.grid
        if found.cost < self._least:
            raise BadTree(f"a tree costs {found.cost}, less than the lower bound {self._least}")
        with self._changed:
            if found.key in self._seen or (self.best and found.cost > self.ceiling):
                return
            self._seen.add(found.key)
            best = self.best.copy()  # another thread may be reading it
            insort(best, found, key=lambda one: one.cost)
            ceiling = margin_of(self._space, best[0].cost, self._within)
            del best[min(bisect(best, ceiling, key=lambda one: one.cost), self.count + 1) :]
            self.best = best
            if len(best) >= self.count:
                last = best[self.count - 1].cost
                ceiling = min(ceiling, last + grid.noise(last))
                if self.is_tied:  # the list cannot be complete, so further ties do not matter
                    ceiling = grid.below(last) - (0 if grid.is_exact else 2 * self._slack)
            self.ceiling = min(self.ceiling, ceiling)

    def run(self, context: Context) -> None:
        """Search on the threads of `context`, until all is proven or it is exhausted."""
        self.has_begun = True
        if not len(self.best[0].tree.vertices):  # nothing is asked for, and so no leaf is wanted
            self._open.clear()
        if not self._space.has_cycles:  # a guess may not be the best on its vertices
            self._try_detours(context)
        with context.part() as shared:
            context.pool.map(lambda _: self._work(shared), range(context.pool.width()))

    def _try_detours(self, context: Context) -> None:
        space, tried = self._space, set()
        extra: dict[int, Amount] = {}  # per edge: what its last detour cost
        while found := next((one for one in self.best if one.key not in tried), None):
            if self.finished:
                return
            tried.add(found.key)
            root = int(space.problem.required[0]) if len(space.problem.required) else NONE
            detours = Detours(
                space, found.tree, self._family(root).corridor.within(self.ceiling), context
            )
            for e in space.named(found.tree.edges).tolist():
                if self.finished or context.exhausted:
                    return
                if found.cost + extra.get(e, -math.inf) > self.ceiling:
                    continue
                room = max(self.ceiling - found.cost, 0) * space.problem.scale
                reach = math.ceil(min(room, INF)) if space.is_additive else INF
                extra[e] = math.inf
                for tree in detours.without(ids(1, e), reach=reach):
                    if space.is_additive and space.paid(tree) > space.paid(found.tree) + reach:
                        continue
                    if other := space.fitting(tree):
                        self.offer(other)
                        extra[e] = min(extra[e], other.cost - found.cost)

    def _family(self, root: int) -> Family:
        with self._changed:
            if root not in self._families:
                self._families[root] = Family(
                    self._solver, root, self.best[0].tree, self._take_note
                )
            return self._families[root]

    def _work(self, context: Context) -> None:
        try:
            while taken := self._take(context):
                floor, turn, part = taken
                floor, children = self._bound(part, floor, context)
                self._put(floor, children)
                with self._changed:
                    del self._busy[turn]
                    self._changed.notify_all()
        finally:
            context.stop()  # what the other threads have in hand no longer matters
            with self._changed:
                self._changed.notify_all()

    def _take(self, context: Context) -> tuple[Amount, int, Part] | None:
        with self._changed:
            while not context.exhausted:
                if self._open and self._open[0][0] <= self.ceiling:
                    floor, _, turn, part = heapq.heappop(self._open)
                    self._busy[turn] = floor
                    return floor, turn, part
                if all(floor > self.ceiling for floor in self._busy.values()) or not self._busy:
                    break
                self._changed.wait()
            return None

    def _put(self, floor: Amount, parts: Iterable[Part]) -> None:
        """Among equal floors the most decided goes first: it is small, and the next tie is near."""
        if floor <= self.ceiling and floor < math.inf:
            for part in parts:
                with self._changed:
                    heapq.heappush(self._open, (floor, -len(part.forced), next(self._turns), part))

    def _bound(self, part: Part, floor: Amount, context: Context) -> tuple[Amount, Iterable[Part]]:
        """A better floor for `part`, and the parts that take its place."""
        space = self._space
        family = self._family(
            int(np.concatenate([space.problem.required, part.required, [NONE]])[0])
        )
        known = (family.without[e] for e in part.forbidden.tolist() if e in family.without)
        if (higher := max(known, default=floor)) > floor:
            return higher, [part]
        corridor = family.narrow(self.best, self.ceiling, context)
        part = part._replace(forced=np.append(part.forced, family.fixed))
        if (narrowed := propagated(space, part, corridor)) is None:
            return math.inf, []
        part, usable = narrowed
        for found in self.best:
            if found.key not in self._is_split and part.holds(space, found.tree):
                self._is_split.add(found.key)
                return floor, round_tree(space, part, found.tree, usable)
        last = int(part.forbidden[-1]) if len(part.forbidden) else NONE
        if last not in family.without and last in space.named(self.best[0].tree.edges):
            family.probe(last, self.ceiling, context)
            return floor, [part]
        solved = self._solver.solve(part, usable, self.ceiling, context)
        if solved.tree is not None:
            self._take_note(solved.tree)
        floor = max(floor, solved.floor)
        if not solved.finished:
            with self._changed:
                self._unsolved = min(self._unsolved, floor)
        if not solved.finished or solved.tree is None or floor > self.ceiling:
            return math.inf, []
        return floor, self._split(part, floor, solved.tree, usable)

    def _take_note(self, tree: Tree) -> None:
        """Of a subproblem's tree. With cycles it may not be the best on what is left of it."""
        if not self._space.has_cycles:
            self.offer(self._space.checked(self._space.pruned(tree)))

    def _split(self, part: Part, floor: Amount, tree: Tree, usable: Flags) -> Iterable[Part]:
        """The parts in place of one whose subproblem gave `tree`."""
        space, pinned = self._space, part.pinned(self._space)
        if space.has_cycles:  # any of its vertices may be what sets it apart
            pinned = tree.vertices if part.some_of is not None else pinned
        mended = space.cut_back(with_forced_edges(space, part, tree), pinned)
        if (found := space.fitting(mended)) is None or not part.holds(space, mended):
            return round_cycle(space, part, tree)
        if found.cost > self.ceiling and self.is_tied and not space.grid.is_exact:
            # Only rounding keeps the floor this low, and there may be no end of such trees.
            if found.cost - floor <= ROUNDING_SHARE * space.grid.size(found.cost):
                self._passed_over = min(self._passed_over, floor)
                return []
        if not len(space.idle_leaves(mended)):
            self.offer(found)
            self._is_split.add(found.key)
        return round_tree(space, part, mended, usable)
