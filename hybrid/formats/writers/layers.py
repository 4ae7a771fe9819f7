"""Writes a tree as GeoPackage or Shapefile, with GDAL. It writes into a scratch folder only."""

from __future__ import annotations

import datetime
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyogrio
import shapely

from ....runtime.overhearing import overheard
from ...geometry.maps.features import Features, crs_of, line_features, site_features
from ...geometry.maps.ground import as_crs
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.result import Result
from ..maps.gdal import ERRORS
from . import geopackage, shapefiles
from .values import as_text


def geometries(features: Features, are_lines: bool) -> Any:
    """An array of shapely's, with None where a place is unknown."""
    if not features.shapes:
        return np.empty(0, object)
    points = np.concatenate(features.shapes)
    owner = np.arange(len(features.shapes)).repeat([len(shape) for shape in features.shapes])
    known = np.nan_to_num(points)
    shapes = shapely.linestrings(known, indices=owner) if are_lines else shapely.points(known)
    shapes[owner[np.isnan(points[:, 0])]] = None
    return shapes


def plan_layers(problem: Problem, result: Result, path: str) -> dict[str, Features]:
    lines = line_features(problem, result, short_texts=Path(path).suffix.lower() != ".gpkg")
    return {"plan": lines, "sites": site_features(problem, result)}


def save_layers(
    path: str, problem: Problem, layers: dict[str, Features], summary: dict[str, Any]
) -> list[str]:
    """Put the layers into a GeoPackage, a Shapefile or an archive. Returns what that lost."""
    with tempfile.TemporaryDirectory(prefix="steiner-") as scratch:
        notes = _drafts(problem, layers, path, summary, drafts := Path(scratch))
        if (extension := Path(path).suffix.lower()) == ".gpkg":
            geopackage.save_geopackage(path, drafts / "plan.gpkg")
        elif extension == ".shp":
            shapefiles.save_shapefile(path, drafts)
        else:
            shapefiles.save_archive(path, drafts)
    return notes


def _drafts(
    problem: Problem, layers: dict[str, Features], path: str, summary: dict[str, Any], scratch: Path
) -> list[str]:
    """Write plan.gpkg, or the Shapefiles, as `path` asks for. Returns what the format lost."""
    extension, crs = Path(path).suffix.lower(), as_crs(crs_of(problem), problem.source)
    if extension == ".shp":  # which holds one kind of geometry
        layers = {"plan": layers["plan"]}
    with overheard() as remarks:
        try:
            for name, features in layers.items():
                file = scratch / ("plan.gpkg" if extension == ".gpkg" else f"{name}.shp")
                _write(file, name, features, crs, summary)
        except (*ERRORS, OSError, UnicodeError) as error:
            raise InputError(f"{path}: cannot write it: {error}") from None
    return [f"{path}: {text}" for text in remarks if "'crs' was not provided" not in text]


def _write(file: Path, name: str, features: Features, crs: Any, summary: dict[str, Any]) -> None:
    is_package, are_lines = file.suffix == ".gpkg", name == "plan"
    columns = {_text(title): _column(one, is_package) for title, one in features.columns.items()}
    shapes = shapely.to_wkb(geometries(features, are_lines), flavor="iso")
    has_heights = bool(features.shapes) and features.shapes[0].shape[1] > 2
    pyogrio.write_arrow(
        pyarrow.table(columns | {"geom": pyarrow.array(shapes, pyarrow.binary())}),
        str(file),
        layer=name,
        driver="GPKG" if is_package else "ESRI Shapefile",
        geometry_name="geom",
        geometry_type=("LineString" if are_lines else "Point") + (" Z" if has_heights else ""),
        crs=crs and crs.to_wkt(),
        encoding="UTF-8",
        layer_metadata={key: str(value) for key, value in summary.items()} if is_package else None,
        # Older programs warn of GeoPackage 1.4, and nothing here needs it.
        dataset_options={"VERSION": "1.2"} if is_package and not file.exists() else None,
    )


def _column(values: list[Any], is_package: bool) -> Any:
    """The values in the one type of the format that holds them all; text if there is none."""
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    given = [value for value in values if value is not None]
    kinds = set(map(type, given))
    # GDAL reads a Shapefile's numbers of 19 characters as floats.
    fits = is_package or all(-(10**17) < one < 10**18 for one in given if type(one) is int)
    if kinds and fits and (kinds <= {int, float} or kinds in ({bool}, {datetime.date})):
        with suppress(OverflowError, pyarrow.ArrowException):  # too long, or so beside a float
            return pyarrow.array(values)
    if is_package and kinds == {bytes}:
        return pyarrow.array(values)
    if is_package and kinds and all(isinstance(one, datetime.datetime) for one in given):
        if len(zones := {"UTC" if one.tzinfo else None for one in given}) == 1:
            return pyarrow.array(values, pyarrow.timestamp("us", *zones))
    return pyarrow.array([None if one is None else _text(one) for one in values], pyarrow.string())


def _text(value: Any) -> str:
    # GDAL would end the text at a zero byte.
    return as_text(value).replace("\0", "\\x00").encode(errors="backslashreplace").decode()
