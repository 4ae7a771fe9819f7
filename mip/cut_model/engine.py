"""The engine `mip`: branch-and-cut on the directed cut model, and node models for covering."""

from __future__ import annotations

from collections import Counter
from functools import partial

from ...graph.arborescence import Graph
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...graph.outcome import Outcome
from ..covering.turns import as_covering, take_turns
from ..options import ALL, Techniques
from ..records import resumed
from ..running import outcome_of
from .cut_lp import NumericalFailure
from .lp_bound import with_our_simplex
from .restarts import branch_and_cut


def solve(
    g: Graph,
    incumbent: Incumbent,
    context: Context,
    techniques: Techniques = ALL,
    *,
    scip: bool = False,
) -> Outcome:
    """Find a tree cheaper than `incumbent.upper`, or prove that there is none.

    With `scip`, or once our simplex has failed numerically, SCIP solves the cut model.
    """
    t = techniques

    def on_arcs(stats: Counter[str], context: Context) -> None:
        if not scip and "simplex_failures" not in stats:
            try:
                own, nodes = resumed("cuts", incumbent, context)
                if not any(node.decisions for node in nodes):
                    return branch_and_cut(with_our_simplex, own, t, stats, context)
                # A restart would renumber the vertices that the nodes name.
                solver, plain = partial(with_our_simplex, nodes=nodes), t._replace(restarts=False)
                return branch_and_cut(solver, own, plain, stats, context)
            except NumericalFailure:
                stats["simplex_failures"] += 1
        from ..scip.arc_model import with_scip

        branch_and_cut(with_scip, incumbent, t, stats, context)

    def search(stats: Counter[str]) -> None:
        suits = t.vertex_searches and isinstance(g, Instance)
        if suits and (covering := as_covering(incumbent.instance, incumbent)):
            take_turns(covering, partial(on_arcs, stats), context, t, stats)
        else:
            on_arcs(stats, context)

    outcome = outcome_of(search, g, incumbent, context)
    if "simplex_failures" in outcome.stats:
        outcome.note = outcome.note or "our simplex failed numerically, so SCIP took over"
    return outcome
