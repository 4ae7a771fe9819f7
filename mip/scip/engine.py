"""The engine `scip`: branch-and-cut on the directed cut model in SCIP, from the root on."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np

from ...graph.arborescence import Graph
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...graph.outcome import Outcome
from ..covering.turns import as_covering, take_turns
from ..cut_model.restarts import branch_and_cut
from ..options import ALL, Techniques
from ..running import outcome_of
from .arc_model import with_scip
from .side_constraints import SideConstraints


def solve(
    g: Graph,
    incumbent: Incumbent,
    context: Context,
    techniques: Techniques = ALL,
    side: SideConstraints | None = None,
    *,
    flows: bool = True,
) -> Outcome:
    """Find a tree cheaper than `incumbent.upper`, or prove that there is none.

    With `side`, `g` is an arborescence and only the trees that `side` admits count. If there is
    none, the incumbent ends solved without a tree. On a covering problem with equal costs, the cut
    model takes turns with SCIP's node model.

    With `flows`, SCIP starts from the flow relaxation's bound and fixings, where that suits the
    graph: see `probing`.
    """
    # A restart would renumber the columns, and its reductions know no side constraints.
    t = techniques if side is None else techniques._replace(restarts=False)

    def search(stats: Counter[str]) -> None:
        suits = t.vertex_searches and isinstance(g, Instance)
        covering = as_covering(incumbent.instance, incumbent) if suits else None
        if covering and not np.ptp(covering.instance.cost):
            on_arcs = partial(branch_and_cut, partial(with_scip, side=side), incumbent, t, stats)
            take_turns(covering, on_arcs, context, t, stats, by_size=False)
        else:
            solver = partial(with_scip, side=side, flows=flows)
            branch_and_cut(solver, incumbent, t, stats, context)

    return outcome_of(search, g, incumbent, context, side.admits if side else lambda tree: True)
