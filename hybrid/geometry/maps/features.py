"""A tree as the features of a map: a line for each edge, and a point for each site."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....graph.arrays import Flags, Ids, Reals
from ...model.problem import Problem
from ...model.result import Result
from ..pins.board import Board
from .branches import Branches, starts_of, tree_vertices
from .graphs import courses
from .network import KINDS, Grid, Network, network_of

Columns = dict[str, list[Any]]

_LINE_COLUMNS = ("source", "target", "kind", "length", "cost", "beyond")
_SITE_COLUMNS = ("node", "terminal")
_MOST_CHARACTERS = 254  # of a text in a Shapefile


class Features(NamedTuple):
    """Things with a place, in the problem's own coordinates, and a value in each column."""

    shapes: list[Reals]  # the rows (x, y) or (x, y, z) of each; NaN if its place is unknown
    columns: Columns


def obstacles_of(problem: Problem) -> Any:
    """Rows (x1, y1, x2, y2), perhaps none, if `problem` was made from pins; else None."""
    return problem.coordinates.obstacles if isinstance(problem.coordinates, Board) else None


def crs_of(problem: Problem) -> Any:
    return getattr(problem.coordinates, "crs", None)


def rewards(problem: Problem) -> Reals:
    """Per vertex: its prize or score, on the scale of the costs."""
    values = problem.prizes if problem.prizes is not None else problem.scores
    return np.zeros(problem.n) if values is None else values.cost.astype(float)


def node_sets(problem: Problem) -> tuple[Any, ...]:
    """The groups, or the sets of a forest."""
    return (*problem.groups, *(problem.forest or ()))


def are_sought(problem: Problem) -> Flags:
    """Per vertex: whether a tree must reach it, or gains by reaching it."""
    sought = rewards(problem) > 0
    sought[np.concatenate([problem.terminals, *node_sets(problem)])] = True
    return sought


def line_features(
    problem: Problem, result: Result, short_texts: bool = False, further: Columns | None = None
) -> Features:
    """The edges of the tree. If it has a root or sources, they run away from those.

    On a raster, a run of steps is one line; with `short_texts`, one that a Shapefile can list.
    Each of the `further` columns has a value for each edge of `result`.
    """
    points, network = problem.points(), network_of(problem)
    assert points is not None
    length = None if network is None else network.length
    branches = Branches.of(problem, result, are_sought(problem), length)
    edges, is_fed = branches.edges, bool(starts_of(problem, result))
    tail, head, weights = problem.tail[edges], problem.head[edges], problem.weights_shown(edges)
    attributes: Columns = {}
    if network is None:
        shapes = courses(problem, edges.tolist(), points)
        columns: Columns = {"weight": weights}
    else:
        shapes, attributes = network.shapes(edges), network.line_attributes(edges)
        kinds = [KINDS[kind] for kind in network.kind[edges].tolist()]
        columns = {"kind": kinds, "length": network.length[edges].tolist(), "cost": weights}
    if is_fed or isinstance(network, Grid):
        turned = branches.turned
        tail, head = np.where(turned, head, tail), np.where(turned, tail, head)
        shapes = [line[::-1] if turn else line for line, turn in zip(shapes, turned, strict=True)]
    if is_fed:
        columns["beyond"] = branches.beyond
        columns |= {} if network is None else _supply(problem, network, branches, head)
    further = ({"load": result.loads} if result.loads else {}) | (further or {})
    columns |= further
    columns = {"source": problem.named(tail), "target": problem.named(head)} | columns
    features = Features(shapes, _beside(columns, attributes, _SITE_COLUMNS))
    if isinstance(network, Grid):
        is_passed = np.bincount(tail, minlength=problem.n) == 1
        is_passed[: network.areas] = is_passed[problem.required] = False
        goes_on, order = is_passed[tail] & np.isin(tail, head), branches.order
        for values in further.values():
            goes_on[[b for a, b in pairwise(order) if values[a] != values[b]]] = False
        return _runs(features, order, goes_on, short_texts)
    return features


