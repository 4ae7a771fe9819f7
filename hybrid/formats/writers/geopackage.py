"""Puts our layers into a GeoPackage, which may be a user's database and open in an editor.

One that exists is changed in place, in one transaction of SQLite's. GDAL would take several.
"""

from __future__ import annotations

import os
import sqlite3
import struct
from contextlib import closing, suppress
from pathlib import Path

from ...model.errors import InputError, shown
from ..maps.guards import opened_to_read
from .saving import is_stream, save

LAYERS = ("plan", "sites")
_WAIT_SECONDS = 10  # for another program's transaction to end
# The tables in which a GeoPackage describes a layer, by `table_name`. The last is the parent.
_ABOUT = (
    *("gpkg_metadata_reference", "gpkg_data_columns", "gpkg_extensions", "gpkg_ogr_contents"),
    *("gpkg_geometry_columns", "gpkg_contents"),
)


def _exists(path: str) -> bool:
    return not is_stream(path) and os.path.isfile(path) and os.path.getsize(path) > 0


def check_geopackage(path: str) -> None:
    """Raise InputError if saving a plan at `path` would cost the user anything."""
    if _exists(path):
        try:
            with opened_to_read(path) as base:
                _check(base, path)
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: it exists, but is no GeoPackage to add to: {error}"
            ) from None


def _check(base: sqlite3.Connection, path: str) -> None:
    names = _names(base)
    if "gpkg_contents" not in names:
        raise InputError(f"{path}: it exists, and is a database but no GeoPackage")
    for layer in names & set(LAYERS):
        ours = """SELECT 1 FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id
            WHERE lower(table_name) = ? AND metadata LIKE '%key="lower_bound"%'"""
        if "gpkg_metadata" not in names or not base.execute(ours, [layer]).fetchone():
            cause = f"its layer {shown(layer)} is not one that steiner wrote, and would be lost"
            raise InputError(f"{path}: {cause}; rename the layer, or choose another file")


def _names(base: sqlite3.Connection) -> set[str]:
    rows = base.execute("SELECT lower(name) FROM main.sqlite_master WHERE type != 'trigger'")
    return {name for (name,) in rows}


def save_geopackage(path: str, draft: Path) -> None:
    """Make the layers of `draft` those of `path`, and leave its others as they are."""
    if not _exists(path):
        for log in () if is_stream(path) else ("-wal", "-shm", "-journal"):
            with suppress(OSError):  # SQLite would apply a deleted file's log to the new one
                os.remove(os.path.realpath(path) + log)
        save(path, draft.read_bytes())
        return
    try:
        with closing(sqlite3.connect(os.path.realpath(path), _WAIT_SECONDS, 0, None)) as base:
            base.execute("ATTACH ? AS draft", [str(draft)])
            base.execute("BEGIN IMMEDIATE")
            _check(base, path)
            _drop_layers(base)
            _copy_layers(base)
            base.execute("COMMIT")
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot write it, and it is as it was: {error}") from None


def _drop_layers(base: sqlite3.Connection) -> None:
    names = _names(base)
    for layer in LAYERS:
        base.execute(f"DROP TABLE IF EXISTS main.{layer}")
        base.execute(f"DROP TABLE IF EXISTS main.rtree_{layer}_geom")
        if {"gpkg_metadata", "gpkg_metadata_reference"} <= names:
            base.execute(
                """DELETE FROM main.gpkg_metadata WHERE id IN (
                    SELECT md_file_id FROM main.gpkg_metadata_reference GROUP BY md_file_id
                    HAVING min(lower(table_name) IS ?))""",
                [layer],
            )
        for table in filter(names.__contains__, _ABOUT):
            base.execute(f"DELETE FROM main.{table} WHERE lower(table_name) = ?", [layer])


