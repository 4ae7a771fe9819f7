"""Reads a GeoTIFF, with rasterio."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ....runtime.overhearing import overheard
from ...geometry.maps.ground import as_crs
from ...geometry.maps.layer import Layer, objects
from ...geometry.maps.network import Raster
from ...model.errors import InputError, shown
from . import sizes
from .entry import stream_of
from .guards import beside
from .tables import Cells
from .unpacking import name_of, on_disk


def read_raster(file: Any, band: str | None) -> Raster:
    source = name_of(file)
    try:
        import rasterio
    except ImportError:
        remedy = "pip install 'hybrid-steiner[raster]'"
        raise InputError(f"{source}: a raster needs the extra raster: {remedy}") from None
    with tempfile.TemporaryDirectory(prefix="steiner-") as scratch, overheard() as remarks:
        try:
            with rasterio.open(_alone(file, source, scratch), driver="GTiff") as opened:
                sizes.refuse_count(source, opened.width * opened.height, sizes.MAX_CELLS, "cells")
                at = _band(band, opened.count, source)
                values = opened.read(at, masked=True).astype(float).filled(np.nan)
                values = values * opened.scales[at - 1] + opened.offsets[at - 1]
                affine, crs = np.reshape(opened.transform[:6], (2, 3)), opened.crs
        except (
            rasterio.errors.RasterioError,
            rasterio.errors.CRSError,
            OSError,
            EOFError,
        ) as error:
            cause = str(error.__cause__ or error).replace(scratch + os.sep, "")
            raise InputError(f"{source}: cannot read it: {cause}") from None
    if not np.isfinite(affine).all() or np.linalg.det(affine[:, :2]) == 0:
        raise InputError(f"{source}: its cells have no size")
    values[np.isinf(values)] = np.nan
    notes = tuple(f"{source}: {remark}" for remark in remarks[:3])
    return Raster(source, values, affine, as_crs(crs.to_wkt() if crs else None, source), notes)


def _alone(file: Any, source: str, scratch: str) -> str:
    """A copy with only the side files that place it. Overviews and masks could lead anywhere."""
    path, own = on_disk(file, source, scratch), os.path.join(scratch, "raster")
    sizes.refuse_bytes(source, os.path.getsize(path), sizes.MAX_UNPACKED_BYTES)
    sides = {".tfw": beside(path, ".tfw"), ".tif.aux.xml": f"{path}.aux.xml"}
    for extension, side in sides.items() if stream_of(file) is None else ():
        if side is not None and os.path.isfile(side):
            shutil.copyfile(side, own + extension)
    return shutil.copyfile(path, own + ".tif")


def _band(name: str | None, count: int, source: str) -> int:
    if name is None and count > 1:
        raise InputError(
            f"{source}: which of its {count} bands is meant? Name it, as in {source}:1"
        )
    if name is not None and str(name) not in map(str, range(1, count + 1)):
        raise InputError(f"{source}: it has no band {shown(name)}; they go from 1 to {count}")
    return int(name or 1)


def marked_cells(raster: Raster) -> Layer:
    """A point for each cell that has data other than 0."""
    values = raster.values.ravel()
    if len(cells := np.flatnonzero(np.nan_to_num(values))) == 0:
        raise InputError(f"{raster.source}: it marks no cell: all are 0 or have no data")
    sizes.refuse_count(raster.source, len(cells), sizes.MAX_FEATURES, "marked cells")
    found = shapely.points(raster.centres(cells)), {"value": objects(values[cells])}
    name, ids = Path(raster.source).stem, raster.names(cells)
    return Layer(raster.source, name, *found, ids, raster.crs, Cells(), raster.notes, "cell")
