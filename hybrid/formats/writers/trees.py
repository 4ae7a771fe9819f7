"""Writes a tree in the format that a file's name asks for. Users' text stays text in each."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ....graph.arrays import Ids
from ...model.errors import InputError, shown
from ...model.problem import Problem
from ...model.result import JSON_VERSION, Result
from ..maps.entry import require_geo
from .saving import check_writable, save

Writer = Callable[[Problem, Result], str]

_PACE_EXTENSIONS = ("", ".txt", ".ost", ".sol", ".solution", ".out", ".tree", ".pace", ".gr")
_LAYER_EXTENSIONS = (".gpkg", ".shp", ".zip")


def _edges(result: Result) -> Ids:
    return np.array(result.edge_indices, np.int32)


def _json(value: Any) -> str:
    import json

    return json.dumps(value, allow_nan=False)


def as_word(label: Any) -> str:
    """A label as one word: in JSON's quotes if it has blanks, quotes or control characters."""
    text = str(label)
    is_plain = text and text.isprintable() and " " not in text and '"' not in text
    if is_plain:
        return text
    return (
        '"'
        + "".join(c if c.isprintable() and c not in '"\\' else _json(c)[1:-1] for c in text)
        + '"'
    )


def _lone_node(problem: Problem, result: Result) -> list[tuple[Any, Any]]:
    """A tree without edges as the pair (v, v), where the problem does not say which node it is."""
    if result.sources:
        joined = {node for edge in result.edges for node in edge}
        return [(v, v) for v in result.sources if v not in joined]
    is_chosen = problem.prizes is not None or problem.scores is not None
    return [(v, v) for v in result.nodes] if is_chosen and not result.edges else []


def pace_text(problem: Problem, result: Result) -> str:
    """`VALUE cost`, and a line for each edge, with any load. Empty if there is no tree."""
    if result.cost is None:
        return ""
    word = str if isinstance(problem.labels, range) else as_word
    lines = (f"{word(u)} {word(v)}\n" for u, v in [*result.edges, *_lone_node(problem, result)])
    if result.loads:
        loads = zip(lines, [*result.loads, *[0] * len(result.nodes)], strict=False)
        lines = (f"{line[:-1]} {load}\n" for line, load in loads)
    return "".join([f"VALUE {result.objective}\n", *lines])


def json_text(problem: Problem, result: Result) -> str:
    return _json(result.to_dict()) + "\n"


def _table(problem: Problem, result: Result) -> dict[str, list[Any]]:
    """A row for each edge. A map's has its geometry, and that of pins the segment's ends."""
    from ...geometry.maps.features import line_features, obstacles_of, well_known_text
    from ...geometry.maps.network import network_of

    if network_of(problem) is not None:
        shapes, columns = line_features(problem, result)
        cells = {name: list(map(as_cell, values)) for name, values in columns.items()}
        return cells | {"WKT": list(map(well_known_text, shapes))}
    lone = _lone_node(problem, result)
    tails, heads = ([edge[end] for edge in [*result.edges, *lone]] for end in (0, 1))
    columns = {"source": list(map(as_cell, tails)), "target": list(map(as_cell, heads))}
    columns["weight"] = problem.weights_shown(_edges(result)) + [0] * len(lone)
    if result.loads:
        columns["load"] = result.loads + [0] * len(lone)
    if obstacles_of(problem) is not None:
        for number, ends in ("1", tails), ("2", heads):
            columns |= {"x" + number: [x for x, _ in ends], "y" + number: [y for _, y in ends]}
    return columns


def as_cell(value: Any) -> Any:
    """Whatever is no number becomes text here, so that it is guarded as text."""
    from .values import as_text

    return value if value is None or isinstance(value, int | float) else as_text(value)


def csv_text(problem: Problem, result: Result) -> str:
    from .spreadsheet import csv_of

    columns = _table(problem, result)
    text = csv_of([list(columns), *zip(*columns.values(), strict=True)])
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel garbles UTF-8


def _summary(result: Result) -> dict[str, Any]:
    bounds = {"cost": result.cost, "lower_bound": result.lower_bound}
    return {"version": JSON_VERSION, "status": str(result.status), **bounds}


def graphml_text(problem: Problem, result: Result) -> str:
    from .graphml import graphml_of

    return graphml_of(problem, result, _summary(result))


def geojson_text(problem: Problem, result: Result) -> str:
    from .geojson import features_of

    features = features_of(problem, result)
    return _json({"type": "FeatureCollection", **_summary(result), "features": features}) + "\n"


_TEXT_WRITERS: dict[str, Writer] = {
    **dict.fromkeys(_PACE_EXTENSIONS, pace_text),
    ".csv": csv_text,
    ".graphml": graphml_text,
    ".json": json_text,
    ".geojson": geojson_text,
}


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def keeps_columns(path: str | None) -> bool:
    """Whether the format of `path` has room for all that the input says of nodes and edges."""
    return path is not None and _extension(path) == ".graphml"


def check_output(path: str, inputs: Iterable[str] = ()) -> None:
    """Before a solve: raise InputError unless a tree can be saved at `path` with nothing lost."""
    check_writable(path, inputs := list(inputs))
    if (extension := _extension(path)) in _TEXT_WRITERS:
        return
    if extension not in _LAYER_EXTENSIONS:
        known = ".txt (PACE), .csv, .graphml, .json, .geojson, .gpkg, .shp or .zip (Shapefiles)"
        raise InputError(f"{path}: cannot write the format {shown(extension)}; use {known}")
    require_geo(f"{path}: this format")
    from . import geopackage, shapefiles

    if extension == ".gpkg":
        geopackage.check_geopackage(path)
    elif extension == ".shp":
        shapefiles.check_shapefile(path, inputs)
    else:
        shapefiles.check_archive(path)


def output_notes(problem: Problem, path: str) -> list[str]:
    """What writing `path` will assume. Raises InputError if its format cannot hold the tree."""
    if _extension(path) == ".geojson":
        from .geojson import geojson_notes

        return geojson_notes(problem, path)
    if _extension(path) in _LAYER_EXTENSIONS:
        if (points := problem.points()) is None or np.isnan(points).all():
            raise InputError(f"{path}: a map needs coordinates, but the nodes have none")
    return []


def save_tree(path: str, problem: Problem, result: Result) -> list[str]:
    """Write the tree, and say what its format lost. Only JSON can tell that there is no tree."""
    extension = _extension(path)
    if result.cost is None and extension != ".json":
        return []
    if extension in _TEXT_WRITERS:
        save(path, _TEXT_WRITERS[extension](problem, result))
        return []
    from .layers import plan_layers, save_layers

    return save_layers(path, problem, plan_layers(problem, result, path), _summary(result))
