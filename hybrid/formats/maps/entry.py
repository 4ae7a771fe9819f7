"""What counts as a layer of a map. Every read passes here, so what is heavy is imported late."""

from __future__ import annotations

import importlib.util
import io
import os
import sys
import zlib
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ...model.errors import InputError
from ..readers.signatures import MAGIC, MAPS
from ..readers.text import GZIP as GZIP
from ..readers.text import HEAD_BYTES, file_and_part, told

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

Named = dict[str, Any]  # the arguments that name nodes, such as terminals and root, by name


class Part(NamedTuple):
    """A layer of a file that may be open."""

    file: Any
    layer: str


def has_geo() -> bool:
    return all(map(importlib.util.find_spec, ("pyarrow", "pyogrio", "pyproj", "shapely")))


def require_geo(what: str) -> None:
    """Raise InputError unless the extra `geo` is installed."""
    if not has_geo():
        raise InputError(f"{what} needs the extra geo: pip install 'hybrid-steiner[geo]'")


def each_of(given: Any) -> list[Any]:
    """The files, texts or frames in an argument, which may be a sequence of a few of them."""
    if isinstance(given, str | os.PathLike) or holds_geometry(given):
        return [given]
    if isinstance(given, tuple | list) and len(given) <= 100:
        if all(isinstance(one, str | os.PathLike | Part) or holds_geometry(one) for one in given):
            return list(given)
    return []


def holds_geometry(given: Any) -> bool:
    """Whether this is a GeoDataFrame or a GeoSeries. Whoever holds one has imported geopandas."""
    geopandas = sys.modules.get("geopandas")
    return geopandas is not None and isinstance(given, geopandas.GeoDataFrame | geopandas.GeoSeries)


def file_and_layer(given: Any) -> tuple[Any, str | None]:
    """The two parts of FILE:LAYER. A file's own name may hold a colon too."""
    if isinstance(given, Part):
        return given
    return file_and_part(os.fspath(given) if isinstance(given, os.PathLike) else given)


def files_behind(given: str) -> list[str]:
    """The files that reading `given` may open."""
    path = file_and_layer(given)[0]
    stem, extension = os.path.splitext(path)
    parts = [*SHAPEFILE_PARTS[1:], *map(str.upper, SHAPEFILE_PARTS[1:])]
    beside = [stem + part for part in parts] if extension.lower() == ".shp" else []
    return [name for name in (path, *beside) if os.path.exists(name)]


def packed(path: str) -> bytes:
    """The content of a file, to be read elsewhere. A Shapefile's parts go into one zip archive."""
    if os.path.exists(os.path.realpath(path) + "-wal"):  # an editor has this GeoPackage open
        import sqlite3

        with closing(sqlite3.connect(f"{Path(path).resolve().as_uri()}?mode=ro", uri=True)) as base:
            return base.serialize()
    with open(path, "rb") as file:
        content = file.read()
    if not content.startswith(MAGIC["ESRI Shapefile"]) or len(parts := files_behind(path)) == 1:
        return content
    import zipfile

    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for part in parts:
            with open(part, "rb") as file:  # without its date, so that equal maps give equal bytes
                archive.writestr(zipfile.ZipInfo(os.path.basename(part)), file.read())
    return out.getvalue()


def is_layer(given: Any) -> bool:
    """Whether this is a frame of geometries, or a file in one of the formats of maps."""
    if isinstance(given, str | os.PathLike):
        given = file_and_layer(given)[0]
    return holds_geometry(given) or isinstance(given, Part) or map_format(given) is not None


def stream_of(file: Any) -> Any:
    """The open file that `file` is, or that "-" stands for; None for anything else."""
    if isinstance(file, str):
        return getattr(sys.stdin, "buffer", None) if file == "-" else None
    return file if isinstance(file, io.IOBase) else None


def map_format(file: Any) -> str | None:
    """By the file's content, one of `signatures.MAPS`, or None. Nothing is used up by looking."""
    try:
        if (stream := stream_of(file)) is None:
            if not isinstance(file, str | os.PathLike) or not os.path.isfile(file):
                return None
            with open(file, "rb") as opened:
                head = opened.read(HEAD_BYTES)
        elif stream.seekable():
            start, head = stream.tell(), stream.read(HEAD_BYTES)
            stream.seek(start)
        else:
            head = stream.peek(HEAD_BYTES) if hasattr(stream, "peek") else b""
        head = zlib.decompressobj(31).decompress(head, HEAD_BYTES) if head[:2] == GZIP else head
        return kind if (kind := told(head, file, "").format) in MAPS else None
    except (OSError, ValueError, zlib.error):
        return None  # the reader that opens it next names the cause
