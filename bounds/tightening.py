"""Ever better packings for one instance, with the trees that come with them."""

from __future__ import annotations

from collections.abc import Iterator

from ..graph.budget import Budget
from ..graph.incumbent import Incumbent, Proof
from ..graph.instance import Instance
from .construction import fractional_tree
from .flow_relaxation import FlowRelaxation
from .packing import Packing

PROOF = Proof("flow relaxation")
FIRST_LOOK = 240  # steps before the first packing
GROWTH = 1.4  # of the steps from one packing to the next
# The method has stalled once two packings in a row close less than this share of the gap. Large
# graphs start slowly, so a stall counts only after PATIENCE x the square root of the vertices.
PROGRESS, PATIENCE = 0.15, 15
MAX_STEPS = 20_000


def expected_work(g: Instance) -> float:
    """Roughly what `tightening` takes on an instance whose LP bound is its optimum."""
    return (600 + 12 * g.n**0.5) * (g.m * (1.5 + g.k / 24) + 200)


def tightening(
    g: Instance, start: Packing, incumbent: Incumbent, budget: Budget
) -> Iterator[Packing]:
    """Yield each packing that beats all before it, until the bounds meet, stall, or the budget ends."""
    if budget.exhausted:
        return
    relaxation = FlowRelaxation(g, start)
    values, goal = [start.total / start.scale], float(FIRST_LOOK)
    while not incumbent.solved and goal < MAX_STEPS:
        while relaxation.steps < goal and not budget.exhausted:
            relaxation.advance(budget)
        goal *= GROWTH
        packing = None if budget.exhausted else relaxation.packing(budget)
        if packing is None:
            return
        incumbent.raise_lower(packing.bound, PROOF)
        if not incumbent.solved:
            incumbent.offer(fractional_tree(g, start.root, relaxation.usage(), budget))
        value = packing.total / packing.scale
        if value > max(values) and not incumbent.solved:
            yield packing
        values.append(value)
        settled = len(values) > 3 and relaxation.steps > PATIENCE * g.n**0.5
        if settled and max(values[-2:]) - values[-3] < PROGRESS * (incumbent.upper - values[-3]):
            return