def _supply(problem: Problem, network: Network, branches: Branches, vertices: Ids) -> Columns:
    """For each vertex, the start of its tree and the length of the way from there."""
    starts = [branches.start.get(v) for v in vertices.tolist()]
    ways = [branches.distance.get(v) for v in vertices.tolist()]
    return {
        "fed_by": [None if start is None else problem.labels[start] for start in starts],
        "path_len": [way and round(way, network.ground.decimals) for way in ways],
    }


def _runs(steps: Features, order: list[int], goes_on: Flags, short_texts: bool) -> Features:
    """Steps as longer lines, with the nodes that each passes in the column `via`."""
    runs: list[list[int]] = []
    characters = 0
    for step in order:
        characters += len(str(steps.columns["source"][step])) + 1
        if not goes_on[step] or (short_texts and characters > _MOST_CHARACTERS):
            runs.append([])
            characters = 0
        runs[-1].append(step)
    columns = {name: [values[run[-1]] for run in runs] for name, values in steps.columns.items()}
    sources = steps.columns["source"]
    columns["source"] = [sources[run[0]] for run in runs]
    columns["via"] = [" ".join(sources[step] for step in run[1:]) for run in runs]
    for name in "length", "cost":
        columns[name] = [round(sum(steps.columns[name][step] for step in run), 9) for run in runs]
    shapes = []
    for run in runs:
        line = np.array([steps.shapes[run[0]][0], *(steps.shapes[step][1] for step in run)])
        moves = np.diff(line, axis=0)
        bends = ~np.isclose(moves[1:], moves[:-1], atol=1e-6 * abs(moves).max()).all(axis=1)
        shapes.append(line[np.r_[True, bends, True]])
    return Features(shapes, columns)


def site_features(problem: Problem, result: Result) -> Features:
    """The terminals and prizes in the tree. A map also lists the sites that are left out."""
    points, network = problem.points(), network_of(problem)
    assert points is not None
    reached, sought = tree_vertices(problem, result), are_sought(problem)
    if network is None:
        vertices = reached[sought[reached]]
        columns = {"node": problem.named(vertices), "terminal": [True] * len(vertices)}
        return Features(list(points[vertices, None]), columns)
    vertices = network.site_nodes
    columns = {
        "node": problem.named(vertices),
        "terminal": sought[vertices].tolist(),
        "joined": np.isin(vertices, reached).tolist(),
    }
    if starts_of(problem, result):
        branches = Branches.of(problem, result, sought, network.length)
        columns |= _supply(problem, network, branches, vertices)
    shapes = list(network.ground.wrapped(places_in(network, result)[vertices])[:, None])
    taken = (*_LINE_COLUMNS, "load") if result.loads else _LINE_COLUMNS
    return Features(shapes, _beside(columns, network.site_attributes(), taken))


def places_in(network: Network, result: Result) -> Reals:
    """The places of the nodes, with each site where the service line that it uses ends."""
    edges, places = np.array(result.edge_indices, np.int32), network.places.copy()
    service = edges[network.is_service[edges]]
    places[network.head[service]] = network.vertices_of(service)[0][1::2]
    return places


def _beside(own: Columns, theirs: Columns, taken: Iterable[str]) -> Columns:
    """Our columns and then the user's, which get the prefix `src_` where a name is in use.

    Lines and sites share one table in GeoJSON, so each avoids the other's names too. GeoPackage
    keeps `fid` and `geom` for itself, and like Shapefile it ignores letter case.
    """
    used = {*own, *taken, "fid", "geom", "geometry", "wkt"}
    columns = dict(own)
    for name, values in theirs.items():
        name = re.sub("[\0-\x1f]", " ", name) or "src"
        while name.lower() in used:
            name = f"src_{name}"
        used.add(name.lower())
        columns[name] = values
    return columns


def well_known_text(line: Reals) -> str:
    points = ", ".join(" ".join(map(repr, point)) for point in line.tolist())
    return f"LINESTRING {'Z ' * (line.shape[1] > 2)}({points})"
