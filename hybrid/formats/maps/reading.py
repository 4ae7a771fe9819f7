"""Reads the layers that the arguments name, and has the geometry pose the problem on them."""

from __future__ import annotations

import io
import math
import numbers
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ...geometry.maps.costs import Prices
from ...geometry.maps.graphs import courses, located
from ...geometry.maps.ground import as_crs
from ...geometry.maps.layer import Layer, objects
from ...geometry.maps.network import with_leaves_of_map
from ...geometry.maps.problems import raster_problem, street_problem
from ...geometry.maps.sites import Sites, is_given
from ...geometry.maps.streets import Joining
from ...geometry.maps.systems import in_one_system
from ...model.errors import InputError, shown
from ...model.graphs import DEFAULT_WEIGHT
from ...model.problem import Problem
from ..readers.nodes.arguments import posed
from ..readers.options import Options
from .entry import Named, Part, each_of, file_and_layer, holds_geometry, map_format, stream_of
from .layers import file_and_name, read_layer
from .roles import LAYER_ROLES, identity, site_layers
from .sources import find_sources, split_cost
from .tables import Cells
from .unpacking import name_of

_FOR_LINES = "tolerance cost_per_metre service_cost service_lines bridge_gaps join_crossings"


def read_map(
    file: Any, named: Named, options: Options, read_graph: Callable[[Any], Problem] | None
) -> tuple[Problem, Named]:
    """The problem on a map or on the graph that `read_graph` gives, and the rest of `named`."""
    _check_numbers(options)
    options.refuse("directed", "a map's lines are open both ways")
    kind, weight = None, options.weight
    if read_graph is None:
        options.refuse("ends", "a map's lines join by their geometry")
        file, named = _with_own_layers(file, named | {"existing": options.existing})
        options = replace(options, existing=named.pop("existing"))
        kind = None if holds_geometry(file) else map_format(file_and_layer(file)[0])
    if kind not in ("OSM XML", "OSM PBF"):
        options.refuse("highways", "the lines are not from OpenStreetMap's own formats")
    if kind == "GeoTIFF":
        return _on_raster(file, named, options)
    if read_graph is None:
        lines = read_layer(file, options.layer, True, options)
    else:
        options.refuse("layer", "the network is a graph, which has no layers")
        lines, weight = _lines_of(located(read_graph(weight), file), weight)
    if weight is not DEFAULT_WEIGHT:
        options.refuse("cost_per_metre", "--weight gives the cost of each whole line")
    named, opening = split_cost(named, options)
    layers, layers_of, shares = site_layers(named, options, (identity(file)[0], lines))
    lines = _only_lines(lines, shares, "the sites with --terminals")
    existing = [_only_lines(one, False, "those that are built") for one in _existing(options)]
    lines, *layers = in_one_system([lines, *layers, *existing], options.crs)
    built = layers.pop() if existing else None
    sites = Sites(layers, layers_of, named, options.terminal_column)
    find_sources(sites, opening, options)
    choices = options.service_lines, options.bridge_gaps, bool(options.join_crossings)
    joining = Joining(options.tolerance, *choices, built, built is not None and _is_unfed(named))
    prices = Prices(weight, options.cost_per_metre, options.service_cost)
    problem, named = options.builder(partial(street_problem, lines, sites, joining, prices))
    if len(problem.leaves) and (leaves := named.get("leaves")) is not None:
        # Leaves by name come on top of the sites that have several service lines.
        plain = replace(options, terminal_column=None)
        problem = with_leaves_of_map(posed(problem, {"leaves": leaves}, plain, False))
        named["leaves"] = None
    return problem, named


def _on_raster(file: Any, named: Named, options: Options) -> tuple[Problem, Named]:
    from .rasters import read_raster

    options.refuse(f"weight {_FOR_LINES}", "a raster's cells say what a metre costs")
    raster = read_raster(*file_and_name(file, options.layer))
    if np.isnan(raster.values).all():
        raise InputError(f"{raster.source}: none of its cells has data")
    if (least := np.nanmin(raster.values)) < 0:
        (cell,) = raster.names(np.nanargmin(raster.values).reshape(1))
        remedy = "if that stands for no data, declare it as the raster's no-data value"
        raise InputError(f"{raster.source}: the cell {cell} costs {least:g}, less than 0; {remedy}")
    corners = objects([shapely.multipoints(raster.centres(np.array([0, raster.values.size - 1])))])
    frame = Layer(raster.source, "raster", corners, {}, [0], raster.crs, Cells(), raster.notes)
    named, opening = split_cost(named, options)
    layers, layers_of, _ = site_layers(named, options, None)
    frame, *layers = in_one_system([frame, *layers, *_existing(options)], options.crs)
    built = None if options.existing is None else layers.pop()
    sites = Sites(layers, layers_of, named, options.terminal_column)
    find_sources(sites, opening, options)
    raster = replace(raster, crs=frame.crs, notes=frame.notes)
    return options.builder(partial(raster_problem, raster, sites, built, _is_unfed(named)))


