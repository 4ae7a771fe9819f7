"""Between a `Result` and a tree of the space, in both directions."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...graph.arrays import INF, NONE, Ids, ids
from ...graph.incumbent import Incumbent
from ...graph.paths import voronoi
from ...graph.spanning import spanning_forest
from ..model.result import Result, Status
from ..variants.answer import answer, relative_gap
from ..variants.kinds import variants_of
from ..variants.kinds.variant import Draft, Tree
from ..variants.start import Start, with_sources
from ..variants.transformed import Transformed
from .space import Amount, Found, Space


def found_in(space: Space, result: Result) -> Found:
    """The tree of `result`, which must have one."""
    problem, edges = space.problem, np.array(result.edge_indices, np.int32)
    vertices = np.array(sorted(map(problem.finder(), result.nodes)), np.int32)  # type: ignore[type-var]
    if problem.virtual_edges:
        opened = (
            with_sources(problem, edges, vertices, result.sources) if result.sources else ids(0)
        )
        edges, vertices = np.append(edges, opened), np.append(vertices, np.int32(problem.n - 1))
    if space.has_cycles and len(edges):
        root = problem.root if problem.root is not None else problem.finder()(result.root)
        edges = _spanning(space, edges, int(vertices[0]) if root is None else root)
    return space.checked(Tree(edges, vertices))


def _spanning(space: Space, edges: Ids, root: int) -> Ids:
    """A tree within a subgraph that has all of its edges but some positive ones."""
    g, is_positive = space.g, space.problem.others["edge_scores"].positive[edges]
    paid, spare = edges[~is_positive], edges[is_positive]
    if not space.problem.directed:
        edges = np.append(paid, spare)
        return np.sort(edges[spanning_forest(g.n, g.tail[edges], g.head[edges])])
    edges = np.append(paid, spare[~np.isin(g.head[spare], g.head[paid])])
    is_open = np.isin(g.edge, edges) & (g.to == g.head[g.edge])
    via = voronoi(g, ids(1, root), np.where(is_open, 1, INF)).via
    return np.sort(via[via != NONE])


def floor_in(space: Space, result: Result, found: Found) -> Amount:
    """What `result`, whose tree is `found`, proves of every tree."""
    noise = space.grid.noise(found.cost)
    if result.status == Status.OPTIMAL:
        return found.cost - Fraction(result.error_bound) - noise
    assert result.lower_bound is not None
    bound = result.lower_bound
    bound = bound if isinstance(bound, int) else math.nextafter(bound, -math.inf)
    return Fraction(bound) - space.problem.fixed_cost - noise


def number(space: Space, amount: Amount) -> int | float:
    """A cost or a difference of two, for the user."""
    return amount if abs(amount) == math.inf else space.problem.number(amount)


class _AsItIs(Transformed):
    """Lifts anything to one tree of the problem."""

    may_untie = False

    def __init__(self, space: Space, tree: Tree) -> None:
        problem = space.problem
        columns = problem.tail, problem.head, problem.cost, problem.terminals
        super().__init__(problem, variants_of(problem), Draft(problem.n, *columns, space.is_wanted))
        self._tree = tree

    def lift(self, tree: Ids) -> Tree:
        return self._tree

    def lowered(self, start: Start) -> Ids:
        return start.edges


class _Unbounded(Incumbent[None]):
    """It has a tree, and no bound."""

    @property
    def tree(self) -> Ids:
        return ids(0)


def result_of(space: Space, found: Found, best: Found, first: Result) -> Result:
    """The checked result for `found`. Its bound is that of `first`, and `best` the best tree."""
    run = {"engine": first.engine, "seconds": first.seconds, "stats": {}}
    own = answer(_AsItIs(space, found.tree), _Unbounded(None), **run)
    assert own.cost is not None and first.lower_bound is not None
    is_best = found.cost <= best.cost + space.grid.noise(best.cost)
    is_optimal = is_best and first.status == Status.OPTIMAL
    bound = own.cost if is_optimal else min(first.lower_bound, own.cost)
    return replace(
        own,
        status=Status.OPTIMAL if is_optimal else Status.FEASIBLE,
        lower_bound=bound,
        gap=relative_gap(Fraction(own.cost), Fraction(bound)),
        proof=first.proof,
        error_bound=first.error_bound,
        notes=first.notes,
        stopped=first.stopped,
    )
