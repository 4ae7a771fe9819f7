"""Runs the extension search over an instance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ....graph.arrays import costs, ids, where
from ....graph.budget import Budget
from ....graph.instance import Instance
from ....runtime.thread_pool import ALONE, ThreadPool
from ...fixings import Fixings
from ...spare_cores import in_regions
from ..local_walks import new_searcher
from ..reduced_costs import ReducedCosts
from ..steiner_distance import TerminalWalks
from .criteria import new_twig
from .evidence import Conflicts, new_rows, stack_duals
from .search import FRAME, MAX_STAR, Context, examine

SHARED_EDGES = 500  # smaller graphs are not worth a thread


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
    duals: Sequence[ReducedCosts],
    conflicts: Conflicts,
    depth: Depth,
    fixings: Fixings,
    budget: Budget,
    pool: ThreadPool = ALONE,
) -> None:
    """Delete each edge that no wanted tree contains, and pass each vertex where none branches.

    `g` has its ties broken, while `duals` are in the true costs. The time is linear in the edges,
    and grows with `depth`.
    """
    nodes = depth.max_size + MAX_STAR + 3
    stacked = stack_duals(g, duals)
    edges = where(g.to > g.to[g.twin]) if depth.max_size else ids(0)
    vertices = where(~g.is_terminal)

    def new_test() -> Callable[[int, int], None]:
        own_conflicts = conflicts._replace(taken=conflicts.taken.copy())
        evidence = new_searcher(g), walks, new_rows(g, depth.row), stacked, own_conflicts
        scratch = new_twig(g, nodes, len(duals)), costs((nodes + 2, FRAME), 0)
        # Fixings only ever go from unknown to found, so threads may share them.
        found = fixings.deleted, fixings.passed
        context = Context(*evidence, *scratch, *found, costs(1), depth.max_size, depth.max_trees)

        def test(first: int, end: int) -> None:
            """The edges are counted first, and the vertices after them."""
            stars = vertices[max(first - len(edges), 0) : max(end - len(edges), 0)]
            examine(g, context, edges[first:end], stars, depth.max_star, fixings, budget.meter)

        return test

    in_regions(new_test, len(edges) + len(vertices), budget, pool if g.m >= SHARED_EDGES else ALONE)
