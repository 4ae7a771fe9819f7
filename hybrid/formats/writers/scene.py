"""What a picture shows: where the nodes are, which part is in the frame, and at what scale."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....graph.arrays import Flags, Ids, Reals
from ...geometry.maps.branches import tree_vertices
from ...geometry.maps.features import crs_of, node_sets, obstacles_of, places_in, rewards
from ...geometry.maps.network import network_of
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.result import Result
from ..maps.entry import has_geo
from .embedding import in_rings, positions, wants_rings
from .geojson import is_in_degrees

_MARGIN = 0.07  # around the tree, as a share of its size
_INCHES, _MOST_INCHES, _MOST_ZOOM = 9, 32, 1.5
_METRES_PER_DEGREE = 111_200


@dataclass(frozen=True)
class Scene:
    """A tree in the plane. Nodes that the picture has no place for are at NaN."""

    problem: Problem
    result: Result
    edges: Ids  # of the tree
    is_reached: Flags  # per vertex
    points: Reals
    is_given: bool  # whether `points` are the user's coordinates
    low: Reals  # the corners of the frame
    high: Reals
    stretch: Reals  # the length on the ground of a step of 1 in x, and in y
    unit: str | None  # of that length: "m", "" for the plane's own, None if it means nothing
    inches: float = _INCHES  # the picture's width
    angles: Reals | None = None  # per vertex, in a layout of rings: the direction of its name

    @classmethod
    def of(cls, problem: Problem, result: Result) -> Scene:
        edges, is_reached = np.array(result.edge_indices, np.int32), np.zeros(problem.n, bool)
        is_reached[tree_vertices(problem, result)] = True
        is_framed = is_reached.copy()
        is_framed[problem.terminals] = True
        for members in node_sets(problem) if result.cost is None else ():
            is_framed[members] = True
        is_prized = rewards(problem) > 0
        if (network := network_of(problem)) is not None:
            is_framed[network.site_nodes] = True
        if result.cost is not None and network is None and wants_rings(problem, is_framed):
            points, angles, ends = in_rings(problem, edges, is_framed, is_prized)
            low, high, inches = _page(np.concatenate([points, ends]))
            view = low, high, np.ones(2), None, inches, angles
            return cls(problem, result, edges, is_reached, points, False, *view)
        points, is_given = positions(problem, edges, is_framed, is_prized)
        if network is not None:
            points = places_in(network, result)[:, :2]
        shown = np.concatenate([points[is_framed], strokes(problem, edges, points, is_given)])
        if obstacles_of(problem) is not None:
            shown = np.concatenate([shown, _near(shown, obstacles_of(problem), 0.1)])
        shown = shown[np.isfinite(shown[:, 0])]
        if len(shown) == 0 or not np.ptp(shown, axis=0).any() or (not is_given and problem.n < 80):
            shown = points  # a point has no frame, and a small layout is better seen whole
        shown = np.concatenate([shown, _near(shown, points[is_prized], 0.5 if is_given else 9)])
        shown = shown[np.isfinite(shown[:, 0])] if len(shown) else np.zeros((1, 2))
        low, high = shown.min(axis=0), shown.max(axis=0)
        stretch, unit = (
            _scale(problem, points, (low + high) / 2) if is_given else (np.ones(2), None)
        )
        size = (high - low) * stretch
        width = max(size[0], size[1] / 1.05) or 1.0
        half = (np.array([width, max(size[1], 0.35 * width)]) / 2 + _MARGIN * width) / stretch
        frame = (low + high) / 2 - half, (low + high) / 2 + half
        return cls(problem, result, edges, is_reached, points, is_given, *frame, stretch, unit)

    @property
    def size(self) -> Reals:
        """The frame's width and height on the ground."""
        return (self.high - self.low) * self.stretch

    @property
    def zoom(self) -> float:
        """The points on the page for a step of 1 on the ground."""
        return float(72 * self.inches / self.size[0])

    def shows(self, vertices: Ids) -> Flags:
        points = self.points[vertices]
        return np.asarray(((self.low <= points) & (points <= self.high)).all(axis=1))

    def strokes(self, edges: Ids) -> Reals:
        return strokes(self.problem, edges, self.points, self.is_given)

    def edges_in_sight(self) -> Ids:
        """The edges that may pass through the frame, allowing for their bends."""
        a, b = self.points[self.problem.tail], self.points[self.problem.head]
        slack = (self.high - self.low) * self.is_given
        is_near = (np.maximum(a, b) >= self.low - slack) & (np.minimum(a, b) <= self.high + slack)
        return np.flatnonzero(is_near.all(axis=1)).astype(np.int32)


def _page(shown: Reals) -> tuple[Reals, Reals, float]:
    """The frame around a layout in points, and its width in inches. A small one is enlarged."""
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    size = high - low + 40
    size[0] = max(size[0], size[1] / 1.3, 72 * _INCHES / _MOST_ZOOM)
    inches = min(max(size[0] / 72, _INCHES), _MOST_INCHES)
    return (low + high - size) / 2, (low + high + size) / 2, float(inches)


def _near(shown: Reals, others: Reals, share: float) -> Reals:
    """Those of `others` that lie within this share of its size from the box around `shown`."""
    others = others.reshape(-1, 2)
    if len(shown) == 0:
        return others
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    reach = share * (high - low).max()
    return others[((low - reach <= others) & (others <= high + reach)).all(axis=1)]


def strokes(problem: Problem, edges: Ids, points: Reals, is_given: bool) -> Reals:
    """The points of one line through all `edges`, with NaN where the pen lifts."""
    if (network := network_of(problem)) is not None:
        vertices, counts = network.vertices_of(edges)
        return np.insert(vertices[:, :2], counts.cumsum(), np.nan, axis=0)
    straight = np.full((len(edges), 3, 2), np.nan)
    straight[:, 0], straight[:, 1] = points[problem.tail[edges]], points[problem.head[edges]]
    curves: list[tuple[float, float]] = []
    if is_given and problem.coordinates:
        for at, e in enumerate(edges.tolist()):
            if course := problem.coordinates.course(e):
                straight[at] = np.nan
                curves += [*course, (math.nan, math.nan)]
    return np.concatenate([straight.reshape(-1, 2), np.reshape(curves, (-1, 2))])


def _scale(problem: Problem, points: Reals, centre: Reals) -> tuple[Reals, str | None]:
    """`stretch` and `unit` at the centre of the frame."""
    crs, network = crs_of(problem), network_of(problem)
    if crs is not None and has_geo():
        from ...geometry.maps.ground import Ground, as_crs

        try:
            ground = Ground(as_crs(crs), centre[None], problem.source)
            return np.hypot(*ground.matrix), "" if ground.crs is None else "m"
        except InputError:
            return np.ones(2), None  # the picture does not need the system that the file misnames
    if network is not None or obstacles_of(problem) is not None:
        return np.ones(2), ""
    on_a_parallel = np.array([math.cos(math.radians(min(abs(centre[1]), 89))), 1])
    if is_in_degrees(problem):
        return on_a_parallel * _METRES_PER_DEGREE, "m"
    may_be_degrees = crs is None and problem.coordinates and problem.coordinates.geographic
    if may_be_degrees and (abs(points) <= (180, 89)).all() and np.ptp(points, axis=0).max() < 5:
        return on_a_parallel, None
    return np.ones(2), None
