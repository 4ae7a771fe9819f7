"""The flow relaxation's steps at a node of a search, where the start is close to the optimum.

The radii come near the LP's value within an epoch, long before the potentials are feasible. So they
show early whether more steps could close the node. A smaller unit of flow then makes the potentials
feasible sooner, while the radii hardly move.
"""

from __future__ import annotations

import itertools
from math import inf

from ...bounds.flow_relaxation import NEARLY_TIGHT, FlowRelaxation
from ...bounds.flow_sectors import divided, take_steps
from ...bounds.flow_steps import AGAINST, ALONG, Sector, rises_of
from ...graph.arborescence import finite_costs
from ...graph.arrays import Ids, Singles, where
from ...graph.budget import Budget
from ...runtime.thread_pool import ALONE, ThreadPool
from .mending import mended_bound

PROGRESS = 0.25  # the steps go on while an epoch closes this share of the node's gap
# They also go on, for so many epochs in all, while the bound would close the node once it has made
# up this share of its distance to the radii.
HOPEFUL, RECOVERED = 5, 0.75
COOLING, LEAST_UNIT = 0.4, 0.1  # of the unit of flow: its factor after each epoch, and its floor
# The potentials move little at a node, so fewer edges take part and their levels may be coarser.
TIGHT, TOLERANCE = 0.97, 0.01


class NodeFlows(FlowRelaxation):
    """For the method PLAIN, with a column for each terminal."""

    _tight = NEARLY_TIGHT

    def leave_root(self) -> None:
        """Take cheaper steps from now on, here and in all narrowed copies."""
        self._tight, self._costs = TIGHT, self._costs.copy()
        self._costs[self.g.edge, 2] = TOLERANCE * finite_costs(self.g) / self._unit

    def _working_set(
        self, conductance: Singles, budget: Budget, pool: ThreadPool
    ) -> tuple[Ids, list[Sector]]:
        tight = rises_of(self.g, self._potential) >= self._tight * self._costs[:, :2]
        wanted = tight[:, ALONG] | tight[:, AGAINST]
        wanted[self._carrying] = True
        return divided(self.g, where(wanted), self._potential.shape[1], 1)

    def exceeds(self, target: int, budget: Budget) -> bool:
        """Take epochs while they pay. True if they prove that every tree costs over `target`."""
        unit, last_gap = self.next_demand(), inf
        for epoch in itertools.count(1):
            with self.epoch(unit, budget) as state:
                take_steps(*state, self.method.epoch, budget, ALONE)
            if (bound := mended_bound(self.g, self._potential, self._unit, budget)) > target:
                return True
            gap, ahead = float(target - bound), self.radii.sum() - float(bound)
            is_hopeful = epoch < HOPEFUL and RECOVERED * ahead > gap
            if budget.exhausted or not (is_hopeful or gap < (1 - PROGRESS) * last_gap):
                break
            unit, last_gap = max(COOLING * unit, LEAST_UNIT), gap
        return False
