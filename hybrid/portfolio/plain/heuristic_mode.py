"""Spends a whole budget on better trees. Bounds come along from the reductions."""

from __future__ import annotations

from ....graph.arrays import Ids
from ....graph.budget import WORK_PER_SECOND
from ....graph.context import Context
from ....graph.instance import cost_of
from ....heuristics.construction import projected_tree, restart_tree, shaken_tree
from ....heuristics.vertex_searches import VertexSearches
from ....mip.covering.turns import as_covering
from ....reductions.recombination import recombine
from ....reductions.reduced import Reduced
from ....runtime.thread_pool import ThreadPool
from ..exact_tries import try_exactly
from ..settings import Report, Settings
from .automatic import Automatic

REDUCING_SHARE = 0.5  # of the time, at most
TABU_SHARE = 2  # of the time left, counted as work, for covering problems: in effect all of it
BROOD = 4  # new trees in one recombination


def seek_trees(start: Reduced, context: Context, settings: Settings) -> tuple[Reduced, Report]:
    """Reduce while that pays, and then breed trees until the budget ends."""
    pool = ThreadPool()
    with context.part(REDUCING_SHARE * context.seconds_left * WORK_PER_SECOND) as part:
        reduced, report = Automatic(part, pool, settings).solve(start, search=False)
    if start.incumbent.solved:
        return reduced, report
    settings.on_phase("improving")
    pool.add_threads(settings.threads - pool.width())
    covering = as_covering(reduced.instance, reduced.incumbent)
    if covering is not None:
        with context.part(TABU_SHARE * context.seconds_left * WORK_PER_SECOND) as part:
            part.pool = pool
            VertexSearches(covering.instance, covering).run_together(part)
    generations = evolve(reduced, context, pool)
    return reduced, Report("heuristic", "asked for", {"generations": generations})


def evolve(reduced: Reduced, context: Context, pool: ThreadPool) -> int:
    """Recombine the best tree with its mutations and with strangers. Returns the generations."""
    g, incumbent = reduced.instance, reduced.incumbent
    liked = reduced.survivors()
    assert liked is not None
    best = projected_tree(g, liked, context)
    generation = 0

    def offspring(seed: int) -> Ids:
        if context.exhausted:
            return best
        if seed % BROOD == 0:
            return restart_tree(g, seed, context)
        return shaken_tree(g, best, seed, context)

    while not (context.exhausted or incumbent.solved):
        generation += 1
        trees = pool.map(offspring, range(BROOD * generation, BROOD * (generation + 1)))
        child = None if context.exhausted else recombine(g, [best, *trees], context, try_exactly)
        # On a tie the newer tree wins, so that the search drifts over plateaus.
        best = min([*([] if child is None else [child]), *trees, best], key=lambda t: cost_of(g, t))
        incumbent.offer(best)
    return generation
