"""The three ways in which the flow relaxation takes its steps, and which suits a graph.

PLAIN moves each potential by its own vertex's excess. News then travels one edge a step, which is
best where paths have few edges. Where they have many, a large cut takes thousands of steps to move.

WEIGHTED gives each edge a conductance that grows with the flow on it, as an interior-point method
would. Flows then change fast where they are large, and potentials where there is little flow.

GLOBAL also moves all potentials at once, by a solve with the Laplacian of those conductances as
its preconditioner. A step costs twice as much, and a hundred or two come close to the LP's value
at any size. All columns must have the same Laplacian, so none can have walls.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence, Graph, rooted_at
from ..graph.arrays import NONE, Ids, Singles, SingleTable, ids
from ..runtime.jit import kernel

# A graph is long if some vertex lies LONG_HOPS edges from the first terminal, and m < SPARSE * n.
LONG_HOPS, SPARSE = 20, 5
# The factor's worst error grows with the graph. Past these edges, the pace falls by this power.
SURE_EDGES, CAUTION = 15_000, 0.085
BRAKE, LEAST_PACE = 0.8, 0.25
SHORTEST, LONGEST = 0.1, 1e3  # an idle edge's conductance is one over its cost, held within these


class Method(NamedTuple):
    """The parameters of one way to take steps.

    The *unit* is the amount of flow sent to each terminal, measured in mean costs of a saturated
    arc. A large unit moves the potentials fast, and a small one lets them settle, so it falls as
    the steps go on.
    """

    epoch: int  # steps between restarts, each of which drops the edges that have fallen idle
    first_unit: float
    unit_power: float  # the first unit grows by this power of the vertices per terminal
    half_life: int  # of the unit, in steps
    least_unit: float
    stiffness: float = 0.0  # a whole unit of flow adds this many times an idle edge's conductance
    pace: float = 0.0  # the share of a solve with the Laplacian by which the potentials move
    settling: float = inf  # steps, after which the potentials mostly swing about their limit

    def conductances(
        self, cost: SingleTable, carrying: Ids, bought: Singles
    ) -> tuple[Singles, Singles]:
        """Per edge: its conductance while it is idle, and with these units `bought` of `carrying`.

        The first two columns of `cost` are for its two directions.
        """
        if not self.stiffness:
            return (np.ones(len(cost), np.float32),) * 2
        idle = 1 / np.clip(np.minimum(cost[:, 0], cost[:, 1]), SHORTEST, LONGEST)
        conductance = idle.copy()
        conductance[carrying] *= 1 + self.stiffness * np.minimum(bought, 1)
        return idle, conductance

    def braked(self) -> Method:
        """What to go on with after an epoch in which the flows have run away."""
        slower = self._replace(pace=BRAKE * self.pace, stiffness=self.stiffness / 2)
        return slower if slower.pace > LEAST_PACE else WEIGHTED


PLAIN = Method(epoch=40, first_unit=0.4, unit_power=0.75, half_life=200, least_unit=0.15)
WEIGHTED = PLAIN._replace(first_unit=0.8, half_life=150, least_unit=0.4, stiffness=4.0)
GLOBAL = Method(
    epoch=20,
    first_unit=3.2,
    unit_power=0.25,
    half_life=40,
    least_unit=2.0,
    stiffness=100.0,
    pace=0.65,
    settling=140,
)


@kernel
def _reaches_far(g: Arborescence, hops: Ids, queue: Ids, far: int) -> bool:
    queue[0], hops[g.root], at, end = g.root, 0, 0, 1
    while at < end and hops[queue[at]] < far:
        for arc in range(g.first[queue[at]], g.first[queue[at] + 1]):
            if hops[g.to[arc]] == NONE:
                hops[g.to[arc]], queue[end] = hops[queue[at]] + 1, g.to[arc]
                end += 1
        at += 1
    return at < end


def is_long(g: Graph) -> bool:
    """Whether `g` is sparse and its paths have many edges, as in a map or a chip."""
    if g.n <= LONG_HOPS or g.m >= SPARSE * g.n:
        return False
    return _reaches_far(rooted_at(g, g.terminals[0]), ids(g.n, NONE), ids(g.n), LONG_HOPS)


def method_for(g: Graph, shares_columns: bool = False) -> Method:
    if not is_long(g):
        return PLAIN
    pace = GLOBAL.pace * min(1.0, (SURE_EDGES / g.m) ** CAUTION)
    return WEIGHTED if shares_columns else GLOBAL._replace(pace=pace)
