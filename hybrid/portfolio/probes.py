"""Short tries of the two dynamic programs, which soon show whether they will finish."""

from __future__ import annotations

from ...bounds.packing import Packing, ascent_packing, fits
from ...dp.pruned.engine import join_two
from ...dp.pruned.search import Search
from ...graph.arrays import INF, Ids
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance

FEW_TERMINALS = 8  # up to here, bounds cost the pruned program more than they save
MANY_TERMINALS = 24  # from here on, a small width is worth looking for
WORK_PER_SET = 300  # the least that the pruned program spends on one, and it needs k^2 / 2 or more
WIDTH_CAUTION = 3  # the treewidth engine gets a try if this many times its forecast is allowed
WIDTH_PATIENCE = 3  # and is then left running for this many times the allowance


def try_pruned(
    g: Instance,
    incumbent: Incumbent,
    budget: Budget,
    allowance: float,
    packing: Packing | None = None,
) -> None:
    """Run the pruned program while its pace fits in `allowance`."""
    if g.k == 2:
        join_two(g, incumbent)
    elif packing is not None or WORK_PER_SET * g.k * g.k // 2 < allowance:
        if packing is None and g.k > FEW_TERMINALS and incumbent.upper < INF and fits(g, budget):
            packing = ascent_packing(g, budget)
        budget.charge(20_000 + 20 * g.m)
        Search(g, incumbent, packing).probe(budget, allowance)


def try_treewidth(
    g: Instance, incumbent: Incumbent, budget: Budget, allowance: float, rank: Ids | None = None
) -> bool:
    """Run the treewidth engine if its forecast fits in `allowance`. Returns whether it ran."""
    if g.k < MANY_TERMINALS:
        return False
    from ...dp.treewidth import engine as treewidth

    forecast = treewidth.estimate(g, budget, rank)
    if WIDTH_CAUTION * forecast.work > allowance:
        return False
    with budget.part(WIDTH_PATIENCE * allowance) as part:
        treewidth.solve(g, incumbent, part, rank=forecast.rank)
    return True


def try_exactly(g: Instance, incumbent: Incumbent, budget: Budget, allowance: float) -> None:
    """Whichever of the two suits a small piece."""
    if not try_treewidth(g, incumbent, budget, allowance):
        try_pruned(g, incumbent, budget, allowance)