def _check_numbers(options: Options) -> None:
    def is_number(given: Any, kind: type, least: int) -> bool:
        return isinstance(given, kind) and not isinstance(given, bool) and least <= given < math.inf  # type: ignore[operator]

    for name in "tolerance", "bridge_gaps":
        if (given := getattr(options, name)) is not None and not is_number(given, numbers.Real, 0):
            flag = f"--{name.replace('_', '-')} ({name}=)"
            raise InputError(f"{flag} must be a number of metres, 0 or more, not {shown(given)}")
    if (given := options.service_lines) is not None and not is_number(given, numbers.Integral, 1):
        raise InputError(f"--service-lines (service_lines=) must be 1 or more, not {shown(given)}")


def _is_unfed(named: Named) -> bool:
    """Whether nothing says where the tree starts. A forest has no start."""
    return not any(is_given(named.get(role)) for role in ("root", "sources", "forest"))


def _existing(options: Options) -> list[Layer]:
    if options.existing is None:
        return []
    if len(given := each_of(options.existing)) != 1:
        raise InputError("--existing (existing=) must be one layer of lines")
    return [read_layer(given[0], None, True, options)]


def _only_lines(layer: Layer, has_sites: bool, others: str) -> Layer:
    if not (has_line := layer.has_line()).any():
        raise InputError(f"{layer.source}: it has no lines; give a layer of lines, and {others}")
    return layer.only(has_line, None if has_sites else "being no line")


def _with_own_layers(file: Any, named: Named) -> tuple[Any, Named]:
    """`:LAYER` is a layer in the network's own file, which a batch of maps has no name for."""

    def is_own(one: Any) -> bool:
        return isinstance(one, str) and one.startswith(":") and not os.path.exists(one)

    roles = [r for r in (*LAYER_ROLES, "existing") if any(map(is_own, each_of(named.get(r))))]
    if not roles or holds_geometry(file):
        return file, named
    if (stream := stream_of(file)) is None:
        own = file_and_layer(file)[0]
    else:  # it will be read more than once
        name = name_of(file)
        own = file = io.BytesIO(data.encode() if isinstance(data := stream.read(), str) else data)
        file.name = name
    return file, named | {
        role: [Part(own, one[1:]) if is_own(one) else one for one in each_of(named[role])]
        for role in roles
    }


def _lines_of(problem: Problem, weight: Any) -> tuple[Layer, Any]:
    """The edges of a graph as a layer, and the attribute with their weights."""
    source, points, notes = problem.source or "the graph", problem.points(), problem.notes
    if points is None or np.isnan(points[np.append(problem.tail, problem.head)]).any():
        raise InputError(f"{source}: its nodes lack coordinates, so a layer cannot be joined to it")
    if problem.has_terminals and len(problem.terminals):
        notes += (f"{source}: its own terminals are left out",)
    every = np.arange(problem.m, dtype=np.int32)
    shapes = objects(list(map(shapely.LineString, courses(problem, every.tolist(), points))))
    columns = {"source": problem.named(problem.tail), "target": problem.named(problem.head)}
    if weight is not None and (weight is not DEFAULT_WEIGHT or problem.source):
        weight = problem.weight_name or DEFAULT_WEIGHT
        columns |= {weight: problem.weights(every)} if problem.weight_name else {}
    attributes = {name: objects(values) for name, values in columns.items()}
    crs = as_crs(getattr(problem.coordinates, "crs", None), source)
    found = shapes, attributes, range(problem.m), crs
    layer = Layer(source, "edges", *found, Cells(), notes, "edge", is_noded=True)
    ways = ", open both ways" if problem.directed else ""
    return layer.noting(f"its edges are read as the lines of a map{ways}"), weight
