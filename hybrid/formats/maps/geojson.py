"""Reads GeoJSON. GDAL sees only the geometries: it would follow a `crs`, and guess at types."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...geometry.maps.ground import LONGITUDE_LATITUDE, as_crs
from ...geometry.maps.layer import Layer, objects
from ...model.errors import InputError
from ..readers.text import load
from . import sizes
from .gdal import read_features


def read_geojson(path: str, own: str, source: str, encoding: str | None) -> Layer:
    sizes.refuse_bytes(source, os.path.getsize(path), sizes.MAX_TEXT_BYTES)
    text = load(path, encoding)
    try:
        document = json.loads(text.content)
        features = _features(document, source)
        bare = [{"type": "Feature", "geometry": _bare(one.get("geometry"))} for one in features]
        copy = json.dumps({"type": "FeatureCollection", "name": "shapes", "features": bare})
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{source}: this is not valid JSON: {error}") from None
    Path(own + ".geojson").write_text(copy)
    rows = [row if isinstance(row := one.get("properties"), dict) else {} for one in features]
    columns = {name: [row.get(name) for row in rows] for name in {n: 0 for r in rows for n in r}}
    ids: Any = [one.get("id") for one in features]
    if any(isinstance(one, str) for one in ids):
        columns = {"id": ids} | columns
    are_numbers = all(type(one) is int for one in ids) and len(set(ids)) == len(ids)
    return replace(
        read_features(own + ".geojson", "shapes", source),
        name=document["name"] if isinstance(document.get("name"), str) else Path(path).stem,
        attributes={name: objects(values) for name, values in columns.items()},
        ids=ids if are_numbers else range(len(ids)),
        crs=as_crs(_system([document, *features[:1]], source), source),
        notes=tuple(text.notes),
    )


def _features(document: dict[str, Any], source: str) -> list[dict[str, Any]]:
    features: Any
    if "coordinates" in document or "geometries" in document:
        features = [{"geometry": one} for one in _listed(document.get("geometries", [document]))]
    else:
        features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{source}: this JSON has no list of features")
    sizes.refuse_count(source, len(features), sizes.MAX_FEATURES, "features")
    return [one if isinstance(one, dict) else {} for one in features]


def _listed(members: Any) -> list[Any]:
    return members if isinstance(members, list) else []


def _bare(geometry: Any) -> Any:
    if not isinstance(geometry, dict) or not str(kind := geometry.get("type")).isalpha():
        return None
    if "geometries" in geometry:
        return {"type": kind, "geometries": list(map(_bare, _listed(geometry["geometries"])))}
    return {"type": kind, "coordinates": _listed(geometry.get("coordinates"))}


def _system(holders: list[Any], source: str) -> Any:
    """What the old standard's member `crs` names. A feature or its geometry may have it too."""
    holders = [*holders, holders[-1].get("geometry")]
    stated = [one.get("crs") for one in holders if isinstance(one, dict)]
    if not (stated := [one.get("properties") for one in stated if isinstance(one, dict)]):
        return LONGITUDE_LATITUDE
    if not (code := isinstance(stated[0], dict) and stated[0].get("name", stated[0].get("code"))):
        raise InputError(f"{source}: its crs has no name, and links are not followed; give a name")
    return code
