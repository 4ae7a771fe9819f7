"""The routes for forests, with the bounds and the solver of single trees."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ....bounds.forest_flows import layers_fit
from ....graph.arrays import INF, Ids
from ....graph.budget import WORK_PER_SECOND
from ....graph.constrained import Side, free_root_arcs, short_of_ports, sides_of
from ....graph.incumbent import Proof
from ....graph.spanning import spanning_forest
from ....heuristics.constrained.primal_dual import bridges_of, primal_dual_forest, spanning_bridges
from ....mip.constraints.set_prices import bound_by_prices
from ....mip.tree_search import TreeSearch
from ..settings import Report
from .attempt import Attempt, Route
from .part_trees import PartTrees, suits_part_trees
from .partitions import PartitionSearch
from .regrowing import regions_around, regrow, whole_regions
from .shares import ShareBound

FIRST_WORK = 0.4 * WORK_PER_SECOND  # of each step towards the first forest, at most
QUICK_WORK, TREE_WORK = 2000, 20_000  # per pair, at most: for that, and for better trees later
DEAR_ASCENTS = 20_000_000  # pairs x parts, from which prices for the sets save time
TREE_TURNS = 0.4  # of a route's turn, for those


def _first_forest(attempt: Attempt) -> None:
    """It leaves a forest however little budget there is, unless ports are short."""
    c, incumbent, bridges = attempt.c, attempt.incumbent, bridges_of(attempt.c)

    def offer(forest: Ids) -> None:
        if incumbent.admits(forest):
            incumbent.offer(forest)

    offer(spanning_bridges(c, bridges))
    attempt.context.charge(30 * c.a.m)
    if not attempt.over:
        offer(primal_dual_forest(c, attempt.context, bridges))
    if attempt.settings.engine == "auto":
        _better_trees(attempt, min(FIRST_WORK, QUICK_WORK * (c.a.m + 100)))
    with attempt.context.part(FIRST_WORK / 2) as part:
        attempt.search.near(np.zeros(2 * c.a.m), part, 0)  # the greedy: one path after another


def _better_trees(attempt: Attempt, work: float) -> None:
    """One tree for all sets, pruned, and then new trees for the parts of the best forest.

    The first also gives a bound. Paths along a spanning tree of the sets join any forest into one
    tree. So no forest costs less than that tree's bound less those paths.
    """
    c, incumbent = attempt.c, attempt.incumbent
    if attempt.over or not suits_part_trees(c):
        return
    bound = regrow(attempt, whole_regions(c), work)
    if bound > incumbent.lower and not (short_of_ports(c).any() or attempt.context.stopped):
        _, one, other, length, _ = bridges_of(c)
        joining = length[spanning_forest(c.a.n, c.set_of[one], c.set_of[other], length)]
        incumbent.bound_every_tree(bound - sum(joining.tolist()), Proof("one tree for all sets"))
    forest = incumbent.tree
    if forest is not None and np.isin(forest, free_root_arcs(c)).sum() > 1 and not attempt.over:
        regrow(attempt, regions_around(c, forest), work)


def _by_partitions(attempt: Attempt) -> Report | None:
    if not suits_part_trees(attempt.c):
        return None
    attempt.settings.on_phase("partitions")
    partitions = PartitionSearch(PartTrees(attempt))
    if attempt.c.a.m << int(attempt.c.set_of.max()) + 1 > DEAR_ASCENTS:
        for sweep in bound_by_prices(attempt.incumbent, attempt.context):
            partitions.learn(sweep)
    partitions.run(attempt.context)
    return Report("partitions", "few sets", dict(partitions.stats)) if attempt.over else None


def _by_flows(attempt: Attempt) -> Report | None:
    c, stats = attempt.c, Counter[str]()
    if not suits_part_trees(c):
        return None
    attempt.settings.on_phase("set prices")
    if not (fits := layers_fit(c.a, int(c.set_of.max()) + 1, attempt.context)):
        _better_trees(attempt, min(TREE_TURNS * attempt.turn, TREE_WORK * (c.a.m + 100)))
    else:  # the flows will find their own trees
        attempt.search.again(attempt.context)
    with attempt.context.part(attempt.turn if fits else INF) as part:
        if not (attempt.over or attempt.settings.heuristic):
            bound_by_prices(attempt.incumbent, part)
    if attempt.over:
        return Report("set prices", "many sets")
    if not fits:
        _better_trees(attempt, attempt.turn)
        return None
    attempt.settings.on_phase("forest flows")
    is_alone = sides_of(c) == Side.SETS and not c.entry.any()
    with attempt.context.alone(INF if is_alone else attempt.turn) as part:
        TreeSearch(ShareBound(PartTrees(attempt), part), attempt.incumbent, stats).run(part)
    return Report("forest flows", "many sets", dict(stats)) if attempt.over else None


FLOOR = Route(Side.SETS | Side.DEGREE, _first_forest)
PARTITIONS = Route(Side.SETS | Side.DEGREE, _by_partitions)
FLOWS = Route(Side.SETS | Side.DEGREE, _by_flows)
