"""Packings that come close to the bound of the directed cut LP, by the solver's own two methods.

Floating point only suggests them: the checker's `settle` repairs whatever they overdraw.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...bounds.dual_ascent import dual_ascent
from ...bounds.dual_solution import DualSolution, dual_of
from ...bounds.flow_methods import method_for
from ...bounds.flow_relaxation import FlowRelaxation
from ...graph.arborescence import Arborescence, finite_costs, on_pairs
from ...graph.arrays import INF, NONE, Costs, Reals, costs, where
from ...graph.budget import clock
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance, build
from ...graph.paths import voronoi
from ...graph.spanning import singletons
from ...mip.cut_model.branching_rule import ReliabilityBranching
from ...mip.cut_model.cut_loop import CutLoop, Subproblem
from ...mip.cut_model.cut_lp import CutLP, NumericalFailure, cheap_edges
from ...mip.cut_model.cuts import Cuts, chosen, mapped
from ...mip.cut_model.domain import whole
from ...mip.cut_model.lp_bound import run_loop
from ...mip.cut_model.safe_bound import Bound, Domain, on_grid
from ...mip.options import ALL
from . import packings
from .chains import Chains
from .draft import CHECKED_PER_SECOND, Draft
from .packings import Plan, Steps, in_lines, levels, levels_step
from .view import View

EPOCHS_PER_ROUND = 5  # of the flow relaxation, between two packings; later rounds are longer
# The relaxation has stalled if this many rounds leave this share of the gap. Fewer rounds will do
# if the fractional tree is that close to the bound too: then the gap is the LP's own.
STALL_ROUNDS, SURE_ROUNDS, STALL_SHARE = 8, 2, 0.9
# For branching: a vertex in full use still beats an unused one, and a higher degree adds nothing.
FULL_USE, HIGH_DEGREE = 1.2, 6
LEVEL_WORK, MARGIN = 12, 1.3  # the checker's work for a height, beside its arcs; and for safety
LEVEL_TEXT = 4  # in the same unit: to write a height that kernels carry out
SLOW_SHARE = 0.75  # of the gap, that a slow round leaves
LONG_SURVIVORS, LONG_REST = 0.5, 0.2
SMALL_LP = 400  # arcs; a smaller LP is solved sooner than it is written and started again
# Duals that fix arcs do not cover them, so only the checker's deletions narrow the LP.
_TECHNIQUES = ALL._replace(fixing=False, restarts=False, heuristics=False)


class KnownCuts(NamedTuple):
    """The cuts of an earlier LP. Vertex sets outlive the steps that shrink a case."""

    cuts: Cuts
    names: Costs  # per vertex that they list: its number in the proof, negated for a shadow
    root: int  # by its number in the proof, or 0


class Advice(NamedTuple):
    """What a relaxation leaves for the next steps."""

    vertex: int = 0  # to branch on, by its number in the proof; 0 if it has no opinion
    cuts: KnownCuts | None = None
    chains: Chains | None = None


def _signed_names(view: View) -> Costs:
    return np.where(np.arange(view.g.n) < view.real, view.names, -view.names)


def _doubted(view: View, usage: Reals) -> int:
    """A vertex that the fractional tree half uses, and that has many edges."""
    g = view.g
    degree = np.diff(g.first)
    doubt = np.minimum(usage, FULL_USE - usage) * np.minimum(degree, HIGH_DEGREE) + 1e-6 * degree
    return int(view.names[np.where(g.is_terminal, -np.inf, doubt).argmax()])


def _flow_plan(view: View, root: int, dual: DualSolution) -> Plan:
    def steps() -> Steps:
        for anchor, height in zip(view.g.terminals.tolist(), dual.potential.T, strict=True):
            if len(raised := np.flatnonzero(height[: view.real])):
                yield levels_step(view, anchor, raised, height[raised])
        yield "settle", []

    return Plan(view, root, dual.scale, dual.total, dual.reduced, steps)


def is_due(draft: Draft, view: View, levels: int, began: float) -> bool:
    """Whether another round, like the one since `began`, would leave no time to write so many
    `levels`. A packing that is cut short shows next to nothing.
    """
    g, is_compiled = view.g, not (view.shift or view.directed)
    each = LEVEL_TEXT if is_compiled else LEVEL_WORK + 2 * g.m / g.n
    writing = levels * each / CHECKED_PER_SECOND
    return draft.whole.seconds_left < MARGIN * (writing + clock() - began)


def _shrunk(draft: Draft, plan: Plan, flows: FlowRelaxation) -> tuple[Plan, FlowRelaxation] | None:
    """Follow the checker's deletions, and keep the progress. None if they cut a terminal off."""
    view, a, arcs = plan.view, flows.g, draft.case.arcs
    ends = zip(view.names[a.tail].tolist(), view.names[a.head].tolist(), strict=True)
    pairs = np.array([v in arcs.get(u, ()) or u in arcs.get(v, ()) for u, v in ends], np.bool_)
    pairs |= np.maximum(a.tail, a.head) >= view.real
    length = np.where(pairs[a.edge], a.weight, INF)
    reached = voronoi(a, np.array([a.root], np.int32), length).distance < INF
    if not reached[a.terminals].all() or (plan.root != NONE and not reached[plan.root]):
        return None
    pairs &= reached[a.tail] & reached[a.head]
    h, vertices, kept = on_pairs(a, pairs)
    g: Instance | Arborescence = h._replace(weight=view.g.weight[kept])
    if isinstance(view.g, Instance):
        g = build(h.n, h.tail, h.head, view.g.cost[pairs], h.terminals)
    real, root = vertices.searchsorted([view.real, plan.root]).tolist()
    view = view._replace(g=g, names=view.names[vertices], real=real)
    plan = plan._replace(view=view, root=NONE if plan.root == NONE else root)
    return plan, flows.narrowed(h, vertices, where(pairs))


