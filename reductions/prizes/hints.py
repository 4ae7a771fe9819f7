"""Leaves the flow relaxation's dual solution for the prover."""

from __future__ import annotations

from ...bounds.prize_flows import PrizeFlows
from ...graph.arrays import NONE, ids
from ...graph.budget import Budget
from ...graph.hints import UNWANTED, Hint
from .remainder import BestTree, Remainder


def leave_chains(best: BestTree, r: Remainder, flows: PrizeFlows, budget: Budget) -> None:
    """The value is the root, and for each positive potential its terminal, vertex and height.

    As with other hints, one about a far larger network stays.
    """
    hints, n = getattr(budget, "hints", UNWANTED), best.source.g.n
    largest = hints.kept.get("chains", (0,))[0]
    if best.incumbent is not hints.whole or 2 * r.net.n < largest:
        return
    if (found := flows.chains(budget)) is not None:
        image, is_vertex = ids(n, NONE), (r.members < n) & (r.owners < r.net.n)
        image[r.members[is_vertex]] = r.owners[is_vertex]
        dual, terminal, vertex, height = found
        value = flows.g.root, terminal, vertex, height / dual.scale
        hints.kept["chains"] = max(r.net.n, largest), Hint(image, flows.g.terminals, value)
