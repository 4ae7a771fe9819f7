"""Finds where lines join, and where they only cross."""

from __future__ import annotations

import numpy as np

from .limits import afford
from .lines import Batches, Joints, Lines, least, share
from .network import ranges

_JOINT_BYTES = 300  # from here to its edge in the problem
_WIDE = "give a smaller --tolerance"


def find_joints(lines: Lines, tolerance: float) -> Joints:
    """Lines join at a shared vertex, and where an end lies on a line: not where they only cross."""
    exact = lines.ground.resolution
    reach = max(tolerance, exact)
    at_ends = _ends_on_lines(lines, reach)
    first, second, gap = joints = Joints.of(at_ends, _shared_vertices(lines, reach))
    pair, is_own = _pairs_of_lines(lines, joints), lines.line_at(first) == lines.line_at(second)
    # Lines that run close together, as they do beside any junction, have many vertices within
    # reach. Closing all those gaps would cut corners, so it is for lines that join nowhere else.
    is_kept = (gap <= exact) | (np.arange(len(gap)) < len(at_ends.gap))
    loose = np.flatnonzero(~is_kept & ~is_own & ~np.isin(pair, pair[is_kept]))
    is_kept[loose[least(pair[loose], gap[loose])]] = True
    return joints.only(is_kept)


def _ends_on_lines(lines: Lines, reach: float) -> Joints:
    """For each end, the nearest point of each line within reach."""
    parts, count = [], 0
    for end, start in lines.near(lines.ends, lines.ends, reach):
        point, before, after = lines.flat[end], lines.flat[start], lines.flat[start + 1]
        way = share(point, before, after)
        gap = np.hypot(*(before + way[:, None] * (after - before) - point).T)
        foot = lines.foot(start, way)
        # A line may come back to itself, but the stretch that leads up to its end does not count.
        is_own = lines.line[end] == lines.line[start]
        is_lead = is_own & (abs(lines.along(foot) - lines.along(end)) <= 2 * reach)
        found = np.flatnonzero((gap <= reach) & ~is_lead)
        found = found[least(end[found] * len(lines.line) + lines.line[start[found]], gap[found])]
        parts.append(Joints(end.astype(float), foot, gap).only(found))
        afford(lines.budget, _JOINT_BYTES * (count := count + len(found)), "the joints", _WIDE)
    return Joints.of(*parts)


def _shared_vertices(lines: Lines, reach: float) -> Joints:
    """The pairs of inner vertices within reach, found in a grid whose cells are that wide."""
    inner = np.setdiff1d(np.arange(len(lines.line)), lines.ends, assume_unique=True)
    width = max(reach, lines.ground.extent / 2**30)
    cell = ((lines.flat[inner] - lines.flat.min(axis=0)) // width).astype(np.int64) @ (1 << 31, 1)
    order = cell.argsort(kind="stable")
    inner, cell, own = inner[order], cell[order], np.arange(len(inner))
    parts = []
    # The rest of a vertex's own cell with the one above, and the three cells to its right.
    for low, top in (own + 1, 1), (cell.searchsorted(cell + (1 << 31) - 1), (1 << 31) + 1):
        counts = cell.searchsorted(cell + top, "right") - low
        afford(lines.budget, _JOINT_BYTES * counts.sum(), "the joints", _WIDE)
        for batch in (batches := Batches(len(inner), lines.budget)):
            batches.found(int(counts[batch].sum()))
            first = inner[batch].repeat(counts[batch])
            second = inner[ranges(low[batch], counts[batch])]
            gap = np.hypot(*(lines.flat[first] - lines.flat[second]).T)
            near = (gap <= reach) & (abs(second - first) != 1)
            parts.append(Joints(first.astype(float), second.astype(float), gap).only(near))
    return Joints.of(*parts)


def find_crossings(lines: Lines, joints: Joints, tolerance: float, is_thorough: bool) -> Joints:
    """The points where two segments meet, and `joints` has none of their lines within reach.

    Unless it `is_thorough`, this may miss those that come within the resolution but do not touch.
    """
    exact, parts, count = lines.ground.resolution, [], 0
    near = lines.near(lines.starts, lines.starts + 1, exact) if is_thorough else lines.overlapping()
    for one, other in near:
        one, other = one[one + 1 < other], other[one + 1 < other]
        a, b, c, d = (lines.flat[vertex] @ (1, 1j) for vertex in (one, one + 1, other, other + 1))
        is_open = (a != c) & (a != d) & (b != c) & (b != d)
        found = lines.closest(one[is_open], other[is_open])
        is_lead = lines.line_at(found.first) == lines.line_at(found.second)
        is_lead &= abs(lines.along(found.first) - lines.along(found.second)) <= 2 * exact
        parts.append(found.only((found.gap <= exact) & ~is_lead))
        count += len(parts[-1].gap)
        afford(lines.budget, _JOINT_BYTES * count, "the crossings")
    found = Joints.of(*parts)
    # A line that overshoots a junction crosses the other right beside their joint.
    ours, theirs = (_pairs_of_lines(lines, one) for one in (found, joints))
    order = theirs.argsort()
    low, high = (theirs[order].searchsorted(ours, side) for side in ("left", "right"))
    crossing, joint = np.arange(len(ours)).repeat(high - low), order[ranges(low, high - low)]
    here, there = (lines.ground.flat(lines.at(at)) for at in (found.first, joints.first[joint]))
    is_joined = np.hypot(*(here[crossing] - there).T) <= 2 * max(tolerance, exact)
    found = found.only(np.setdiff1d(np.arange(len(ours)), crossing[is_joined]))
    return found.only(np.unique(found.first + 1j * found.second, return_index=True)[1])


def _pairs_of_lines(lines: Lines, joints: Joints) -> np.ndarray:
    a, b = lines.line_at(joints.first).astype(np.int64), lines.line_at(joints.second)
    return np.minimum(a, b) * len(lines.line) + np.maximum(a, b)
