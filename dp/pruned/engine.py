"""The engine `dp`: short tries under ever tighter bounds, and then a run to the end."""

from __future__ import annotations

from ...bounds.dual_solution import DualSolution, ascent_dual, fits
from ...graph.arrays import INF, NONE
from ...graph.context import Context
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance
from ...graph.outcome import Ending, Outcome
from ...graph.paths import voronoi
from ...reductions.tightening import expected_work, tightening
from .search import SubsetSearch

ROOTS = 4  # ascents from which the first dual solution is chosen
FIRST_STEP = 0.2  # of the gap: how far the first target lies above the lower bound
LAST_SEARCH = 6  # the search that would end the solve may take this many times the one before
STEEP = 3  # while a target takes less than this many times the work of the last, the steps double


def join_two(g: Instance, incumbent: Incumbent) -> Outcome:
    """Solve an instance with two terminals."""
    via = voronoi(g, g.terminals[:1]).via
    incumbent.offer(via[via != NONE])
    incumbent.close(Proof("shortest path"))
    return Outcome(Ending.SOLVED)


def deepen(
    g: Instance,
    incumbent: Incumbent,
    dual: DualSolution,
    context: Context,
    allowance: float,
    subset_tree: bool = True,
    meet_in_middle: bool = True,
) -> Outcome:
    """Search below rising targets, while their pace fits in what is left of `allowance`.

    Under a tight dual solution, the work grows steeply with the cost to beat. So each search looks
    only for trees below a target, and if it finds none, that target is a new lower bound. The first
    target above the optimum finds it about as fast as if the incumbent were optimal already.
    """
    outcome, step, work = Outcome(Ending.BUDGET), FIRST_STEP * (incumbent.upper - dual.bound), 0
    while not (incumbent.solved or context.exhausted):
        target = max(incumbent.lower, dual.bound) + max(1, int(step))
        search = SubsetSearch(g, incumbent, dual, subset_tree, meet_in_middle, target)
        outcome = search.probe(context, allowance, context.pool)
        allowance -= search.work
        if search.finished and incumbent.lower + step >= incumbent.upper:
            allowance = max(allowance, LAST_SEARCH * search.work)
        if not search.finished or (allowance < 2 * search.work and not incumbent.solved):
            break
        step *= 2 if search.work < STEEP * work else 1
        work = search.work
    return outcome


def solve(
    g: Instance,
    incumbent: Incumbent,
    context: Context,
    *,
    bounds: bool = True,
    subset_tree: bool = True,
    meet_in_middle: bool = True,
) -> Outcome:
    """Run the program. The options switch single techniques off, for experiments."""
    if g.k == 2:
        return join_two(g, incumbent)
    if not (bounds and fits(g, context)):
        return SubsetSearch(g, incumbent, None, subset_tree, meet_in_middle).resume(
            context, context.pool
        )
    start = ascent_dual(g, context, ROOTS)
    incumbent.raise_lower(start.bound, Proof("dual ascent"))
    switches = subset_tree, meet_in_middle
    outcome = SubsetSearch(g, incumbent, start, *switches).probe(
        context, expected_work(g), context.pool
    )
    best = start
    for best in tightening(g, start, incumbent, context, hints=context.hints):
        outcome = deepen(g, incumbent, best, context, expected_work(g) / 4, *switches)
    if not (incumbent.solved or context.exhausted):
        outcome = deepen(g, incumbent, best, context, INF, *switches)
    return Outcome(Ending.SOLVED, "", outcome.stats) if incumbent.solved else outcome
