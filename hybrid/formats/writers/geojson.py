"""Writes a tree as GeoJSON, which is always in longitude and latitude (RFC 7946)."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ....graph.arrays import Reals
from ...geometry.maps.features import Features, crs_of, line_features, site_features
from ...geometry.maps.network import network_of
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.result import Result
from ..maps.entry import require_geo
from .values import plain

_WGS84 = re.compile(r"\s*(\+init=)?epsg:4326\s*|.*CRS84\s*", re.IGNORECASE)
_DECIMALS = 9  # of a degree: a tenth of a millimetre


def is_in_degrees(problem: Problem) -> bool:
    """Whether the coordinates are stated to be GeoJSON's own, as far as shows without pyproj."""
    return bool(_WGS84.fullmatch(str(crs_of(problem))))


def geojson_notes(problem: Problem, path: str) -> list[str]:
    """What is assumed in writing GeoJSON. Raises InputError if the nodes cannot be placed."""
    points, remedy = problem.points(), "; --crs (crs=) names their coordinate system"
    if points is None or np.isnan(points).all():
        cause = "have none"
    elif crs_of(problem) is None and network_of(problem) is not None:
        cause = f"have no coordinate system{remedy}, and .gpkg needs none"
    elif crs_of(problem) is None and not (problem.coordinates and problem.coordinates.geographic):
        cause = "have none"
    elif (abs(_degrees(problem, points)) > (180, 90)).any():
        cause = "have coordinates that are not degrees" + remedy * (crs_of(problem) is None)
    elif crs_of(problem) is None:
        note = "nothing says that x and y are degrees, but GeoJSON takes them for"
        return [f"{path}: {note} longitude and latitude{remedy}"]
    elif is_in_degrees(problem):
        return []
    else:
        from ...geometry.maps.ground import LONGITUDE_LATITUDE, as_crs, datum_doubts

        systems = as_crs(crs_of(problem), problem.source), as_crs(LONGITUDE_LATITUDE)
        return datum_doubts(points[np.isfinite(points[:, 0]).argmax()], *systems, path)
    raise InputError(f"{path}: GeoJSON needs longitude and latitude, but the nodes {cause}")


def _degrees(problem: Problem, points: Reals) -> Reals:
    if crs_of(problem) is None:
        return points
    if not is_in_degrees(problem):
        require_geo("GeoJSON from another coordinate system than longitude and latitude")
        from ...geometry.maps.ground import LONGITUDE_LATITUDE, transformed

        points = transformed(points, crs_of(problem), LONGITUDE_LATITUDE, problem.source)
    elif network_of(problem) is None:
        return points
    points = points.round(_DECIMALS)
    points[:, 0] -= 360 * (points[:, 0] > 180)
    return points


def features_of(
    problem: Problem, result: Result, layers: Iterable[Features] = ()
) -> list[dict[str, Any]]:
    """The tree's lines, and then its sites; or these two `layers` in their place."""
    features = []
    layers = layers or (line_features(problem, result), site_features(problem, result))
    for kind, (shapes, columns) in zip(("LineString", "Point"), layers, strict=True):
        if not shapes:
            continue
        points = _degrees(problem, np.concatenate(shapes))
        pieces = np.split(points, np.cumsum([len(shape) for shape in shapes])[:-1])
        for piece, values in zip(pieces, zip(*columns.values(), strict=True), strict=True):
            properties = dict(zip(columns, map(plain, values), strict=True))
            geometry = _geometry(kind, piece)
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features


def _geometry(kind: str, points: Reals) -> dict[str, Any] | None:
    """None is GeoJSON's way to say that a place is unknown. A line is cut at the antimeridian."""
    if not np.isfinite(points).all():
        return None
    if kind == "Point" or np.ptp(points[:, 0]) <= 180:
        return {"type": kind, "coordinates": (points[0] if kind == "Point" else points).tolist()}
    parts = [[points[0].tolist()]]
    for here, there in itertools.pairwise(points):
        if abs(there[0] - here[0]) > 180:
            side, beyond = np.copysign(180, here[0]), there.copy()
            beyond[0] += 2 * side
            share = (side - here[0]) / ((beyond[0] - here[0]) or 1)
            rest = (here + share * (beyond - here))[1:].round(_DECIMALS).tolist()
            parts[-1].append([side, *rest])
            parts.append([[-side, *rest]])
        parts[-1].append(there.tolist())
    parts = [part for part in parts if any(point != part[0] for point in part)] or parts[:1]
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
