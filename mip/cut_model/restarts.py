"""Chooses the root, and goes back through the reductions whenever an LP has fixed enough."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

from ...bounds.dual_ascent import dual_ascent
from ...graph.arborescence import orientations, pairs_of, rooted_at
from ...graph.arrays import NONE
from ...graph.budget import Budget
from ...graph.context import Context
from ...graph.incumbent import Incumbent, Proof
from ...reductions.fixings import no_fixings
from ...reductions.reduced import Reduced
from ...reductions.restricted import unreduced
from ...reductions.schedule import Effort, Schedule
from ..options import Techniques
from .cut_loop import CutLoop
from .cuts import Cuts, mapped
from .safe_bound import Domain

ROOTS = 8  # terminals tried as the root

# Searches from the root on, with any cuts of the run before. If the loop wants a restart, it
# returns the root's domain and the cuts that bound its LP.
Solver: TypeAlias = Callable[[CutLoop, Cuts | None], tuple[Domain, Cuts] | None]


def best_root(incumbent: Incumbent, budget: Budget, tries: int) -> int:
    """Of `tries` terminals, the one with the highest dual-ascent bound."""
    bounds = {}
    for a in orientations(incumbent.instance, tries):
        bounds[a.root] = dual_ascent(a, budget).bound
        incumbent.bound_every_tree(bounds[a.root], Proof("dual ascent"))
        if incumbent.solved or budget.exhausted:
            break
    return max(bounds, key=bounds.__getitem__)


def branch_and_cut(
    solver: Solver, incumbent: Incumbent, t: Techniques, stats: Counter[str], context: Context
) -> None:
    """Run `solver` until the incumbent is proven or the budget ends."""
    root, cuts = best_root(incumbent, context, ROOTS if t.root_choice else 1), None
    while not (incumbent.solved or context.exhausted):
        left = solver(CutLoop(incumbent, root, context, t, stats), cuts)
        if left is None or incumbent.solved or context.exhausted:
            return
        stats["restarts"] += 1
        g, (domain, cuts) = incumbent.instance, left
        fixed = ~pairs_of(g, domain.allowed), domain.required & ~g.is_terminal
        reduced = unreduced(g, incumbent).after(
            no_fixings(g)._replace(deleted=fixed[0], promoted=fixed[1])
        )
        if isinstance(reduced, Reduced) and not incumbent.solved:
            reduced = Schedule(reduced, context).run(Effort.NORMAL)
        g, incumbent, root = reduced.instance, reduced.incumbent, int(reduced.image[root])
        if incumbent.solved:
            return
        if root == NONE or not g.is_terminal[root]:
            root = int(g.terminals[0])
        cuts = mapped(cuts, reduced.image, rooted_at(g, root))
