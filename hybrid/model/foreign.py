"""Turns data frames, and graphs of igraph and rustworkx, into problems. It imports none of them."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .assembly import assemble, from_columns, numbered, with_attributes
from .columns import DEFAULT_WEIGHT, choose_ends, choose_weight
from .errors import InputError, shown
from .matrices import edge_cells
from .problem import Problem
from .unused import SAMPLE, unused_notes


def from_foreign(graph: Any, weight: Any, undirected: bool) -> Problem:
    """The problem whose edges are in the order of the frame's rows, or of the graph's edge list."""
    if hasattr(graph, "columns"):
        problem = from_frame(graph, weight, settled=["direction"] if undirected else [])
    else:
        problem = (_from_igraph if hasattr(graph, "vs") else _from_rustworkx)(graph, weight)
    return replace(problem, directed=False) if undirected else problem


def from_frame(
    frame: Any,
    weight: Any,
    ends: tuple[Any, Any] | None = None,
    zeros: str | None = None,
    settled: Sequence[str] = (),
) -> Problem:
    """From a row for each edge, or from a matrix whose rows and columns have the same names."""
    keys = list(frame.columns)
    if len(set(keys)) < len(keys):
        raise InputError("two columns of the frame have one name; rename one")
    if ends is None and _is_matrix(frame, keys):
        return _from_square(frame.loc[keys], keys, weight, zeros)
    if zeros is not None:
        raise InputError("zeros= has no use here: the frame is no matrix")
    header = list(map(str, keys))
    sample = [list(map(str, frame.head(SAMPLE)[key])) for key in keys]
    pair, notes = choose_ends(header, sample, ends, keys != [0, 1, 2])
    tails, heads = (_ends_in(frame[keys[at]], header[at]) for at in pair)
    if tails.dtype.kind in "iu" and heads.dtype.kind in "iu":
        graph = from_columns((tails.astype(np.int64), heads.astype(np.int64)), None)
        labels, tail, head = graph.labels, graph.tail, graph.head
    else:
        try:
            labels, tail, head = numbered(tails.tolist(), heads.tolist())
        except TypeError as error:
            raise InputError(f"nodes must be hashable ({error})") from None
    if callable(weight):
        rows = zip(*(frame[key] for key in keys), strict=True)
        data = [dict(zip(keys, row, strict=True)) for row in rows]
        return replace(with_attributes(labels, tail, head, data, weight), notes=tuple(notes))
    column, more = choose_weight(header, sample, pair, weight)
    left = {name: sample[at] for at, name in enumerate(header) if at not in (*pair, column)}
    is_open = weight is DEFAULT_WEIGHT and column is not None
    notes += more + unused_notes("edges", left, [*settled, *([] if is_open else ["weight"])])
    values = None if column is None else frame[keys[column]].to_numpy()
    fields = {"notes": tuple(notes), "weight_name": "" if column is None else header[column]}
    return assemble(labels, tail, head, values, lambda e: f"row {e} of the frame", weight, **fields)


def _ends_in(column: Any, name: str) -> Any:
    """As a node, a missing value would join all the edges that lack an end."""
    missing = np.flatnonzero(column.isna() if hasattr(column, "isna") else column.is_null())
    if len(missing):
        raise InputError(f"row {missing[0]} of the frame: the column {shown(name)} is empty")
    ends = column.to_numpy()
    if ends.dtype.kind == "f" and ((abs(ends) <= 2**53) & (ends == np.rint(ends))).all():
        return ends.astype(np.int64)
    is_plain = ends.dtype.kind in "iO" or (ends.dtype.kind == "u" and ends.itemsize < 8)
    return ends if is_plain else np.fromiter(column, object, len(ends))


def _is_matrix(frame: Any, keys: list[Any]) -> bool:
    if not hasattr(frame, "loc") or len(frame) != len(keys) or set(frame.index) != set(keys):
        return False
    if keys not in ([0, 1], [0, 1, 2]):
        return True
    # pandas numbers both the rows and the columns of a short list of edges.
    cells = frame.to_numpy()
    if cells.dtype.kind not in "biuf" or np.nan_to_num(cells.diagonal()).any():
        return False
    if not np.array_equal(cells, cells.T, equal_nan=cells.dtype.kind == "f"):
        raise InputError("this frame may be edges or a matrix: name its columns, or its nodes")
    return True


def _from_square(frame: Any, labels: list[Any], weight: Any, zeros: str | None) -> Problem:
    if weight is not None and weight != DEFAULT_WEIGHT:
        raise InputError(f"a matrix has one weight an edge, so weight cannot be {shown(weight)}")
    try:
        reals = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the cells of a matrix must be numbers ({error})") from None
    if frame.to_numpy().dtype == np.bool_ or weight is None:
        zeros = zeros or "absent"
    tail, head, directed, notes = edge_cells(reals, zeros)
    values = None if weight is None else frame.to_numpy()[tail, head]
    return assemble(labels, tail, head, values, None, weight, directed=directed, notes=tuple(notes))


def _ends(pairs: Any) -> tuple[Any, Any]:
    tail, head = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
    return tail, head


def _attributes(sequence: Any) -> list[dict[str, Any]]:
    """A dict for each of igraph's vertices or edges, without the None that stands for no value."""
    found: list[dict[str, Any]] = [{} for _ in range(len(sequence))]
    for name in sequence.attributes():
        for data, value in zip(found, sequence[name], strict=True):
            if value is not None:
                data[name] = value
    return found


