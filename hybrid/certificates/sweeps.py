"""Closes a narrow case by a `sweep`, where the LP leaves gaps in many places.

Branches on such gaps multiply, but a sweep only adds up their work. The checker's sweep is about
fifty times slower than the solver's, which drops entries by the same rules. So the solver's goes
first on the same plan. It finds the value, and shows what the step will cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...dp.treewidth.plan import Plan, plan_bytes
from ...dp.treewidth.planner import first_plan, refine
from ...dp.treewidth.program import Program
from ...dp.treewidth.representatives import NEVER
from ...dp.treewidth.subtrees import sweep_subtrees
from ...dp.treewidth.sweep import schedule
from ...dp.treewidth.tables import MAX_BAG
from ...graph.arrays import costs
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance, with_costs
from ...graph.outcome import Ending
from ...graph.spanning import components
from ...runtime.thread_pool import ALONE
from .checker import MAX_LINE, MAX_WORK
from .draft import CHECKED_PER_SECOND, Draft, line_of
from .steps.sweep import MAX_ENTRIES
from .view import View

LEAST_EDGES, SPARSE = 300, 3  # a smaller case branches as quickly; and edges per vertex
CHECKED_PER_WORK = 5  # the checker's work for a unit of the solver's, roughly
WORK_PER_EDGE = 30_000  # the most that the solver's sweep may take
# The two sweeps differ in ties and in how far they search. A step that the checker has not followed
# keeps this many times below its limits.
MARGIN = 5
REFINING_GAIN = 30  # the most that is hoped for from refining a first plan
ROUNDED_WORK = 40_000_000  # for the checker, which must follow the step if the view is rounded


class _Swept(NamedTuple):
    value: int  # in the view
    work: int  # for the checker, roughly


def _plan_within(g: Instance, most: float, budget: Budget) -> Plan | None:
    """A plan whose predicted work is at most `most`."""
    if 4 * plan_bytes(g) > budget.memory or components(g.n, g.tail, g.head).any():
        return None
    best = first_plan(g, budget, None)
    if best is None or best.work > REFINING_GAIN * most:
        return None
    best = refine(g, best, budget)
    return best.plan if best.bag <= MAX_BAG and best.work <= most else None


def _swept(g: Instance, plan: Plan, most: float, budget: Budget) -> _Swept | None:
    """None if it takes more than `most`, or if the checker's tables might grow too large."""
    incumbent = Incumbent(g)
    with budget.part(most) as part:
        try:
            program = Program(g, plan, NEVER, True, budget.memory, 1)
            ending = sweep_subtrees(program, incumbent, part, ALONE)
        except MemoryError:
            return None
        work = int(CHECKED_PER_WORK * part.work)
    # A table may wait while another as large is made.
    if ending != Ending.SOLVED or 2 * MARGIN * program.stats()["largest_table"] > MAX_ENTRIES:
        return None
    return _Swept(incumbent.upper, work)


def _in_postfix(view: View, plan: Plan) -> list[int]:
    g, numbers = view.g, list[int]()
    ends = list(zip(view.names[g.tail].tolist(), view.names[g.head].tolist(), strict=True))
    assert isinstance(g, Instance)
    for node in schedule(g, plan, costs(g.n, 0)).order.tolist():
        numbers += ends[node] if node < g.m else [0]
    return numbers


def may_sweep(draft: Draft) -> bool:
    """Whether the case is plain and sparse, and not small."""
    case = draft.case
    is_plain = len(case.terminals) > 1 and not (case.directed or case.weights)
    edges = (case.size() - len(case.arcs)) // 2
    return is_plain and max(LEAST_EDGES, 2) <= edges < SPARSE * len(case.arcs)


def write_sweep(draft: Draft) -> bool:
    """Give a tidy case its value as its bound. False if that would take too long."""
    view, checker = draft.view().coarse(), draft.checker
    g, room = view.g, (MAX_WORK - checker.work) / MARGIN
    assert isinstance(g, Instance)
    # The solver needs short, positive costs. If these are not the case's, its value is no bound.
    is_rounded = view.shift or not g.cost.all()
    if is_rounded:
        g = with_costs(g, np.maximum(g.cost, 1))
        # The checker's step cannot be stopped, so it must fit the time left.
        room = min(room, ROUNDED_WORK, CHECKED_PER_SECOND * draft.budget.seconds_left)
    most = min(WORK_PER_EDGE * g.m, room / CHECKED_PER_WORK)
    plan = _plan_within(g, most, draft.budget)
    if plan is None or (swept := _swept(g, plan, most, draft.budget)) is None:
        return False
    numbers = _in_postfix(view, plan)
    if len(line := line_of("sweep", numbers)) + 1 >= MAX_LINE:
        return False
    if is_rounded:
        draft.write("sweep", *numbers)
    else:
        checker.charge(swept.work)
        draft.case.lower = min(view.base + swept.value, draft.case.aside)
        draft.lines.append(line)
    return True
