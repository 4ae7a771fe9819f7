"""Checks a subgraph that a user has saved, where edges have scores and cycles are allowed."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction

import numpy as np

from ...graph.arrays import Ids
from ..model.errors import shown
from ..model.problem import Problem
from .check import checked_cost
from .kinds.variant import BadTree


def subgraph_cost(problem: Problem, pairs: list[tuple[int, int]]) -> Fraction:
    """Minus the score of these edges and their ends. Raises BadTree unless they are an answer.

    A pair that comes k times stands for the k best of its parallel edges. (v, v) stands for the
    node, and for a loop if that has a positive score. `problem` has no sources but virtual edges.
    """
    import networkx

    edges, graph = _edges(problem, pairs), networkx.DiGraph()
    graph.add_nodes_from([*(v for pair in pairs for v in pair), *problem.terminals.tolist()])
    for e, u, v in np.column_stack([edges, problem.tail[edges], problem.head[edges]]).tolist():
        graph.add_edges_from([(u, v)] if problem.directed else [(u, v), (v, u)], edge=e)
    parts = networkx.condensation(graph)
    tops = [parts.nodes[part]["members"] for part in parts if not parts.in_degree(part)]
    if not tops:
        raise BadTree("the subgraph has no node")
    root = min(tops[0]) if problem.root is None else problem.root
    virtual = sorted(range(problem.own_edges, problem.m), key=problem.cost.__getitem__)
    for members in tops:
        for e in [e for e in virtual if problem.head[e] in members][:1]:
            graph.add_edge(root, int(problem.head[e]), edge=e)
            edges = np.append(edges, np.int32(e))
    tree = [graph.edges[arc]["edge"] for arc in networkx.bfs_edges(graph, root)]
    checked_cost(problem, sorted(tree), sorted(graph))
    assert problem.scores is not None
    scores = problem.scores.sum_of(list(graph)) + problem.others["edge_scores"].sum_of(edges)
    return Fraction(problem.fixed_cost + problem.weight_of(edges) - scores)


def _edges(problem: Problem, pairs: list[tuple[int, int]]) -> Ids:
    def key(u: int, v: int) -> tuple[int, int]:
        return (u, v) if problem.directed or u < v else (v, u)

    wanted, ends = Counter(key(*pair) for pair in pairs), np.array(pairs, np.int32)
    near = np.flatnonzero(np.isin(problem.tail, ends) & np.isin(problem.head, ends))
    edges, scores = [], problem.weights_shown(near.astype(np.int32))
    for score, e in sorted(zip(scores, near.tolist(), strict=True), reverse=True):
        u, v = key(int(problem.tail[e]), int(problem.head[e]))
        if wanted[u, v] and (u != v or score > 0):
            wanted[u, v] -= 1
            edges.append(e)
    for (u, v), count in wanted.items():
        if count and u != v:
            names = f"{shown(problem.labels[u])} to {shown(problem.labels[v])}"
            raise BadTree(f"it has more edges from {names} than the graph")
    return np.array(edges, np.int32)
