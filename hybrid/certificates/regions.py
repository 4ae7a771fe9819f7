"""Packings for a case with many terminals or prizes, by the flow relaxation with shared columns.

The regions are cut to fit the best cuts so far. When the bound stalls, or the case has shrunk,
they are cut anew and the flows go on from those cuts.
"""

from __future__ import annotations

import numpy as np

from ...bounds.dual_ascent import Ascent, dual_ascent
from ...bounds.dual_solution import BYTES_PER_ENTRY
from ...bounds.fitted_regions import fitted_columns
from ...bounds.flow_methods import WEIGHTED, method_for
from ...bounds.flow_relaxation import FlowRelaxation, cost_unit
from ...graph.arborescence import Arborescence
from ...graph.budget import Budget, clock
from ...graph.instance import Instance
from . import packings
from .ascents import ascent_plan
from .chains import Chains, chains_of
from .draft import Draft
from .packings import Plan, Steps, levels
from .relaxations import is_due
from .view import View

COLUMNS, EPOCHS_PER_ROUND = 32, 4
# A packing is written once it leaves the first share of the edges, or the second if its round was
# slow. A slow round leaves more than the third share of the gap.
FEW_SURVIVORS, SOME_SURVIVORS, SLOW_ROUND = 0.6, 0.8, 0.65
VAIN_LAYOUT = 4  # regions are not cut again after some that closed less than one part in this many
WITH_PRIZES = WEIGHTED._replace(least_unit=2.5)  # the cuts of clusters need a large unit to move
FILL = 0.5  # the share of the potentials that are positive, roughly


def _round(
    view: View, root: int, flows: FlowRelaxation, budget: Budget
) -> tuple[Plan, Chains] | None:
    """The flows' cuts, and then those of an ascent on what they leave."""
    if (found := flows.chains(budget)) is None:
        return None
    dual, entries = found[0], found[1:]
    rest = dual_ascent(flows.g._replace(weight=dual.reduced), budget, record=True)
    cuts = rest.cuts
    assert cuts is not None
    vertex = np.append(entries[1], cuts.vertex)
    anchor = np.append(entries[0], cuts.terminal.repeat(np.diff(cuts.start)))[vertex < view.real]
    height = np.append(entries[2], cuts.depth)[vertex < view.real]
    vertex = vertex[vertex < view.real]

    def steps() -> Steps:
        if isinstance(view.g, Instance):
            yield from levels(view, *entries)
            yield from ascent_plan(view, rest).steps()
        else:
            yield from levels(view, anchor, vertex, height)
            yield "settle", []

    plan = Plan(view, root, dual.scale, dual.total + rest.bound, rest.reduced, steps)
    return plan, chains_of(view.names, anchor, vertex, np.ldexp(height / dual.scale, view.shift))


def _relaxation(view: View, a: Arborescence, first: Ascent, known: Chains | None) -> FlowRelaxation:
    """One that starts from the `known` cuts, or else from those of the ascent `first`."""
    start, is_plain = first._replace(cuts=known.cuts_in(view)) if known else first, view.real == a.n
    assert start.cuts is not None
    layout = fitted_columns(a, start.cuts, min(COLUMNS, a.k))
    method = method_for(a, True) if is_plain else WITH_PRIZES
    flows = FlowRelaxation(a, start, method, cost_unit(a, first.reduced), layout)
    if known and is_plain:
        flows.cool()
    return flows


def _as_handed(draft: Draft, view: View) -> tuple[Plan, Chains] | None:
    """The solver's dual solution, as far as it holds in this case."""
    if (chains := draft.handover.chains(view, draft.checker.goal)) is None:
        return None
    a = view.rooted(root := chains.root_in(view))
    flows = _relaxation(view, a, dual_ascent(a, draft.budget), chains)
    return _round(view, root, flows, draft.budget)


def by_regions(draft: Draft, ascent: Plan, known: Chains | None) -> Chains | None:
    """Improve on `ascent` until the case shrinks, the bound stalls, or time runs out."""
    view, budget, best = ascent.view.coarse(), draft.budget, ascent
    if (view.g.n + view.g.m) * COLUMNS * BYTES_PER_ENTRY > budget.memory:
        packings.write_if_useful(draft, ascent)
        return None
    if (handed := _as_handed(draft, view)) and handed[0].bound > best.bound:
        best, known = handed
    root = known.root_in(view) if known else ascent.root
    a = view.rooted(root)
    first, is_over = dual_ascent(a, budget, record=True), best.survivors() <= FEW_SURVIVORS
    while not (is_over or draft.out_of_time):
        flows, before, gaps = _relaxation(view, a, first, known), best.bound, list[float]()
        while not is_over:
            began = clock()
            for _ in range(EPOCHS_PER_ROUND + len(gaps) // 2):
                flows.advance(budget)
            if (found := _round(view, root, flows, budget)) is None:
                break
            plan, known = found
            best = max(best, plan, key=lambda plan: plan.bound)
            gaps.append(plan.gap)
            is_slow = len(gaps) > 1 and gaps[-1] > SLOW_ROUND * gaps[-2]
            is_over = plan.gap < 0 or is_due(draft, view, int(FILL * a.n * COLUMNS), began)
            is_over |= best.survivors() <= (SOME_SURVIVORS if is_slow else FEW_SURVIVORS)
            if is_slow:
                break
        is_over |= VAIN_LAYOUT * (best.bound - before) < draft.target - before
    packings.write_if_useful(draft, best)
    return known
