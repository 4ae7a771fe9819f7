"""Runs the extension search over an instance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...graph.arrays import costs, ids, where
from ...graph.budget import Budget
from ...graph.instance import Instance
from ..local_walks import new_searcher
from ..reduced_costs import Dual
from ..steiner_distance import TerminalWalks
from ..verdicts import Verdicts
from .criteria import new_twig
from .evidence import Conflicts, new_rows, stack_duals
from .search import FRAME, MAX_STAR, Context, examine


class Depth(NamedTuple):
    """How hard the search tries."""

    max_size: int  # trees with this many nodes are not extended; 0 tests only the stars themselves
    max_trees: int  # trees looked at for one edge or star
    max_star: int  # the largest degree of a vertex tested for replacement
    row: int  # the vertices to which each vertex knows its distance


# The thesis's test for non-terminals of degree k, with the Steiner distances of this package.
STARS_ONLY = Depth(0, 1, 5, 24)


def extended(
    g: Instance,
    walks: TerminalWalks,
    duals: Sequence[Dual],
    conflicts: Conflicts,
    depth: Depth,
    verdicts: Verdicts,
    budget: Budget,
) -> None:
    """Delete each edge that no wanted tree contains, and pass each vertex where none branches.

    `g` has its ties broken, while `duals` are in the true costs. The time is linear in the edges,
    and grows with `depth`. With extension, the test of a degree-3 vertex's edges covers the
    thesis's section 5.2.4.
    """
    nodes = depth.max_size + MAX_STAR + 3
    context = Context(
        new_searcher(g),
        walks,
        new_rows(g, depth.row),
        stack_duals(g, duals),
        conflicts,
        new_twig(g, nodes, len(duals)),
        costs((nodes + 2, FRAME), 0),
        verdicts.deleted,
        verdicts.passed,
        costs(1),
        depth.max_size,
        depth.max_trees,
    )
    edges = where(g.to > g.to[g.twin]) if depth.max_size else ids(0)
    examine(g, context, edges, where(~g.is_terminal), depth.max_star, verdicts, budget.meter)
