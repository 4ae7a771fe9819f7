"""Writes a tree as GraphML, with all that Cytoscape needs to style and filter it."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from typing import Any

import networkx
import numpy as np

from ....graph.arrays import Ids
from ...geometry.maps.branches import tree_vertices
from ...geometry.maps.features import are_sought
from ...model.problem import Problem
from ...model.result import Result
from .values import as_text

Columns = dict[str, list[Any]]  # by name, a value for each node or edge; None where it has none

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _text(value: Any) -> str:
    return _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], as_text(value))


def graphml_of(
    problem: Problem,
    result: Result,
    about: Mapping[str, Any],
    of_nodes: Columns | None = None,
    of_edges: Columns | None = None,
) -> str:
    """`about` describes the graph. The columns follow `result.nodes` and `result.edges`."""
    vertices, edges = tree_vertices(problem, result), np.array(result.edge_indices, np.int32)
    # Only a subgraph with scores has parallel edges, and only those need the ids that they bring.
    graph = (networkx.MultiDiGraph if problem.directed else networkx.MultiGraph)(**about)
    if len({*map(tuple if problem.directed else frozenset, result.edges)}) == len(edges):
        graph = (networkx.DiGraph if problem.directed else networkx.Graph)(**about)
    if (crs := getattr(problem.coordinates, "crs", None)) is not None:
        graph.graph["crs"] = _text(crs)
    nodes = _node_columns(problem, result, vertices) | (of_nodes or {})
    for columns in problem.node_columns:
        _add_own(nodes, columns(vertices))
    graph.add_nodes_from(zip(map(_text, result.nodes), _rows(nodes), strict=True))
    is_named = problem.weight_name and not problem.weight_name.isdecimal()
    links = {problem.weight_name if is_named else "weight": problem.weights_shown(edges)}
    if result.loads:
        links["load_" if "load" in links else "load"] = result.loads
    links |= of_edges or {}
    _add_own(links, problem.edge_columns(edges) if problem.edge_columns else {})
    for at, ((u, v), data) in enumerate(zip(result.edges, _rows(links), strict=True)):
        graph.add_edges_from([(_text(u), _text(v), *[f"e{at}"][: graph.is_multigraph()], data)])
    out = io.BytesIO()
    networkx.write_graphml_xml(graph, out)
    return out.getvalue().decode()


def _node_columns(problem: Problem, result: Result, vertices: Ids) -> Columns:
    columns = {"terminal": np.isin(vertices, problem.required).tolist()}
    columns["role"] = np.where(are_sought(problem)[vertices], "hit", "connector").tolist()
    forest = networkx.Graph(result.edges)
    forest.add_nodes_from(result.nodes)
    trees = sorted(networkx.connected_components(forest), key=len, reverse=True)
    number = {node: at for at, tree in enumerate(trees, 1) for node in tree}
    columns["tree"] = [number[node] for node in result.nodes]
    for name, values in problem.node_values.items():
        columns[name.removesuffix("s")] = values.numbers_of(vertices)
    if (penalties := problem.others.get("degree_penalty")) is not None:
        columns["degree_penalty"] = penalties.numbers_of(vertices)
    if (points := problem.points()) is not None:
        places = points[vertices].astype(object)
        places[~np.isfinite(points[vertices]).all(axis=1)] = None
        columns["x"], columns["y"] = places.T.tolist()
    return columns


def _add_own(columns: Columns, own: Columns) -> None:
    """The input's columns. One with a name that is taken, and other values, gains an underscore."""
    for name, values in own.items():
        while name in columns:
            if all(new in (None, old) for new, old in zip(values, columns[name], strict=True)):
                break
            name += "_"
        else:
            columns[name] = values


def _rows(columns: Columns) -> list[dict[str, Any]]:
    """Cytoscape takes one type for each name, so a column with a float has only floats."""
    rows: list[dict[str, Any]] = [{} for _ in next(iter(columns.values()))]
    for name, values in columns.items():
        kinds = {type(value) for value in values if value is not None}
        convert: Any = _text
        if kinds <= {int, float} or kinds == {bool}:
            convert = float if float in kinds else lambda value: value
        for row, value in zip(rows, values, strict=True):
            if value is not None:
                row[_text(name)] = convert(value)
    return rows
