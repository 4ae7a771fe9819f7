"""What the routes for side constraints share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ....graph.arrays import Ids, Reals
from ....graph.budget import WORK_PER_SECOND
from ....graph.constrained import Constrained, Side
from ....graph.context import Context
from ....graph.incumbent import Incumbent, Proof
from ....graph.reformulation import Linked, Reformulation
from ....heuristics.constrained.search import ConstrainedSearch
from ..settings import Report, Settings, Solver
from ..stages import Staged
from .telling import Teller


class Attempt(Staged[Constrained]):
    """One presolved problem on its way through the routes."""

    most_work = 10 * WORK_PER_SECOND

    def __init__(
        self, incumbent: Incumbent[Constrained], context: Context, settings: Settings, solve: Solver
    ) -> None:
        self.tell: Teller | None = None  # for a prover, which wants to know how the bound came
        super().__init__(incumbent, context, settings, solve)
        self.c = incumbent.instance
        self.search = ConstrainedSearch(incumbent)
        self.guide: Ids | None = None  # the arcs of a relaxation's tree, which may not fit
        # A relaxation's own optimum is the best guide to good trees, in the heuristic mode too.
        self.proving = replace(settings, heuristic=False)
        self.quiet = replace(self.proving, on_phase=lambda _: None, threads=1)

    def bound_by(self, bound: int, proof: Proof, kind: str, price: Reals | None = None) -> None:
        """As `bound_every_tree`, for a relaxation of this `kind` with a `price` at each vertex."""
        if self.tell and bound > self.incumbent.lower:
            self.tell(kind, price)
        self.incumbent.bound_every_tree(bound, proof)

    def solve_one_of_many(self, how: Reformulation, context: Context) -> Linked:
        """Solve a subproblem as far as `context` goes, on one thread and without a word."""
        own = how.linked(self.incumbent)
        self.solve(own, context, self.quiet)
        own.check()
        return own


class Route(NamedTuple):
    """`run` returns None to hand over to the next route. It leaves its trees and bounds behind."""

    takes: Side  # it is passed over if the problem has any other side constraint
    run: Callable[[Attempt], Report | None]
