"""Prizes, scores and node weights: a number for each vertex, on the scale of the edges' costs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ...graph.arrays import MAX_TOTAL_COST, Flags, Ids, Reals
from .errors import InputError, shown
from .weights import FLOAT_DIGITS, Weights, exact_number, rounded, to_costs, total

_DECIMAL_SCALES = {10**power for power in range(23)}  # a float holds these exactly
_ODD_SIGN = re.compile("-[-+ ]")


def per_vertex(
    n: int, vertices: Ids, values: Any, name: Callable[[int], str], noun: str
) -> Weights:
    """The `values` at `vertices`, and 0 elsewhere. Only a "score" may be negative.

    `name(i)` says where value `i` stands, for errors. A vertex may come twice with one value.
    """
    weights = signed_costs(values, name) if noun == "score" else to_costs(values, name, noun)
    at = np.full(n, len(vertices))  # per vertex: its first value; past the end, if it has none
    at[vertices[::-1]] = np.arange(len(vertices))[::-1]
    for again in np.flatnonzero(at[vertices] != np.arange(len(vertices))).tolist():
        first, second = values[at[vertices[again]]], values[again]
        if exact_number(first) != exact_number(second):
            cause = f"is listed twice, with the {noun}s {shown(first)} and {shown(second)}"
            raise InputError(f"{name(again)} {cause}")
    cost, scale, unrounded, given = weights
    if unrounded is not None:
        unrounded = np.append(unrounded, 0.0)[at]
    if given is not None:
        padded = [*given, 0]
        given = [padded[i] for i in at.tolist()]
    return Weights(np.append(cost, 0)[at], scale, unrounded, given)


def signed_costs(values: Any, name: Callable[[int], str]) -> Weights:
    """As `to_costs`, for numbers of either sign."""
    sizes: Any
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        values = values if values.dtype.kind != "i" else values.astype(np.int64)
        negative, sizes = values < 0, abs(values)
    else:
        values = values.tolist() if isinstance(values, np.ndarray) else values
        negative, sizes = _signs_and_sizes(values)
    cost, scale, unrounded, given = to_costs(sizes, name, "score")
    if unrounded is not None:
        unrounded = np.where(negative, -unrounded, unrounded)
    return Weights(np.where(negative, -cost, cost), scale, unrounded, given and list(values))


def _signs_and_sizes(values: Sequence[Any]) -> tuple[Flags, list[Any]]:
    if set(map(type, values)) == {str}:
        joined = f" {' '.join(values)} "
        if not _ODD_SIGN.search(joined) and joined.split() == values:
            negative = np.array(values, "U1") == "-"
            return negative, joined.replace(" -", " ").split()
    pairs = list(map(_sign_and_size, values))
    return np.array([p[0] for p in pairs], np.bool_), [p[1] for p in pairs]


def _sign_and_size(value: Any) -> tuple[bool, Any]:
    """Whether `value` is negative, and its size. What is no number is left to `to_costs`."""
    if isinstance(value, str):
        text = value.strip()
        return (True, text[1:]) if text[:1] == "-" and text[1:2] not in "+- " else (False, value)
    if isinstance(value, Decimal):
        return value.is_signed(), value.copy_abs()  # a minus would round it to the context
    value = int(value) if isinstance(value, np.integer) else value
    try:
        return (True, -value) if value < 0 else (False, value)
    except (TypeError, ValueError):
        return False, value


def on_one_scale(parts: Sequence[Weights], room: int) -> list[Weights]:
    """The same weights on a common scale, on which their sizes add up to at most `room`.

    Either all stay exact, or all are rounded to one grid. Whole numbers are never rounded.
    """
    if all(part.unrounded is None for part in parts):
        scale = math.lcm(*(int(part.scale) for part in parts))
        sizes = [total(abs(part.cost)) for part in parts]
        factors = [scale // int(part.scale) for part in parts]
        if sum(size * factor for size, factor in zip(sizes, factors, strict=True)) <= room:
            return [
                Weights(part.cost * factor if size else part.cost, scale)
                for part, size, factor in zip(parts, sizes, factors, strict=True)
            ]
        if scale == 1:
            limit = f"2^{room.bit_length() - 1}"
            raise InputError(
                f"the weights of edges and nodes add up to more than {limit}; use a coarser unit"
            )
    return on_grid(parts, room)


def added(first: Weights, second: Weights, sign: int = 1) -> Weights:
    """`first + sign * second`, item by item and to the last digit."""
    one, other = on_one_scale([first, second], MAX_TOTAL_COST)
    if one.unrounded is None:
        return Weights(one.cost + sign * other.cost, one.scale)
    every = np.arange(len(first.cost), dtype=np.int32)
    pairs = zip(first.exact(every), second.exact(every), strict=True)
    return signed_costs([Fraction(a) + sign * Fraction(b) for a, b in pairs], "node {}".format)


def true_values(part: Weights) -> tuple[Reals, Sequence[Any] | None]:
    """The weights as floats, and also to their last digit if floats may lose some."""
    if part.unrounded is not None:
        return part.unrounded, part.given
    reals = part.cost / float(part.scale)
    if part.scale in _DECIMAL_SCALES and abs(part.cost).max(initial=0) < 10**FLOAT_DIGITS:
        return reals, None
    return reals, [Fraction(cost) / part.scale for cost in part.cost.tolist()]


def on_grid(
    parts: Sequence[Weights], room: int, cap: float = math.inf, finer: int = 0
) -> list[Weights]:
    """The same weights, rounded to one decimal grid. Sizes above `cap` cost as much as `cap`."""
    true = list(map(true_values, parts))
    reals = np.concatenate([part[0] for part in true])
    cost, scale = rounded(np.minimum(abs(reals), cap), room, finer)
    ends = np.cumsum([len(part[0]) for part in true])[:-1]
    pieces = np.split(np.where(reals < 0, -cost, cost), ends)
    return [Weights(piece, scale, *part) for piece, part in zip(pieces, true, strict=True)]


def at_scale(parts: Sequence[Weights], decimals: int) -> list[Weights]:
    """The same weights, rounded to so many decimals."""
    scale = 10**decimals if decimals >= 0 else Fraction(1, 10**-decimals)
    return [
        Weights(np.rint(true * float(scale)).astype(np.int64), scale, true, given)
        for true, given in map(true_values, parts)
    ]
