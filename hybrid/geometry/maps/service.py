"""Finds where the service lines of sites may meet the lines."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ....graph.arrays import Flags, Reals
from .ground import Ground
from .layer import single_parts
from .lines import Batches, Joints, Lines, least, segments, share

_NEARBY_METRES = 50  # other streets are sought this much beyond twice the distance to the nearest
_GRAZE = 50  # times the resolution: a link may touch a building this near to its ends


class Feet(NamedTuple):
    """Service lines. Those of one site follow each other, the best first."""

    site: Any
    position: Reals  # on the lines
    door: Reals  # the site's own point


class Buildings:
    """The polygons among the sites, which a new line should not run through."""

    def __init__(self, shapes: Any, ground: Ground) -> None:
        self._shapes, self._ground = shapes, ground

    @cached_property
    def _index(self) -> Any:
        areas = np.where(shapely.get_dimensions(self._shapes) == 2, self._shapes, None)
        return shapely.STRtree(shapely.transform(areas, self._flat))

    def _flat(self, points: Reals) -> Reals:
        return self._ground.flat(self._ground.unwrapped(points))

    def crossed(self, starts: Reals, ends: Reals) -> Flags:
        """Whether each link, from a point of the map to another, enters a building on its way."""
        a, b = self._flat(starts), self._flat(ends)
        length, graze = np.hypot(*(b - a).T), _GRAZE * self._ground.resolution
        long = np.flatnonzero(length > 2 * graze)
        step = (b - a)[long] * (graze / length[long])[:, None]
        link, building = self._index.query(segments(a[long] + step, b[long] - step), "intersects")
        # A point that stands in a building, as a plant in its hall, has to get out of it.
        is_outside = ~shapely.contains_xy(self._index.geometries[building], *a[long[link]].T)
        is_outside |= (
            shapely.distance(
                shapely.boundary(self._index.geometries[building]), shapely.points(a[long[link]])
            )
            <= graze
        )
        crosses = np.zeros(len(a), bool)
        crosses[long[link[is_outside]]] = True
        return crosses


class _Links(NamedTuple):
    """The shortest link from a site to a segment. Points are in metres around the site."""

    site: Any
    start: Any
    foot: Reals
    own: Reals
    other: Reals
    heading: Any  # of the segment
    length: Reals

    def only(self, kept: Any) -> _Links:
        return _Links(*(column[kept] for column in self))


class _Surroundings:
    """A batch of sites, each with a plane of its own that is true to scale."""

    def __init__(self, lines: Lines, outlines: Any) -> None:
        self.lines, ground = lines, lines.ground
        corners, owner = shapely.get_coordinates(outlines, return_index=True)
        self._origin = corners[np.diff(owner, prepend=-1) != 0]
        self._matrix = ground.matrices(self._origin)
        # The index's plane is distorted away from its centre. It only names the segments that may
        # be nearest; they are then compared in metres around the site.
        self._flat = shapely.set_coordinates(outlines.copy(), ground.flat(corners))
        self._near = shapely.set_coordinates(outlines.copy(), self._local(corners, owner))
        _, distance = lines.index.query_nearest(self._flat, return_distance=True, all_matches=False)
        distortion = np.linalg.cond(self._matrix @ np.linalg.inv(ground.matrix))
        self.reach = distance * distortion + 2 * ground.resolution  # holds the nearest segment

    def _local(self, points: Reals, site: Any) -> Reals:
        return np.einsum("nij,nj->ni", self._matrix[site], points[:, :2] - self._origin[site])

    def links(self, reach: Reals) -> _Links:
        lines = self.lines
        site, start = lines.index.query(self._flat, "dwithin", reach)
        start = lines.starts[start]
        before, after = (self._local(lines.points[at], site) for at in (start, start + 1))
        links = shapely.shortest_line(self._near[site], segments(before, after))
        own, other = shapely.get_coordinates(links).reshape(-1, 2, 2).transpose(1, 0, 2)
        foot = lines.foot(start, share(other, before, after))
        heading = np.angle((after - before) @ (1, 1j))
        return _Links(site, start, foot, own, other, heading, np.hypot(*(own - other).T))

    def doors(self, links: _Links) -> Reals:
        steps = np.linalg.solve(self._matrix[links.site], links.own[:, :, None])[:, :, 0]
        return self._origin[links.site] + steps


def find_feet(
    lines: Lines, shapes: Any, count: int | None, buildings: Buildings
) -> tuple[Feet, Joints]:
    """The service line of each site to the nearest line, or else `count` candidates.

    Where lines are drawn on top of each other, the joints tie a foot to all of them.
    """
    outlines = shapely.transform(_outlines(shapes), lines.ground.unwrapped)
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    parts, twins = [Feet(np.zeros(0, int), np.zeros(0), np.zeros((0, 2)))], []
    spot = None if count is None else np.unique(lines.flat @ (1, 1j), return_inverse=True)[1]
    for batch in (batches := Batches(len(outlines), lines.budget)):
        around = _Surroundings(lines, outlines[batch])
        links = around.links(around.reach if count is None else _nearby(around, is_point[batch]))
        batches.found(4 * len(links.site))
        crosses = np.zeros(len(links.site), bool)
        if count is not None:
            links, crosses = _candidates(around, links, spot, buildings)
        chosen, joints = _choose(lines, links, crosses, count or 1)
        parts.append(Feet(chosen.site + batch.start, chosen.foot, around.doors(chosen)))
        twins.append(joints)
    feet = Feet(*map(np.concatenate, zip(*parts, strict=True)))
    order = feet.site.argsort(kind="stable")
    return Feet(*(column[order] for column in feet)), Joints.of(*twins)


def _nearby(around: _Surroundings, is_point: Flags) -> Reals:
    """How far each site looks for streets. A point on a line is its node, and needs no other."""
    ground = around.lines.ground
    further = _NEARBY_METRES if ground.crs is not None else ground.extent / 20
    is_on_line = is_point & (around.reach <= 3 * ground.resolution)
    return np.where(is_on_line, around.reach, 2 * around.reach + further)


def _candidates(
    around: _Surroundings, links: _Links, spot: Any, buildings: Buildings
) -> tuple[_Links, Flags]:
    """The links that are worth offering, and whether each crosses a building.

    Only a site's shortest link may: the solver would take any other for each metre that it saves.
    """
    exact = around.lines.ground.resolution
    links = links.only(_are_nearest_locally(links, spot, exact))
    crosses = buildings.crossed(around.doors(links), around.lines.at(links.foot))
    shortest = links.length[least(links.site, links.length)]
    is_offered = ~crosses | (links.length <= shortest[links.site] + exact)
    return links.only(is_offered), crosses[is_offered]


def _are_nearest_locally(links: _Links, spot: Any, exact: float) -> Flags:
    """Whether no segment goes on from the foot of a link and comes nearer to its site.

    So a street gives one link where it passes a site, however many features it is drawn as.
    `spot` numbers the vertices by their places.
    """
    ends = links.site * len(spot) + spot[np.array([links.start, links.start + 1])]
    keys, index = np.unique(ends.ravel(), return_inverse=True)
    nearest = np.full(len(keys), np.inf)
    np.minimum.at(nearest, index, np.tile(links.length, 2))
    at_foot = nearest[index.reshape(2, -1)]
    at_foot = np.where(links.foot == links.start, at_foot[0], at_foot[1])
    return (links.foot % 1 != 0) | (links.length <= at_foot + exact / 1000)


def _choose(lines: Lines, links: _Links, crosses: Flags, count: int) -> tuple[_Links, Joints]:
    """For each site its best `count` links to different streets, and the joints to their twins."""
    chosen: list[Any] = []
    twins, left = [], np.arange(len(links.site))
    best_of = np.zeros(links.site.max() + 1, int)
    while len(left) and len(chosen) < count:
        rest = links.only(left)
        chosen.append(left[least(rest.site, crosses[left], rest.length, rest.start)])
        best_of[links.site[chosen[-1]]] = chosen[-1]
        best = links.only(best_of[rest.site])
        is_there = np.hypot(*(rest.other - best.other).T) <= lines.ground.resolution
        is_twin = is_there & (abs(np.sin(rest.heading - best.heading)) < 1e-4)
        is_twin &= rest.foot != best.foot
        twins.append(Joints(best.foot, rest.foot, np.zeros(len(left))).only(is_twin))
        # A line that passes the site again, as round a block, counts as another street.
        way = abs(lines.along(rest.foot) - lines.along(best.foot))
        is_same = lines.line[rest.start] == lines.line[best.start]
        left = left[~is_there & ~(is_same & (way <= (rest.length + best.length) / 2))]
    return links.only(np.concatenate(chosen)), Joints.of(*twins)


def _outlines(geometries: Any) -> Any:
    """Where service lines may start: on a polygon's boundary, and anywhere on other things."""
    outlines = shapely.force_2d(geometries)
    is_area = shapely.get_dimensions(outlines) == 2
    outlines[is_area] = shapely.boundary(outlines[is_area])
    for at in np.flatnonzero(shapely.is_missing(outlines)):  # a collection has no boundary
        parts = single_parts(geometries[at : at + 1])[0]
        outlines[at] = shapely.geometrycollections(_outlines(parts))
    return outlines
