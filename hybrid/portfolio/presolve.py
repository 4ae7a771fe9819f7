"""The shared reduction layer at full strength, with its heuristics."""

from __future__ import annotations

from ...graph.arrays import Ids
from ...graph.budget import Budget
from ...graph.crew import ALONE, Crew
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...reductions.ledger import Ledger
from ...reductions.reduced import Reduced
from ...reductions.schedule import Effort, Schedule
from .probes import try_exactly
from .tree_pool import TreePool


def full_schedule(
    start: Reduced, budget: Budget, ledger: Ledger | None = None, crew: Crew = ALONE
) -> Schedule:
    """A schedule with the tree pool for heuristics, and the dynamic programs for small pieces."""
    return Schedule(start, budget, ledger, crew, TreePool(budget, crew), try_exactly)


def presolve(
    g: Instance,
    incumbent: Incumbent,
    budget: Budget,
    rank: Ids | None = None,
    ledger: Ledger | None = None,
) -> Reduced:
    """Reduce `g` as far as the tests go. `ledger` receives what each of them did."""
    return full_schedule(Reduced.start(g, incumbent, rank), budget, ledger).run(Effort.FULL)
