"""A pool of good trees that follows an instance through its reductions, and breeds better ones."""

from __future__ import annotations

from collections.abc import Sequence

from ...bounds.construction import ascent_tree, projected_tree, restart_tree
from ...bounds.dual_ascent import Ascent
from ...dp.pruned import engine as dp
from ...graph.arrays import Ids, flags
from ...graph.budget import Budget
from ...graph.instance import cost_of, vertices_of
from ...reductions.heuristics import ascend_and_prune, recombine
from ...reductions.reduced import Reduced

POOL_SIZE = 8


class TreePool:
    """Callable as the schedule's heuristic."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._seed = 0

    def __call__(self, reduced: Reduced, ascents: Sequence[Ascent], stage: int) -> None:
        if stage == 0:
            return
        g, incumbent, budget = reduced.instance, reduced.incumbent, self._budget
        trees: list[Ids] = []

        def keep(tree: Ids | None) -> None:
            if tree is not None:
                incumbent.offer(tree)
                trees.append(tree)

        keep(self._projection(reduced))
        ascents = sorted((a for a in ascents if a.complete), key=lambda a: -a.bound)
        for ascent in ascents[:1]:
            keep(ascend_and_prune(g, ascent, incumbent, budget, dp.solve))
        for ascent in ascents[1:]:
            keep(ascent_tree(g, ascent, budget))
        for _ in range(stage):
            self._seed += 1
            keep(restart_tree(g, self._seed, budget))
        if not incumbent.solved:
            trees.sort(key=lambda tree: cost_of(g, tree))
            keep(recombine(g, trees[:POOL_SIZE], budget, dp.solve))

    def _projection(self, reduced: Reduced) -> Ids | None:
        """A tree of the reduced instance that is close to the best original one."""
        original = reduced.original
        if original.tree is None:
            return None
        liked = flags(reduced.instance.n + 1)
        liked[reduced.image[vertices_of(original.instance, original.tree)]] = True
        return projected_tree(
            reduced.instance, liked[:-1] | reduced.instance.is_terminal, self._budget
        )