def _copy_layers(base: sqlite3.Connection) -> None:
    counts = "gpkg_ogr_contents" in _names(base)  # GDAL's own table, which a file may go without
    schema = base.execute("SELECT type, name, tbl_name, sql FROM draft.sqlite_master").fetchall()
    tables = {name: sql for kind, name, _, sql in schema if kind == "table"}
    indexes = [name for layer in LAYERS if (name := f"rtree_{layer}_geom") in tables]
    for name in *LAYERS, *indexes, "gpkg_metadata", *_ABOUT:
        if name in tables and name not in _names(base) and name != "gpkg_ogr_contents":
            base.execute(tables[name])
    system = _system(base)

    def copy(table: str, where: str = "1", **changed: str) -> None:
        names = _columns(base, "draft", table)
        quoted = ['"' + name.replace('"', '""') + '"' for name in names]
        values = ", ".join(map(changed.get, names, quoted))
        rows = f"SELECT {values} FROM draft.{table} WHERE {where}"
        base.execute(f"INSERT INTO main.{table} ({', '.join(quoted)}) {rows}")

    def in_system(shape: bytes | None) -> bytes | None:
        """Each geometry has the number of its coordinate system in its header."""
        return shape and shape[:4] + struct.pack("<i" if shape[3] & 1 else ">i", system) + shape[8:]

    base.create_function("in_system", 1, in_system)
    for layer in LAYERS:
        copy(layer, geom="in_system(geom)")
    for table in *indexes, *(["gpkg_ogr_contents"] if counts else []):
        copy(table)
    for table in "gpkg_contents", "gpkg_geometry_columns":
        copy(table, srs_id=str(system))
    (last,) = base.execute("SELECT coalesce(max(id), 0) FROM main.gpkg_metadata").fetchone()
    copy("gpkg_metadata", id=f"id + {last}")
    copy("gpkg_metadata_reference", md_file_id=f"md_file_id + {last}")
    stated = "SELECT table_name FROM main.gpkg_extensions WHERE table_name IS NOT NULL"
    copy("gpkg_extensions", f"table_name NOT IN ({stated})")
    # The triggers come last, since they call functions that only a GIS has.
    for kind, _, table, sql in schema:
        if kind == "trigger" and table in LAYERS and (counts or "gpkg_ogr_contents" not in sql):
            base.execute(sql)


def _system(base: sqlite3.Connection) -> int:
    """The number under which the user's file knows the draft's coordinate system, added if new."""
    fields = "srs_name, organization, organization_coordsys_id, definition, description"
    *row, number = base.execute(
        f"""SELECT {fields}, srs_id FROM draft.gpkg_spatial_ref_sys
        WHERE srs_id IN (SELECT srs_id FROM draft.gpkg_geometry_columns)"""
    ).fetchone()
    known = base.execute(f"SELECT {fields}, srs_id FROM main.gpkg_spatial_ref_sys").fetchall()
    for name, body, code, definition, _, other in known:
        is_code = str(body).upper() == row[1].upper() != "NONE" and code == row[2]
        if is_code or (name, definition) == (row[0], row[3]):
            return int(other)
    if number in (numbers := [one[-1] for one in known]):
        number = max(*numbers, 100_000) + 1
    columns, values = [*fields.split(", "), "srs_id"], [*row, number]
    if "definition_12_063" in _columns(base, "main", "gpkg_spatial_ref_sys"):
        # An extension's column for the newer WKT, which may not be empty.
        has_it = "definition_12_063" in _columns(base, "draft", "gpkg_spatial_ref_sys")
        newer = "SELECT definition_12_063 FROM draft.gpkg_spatial_ref_sys WHERE srs_name = ?"
        columns.append("definition_12_063")
        values.append(base.execute(newer, row[:1]).fetchone()[0] if has_it else "undefined")
    places = ", ".join("?" * len(values))
    new = f"INSERT INTO main.gpkg_spatial_ref_sys ({', '.join(columns)}) VALUES ({places})"
    base.execute(new, values)
    return int(number)


def _columns(base: sqlite3.Connection, database: str, table: str) -> list[str]:
    return [row[1] for row in base.execute(f"PRAGMA {database}.table_info({table})")]
