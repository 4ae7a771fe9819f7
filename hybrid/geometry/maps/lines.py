"""Lines as one array of vertices, and the plane geometry of their segments.

A *position* is a place on a line: the number of the vertex before it, plus the share of the way to
the next. Vertices are numbered through all lines, so positions sort by line and then along it.
A segment goes by its first vertex.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ....graph.arrays import Reals
from ....graph.budget import Budget
from .ground import Ground
from .limits import heed

_PAIRS_AT_A_TIME = 100_000  # bounds the memory of a step, and the time between looks at the budget


class Joints(NamedTuple):
    """Pairs of positions that join, and the width of the gap between the two."""

    first: Reals
    second: Reals
    gap: Reals

    @classmethod
    def of(cls, *parts: Joints) -> Joints:
        return cls(*map(np.concatenate, zip(np.zeros((3, 0)), *parts, strict=True)))

    def only(self, kept: Any) -> Joints:
        return Joints(self.first[kept], self.second[kept], self.gap[kept])


class Lines:
    """The vertices of all lines, one line after another, with an index of their segments."""

    def __init__(self, points: Reals, line: Any, ground: Ground, budget: Budget) -> None:
        self.points, self.line, self.ground, self.budget = points, line, ground, budget
        self.flat = ground.flat(points)
        goes_on = line[:-1] == line[1:]
        self.starts = np.flatnonzero(goes_on)  # per segment: its first vertex
        self.ends = np.flatnonzero(~(np.append(goes_on, False) & np.append(False, goes_on)))
        starts = (self.starts[batch] for batch in Batches(len(self.starts), budget))
        shapes = [segments(self.flat[start], self.flat[start + 1]) for start in starts]
        self.index = shapely.STRtree(np.concatenate(shapes))

    def at(self, positions: Reals) -> Reals:
        """The points at `positions`. Those at vertices are exact."""
        before = positions.astype(np.int64)
        step = self.points[np.ceil(positions).astype(np.int64)] - self.points[before]
        return self.points[before] + (positions - before)[:, None] * step

    def line_at(self, positions: Any) -> Any:
        return self.line[positions.astype(np.int64)]

    @cached_property
    def _way(self) -> Reals:
        steps = np.hypot(*np.diff(self.flat, axis=0).T) * (np.diff(self.line) == 0)
        return np.append(0, steps).cumsum()

    def along(self, positions: Reals) -> Reals:
        """A measure in which two positions on one line differ by the way between them."""
        before = positions.astype(np.int64)
        step = self._way[np.ceil(positions).astype(np.int64)] - self._way[before]
        return step * (positions - before) + self._way[before]

    def foot(self, start: Any, share: Reals) -> Reals:
        """The positions at `share` of segments. One next to a vertex is that vertex."""
        length = np.hypot(*(self.flat[start + 1] - self.flat[start]).T)
        is_near = np.minimum(share, 1 - share) * length <= self.ground.resolution
        return start + np.where(is_near, share.round(), share)

    def near(self, first: Any, second: Any, reach: float) -> Iterator[tuple[Any, Any]]:
        """In batches: each of the vertices `first`, with each segment that may lie within reach.

        The reach counts from the stretch between that vertex and its match in `second`.
        """
        for batch in (batches := Batches(len(first), self.budget)):
            a, b = self.flat[first[batch]], self.flat[second[batch]]
            boxes = shapely.box(*(np.minimum(a, b) - reach).T, *(np.maximum(a, b) + reach).T)
            own, other = self.index.query(boxes)
            batches.found(len(own))
            yield first[batch][own], self.starts[other]

    def overlapping(self) -> Iterator[tuple[Any, Any]]:
        """`near` for all segments and no reach, which needs no boxes and so half the time."""
        for batch in (batches := Batches(len(self.starts), self.budget)):
            own, other = self.index.query(self.index.geometries[batch])
            batches.found(len(own))
            yield self.starts[batch][own], self.starts[other]

    def closest(self, one: Any, other: Any) -> Joints:
        """For each two segments, the positions where they come nearest."""
        a, b, c, d = (self.flat[vertex] for vertex in (one, one + 1, other, other + 1))
        zero, unit = np.zeros(len(one)), np.ones(len(one))
        slant = _cross(b - a, d - c)
        slant[slant == 0] = np.inf
        # Either the two cross, or an end of one is nearest to the other.
        s = np.array([zero, unit, share(c, a, b), share(d, a, b), _cross(c - a, d - c) / slant])
        t = np.array([share(a, c, d), share(b, c, d), zero, unit, _cross(c - a, b - a) / slant])
        s, t = s.clip(0, 1), t.clip(0, 1)
        gap = np.hypot(*(a + s[..., None] * (b - a) - c - t[..., None] * (d - c)).T).T
        best = gap.argmin(axis=0), np.arange(len(one))
        return Joints(self.foot(one, s[best]), self.foot(other, t[best]), gap[best])


class Batches:
    """Slices of `range(count)`, sized so that each yields a manageable number of pairs.

    The caller reports a slice's pairs to `found`, and the next slice grows or shrinks to suit.
    """

    def __init__(self, count: int, budget: Budget) -> None:
        self._count, self._budget, self._size = count, budget, 16

    def __iter__(self) -> Iterator[slice]:
        done = 0
        while done < self._count:
            size = self._size = min(self._size, self._count - done)
            self._pairs = size
            heed(self._budget, size)
            yield slice(done, done + size)
            done += size
            self._size = min(4 * size, size * _PAIRS_AT_A_TIME // self._pairs + 1)

    def found(self, pairs: int) -> None:
        self._pairs += pairs
        heed(self._budget, pairs)


def segments(starts: Reals, ends: Reals) -> Any:
    return shapely.linestrings(np.stack([starts, ends], axis=1))


def share(point: Reals, start: Reals, end: Reals) -> Reals:
    """How far along each segment its nearest point to `point` lies, from 0 to 1."""
    step = end - start
    return np.clip(((point - start) * step).sum(1) / np.maximum((step**2).sum(1), 1e-300), 0, 1)


def least(group: Any, *keys: Any) -> Any:
    """For each value of `group`, the index with the least keys."""
    order = np.lexsort((*keys[::-1], group))
    return order[np.diff(group[order], prepend=-1) != 0]


def _cross(u: Reals, v: Reals) -> Reals:
    return u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]
