"""What a cell holds, as people and spreadsheets write it: a number, a name, a unit or a remark."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from ...model.columns import truth as truth
from ...model.errors import InputError, shown
from .text import Text

_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+"
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: thousands or decimals?
_OTHER_GROUPING = " '\u2019\u2009"
_NARROW = {0x2212: "-", **{0xFEE0 + code: chr(code) for code in b"0123456789.,+-"}}
_INTEGERS = re.compile(r"(?>(?:0|-?[1-9][0-9]{0,17})(?:\.0+)?\n)*+")
_FORMATTED_INTEGER = re.compile(
    rf"(0|-?[1-9][0-9]{{0,17}}|{_GROUPED.format(f'[,{_OTHER_GROUPING}]')})(\.0+)?"
    r"|[0-9](\.[0-9]{1,17})?[eE]\+[01][0-9]"
)
_FORMULA_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]{3,6}!)")
# A formula's error, or a long number cut to six digits.
_DAMAGED = re.compile(rf"^({_FORMULA_ERROR.pattern}|[0-9]([.,][0-9]{{1,5}})?E\+[1-9][0-9])$", re.M)
_MISSING = ("nan", "na", "n/a", "null", "none", "inf", "-", "?")
_WITH_UNIT = re.compile(r"([$€£¥]? ?)[0-9][0-9., ]*?( ?(?:[$€£¥]|k?m|mi|ft))?")
_NUMBER = re.compile(
    r"[-+\u2212]?([0-9.,' ]*[0-9][0-9.,' ]*(e[-+]?[0-9]+)?|nan|inf|infinity)", re.I
)
_TOTAL = re.compile(r"(grand |sub-?)?totals?( \(.*\))?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-\u2013%#$€£°]?|units?:?|[kcmnuµ]?m|mil?|ft|deg(rees)?|[km]?wh?|eur|usd", re.I
)


def is_number(cell: str) -> bool:
    return len(cell) < 500 and bool(_NUMBER.fullmatch(cell))


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def is_unit(cell: str) -> bool:
    """Whether this may stand in a row of units. So may an empty cell."""
    return bool(_UNIT.fullmatch(cell))


def is_comment(cell: str) -> bool:
    return cell.lstrip().startswith(("#", "%", "//")) and not _FORMULA_ERROR.fullmatch(cell)


def plain_numbers(
    values: list[str],
    decimal: str | None,
    delimiter: str,
    place: Callable[[int], str],
    noun: str = "weight",
) -> list[str]:
    """`values` with a decimal point and without marks between thousands.

    The column as a whole tells which mark is the decimal one, unless `decimal` does.
    """
    values = _without_unit(values)
    joined = "".join(values)
    if not joined.isascii():
        values = [value.translate(_NARROW) for value in values]
        joined = "".join(values)
    marks = {mark for mark in ",." + _OTHER_GROUPING if mark in joined}
    if marks <= {"."} and (decimal == "." or (decimal is None and delimiter not in (";", "\t"))):
        return values
    if marks:
        decimal = decimal or decimal_mark(values, delimiter, place, noun)
        grouping = ("." if decimal == "," else ",") + _OTHER_GROUPING
        pattern = _GROUPED.format(f"[{grouping}]") + rf"(?:\{decimal}[0-9]*)?"
        table = str.maketrans({decimal: ".", **dict.fromkeys(grouping)})
        if not marks.isdisjoint(grouping):
            for at, value in enumerate(values):
                if not set(value).isdisjoint(grouping) and not re.fullmatch(pattern, value):
                    raise InputError(
                        f"{place(at)}: the {noun} {shown(value)} is not a number "
                        f"(the decimal mark here is '{decimal}')"
                    )
        values = [value.translate(table) for value in values]
    return values


def _without_unit(values: list[str]) -> list[str]:
    """`values` without a currency or a unit of length, if all have the same."""
    if values and (first := _WITH_UNIT.fullmatch(values[0])) and (first[1] or first[2]):
        before, after = first[1], first[2] or ""
        if all(value.startswith(before) and value.endswith(after) for value in values):
            return [value.removeprefix(before).removesuffix(after) for value in values]
    return values


def decimal_mark(values: list[str], delimiter: str, place: Callable[[int], str], noun: str) -> str:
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
    marks = {mark for mark in ",." if any(mark in value for value in values)}
    # Fields are parted by semicolons just because the comma is the decimal mark.
    if marks == {","} and delimiter == ";":
        return ","
    # No format for decimals writes both 12 and 1.500.
    padded = any("." in value and value.endswith("0") for value in values)
    if marks == {"."} and delimiter != ";" and (not padded or all("." in v for v in values)):
        return "."
    raise InputError(
        f"{place(unclear)}: the {noun} {shown(values[unclear])} may have three decimals or a mark "
        "between thousands; name the decimal mark with --decimal (decimal=)"
    )


def typed_labels(names: list[str], text: Text) -> list[Any]:
    """The names as integers if all are, so that 7.0 is 7 too; else as they stand."""
    joined = "\n".join(names) + "\n"
    if joined.count("\n") == len(names) and _INTEGERS.fullmatch(joined):
        return [int(name.partition(".")[0]) for name in names]
    if damaged := _DAMAGED.search(joined):
        cause = f"a spreadsheet has put {damaged[0]} in place of a node; save its column as text"
        raise text.error(text.content.find(damaged[0]), cause)
    numbers: list[Any] = []
    for name in names:
        numbers.append(_formatted_integer(name))
        if numbers[-1] is None and name.lower() not in _MISSING:
            return names
    if None in numbers and any(numbers):
        # As a node, it would join all the edges that lack an end.
        name = names[numbers.index(None)]
        place = re.search(rf"(?<![\w/]){re.escape(name)}(?![\w/])", text.content)
        raise text.error(place.start() if place else 0, f"{shown(name)} stands for a missing node")
    return names if None in numbers else numbers


def _formatted_integer(name: str) -> int | None:
    """The integer behind a cell such as 7.0, 1 005 or 1.2E+03. But 007 is a name."""
    name = name.translate(_NARROW)
    if not _FORMATTED_INTEGER.fullmatch(name):
        return None
    number = Decimal(re.sub(f"[,{_OTHER_GROUPING}]", "", name))
    return int(number) if number == int(number) and abs(number) < 10**18 else None


def note_lookalikes(labels: Sequence[Any], text: Text) -> None:
    """Note two names that differ only in letter case, width or a last full stop.

    In a table that people typed they are likely one node. Very short names may differ so by design.
    """
    if not isinstance(labels[0], str):
        return
    folded = unicodedata.normalize("NFKC", "\0".join(labels) + "\0").casefold()
    keys = folded.replace(".\0", "\0").split("\0")[:-1]
    if len(set(keys)) == len(keys):
        return
    first: dict[str, str] = {}
    for key, label in zip(keys, labels, strict=True):
        if len(key) > 2 and first.setdefault(key, label) != label:
            message = f"{shown(first[key])} and {shown(label)} are read as two nodes"
            return text.note(message)
