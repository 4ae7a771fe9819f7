"""Writes CSV in which users' text stays text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

# Some spreadsheets drop a cell's leading blanks before they look for a formula.
_FORMULA = re.compile(r"\s*[-=+@']|[\t\r]")
# Where the list separator is a semicolon, a spreadsheet would split a bare `a;=b` in two, and
# readers trim a bare cell.
_NEEDS_QUOTES = re.compile(r"[;\t]|^\s|\s$")


def csv_of(rows: Sequence[Sequence[Any]]) -> str:
    """The rows as CSV. An apostrophe keeps a spreadsheet from running text as a formula."""
    risky = any(
        isinstance(cell, str) and _NEEDS_QUOTES.search(cell) for row in rows for cell in row
    )
    quoting: Any = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    out = io.StringIO()
    csv.writer(out, lineterminator="\n", quoting=quoting).writerows(
        map(_inert, row) for row in rows
    )
    return out.getvalue()


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
