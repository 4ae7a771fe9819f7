"""Lays a forest out in rings, with room for the name of every node. All lengths are in points.

Each tree is a disc, with a ring for each depth. A name runs outwards from its node and ends before
the next ring, and the nodes of a ring are at least a line apart. So no two names overlap, however
many neighbours a hub has: its ring just grows.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ....graph.arrays import NONE, Ids, Reals
from ...geometry.maps.branches import preorder

LETTERS = 7.5  # the size of a name's
_LETTER_WIDTH, _LINE = 0.7 * LETTERS, 1.45 * LETTERS
_CLEARANCE = 22  # beside a name: for its node, and up to the next one
_HUB = 12  # a node with this many edges goes to the middle

Parents = dict[int, tuple[int, int]]


def ring_layout(tail: Ids, head: Ids, letters: Ids, loose: int) -> tuple[Reals, Reals]:
    """The place of each vertex, and the angle of its name, which is NaN in the middle of a disc.

    `letters` has the length of each name. The last `loose` vertices get rows of their own.
    """
    n, room = len(letters), letters * _LETTER_WIDTH + _CLEARANCE
    points, angles = np.zeros((n, 2)), np.zeros(n)
    trees: list[list[int]] = []
    forest = preorder(tail, head, range(n - loose))
    for v, (parent, _) in forest.items():
        trees += [[]] if parent == NONE else []
        trees[-1].append(v)
    degree = Counter([*tail.tolist(), *head.tolist()])
    forest = preorder(tail, head, [_middle(tree, forest, degree) for tree in trees])
    turn = {v: at for at, v in enumerate(forest)}
    discs = [sorted(tree, key=turn.__getitem__) for tree in trees if len(tree) > 1]
    for tree in discs:
        radius, angle = _disc(tree, forest, room)
        points[tree] = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        angles[tree], angles[tree[0]] = angle, np.nan
    lone = [tree for tree in trees if len(tree) == 1]
    groups = sorted(discs, key=len, reverse=True), lone, [[v] for v in range(n - loose, n)]
    _shelve(points, name_ends(points, angles, letters), groups)
    return points, angles


def name_ends(points: Reals, angles: Reals, letters: Ids) -> Reals:
    """Where each name ends, with a little to spare."""
    way = np.nan_to_num(np.column_stack([np.cos(angles), np.sin(angles)]))
    return points + way * (letters * _LETTER_WIDTH + _CLEARANCE / 2)[:, None]


def _middle(tree: list[int], forest: Parents, degree: Counter[int]) -> int:
    """A hub, or else the last vertex with most of the tree below it."""
    if degree[hub := max(tree, key=degree.__getitem__)] >= _HUB:
        return hub
    below = Counter(tree)
    for v in reversed(tree[1:]):
        below[forest[v][0]] += below[v]
    return next(v for v in reversed(tree) if 2 * below[v] > len(tree))


def _disc(tree: list[int], forest: Parents, room: Reals) -> tuple[Reals, Reals]:
    """The radius and the angle of each vertex of `tree`, which is in preorder."""
    depth = {tree[0]: 0}
    for v in tree[1:]:
        depth[v] = depth[forest[v][0]] + 1
    ring = np.array(list(depth.values()))
    widths = np.zeros(ring.max() + 1)
    np.maximum.at(widths, ring, room[tree])
    radii = np.append(0, widths.cumsum()[:-1] - widths[0] / 4)
    while True:
        wedge, taken = dict.fromkeys(tree, 0.0), dict.fromkeys(tree, 0.0)
        for v in reversed(tree[1:]):
            wedge[v] = max(taken[v], _LINE / radii[depth[v]])
            taken[forest[v][0]] += wedge[v]
        if taken[tree[0]] <= 2 * math.pi:
            break
        radii[1:] += 0.05 * radii[1]
    # Children share their parent's wedge, as far as their edges stay outside its ring.
    start, share, angle = {tree[0]: 0.0}, {tree[0]: 2 * math.pi / taken[tree[0]]}, [0.0]
    for v in tree[1:]:
        parent = forest[v][0]
        width = wedge[v] * share[parent]
        angle.append(start[parent] + width / 2)
        start[parent] += width
        if taken[v]:
            outside = 2 * math.acos(radii[depth[v]] / radii[depth[v] + 1])
            width = max(min(width, outside), taken[v])
            start[v], share[v] = angle[-1] - width / 2, width / taken[v]
    return radii[ring], np.array(angle) - angle[1]


def _shelve(points: Reals, ends: Reals, groups: tuple[list[list[int]], ...]) -> None:
    """Move the pieces into centred rows, from the top. Each group starts a new row."""
    boxes = {}
    for piece in (piece for group in groups for piece in group):
        corners = np.concatenate([points[piece], ends[piece]])
        low, high = corners.min(axis=0) - _LINE, corners.max(axis=0) + _LINE
        boxes[piece[0]] = low, high - low
    sizes = np.array([size for _, size in boxes.values()])
    width, top = max(sizes[:, 0].max(), 1.3 * math.sqrt(sizes.prod(axis=1).sum())), 0.0
    for group in filter(None, groups):
        rows: list[list[list[int]]] = [[]]
        for piece in group:
            if sum(boxes[one[0]][1][0] for one in [*rows[-1], piece]) > width:
                rows.append([])
            rows[-1].append(piece)
        for row in rows:
            left = -sum(boxes[piece[0]][1][0] for piece in row) / 2
            height = max(boxes[piece[0]][1][1] for piece in row)
            for piece in row:
                low, size = boxes[piece[0]]
                points[piece] += np.array([left, top - (height + size[1]) / 2]) - low
                left += size[0]
            top -= height
        top -= _LINE
