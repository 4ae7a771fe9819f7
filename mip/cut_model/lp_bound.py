"""Bounds a node by the cut LP, solved with our simplex. Only exact bounds discard a node."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

from ...graph.arrays import INF, where
from ...graph.budget import Budget
from ...graph.context import Context
from ...graph.incumbent import Proof
from ..records import run_recorded
from ..simplex.program import Status
from ..tree_search import Bounded, Node, TreeSearch
from .branching_rule import ReliabilityBranching
from .cut_loop import CutLoop, Subproblem
from .cut_lp import CutLP, cheap_edges
from .cuts import Cuts, chosen, no_cuts
from .domain import branch, undecided, whole
from .safe_bound import Domain

AGE = 4  # rounds that a slack cut stays: more keeps the LP larger, fewer finds cuts twice
NODE_AGE = 2  # a node passes on no cut that was slack for this many rounds
ROUND_WORK = 25_000  # the Python of one round


def run_loop(loop: CutLoop, sub: Subproblem, model: CutLP) -> None:
    """Solve, price and separate in turn, until the loop or the budget ends."""
    budget, cut_off = loop.budget, True
    model.restrict(sub.domain)
    while sub.bound <= loop.target and not budget.exhausted:
        status = model.solve(budget, loop.target if cut_off else INF)
        loop.stats["pivots"] += model.lp.pivots
        bound = model.bound(sub.domain)
        budget.charge(ROUND_WORK + 20 * loop.g.m + len(model.cuts.vertex))
        missing = model.missing_edges(bound, sub.domain)
        if not loop.tighten(sub, bound) or status is Status.STOPPED:
            return
        model.restrict(sub.domain)
        cuts = loop.next_cuts(sub, model.point) if status is Status.OPTIMAL else no_cuts()
        if cuts is None:
            return
        if len(missing) + len(cuts.anchor) == 0:
            if status is not Status.CUT_OFF:
                return
            cut_off = False  # rounding has kept the exact bound below the LP's
        if loop.techniques.ageing:
            model.retire(AGE)
        if len(missing):
            model.widen(missing[: loop.g.n], sub.domain)
        model.add(cuts)


class _Solved(NamedTuple):
    domain: Domain
    model: CutLP


class LpBound:
    proof = Proof("branch-and-cut")
    queue_bytes = 256 << 20

    def __init__(self, loop: CutLoop, domain: Domain, model: CutLP) -> None:
        """`domain` and `model` are those of the solved root."""
        self._loop, self._root = loop, _Solved(domain, model)
        self._branching = ReliabilityBranching(loop)

    def replica(self) -> LpBound:
        twin, loop = copy.copy(self), copy.copy(self._loop)
        loop.heuristics, loop.context = loop.heuristics.replica(), Context()
        twin._loop, twin._branching = loop, self._branching.replica(loop)
        return twin

    def bound(self, node: Node, parent: _Solved | None, budget: Budget) -> Bounded:
        loop, g = self._loop, self._loop.g
        loop.budget, (domain, before) = budget, parent or self._root
        for v, kept in node.decisions[-1 if parent else 0 :]:
            domain = branch(g, domain, v, kept)
        sub, model = Subproblem(domain, False, node.bound), before.fork()
        if node.decisions:
            run_loop(loop, sub, model)
            if parent:
                reached = model.objective if sub.bound <= loop.target else loop.target + 1
                self._branching.record(v, kept, before.y[v], max(0, reached - before.objective))
            if sub.bound <= loop.target and loop.techniques.heuristics:
                loop.heuristics.after_round(model.x, budget)
        if sub.bound > loop.target:
            return Bounded()
        candidates = where(undecided(g, sub.domain))
        if len(candidates) == 0:
            loop.heuristics.span(sub.domain.required)
            return Bounded()
        if loop.techniques.ageing:
            model.retire(NODE_AGE)
        v = self._branching.choose(model, candidates)
        nbytes = model.lp.own_memory + 4 * len(model.cuts.vertex) + 20 * g.m
        return Bounded(sub.bound, v, _Solved(sub.domain, model), nbytes // 2, model.objective)


def solved_root(loop: CutLoop, inherited: Cuts | None) -> tuple[Subproblem, CutLP]:
    """The root after its separation loop."""
    g, t = loop.g, loop.techniques
    ascent, cuts = loop.first_cuts(inherited)
    sub = Subproblem(whole(g), True, ascent.bound)
    model = CutLP(g, cuts, cheap_edges(g, ascent) | (not t.pricing), sub.domain, t.short_rows)
    run_loop(loop, sub, model)
    loop.incumbent.raise_lower(sub.bound, loop.proof)
    loop.context.hints.leave(
        loop.incumbent, "cuts", (g.root, chosen(model.cuts, where(model.age == 0)))
    )
    loop.end_root(sub, model.x, model.bound(sub.domain))
    return sub, model


def with_our_simplex(
    loop: CutLoop, inherited: Cuts | None, nodes: Sequence[Node] = (Node(),)
) -> tuple[Domain, Cuts] | None:
    """A `Solver` for `branch_and_cut`. After the root, it goes on from the open `nodes`."""
    loop.context.keep("cuts", loop.incumbent, lambda: (loop.incumbent, nodes))
    sub, model = solved_root(loop, inherited)
    if loop.wants_restart:
        model.retire(1)
        return sub.domain, model.cuts
    model.restrict(sub.domain)
    relaxation = LpBound(loop, sub.domain, model)
    raised = (node._replace(bound=max(node.bound, sub.bound)) for node in nodes)
    run_recorded("cuts", TreeSearch(relaxation, loop.incumbent, loop.stats, raised), loop.context)
    return None
