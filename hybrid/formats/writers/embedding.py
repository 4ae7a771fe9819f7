"""A place in the plane for every node: the file's own, or else one that mirrors distances."""

from __future__ import annotations

import numpy as np

from ....graph.arrays import INF, NONE, Flags, Ids, Reals
from ....graph.instance import build
from ....graph.paths import voronoi
from ...geometry.maps.branches import preorder
from ...geometry.maps.features import rewards
from ...model.problem import Problem
from .rings import name_ends, ring_layout

_PIVOTS = 40  # more give a truer picture of a large graph, at one search each
_MOST_STRESS_NODES = 600  # up to here all distances are used, at quadratic cost
_ROUNDS = 100
_MOST_FLAT_NODES = 25  # a graph this small is drawn whole, however dense
_PRIZES_IN_A_ROW = 12
_MOST_RING_NODES = 1500
MOST_LETTERS = 40  # of a name


def positions(problem: Problem, tree: Ids, needed: Flags, prized: Flags) -> tuple[Reals, bool]:
    """A row (x, y) for each vertex, and whether these are the file's coordinates.

    A graph too dense to lie flat would hide its tree. There only the `needed` vertices and the
    most valuable of the `prized` get a place, and the others NaN.
    """
    points = problem.points()
    if points is not None and np.isfinite(points[:, 0]).sum() > problem.n / 2:
        return _filled_in(problem, points), True
    if problem.n < 2:
        return np.zeros((problem.n, 2)), False
    if problem.n > _MOST_FLAT_NODES and len(tree) and not _lies_flat(problem):
        return _tree_alone(problem, tree, needed, prized), False
    return _laid_out(problem), False


def wants_rings(problem: Problem, needed: Flags) -> bool:
    """Whether this is a network of named nodes, of which we can show and name the `needed` ones."""
    if problem.coordinates is not None and (points := problem.points()) is not None:
        if np.isfinite(points[:, 0]).sum() > problem.n / 2:
            return False
    if isinstance(problem.labels, range) or not 0 < needed.sum() <= _MOST_RING_NODES:
        return False
    is_dense = problem.m > 3 * problem.n
    return problem.n > (_MOST_FLAT_NODES / 2 if is_dense else _MOST_FLAT_NODES) and not _lies_flat(
        problem
    )


def in_rings(
    problem: Problem, tree: Ids, needed: Flags, prized: Flags
) -> tuple[Reals, Reals, Reals]:
    """As `ring_layout`, with NaN for vertices without a place; and the ends of the names."""
    vertices = np.flatnonzero(needed)
    tail, head = (
        vertices.searchsorted(end[tree]).astype(np.int32) for end in (problem.tail, problem.head)
    )
    vertices = np.append(vertices, lost := _best_lost(problem, needed, prized))
    names = problem.named(vertices.astype(np.int32))
    letters = np.array([len(str(name)[:MOST_LETTERS]) for name in names], np.int32)
    points, angles = np.full((problem.n, 2), np.nan), np.full(problem.n, np.nan)
    points[vertices], angles[vertices] = ring_layout(tail, head, letters, len(lost))
    return points, angles, name_ends(points[vertices], angles[vertices], letters)


def _best_lost(problem: Problem, needed: Flags, prized: Flags) -> Ids:
    lost = np.flatnonzero(prized & ~needed).astype(np.int32)
    return lost[np.argsort(-rewards(problem)[lost], kind="stable")][: 3 * _PRIZES_IN_A_ROW]


def _lies_flat(problem: Problem) -> bool:
    """Whether it is like a road network or a grid: sparse, and many steps across."""
    g = build(problem.n, problem.tail, problem.head, np.ones(problem.m, np.int64), [])
    if g.m == 0 or g.m > 3 * g.n:
        return False
    steps = voronoi(g, g.tail[:1].copy()).distance
    return bool(steps[steps < INF].max() >= np.sqrt((steps < INF).sum()) / 1.5)


def _tree_alone(problem: Problem, tree: Ids, needed: Flags, prized: Flags) -> Reals:
    """The tree or forest, above rows of the prizes that it leaves out."""
    points = np.full((problem.n, 2), np.nan)
    vertices = np.flatnonzero(needed)
    tail, head = (
        vertices.searchsorted(end[tree]).astype(np.int32) for end in (problem.tail, problem.head)
    )
    points[vertices] = placed = _forest_layout(len(vertices), tail, head)
    lost = _best_lost(problem, needed, prized)
    low, high = placed.min(axis=0), placed.max(axis=0)
    step = (high - low).max() / _PRIZES_IN_A_ROW
    row, column = np.divmod(np.arange(len(lost)), _PRIZES_IN_A_ROW)
    points[lost, 0] = (low[0] + high[0]) / 2 + (column - column.max(initial=0) / 2) * step
    points[lost, 1] = low[1] - (1 + 0.55 * row) * step
    return points


