"""Keeps the open nodes of a search in the solve's checkpoint.

Reductions depend on the trees that were known, and on the timing of threads. A second run would not
reach the same reduced instance, so open nodes are kept together with the instance that they are
about, as a view of the incumbent.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..graph.context import Context
from ..graph.incumbent import Incumbent
from .node_queue import Node
from .shared_search import run_shared
from .tree_search import TreeSearch


def resumed(name: str, incumbent: Incumbent, context: Context) -> tuple[Incumbent, Sequence[Node]]:
    """Where the search `name` goes on: a view of `incumbent`, and the open nodes there."""
    return context.recall(name, incumbent) or (incumbent, [Node()])


def keep_nodes(name: str, search: TreeSearch, context: Context) -> None:
    context.keep(name, search.incumbent, lambda: (search.incumbent, search.open_nodes))


def run_recorded(name: str, search: TreeSearch, context: Context) -> None:
    """Keep the open nodes of `search`: live while it runs, and later without warm starts.

    A prover gets the vertices that it branches on.
    """
    branches: dict[Any, int] = {}
    if context.hints.leave(search.incumbent, "branches", branches):
        search.branches = branches
    keep_nodes(name, search, context)
    try:
        run_shared(search, context)
    finally:
        if record := context.record_of(search.incumbent):
            record.set(name, (search.incumbent, search.open_nodes))
