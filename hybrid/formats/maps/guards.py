"""Makes a file safe to hand to GDAL, which is never left to choose what it opens.

GDAL takes names such as /vsicurl/... for addresses, tries any of its drivers on a file, and follows
what some formats link to. So it gets only the absolute path of a local file whose first bytes fit
no other driver, under its format's own extension. Each function here returns such a path: that of
the file, or `own` and an extension for a copy.
"""

from __future__ import annotations

import os
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from ...model.errors import InputError, shown
from ..readers.text import load
from . import sizes
from .entry import SHAPEFILE_PARTS

# The SQL functions of GDAL and SpatiaLite that open a file or an address.
_CALL = re.compile(r"\b(ogr_|gdal_|blob(from|to)|xb_|import|export|load_ext)\w*\W*\(", re.I)
_ROOT = re.compile(r"\s*+(?>(?:<\?.*?\?>|<!--.*?-->|<![^>]*>)\s*+)*+<([\w:]+)[^>]*>", re.S)
_SNIFFED_BYTES = 1 << 14  # more than any driver looks at to claim a file


def _is_plain(path: str, extension: str) -> bool:
    """pyogrio reads "!" and ";" in a path as an address does, and GDAL a leading /vsi."""
    return path.lower().endswith(extension) and not re.search(r"^/vsi|[!;?#]", path)


def opened_to_read(path: str) -> closing[sqlite3.Connection]:
    """A database with all that an editor has committed to its log. It leaves no new files."""
    path = os.path.realpath(path)
    is_in_use = any(os.path.exists(path + log) for log in ("-wal", "-journal"))
    mode = "mode=ro" if is_in_use else "mode=ro&immutable=1"
    return closing(sqlite3.connect(f"{Path(path).as_uri()}?{mode}", uri=True))


def geopackage(path: str, own: str, source: str) -> str:
    """Refuses one whose views or virtual tables could reach other files."""
    with opened_to_read(path) as base:
        schema = base.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
        if "gpkg_contents" not in {str(name).lower() for name, *_ in schema}:
            raise InputError(f"{source}: this database is not a GeoPackage")
        for name, kind, page, sql in schema:
            is_index = re.match(r'(?i)CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\b', sql or "")
            if _CALL.search(sql) if kind == "view" else kind == "table" and not (page or is_index):
                cause = "may draw on other files; export the layer on its own"
                raise InputError(f"{source}: its table {shown(name)} {cause}")
        if _is_plain(real := os.path.realpath(path), ".gpkg"):
            return real
        with closing(sqlite3.connect(own + ".gpkg")) as copy:
            base.backup(copy)
    return own + ".gpkg"


def shapefile(path: str, own: str, source: str) -> str:
    stem = os.path.splitext(path)[0]
    for part in SHAPEFILE_PARTS:
        found = path if part == ".shp" else beside(path, part)
        if found is None and part == ".shx":
            raise InputError(f"{source}: a Shapefile needs {Path(stem).name}.shx beside it")
        if found is not None and not _is_plain(path, ".shp"):
            shutil.copyfile(found, own + part)
    return path if _is_plain(path, ".shp") else own + ".shp"


def beside(path: str, extension: str) -> str | None:
    """The file with the same stem and this extension, if there is one."""
    stem = os.path.splitext(path)[0]
    return next(filter(os.path.isfile, [stem + extension, stem + extension.upper()]), None)


def binary(path: str, own: str, source: str, extension: str) -> str:
    """The drivers that follow links read text, and stop looking at the first zero byte."""
    with open(path, "rb") as file:
        if 0 not in file.read(12):
            raise InputError(f"{source}: cannot read it: its header is damaged")
    return path if _is_plain(path, extension) else shutil.copyfile(path, own + extension)


def markup(path: str, own: str, source: str, encoding: str | None, root: str) -> str:
    """A copy of XML that opens with the start tag `root` and blanks, and declares no entities."""
    sizes.refuse_bytes(source, os.path.getsize(path), sizes.MAX_TEXT_BYTES)
    text, name = load(path, encoding).content, root[1:4]
    if (start := _ROOT.match(text)) is None:
        raise InputError(f"{source}: cannot read it: this is not valid XML")
    prefix = start[1].removesuffix(name)
    body = text[start.end() :].replace(f"<{prefix}", "<").replace(f"</{prefix}", "</")
    Path(copy := f"{own}.{name}").write_text(root + " " * _SNIFFED_BYTES + body, "utf-8")
    return copy
