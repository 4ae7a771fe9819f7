"""The `treewidth` engine: plan the joins, sweep over them, and trace the tree."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

from ...graph.arrays import INF, Ids, ids
from ...graph.budget import Budget
from ...graph.context import Context
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance
from ...graph.outcome import Ending, Outcome
from ...runtime.thread_pool import ALONE, ThreadPool
from .elimination import MAX_WIDTH
from .plan import plan_bytes
from .planner import HOPELESS, Candidate, first_plan, forecast, refine
from .program import Program
from .representatives import ALWAYS, LARGE, NEVER
from .subtrees import sweep_subtrees
from .tables import MAX_BAG

PROOF = Proof("dynamic program on a tree decomposition")
POLICIES = {"never": NEVER, "always": ALWAYS, "large": LARGE}

# As the type of an option, this gets its value checked before the solve.
Policy = StrEnum("Policy", ["never", "always", "large"])


class Estimate(NamedTuple):
    """The width of an elimination order, the work that `solve` would take, and the first plan."""

    width: int
    work: int
    first: Candidate | None


def _can_plan(g: Instance, budget: Budget) -> bool:
    return 4 * plan_bytes(g) <= budget.memory


def estimate(g: Instance, budget: Budget, rank: Ids | None = None) -> Estimate:
    """A quick forecast from the sizes of the bags. A hopeless graph gets INF work and no plan."""
    best = first_plan(g, budget, rank) if _can_plan(g, budget) else None
    if best is None:
        return Estimate(MAX_WIDTH + 1, INF, None)
    if best.work >= HOPELESS:
        return Estimate(best.order.width, INF, None)
    return Estimate(best.order.width, forecast(best), best)


def solve(
    g: Instance,
    incumbent: Incumbent,
    context: Context,
    *,
    rank: Ids | None = None,
    policy: str = Policy.large,
    dominance: bool = True,
) -> Outcome:
    """Solve on the cheaper of the elimination order `rank` and those that the engine finds.

    `policy` says which tables are cut down to representative sets: "never", "always", or "large"
    for those that pass their bound. Without `dominance` the tables are the paper's.
    """
    if policy not in POLICIES:
        raise ValueError(f"policy must be one of {', '.join(POLICIES)}, not {policy!r}")
    if g.m == 1:
        incumbent.offer(ids(1, 0))
        incumbent.close(PROOF)
        return Outcome(Ending.SOLVED)
    if not _can_plan(g, context):
        return Outcome(Ending.MEMORY, "a tree decomposition of this graph does not fit in memory")
    first = first_plan(g, context, rank)
    return solve_from(g, incumbent, first, context, context.pool, policy, dominance)


def solve_from(
    g: Instance,
    incumbent: Incumbent,
    first: Candidate | None,
    budget: Budget,
    pool: ThreadPool = ALONE,
    policy: str = Policy.large,
    dominance: bool = True,
) -> Outcome:
    """As `solve`, from the first plan that `estimate` has made already."""
    best = None if first is None else refine(g, first, budget)
    if budget.exhausted:
        return Outcome(Ending.BUDGET)
    if best is None:
        return Outcome(Ending.REFUSED, f"found no tree decomposition of width {MAX_WIDTH} or less")
    stats: dict[str, Any] = {"width": best.order.width, "border": best.bag}
    if best.bag > MAX_BAG or best.work >= HOPELESS:
        note = f"width {best.order.width} is too large: a table would span {best.bag} vertices"
        return Outcome(Ending.REFUSED, note, stats)
    make = partial(Program, g, best.plan, POLICIES[policy], dominance, budget.memory)
    try:
        ending, counts = _sweep(make, incumbent, budget, pool)
    except MemoryError:
        note = f"the system refused memory to the tables for width {best.order.width}"
        return Outcome(Ending.MEMORY, note, stats)
    note = f"the tables for width {best.order.width} outgrew {budget.memory >> 20} MB"
    return Outcome(ending, note if ending == Ending.MEMORY else "", stats | counts)


def _sweep(
    make: Callable[[int], Program], incumbent: Incumbent, budget: Budget, pool: ThreadPool
) -> tuple[Ending, dict[str, Any]]:
    """Each thread needs arrays of its own. If those do not fit, one thread starts again alone."""
    program = make(pool.width())
    ending = sweep_subtrees(program, incumbent, budget, pool)
    if ending == Ending.MEMORY and program.is_shared:
        del program
        program = make(1)
        ending = sweep_subtrees(program, incumbent, budget, ALONE)
    # A rival's proof also ends the sweep. It may rest on tolerances, so it keeps its own name.
    if ending == Ending.SOLVED and not incumbent.solved:
        incumbent.close(PROOF)
    return ending, program.stats()
