"""Reads the arguments that hold sets, limits and amounts, by their shapes."""

from __future__ import annotations

import math
import numbers
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...graph.arrays import Ids, ids
from .ceilings import Ceilings, ceilings
from .errors import InputError, shown
from .lookup import Lookup, items
from .request import ARGUMENTS, Shape
from .weights import Weights, exact_number, picked, to_costs

UNLIMITED = 1 << 30  # more than any degree or any path's edges


def read_argument(lookup: Lookup, n: int, name: str, given: Any) -> Any:
    """The argument `name` as a problem with `n` vertices keeps it."""
    match ARGUMENTS[name].shape:
        case Shape.NODE:
            return lookup.root(given)
        case Shape.NODES:
            return lookup.vertices(given, name)
        case Shape.SETS:
            return _sets(lookup, given, name)
        case Shape.VALUES:
            what = ARGUMENTS[name].kind or name
            return lookup.values(given, what, what.removesuffix("s"))
        case Shape.DEGREES:
            return _degrees(lookup, n, given)
        case Shape.COUNT:
            return _count(given, name)
        case Shape.SOURCES:
            return _sources(lookup, given)
        case Shape.PER_NEIGHBOUR:
            degrees, which = np.unique(lookup.degrees(), return_inverse=True)
            amount = _amount(given, name)
            charges = [amount * degree for degree in degrees.tolist()]
            return picked(to_costs(charges, lambda _: name, "charge"), which)
        case Shape.SHARE:
            is_share = isinstance(given, str) and given.strip().endswith("%")
            amount = _amount(given.strip()[:-1] if is_share else given, name)
            if is_share and amount > 100:
                raise InputError(f"{name} cannot be more than 100%, and is {shown(given)}")
            return (amount / 100 if is_share else amount), is_share
        case Shape.SUPPLIES if not is_one_number(given):
            return _supplies(lookup, n, given)
        case Shape.CAPACITIES if is_one_number(given):
            pass
        case Shape.ATTRIBUTE | Shape.CAPACITIES | Shape.CONVERSION:
            raise InputError(f"a file's {name} is chosen when it is read: give {name} to read()")
    return _amount(given, name)


class Openings(NamedTuple):
    vertices: Ids  # distinct, and at least one
    cost: Weights  # of opening each


def _sources(lookup: Lookup, given: Any) -> Openings:
    """Nodes, a mapping of nodes to costs, or the attribute that holds those."""
    if hasattr(given, "items") or (isinstance(given, str) and not lookup.has(given)):
        entries = lookup.entries(given, "sources", "opening cost")
    else:
        entries = [(v, v, 0) for v in lookup.vertices(given, "sources").tolist()]
    if not entries:
        lookup.notes()
        raise InputError("sources must name at least one node")
    vertices, labels, values = zip(*{entry[0]: entry for entry in entries}.values(), strict=True)
    cost = to_costs(values, lambda at: f"sources: node {shown(labels[at])}", "opening cost")
    return Openings(np.array(vertices, np.int32), cost)


def _supplies(lookup: Lookup, n: int, given: Any) -> Ceilings:
    """A source that is not listed has no limit."""
    values: list[Any] = [None] * n
    for vertex, label, value in lookup.entries(given, "supply", "supply"):
        if values[vertex] not in (None, value):
            both = f"{shown(values[vertex])} and {shown(value)}"
            raise InputError(f"supply: node {shown(label)} is listed twice, with {both}")
        values[vertex] = value
    return ceilings(values, lambda v: f"supply: node {shown(lookup.labels[v])}", "supply")


def _sets(lookup: Lookup, given: Any, name: str) -> tuple[Ids, ...]:
    sets = items(given, name)
    if isinstance(given, str) or any(isinstance(one, str | numbers.Number) for one in sets):
        example = "such as [['a', 'b'], ['c', 'd']]"
        raise InputError(f"{name} must be a list of sets of nodes, {example}, not {shown(given)}")
    found = tuple(lookup.vertices(one, f"{name}, set {at}") for at, one in enumerate(sets, 1))
    for at, one in enumerate(sets, 1):
        if hasattr(one, "__len__") and len(one) == 0:
            raise InputError(f"{name}, set {at} is empty")
    return found


def is_one_number(given: Any) -> bool:
    """Whether `given` is a number or its text, and not a value for each node."""
    if isinstance(given, str):
        with suppress(ValueError):
            given = float(given)
    return isinstance(given, numbers.Number)


def _degrees(lookup: Lookup, n: int, given: Any) -> Ids:
    """A node that is not listed has no limit."""
    if is_one_number(given):
        return ids(n, _count(given, "max_degree"))
    is_list = isinstance(given, list | tuple | np.ndarray) and np.ndim(given[:1]) == 1
    if is_list and all(isinstance(degree, numbers.Number) for degree in given):
        given = zip(lookup.positions(given, "max_degree"), given, strict=True)
    degrees = ids(n, UNLIMITED)
    for vertex, label, degree in lookup.entries(given, "max_degree", "degree limit"):
        degrees[vertex] = min(degrees[vertex], _count(degree, f"max_degree: node {shown(label)}"))
    return degrees


def _number(value: Any) -> Fraction | None:
    """A number that is finite and not negative, or its text, exactly."""
    if isinstance(value, numbers.Real | Decimal | str) and not isinstance(value, bool):
        with suppress(ValueError, ArithmeticError):
            exact = exact_number(value)
            if exact == 0 or 0 < float(exact) < math.inf:
                return Fraction(exact or 0)
    return None


def _amount(value: Any, name: str) -> Fraction:
    if (amount := _number(value)) is None:
        raise InputError(f"{name} must be a finite number, 0 or more, not {shown(value)}")
    return amount


def _count(value: Any, name: str) -> int:
    if isinstance(value, float) and value == math.inf:
        return UNLIMITED
    if (count := _number(value)) is None or count.denominator != 1:
        raise InputError(f"{name} must be a whole number, 0 or more, not {shown(value)}")
    return min(int(count), UNLIMITED)


def figure(value: int | Fraction, beside: int | Fraction | None = None) -> str:
    """`value` for a message, with enough digits to tell it from `beside`."""
    if value.denominator == 1:
        return f"{int(value):,}"
    if beside not in (None, value) and float(value) == float(beside or 0):
        return f"{Decimal(value.numerator) / value.denominator:,}"
    return f"{float(value):,}"
