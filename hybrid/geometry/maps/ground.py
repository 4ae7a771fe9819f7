"""True metres on the ground, whatever the coordinate system.

Geometry stays in the file's own coordinates, where its lines are straight. Only measuring leaves
them: lengths are geodesics on the ellipsoid, and near a point a 2 by 2 matrix turns steps in
coordinates into metres east and north.
"""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyproj

from ....graph.arrays import Reals
from ...model.errors import InputError, shown

LONGITUDE_LATITUDE = "EPSG:4326"
# A grid or a list of definitions that is named by a path or an address, in WKT or a PROJ string.
_ELSEWHERE = re.compile(r"""(PARAMETERFILE\["[^"]*",\s*"[^"]*|\b(\w*grids|init|file)=\S*)[/\\]""")
_network_switch = threading.RLock()


@contextmanager
def _offline() -> Iterator[None]:
    """Within the block PROJ fetches no grid, whatever PROJ_NETWORK says.

    pyproj's switch is for this thread and for all that start later, hence the lock.
    """
    with _network_switch:
        if was_online := pyproj.network.is_network_enabled():
            pyproj.network.set_network_enabled(False)
        try:
            yield
        finally:
            if was_online:
                pyproj.network.set_network_enabled(True)


def as_crs(given: Any, where: str = "--crs") -> Any:
    """The coordinate system that `given` stands for; None if it is not tied to the earth."""
    if given is None:
        return None
    try:
        _refuse_links(given if isinstance(given, str) else "", where)
        with _offline():
            crs = pyproj.CRS.from_user_input(given)
        _refuse_links(crs.to_wkt(), where)
    except pyproj.exceptions.CRSError:
        cause = f"{shown(given)} is not a coordinate system; give a code such as EPSG:25832"
        raise InputError(f"{where}: {cause}") from None
    is_placeholder = crs.name.lower().startswith("undefined")  # GeoPackage's way to say none
    return crs if (crs.is_geographic or crs.is_projected) and not is_placeholder else None


def _refuse_links(definition: str, where: str) -> None:
    if _ELSEWHERE.search(definition):
        cause = "its coordinate system names another file or an address, which is not followed"
        raise InputError(f"{where}: {cause}; save it in a system such as EPSG:25832")


def _transformer(source: Any, target: Any, where: str) -> Any:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{where}: there is no way from {source.name} to {target.name}") from None


@_offline()
def datum_doubts(point: Reals, source: Any, target: Any, where: str) -> list[str]:
    """A note, if PROJ knows no shift between the two datums at `point`, and so applies none."""
    if source == target:
        return []
    transformer = _transformer(source, target, where)
    transformer.transform(*point[:2])
    with suppress(pyproj.exceptions.ProjError):  # there is none if it had no choice
        transformer = transformer.get_last_used_operation()
    if "ballpark" not in transformer.description.lower():
        return []
    one, other = (shown(crs.geodetic_crs.datum.name) for crs in (source, target))
    return [
        f"{where}: the shift from the datum {one} to {other} is not known, so its places are a "
        "guess and may be off by hundreds of metres; give all layers a known system, or the same"
    ]


@_offline()
def transformed(points: Reals, source: Any, target: Any, where: str) -> Reals:
    """Rows (x, y, ...) in another coordinate system. Further columns stay as they are."""
    source, target = as_crs(source, where), as_crs(target, where)
    if source == target:
        return points
    transformer, moved = _transformer(source, target, where), points.copy()
    moved[:, 0], moved[:, 1] = transformer.transform(*map(_column, points.T[:2]))
    if (np.isfinite(points[:, 0]) & ~np.isfinite(moved[:, 0])).any():
        raise InputError(f"{where}: its coordinates do not fit {source.name} and {target.name}")
    return moved


def _column(values: Reals) -> Any:
    """pyproj takes an array of one number for a scalar, which NumPy warns of."""
    return values.tolist() if len(values) == 1 else values


