"""Turns the sheets of an Excel workbook into text, so that the readers of tables serve for them."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ...model.errors import InputError, listed, shown

MAX_UNPACKED = 512 << 20
MAX_CELLS = 30_000_000  # with the empty ones to the left of the last in each row
_MAX_ROWS = 1 << 20  # Excel's own limit
_MAX_RATIO, _SMALL = 200, 16 << 20  # a real sheet packs to about a tenth
_UNCOMPUTED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


class Sheet(NamedTuple):
    """A sheet as CSV, with a line for each row."""

    name: str
    content: str
    is_hidden: bool
    dated: list[int]  # the rows that hold a date


def sheets(data: Any, source: str) -> list[Sheet]:
    """The sheets that hold anything. Raises InputError for any other zip archive."""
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
        found, cells = [], _Count(source)
        for views in zip(*(book.worksheets for book in books), strict=True):
            found.append(_sheet(views, cells))
    if not (found := [sheet for sheet in found if sheet.content.strip(',"\n ')]):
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


class _Count:
    """A cell far down or far to the right is small in the file, but stands for many empty ones."""

    def __init__(self, source: str) -> None:
        self.source, self.cells = source, 0

    def add(self, number: int, width: int) -> None:
        self.cells += max(width, 1)
        if number > _MAX_ROWS or self.cells > MAX_CELLS:
            limit = f"{_MAX_ROWS:,} rows a sheet, and {MAX_CELLS:,} cells in all"
            raise InputError(f"{self.source}: it passes the limits of {limit}")


def _sheet(views: tuple[Any, ...], count: _Count) -> Sheet:
    """`views` are a sheet's values, and perhaps its formulas, which stand in for missing values."""
    out, dated = io.StringIO(), []
    writer = csv.writer(out, lineterminator="\n")
    for view in views:
        view.reset_dimensions()  # some programs state them wrongly
    for number, (row, *formulas) in enumerate(zip(*(v.values for v in views), strict=False), 1):
        count.add(number, len(row))
        if formulas:
            row = [f if v is None else v for v, f in zip(row, formulas[0], strict=True)]
        kinds = set(map(type, row))
        if kinds & {datetime.datetime, datetime.date}:
            dated.append(number)
        writer.writerow(map(_cell, row) if kinds - {type(None)} else ())
    return Sheet(views[0].title, out.getvalue(), views[0].sheet_state != "visible", dated)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # Excel shows 15 digits. The rest is the noise of its arithmetic.
        return str(int(value)) if value.is_integer() and abs(value) < 1e18 else f"{value:.15g}"
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value))
