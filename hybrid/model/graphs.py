"""Turns the graphs that Python users hold into problems."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .assembly import assemble, from_columns, numbered, unnamed, with_attributes
from .columns import DEFAULT_WEIGHT as DEFAULT_WEIGHT
from .errors import InputError, shown
from .problem import DIRECTED_REMEDY as DIRECTED_REMEDY
from .problem import Problem, refuse_oversize


def as_problem(graph: Any, weight: Any, undirected: bool) -> Problem:
    """The problem on `graph`. It has no terminals, unless it came from `read`."""
    if isinstance(graph, Problem):
        if weight is not DEFAULT_WEIGHT and weight != graph.weight_name:
            raise InputError("a file's weights are chosen when it is read: give weight to read()")
        problem = replace(graph, directed=False) if undirected and graph.directed else graph
    else:
        problem = _converted(graph, weight, undirected)
    return problem if weight is DEFAULT_WEIGHT else replace(problem, weight_named=True)


def _converted(graph: Any, weight: Any, undirected: bool) -> Problem:
    if isinstance(graph, str | bytes | os.PathLike):
        raise InputError(f"to solve a file, read it first: solve(read({shown(graph)}))")
    # Whoever holds an object of these libraries has imported them.
    networkx, sparse = sys.modules.get("networkx"), sys.modules.get("scipy.sparse")
    if networkx and isinstance(graph, networkx.Graph):
        return from_networkx(graph, weight, undirected)
    if is_foreign(graph):
        from .foreign import from_foreign

        return from_foreign(graph, weight, undirected)
    if sparse and sparse.issparse(graph):
        entries = graph.tocoo(copy=True)
        entries.sum_duplicates()
        return _from_matrix(graph.shape, entries.row, entries.col, entries.data, weight, undirected)
    if isinstance(graph, np.ndarray):
        return _from_array(np.asarray(graph), weight, undirected)
    if isinstance(graph, tuple) and graph and all(isinstance(c, np.ndarray) for c in graph):
        return from_columns(graph, weight)
    if not isinstance(graph, Iterable) or isinstance(graph, Mapping):
        raise InputError(
            f"this {type(graph).__name__} is not a graph: give a networkx, igraph or rustworkx "
            "graph, a data frame, a list of edges (u, v, weight), NumPy arrays or a sparse matrix"
        )
    return _from_edge_list(list(graph), weight)


def is_foreign(graph: Any) -> bool:
    """Whether this is a data frame, or a graph of igraph or rustworkx."""
    packages = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    is_graph = {"igraph", "rustworkx"} & packages and hasattr(graph, "add_edge")
    return bool(is_graph) or (hasattr(graph, "columns") and hasattr(graph, "shape"))


def arcs_pair_up(problem: Problem, arcs: Any) -> bool:
    """Whether each of `arcs` has an opposite among them of just the same weight."""
    tail, head = problem.tail[arcs].astype(np.int64), problem.head[arcs].astype(np.int64)
    if not np.array_equal(np.bincount(tail) > 0, np.bincount(head) > 0):
        return False
    weights = problem.cost[arcs]
    if problem.unrounded is not None:
        exact = problem.exact_weights(arcs) if problem.given else problem.unrounded[arcs].tolist()
        index: dict[Any, int] = {}
        weights = np.array([index.setdefault(weight, len(index)) for weight in exact], np.int64)

    def distinct(pairs: Any) -> Any:
        rows = np.stack([pairs, weights])[:, np.lexsort((weights, pairs))]
        return rows[:, np.diff(rows, prepend=-1).any(axis=0)]

    return np.array_equal(distinct(tail * problem.n + head), distinct(head * problem.n + tail))


def undirected_if_paired(problem: Problem) -> Problem:
    """For formats that can write an edge only as two arcs."""
    is_paired = problem.directed and arcs_pair_up(problem, np.arange(problem.m))
    return replace(problem, directed=False) if is_paired else problem


def from_networkx(graph: Any, weight: Any, undirected: bool) -> Problem:
    """The problem whose edges are in the order of `graph.edges`, less those a function hides."""
    labels = list(graph)
    index = dict(zip(labels, range(len(labels)), strict=True))
    both_ways, multiple = not graph.is_directed(), graph.is_multigraph()
    # No object is made for an edge: a million tuples would keep the garbage collector busy.
    heads: list[int] = []
    attributes: list[Any] = []
    degrees = [0] * len(labels)
    for u, neighbours in graph.adjacency():
        before, number = len(heads), index[u]
        if multiple:
            for v, parallels in neighbours.items():
                heads += [index[v]] * len(parallels)
                attributes += parallels.values()
        else:
            heads += map(index.__getitem__, neighbours)
            attributes += neighbours.values()
        degrees[number] = len(heads) - before
    order = np.array([index[u] for u in graph.adj], np.int32)
    tail, head = order.repeat(np.array(degrees, np.int64)[order]), np.array(heads, np.int32)
    if both_ways:
        turn = order.argsort()
        first = np.flatnonzero(turn[tail] <= turn[head])
        tail, head, attributes = tail[first], head[first], [attributes[e] for e in first.tolist()]
    return replace(
        with_attributes(labels, tail, head, attributes, weight),
        directed=not (both_ways or undirected),
        node_attributes=_NodeAttributes(graph),
    )


class _NodeAttributes(Sequence[Any]):
    """The attributes of a networkx graph's nodes, gathered only if they are asked for."""

    def __init__(self, graph: Any) -> None:
        self._graph = graph

    @cached_property
    def _all(self) -> list[Any]:
        return [data for _, data in self._graph.nodes(data=True)]

    def __len__(self) -> int:
        return len(self._graph)

    def __getitem__(self, at: Any) -> Any:
        return self._all[at]

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()  # a worker process gets the posed problem, and not the user's objects


