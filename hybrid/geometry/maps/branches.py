"""Walks the trees of a result from where they are fed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....graph.arrays import NONE, Flags, Ids, Reals
from ...model.problem import Problem
from ...model.result import Result


def feeders(problem: Problem) -> Ids:
    """The vertices that a tree may start from, if the problem names any."""
    if problem.sources is not None:
        return problem.sources.vertices
    return np.array([] if problem.root is None else [problem.root], np.int32)


def tree_vertices(problem: Problem, result: Result) -> Ids:
    return np.array(list(map(problem.finder(), result.nodes)), np.int32)


def starts_of(problem: Problem, result: Result) -> list[int]:
    """The vertices that the trees of `result` do start from."""
    if "tree_cost" in problem.others:
        return [v for v in map(problem.finder(), result.sources) if v is not None]
    if problem.sources is not None:
        opened = set(result.sources)
        return [v for v in feeders(problem).tolist() if problem.labels[v] in opened]
    if result.root is None or result.cost is None:
        return []
    root = problem.root if problem.root is not None else problem.finder()(result.root)
    assert root is not None
    return [root]


def preorder(tail: Ids, head: Ids, starts: Iterable[int]) -> dict[int, tuple[int, int]]:
    """Each vertex's parent and the edge to it, depth first from each start not yet reached."""
    around = defaultdict(list)
    for edge, (u, v) in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
        around[u].append((v, edge))
        around[v].append((u, edge))
    parents: dict[int, tuple[int, int]] = {}
    for start in starts:
        stack = [(start, NONE, NONE)]
        while stack:
            v, parent, edge = stack.pop()
            if v not in parents:
                parents[v] = parent, edge
                stack += ((w, v, onward) for w, onward in around[v])
    return parents


class Branches(NamedTuple):
    """A result's edges, as they lead away from the starts of their trees."""

    edges: Ids
    order: list[int]  # of `edges`, depth first
    turned: Flags  # per edge: whether its head is nearer the start
    beyond: list[int]  # per edge: how many of the counted vertices lie beyond it
    start: dict[int, int]  # per vertex of a tree
    distance: dict[int, float]  # per vertex of a tree, from its start

    @classmethod
    def of(
        cls, problem: Problem, result: Result, counted: Flags, length: Reals | None = None
    ) -> Branches:
        """Trees that have no start are walked from one of their `counted` vertices."""
        edges = np.array(result.edge_indices, np.int32)
        tail, head = problem.tail[edges], problem.head[edges]
        ends = np.append(tail, head)
        starts = [*starts_of(problem, result), *ends[counted[ends]].tolist(), *ends.tolist()]
        parents = preorder(tail, head, starts)
        steps = [0.0] * len(edges) if length is None else length[edges].tolist()
        turned, beyond = np.zeros(len(edges), bool), [0] * len(edges)
        start: dict[int, int] = {}
        distance: dict[int, float] = {}
        for v, (parent, edge) in parents.items():
            start[v] = v if parent == NONE else start[parent]
            distance[v] = 0.0 if parent == NONE else distance[parent] + steps[edge]
        below = {v: int(counted[v]) for v in parents}
        for v, (parent, edge) in reversed(parents.items()):
            if parent != NONE:
                turned[edge], beyond[edge] = tail[edge] == v, below[v]
                below[parent] += below[v]
        order = [edge for _, edge in parents.values() if edge != NONE]
        return cls(edges, order, turned, beyond, start, distance)
