"""The routes for forests, with the bounds and the solver of single trees."""

from __future__ import annotations

from collections import Counter

from ....bounds.forest_flows import layers_fit
from ....graph.arrays import INF, NONE, Ids
from ....graph.constrained import Side, sides_of
from ....heuristics.constrained.primal_dual import bridges_of, primal_dual_forest, spanning_bridges
from ....mip.tree_search import TreeSearch
from ..settings import Report
from .attempt import Attempt, Route
from .part_trees import PartTrees, suits_part_trees
from .partitions import PartitionSearch
from .shares import ShareBound


def _first_forest(attempt: Attempt) -> None:
    """It leaves a forest however little budget there is, unless ports are short."""
    c, incumbent, bridges = attempt.c, attempt.incumbent, bridges_of(attempt.c)

    def offer(forest: Ids) -> None:
        if incumbent.admits(forest):
            incumbent.offer(forest)

    offer(spanning_bridges(c, bridges))
    if not attempt.over:
        offer(primal_dual_forest(c, attempt.context, bridges))


def _by_partitions(attempt: Attempt) -> Report | None:
    if not suits_part_trees(attempt.c):
        return None
    attempt.settings.on_phase("partitions")
    (partitions := PartitionSearch(PartTrees(attempt))).run(attempt.context)
    return Report("partitions", "few sets", dict(partitions.stats)) if attempt.over else None


def _by_flows(attempt: Attempt) -> Report | None:
    c, stats = attempt.c, Counter[str]()
    if not suits_part_trees(c):
        return None
    attempt.settings.on_phase("forest flows")
    trees, is_alone = PartTrees(attempt), sides_of(c) == Side.SETS and not c.entry.any()
    with attempt.context.alone(INF if is_alone else attempt.turn) as part:
        # One tree for all is often close to the best.
        trees.try_parts([c.a.terminals[c.set_of[c.a.terminals] != NONE]], part)
        attempt.search.again(part)
        if layers_fit(c.a, int(c.set_of.max()) + 1, part) and not attempt.over:
            TreeSearch(ShareBound(trees, part), attempt.incumbent, stats).run(part)
    return Report("forest flows", "many sets", dict(stats)) if attempt.over else None


FLOOR = Route(Side.SETS | Side.DEGREE, _first_forest)
PARTITIONS = Route(Side.SETS | Side.DEGREE, _by_partitions)
FLOWS = Route(Side.SETS | Side.DEGREE, _by_flows)
