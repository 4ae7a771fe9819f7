"""Candidate links between the parts of a map that are otherwise apart."""

from __future__ import annotations

from typing import Any

import numpy as np

from .limits import afford
from .lines import Joints, Lines, least
from .service import Buildings

_LINK_BYTES = 600


def find_bridges(
    lines: Lines, joints: Joints, part: Any, metres: float, buildings: Buildings
) -> Joints:
    """Links of up to `metres` between lines that differ in `part`.

    Each two parts get their shortest link, and each loose end its shortest to another part. A link
    runs through a building only where two parts have no other.
    """
    is_loose = np.zeros(len(lines.line), bool)
    is_loose[np.setdiff1d(lines.ends, np.append(joints.first, joints.second))] = True

    def part_at(positions: Any) -> Any:
        return part[lines.line_at(positions)].astype(np.int64)

    def from_loose_ends(links: Joints) -> Any:
        shortest = []
        for end in links.first, links.second:
            own = np.flatnonzero(is_loose[end.astype(np.int64)] & (end % 1 == 0))
            shortest.append(own[least(end[own], links.gap[own])])
        return np.concatenate(shortest)

    # Each link has an end outside the largest part, which so needs no search of its own.
    starts = lines.starts[part_at(lines.starts) != np.bincount(part_at(lines.starts)).argmax()]
    found, count = [], 0
    for one, other in lines.near(starts, starts + 1, metres * _distortion(lines)):
        is_apart = part_at(one) != part_at(other)
        one, other = one[is_apart], other[is_apart]
        links = lines.closest(one, other)
        shortest = least(one * len(part) + part_at(other), links.gap)
        found.append(links.only(np.union1d(shortest, from_loose_ends(links))))
        count += len(found[-1].gap)
        afford(lines.budget, _LINK_BYTES * count, "the bridges", "give a smaller --bridge-gaps")
    first, second, _ = Joints.of(*found)
    first, second = np.minimum(first, second), np.maximum(first, second)
    links = Joints(first, second, lines.ground.distances(lines.at(first), lines.at(second)))
    links = links.only(links.gap <= metres + lines.ground.resolution)
    crosses = buildings.crossed(lines.at(links.first), lines.at(links.second))
    a, b = part_at(links.first), part_at(links.second)
    shortest = least(np.minimum(a, b) * len(part) + np.maximum(a, b), crosses, links.gap)
    clear = np.flatnonzero(~crosses)
    return links.only(np.union1d(shortest, clear[from_loose_ends(links.only(clear))]))


def _distortion(lines: Lines) -> float:
    """How long a metre may be in the plane of the index, judged at the map's outermost points."""
    outermost = lines.points[np.append(lines.flat.argmin(axis=0), lines.flat.argmax(axis=0))]
    scales = lines.ground.matrix @ np.linalg.inv(lines.ground.matrices(outermost))
    return 1.01 * max(1.0, np.linalg.norm(scales, 2, axis=(1, 2)).max())
