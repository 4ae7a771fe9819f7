"""Finds the layers in a map's file, and reads the one that is meant."""

from __future__ import annotations

import os
import re
import sqlite3
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import chardet
import pyogrio
import shapely

from ....runtime.overhearing import overheard
from ...geometry.maps.layer import Layer
from ...geometry.maps.streets import DEFAULT_TOLERANCE
from ...model.errors import InputError, listed, shown
from ..readers.options import Options
from ..readers.text import CODE_PAGE
from . import gdal, guards, osm, sizes
from .entry import map_format
from .geojson import read_geojson
from .unpacking import name_of, on_disk, unpacked

_ERRORS = (*gdal.ERRORS, OSError, EOFError, zlib.error, LookupError, UnicodeError, sqlite3.Error)
_KML_ROOT = '<kml xmlns="http://www.opengis.net/kml/2.2">'
_KML_DISPLAY = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_UNSTATED_CODE_PAGES = (b"\0", b"W")  # in a .dbf; programs write the second whatever they use


class NoSuchLayer(InputError):
    """The file has no layer of the name that was asked for."""


class _Entry(NamedTuple):
    """A layer that may be read."""

    name: str
    geometry_type: str | None  # None if it is read only when it is named
    read: Callable[[str], Layer]  # takes what messages call it


def from_file(
    file: Any, name: str | None, lines: bool, encoding: str | None, options: Options | None = None
) -> Layer:
    """The layer `name`, or else the only one of lines, or the only one of other things."""
    source, options = name_of(file), replace(options or Options(), encoding=encoding)
    with tempfile.TemporaryDirectory(prefix="steiner-") as scratch, overheard() as remarks:
        try:
            path = on_disk(file, source, scratch)
            is_archive = map_format(path) in ("zip", "KMZ")
            members = unpacked(path, source, scratch) if is_archive else [path]
            entries = [e for one in members for e in _entries(one, source, scratch, options)]
            layer = _chosen(entries, name, lines, source)
        except _ERRORS as error:
            cause = re.sub(re.escape(scratch) + r"\S*[/\\]", "", str(error))
            cause = cause.partition("; It might help")[0]
            raise InputError(f"{source}: cannot read it: {cause}") from None
    for remark in remarks[:3]:
        layer = layer.noting(remark)
    return layer


def _entries(path: str, source: str, scratch: str, options: Options) -> list[_Entry]:
    kind, path, stem = map_format(path), os.path.abspath(path), Path(path).stem
    own = os.path.join(tempfile.mkdtemp(dir=scratch), re.sub(r"[!;?#]", "_", stem))
    tolerance = DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
    read: Callable[..., Layer] = partial(gdal.read_features, tolerance=tolerance)
    if kind == "GeoJSON":
        layer = read_geojson(path, own, source, options.encoding)
        return [_Entry(layer.name, "Unknown", lambda name: replace(layer, source=name))]
    if kind == "GeoParquet":
        return [_Entry(stem, "Unknown", partial(gdal.read_parquet, path, stem))]
    if kind == "GPKG":
        path = guards.geopackage(path, own, source)
    elif kind == "ESRI Shapefile":
        path, read = guards.shapefile(path, own, source), partial(_shapefile, options.encoding)
    elif kind == "FlatGeobuf":
        path = guards.binary(path, own, source, ".fgb")
    elif kind == "KML":
        path, read = guards.markup(path, own, source, options.encoding, _KML_ROOT), _kml
    elif kind == "OSM XML":
        path = guards.markup(path, own, source, options.encoding, '<osm version="0.6">')
    elif kind == "OSM PBF":
        sizes.refuse_bytes(source, os.path.getsize(path), sizes.MAX_PBF_BYTES)
        path = guards.binary(path, own, source, ".pbf")
    else:
        raise InputError(f"{source}: {shown(os.path.basename(path))} is not a layer of a map")
    found = [
        _Entry(one, shape, partial(read, path, one)) for one, shape in pyogrio.list_layers(path)
    ]
    if not kind.startswith("OSM"):
        return [entry for entry in found if entry.geometry_type]
    return [
        _Entry("streets", "Line", lambda _: osm.read_streets(path, source, options.highways)),
        _Entry("buildings", "Polygon", partial(osm.read_buildings, path)),
        *(entry._replace(geometry_type=None) for entry in found),
    ]


def _shapefile(encoding: str | None, path: str, name: str, source: str) -> Layer:
    table, guess = guards.beside(path, ".dbf"), None
    if encoding is None and table is not None and guards.beside(path, ".cpg") is None:
        data = Path(table).read_bytes()
        words = data[int.from_bytes(data[8:10], "little") :].split()
        text = b" ".join(word for word in words if not word.isascii())
        if text and data[29:30] in _UNSTATED_CODE_PAGES:
            guess = chardet.detect(text, include_encodings=["utf-8", "cp1252"])["encoding"]
            guess = "UTF-8" if str(guess).lower() == "utf-8" else "CP1252"
    layer = gdal.read_features(path, name, source, encoding=encoding or guess)
    note = f"it names no code page, so {CODE_PAGE}; --encoding (encoding=) names another"
    return layer.noting(note) if guess == "CP1252" else layer


def _kml(path: str, name: str, source: str) -> Layer:
    """Without the fields that GDAL adds to each placemark, and the heights of what is flat."""
    layer = gdal.read_features(path, name, source)
    attributes = {
        title: values
        for title, values in layer.attributes.items()
        if title not in _KML_DISPLAY and any(value is not None for value in values)
    }
    heights = shapely.get_coordinates(layer.geometries, include_z=True)[:, 2]
    shapes = layer.geometries if (abs(heights) > 0).any() else shapely.force_2d(layer.geometries)
    if b"<NetworkLink" in Path(path).read_bytes():
        layer = layer.noting("its links to other files are not followed")
    return replace(layer, geometries=shapes, attributes=attributes)


def _chosen(entries: list[_Entry], name: str | None, lines: bool, source: str) -> Layer:
    @cache
    def read(entry: _Entry) -> Layer:
        return entry.read(f"{source}:{entry.name}" if len(entries) > 1 else source)

    def fits(entry: _Entry) -> bool:
        if not str(entry.geometry_type).startswith("Unknown"):
            return entry.geometry_type is not None and ("Line" in entry.geometry_type) == lines
        return bool((read(entry).has_line() == lines).any())

    if not entries:
        raise InputError(f"{source}: it has no layer with geometry")
    if name is not None:
        found = [entry for entry in entries if entry.name == name]
        found = found or [entry for entry in entries if entry.name.casefold() == name.casefold()]
        if len(found) != 1:
            count = "several layers" if found else "no layer"
            names = listed((entry.name for entry in entries), 20)
            raise NoSuchLayer(f"{source}: it has {count} called {shown(name)}; it has {names}")
        return read(found[0])
    fitting = entries if len(entries) == 1 else list(filter(fits, entries)) or entries
    if len(fitting) > 1:
        role, remedy = ("network", "--layer (layer=)") if lines else ("sites", f"{source}:LAYER")
        choice = listed((entry.name for entry in fitting), 20)
        raise InputError(f"{source}: which of {choice} holds the {role}? Name it with {remedy}")
    return read(fitting[0])