def _from_edge_list(edges: list[Any], weight: Any) -> Problem:
    for at, edge in enumerate(edges):
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) not in (2, 3):
            raise InputError(f"edge {at} is {shown(edge)}, not (u, v) or (u, v, weight)")
    try:
        labels, tail, head = numbered([edge[0] for edge in edges], [edge[1] for edge in edges])
    except TypeError as error:
        raise InputError(f"nodes must be hashable ({error})") from None
    labels = [label.item() if isinstance(label, np.generic) else label for label in labels]
    values = [edge[2] if len(edge) == 3 else 1 for edge in edges]
    if callable(weight) or any(issubclass(kind, Mapping) for kind in set(map(type, values))):
        data = [value if isinstance(value, Mapping) else {"weight": value} for value in values]
        return with_attributes(labels, tail, head, data, weight)
    return assemble(labels, tail, head, unnamed(values, weight), weight=weight)


def _from_array(array: Any, weight: Any, undirected: bool) -> Problem:
    if array.ndim == 1 and array.dtype.names:
        return from_columns([array[name] for name in array.dtype.names], weight)
    if array.ndim == 2 and array.shape[0] == array.shape[1] and array.dtype.kind in "biuf":
        is_symmetric = (array == array.T).all() and not array.diagonal().any()
        if len(array) not in (2, 3) or is_symmetric:
            rows, columns = array.nonzero()
            values = array[rows, columns]
            return _from_matrix(array.shape, rows, columns, values, weight, undirected)
        if not array.diagonal().any():
            raise InputError(
                f"a {len(array)} by {len(array)} array may be edges or an adjacency matrix: "
                "give edges as a list, or the matrix as a SciPy sparse matrix"
            )
    if array.ndim != 2:
        raise InputError("an array must have a row for each edge, or be an adjacency matrix")
    return from_columns(array.T, weight)


def _from_matrix(
    shape: tuple[int, ...], rows: Any, columns: Any, values: Any, weight: Any, undirected: bool
) -> Problem:
    """Each entry is an edge. A symmetric matrix holds each twice, and a triangular one once."""
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {shape}")
    refuse_oversize(shape[0], 0, "the graph")
    rows, columns = rows.astype(np.int32), columns.astype(np.int32)
    upper, lower = np.flatnonzero(rows < columns), np.flatnonzero(rows > columns)
    directed = False
    if len(upper) and len(lower):
        upper = upper[np.lexsort((columns[upper], rows[upper]))]
        lower = lower[np.lexsort((rows[lower], columns[lower]))]
        mirrors = (rows, columns), (columns, rows), (values, values)
        if all(np.array_equal(a[upper], b[lower], equal_nan=True) for a, b in mirrors):
            rows, columns, values = rows[upper], columns[upper], values[upper]
        else:
            directed = not undirected
    values = unnamed(values, weight)
    return assemble(range(shape[0]), rows, columns, values, weight=weight, directed=directed)
