"""Looks for a cheap plan, with an effort in proportion to the work that the best one predicts."""

from __future__ import annotations

from copy import deepcopy
from typing import NamedTuple

from ...graph.arrays import Ids
from ...graph.budget import Budget
from ...graph.instance import Instance
from .elimination import GIVEN, MIN_DEGREE, MIN_FILL, Order, eliminate
from .plan import Plan, anneal, assemble
from .tables import MAX_BAG

# Planning stops once it has cost this share of the predicted work, or this much.
PLANNING_SHARE = 0.25
MAX_PLANNING = 400_000_000
# No amount of planning brings a plan that predicts more than this within reach.
HOPELESS = 1e14
# Sweeps without heat over a fresh plan.
POLISH = 4
# A round of annealing: the joins it covers, its sweeps, and its first heat. Many short rounds beat
# one long one, because each takes up the joins that are dearest by then.
ROUND_JOINS, ROUND_SWEEPS, HEAT = 300, 120, 0.3
# Turns of annealing before the first restart. If they save less than a tenth, planning ends.
TRIAL_TURNS = 6
# For the forecast: refining does not help a join whose work is below SETTLED_WORK. A dearer one
# that has x times this work is expected to end with x ** REFINED_POWER times it.
SETTLED_WORK, REFINED_POWER = 3e5, 0.75


class Candidate(NamedTuple):
    """A plan, the order that it began from, its predicted work and its largest bag."""

    plan: Plan
    order: Order
    work: float
    bag: int
    avoidable: float  # the work in the few dearest joins, which is all that planning can save

    @property
    def badness(self) -> tuple[int, float]:
        return max(self.bag, MAX_BAG), self.work


def _assess(plan: Plan, order: Order) -> Candidate:
    work = float(plan.work.sum())
    avoidable = min(work, ROUND_JOINS * float(plan.work.max()))
    return Candidate(plan, order, work, int(plan.size.max()), avoidable)


def forecast(first: Candidate) -> int:
    """The work that planning and the sweep are likely to take, given a plan before `refine`."""
    work = first.plan.work
    dear = work[work > SETTLED_WORK]
    saved = dear - SETTLED_WORK * (dear / SETTLED_WORK) ** REFINED_POWER
    return int((1 + PLANNING_SHARE) * (first.work - saved.sum()))


def _from_order(g: Instance, order: Order | None, budget: Budget) -> list[Candidate]:
    if order is None:
        return []
    plan = assemble(g, order.rank, budget)
    anneal(g, plan, g.m, POLISH, 0.0, 0, budget)
    return [_assess(plan, order)]


def first_plan(g: Instance, budget: Budget, rank: Ids | None) -> Candidate | None:
    """The best of the given order and the greedy ones, or None if all are too wide."""
    start, found = budget.work, []
    for rule in (MIN_DEGREE, MIN_FILL) if rank is None else (GIVEN, MIN_DEGREE, MIN_FILL):
        found += _from_order(g, eliminate(g, budget, rule, given=rank), budget)
        found = sorted(found, key=lambda candidate: candidate.badness)[:1]
        if not found and rule == MIN_DEGREE:
            break  # minimum fill is dearer, and is not that much narrower
        if found and PLANNING_SHARE * found[0].avoidable < 2 * (budget.work - start):
            break
    return found[0] if found else None


def _improved(g: Instance, best: Candidate, rounds: range, budget: Budget) -> Candidate:
    """The best plan met in these rounds of annealing."""
    plan = deepcopy(best.plan)
    for seed in rounds:
        anneal(g, plan, ROUND_JOINS, ROUND_SWEEPS, HEAT, seed, budget)
        found = _assess(plan, best.order)
        if found.badness < best.badness:
            best = found._replace(plan=deepcopy(plan))
            budget.charge(4 * g.m)
        if budget.exhausted:
            break
    return best


def refine(g: Instance, best: Candidate, budget: Budget) -> Candidate:
    """Look for a cheaper plan than `best`, in turns that grow longer.

    The first turns anneal `best`. After those, every other turn starts from a fresh order, whose
    ties are broken at random.
    """
    start, seed, turn, first = budget.work, 1, 0, best
    while not budget.exhausted and best.work < HOPELESS:
        allowed = min(PLANNING_SHARE * best.avoidable, MAX_PLANNING) - (budget.work - start)
        if allowed < 10 * min(ROUND_JOINS, g.m) * ROUND_SWEEPS:
            break
        if turn == TRIAL_TURNS and best.bag <= MAX_BAG and best.work > 0.9 * first.work:
            break
        rounds = range(seed, seed + (1 << turn // 2))
        seed, turn = rounds.stop, turn + 1
        with budget.part(allowed) as part:
            starts = [best]
            if turn > TRIAL_TURNS and turn % 2:
                rule = MIN_DEGREE if turn % 8 == 1 else MIN_FILL
                starts = _from_order(g, eliminate(g, part, rule, seed), part)
            for candidate in starts:
                best = min(best, _improved(g, candidate, rounds, part), key=lambda c: c.badness)
    return best
