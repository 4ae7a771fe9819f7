"""Packings for a plain case with many terminals, by the flow relaxation with shared columns.

The regions are cut to fit the best cuts so far. When the bound stalls, or the case has shrunk,
they are cut anew and the flows go on from those cuts.
"""

from __future__ import annotations

import numpy as np

from ...bounds.dual_ascent import Ascent, Cuts, dual_ascent
from ...bounds.flow_methods import method_for
from ...bounds.flow_relaxation import FlowRelaxation, cost_unit
from ...graph.arborescence import Arborescence
from ...graph.arrays import NONE
from ...graph.budget import Budget, clock
from . import packings
from .ascents import ascent_plan
from .draft import Draft
from .layouts import fitted_columns
from .packings import Plan, Steps, levels
from .relaxations import KnownChains, is_due
from .view import View

COLUMNS, EPOCHS_PER_ROUND = 32, 4
# A packing is written once it leaves the first share of the edges, or the second if its round was
# slow. A slow round leaves more than the third share of the gap, and a vain layout the last.
FEW_SURVIVORS, SOME_SURVIVORS, SLOW_ROUND, VAIN_LAYOUT = 0.6, 0.8, 0.65, 0.75
FILL = 0.5  # the share of the potentials that are positive, roughly


def _round(view: View, flows: FlowRelaxation, budget: Budget) -> tuple[Plan, KnownChains] | None:
    """The flows' cuts, and then those of an ascent on what they leave."""
    if (found := flows.chains(budget)) is None:
        return None
    (dual, anchors, vertices, heights), a = found, flows.g
    ascent = dual_ascent(a._replace(weight=dual.reduced), budget, record=True)
    rest, cuts = ascent_plan(view, ascent), ascent.cuts
    assert cuts is not None

    def steps() -> Steps:
        yield from levels(view, anchors, vertices, heights)
        yield from rest.steps()

    order = np.lexsort((-heights, anchors))
    phases = a.n + np.arange(len(cuts.terminal), dtype=np.int32).repeat(np.diff(cuts.start))
    chains = KnownChains(
        int(view.names[a.root]),
        np.append(anchors[order], phases),
        view.names[np.append(vertices[order], cuts.vertex)],
        (np.append(heights[order], cuts.depth) + dual.scale // 2) // dual.scale,
    )
    return Plan(view, a.root, dual.scale, dual.total + rest.total, rest.left, steps), chains


def _as_cuts(view: View, known: KnownChains) -> Cuts:
    """Sets that have lost all their terminals stay in, but a layout has no place for them."""
    vertex = view.vertices(known.name)
    kept = vertex != NONE
    start = np.flatnonzero(np.diff(known.phase[kept], prepend=-1))
    vertex = vertex[kept]
    return Cuts(vertex[start], np.append(start, len(vertex)), vertex, known.depth[kept])


def _relaxation(a: Arborescence, ascent: Ascent, cuts: Cuts | None) -> FlowRelaxation:
    """One that starts from `cuts`, or else from those of the ascent."""
    start = ascent._replace(cuts=cuts or ascent.cuts)
    assert start.cuts is not None
    layout = fitted_columns(a, start.cuts, min(COLUMNS, a.k))
    flows = FlowRelaxation(a, start, method_for(a, True), cost_unit(a, ascent.reduced), layout)
    if cuts:
        flows.cool()
    return flows


def by_regions(draft: Draft, ascent: Plan, known: KnownChains | None) -> KnownChains | None:
    """Improve on `ascent` until the case shrinks, the bound stalls, or time runs out."""
    view, budget, best, root = ascent.view.coarse(), draft.budget, ascent, ascent.root
    if known and not view.shift:
        # The old root may have been merged into another terminal, which few cuts then hold.
        cuts, terminals = _as_cuts(view, known), view.g.terminals
        root = int(terminals[np.bincount(cuts.vertex, cuts.depth, view.g.n)[terminals].argmin()])
    a = view.rooted(root)
    first, is_over = dual_ascent(a, budget, record=True), False
    while not (is_over or draft.out_of_time):
        flows = _relaxation(a, first, _as_cuts(view, known) if known and not view.shift else None)
        before, gaps = best.gap, list[float]()
        while not is_over:
            began = clock()
            for _ in range(EPOCHS_PER_ROUND + len(gaps) // 2):
                flows.advance(budget)
            if (found := _round(view, flows, budget)) is None:
                break
            plan, known = found
            best = max(best, plan, key=lambda plan: plan.bound)
            gaps.append(plan.gap)
            is_slow = len(gaps) > 1 and gaps[-1] > SLOW_ROUND * gaps[-2]
            is_over = plan.gap < 0 or is_due(draft, view, int(FILL * a.n * COLUMNS), began)
            is_over |= best.survivors() <= (SOME_SURVIVORS if is_slow else FEW_SURVIVORS)
            if is_slow:
                break
        is_over |= best.gap > VAIN_LAYOUT * before or view.shift > 0
    packings.write_if_useful(draft, best)
    return None if view.shift else known
