"""The engine `bb`: branch-and-bound on vertices, with no LP solver."""

from __future__ import annotations

from collections import Counter

from ...graph.arborescence import Graph
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.outcome import Ending, Outcome
from ...reductions.tightening import suits
from ..records import resumed, run_recorded
from ..running import outcome_of
from ..tree_search import Relaxation, TreeSearch
from .ascent_bound import AscentBound


def solve(g: Graph, incumbent: Incumbent, context: Context, *, flow: bool = False) -> Outcome:
    """Find a tree cheaper than `incumbent.upper`, or prove that there is none.

    With `flow`, the flow relaxation bounds the nodes: fewer of them, each dearer.
    """
    if flow and not suits(g, context):
        return Outcome(Ending.REFUSED, "too many terminals, or too little memory, for the flows")

    def search(stats: Counter[str]) -> None:
        name = "flows" if flow else "ascent"
        own, nodes = resumed(name, incumbent, context)
        relaxation: Relaxation = AscentBound(own)
        if flow:
            from .flow_bound import FlowBound

            relaxation = FlowBound(own)
        run_recorded(name, TreeSearch(relaxation, own, stats, nodes), context)

    return outcome_of(search, g, incumbent, context)
