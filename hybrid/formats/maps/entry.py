"""Tells maps and pins from graphs. Every read passes here, so what is heavy is imported late."""

from __future__ import annotations

import importlib.util
import io
import os
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from ...model.errors import InputError
from ..readers.options import Options
from ..readers.text import file_and_part

if TYPE_CHECKING:
    from ...model.problem import Problem
    from ..readers.text import Text

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
GZIP = b"\x1f\x8b"
_SHAPEFILE = b"\0\0\x27\x0a"
_HEAD_BYTES = 1 << 16
_MAGIC = {
    "GPKG": rb"SQLite format 3\0",
    "ESRI Shapefile": _SHAPEFILE,
    "FlatGeobuf": rb"fgb.fgb",
    "GeoParquet": rb"PAR1\x15",
    "OSM PBF": rb"\0\0..\n\tOSMHeader",
    "GeoTIFF": rb"II[*+]\0|MM\0[*+]",
}
_XML_ROOT = r"\s*+(?:(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)\s*+)*+<(?:\w+:)?"
_STARTS = {
    "KML": _XML_ROOT + r"kml\b",
    "OSM XML": _XML_ROOT + r"osm\b",
    "GeoJSON": r'\s*\{(.*("type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[)'
    r'|[^{]*"(coordinates|geometries)"\s*:\s*\[)',
}
_MAP_MEMBER = re.compile(rb"(?i)\.(shp|shx|dbf|prj|cpg|gpkg|geojson)")
_WKT_LINE = re.compile(r"LINESTRING\s*[ZM]*\s*\(", re.IGNORECASE)
_FOR_LINES = "service_lines bridge_gaps join_crossings existing highways"

Named = dict[str, Any]  # the arguments that name nodes, such as terminals and root, by name


class Part(NamedTuple):
    """A layer of a file that may be open."""

    file: Any
    layer: str


def read_spatial(
    file: Any, named: Named, options: Options, read_graph: Callable[[Any], Problem]
) -> tuple[Problem, Named]:
    """The problem in `file`, and `named` with its layers and attributes turned into nodes.

    `read_graph(weight)` reads what is neither a map nor pins.
    """
    weight = options.weight
    if options.rectilinear:
        from ..pins.reading import pins_in

        idle = "layer crs tolerance cost_per_metre service_cost ends directed terminal_column zeros"
        options.refuse(f"{idle} header {_FOR_LINES}", "these are pins")
        return pins_in(file, weight, named, options), named
    options.refuse("obstacles net_column", "it goes with --rectilinear")
    has_layers = any(is_layer(one) for given in named.values() for one in each_of(given))
    has_layers |= options.existing is not None
    has_lines = is_layer(file) or (options.ends is None and _is_table_of_lines(file))
    if not has_lines and not has_layers:
        idle = f"layer tolerance cost_per_metre service_cost {_FOR_LINES}"
        options.refuse(idle, "this is a graph, not a map")
        problem = read_graph(weight)
        if options.crs is not None:
            require_geo("--crs")
            from .graphs import with_crs

            problem = with_crs(problem, options.crs)
        return problem, named
    require_geo("a map")
    options.refuse("header zeros" * has_lines, "this is a map")
    from .reading import read_map

    return read_map(file, named, options, None if has_lines else read_graph)


def is_map(problem: Problem) -> bool:
    """Whether its coordinates are a `Network`, a class that needs the extra `geo`."""
    return hasattr(problem.coordinates, "ground")


def has_geo() -> bool:
    return all(map(importlib.util.find_spec, ("pyogrio", "pyproj", "shapely")))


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
    with open(path, "rb") as file:
        content = file.read()
    if not content.startswith(_SHAPEFILE) or len(parts := files_behind(path)) == 1:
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


def _head(file: Any) -> bytes:
    """The start of a file, unpacked if it is gzipped. Nothing is used up by looking."""
    try:
        if (stream := stream_of(file)) is None:
            if not isinstance(file, str | os.PathLike) or not os.path.isfile(file):
                return b""
            with open(file, "rb") as opened:
                head = opened.read(_HEAD_BYTES)
        elif stream.seekable():
            start, head = stream.tell(), stream.read(_HEAD_BYTES)
            stream.seek(start)
        else:
            head = stream.peek(_HEAD_BYTES) if hasattr(stream, "peek") else b""
        head = head.encode(errors="replace") if isinstance(head, str) else head
        return zlib.decompressobj(31).decompress(head, _HEAD_BYTES) if head[:2] == GZIP else head
    except (OSError, ValueError, zlib.error):
        return b""  # the reader that opens it next names the cause


def map_format(file: Any) -> str | None:
    """By the file's content, one of these names, or None for what is no map.

    "GPKG", "ESRI Shapefile", "GeoJSON" (also a bare geometry), "KML", "KMZ", "FlatGeobuf",
    "GeoParquet", "OSM XML", "OSM PBF", "GeoTIFF", or "zip" for an archive that holds a map.
    """
    head = _head(file)
    if head.startswith(b"PK\3\4"):
        return _zipped_map(file, head)
    if name := next((name for name in _MAGIC if re.match(_MAGIC[name], head, re.S)), None):
        return name
    text = _letters(head)
    return next((name for name in _STARTS if re.match(_STARTS[name], text, re.S)), None)


def _zipped_map(file: Any, head: bytes) -> str | None:
    import zipfile

    names = head  # of an open or a damaged archive, only the first members are in sight
    if stream_of(file) is None:
        with suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            with zipfile.ZipFile(file) as archive:
                names = "\n".join(archive.namelist()).encode(errors="replace")
    return "zip" if _MAP_MEMBER.search(names) else "KMZ" if b".kml" in names.lower() else None


def _letters(head: bytes) -> str:
    """The ASCII characters of text in any common encoding."""
    return head.replace(b"\0", b"").decode("ascii", errors="ignore")


def _is_table_of_lines(file: Any) -> bool:
    """Whether a table has lines in well-known text, and no columns that name their ends."""
    head = _letters(_head(file))
    line = _WKT_LINE.search(head)
    if not line or head.lstrip().startswith(("<", "{", "graph", "*")) or "{'" in head:
        return False
    from ...model.columns import end_columns

    *above, own = re.split("[\r\n]+", head[: line.start()])
    if not above:  # without a header, two cells before the geometry are the ends
        return len(re.findall("[,;\t|]", re.sub(r"SRID=\d+;", "", own))) < 2
    rows = ([cell.strip(' "#') for cell in re.split("[,;\t|]", row)] for row in above[:100])
    return not any(end_columns(row) or end_columns(row[0].split()) for row in rows)


def holds_only_points(text: Text) -> bool:
    """Whether an STP file has coordinates, and neither edges nor a list of terminals."""
    graph = re.search(
        r"(?ims)^[ \t]*section[ \t]+graph\b(.*?)^[ \t]*end\b", text.content[: 1 << 14]
    )
    if graph is None or re.search(r"(?im)^[ \t]*(e|a|edges|arcs)[ \t]+0*[1-9]", graph[1]):
        return False
    sections = {
        name.lower() for name in re.findall(r"(?im)^[ \t]*section[ \t]+(\w+)", text.content)
    }
    return "coordinates" in sections and "terminals" not in sections


def gap_notes(problem: Problem, parts: list[list[Any]]) -> list[str]:
    """Where a map comes nearest to joining `parts`, the terminals by component."""
    if len(parts) < 2 or not is_map(problem):
        return []
    from .gaps import nearest_gaps

    return nearest_gaps(problem, parts)
