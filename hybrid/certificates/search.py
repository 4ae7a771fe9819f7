"""The search for a proof: shrink a case, bound it, and branch where neither closes it.

On a covering problem, a second search by dives takes turns with that one.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from ...bounds.dual_solution import fits
from ...bounds.flow_methods import is_long
from ...graph.arrays import INF, NONE
from ...graph.budget import WORK_PER_SECOND, Budget
from ...mip.node_queue import Decisions
from ...reductions.tightening import MAX_TERMINALS
from . import packings
from .ascents import best_ascent
from .attempts import Attempt, Refuting, forked
from .blocks import split_blocks
from .chains import Chains
from .checker import Case, TooLarge, distances
from .dives import dive, is_covering
from .draft import CHECKED_PER_SECOND, Draft
from .packings import Plan
from .regions import by_regions
from .relaxations import Advice, by_cuts, by_flows
from .sweeps import may_sweep, write_sweep
from .witnesses import drop_edges, merge_vertices, spread_vertices

# An `exact` step is taken at once if its work per arc is that of a packing or two. It replaces a
# branch if it is about as dear, or if the gap is so wide that one branch would lead to many.
TABLE_PER_ARC, CHEAP_TABLE, DEAR_TABLE = 40, 1_000_000, 40_000_000
WIDE_GAP = 30  # one part in this many
# A step of the flow relaxation takes terminals times edges. It wins up to the larger limit on that
# product if terminals are rare or the graph is dense, else up to the smaller, and on a long graph
# at any size. Otherwise the cut LP does, and on any sparse graph that is crowded with terminals.
FEW_FLOWS, MAX_FLOWS = 100_000, 3_000_000
RARE, CROWDED, SPARSE = 16, 6, 2.5  # vertices per terminal, likewise, and edges per vertex
REGION_TERMINALS, REGION_EDGES = 64, 2000  # past both, shared columns go first
MAX_LEVELS = 8_000_000  # vertices x terminals up to which the flows themselves are quick to write
EARLY_BLOCKS = 0.1  # the share of a wide case's edges from which its blocks go before any LP
SLOW_LP = 15_000  # vertices and arcs; a larger wide case tries a sweep before the simplex method
CREEPING = 0.9  # such a case gets new regions while they leave less than this share of its gap
SPREAD_SIZE = 2000  # vertices and arcs; a smaller case is not worth the longer proof
THINNING, SIMPLIFYING = 0.95, 0.99  # a pass must leave less than this share, to be repeated
TRIES_IN_BRANCH = 3  # ascents
# On a covering problem, dives get this much work first, and then so many times that of packings.
DIVE_START, DIVE_LEAD = 200_000_000, 6


def _simplify(draft: Draft, once: bool = False) -> None:
    vertices = INF
    while len(draft.case.arcs) < SIMPLIFYING * vertices and not draft.out_of_time:
        draft.tidy()
        vertices = len(draft.case.arcs)
        merge_vertices(draft)
        if once:
            break
    if len(draft.case.arcs) < vertices < INF:
        draft.tidy()


def _thin(draft: Draft) -> None:
    """The tests with witnesses. A large case takes them for as long as they pay."""
    case, size = draft.case, INF
    while case.size() < THINNING * size and not draft.out_of_time and len(case.keys()) > 1:
        size = case.size()
        if size > SPREAD_SIZE:
            spread_vertices(draft)
        drop_edges(draft)
        _simplify(draft, once=size > SPREAD_SIZE)
        if size <= SPREAD_SIZE:
            return


def _cut_off(draft: Draft) -> None:
    """Bound a case in which no root reaches all terminals: each misses balls of any size."""
    case = draft.case
    root = min(case.terminals) if case.terminals and not case.directed else 0
    start = dict.fromkeys([root] if root else case.roots, 0)
    reached = distances({v: dict.fromkeys(at, 0) for v, at in case.out.items()}, start, 1)
    missed = sorted(case.terminals - reached.keys())[:1] or sorted(case.terminals)
    draft.start_packing(root, 1)
    draft.write("grow", *(x for t in missed for x in (t, draft.target - case.floor())))
    draft.finish_packing()


def _solve_outright(draft: Draft) -> None:
    draft.write("exact")
    _note_value(draft)


def _note_value(draft: Draft) -> None:
    """The case's bound has become its value, so a tree has that cost unless it is set aside."""
    if draft.lower < draft.case.aside:
        draft.cheapest = min(draft.cheapest, draft.lower)
        if draft.case.owed is not None:
            draft.write("aim", draft.lower)


def _by_sweep(draft: Draft) -> bool:
    """Give the case its value if it is narrow, and otherwise leave it as it is."""
    if draft.settled or draft.out_of_time or not may_sweep(draft):
        return False
    case, length = draft.case, len(draft.lines)
    draft.checker.cases[-1] = case.copy()
    _simplify(draft)
    _thin(draft)  # every edge that goes saves many entries
    if not draft.out_of_time and may_sweep(draft) and write_sweep(draft):
        _note_value(draft)
        return True
    draft.checker.cases[-1] = case
    del draft.lines[length:]
    return False