def _forest_layout(n: int, tail: Ids, head: Ids) -> Reals:
    """Rings around the forest's centre, with an equal angle for each leaf; relaxed if small."""
    parents = preorder(tail, head, range(n))
    below = np.ones(n, np.int64)
    for v, (parent, _) in reversed(parents.items()):
        if parent != NONE:
            below[parent] += below[v]
    centres: dict[int, int] = {}  # per tree: the last vertex with most of the tree below it
    top = 0
    for v, (parent, _) in parents.items():
        top = v if parent == NONE else top
        if 2 * below[v] > below[top]:
            centres[top] = v
    # One more vertex holds the trees together.
    tail = np.append(tail, list(centres.values())).astype(np.int32)
    head = np.append(head, [n] * len(centres)).astype(np.int32)
    parents = preorder(tail, head, [n if len(centres) > 1 else tail[-1].item()])
    leaves, depth, first = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
    for v, (parent, _) in reversed(parents.items()):
        leaves[v] = leaves[v] or 1
        if parent != NONE:
            leaves[parent] += leaves[v]
    angle = np.zeros(n + 1)
    for v, (parent, _) in parents.items():
        if parent != NONE:
            depth[v], first[v] = depth[parent] + 1, first[parent]
            first[parent] += leaves[v]
        angle[v] = 2 * np.pi * (first[v] + leaves[v] / 2) / leaves.max()
    points = depth[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    if n > _MOST_STRESS_NODES:
        return points[:n]
    g = build(n + 1, tail, head, np.full(len(tail), 100, np.int64), [])
    distance = np.array([voronoi(g, np.array([v], np.int32)).distance for v in range(n)], float)
    return _relaxed(points[:n], distance[:, :n])


def _filled_in(problem: Problem, points: Reals) -> Reals:
    """Nodes without coordinates go to the middle of their neighbours."""
    unknown = np.isnan(points[:, 0])
    points[unknown] = points[~unknown].mean(axis=0)
    ends = np.concatenate([problem.tail, problem.head])
    others = np.concatenate([problem.head, problem.tail])[unknown[ends]]
    ends = ends[unknown[ends]]
    degree = np.bincount(ends, minlength=problem.n)
    for _ in range(_ROUNDS if len(ends) else 0):
        for axis in 0, 1:
            sums = np.bincount(ends, points[others, axis], problem.n)
            points[degree > 0, axis] = sums[degree > 0] / degree[degree > 0]
    return points


def _laid_out(problem: Problem) -> Reals:
    """Pivot MDS (Brandes and Pich, 2006), refined by stress majorisation if the graph is small."""
    n = problem.n
    # Weights count only within a range: zeros would hide nodes, and a few huge ones all the rest.
    typical = max(float(np.median(problem.cost)), 1.0) if problem.m else 1.0
    lengths = np.clip(problem.cost * (100 / typical), 20, 1000).astype(np.int64)
    g = build(n, problem.tail, problem.head, lengths, [])
    is_small = n <= _MOST_STRESS_NODES
    rows, nearest, pivot = [], np.full(n, np.inf), int(g.tail[0]) if g.m else 0
    for at in range(n if is_small else _PIVOTS):
        row = voronoi(g, np.array([at if is_small else pivot], np.int32)).distance
        rows.append(np.where(row < INF, row, np.nan).astype(np.float32))
        nearest = np.fmin(nearest, rows[-1])
        pivot = int(np.where(np.isinf(nearest), -1, nearest).argmax())
    distance = np.array(rows)
    distance = np.nan_to_num(distance, nan=1.1 * max(float(np.nanmax(distance)), 100))
    centred = distance**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    centred = centred.astype(np.float64)
    points = centred.T @ np.linalg.eigh(centred @ centred.T)[1][:, :-3:-1]
    points /= np.sqrt(np.linalg.norm(points, axis=0) + 1e-9)
    return _relaxed(points, distance.astype(np.float64)) if is_small else points


def _relaxed(points: Reals, distance: Reals) -> Reals:
    """Each round moves every node to where the others, the near ones most, would have it."""
    turn = np.arange(len(points))
    # As complex numbers. The small spiral parts nodes that the first layout put in one place.
    z = points @ (1, 1j) * (distance.max() / (np.ptp(points) + 1e-9)) + np.exp(2.4j * turn)
    pull = 1 / np.where(distance > 0, distance, np.inf) ** 2
    for _ in range(_ROUNDS):
        apart = z[:, None] - z
        z = (pull * (z + distance * apart / (abs(apart) + 1e-9))).sum(axis=1) / pull.sum(axis=1)
    return np.column_stack([z.real, z.imag])
