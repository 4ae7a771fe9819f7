"""Turns a cost raster into a graph in which each cell has eight neighbours."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ....graph.arrays import NONE, Reals
from ....graph.budget import Budget
from ...model.errors import InputError
from .ground import Ground
from .layer import Layer, single_parts
from .limits import afford, heed
from .lines import Batches
from .network import ROUTE, Grid, Raster

_CELL_BYTES = 440  # at the peak: four edges, and a name
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))  # rows and columns; the other four lead back
_CELLS_TO_A_SAMPLE = 16  # a step's length changes slowly along a row, and is interpolated


def ground_of(raster: Raster) -> Ground:
    rows, columns = raster.values.shape
    corners = raster.centres(np.array([0, columns // 2, columns - 1, rows * columns - 1]))
    return Ground(raster.crs, corners, raster.source)


def build_grid(
    raster: Raster,
    sites: tuple[Layer, ...],
    existing: Layer | None,
    is_source: bool,
    budget: Budget,
) -> tuple[Grid, Any, Reals]:
    """The graph, the first cell of each node, and the cost of each edge.

    All cells of a site are one node, and so are those of an existing line, or of all of them if
    they are the source. Such a cell may lack data; a step then costs what its other cell does.
    """
    values, ground = raster.values.ravel(), ground_of(raster)
    size = _CELL_BYTES * np.isfinite(values).sum() + 40 * len(values)
    afford(budget, size, f"{raster.source}: its graph", "clip or coarsen the raster")
    areas = [cells for layer in sites for cells in _cells_of(layer, raster, budget, True)]
    count = len(areas)
    if existing is not None:
        built = [cells for cells in _cells_of(existing, raster, budget, False) if len(cells)]
        if not built:
            raise InputError(f"{existing.source}: all its lines lie outside {raster.source}")
        areas += [np.unique(np.concatenate(built))] if is_source else built

    # The areas are the first nodes. A cell in several belongs to the first, and joins the others.
    node, shared = np.full(len(values), NONE, np.int32), []
    for area, cells in enumerate(areas):
        if area % 1000 == 0:
            heed(budget, 1000)
        owners, at = np.unique(node[cells], return_index=True)
        shared += [(u, area, cell) for u, cell in zip(owners, cells[at], strict=True) if u != NONE]
        node[cells[node[cells] == NONE]] = area
    free = np.flatnonzero((node == NONE) & np.isfinite(values))
    node[free] = len(areas) + np.arange(len(free))
    first_cells = np.append([cells[len(cells) // 2] for cells in areas], free).astype(np.int64)

    parts = [_steps(raster, ground, node, step, budget) for step in _STEPS]
    ties = np.array(shared, np.int32).reshape(-1, 3)
    steps = np.concatenate([*(part[0] for part in parts), ties[:, [2, 2]]])
    length, cost = (np.concatenate([*(p[at] for p in parts), [0] * len(ties)]) for at in (1, 2))
    del parts
    heed(budget, len(steps))
    tail, head = node[steps[:, 0]], node[steps[:, 1]]
    head[len(head) - len(ties) :] = ties[:, 1]
    grid = Grid(
        ground,
        (raster.source, *(one.source for one in (*sites, existing) if one is not None)),
        sites,
        ground.unwrapped(raster.centres(first_cells)),
        np.arange(count, dtype=np.int32),
        count if existing is not None and is_source else None,
        tail,
        head,
        np.full(len(tail), ROUTE, np.int8),
        length.round(ground.decimals),
        raster,
        steps,
        len(areas),
        existing,
    )
    return grid, first_cells, cost


def _steps(
    raster: Raster, ground: Ground, node: Any, step: tuple[int, int], budget: Budget
) -> tuple[Any, Reals, Reals]:
    """The two cells, the length and the cost of each step in one direction."""
    (rows, columns), values = raster.values.shape, raster.values.ravel()
    down, right = step
    own = np.arange(max(-right, 0), columns - max(right, 0))
    parts = [(np.zeros((0, 2), np.int32), np.zeros(0), np.zeros(0))]
    samples = np.union1d(own[::_CELLS_TO_A_SAMPLE], own[-1:])
    for batch in (batches := Batches(rows - down if len(own) else 0, budget)):
        starts = np.arange(batch.start, batch.stop)[:, None] * columns
        batches.found(starts.size * len(own))
        sampled = (starts + samples).ravel()
        ends = raster.centres(sampled), raster.centres(sampled + down * columns + right)
        metres = ground.distances(*ends).reshape(len(starts), -1)
        length = np.concatenate([np.interp(own, samples, row) for row in metres])
        here = (starts + own).ravel()
        there = here + down * columns + right
        a, b = values[here], values[there]
        mean = (np.where(np.isnan(a), b, a) + np.where(np.isnan(b), a, b)) / 2
        kept = (node[here] != NONE) & (node[there] != NONE) & (node[here] != node[there])
        kept &= np.isfinite(mean)
        cells = np.column_stack([here[kept], there[kept]]).astype(np.int32)
        parts.append((cells, length[kept], (mean * length)[kept]))
    cells, length, cost = map(np.concatenate, zip(*parts, strict=True))
    return cells, length, cost


def _cells_of(layer: Layer, raster: Raster, budget: Budget, needs_one: bool) -> list[Any]:
    """For each feature, the cells that its points and lines lie in, or whose centres it covers."""
    inverse, (rows, columns) = np.linalg.inv(raster.affine[:, :2]), raster.values.shape
    shapes = shapely.transform(layer.geometries, lambda at: (at - raster.affine[:, 2]) @ inverse.T)
    parts, owner = single_parts(shapes)
    is_area, is_point = (shapely.get_dimensions(parts) == dimensions for dimensions in (2, 0))
    parts[~is_point] = shapely.clip_by_rect(parts[~is_point], -1, -1, columns + 1, rows + 1)
    # A small area may cover no centre, so each also gets the cell of one of its points.
    marks = np.where(is_area, shapely.point_on_surface(parts), parts)
    is_line = ~is_area & ~is_point
    marks[is_line] = shapely.segmentize(parts[is_line], 0.25)
    points, part = shapely.get_coordinates(marks, return_index=True)
    found, features = [points], [owner[part]]
    for at in np.flatnonzero(is_area & ~shapely.is_empty(parts)):
        left, top, right, bottom = np.floor(shapely.bounds(parts[at])).astype(int)
        shapely.prepare(parts[at])
        for batch in (batches := Batches(bottom + 1 - top, budget)):
            y, x = np.mgrid[top + batch.start : top + batch.stop, left : right + 1] + 0.5
            batches.found(x.size)
            inside = shapely.intersects_xy(parts[at], x, y)
            found.append(np.column_stack([x[inside], y[inside]]))
            features.append(np.full(inside.sum(), owner[at]))
    points, feature = np.concatenate(found), np.concatenate(features)
    inside = ((points >= 0) & (points <= (columns, rows))).all(axis=1)
    cell = np.minimum(points[inside], (columns - 1, rows - 1)).astype(np.int64) @ (1, columns)
    feature, cell = np.divmod(np.unique(feature[inside] * (rows * columns) + cell), rows * columns)
    counts = np.bincount(feature, minlength=len(layer))
    if needs_one and not counts.all():
        others = f", as do {lost - 1:,} more" if (lost := (counts == 0).sum()) > 1 else ""
        raise InputError(
            f"{layer.place(int(counts.argmin()))}: it lies outside {raster.source}{others}"
        )
    return np.split(cell, counts.cumsum()[:-1])
