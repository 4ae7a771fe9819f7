"""Forests from exact trees: one for each part of a partition of the sets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....graph.arborescence import tails
from ....graph.arrays import INF, Ids, costs, where
from ....graph.budget import Budget
from ....graph.constrained import Constrained, free_root_arcs, is_forest
from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.prize_graph import MAX_MAGNITUDE, prize_graph
from ....graph.spanning import components
from .attempt import Attempt

TRY_WORK = 20_000  # per pair, for a tree that need not be proven


def suits_part_trees(c: Constrained) -> bool:
    return is_forest(c) and bool(c.a.weight[c.a.weight < INF].sum(dtype=float) < MAX_MAGNITUDE)


class PartTrees:
    """Solves and remembers the tree of each part. A part is an ascending array of terminals.

    The trees keep degree limits of one, which make a vertex a leaf, and ignore higher limits.

    `a` is the graph without the helper root that opens the trees. No terminal has a node weight in
    it, so a tree costs the same whichever terminal it hangs from.
    """

    def __init__(self, attempt: Attempt) -> None:
        self.c, self.incumbent, self._attempt = (c := attempt.c), attempt.incumbent, attempt
        inner = (tails(c.a) != c.a.root) & (c.a.to != c.a.root)
        self.a = a = c.a._replace(weight=np.where(inner, c.a.weight, INF))
        self._directed = bool((a.weight != a.weight[a.twin]).any())  # by node weights
        self._arcs = where((a.weight < INF) & (self._directed | (tails(a) < a.to)))
        self._trees: dict[bytes, Ids | None] = {}
        self.is_exact = True  # whether all optima so far rest on integer arithmetic

    def solve(self, part: Ids, context: Context) -> int | None:
        """The cost of the part's best tree; None if a limit came first."""
        a, arcs, root, leaves = self.a, self._arcs, int(part[0]), where(self.c.ports < 2)
        links = tails(a)[arcs], a.to[arcs], a.weight[arcs]
        marks = {"required": part, "leaves": leaves[leaves != root]}
        g = prize_graph(a.n, *links, costs(a.n, 0), root=root, directed=self._directed, **marks)
        own = Incumbent(g)
        self._attempt.solve(own, context, self._attempt.quiet)
        own.check()
        self.is_exact &= own.proof.exact
        self._trees[part.tobytes()] = None if own.tree is None else arcs[own.tree[1:]]
        return own.upper if own.solved else None

    def offer(self, parts: Sequence[Ids]) -> None:
        """Offer the union of the trees of `parts`, if all have one and it keeps the constraints."""
        a, opening = self.c.a, free_root_arcs(self.c)
        trees = [tree for part in parts if (tree := self._trees[part.tobytes()]) is not None]
        if len(trees) == len(parts):
            arcs = np.concatenate(trees)
            tree_of = components(a.n, tails(a)[arcs], a.to[arcs])[a.to[opening]]
            opening = opening[np.unique(tree_of, return_index=True)[1]]
            if self.incumbent.admits(forest := np.concatenate([arcs, a.twin[arcs], opening])):
                self.incumbent.offer(forest)

    def try_parts(self, parts: Sequence[Ids], budget: Budget) -> None:
        """Give each new one of `parts` a short solve, and offer their union."""
        for part in parts:
            if part.tobytes() not in self._trees:
                with Context.within(budget, TRY_WORK * (self.a.m + 100)) as short:
                    self.solve(part, short)
        self.offer(parts)
