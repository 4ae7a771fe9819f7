"""What the selector knows about a form."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...bounds.dual_ascent import dual_ascent
from ...bounds.flow_methods import LONG_HOPS, SPARSE, is_long
from ...graph.arborescence import Graph, rooted_at
from ...graph.arrays import INF, Ids, costs
from ...graph.budget import WORK_PER_SECOND, Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import cost_of
from ...heuristics.construction import restart_tree

if TYPE_CHECKING:
    from ...graph.constrained import Constrained
    from ...graph.network import Network

SIZES = ("k", "k_over_n", "sparsity")
NAMES = (*SIZES, "covering", "gap", "width_seconds", "width_ms_per_edge")
FOR_SCIP = (*SIZES, "equal_covering")  # what the choice between `dp` and `scip` reads


def describe(g: Graph) -> str:
    return f"k = {g.k}, k/n = {g.k / g.n:.2f}, m/n = {g.m / g.n:.1f}"


def prize_features(net: Network) -> dict[str, float]:
    from ...reductions.prizes.transformations import suits_plain_form

    return {"sparsity": len(net.pairs) / net.n, "plain_form": suits_plain_form(net)}


def constrained_features(c: Constrained) -> dict[str, float]:
    from ...graph.constrained import TAIL, least_use, short_of_ports

    # By way of the arcs that forgo prizes, every map would seem to have short paths.
    hops = least_use(c, np.where(c.takes[TAIL] > 0, 1, INF)) if len(c.limit) else costs(1, 0)
    is_map = c.a.m < SPARSE * c.a.n and hops[hops < INF].max() >= LONG_HOPS
    sizes = {"k": c.a.k, "m": c.a.m, "long": is_map}
    sides: dict[str, Any] = {
        "depths": len(c.limit),
        "degrees": short_of_ports(c).any(),
        "money": c.money.any(),
    }
    return {"sets": int(c.set_of.max()) + 1, **sizes, **sides}


class Features:
    """Of an instance or an arborescence. The dear ones are worked out when a rule reads them."""

    def __init__(self, incumbent: Incumbent, budget: Budget, rank: Ids | None = None) -> None:
        g = self._g = incumbent.instance
        self._incumbent, self._budget, self._rank = incumbent, budget, rank
        self.k, self.m, self.k_over_n, self.sparsity = g.k, g.m, g.k / g.n, g.m / g.n

    @property
    def long(self) -> bool:
        return is_long(self._g)

    @property
    def subset_work(self) -> float:
        """That of the subset program without pruning."""
        k = min(self.k, 99)
        return 3 ** (k - 1) * self._g.n // 16 + (4 * self.m << k)

    @cached_property
    def _as_covering(self) -> Incumbent | None:
        from ...mip.covering.turns import as_covering

        return as_covering(self._g, self._incumbent)

    @property
    def covering(self) -> bool:
        """Whether the costs are near equal, and most non-terminals touch a terminal."""
        return self._as_covering is not None

    @property
    def equal_covering(self) -> bool:
        """Whether it is a covering problem with exactly equal costs, as SCIP's node model needs."""
        return self._as_covering is not None and not np.ptp(self._as_covering.instance.cost)

    @cached_property
    def gap(self) -> float:
        """From one dual ascent's bound to the cost to beat, in edges of mean cost."""
        g, upper = self._g, self._incumbent.upper
        if upper >= INF:
            upper = cost_of(g, restart_tree(g, 0, self._budget))
        bound = dual_ascent(rooted_at(g, g.terminals[0]), self._budget).bound
        return max(0, upper - bound) / float(g.cost.mean())

    @cached_property
    def width_seconds(self) -> float:
        """The treewidth engine's forecast. It counts work, so it is the same on every machine."""
        from ...dp.treewidth.engine import estimate

        return estimate(self._g, self._budget, self._rank).work / WORK_PER_SECOND

    @property
    def width_ms_per_edge(self) -> float:
        """That forecast for the block's size, with which every other engine's time grows too."""
        return 1000 * self.width_seconds / self._g.m
