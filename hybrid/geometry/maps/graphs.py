"""Graphs that lie on a map, as OSMnx's do."""

from __future__ import annotations

import re
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....graph.arrays import Reals
from ...model.errors import InputError
from ...model.problem import Coordinates, Problem

_LINE_STRING = re.compile(r"\s*LINESTRING[ Z]*\(([^()]*)\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Referenced:
    """Coordinates, with the system that the user says they are in."""

    inner: Coordinates
    crs: Any

    @property
    def geographic(self) -> bool:
        return self.crs.is_geographic

    def points(self) -> Reals:
        return self.inner.points()

    def course(self, edge: int) -> list[tuple[float, float]] | None:
        return self.inner.course(edge)


@dataclass(frozen=True)
class GraphPlaces:
    """The attributes `x`, `y`, `geometry` and `crs` of a networkx graph."""

    nodes: list[tuple[Any, Any]]
    edges: list[Any]  # the geometry of each, or None
    crs: Any
    geographic = True

    def points(self) -> Reals:
        try:
            return np.array(self.nodes, float).reshape(-1, 2)
        except (TypeError, ValueError):
            raise InputError("the attributes x and y of the nodes must be numbers") from None

    def course(self, edge: int) -> list[tuple[float, float]] | None:
        line = self.edges[edge]
        if isinstance(line, str):
            return course_in(line)
        if getattr(line, "geom_type", None) != "LineString":
            return None
        return [point[:2] for point in line.coords] or None


def course_in(text: str) -> list[tuple[float, float]] | None:
    """The points of a line in well-known text. This needs no extra."""
    if match := _LINE_STRING.fullmatch(text):
        with suppress(ValueError):
            points = [(float(x), float(y)) for x, y, *_ in map(str.split, match[1].split(","))]
            return points if len(points) > 1 and np.isfinite(points).all() else None
    return None


def located(problem: Problem, graph: Any) -> Problem:
    """The problem of `graph`, with the places that a networkx graph's attributes give."""
    networkx = sys.modules.get("networkx")
    if networkx is None or not isinstance(graph, networkx.Graph):
        return problem
    if problem.coordinates is not None or not {"x", "y"} <= {*next(iter(graph.nodes.values()), ())}:
        return problem
    nodes = [(node.get("x", np.nan), node.get("y", np.nan)) for node in graph.nodes.values()]
    edges = [edge[-1] for edge in graph.edges(data="geometry")]
    return replace(problem, coordinates=GraphPlaces(nodes, edges, graph.graph.get("crs")))


def with_crs(problem: Problem, given: Any) -> Problem:
    from .ground import as_crs

    if problem.coordinates is None or (crs := as_crs(given)) is None:
        raise InputError("--crs (crs=) has no use here: the nodes have no place on the earth")
    if as_crs(getattr(problem.coordinates, "crs", None), problem.source) not in (None, crs):
        raise InputError(f"--crs (crs=) has no use here: {problem.source} states another one")
    return replace(problem, coordinates=Referenced(problem.coordinates, crs))


def courses(problem: Problem, edges: Any, points: Reals) -> list[Reals]:
    """The points along each of `edges`, from tail to head, whichever way its line was drawn."""
    assert problem.coordinates is not None
    lines = []
    for e in edges:
        ends = points[[problem.tail[e], problem.head[e]]]
        line = np.array(problem.coordinates.course(e) or ends)
        is_reversed = abs(line[[-1, 0]] - ends).sum() < abs(line[[0, -1]] - ends).sum()
        lines.append(line[::-1] if is_reversed else line)
    return lines
