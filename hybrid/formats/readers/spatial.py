"""Sends a network to the reader of maps or of pins, if it or the arguments have places."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from ...model.problem import Problem
from ..maps.entry import Named, each_of, holds_geometry, is_layer, require_geo
from .options import Options

_FOR_MAPS = (
    "layer tolerance cost_per_metre service_cost "
    "service_lines bridge_gaps join_crossings existing highways"
)


def read_spatial(
    file: Any,
    named: Named,
    options: Options,
    read_graph: Callable[[Any], Problem],
    has_lines: bool = False,
) -> tuple[Problem, Named]:
    """The problem in `file`, and `named` with its layers and attributes turned into nodes.

    `read_graph(weight)` reads what is neither pins, nor a frame of lines, nor a file that
    `has_lines`.
    """
    if options.rectilinear:
        from ..pins.reading import pins_in

        idle = f"crs ends directed terminal_column zeros header {_FOR_MAPS}"
        options.refuse(idle, "these are pins")
        return pins_in(file, options.weight, named, options), named
    options.refuse("obstacles net_column", "it goes with --rectilinear")
    has_lines |= holds_geometry(file)
    has_layers = any(is_layer(one) for given in named.values() for one in each_of(given))
    graph = None
    if not has_lines and not has_layers and options.existing is None:
        graph = read_graph(options.weight)
        if not _has_table_of_sites(graph, named, options):
            options.refuse(_FOR_MAPS, "this is a graph, not a map")
            if options.crs is not None:
                require_geo("--crs")
                from ...geometry.maps.graphs import with_crs

                graph = with_crs(graph, options.crs)
            return graph, named
    require_geo("a map")
    from ..maps.reading import read_map

    if has_lines:
        options.refuse("header zeros", "this is a map")
        return read_map(file, named, options, None)
    return read_map(file, named, options, lambda weight: graph or read_graph(weight))


def _has_table_of_sites(graph: Problem, named: Named, options: Options) -> bool:
    files = [one for one in each_of(named.get("terminals")) if os.path.isfile(one)]
    if not files or graph.coordinates is None or options.terminal_column is not None:
        return False
    from .nodes.lists import are_sites

    return any(are_sites(file, graph, options) for file in files)
