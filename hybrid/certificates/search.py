"""The search for a proof: shrink a case, bound it, and branch where neither closes it."""

from __future__ import annotations

from contextlib import suppress

from ...bounds.dual_ascent import Ascent, dual_ascent
from ...graph.arrays import INF
from ...graph.budget import Budget
from . import packings
from .checker import TooLarge, distances
from .draft import Draft, View
from .relaxation import Relaxation
from .witnesses import drop_edges, merge_terminals

# An `exact` step is taken at once if its work per arc is that of a packing or two, and in place of
# a branch if it checks in a few seconds.
CHEAP_TABLE, DEAR_TABLE = 40, 40_000_000
MAX_FLOWS = 3_000_000  # terminals times edges; the flow relaxation is too slow beyond


def _simplify(draft: Draft) -> None:
    vertices = INF
    while len(draft.case.arcs) < vertices and not draft.out_of_time:
        draft.tidy()
        vertices = len(draft.case.arcs)
        merge_terminals(draft)


def _cut_off(draft: Draft) -> None:
    """Bound a case whose terminals are not connected: no arc enters a terminal's component."""
    case = draft.case
    root = min(case.terminals)
    reached = distances({v: dict.fromkeys(at, 0) for v, at in case.arcs.items()}, {root: 0}, 1)
    draft.write("root", root, 1)
    draft.write("grow", min(case.terminals - reached.keys()), draft.checker.goal - case.spent)
    draft.finish_packing()


def _branch(draft: Draft, usage: dict[int, float]) -> None:
    """Branch on a vertex that the relaxation half uses, and that has many edges."""
    case = draft.case

    def doubt(v: int) -> tuple[float, int, int]:
        used, degree = usage.get(v, 0.0), len(case.arcs[v])
        return min(used, 1.2 - used) * min(degree, 6), degree, -v

    draft.trunk = draft.trunk or (len(draft.lines), draft.lower)
    draft.write("branch", max(case.arcs.keys() - case.terminals, key=doubt))


def _ascend(draft: Draft, worthwhile: float) -> tuple[View, Ascent] | None:
    """Write the best dual ascent if it leaves at most that share of the edges. Else return it."""
    view = draft.view()
    ascent = packings.best_ascent(view, draft.budget)
    if ascent.bound >= INF:
        _cut_off(draft)
        return None
    plan = packings.ascent_plan(view, ascent)
    view = packings.look_for_cheaper_tree(draft, view, plan)
    if plan.survivors(view) > worthwhile:
        return view, ascent
    size = draft.case.size()
    packings.write(draft, view, plan)
    # Rounded costs can promise more than the true ones keep.
    return None if draft.settled or draft.case.size() < size else (view, ascent)


def _advance(draft: Draft) -> None:
    """Shrink, bound or split the current case, by the means that is cheapest to check."""
    _simplify(draft)
    case, size = draft.case, draft.case.size()

    def enough() -> bool:
        return draft.settled or draft.out_of_time or case.size() < packings.PROGRESS * size

    if len(case.terminals) < 2:
        draft.target = min(draft.target, case.spent)
    if enough() or not (start := _ascend(draft, packings.WORTHWHILE)):
        return
    if case.table_work() <= min(CHEAP_TABLE * size, DEAR_TABLE):
        return draft.write("exact")
    drop_edges(draft)
    if case.size() < size:
        _simplify(draft)
        if enough() or not (start := _ascend(draft, packings.WORTHWHILE)):
            return
    g = start[0].g
    usage: dict[int, float] = {}
    if g.k * g.m <= MAX_FLOWS and Relaxation.bytes_for(g) <= draft.budget.memory:
        usage = packings.relax(draft, *start)
    else:
        packings.write_if_useful(draft, start[0], packings.ascent_plan(*start))
    if enough():
        return
    if case.table_work() <= DEAR_TABLE:
        draft.write("exact")
    elif len(case.arcs) > len(case.terminals):
        _branch(draft, usage)


def _last_word(draft: Draft) -> None:
    """With no time left, a short ascent may still raise the bound."""
    view = draft.view()
    ascent = dual_ascent(view.g, view.g.terminals[0], Budget(packings.GRACE_WORK), record=True)
    if ascent.bound < INF:
        packings.write_if_useful(draft, view, packings.ascent_plan(view, ascent))


def search(draft: Draft) -> int:
    """Write the rest of the proof, until it is whole or the budget ends. Returns its bound."""
    checker = draft.checker
    with suppress(TooLarge):
        while checker.cases and (draft.settled or not draft.out_of_time):
            if draft.settled:
                draft.write("close", draft.lower)
                draft.target = min(draft.target, checker.proven)
            else:
                _advance(draft)
        if checker.cases and not draft.trunk and not draft.case.lower:
            _last_word(draft)
    return draft.close_all()
