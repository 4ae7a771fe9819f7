"""Turns the sheets of an Excel workbook into text, so that the readers of tables serve for them."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...model.errors import InputError, listed, shown

MAX_UNPACKED = 512 << 20
MAX_CELLS = 30_000_000  # with the empty ones to the left of the last in each row
_MAX_ROWS = 1 << 20  # Excel's own limit
_MAX_RATIO, _SMALL = 200, 16 << 20  # a real sheet packs to about a tenth
_DATE = "a cell holds a date; Excel makes one of a name such as SEPT7"
_UNCOMPUTED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def sheets(data: Any, source: str) -> list[tuple[str, str, str, list[str]]]:
    """Each sheet that holds anything: as CSV, its place for messages, its name, and its notes."""
    with _reading(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        _refuse_other_archives(archive.namelist(), source)
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED or size > max(_SMALL, _MAX_RATIO * len(data)):
            limit = f"{MAX_UNPACKED >> 20} MiB, and {_MAX_RATIO} times the file's size"
            raise InputError(f"{source}: it unpacks to {size >> 20:,} MiB; the limits are {limit}")
        has_uncomputed = False
        for name in archive.namelist():
            part = archive.read(name) if name.endswith((".xml", ".rels")) else b""
            if b"<!ENTITY" in part.replace(b"\0", b""):
                raise InputError(f"{source}: a workbook needs no entity declarations")
            has_uncomputed |= bool(_UNCOMPUTED.search(part))
    try:
        import openpyxl
    except ImportError:
        remedy = "pip install 'hybrid-steiner[excel]', or save the sheet as CSV"
        raise InputError(f"{source}: a workbook needs the extra `excel`: {remedy}") from None
    with _reading(source):
        books = [
            openpyxl.load_workbook(io.BytesIO(data), True, data_only=computed, keep_links=False)
            for computed in [True, False][: 1 + has_uncomputed]
        ]
        found, cells = [], 0
        for views in zip(*(book.worksheets for book in books), strict=True):
            name, out, dated = views[0].title, io.StringIO(), []
            place = f"{source}:{name if name.isprintable() else repr(name)}"
            writer = csv.writer(out, lineterminator="\n")
            for number, row in enumerate(_rows(views), 1):
                # A cell far down or to the right is small in the file, but stands for many.
                if (cells := cells + max(len(row), 1)) > MAX_CELLS or number > _MAX_ROWS:
                    limit = f"{_MAX_ROWS:,} rows a sheet, and {MAX_CELLS:,} cells in all"
                    raise InputError(f"{source}: it passes the limits of {limit}")
                if (kinds := set(map(type, row))) & {datetime.datetime, datetime.date}:
                    dated.append(number)
                writer.writerow(map(_cell, row) if kinds - {type(None)} else ())
            notes = [f"{place}, line {listed(dated)}: {_DATE}"] if dated else []
            notes += [] if views[0].sheet_state == "visible" else [f"{place}: this sheet is hidden"]
            found.append((out.getvalue(), place, name, notes))
    if not (found := [sheet for sheet in found if sheet[0].strip(',"\n ')]):
        raise InputError(f"{source}: the workbook is empty")
    return found


@contextmanager
def _reading(source: str) -> Iterator[None]:
    """openpyxl raises errors of any type on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"this zip archive or workbook is cut off or damaged ({shown(str(error))})"
        raise InputError(f"{source}: {cause}") from None


def _refuse_other_archives(names: list[str], source: str) -> None:
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError(f"{source}: this kind of workbook is not read; save it as .xlsx or CSV")
    if "[Content_Types].xml" not in names or not any(name.startswith("xl/") for name in names):
        raise InputError(f"{source}: this is a zip archive of {listed(names, 3)}; unpack it")


def _rows(views: tuple[Any, ...]) -> Iterator[Any]:
    """`views` are a sheet's values, and perhaps its formulas, which stand in for missing values."""
    for view in views:
        view.reset_dimensions()  # some programs state them wrongly
    for row, *formulas in zip(*(view.values for view in views), strict=False):
        yield (
            [f if v is None else v for v, f in zip(row, *formulas, strict=True)]
            if formulas
            else row
        )


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # Excel shows 15 digits. The rest is the noise of its arithmetic.
        return str(int(value)) if value.is_integer() and abs(value) < 1e18 else f"{value:.15g}"
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value))
