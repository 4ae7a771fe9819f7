"""Reads features as Arrow tables, in which ids, dates and blobs keep their types beside nulls."""

from __future__ import annotations

import datetime
import json
import math
import threading
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow
import pyogrio
import shapely

from ...geometry.maps.ground import as_crs
from ...geometry.maps.layer import Layer, objects
from ...model.errors import InputError, shown
from . import sizes
from .tables import Cells

ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pyarrow.ArrowException)
_COARSE_DEGREES, _FINEST_DEGREES = 4.0, 0.01  # of arc, for one chord
_METRES_PER_DEGREE = 111_700  # at most
_arc_step = threading.Lock()  # GDAL has one setting for the process


def read_features(
    path: str, name: str, source: str, tolerance: float = 0.1, **options: Any
) -> Layer:
    """A layer of a file that `guards` has passed. Chords follow curves within the tolerance."""
    if not path.endswith((".osm", ".pbf")):  # which have to be read whole to be counted
        count = pyogrio.read_info(path, name)["features"]
        sizes.refuse_count(source, count, sizes.MAX_FEATURES, "features")
    about, table = pyogrio.read_arrow(
        path, layer=name, return_fids=True, datetime_as_string=True, **options
    )
    ids, *columns, shapes = (one.to_pylist() for one in table.columns[: len(about["fields"]) + 2])
    attributes = {
        str(title): objects(list(map(_moment, values)) if kind == "OFTDateTime" else values)
        for title, kind, values in zip(about["fields"], about["ogr_types"], columns, strict=True)
    }
    crs, shapes = as_crs(about["crs"], source), objects(shapes)
    if curved := [at for at, shape in enumerate(shapes) if shape and _may_be_curved(shape)]:
        unit = 1 if crs is None else crs.axis_info[0].unit_conversion_factor
        unit = _METRES_PER_DEGREE if crs is not None and crs.is_geographic else unit
        shapes[curved] = _chords(path, name, [ids[at] for at in curved], tolerance / unit)
    return Layer(source, name, _from_wkb(shapes), attributes, ids, crs, Cells())


def _moment(text: Any) -> Any:
    """Arrow's own type would lose whether a time has a zone."""
    with suppress(TypeError, ValueError):
        return datetime.datetime.fromisoformat(text)
    return text


def _may_be_curved(wkb: bytes) -> bool:
    """Whether its type is one with arcs, or a collection, which may hold such a one."""
    kind = int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") & 0xFFFF
    return kind % 1000 >= shapely.GeometryType.GEOMETRYCOLLECTION


def _chords(path: str, name: str, ids: list[int], tolerance: float) -> Any:
    """These features with chords for arcs, which stray by a quarter of `tolerance` at most."""

    def at_steps_of(degrees: float) -> Any:
        with _arc_step:
            before = pyogrio.get_gdal_config_option("OGR_ARC_STEPSIZE")
            pyogrio.set_gdal_config_options({"OGR_ARC_STEPSIZE": str(degrees)})
            try:
                return pyogrio.raw.read(path, name, columns=[], fids=ids)[2]
            finally:
                pyogrio.set_gdal_config_options({"OGR_ARC_STEPSIZE": before})

    coarse = at_steps_of(_COARSE_DEGREES)
    points, owner = shapely.get_coordinates(_from_wkb(coarse), return_index=True)
    chord = np.hypot(*np.diff(points, axis=0).T)[np.diff(owner) == 0].max(initial=0)
    # A chord strays by an eighth of its length times its angle, and so with the angle's square.
    stray = chord * math.radians(_COARSE_DEGREES) / 8
    if not stray > tolerance / 4:
        return coarse
    return at_steps_of(max(_COARSE_DEGREES * math.sqrt(tolerance / 4 / stray), _FINEST_DEGREES))


def _from_wkb(shapes: Any) -> Any:
    with np.errstate(invalid="ignore"):
        return shapely.from_wkb(shapes, on_invalid="ignore")


def read_parquet(path: str, name: str, source: str) -> Layer:
    """GeoParquet, for which pyogrio's own GDAL has no driver."""
    import pyarrow.parquet

    with open(path, "rb") as opened:
        file = pyarrow.parquet.ParquetFile(opened)
        try:
            geo = json.loads(file.metadata.metadata[b"geo"])
            about = geo["columns"][geo["primary_column"]]
            encoding, crs = about["encoding"], about.get("crs", "OGC:CRS84")
        except (TypeError, KeyError, ValueError):
            raise InputError(f"{source}: this Parquet file is not GeoParquet") from None
        if encoding != "WKB":
            raise InputError(f"{source}: its geometry is {shown(encoding)}; save it as WKB")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        sizes.refuse_count(source, file.metadata.num_rows, sizes.MAX_FEATURES, "features")
        sizes.refuse_bytes(source, size, sizes.MAX_UNPACKED_BYTES, "unpacks to")
        columns = {title: objects(values) for title, values in file.read().to_pydict().items()}
    shapes = _from_wkb(columns.pop(geo["primary_column"]))
    columns.pop("__index_level_0__", None)  # pandas's
    return Layer(source, name, shapes, columns, range(len(shapes)), as_crs(crs, source), Cells())