def _from_chains(view: View, chains: Chains | None) -> DualSolution | None:
    """Their potentials, without a total or reduced costs."""
    if chains is None:
        return None
    g, cuts = view.g, chains.cuts_in(view)
    terminal, potential = cuts.terminal.repeat(np.diff(cuts.start)), costs((g.n, g.k), 0)
    own = terminal != NONE
    potential[cuts.vertex[own], g.terminals.searchsorted(terminal[own])] = cuts.depth[own]
    return DualSolution(chains.root_in(view), 1, 0, potential, g.weight)


def by_flows(draft: Draft, ascent: Plan, finish: Callable[[Draft], bool]) -> Advice:
    """Improve on `ascent` until the case closes, the bound stalls, or time runs out.

    Once a long graph has shrunk and its bound rises slowly, `finish` may close it by other means.
    """
    plan = ascent._replace(view=ascent.view.coarse())
    handed = draft.handover.dual(plan.view) if draft.in_trunk else None
    handed = handed or _from_chains(plan.view, draft.handover.chains(plan.view, draft.checker.goal))
    plan = plan._replace(root=handed.root) if handed else plan
    a = plan.view.rooted(plan.root)
    start = dual_of(a, dual_ascent(a, draft.budget, record=True))
    start = handed._replace(reduced=start.reduced) if handed else start
    flows = FlowRelaxation(a, start, method_for(a))
    if is_warm := handed is not None and not flows.method.pace:
        flows.cool()
    best: Plan | None = ascent
    gaps: list[float] = []
    tried = a.m  # the edges at the last call of `finish`
    while not draft.out_of_time and not draft.settled:
        began = clock()
        for _ in range(EPOCHS_PER_ROUND + len(gaps) // 2 if gaps or not is_warm else 0):
            flows.advance(draft.budget)
        if (dual := flows.dual(draft.budget)) is None:
            break
        plan = packings.after_looking_for_trees(draft, _flow_plan(plan.view, plan.root, dual))
        gaps.append(min([plan.gap, *gaps[-1:]]))
        is_late = is_due(draft, plan.view, int(np.count_nonzero(dual.potential)), began)
        # On a long graph, rounds are few and dear.
        if plan.survivors() <= (
            LONG_SURVIVORS if flows.method.pace else packings.WORTHWHILE_LEVELS
        ):
            packings.write(draft, plan)
            best, is_late = None, False
            if draft.settled or (shrunk := _shrunk(draft, plan, flows)) is None:
                break
            plan, flows = shrunk
        elif best is None or plan.bound > best.bound:
            best = plan
        if is_late:
            break
        is_slow = len(gaps) > 1 and gaps[-1] > SLOW_SHARE * gaps[-2]
        if flows.method.pace and is_slow and flows.g.m < tried:
            if finish(draft):
                return Advice()
            tried = flows.g.m
        value = float(finite_costs(flows.g) @ flows.usage())
        sure = abs(value - plan.total / plan.scale) < (1 - STALL_SHARE) * gaps[-1]
        rounds = SURE_ROUNDS if sure else STALL_ROUNDS
        # Rounded costs can close the view and leave the case open. No round gains more then.
        if gaps[-1] < 0 or (len(gaps) > rounds and gaps[-1] > STALL_SHARE * gaps[-1 - rounds]):
            break
        # What is left of a long graph soon falls into paths and blocks.
        if flows.method.pace and flows.g.m < LONG_REST * a.m and best is not None:
            break
    if best is not None:
        packings.write_if_useful(draft, best)
    usage = np.bincount(flows.g.to, flows.usage(), flows.g.n).astype(np.float64)
    return Advice(_doubted(plan.view, usage))


def _lp_steps(view: View, cuts: Cuts, weights: Costs) -> Steps:
    """The steps for weighted cuts. What they say about shadows is true of every tree already."""
    size, a = np.diff(cuts.start), view.g
    own = view.vertices(view.names)  # a shadow's is that of its prize
    cut = np.arange(len(size)).repeat(size)
    anchor = own[cuts.anchor]
    holds_anchor = np.bincount(cut[cuts.vertex == anchor[cut]], minlength=len(size)) > 0
    kept = holds_anchor[cut] & (cuts.vertex < view.real)
    yield from levels(view, anchor[cut[kept]], cuts.vertex[kept], weights[cut[kept]])
    balanced = (size == 0) & ~np.isin(cuts.anchor, own[a.terminals])
    yield from in_lines("balance", view, cuts.anchor[balanced], weights[balanced])
    yield "settle", []


class _Model(CutLP):
    """Keeps the best packing that its duals have given."""

    best: Plan
    last: Plan

    def bound(self, domain: Domain) -> Bound:
        found, view = super().bound(domain), self.best.view
        weights = on_grid(self.g, self.duals)[1]
        cuts, used = self.cuts, where(weights > 0)

        def steps() -> Steps:
            return _lp_steps(view, chosen(cuts, used), weights[used])

        self.last = Plan(view, self.best.root, found.scale, found.value, found.reduced, steps)
        if self.last.gap < self.best.gap:
            self.best = self.last
        return found


class _Loop(CutLoop):
    """Ends as soon as a packing is worth writing."""

    model: _Model
    is_ripe = False

    @property
    def target(self) -> int:
        return self.incumbent.upper - 1

    def tighten(self, sub: Subproblem, bound: Bound) -> bool:
        sub.bound, model = max(sub.bound, bound.cost), self.model
        if model.best is model.last and 2 * self.g.m > SMALL_LP:
            self.is_ripe = model.best.survivors() <= packings.WORTHWHILE_LEVELS
        return sub.bound <= self.target and not self.is_ripe


def _inherited(view: View, root: int, known: KnownCuts) -> tuple[int, Cuts]:
    """The root that suits the known cuts best, and those cuts in `view`."""
    names = _signed_names(view)
    order = names.argsort()
    at = order[names[order].searchsorted(known.names).clip(max=len(names) - 1)]
    image = np.where(names[at] == known.names, at, NONE).astype(np.int32)
    if root != NONE and not view.directed:
        # The old root may have been merged into another terminal, which few cuts then hold.
        members = image[known.cuts.vertex]
        held = np.bincount(members[members != NONE], minlength=view.g.n) - (names == known.root)
        terminals = view.g.terminals[view.g.terminals < view.real]
        root = int(terminals[held[terminals].argmin()])
    return root, mapped(known.cuts, image, view.rooted(root))


def by_cuts(draft: Draft, ascent: Plan, known: KnownCuts | None) -> Advice:
    """Solve the cut LP until the case closes or shrinks, the bound stalls, or time runs out."""
    view, root, inherited = ascent.view.coarse(), ascent.root, None
    if known is not None:
        root, inherited = _inherited(view, root, known)
    elif draft.in_trunk and (handed := draft.handover.cuts(view)):
        root, inherited = handed[0], mapped(handed[1], singletons(view.g.n), view.rooted(handed[0]))
    a = view.rooted(root)
    loop = _Loop(
        Incumbent(a, view.target),
        a.root,
        Context(memory=draft.budget.memory),
        _TECHNIQUES,
        Counter(),
    )
    loop.budget = draft.budget
    first, cuts = loop.first_cuts(inherited)
    sub, vertex = Subproblem(whole(a), draft.in_trunk or known is None), 0
    loop.model = model = _Model(a, cuts, cheap_edges(a, first), sub.domain, _TECHNIQUES.short_rows)
    model.best = model.last = Plan(view, root, 1, -INF, a.weight, lambda: iter(()))
    with suppress(MemoryError, NumericalFailure):
        run_loop(loop, sub, model)
        candidates = where(~a.is_terminal & (model.y > 0))
        if len(candidates) and model.best.gap > 0 and not (loop.is_ripe or draft.out_of_time):
            vertex = int(view.names[ReliabilityBranching(loop).choose(model, candidates)])
    best = max(ascent, model.best, key=lambda plan: plan.bound)
    packings.write_if_useful(draft, packings.after_looking_for_trees(draft, best))
    tight = chosen(model.cuts, where(model.age == 0))
    name = 0 if root == NONE else int(view.names[root])
    return Advice(vertex, KnownCuts(tight, _signed_names(view), name))
