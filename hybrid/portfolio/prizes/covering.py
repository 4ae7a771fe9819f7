"""Sets up the search by size for a part whose prizes make it a covering problem with penalties."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from ....graph.arrays import INF, Flags, where
from ....graph.budget import Budget
from ....graph.context import Context
from ....graph.instance import build
from ....graph.network import tails
from ....graph.reformulation import Linked
from ....heuristics.prizes.pruning import NO_TREE
from ....mip.covering.penalties import penalty_search
from ....mip.covering.turns import FEW_VERTICES
from ....mip.tree_search import TreeSearch
from ....reductions.prizes.remainder import BestTree, Remainder
from ....reductions.prizes.transformations import Transformed


def covering_search(
    part: Remainder,
    best: BestTree,
    link: Callable[[Transformed], Linked],
    examine: Callable[[Flags, Context], bool],
    stats: Counter[str],
) -> TreeSearch | None:
    """The search, if it suits `part`, which suits the plain form."""
    net = part.net
    optional = ~net.required & (net.value > 0)
    is_terminal = net.required | optional
    size = np.count_nonzero(best.vertices_in(part) & ~is_terminal)
    if not net.may_root.all() or size > FEW_VERTICES:
        return None
    arcs, top = net.pairs, int(net.value.sum())
    g = build(net.n, tails(net)[arcs], net.to[arcs], net.weight[arcs], where(is_terminal))
    # It counts edges and penalties, and its trees take the way through `examine`.
    own = link(Transformed(g, top, lambda tree: NO_TREE))

    def examine_within(vertices: Flags, budget: Budget) -> bool:
        with Context.within(budget) as context:
            return examine(vertices, context)

    return penalty_search(g, np.where(optional, net.value, INF), own, examine_within, stats)
