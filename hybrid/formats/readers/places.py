"""Where the nodes of a file lie. The text is kept as it is until a picture or a map needs it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from ....graph.arrays import Ids, Reals

_LINE_STRING = re.compile(r"\s*LINESTRING[ Z]*\(([^()]*)\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Places:
    """`xs[i]` and `ys[i]` belong to `vertices[i]`. What is not a number counts as unknown."""

    n: int
    vertices: Ids
    xs: list[str]
    ys: list[str]
    geographic: bool  # x and y may be longitude and latitude
    courses: dict[int, str] = field(default_factory=dict)  # edge -> its line, in well-known text
    crs: str | None = None  # the coordinate system, if the file states one

    def points(self) -> Reals:
        points = np.full((self.n, 2), np.nan)
        given = np.array([list(map(number_or_nan, self.xs)), list(map(number_or_nan, self.ys))]).T
        known = np.isfinite(given).all(axis=1)
        points[self.vertices[known]] = given[known]
        return points

    def course(self, edge: int) -> list[tuple[float, float]] | None:
        if match := _LINE_STRING.fullmatch(self.courses.get(edge, "")):
            points = [
                (*map(number_or_nan, point.split()), math.nan) for point in match[1].split(",")
            ]
            if len(points) > 1 and all(math.isfinite(sum(point[:2])) for point in points):
                return [(point[0], point[1]) for point in points]
        return None


def number_or_nan(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class StpPlaces:
    """The body of an STP file's Coordinates section. A third dimension is dropped."""

    n: int
    body: str
    geographic = False

    def points(self) -> Reals:
        pattern = r"^[ \t]*DD+[ \t]+([0-9]{1,9})[ \t]+(\S+)[ \t]+(\S+)"
        rows = re.findall(pattern, self.body, re.IGNORECASE | re.MULTILINE)
        rows = [row for row in rows if 1 <= int(row[0]) <= self.n]
        vertices = np.array([int(row[0]) - 1 for row in rows], np.int32)
        return Places(self.n, vertices, [r[1] for r in rows], [r[2] for r in rows], False).points()

    def course(self, edge: int) -> None:
        return None