def utm_zone(lon: float, lat: float) -> Any:
    """The system in metres that suits a small map around this point."""
    if abs(lat) > 84:
        return as_crs(5041 if lat > 0 else 5042)
    return as_crs((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)


def are_degrees(points: Reals) -> bool:
    return bool((abs(points[:, :2]) <= (360, 90)).all())


class Ground:
    """Measures one map. With no coordinate system, a metre is the unit of the plane."""

    def __init__(self, crs: Any, points: Reals, where: str) -> None:
        self.crs, self._where = crs, where
        self.is_degrees = crs is not None and crs.is_geographic
        self._wraps = False
        if self.is_degrees and np.ptp(points[:, 0]) > 180:
            self._wraps = bool(np.ptp(points[:, 0] % 360) < 180)
        points = self.unwrapped(points)[:, :2]
        self._centre = (points.min(axis=0) + points.max(axis=0)) / 2
        if crs is not None:
            self._geod = crs.get_geod()
            degrees = pyproj.crs.GeographicCRS(datum=crs.geodetic_crs.datum)
            with _offline():
                self._to_degrees = _transformer(crs, degrees, where)
        self.matrix = self.matrices(self._centre[None])[0]
        self.extent = float(np.hypot(*np.ptp(self.flat(points), axis=0)))
        # Lengths keep millimetres, or in an unknown unit seven digits of the map's size.
        digits = 7 - math.ceil(math.log10(self.extent or 1))
        self.decimals = 3 if crs is not None else min(max(3, digits), 20)
        self.resolution = 10.0**-self.decimals  # points closer than this are one point

    def unwrapped(self, points: Reals) -> Reals:
        """Longitudes that run on past 180, if the map lies across that meridian."""
        return np.column_stack([points[:, 0] % 360, points[:, 1:]]) if self._wraps else points

    def wrapped(self, points: Reals) -> Reals:
        if not self._wraps:
            return points
        return np.column_stack([points[:, 0] - 360 * (points[:, 0] > 180), points[:, 1:]])

    def flat(self, points: Reals) -> Reals:
        """Points in a plane that keeps lines straight, and is true to scale at the centre."""
        return (points[:, :2] - self._centre) @ self.matrix.T

    def unflat(self, points: Reals) -> Reals:
        return points @ np.linalg.inv(self.matrix).T + self._centre

    @_offline()
    def _degrees(self, points: Reals) -> list[Any]:
        lon, lat = map(np.asarray, self._to_degrees.transform(*map(_column, points.T[:2])))
        if not (np.isfinite(lon) & (abs(lat) <= 90)).all():
            raise InputError(f"{self._where}: its coordinates lie outside {self.crs.name}")
        return [_column(lon), _column(lat)]

    def distances(self, starts: Reals, ends: Reals) -> Reals:
        if self.crs is None:
            return np.hypot(*(ends - starts).T[:2])
        return np.asarray(self._geod.inv(*self._degrees(starts), *self._degrees(ends))[2])

    def matrices(self, points: Reals) -> Reals:
        """For each point, the matrix that turns a small step from it into metres."""
        matrices = np.tile(np.eye(2), (len(points), 1, 1))
        if self.crs is not None:
            here = self._degrees(points)
            for axis in 0, 1:
                step = np.zeros((len(points), 2))
                step[:, axis] = np.copysign(1e-5 if self.is_degrees else 1, -points[:, axis])
                angle, _, metres = self._geod.inv(*here, *self._degrees(points[:, :2] + step))
                angle, scale = np.radians(angle), np.asarray(metres) / step[:, axis]
                matrices[:, 0, axis] = scale * np.sin(angle)
                matrices[:, 1, axis] = scale * np.cos(angle)
        return matrices

    def length_text(self, length: float) -> str:
        figure = f"{length:,.0f}" if length >= 100 else f"{length:.3g}"
        return f"{figure} {'units' if self.crs is None else 'm'}"

    def point_text(self, point: Reals) -> str:
        decimals = 7 if self.is_degrees else self.decimals - 1
        x, y = self.wrapped(point[None])[0, :2]
        return f"({x:.{decimals}f}, {y:.{decimals}f})"
