"""Turns the user's weights into integer costs: exactly where they fit, else on a decimal grid.

A float stands for its shortest decimal, so 0.1 is one tenth.
"""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...graph.arrays import MAX_TOTAL_COST, Costs, Flags, Ids, Reals
from .errors import InputError, shown

# Rounding keeps this many digits of the median weight. More would shrink the error bound, but
# strain the LP solver's tolerances and leave no bits for breaking ties.
ROUNDED_DIGITS = 10

FLOAT_DIGITS = 15  # decimals this long survive a trip through a float
_EXACT_POWER = 22  # the largest power of ten that a float holds exactly
_SAMPLE = 64


class Weights(NamedTuple):
    """Item `i` weighs `cost[i] / scale`: exactly, unless `unrounded` holds the true weights."""

    cost: Costs
    scale: int | Fraction = 1
    unrounded: Reals | None = None
    given: Sequence[Any] | None = None  # the values themselves, if `unrounded` may lose digits

    @property
    def positive(self) -> Flags:
        """Per item: whether it is above zero, also where rounding hides that."""
        return (self.cost if self.unrounded is None else self.unrounded) > 0

    def sum_of(self, chosen: Any) -> int | Fraction:
        """The true total of the items that an index or a mask chooses, in the user's unit."""
        if self.unrounded is not None:
            return Fraction(math.fsum(self.unrounded[chosen].tolist()))
        cost = int(self.cost[chosen].sum())
        return cost if self.scale == 1 else Fraction(cost) / self.scale

    def numbers_of(self, items: Ids) -> list[Any]:
        """The weight of each of `items`, as Python numbers."""
        if self.unrounded is not None:
            return self.unrounded[items].tolist()
        cost = self.cost[items].tolist()
        return cost if self.scale == 1 else [float(c / self.scale) for c in cost]

    def exact(self, items: Ids) -> list[Decimal | Fraction]:
        """The weight of each of `items` to its last digit."""
        if self.unrounded is None:
            return [Fraction(cost) / self.scale for cost in self.cost[items].tolist()]
        if self.given is None:
            return list(map(exact_number, self.numbers_of(items)))
        return [exact_number(self.given[i]) for i in items.tolist()]


def picked(weights: Weights, items: Any) -> Weights:
    """The weights of `items`, which may repeat."""
    cost, scale, unrounded, given = weights
    given = None if given is None else [given[at] for at in items.tolist()]
    return Weights(cost[items], scale, None if unrounded is None else unrounded[items], given)


def joined(first: Weights, second: Weights | int) -> Weights:
    """Two lists on one scale as one. A number stands for so many zeros."""
    if isinstance(second, int):
        zeros = np.zeros(second, np.int64)
        second = Weights(zeros, first.scale, None if first.unrounded is None else np.zeros(second))
    cost = np.append(first.cost, second.cost)
    if first.unrounded is None or second.unrounded is None:
        return Weights(cost, first.scale)
    given = None
    if first.given is not None or second.given is not None:
        given = [
            *(first.given or first.unrounded.tolist()),
            *(second.given or second.unrounded.tolist()),
        ]
    return Weights(cost, first.scale, np.append(first.unrounded, second.unrounded), given)


def to_costs(values: Any, name: Callable[[int], str], noun: str = "weight") -> Weights:
    """The costs of an array or list of numbers, or of their text.

    `name(i)` says where value `i` stands, for errors. The costs add up to at most
    MAX_TOTAL_COST: integers that pass it are refused, never rounded.
    """
    if len(values) == 0:
        return Weights(np.zeros(0, np.int64))
    array = _as_array(values)

    def subject(at: int) -> str:
        return f"{name(at)}: the {noun}"

    reals = _as_reals(values, subject) if array is None else array
    _refuse_unusable(reals, values, subject, noun == "weight")
    if array is not None and array.dtype.kind != "f":
        return Weights(_whole(array, name, noun))
    if array is None and all(map(_is_whole, values)):
        return Weights(_whole(np.array([int(value) for value in values], object), name, noun))
    exact = _short_decimals(reals) if array is not None else _ratios(values, reals)
    if exact:
        return exact
    reals = reals.astype(np.float64)
    return Weights(*rounded(reals, MAX_TOTAL_COST), reals, list(values) if array is None else None)


def exact_number(value: Any) -> Decimal | Fraction:
    """The number that a usable weight stands for."""
    value = bool(value) if isinstance(value, np.bool_) else value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Decimal(str(value if isinstance(value, str | Decimal | np.floating) else float(value)))