def _cannot_pay(draft: Draft) -> bool:
    """Whether the case has turned out to hold a tree below the bound that it owes."""
    return draft.case.aside < draft.target


def _ascend(draft: Draft) -> Plan | None:
    """Write the best dual ascent if it deletes enough. Otherwise return it, to be improved on."""
    view = draft.view()
    plan = best_ascent(view, draft.budget, *(() if draft.in_trunk else [TRIES_IN_BRANCH]))
    if plan.total >= INF:
        _cut_off(draft)
        return None
    plan = packings.after_looking_for_trees(draft, plan)
    if plan.survivors() > packings.WORTHWHILE:
        return plan
    size = draft.case.size()
    packings.write(draft, plan)
    # Rounded costs can promise more than the true ones keep.
    return None if draft.settled or draft.case.size() < size else plan


def _suits_flows(plan: Plan, budget: Budget) -> bool:
    g = plan.view.g
    if plan.root < 0 or not fits(g, budget) or (g.n < CROWDED * g.k and g.m < SPARSE * g.n):
        return False
    is_cheap = g.k * g.m <= (MAX_FLOWS if g.n >= RARE * g.k or g.m >= SPARSE * g.n else FEW_FLOWS)
    return is_cheap or (g.k <= MAX_TERMINALS and is_long(g))


def _is_wide(case: Case) -> bool:
    """Whether it is large and sparse, with many terminals or prizes."""
    edges = (case.size() - len(case.arcs)) // 2
    is_large = not case.directed and REGION_EDGES < edges < SPARSE * len(case.arcs)
    return is_large and len(case.keys()) > REGION_TERMINALS


def _creeps(draft: Draft, size: int, gap: int) -> bool:
    """Whether a case too large for the simplex method has gained a little, in size or in bound."""
    case = draft.case
    has_gained = case.size() < SIMPLIFYING * size or draft.target - draft.lower < CREEPING * gap
    return has_gained and case.size() > SLOW_LP and _is_wide(case)


def _bound_closely(draft: Draft, ascent: Plan, known: Advice) -> Advice:
    """Go for the LP's bound. Without a terminal the LP is weak, and a branch gives it one."""
    case = draft.case
    if draft.out_of_time or not case.terminals:
        packings.write_if_useful(draft, ascent)
        largest = min(case.weights, key=case.weights.__getitem__, default=0)
        return known._replace(vertex=draft.handover.root(case) or largest)
    g, size = ascent.view.g, case.size()
    is_brief = g.n * g.k <= MAX_LEVELS and _suits_flows(ascent, draft.budget)
    if ascent.root != NONE and _is_wide(case) and not is_brief:
        gap = draft.target - draft.lower
        known = known._replace(chains=by_regions(draft, ascent, known.chains))
        if draft.settled or draft.out_of_time or case.size() < packings.PROGRESS * size:
            return known
        if case.size() > SLOW_LP and (_by_sweep(draft) or _creeps(draft, size, gap)):
            return known
        if case.size() < size:
            _simplify(draft)  # the packing leaves vertices without edges, which no LP takes
            if draft.settled or draft.out_of_time or len(case.keys()) < 2:
                return known
            if not (ascent := best_ascent(draft.view(), draft.budget)).total < INF:
                return known
    if _suits_flows(ascent, draft.budget):
        return by_flows(draft, ascent, _by_sweep)
    return by_cuts(draft, ascent, known.cuts)._replace(chains=known.chains)


def _advance(draft: Draft, known: Advice) -> tuple[Advice, bool]:
    """Shrink or bound the case, by the means that is cheapest to check. Says if it is stuck."""
    _simplify(draft)
    if is_thin := _is_wide(draft.case):  # an ascent's gap would rule out little, and slowly
        _thin(draft)
        # Each block then has only its own gap to prune by.
        if split_blocks(draft, lambda draft: _prove_block(draft, known.chains), EARLY_BLOCKS):
            return known, False
    case, size, advice = draft.case, draft.case.size(), known._replace(vertex=0)
    had_terminals = bool(case.terminals)

    def enough() -> bool:
        gained = case.size() < packings.PROGRESS * size or bool(case.terminals) > had_terminals
        return draft.settled or gained or _cannot_pay(draft)

    if draft.settled:
        return advice, False
    if len(case.keys()) < 2:
        _solve_outright(draft)
        return advice, False
    if draft.out_of_time or not (ascent := _ascend(draft)):
        return advice, False
    if case.table_work() <= min(TABLE_PER_ARC * size, CHEAP_TABLE):
        _solve_outright(draft)
        return advice, False
    if not is_thin:
        _thin(draft)
    if case.size() < size:
        if enough() or len(case.keys()) < 2 or not (ascent := _ascend(draft)):
            return advice, False
    before = case.size(), draft.target - draft.lower
    advice = _bound_closely(draft, ascent, advice)
    if enough() or draft.out_of_time or _creeps(draft, *before):
        return advice, False
    if split_blocks(draft, _prove_block):
        return advice, False
    case = draft.case
    wide = (draft.target - draft.lower) * WIDE_GAP > draft.target - max(case.floor(), 0)
    # The step cannot be stopped, so it must fit the time left.
    dear = min(DEAR_TABLE, CHECKED_PER_SECOND * draft.budget.seconds_left)
    if case.table_work() <= (dear if wide and draft.in_trunk else CHEAP_TABLE):
        _solve_outright(draft)
    return advice, not draft.settled


