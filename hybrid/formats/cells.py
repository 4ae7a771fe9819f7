"""Reads numbers and node names as people and spreadsheets write them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from typing import Any

from ..library.errors import InputError, shown
from .text import Text

_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+"
_EITHER = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: thousands or decimals?
_OTHER_GROUPING = " '\u2019\u2009"
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})(?:\.0+)?\n)*+")
_MANGLED = re.compile(r"^[0-9][.,][0-9]+E\+[0-9]{2}$", re.MULTILINE)
# Western European words have no three accented letters in a row, and nothing like "Ã©".
_NOT_WESTERN = re.compile("[^\0-\x7f]{3}|[\xc2\xc3][^\0-\x7f]|\ufffd")


def plain_numbers(
    values: list[str], decimal: str | None, delimiter: str, place: Callable[[int], str]
) -> list[str]:
    """`values` with a decimal point and without marks between thousands.

    The column as a whole tells which mark is the decimal one, unless `decimal` does.
    """
    joined = "".join(values)
    marks = {mark for mark in ",." + _OTHER_GROUPING + "\u2212" if mark in joined}
    if marks <= {"."} and (decimal == "." or (decimal is None and delimiter != ";")):
        return values
    if marks:
        decimal = decimal or _decimal_mark(values, delimiter, place)
        grouping = ("." if decimal == "," else ",") + _OTHER_GROUPING
        pattern = _GROUPED.format(f"[{grouping}]") + rf"(?:\{decimal}[0-9]*)?"
        table = str.maketrans({decimal: ".", "\u2212": "-", **dict.fromkeys(grouping)})
        if not marks.isdisjoint(grouping):
            for at, value in enumerate(values):
                if not set(value).isdisjoint(grouping) and not re.fullmatch(pattern, value):
                    raise InputError(
                        f"{place(at)}: the weight {shown(value)} is not a number with the decimal "
                        f"mark '{decimal}', which this column uses"
                    )
        values = [value.translate(table) for value in values]
    return values


def _decimal_mark(values: list[str], delimiter: str, place: Callable[[int], str]) -> str:
    unclear = None
    for at, value in enumerate(values):
        last = max(value.rfind(","), value.rfind("."))
        if last >= 0 and not _EITHER.fullmatch(value):
            repeated = value.count(value[last]) > 1
            return {",": ".", ".": ","}[value[last]] if repeated else value[last]
        if last >= 0 and (unclear is None or value[last] == "."):
            unclear = at
    if unclear is None:
        return "."
    # Fields are parted by semicolons just because the comma is the decimal mark.
    if ("," in values[unclear]) == (delimiter == ";") and len({*"".join(values)} & {*",."}) == 1:
        return "," if delimiter == ";" else "."
    raise InputError(
        f"{place(unclear)}: the weight {shown(values[unclear])} may have three decimals or a mark "
        "between thousands; name the decimal mark with --decimal (decimal=)"
    )


def typed_labels(names: list[str], text: Text) -> list[Any]:
    """The names as integers if all are, so that 7.0 is 7 too; else as they stand."""
    joined = "\n".join(names) + "\n"
    if joined.count("\n") == len(names) and _INTEGERS.fullmatch(joined):
        return [int(name.partition(".")[0]) for name in names]
    if mangled := _MANGLED.search(joined):
        raise text.error(
            text.content.find(mangled[0]),
            f"a spreadsheet has cut the node {mangled[0]} short; save its column as text",
        )
    check_code_page(joined, text)
    return names


def check_code_page(names: str, text: Text) -> None:
    """Warn or refuse if these lines of node names depend on a guess at the encoding."""
    if not text.guessed or names.isascii():
        return
    remedy = "name the encoding with --encoding (encoding=), such as cp1250 or cp1251"
    if odd := _NOT_WESTERN.search(names):
        cause = f"the text is neither Unicode nor Western European; {remedy}"
        raise text.error(max(text.content.find(odd[0]), 0), cause)
    example = next(name for name in names.split("\n") if not name.isascii())
    message = f"{text.source} is read as Windows-1252. If {shown(example)} is wrong, {remedy}"
    warnings.warn(message, UnicodeWarning, stacklevel=2)