def _as_array(values: Any) -> Any:
    """`values` as an array of integers or floats, or None if that might lose digits."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "biuf":
            return values
        values = values.tolist()
    kinds = set(map(type, values))
    with suppress(ValueError, OverflowError):
        if kinds == {str}:
            joined = "".join(values)
            if "_" in joined:  # Python reads 1_0 as ten
                return None
            with suppress(ValueError):
                return np.fromiter(map(int, values), np.int64, len(values))
            may_underflow = "-" in joined and re.search("-[0-9]{3}", joined)
            if max(map(len, values)) <= FLOAT_DIGITS + 1 and not may_underflow:
                array = np.fromiter(map(float, values), np.float64, len(values))
                return array if array.max() < 10**FLOAT_DIGITS else None
        elif all(issubclass(kind, int | np.integer) for kind in kinds):
            return np.array(values, np.int64)
        elif len(kinds) == 1 and isinstance(values[0], float | np.floating):
            return np.array(values)
        elif all(issubclass(kind, int | float | np.integer) for kind in kinds):
            array = np.array(values, np.float64)
            return array if array.max() < 10**FLOAT_DIGITS else None
    return None


def _as_reals(values: Sequence[Any], subject: Callable[[int], str]) -> Reals:
    reals = np.empty(len(values))
    doubtful: Iterable[tuple[int, Any]] = enumerate(values)
    with suppress(TypeError, ValueError):  # plain text is read at once, but for its zeros
        if "_" not in "".join(values):
            reals = np.fromiter(map(float, values), np.float64, len(values))
            doubtful = ((at, values[at]) for at in np.flatnonzero(reals == 0).tolist())
    for at, value in doubtful:
        try:
            if isinstance(value, complex | bytes) or (isinstance(value, str) and "_" in value):
                raise ValueError
            reals[at] = float(value)
            if reals[at] == 0 and (Decimal(value) if isinstance(value, str) else value) != 0:
                reals[at] = math.copysign(math.ulp(0), reals[at])  # too small, but not zero
        except OverflowError:
            raise InputError(f"{subject(at)} is too large") from None
        except (TypeError, ValueError, ArithmeticError):
            raise InputError(f"{subject(at)} {shown(value)} is not a number") from None
    return reals


def _refuse_unusable(
    reals: Any, values: Any, subject: Callable[[int], str], of_edges: bool
) -> None:
    if reals.min() >= 0 and reals.max() < math.inf:
        return
    at = int(np.argmin((reals >= 0) & (reals < math.inf)))
    fault = "negative" if reals[at] < 0 else "infinite" if reals[at] > 0 else "not a number"
    remedy = "; leave out an edge that must not be used" if fault == "infinite" and of_edges else ""
    raise InputError(f"{subject(at)} {shown(values[at])} is {fault}{remedy}")


def _is_whole(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().removeprefix("+").isdecimal()
    return isinstance(value, numbers.Integral)


def total(cost: Any) -> int:
    """The sum of non-negative integers, without overflow."""
    fits = len(cost) == 0 or int(cost.max()) * len(cost) < 1 << 63
    return int(cost.sum()) if fits else sum(cost.tolist())


def _whole(array: Any, name: Callable[[int], str], noun: str) -> Costs:
    if total(array) > MAX_TOTAL_COST:
        other = ", or leave out edges that must not be used" if noun == "weight" else ""
        raise InputError(
            f"{name(int(array.argmax()))}: with this {noun}, the largest, the {noun}s add up to "
            f"more than 2^56; use a coarser unit{other}"
        )
    return array.astype(np.int64)


def _short_decimals(reals: Any) -> Weights | None:
    """The exact costs, if a power of ten turns every float into an integer."""
    largest = float(reals.max())
    wide = reals.astype(np.float64)

    def scaled(end: int, scale: float) -> Any:
        cost = np.rint(wide[:end] * scale)
        return cost if ((cost / scale).astype(reals.dtype) == reals[:end]).all() else None

    # Most floats that were computed have no short decimal, and the first few show it.
    first = [Decimal(str(value)).normalize().as_tuple().exponent for value in reals[:4]]
    for decimals in range(max(0, -min(map(int, first))), _EXACT_POWER + 1):
        scale = 10.0**decimals
        if largest * scale > (10**FLOAT_DIGITS if decimals else MAX_TOTAL_COST):
            break
        if scaled(_SAMPLE, scale) is not None and (cost := scaled(len(wide), scale)) is not None:
            cost = cost.astype(np.int64)
            fits = total(cost) <= MAX_TOTAL_COST
            return Weights(cost, 10**decimals) if fits else None
    return None


def _ratios(values: Sequence[Any], reals: Reals) -> Weights | None:
    """The exact costs of any numbers, if their common denominator leaves room."""
    with np.errstate(over="ignore"):
        weight = float(reals.sum())
    ratios, scale = [], 1
    for number in map(exact_number, values):
        if isinstance(number, Decimal) and number and abs(number.adjusted()) > 2 * _EXACT_POWER:
            return None
        ratio = number.as_integer_ratio()
        if scale % ratio[1]:
            scale = math.lcm(scale, ratio[1])
            if scale > 10 ** (4 * _EXACT_POWER) or weight * scale > MAX_TOTAL_COST:
                return None
        ratios.append(ratio)
    cost = [top * (scale // bottom) for top, bottom in ratios]
    return Weights(np.array(cost, np.int64), scale) if sum(cost) <= MAX_TOTAL_COST else None


def rounded(reals: Reals, room: int, finer: int = 0) -> tuple[Costs, int | Fraction]:
    """Costs and scale of the decimal grid that keeps `finer` extra digits, if they fit `room`."""
    positive = reals[reals > 0]
    if len(positive) == 0:
        return np.zeros(len(reals), np.int64), 1
    largest = positive.max()
    magnitude = math.log10(largest) + math.log10((positive / largest).sum())
    if magnitude > 300:
        raise InputError("the weights add up to more than 1e300; use a coarser unit")
    middle = len(positive) // 2
    positive.partition(middle)
    # Whole units are never rounded away while they fit.
    wanted = max(0, ROUNDED_DIGITS + finer - 1 - math.floor(math.log10(positive[middle])))
    # Half of the room is left for rounding up.
    decimals = min(wanted, math.floor(math.log10(room / 2) - magnitude), 300)
    cost = np.rint(reals * 10.0**decimals).astype(np.int64)
    # Short decimals with a float's noise, such as 0.30000000000000004, need no fine grid.
    common, spare = int(np.gcd.reduce(cost)), 0
    while common and common % 10 ** (spare + 1) == 0:
        spare += 1
    decimals -= spare
    scale = 10**decimals if decimals >= 0 else Fraction(1, 10**-decimals)
    return cost // 10**spare, scale
