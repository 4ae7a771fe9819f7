"""The engine `dp`: short tries under ever tighter bounds, and then a run to the end."""

from __future__ import annotations

from ...bounds.packing import ascent_packing, fits
from ...bounds.tightening import expected_work, tightening
from ...graph.arrays import NONE
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance
from ...graph.outcome import Ending, Outcome
from ...graph.paths import voronoi
from .search import Search

ROOTS = 4  # ascents from which the first packing is chosen


def join_two(g: Instance, incumbent: Incumbent) -> Outcome:
    """Solve an instance with two terminals."""
    via = voronoi(g, g.terminals[:1]).via
    incumbent.offer(via[via != NONE])
    incumbent.close(Proof("shortest path"))
    return Outcome(Ending.SOLVED)


def solve(
    g: Instance,
    incumbent: Incumbent,
    budget: Budget,
    *,
    bounds: bool = True,
    subset_tree: bool = True,
    meet_in_middle: bool = True,
) -> Outcome:
    """Run the program. The options switch single techniques off, for experiments."""
    if g.k == 2:
        return join_two(g, incumbent)
    if not (bounds and fits(g, budget)):
        return Search(g, incumbent, None, subset_tree, meet_in_middle).resume(budget)
    start = ascent_packing(g, budget, ROOTS)
    incumbent.raise_lower(start.bound, Proof("dual ascent"))
    search = Search(g, incumbent, start, subset_tree, meet_in_middle)
    search.probe(budget, expected_work(g))
    for packing in tightening(g, start, incumbent, budget):
        del search
        search = Search(g, incumbent, packing, subset_tree, meet_in_middle)
        search.probe(budget, expected_work(g) / 4)
    return search.resume(budget)
