"""What a file says of its nodes and edges beyond the problem, kept for writing beside the tree."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ...model.errors import InputError
from .cells import plain_numbers

_WHOLE = re.compile("-?(0|[1-9][0-9]{0,17})")
_NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]{0,14})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MISSING = "na", "nan", "n/a"


def typed(
    cells: Sequence[str | None],
    decimal: str | None = ".",
    delimiter: str = "",
    is_text: bool = False,
) -> list[Any]:
    """A column as truths or numbers if all its cells are, and else as text. Empty cells are None.

    Names such as 007 and 9606.ENSP1 stay text.
    """
    filled = [cell for cell in cells if cell and cell.lower() not in _MISSING]
    values: list[Any] = []
    if {cell.lower() for cell in filled} <= {"true", "false"}:
        values = [cell.lower() == "true" for cell in filled]
    elif not is_text:
        with suppress(InputError):
            # Only a decimal comma is undone: a unit, or a list such as 1,234, must not be lost.
            has_commas = any("," in cell for cell in filled) and delimiter not in ("", ",")
            figures = plain_numbers(filled, decimal, delimiter, str) if has_commas else filled
            if all(map(_WHOLE.fullmatch, figures)):
                values = list(map(int, figures))
            elif all(_NUMBER.fullmatch(one) and math.isfinite(float(one)) for one in figures):
                values = list(map(float, figures))
    if not values:
        return [cell or None for cell in cells]
    value_of = dict(zip(filled, values, strict=True))
    return [value_of.get(cell or "") for cell in cells]