def _distinct(names: Sequence[Any]) -> bool:
    try:
        return None not in names and len(set(names)) == len(names)
    except (TypeError, ValueError):
        return False


def _from_igraph(graph: Any, weight: Any) -> Problem:
    """Nodes go by the attribute `name` if there is one, as in igraph, and else by index."""
    indices = range(graph.vcount())
    names = graph.vs["name"] if "name" in graph.vs.attributes() else None
    is_named = names is not None and _distinct(names)
    labels = list(names or () if is_named else indices)
    problem = with_attributes(labels, *_ends(graph.get_edgelist()), _attributes(graph.es), weight)
    notes = problem.notes
    if names is not None and not is_named:
        notes += ("nodes go by their index, since their names are not all different",)
    return replace(
        problem,
        directed=graph.is_directed(),
        node_attributes=_attributes(graph.vs),
        aliases=("index", indices) if is_named else None,
        notes=notes,
    )


def _from_rustworkx(graph: Any, weight: Any) -> Problem:
    """Nodes go by index, as in rustworkx. An edge's payload is its weight, or a dict with it."""
    indices, payloads, edges = list(graph.node_indices()), graph.nodes(), graph.edges()
    tail, head = (
        np.searchsorted(indices, end).astype(np.int32) for end in _ends(list(graph.edge_list()))
    )
    if callable(weight):
        data: list[Any] = [{"weight": edge} for edge in edges]
        function = weight
        takes_ends = _takes_three(function)

        def weight(u: Any, v: Any, edge: Any) -> Any:
            return function(u, v, edge["weight"]) if takes_ends else function(edge["weight"])

    else:
        data = [
            edge if isinstance(edge, Mapping) else {} if edge is None else {"weight": edge}
            for edge in edges
        ]
    problem = with_attributes(indices, tail, head, data, weight)
    notes, is_named = problem.notes, _distinct(payloads) and payloads != indices
    if is_named and all(isinstance(payload, numbers.Integral) for payload in payloads):
        notes += ("nodes go by their index, though their payloads are other numbers",)
    names: Sequence[Hashable] = payloads
    return replace(
        problem,
        directed=hasattr(graph, "in_degree"),
        node_attributes=[node if isinstance(node, Mapping) else {} for node in payloads],
        aliases=("payload", names) if is_named else None,
        notes=notes,
    )


def _takes_three(function: Any) -> bool:
    """Whether it is a function of (u, v, payload), and not rustworkx's own kind, of the payload."""
    import inspect

    try:
        inspect.signature(function).bind(0, 0, 0)
    except (TypeError, ValueError):
        return False
    return True
