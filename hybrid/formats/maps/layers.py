"""Reads a layer of features, from a file, a table or a GeoDataFrame."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...geometry.maps.ground import are_degrees, as_crs
from ...geometry.maps.layer import Layer, objects
from ...model.errors import InputError, shown
from ..readers.options import Options
from . import sizes
from .entry import file_and_layer, holds_geometry, map_format
from .tables import Cells, from_table


def read_layer(given: Any, name: str | None, wants_lines: bool, options: Options) -> Layer:
    """The layer in a frame or in FILE[:LAYER]. Without a name, the only one of the kind wanted."""
    if holds_geometry(given):
        kind, layer = "frame", _from_frame(given, "lines" if wants_lines else "sites")
    else:
        path, name = file_and_name(given, name)
        if (kind := map_format(path) or "table") == "table":
            layer = from_table(path, options)
        elif kind == "GeoTIFF":
            from .rasters import marked_cells, read_raster

            layer = marked_cells(read_raster(path, name))
        else:
            from .files import from_file

            layer = from_file(path, name, wants_lines, options.encoding, options)
    if name is not None and kind in ("frame", "table"):
        raise InputError(f"{layer.source}: a table has no layers, so none is called {shown(name)}")
    vertices = shapely.get_num_coordinates(layer.geometries).sum()
    sizes.refuse_count(layer.source, len(layer), sizes.MAX_FEATURES, "features")
    sizes.refuse_count(layer.source, vertices, sizes.MAX_VERTICES, "vertices")
    is_void = shapely.is_missing(layer.geometries) | shapely.is_empty(layer.geometries)
    if is_void.all():
        raise InputError(f"{layer.source}: it has no features with a geometry")
    layer = layer.only(~is_void, "for lack of a geometry")
    points, owners = shapely.get_coordinates(layer.geometries, return_index=True)
    if not (usable := (abs(points) < 1e15).all(axis=1)).all():
        raise InputError(f"{layer.place(owners[usable.argmin()])}: a coordinate is out of range")
    if layer.crs is not None and layer.crs.is_geographic and not are_degrees(points):
        if kind != "GeoJSON":  # which says degrees by saying nothing
            cause = f"its coordinates are not the longitude and latitude of {layer.crs.name}"
            raise InputError(f"{layer.source}: {cause}; are the two swapped?")
        layer = replace(layer, crs=None)
    return layer


def file_and_name(given: Any, name: str | None) -> tuple[Any, str | None]:
    """The file, and the layer that follows its colon or is given apart."""
    path, suffix = file_and_layer(given)
    if name is not None and suffix is not None:
        raise InputError(f"{given}: name the layer after the colon or with --layer, not both")
    return path, suffix if name is None else name


def _from_frame(frame: Any, name: str) -> Layer:
    source = f"the frame of {name}"
    try:
        geometries = frame.geometry
    except AttributeError:
        raise InputError(f"{source} has no active geometry column") from None
    attributes = {
        str(title): objects(column.astype(object).where(column.notna(), None).tolist())
        for title, column in (frame.items() if frame.ndim == 2 else ())
        if column.dtype.name != "geometry"
    }
    shapes, crs = np.array(geometries.array, object), as_crs(geometries.crs, source)
    return Layer(source, name, shapes, attributes, frame.index.tolist(), crs, Cells(), (), "row")
