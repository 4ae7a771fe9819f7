"""The separation loop: what follows each LP solution, whichever solver found it.

A solver calls `tighten` with the exact bound of its duals, and then `next_cuts` with its solution.
It adds those cuts and solves again, until there are none.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...bounds.dual_ascent import Ascent, dual_ascent
from ...graph.arborescence import Arborescence, finite_costs, pairs_of, rooted_at, total_cost
from ...graph.arrays import INF, Ids, Reals, where
from ...graph.budget import Budget
from ...graph.context import Context
from ...graph.incumbent import Incumbent, Proof
from ..options import Techniques
from .cuts import Cuts, balance_at, distinct, from_ascent, joined
from .domain import narrowed
from .primal import Heuristics
from .safe_bound import Bound, Domain
from .separation import separate

SEED_SIZE = 100  # vertices in the ascent's cuts that seed the LP, per vertex and edge of the graph
BYTES_PER_SEED = 2000  # of the budget, for each of these vertices
# In-out separation (Ben-Ameur and Neto) moves the point this far towards the last one separated. It
# saves pivots but makes flows dearer, so it is used while pivots cost this many times the flows.
INWARDS, DEARER = 0.6, 4
# Branching starts when so many rounds have closed less than this share of the gap.
ROOT_TAILING, NODE_TAILING = (10, 0.03), (1, 0.1)
# A restart solves the LP anew. It pays once only this share of the edges is left: during the root's
# loop, and at its end.
EARLY, LATE = 0.4, 0.8
FEW_EDGES = 200  # smaller graphs finish sooner than they restart


@dataclass
class Subproblem:
    """A domain, and an exact lower bound on its trees."""

    domain: Domain
    at_root: bool
    bound: int = 0
    objectives: list[float] = field(default_factory=list)  # of its LPs so far


class Point(NamedTuple):
    """An optimal LP solution. It uses only the arcs of `core`, a subgraph with all vertices."""

    x: Reals
    y: Reals
    objective: float
    work: int  # that the LP took
    core: Arborescence
    arcs: Ids  # per arc of `core`: its arc in the whole graph


class CutLoop:
    """What all nodes of one instance share."""

    def __init__(
        self, incumbent: Incumbent, root: int, context: Context, t: Techniques, stats: Counter[str]
    ) -> None:
        self.g, self.incumbent = rooted_at(incumbent.instance, root), incumbent
        self.context, self.techniques, self.stats = context, t, stats
        self.budget: Budget = context  # that of the node in hand
        self.heuristics = Heuristics(incumbent)
        self.proof = Proof("cut LP")
        self.step = max(1, int(np.gcd.reduce(finite_costs(self.g))))  # between two trees' costs
        self.wants_restart = False
        self._dearest, self._inner, self._flow_work = total_cost(self.g), np.ones(2 * self.g.m), 0

    @property
    def target(self) -> int:
        """The highest cost that a better tree can have."""
        return min(self.incumbent.upper - 1, self._dearest) // self.step * self.step

    def first_cuts(self, inherited: Cuts | None) -> tuple[Ascent, Cuts]:
        """A dual ascent, and the cuts of the first LP: its own, unless some are inherited."""
        g, t = self.g, self.techniques
        ascent = dual_ascent(g, self.budget, record=True)
        assert ascent.cuts is not None
        if inherited is None:
            room = min(SEED_SIZE * (g.n + g.m), self.budget.memory // BYTES_PER_SEED)
            cuts = from_ascent(ascent.cuts, room * t.ascent_cuts)[0]
        else:
            cuts = joined(inherited, balance_at(where(~g.is_terminal & t.flow_balance)))
        return ascent, distinct(g, cuts)

    def tighten(self, sub: Subproblem, bound: Bound) -> bool:
        """Raise the bound of `sub`, and take from its domain what `bound` rules out.

        Returns whether it may still hold a better tree.
        """
        sub.bound = max(sub.bound, min(INF, -(-bound.cost // self.step) * self.step))
        if sub.at_root:
            self.incumbent.raise_lower(sub.bound, self.proof)
        if sub.bound > (target := self.target):
            return False
        if self.techniques.fixing and bound.value >= 0:
            sub.domain = narrowed(self.g, sub.domain, bound, target)
        return True

    def next_cuts(self, sub: Subproblem, point: Point) -> Cuts | None:
        """Cuts that `point` violates, if any. None if it is time to branch or to restart."""
        t = self.techniques
        self.stats["rounds"] += 1
        if sub.at_root and t.heuristics:
            self.heuristics.after_round(point.x, self.budget)
        sub.objectives.append(point.objective)
        window, share = ROOT_TAILING if sub.at_root else NODE_TAILING
        if t.tailing_off and len(sub.objectives) > window:
            gain = point.objective - sub.objectives[-1 - window]
            gap = self.target + 1 - point.objective
            if (gain >= 0 or not sub.at_root) and gain < share * gap:
                return None
        if sub.bound > self.target or (sub.at_root and self._shrunk_to(sub, EARLY)):
            return None
        return self.violated(sub, point)

    def violated(self, sub: Subproblem, point: Point) -> Cuts:
        """Cuts that `point` violates: one at least, if it is whole but no tree."""
        t, before, inner = self.techniques, self.budget.work, None
        if t.in_out and sub.at_root:
            self._inner = INWARDS * self._inner + (1 - INWARDS) * point.x
            if point.work > DEARER * self._flow_work > 0:
                inner = self._inner[point.arcs]
        values, allowed = (point.x[point.arcs], point.y), sub.domain.allowed[point.arcs]
        how = self.stats["rounds"], self.budget, t, inner, self.context.pool
        cuts = separate(point.core, values, allowed, *how)
        self._flow_work = self.budget.work - before
        return cuts

    def end_root(self, sub: Subproblem, x: Reals, bound: Bound) -> None:
        """Search near the last LP solution, and see whether enough is fixed to reduce again."""
        over = self.wants_restart or self.incumbent.solved or self.budget.exhausted
        if self.techniques.heuristics and not over:
            self.heuristics.recombine(x, self.budget)
            self.tighten(sub, bound)
        self._shrunk_to(sub, LATE)

    def _shrunk_to(self, sub: Subproblem, share: float) -> bool:
        if self.techniques.restarts and self.g.m > FEW_EDGES:
            self.wants_restart |= pairs_of(self.g, sub.domain.allowed).sum() < share * self.g.m
        return self.wants_restart