def _work_on(draft: Draft, known: Advice) -> Advice:
    """Go on with the case until it is settled or stuck, or time runs out."""
    advice, stuck = known, False
    while not (stuck or draft.settled or draft.out_of_time or _cannot_pay(draft)):
        advice, stuck = _advance(draft, advice)
    return advice


def _descend(draft: Draft, advice: Advice, path: Decisions | None = None) -> Refuting:
    """Branch until all cases reach the target.

    It follows the solver's branches from `path` on, as far as they go.
    """
    waiting: list[tuple[Advice, Decisions | None]] = []
    while draft.settled or not (draft.out_of_time or _cannot_pay(draft)):
        case = draft.case
        if draft.settled or not (undecided := case.arcs.keys() - case.terminals):
            if case.owed is not None and not draft.settled:
                return False
            draft.write("close", draft.lower)
            if not waiting:
                return True
            advice, path = waiting.pop()
        else:
            busiest = max(undecided, key=lambda v: len(case.arcs[v]))
            path, theirs, vertex = draft.handover.branch(path, case)
            draft.write(
                "branch", next(v for v in (vertex, advice.vertex, busiest) if v in undecided)
            )
            without, path = (
                None if path is None else (*path, (theirs, kept)) for kept in (False, True)
            )
            waiting.append((advice, without))
        yield
        advice = _work_on(draft, advice)
    return False


def _prove_block(draft: Draft, chains: Chains | None = None) -> bool:
    """Close a case that owes a bound. False if time runs out, or if it has a cheaper tree."""
    advice = _work_on(draft, Advice(chains=chains))
    if not _cannot_pay(draft):
        _by_sweep(draft)
    descent = _descend(draft, advice)
    while True:
        try:
            next(descent)
        except StopIteration as stop:
            return bool(stop.value)


def _by_dives(draft: Draft) -> Refuting:
    """A dive needs a terminal. Without one, each prize is it in turn, till the rest are too few."""
    while not draft.case.terminals and not draft.settled:
        case, plan = draft.case, None
        if len(case.keys()) < 2:
            _solve_outright(draft)
        elif (plan := best_ascent(draft.view(), draft.budget, 1)).total >= INF:
            _cut_off(draft)
        elif plan.gap < 0:
            packings.write(draft, plan)
        if draft.settled or case.terminals:
            break
        if draft.out_of_time or not case.keys():
            return False
        draft.write("branch", min(case.weights, key=case.weights.__getitem__))
        if not (yield from _by_dives(draft)):
            return False
    if not (draft.settled or (yield from dive(draft, _prove_block))):
        return False
    draft.write("close", draft.lower)
    return True


def _by_packings(attempt: Attempt) -> Iterator[None]:
    draft, advice = attempt.draft, Advice()
    with suppress(TooLarge):
        advice = _work_on(draft, advice)
        _by_sweep(draft)
        if not draft.settled and not draft.case.lower and not draft.overdue:
            _last_resort(draft)
    draft.drop_packing()
    yield from attempt.hedged(lambda draft: _descend(draft, advice, ()))


def search(draft: Draft, known: int, enough: int) -> int:
    """Write the rest of the proof, until it shows `enough` or the budget ends. Returns its bound.

    `known` is a bound that the solver has reached.
    """
    attempts = [Attempt(draft, known, enough)]
    turns = {attempts[0]: _by_packings(attempts[0])}
    work = min(draft.budget.work_left, WORK_PER_SECOND * draft.budget.seconds_left)
    due = {attempts[0]: min(DIVE_START, work / DIVE_LEAD)}  # each one's own clock
    if is_covering(draft):
        attempts.append(diving := Attempt(forked(draft), known, enough))
        turns[diving], due[diving] = diving.rising(_by_dives), 0
    while due and not any(attempt.is_final for attempt in attempts):
        attempt, before = min(due, key=due.__getitem__), draft.budget.work
        try:
            next(turns[attempt])
            pace = DIVE_LEAD if attempt.draft is draft else 1
            due[attempt] += pace * (draft.budget.work - before)
        except StopIteration:
            del due[attempt]
    best = max(attempts, key=lambda attempt: attempt.bound)
    draft.lines = best.lines
    return best.bound


def _last_resort(draft: Draft) -> None:
    """Time is up and there is no bound yet: write one ascent in the time kept for writing."""
    if (
        len(draft.case.keys()) > 1
        and (plan := best_ascent(draft.view(), draft.whole, 1)).total < INF
    ):
        packings.write(draft, plan)
