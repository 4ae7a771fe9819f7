"""Makes the problem of pins: their grid, the names of its nodes, and where all of it lies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from ....graph.arrays import CostTable, Ids, Reals
from ...model.assembly import assemble
from ...model.problem import Problem
from .grid import Grid

MAX_PINS = 10_000  # and as many obstacles
DIGITS = 15  # of the largest coordinate, as in a float
# Stored checkpoints have this text in their digest.
SEALED = "pins are joined as they are: they take no other terminals, and no root, prizes or limits"


class Point(NamedTuple):
    """The name of a node of the grid. In text it is one word."""

    x: int | float
    y: int | float

    def __repr__(self) -> str:
        return repr(tuple(self))

    def __str__(self) -> str:
        return f"{self.x},{self.y}"


def plain(whole: int, decimals: int) -> int | float:
    """The user's number for a coordinate or a length in units of 10^-decimals."""
    if decimals <= 0:
        return whole * 10**-decimals
    unit = 10**decimals
    return whole / unit if whole % unit else whole // unit


def floats(whole: Any, decimals: int) -> Reals:
    """The same for an array."""
    return whole / 10.0**decimals if decimals >= 0 else whole * 10.0**-decimals


class Names(Sequence[Point]):
    """The labels of a grid's nodes, each made when asked for: a list would outweigh the graph."""

    def __init__(self, points: CostTable, decimals: int) -> None:
        self._points, self._decimals = points, decimals

    def __len__(self) -> int:
        return len(self._points)

    def _point(self, row: list[int]) -> Point:
        return Point(plain(row[0], self._decimals), plain(row[1], self._decimals))

    def __getitem__(self, at: Any) -> Any:
        rows = self._points[at].tolist()
        return list(map(self._point, rows)) if isinstance(at, slice) else self._point(rows)

    def take(self, vertices: Ids) -> list[Point]:
        rows = self._points[vertices].tolist()
        return list(map(self._point if self._decimals else Point._make, rows))

    def __iter__(self) -> Iterator[Point]:
        for start in range(0, len(self), 4096):
            yield from self[start : start + 4096]


@dataclass(frozen=True, eq=False)
class Board:
    """Where the nodes and the obstacles lie. It serves a problem as its `Coordinates`."""

    grid: Grid
    decimals: int  # the grid counts in units of 10^-decimals
    obstacles: Reals  # rows (x1, y1, x2, y2), in the user's unit
    geographic = False

    def points(self) -> Reals:
        return floats(self.grid.points, self.decimals)

    def course(self, edge: int) -> None:
        return None

    def in_units(self, whole: int) -> int | Fraction:
        """A length in the user's unit."""
        return whole / Fraction(10) ** self.decimals if self.decimals else whole


def problem_on(board: Board, source: str) -> Problem:
    """The problem of joining all pins of `board`."""
    grid, decimals = board.grid, board.decimals
    steps = grid.points[grid.head] - grid.points[grid.tail]
    length = steps[:, 0] + steps[:, 1]
    fields: dict[str, Any] = {"terminals": grid.pins, "has_terminals": True, "coordinates": board}
    fields |= {"lacks": grid.lacks or None, "floor": board.in_units(grid.floor)}
    return assemble(
        Names(grid.points, decimals),
        grid.tail,
        grid.head,
        floats(length, decimals) if decimals else length,
        source=source,
        weight_name="length",
        **fields,
    )
