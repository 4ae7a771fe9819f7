"""A layer from a table, with coordinates or with well-known text."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...geometry.maps.ground import LONGITUDE_LATITUDE, as_crs
from ...geometry.maps.layer import Layer, objects
from ...model.errors import InputError, listed, shown
from ..readers.cells import plain_numbers, truth
from ..readers.options import Options
from ..readers.text import load
from .columns import WKT, Columns, has_numbers, has_wkt


class Cells(NamedTuple):
    """The `Spelling` of a table's cells, which serves for any attribute that holds text."""

    decimal: str | None = None
    delimiter: str = ""

    def numbers(self, cells: list[str], place: Callable[[int], str]) -> list[str]:
        return plain_numbers(cells, self.decimal, self.delimiter, place)

    def truth(self, cell: str) -> bool | None:
        return truth(cell)


def from_table(path: Any, options: Options) -> Layer:
    text = load(path, options.encoding)
    is_wkt = WKT.search(text.content, 0, 1 << 16) is not None
    table = Columns.of(text, options.decimal, has_wkt if is_wkt else has_numbers)
    crs: Any = None
    if is_wkt:
        first = next(filter(has_wkt, table.rows))
        used = [at for at, cell in enumerate(first) if WKT.match(cell)]
        if len(used) > 1:
            raise InputError(f"{table.source}: {len(used)} columns hold geometry; keep only one")
        geometries, crs = _from_wkt(table.column(used[0]), table.place)
    else:
        *used, is_degrees = table.axes()
        geometries = shapely.points(np.array(table.numbers(*used), float).T)
        crs = LONGITUDE_LATITUDE if is_degrees else None
    attributes = {
        name: objects(_typed(table.column(at)))
        for at, name in enumerate(table.header)
        if name and at not in used
    }
    name, spelling = Path(table.source).stem, Cells(options.decimal, table.delimiter)
    found = geometries, attributes, table.lines, as_crs(crs, table.source)
    return Layer(table.source, name, *found, spelling, tuple(text.notes), "line")


def _from_wkt(cells: list[str], place: Callable[[int], str]) -> tuple[Any, str | None]:
    """The geometries, and the coordinate system that PostGIS's prefix SRID=... gives them."""
    codes = {cell[5:].partition(":")[0] for cell in cells if cell[:5].upper() == "SRID="}
    if len(codes) > 1:
        raise InputError(f"{place(0)}: the rows have different coordinate systems, {listed(codes)}")
    texts = objects([cell.rpartition(":")[2] or None for cell in cells])
    with np.errstate(all="ignore"):  # `read_layer` names the row whose coordinate is out of range
        geometries = shapely.from_wkt(texts, on_invalid="ignore")
    for at in np.flatnonzero(shapely.is_missing(geometries)).tolist():
        if cells[at]:
            raise InputError(f"{place(at)}: {shown(cells[at])} is no geometry in well-known text")
    return geometries, f"EPSG:{codes.pop()}" if codes - {"0"} else None


def _typed(cells: list[str]) -> list[Any]:
    """A column as integers if it plainly holds them. Other numbers depend on the decimal mark."""
    whole = all(re.fullmatch(r"(0|-?[1-9][0-9]{0,17})?", cell) for cell in cells)
    return [(int(cell) if whole else cell) if cell else None for cell in cells]
