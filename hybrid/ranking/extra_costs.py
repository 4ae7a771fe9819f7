"""What it costs to do without each edge and each vertex of one optimal tree.

Each of these *pieces* has a floor and a ceiling on the best tree that lacks it. Every tree that is
seen lowers the ceiling of all pieces that it lacks, so detours go first. A tree without a vertex
lacks its edges too, and so the edges go before the vertices, whose floors they raise. A piece whose
bounds are still apart is solved, within the corridor that its ceiling leaves.
"""

from __future__ import annotations

import math
import threading

import numpy as np

from ...graph.arrays import NONE, Flags, Ids, flags, ids
from ...graph.context import Context
from ...graph.spanning import components
from ..variants.kinds.variant import BadTree
from .corridor import Corridor
from .detours import Detours
from .parts import Part, anchor_of, propagated, with_forced_edges
from .space import Amount, Found
from .subproblems import NOTHING, Solved, Subproblems

RUNGS = 32  # ceilings at which a narrower corridor is tried
POLISH_SHARE = (
    0.1  # of the work of a whole solve for each edge: the most for a better dual solution
)


class ExtraCosts:
    """The pieces are the real edges of `first`, then its vertices. `floor` bounds all trees."""

    def __init__(self, solver: Subproblems, first: Found, floor: Amount) -> None:
        self._solver, self._space, self._first = solver, solver.space, first
        edges, vertices = first.tree
        self._vertices = vertices[: len(vertices) - bool(self._space.problem.virtual_edges)]
        edges = np.union1d(edges, self._space.closing_edges(first.tree))
        self._edges = edges[edges < self._space.problem.own_edges]
        pieces = len(self._edges) + len(self._vertices)
        self._least = floor
        self.low: list[Amount] = [floor] * pieces
        self.high: list[Amount] = [math.inf] * pieces
        self._rough = np.full(pieces, math.inf)  # `high` in floats, to find what a tree improves
        self._rough_low = np.full(len(self._edges), -math.inf)  # likewise, of the edges
        self.done: set[int] = set()  # the pieces that have had their turn
        self._lock = threading.Lock()
        for at in np.flatnonzero(self._space.is_required[self._vertices]).tolist():
            self.low[len(self._edges) + at] = math.inf

    def is_settled(self, piece: int) -> bool:
        """Whether its bounds are as close as a solve would bring them."""
        low, high, grid = self.low[piece], self.high[piece], self._space.grid
        return grid.meet(low, high) and low >= grid.below(high) - 2 * (
            self._first.cost - self._least
        )

    def run(self, context: Context) -> None:
        """Work on the threads of `context`, until all pieces are settled or it is exhausted."""
        space, tree = self._space, self._first.tree
        if not len(self._vertices):
            return
        required = space.problem.required
        self._root = int(required[0]) if len(required) else anchor_of(space, tree)
        self._corridor, self._whole = Corridor(space, self._root, tree), Corridor(space, NONE, tree)
        self._detours = Detours(space, tree, self._corridor.within(math.inf), context)
        edges, pieces = range(len(self._edges)), range(len(self.low))
        context.pool.map(lambda piece: self._try_detours(piece, context), pieces)
        self._corridor.tighten(math.inf, context)
        unsettled = sum(not self.is_settled(piece) for piece in edges)
        with context.part(POLISH_SHARE * unsettled * self._solver.first_work) as part:
            self._corridor.polish(part)
        self._ladder = [self._corridor]  # ever narrower, for ever lower ceilings
        ceilings = sorted({*self.high} - {math.inf}, reverse=True)
        for ceiling in ceilings[:: len(ceilings) // RUNGS + 1]:
            if (narrower := self._ladder[-1].narrowed(ceiling, context)) is not self._ladder[-1]:
                self._ladder.append(narrower)
        # Where no vertex is required, all trees that lack the root are bounded at once.
        self._rootless = math.inf
        if not len(required):
            piece = len(edges) + int(self._vertices.searchsorted(self._root))
            self._solve(piece, context)
            self._rootless = self.low[piece]
        # The dearest go first, since each is then known to be in all trees below its extra cost.
        order = sorted(edges, key=self.high.__getitem__, reverse=True)
        context.pool.map(lambda piece: self._solve(piece, context), order)
        for e, low in zip(self._edges.tolist(), self.low, strict=False):
            for end in self._vertices.searchsorted(space.ends(ids(1, e))).tolist():
                self.low[len(edges) + end] = max(self.low[len(edges) + end], low)
        context.pool.map(lambda piece: self._solve(piece, context), pieces[len(edges) :])

    def _piece(self, piece: int) -> tuple[Ids, int]:
        """The edges that go with it, and its vertex or NONE."""
        if piece < len(self._edges):
            return self._edges[piece : piece + 1], NONE
        v = int(self._vertices[piece - len(self._edges)])
        return self._space.edges_at(v), v

    def _offer(self, found: Found) -> None:
        if found.cost < self._least:
            raise BadTree(f"a tree costs {found.cost}, less than the lower bound {self._least}")
        used = flags(self._space.g.m)
        used[found.tree.edges] = used[self._space.closing_edges(found.tree)] = True
        lacks = ~np.append(used[self._edges], self._space.holds(found.tree)[self._vertices])
        with self._lock:
            for piece in np.flatnonzero(lacks & (self._rough >= float(found.cost))).tolist():
                self.high[piece] = min(self.high[piece], found.cost)
                self._rough[piece] = self.high[piece]

    def _try_detours(self, piece: int, context: Context) -> None:
        if not (context.exhausted or self.is_settled(piece)):
            for tree in self._detours.without(*self._piece(piece)):
                if found := self._space.fitting(tree):
                    self._offer(found)

    def _solve(self, piece: int, context: Context) -> None:
        if not context.exhausted:
            if not self.is_settled(piece):
                self._solve_without(piece, context)
            if piece < len(self._edges):
                self._rough_low[piece] = self.low[piece]
            self.done.add(piece)

    def _separates(self, edges: Ids) -> bool:
        """Whether no path joins the terminals without `edges`."""
        g, terminals = self._space.g, self._space.problem.terminals
        tail = g.tail.copy()
        tail[edges] = g.head[edges]
        part = components(g.n, tail, g.head)[terminals]
        return bool((part != part[:1]).any())

    def _solve_without(self, piece: int, context: Context) -> None:
        edges, v = self._piece(piece)
        part = Part(forbidden=edges) if v == NONE else Part(barred=ids(1, v))
        if (high := self.high[piece]) == math.inf and self._separates(edges):
            self.low[piece] = math.inf
            return
        ceiling, corridor = self._space.grid.below(high), self._whole
        if v != self._root and (self._rootless > ceiling or self._rootless == math.inf):
            part = part._replace(required=ids(1, self._root))
            corridor = next(one for one in reversed(self._ladder) if one.ceiling >= ceiling)
        usable = corridor.without(edges, v, ceiling, context)
        solved = NOTHING if usable is None else self._seek(part, usable, ceiling, context)
        if self._space.has_cycles:  # the tree may hold both ends of the edge, but not its gain
            with self._lock:
                self.high[piece] = min(self.high[piece], solved.cost)
        # On an exact grid, no cost lies between the ceiling and the tree that it was taken from.
        beyond = high if self._space.grid.is_exact else ceiling
        self.low[piece] = max(self.low[piece], min(solved.floor, beyond))

    def _seek(self, part: Part, usable: Flags, ceiling: Amount, context: Context) -> Solved:
        """Solve `part`: at first with the edges forced that all trees within `ceiling` have."""
        space, rough = self._space, math.nextafter(float(ceiling), math.inf)
        forced = self._edges[self._rough_low > rough]
        if space.may_reweigh and len(forced):
            if (narrowed := propagated(space, part._replace(forced=forced), usable)) is None:
                return NOTHING
            solved = self._solver.solve(*narrowed, ceiling, context)
            if solved.tree is None:
                return solved
            self._offer(space.checked(solved.tree))
            if mended := space.fitting(with_forced_edges(space, narrowed[0], solved.tree)):
                self._offer(mended)
            if solved.floor > ceiling or (
                mended and mended.cost <= solved.cost + space.grid.noise(solved.cost)
            ):
                return solved
        solved = self._solver.solve(part, usable, ceiling, context)
        if solved.tree is not None:
            self._offer(space.checked(solved.tree))
        return solved
