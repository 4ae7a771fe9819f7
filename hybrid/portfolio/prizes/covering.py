"""Sets up the searches for a part whose prizes make it a covering problem with penalties."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from ....graph.arrays import INF, Costs, Flags, where
from ....graph.budget import Budget
from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.instance import Instance, build
from ....graph.network import Network, tails
from ....graph.reformulation import Linked
from ....heuristics.prizes.pruning import NO_TREE, tree_on
from ....heuristics.prizes.tabu import PenaltyTabu
from ....heuristics.vertex_searches import SPARSE
from ....mip.covering.penalties import penalty_search
from ....mip.covering.turns import FEW_VERTICES, as_covering
from ....mip.tree_search import TreeSearch
from ....reductions.prizes.remainder import BestTree, Remainder
from ....reductions.prizes.transformations import Transformed


def _instance(net: Network) -> tuple[Instance, Costs]:
    """The graph with a terminal for each prize, and the penalty of each vertex."""
    optional, arcs = ~net.required & (net.value > 0), net.pairs
    terminals = where(net.required | optional)
    g = build(net.n, tails(net)[arcs], net.to[arcs], net.weight[arcs], terminals)
    return g, np.where(optional, net.value, INF)


def covering_tabu(part: Remainder, best: BestTree) -> PenaltyTabu | None:
    """The tabu search, if `part`, which suits the plain form, is a covering problem.

    It moves more freely where no reduction has required a prize, so it prefers the whole problem.
    """
    whole = Remainder.whole(best.source)
    if whole.size < 2 * part.size and whole.net.weight.all() and whole.net.value.min() >= 0:
        part = whole if np.diff(whole.net.first).all() else part
    net, liked = part.net, best.vertices_in(part)
    if not net.may_root.all() or len(net.pairs) < SPARSE * net.n:
        return None
    g, penalty = _instance(net)
    tree = where(liked[g.tail] & liked[g.head])
    if not len(tree) or as_covering(g, Incumbent(g)) is None:
        return None

    def offer(held: Flags) -> None:
        best.offer(part, tree_on(net, held, int((held & g.is_terminal).argmax())))

    return PenaltyTabu(g, penalty, tree, offer)


def covering_search(
    part: Remainder,
    best: BestTree,
    link: Callable[[Transformed], Linked],
    examine: Callable[[Flags, Context], bool],
    stats: Counter[str],
) -> TreeSearch | None:
    """The search, if it suits `part`, which suits the plain form."""
    net = part.net
    size = np.count_nonzero(best.vertices_in(part) & ~net.required & (net.value <= 0))
    if not net.may_root.all() or size > FEW_VERTICES:
        return None
    (g, penalty), top = _instance(net), int(net.value.sum())
    # It counts edges and penalties, and its trees take the way through `examine`.
    own = link(Transformed(g, top, lambda tree: NO_TREE))

    def examine_within(vertices: Flags, budget: Budget) -> bool:
        with Context.within(budget) as context:
            return examine(vertices, context)

    return penalty_search(g, penalty, own, examine_within, stats)
