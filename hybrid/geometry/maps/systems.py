"""Brings the layers of a map into one coordinate system."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import shapely

from ...model.errors import InputError
from .ground import are_degrees, as_crs, datum_doubts, transformed
from .layer import Layer


def in_one_system(layers: list[Layer], given: Any) -> list[Layer]:
    """The layers in the system of the first. `given` is that of those that state none."""
    if given is not None:
        if all(layer.crs not in (None, as_crs(given)) for layer in layers):
            raise InputError("--crs (crs=) has no use here: each layer states its own")
        layers = [replace(one, crs=one.crs or as_crs(given)) for one in layers]
    stated = next((layer for layer in layers if layer.crs is not None), None)
    if stated is None:
        points = shapely.get_coordinates(layers[0].geometries)
        is_doubtful = are_degrees(points) and (points % 1).any()
        hint = ", which may be degrees" if is_doubtful else ""
        note = f"it has no coordinate system, so lengths are in its own units{hint}"
        return [layers[0].noting(f"{note}; --crs (crs=) names one"), *layers[1:]]
    for at, layer in enumerate(layers):
        if layer.crs is None:
            if not _are_near(layer, stated):
                raise InputError(
                    f"{layer.source}: it has no coordinate system, and does not fit that of "
                    f"{stated.source}; name it with --crs (crs=)"
                )
            note = f"it has no coordinate system, and is taken to be in {stated.crs.name}"
            layers[at] = replace(layer, crs=stated.crs).noting(note)
    return [moved(layer, layers[0].crs) for layer in layers]


def _are_near(one: Layer, other: Layer) -> bool:
    """Whether the two lie no farther apart than the larger is wide."""
    a, b = (shapely.box(*shapely.total_bounds(layer.geometries)) for layer in (one, other))
    return bool(a.distance(b) <= max(a.length, b.length) / 2)


def moved(layer: Layer, crs: Any) -> Layer:
    if layer.crs == crs:
        return layer
    shapes = shapely.transform(
        layer.geometries, lambda points: transformed(points, layer.crs, crs, layer.source)
    )
    point = shapely.get_coordinates(layer.geometries[0])[0]
    notes = (*layer.notes, *datum_doubts(point, layer.crs, crs, layer.source))
    return replace(layer, geometries=shapes, crs=crs, notes=notes)
