"""Several sources: the answer is a forest, and each of its trees grows from one that it opens.

That is a tree from a *virtual root*, which has an edge to each source at the cost of opening it.
The root is the last vertex, and those edges come last. They count no hop, no length and no degree.
Every other kind, and the certificates, see just this rooted problem.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ....graph.arrays import Ids, ascending, flags, ids, where
from ....graph.spanning import components
from ...model.errors import InputError
from ...model.loads import demands, has_loads
from ...model.node_values import on_one_scale
from ...model.problem import Problem
from ...model.side_constraints import UNLIMITED
from ...model.weights import Weights, joined
from .degree_penalty import with_penalties
from .leaves import passable
from .tree_cost import with_openings
from .variant import Tree, Variant


class _VirtualRoot:
    def __repr__(self) -> str:
        return "of all sources"


VIRTUAL_ROOT = _VirtualRoot()  # its label


class Sources(Variant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.root is not None:
            raise InputError("give a root or sources, not both: a root is one source that is free")
        if problem.forest is not None:
            raise InputError("forest does not combine with sources: its sets need no source")


def rooted(problem: Problem, anywhere: bool = False) -> Problem:
    """`problem` with a virtual root in place of any sources or tree cost, with any degree penalty
    in the values of its nodes, and its demands spelt out. `anywhere` is as for `with_openings`.
    """
    if has_loads(problem) and not ("demand" in problem.others or problem.groups):
        problem = replace(problem, others={**problem.others, "demand": demands(problem)})
    problem = with_openings(with_penalties(problem), anywhere)
    if problem.sources is None:
        return problem
    Sources(problem)
    (vertices, opening), n = problem.sources, problem.n
    parts = [problem.edge_weights, opening, *problem.all_weights[1:]]
    edges, opening, *values = on_one_scale(parts, problem.room)
    changes: dict[str, Any] = {
        "tail": np.append(problem.tail, ids(len(vertices), n)),
        "head": np.append(problem.head, vertices),
        "labels": [*problem.labels, VIRTUAL_ROOT],
        "terminals": np.append(problem.terminals, np.int32(n)),
        "rank": None if problem.rank is None else np.append(problem.rank, np.int32(n)),
        "lengths": problem.lengths and joined(problem.lengths, len(vertices)),
    }
    degree = problem.max_degree
    if not problem.directed and np.isin(vertices, problem.leaves).any():
        # A leaf would spend its one edge on the virtual one, so it gets a limit on its degree.
        changes["leaves"] = np.setdiff1d(problem.leaves, vertices)
        if len(limited := np.intersect1d(where(passable(problem)), vertices)):
            degree = ids(n, UNLIMITED) if degree is None else degree.copy()
            degree[limited] = np.minimum(degree[limited], 1)
    changes["max_degree"] = None if degree is None else np.append(degree, np.int32(UNLIMITED))
    changes |= {"n": n + 1, "root": n, "sources": None, "virtual_edges": len(vertices)}
    problem = replace(problem, **changes, coordinates=None, aliases=None)
    count = len(problem.node_values)  # any further values belong to edges
    values = [joined(part, 1 if at < count else len(vertices)) for at, part in enumerate(values)]
    return problem.reweighted([joined(edges, opening), *values])


def without_virtual_root(problem: Problem, tree: Tree) -> tuple[Tree, Ids, int | Fraction]:
    """The user's forest within `tree`, the sources that it opens, and what that costs."""
    if not problem.virtual_edges:
        return tree, ids(0), 0
    edges, virtual = np.split(tree.edges, [tree.edges.searchsorted(problem.own_edges)])
    return Tree(edges, tree.vertices[:-1]), problem.head[virtual], problem.weight_of(virtual)


def opening_edges(problem: Problem, edges: Ids, vertices: Ids, fits: Callable[[Ids], bool]) -> Ids:
    """For a forest that does not name its sources: a virtual edge to each tree that has any.

    It is the cheapest for which `fits` holds, if there is one. It may take no other tree's edges.
    """
    part = components(problem.n, problem.tail[edges], problem.head[edges])
    may_open = flags(problem.n)
    may_open[vertices] = may_open[problem.terminals] = True
    may_open[problem.head[edges]] &= not problem.directed
    virtual = np.arange(problem.own_edges, problem.m, dtype=np.int32)
    weights: Weights = problem.edge_weights
    true = weights.cost if weights.unrounded is None else weights.unrounded
    by_tree: dict[int, list[int]] = {}
    for e in virtual[ascending(true[virtual])].tolist():
        if may_open[problem.head[e]]:
            by_tree.setdefault(part[problem.head[e]], []).append(e)
    chosen = [
        next((e for e in own if len(own) == 1 or fits(np.append(edges, np.int32(e)))), own[0])
        for own in by_tree.values()
    ]
    return np.array(sorted(chosen), np.int32)
