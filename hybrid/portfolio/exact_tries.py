"""Runs of the dynamic programs that end as soon as their pace shows that they will not finish."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...bounds.dual_solution import BYTES_PER_ENTRY, DualSolution, ascent_dual, fits
from ...dp.pruned.engine import join_two
from ...dp.pruned.search import SubsetSearch
from ...graph.arrays import INF, Ids
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance, subgraph
from ...graph.spanning import require_connected
from ...heuristics.construction import restart_tree
from ...heuristics.corridor import corridor
from ...runtime.thread_pool import ALONE, ThreadPool
from .selector import trial_rule

UNBOUNDED_DP = 200_000  # 2^k m up to which bounds cost the pruned program more than they save
# With more edges, its tree comes from a corridor that has at most this share of them.
CORRIDOR_EDGES, CORRIDOR_SHARE = 500_000, 0.3
MANY_TERMINALS = 24  # from here on, a small width is worth looking for
WORK_PER_SET = 300  # the least that the pruned program spends on one, and it needs k^2 / 2 or more
WIDTH_PATIENCE = 4  # the treewidth engine is left running for this many times its forecast


def _search_corridor(g: Instance, incumbent: Incumbent, budget: Budget, allowance: float) -> None:
    """Offer the best tree that the pruned program finds in a corridor."""

    def tree_of(h: Instance) -> Ids:
        best = Incumbent(h)
        best.offer(restart_tree(h, 0, budget))
        try_pruned(h, best, budget, CORRIDOR_SHARE * allowance)
        assert best.tree is not None
        return best.tree

    edges = corridor(g, budget, tree_of)
    if len(edges) < CORRIDOR_SHARE * g.m and not budget.exhausted:
        incumbent.offer(edges[tree_of(subgraph(g, edges)[0])])


def _dual_and_tree(
    g: Instance, incumbent: Incumbent, budget: Budget, allowance: float, pool: ThreadPool
) -> DualSolution:
    """An ascent's dual solution.

    The pruned program's work grows with the gap, so a very large graph gets a better tree too.
    """

    def ascend() -> DualSolution:
        dual = ascent_dual(g, budget)
        incumbent.bound_every_tree(dual.bound, Proof("dual ascent"))
        return dual

    steps: list[Callable[[], DualSolution | None]] = [ascend]
    if g.m > CORRIDOR_EDGES and trial_rule(incumbent, budget).sure:
        steps.append(partial(_search_corridor, g, incumbent, budget, allowance))
    dual = pool.map(lambda step: step(), steps)[0]
    assert dual is not None
    return dual


def try_pruned(
    g: Instance, incumbent: Incumbent, budget: Budget, allowance: float, pool: ThreadPool = ALONE
) -> None:
    """Run the pruned program while its pace fits in `allowance`."""
    if g.k == 2:
        join_two(g, incumbent)
    elif WORK_PER_SET * g.k * g.k // 2 < allowance:
        require_connected(g)
        dual = None
        if g.m << g.k > UNBOUNDED_DP and g.k > 6:
            # A large graph's first tree may still be growing on another thread.
            is_large = (
                trial_rule(incumbent, budget).sure and g.n * g.k * BYTES_PER_ENTRY < budget.memory
            )
            if is_large or (fits(g, budget) and incumbent.upper < INF):
                dual = _dual_and_tree(g, incumbent, budget, allowance, pool)
        if not budget.exhausted:
            SubsetSearch(g, incumbent, dual).probe(budget, allowance, pool)


def try_treewidth(
    g: Instance,
    incumbent: Incumbent,
    budget: Budget,
    allowance: float,
    rank: Ids | None = None,
    pool: ThreadPool = ALONE,
) -> float:
    """Run the treewidth engine if its forecast fits in `allowance`.

    Returns the work it seems to need.
    """
    if g.k < MANY_TERMINALS:
        return INF
    require_connected(g)
    from ...dp.treewidth import engine as treewidth

    forecast = treewidth.estimate(g, budget, rank)
    if forecast.work > allowance:
        return forecast.work
    with budget.part(WIDTH_PATIENCE * forecast.work + allowance / 4) as part:
        treewidth.solve_from(g, incumbent, forecast.first, part, pool)
    return WIDTH_PATIENCE * (part.work + allowance)


def try_exactly(g: Instance, incumbent: Incumbent, budget: Budget, allowance: float) -> None:
    """Try both on a small piece."""
    try_treewidth(g, incumbent, budget, allowance)
    if not incumbent.solved:
        try_pruned(g, incumbent, budget, allowance)
