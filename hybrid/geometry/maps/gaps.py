"""Measures the gaps between the parts of a map, and names the option that closes them."""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np
import shapely

from ....graph.arrays import Ids, Reals
from .network import Streets


class Gaps:
    """The lines of a map, each in its part."""

    def __init__(self, streets: Streets, part: Ids) -> None:
        self._ground = streets.ground
        edges = np.flatnonzero(~streets.is_service)
        vertices, counts = streets.vertices_of(edges)
        owner = np.arange(len(edges)).repeat(counts)
        shapes = shapely.linestrings(self._ground.flat(vertices), indices=owner)
        # A line that is shorter than the resolution has become a node without a street.
        specks = np.setdiff1d(part, part[streets.tail[edges]])
        self._shapes = np.append(shapes, shapely.points(self._ground.flat(streets.places[specks])))
        self._index = shapely.STRtree(self._shapes)
        self._part = np.append(part[streets.tail[edges]], specks)
        order = self._part.argsort(kind="stable")
        names, starts = np.unique(self._part[order], return_index=True)
        self._lines = dict(zip(names.tolist(), np.split(order, starts[1:]), strict=True))

    def cause(self, part: int) -> str:
        width, point, _ = self._narrowest(part)
        place = self._ground.point_text(point)
        if width <= self._ground.resolution:
            return f"Their lines cross others at {place}, but share no vertex there"
        return f"The nearest gap is {self._ground.length_text(width)} wide, at {place}"

    def remedy(self, cut_off: list[int], fed: list[int]) -> str:
        """The least option that joins all of `cut_off` to one of `fed`. This merges the parts.

        A part has to get out by its narrowest gap at least, so merging across that never closes a
        wider one than is needed. The smallest part goes first, which keeps the searches small.
        """
        widest, queue = 0.0, [(len(self._lines[part]), part) for part in cut_off]
        heapq.heapify(queue)
        while queue:
            size, part = heapq.heappop(queue)
            if size != len(self._lines.get(part, ())):
                continue
            width, _, other = self._narrowest(part)
            widest, lines = max(widest, width), self._lines.pop(part)
            self._part[lines] = other
            if other not in fed:
                self._lines[other] = np.append(self._lines[other], lines)
                heapq.heappush(queue, (len(self._lines[other]), other))
        if widest <= self._ground.resolution:
            return "--join-crossings (join_crossings=) reaches the sites that are cut off"
        metres = float(f"{widest * 1.06:.2g}")
        flag = f"--bridge-gaps {np.format_float_positional(metres, trim='-')} (bridge_gaps=)"
        return f"{flag} offers links that reach the sites that are cut off"

    def _narrowest(self, part: int) -> tuple[float, Reals, int]:
        """The width of a part's narrowest gap, its own point there, and the part beyond."""
        own = self._shapes[self._lines[part]]
        bounds, reach = shapely.total_bounds(own), self._ground.extent / 1000
        while True:
            near = self._index.query(shapely.box(*bounds + reach * np.array([-1, -1, 1, 1])))
            if len(near := near[self._part[near] != part]):
                others = shapely.STRtree(self._shapes[near])
                pairs, distance = others.query_nearest(own, return_distance=True, all_matches=False)
                if distance.min() <= reach:
                    break
            reach *= 2
        a, b = pairs[:, distance.argmin()]
        link: Any = shapely.shortest_line(own[a], self._shapes[near[b]])
        ends = self._ground.unflat(shapely.get_coordinates(link))
        return (
            float(self._ground.distances(ends[:1], ends[1:])[0]),
            ends[0],
            int(self._part[near[b]]),
        )
