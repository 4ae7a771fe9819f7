"""The portfolio's entry point."""

from __future__ import annotations

from ...bounds.shortest_path_heuristic import shortest_path_tree
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from .settings import Report, Settings, load_engine


def optimise(g: Instance, incumbent: Incumbent, budget: Budget, settings: Settings) -> Report:
    """Improve `incumbent` until its bounds meet or the budget ends. It always ends with a tree.

    `g` is connected and has at least two terminals.
    """
    tree = shortest_path_tree(g, g.terminals[0], budget)
    assert tree is not None
    incumbent.offer(tree)
    name = "dp" if settings.engine == "auto" else settings.engine
    outcome = load_engine(name)(g, incumbent, budget, **settings.options)
    return Report(name, outcome.note, outcome.stats)
