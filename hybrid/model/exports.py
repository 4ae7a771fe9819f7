"""A result's tree as an object of networkx or pandas."""

from __future__ import annotations

from typing import Any

from .errors import InputError


def as_networkx(result: Any, graph: Any) -> Any:
    import networkx

    attributes = _with_loads(result, _edge_attributes(result, graph))
    tree = networkx.DiGraph() if result.directed else networkx.Graph()
    tree.add_nodes_from((v, {} if graph is None else graph.nodes[v]) for v in result.nodes)
    tree.add_edges_from((*edge, own) for edge, own in zip(result.edges, attributes, strict=True))
    tree.graph.update({} if graph is None else graph.graph)
    return tree


def as_dataframe(result: Any, graph: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "a DataFrame needs pandas: pip install 'hybrid-steiner[pandas]'"
        ) from None
    attributes = _with_loads(result, _edge_attributes(result, graph))
    columns = {"source": [u for u, _ in result.edges], "target": [v for _, v in result.edges]}
    for name in dict.fromkeys(key for own in attributes for key in own) or ["weight"]:
        column = name
        while column in columns:  # an attribute may itself be called "source"
            column = f"{column}_"
        columns[column] = [own.get(name) for own in attributes]
    return pandas.DataFrame(columns, index=result.edge_indices)


def _with_loads(result: Any, attributes: list[dict[Any, Any]]) -> list[dict[Any, Any]]:
    if not result.loads:
        return attributes
    name = "load"
    while any(name in own for own in attributes):
        name += "_"
    return [{**own, name: load} for own, load in zip(attributes, result.loads, strict=True)]


def _edge_attributes(result: Any, graph: Any) -> list[dict[Any, Any]]:
    if result.cost is None:
        raise InputError(f"the result has no tree: {result.reason or result.status}")
    if graph is None:
        # A result that the first release pickled has no weights.
        return [{"weight": weight} for weight in result.weights] or [{} for _ in result.edges]
    if not hasattr(graph, "adj"):
        raise InputError(f"attributes come from a networkx graph, not a {type(graph).__name__}")
    wanted = set(result.edge_indices)
    found = {at: edge for at, edge in enumerate(graph.edges(data=True)) if at in wanted}
    edges = [found.get(at, ()) for at in result.edge_indices]
    if [edge[:2] for edge in edges] != result.edges or not all(map(graph.has_node, result.nodes)):
        raise InputError("this is not the graph that was solved, or it has changed since")
    return [edge[2] for edge in edges]
