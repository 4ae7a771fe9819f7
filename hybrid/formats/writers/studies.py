"""Writes alternatives or extra costs in the format that a file's name asks for.

Both are one or more trees with further columns, so each is first put as a `Sheet`.
"""

from __future__ import annotations

import json
import math
import os
from collections import defaultdict
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from ...geometry.maps.features import Columns, Features, line_features, site_features
from ...model.alternatives import Alternatives, Extra, Sensitivity
from ...model.problem import Problem
from ...model.result import Result
from .saving import save
from .spreadsheet import csv_of
from .trees import as_cell, as_word

Found = Alternatives | Sensitivity
Row = dict[str, Any]


class Sheet(NamedTuple):
    trees: list[tuple[Result, Row]]  # each with what holds for all of its edges
    edges: dict[int, Row]  # by index
    nodes: dict[Any, Row]

    @classmethod
    def of(cls, found: Found) -> Sheet:
        if isinstance(found, Alternatives):
            trees = [(one, {"rank": at, "total": one.objective}) for at, one in enumerate(found, 1)]
            shares: list[dict[Any, float]] = [found.edge_indices, found.nodes]
            return cls(trees, *({key: {"share": own[key]} for key in own} for own in shares))
        bounds: list[dict[Any, Extra]] = [found.index_bounds, found.node_bounds]
        rows = ({key: _row(own[key], found.complete) for key in own} for own in bounds)
        return cls([(found.result, {})], *rows)

    @property
    def union(self) -> Result:
        """The first tree, with the edges and nodes of all."""
        first = self.trees[0][0]
        if len(self.trees) == 1:
            return first
        every = [tree for tree, _ in self.trees]
        rows = (zip(one.edge_indices, one.edges, one.weights, strict=True) for one in every)
        edges = sorted({row[0]: row for own in rows for row in own}.values())
        indices, pairs, weights = ([row[at] for row in edges] for at in range(3))
        sources = list(dict.fromkeys(source for one in every for source in one.sources))
        changes: Row = {"edge_indices": indices, "edges": pairs, "weights": weights, "loads": []}
        return replace(first, **changes, nodes=list(self.nodes), sources=sources)


def _row(extra: Extra, is_complete: bool) -> Row:
    """Most formats have no infinity, so that is a flag."""

    def finite(value: Any) -> Any:
        return None if value == math.inf else value

    row = {"extra_cost": finite(extra.value), "essential": extra.low == math.inf}
    row["in_optima"] = extra.low > 0
    return (
        row if is_complete else row | {"at_least": finite(extra.low), "at_most": finite(extra.high)}
    )


def _columns(rows: list[Row], like: Row) -> Columns:
    return {name: [row.get(name) for row in rows] for name in like}


def json_text(found: Found) -> str:
    return json.dumps(found.to_dict(), allow_nan=False) + "\n"


