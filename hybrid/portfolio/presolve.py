"""The shared reduction layer at full strength, with its heuristics."""

from __future__ import annotations

from ...graph.arrays import Ids
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...reductions.reduced import Reduced
from ...reductions.rounds import Tally
from ...reductions.schedule import Effort, Schedule
from .tree_pool import TreePool


def presolve(
    g: Instance,
    incumbent: Incumbent,
    budget: Budget,
    rank: Ids | None = None,
    tallies: dict[str, Tally] | None = None,
) -> Reduced:
    """Reduce `g` as far as the tests go. `tallies` receives what each of them did."""
    schedule = Schedule(Reduced.start(g, incumbent, rank), budget, tallies, TreePool(budget))
    for _ in schedule.steps(Effort.FULL):
        pass
    return schedule.reduced
