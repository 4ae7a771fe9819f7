"""Reads the layers of sites that the arguments name, each once."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from ...geometry.maps.layer import Layer
from ...model.errors import InputError, shown
from ..readers.options import Options
from .entry import Named, each_of, file_and_layer, holds_geometry, is_layer
from .layers import read_layer

LAYER_ROLES = ("terminals", "root", "leaves", "sources")


def site_layers(
    named: Named, options: Options, network: tuple[Any, Layer] | None
) -> tuple[list[Layer], dict[str, list[int]], bool]:
    """The layers, those of each role, and whether the network's own layer has sites.

    `network` is the identity of the file with the lines, and their layer.
    """
    layers: list[Layer] = []
    layers_of: dict[str, list[int]] = {}
    known: dict[Any, int] = {}
    is_shared = False
    for role in LAYER_ROLES:
        given = each_of(named.get(role))
        for one in given:
            if role == "terminals" or is_layer(one) or _is_table_of_places(one, options):
                if (key := identity(one)) not in known:
                    layer = _read_sites(one, options)
                    if network is not None and _holds_both(key[0], layer, *network):
                        layer, is_shared = layer.only(~layer.has_line(), None), True
                    known[key] = len(layers)
                    layers.append(layer)
                layers_of.setdefault(role, []).append(known[key])
        if 0 < len(layers_of.get(role, ())) < len(given):
            raise InputError(f"give the {role} as layers or by name, not both")
    for role, given in named.items():
        if role not in layers_of and any(map(is_layer, each_of(given))):
            remedy = "give the layer as the terminals, and here the name of its attribute"
            raise InputError(f"the {role.replace('_', ' ')} cannot be a layer; {remedy}")
    return layers, layers_of, is_shared


def identity(given: Any) -> tuple[Any, str | None]:
    """The same for any two ways to write one file and layer."""
    file, layer = (given, None) if holds_geometry(given) else file_and_layer(given)
    return os.path.realpath(file) if isinstance(file, str) else id(file), layer


def _holds_both(file: Any, layer: Layer, network_file: Any, lines: Layer) -> bool:
    """Whether this is the network's own layer, in which all that is no line is a site."""
    is_same = file == network_file and (layer.name == lines.name or layer.id_word == "row")
    return is_same and not layer.has_line().all()


def _is_table_of_places(given: Any, options: Options) -> bool:
    """Whether a file has coordinates. If not, it may list sites by name."""
    try:
        return os.path.isfile(given) and len(read_layer(given, None, False, options)) > 0
    except InputError:
        return False


def _read_sites(given: Any, options: Options) -> Layer:
    if isinstance(given, str | os.PathLike) and not os.path.exists(file_and_layer(given)[0]):
        raise InputError(
            f"there is no file {shown(os.fspath(given))}; on a map, terminals are a layer of "
            "points or polygons, or a table with their coordinates"
        )
    layer = read_layer(given, None, False, options)
    if len(set(layer.ids)) < len(layer):  # a frame's index may repeat
        layer = replace(layer, ids=range(len(layer)))
    return layer