def _aligned(header: str, rows: list[list[Any]]) -> str:
    cells = [header.split(), *([_figure(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in cells)


def _figure(value: Any) -> str:
    if isinstance(value, Extra):
        return "..".join(map(_figure, value if value.value is None else value[:1]))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _ranges(ranks: list[int]) -> str:
    runs = (
        [rank for _, rank in run] for _, run in groupby(enumerate(ranks), lambda p: p[1] - p[0])
    )
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def table_text(found: Found) -> str:
    """Tables for the eye, with a blank line between them. Empty if there is no tree."""
    if found.result.cost is None:
        return ""
    if isinstance(found, Sensitivity):
        pairs = zip(found.result.edges, found.index_bounds.values(), strict=True)
        edges: list[list[Any]] = [[*map(as_word, edge), extra] for edge, extra in pairs]
        nodes: list[list[Any]] = [
            [as_word(node), extra] for node, extra in found.node_bounds.items()
        ]
        tables: dict[str, list[list[Any]]] = {"node extra": nodes, "source target extra": edges}
        for rows in tables.values():
            rows.sort(key=lambda row: row[-1], reverse=True)
        return "\n".join(_aligned(*table) for table in tables.items())
    in_trees: dict[Any, list[int]] = defaultdict(list)
    ends: dict[int, tuple[Any, Any]] = {}
    best, trees = set(found[0].edge_indices), []
    for rank, tree in enumerate(found, 1):
        ends |= dict(zip(tree.edge_indices, tree.edges, strict=True))
        for key in (*(("node", v) for v in tree.nodes), *tree.edge_indices):
            in_trees[key].append(rank)
        trees.append([rank, tree.objective, len(tree.edges), len({*tree.edge_indices} - best)])
    nodes = [
        [as_word(v), round(s, 4), _ranges(in_trees["node", v])] for v, s in found.nodes.items()
    ]
    edges = [
        [*map(as_word, ends[e]), round(share, 4), _ranges(in_trees[e])]
        for e, share in found.edge_indices.items()
    ]
    tables = {"tree value edges new": trees, "node share trees": nodes}
    return "\n".join(
        _aligned(*one) for one in (tables | {"source target share trees": edges}).items()
    )


def _csv_text(sheet: Sheet) -> str:
    """For each tree, a row for each node and then for each edge."""
    rows: list[Row] = []
    for tree, about in sheet.trees:
        rows += (about | {"kind": "node", "node": as_cell(v)} | sheet.nodes[v] for v in tree.nodes)
        for at, ((u, v), e) in enumerate(zip(tree.edges, tree.edge_indices, strict=True)):
            own = {
                "kind": "edge",
                "source": as_cell(u),
                "target": as_cell(v),
                "weight": tree.weights[at],
            }
            rows.append(
                about | own | ({"load": tree.loads[at]} if tree.loads else {}) | sheet.edges[e]
            )
    names = [*sheet.trees[0][1], "kind", "node", "source", "target", "weight"]
    names = list(dict.fromkeys([*names, *(name for row in rows for name in row)]))
    text = csv_of([names, *([row.get(name) for name in names] for row in rows)])
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel garbles UTF-8


def _layers(problem: Problem, sheet: Sheet, short_texts: bool) -> dict[str, Features]:
    """The lines of one tree after another, and each site once."""
    shapes, lines = [], []
    places: dict[Any, Any] = {}
    sites: dict[Any, Row] = {}
    for tree, about in sheet.trees:
        rows = [about | sheet.edges[e] for e in tree.edge_indices]
        own = line_features(problem, tree, short_texts, _columns(rows, rows[0] if rows else {}))
        shapes += own.shapes
        lines += _rows(own.columns)
        first = site_features(problem, tree)
        for shape, row in zip(first.shapes, _rows(first.columns), strict=True):
            places.setdefault(row["node"], shape)
            sites.setdefault(row["node"], row)
    of_lines = dict.fromkeys([*own.columns, *(lines[0] if lines else ())])
    added = next(iter(sheet.nodes.values()), {})
    taken = {*added, *of_lines.keys() & sheet.trees[0][1].keys()}
    theirs = _columns(list(sites.values()), first.columns)
    columns = {f"src_{name}" if name.lower() in taken else name: theirs[name] for name in theirs}
    columns |= _columns([sheet.nodes.get(node, {}) for node in sites], added)
    plan = Features(shapes, _columns(lines, of_lines))
    return {"plan": plan, "sites": Features(list(places.values()), columns)}


def _rows(columns: Columns) -> list[Row]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def save_study(path: str, problem: Problem, found: Found) -> list[str]:
    """Write it, and say what its format lost. Only JSON can tell that there is no tree."""
    extension, result = os.path.splitext(path)[1].lower(), found.result
    if extension == ".json":
        save(path, json_text(found))
    if extension == ".json" or result.cost is None:
        return []
    sheet = Sheet.of(found)
    about: Row = {"version": found.version, "complete": found.complete}
    about |= {"status": str(result.status), "cost": result.cost, "lower_bound": result.lower_bound}
    if extension in (".gpkg", ".shp", ".zip"):
        from .layers import save_layers

        return save_layers(path, problem, _layers(problem, sheet, extension != ".gpkg"), about)
    if extension == ".geojson":
        from .geojson import features_of

        features = features_of(problem, result, _layers(problem, sheet, False).values())
        collection = {"type": "FeatureCollection", **about, "features": features}
        save(path, json.dumps(collection, allow_nan=False) + "\n")
    elif extension == ".graphml":
        from .graphml import graphml_of

        union = sheet.union
        rows = [sheet.nodes[v] for v in union.nodes], [sheet.edges[e] for e in union.edge_indices]
        columns = (_columns(own, own[0] if own else {}) for own in rows)
        save(path, graphml_of(problem, union, about, *columns))
    else:
        save(path, _csv_text(sheet) if extension == ".csv" else table_text(found))
    return []
