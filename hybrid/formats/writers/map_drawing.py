"""Draws a plan over its map: what is built, who is joined, and what is cut off."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....graph.arrays import NONE, Flags, Ids
from ...geometry.maps.branches import Branches, feeders, starts_of
from ...geometry.maps.diagnosis import parts_of
from ...geometry.maps.features import are_sought, node_sets, rewards
from ...geometry.maps.network import BRIDGE, EXISTING, SERVICE, Grid, Network
from .scene import Scene
from .symbols import (
    GRAPH,
    INK,
    MOST_VECTOR_EDGES,
    SETS,
    TREE,
    counted,
    draw_lines,
    draw_tree,
    printable,
    rounded,
    widths,
    write_names,
)

# Cool colours for what is built, and warm ones for what is not.
_TREES = (TREE, "#0f8a4b", "#7a3fb5", "#0aa5b8", "#6b7a12", "#16306b", "#a48be0", "#63c46b")
_LEFT_OUT, _CUT_OFF, _EXISTING = "#f2a23a", "#e0115f", "#59606b"
_MOST_NAMED_TREES = 6
_MOST_BY_SIZE = 300  # prizes; more of them would hide the plan


def draw_map(axes: Any, scene: Scene, network: Network) -> None:
    problem, tree = scene.problem, scene.edges
    starts = starts_of(problem, scene.result)
    shade = np.where(scene.is_reached, 0, NONE)  # per vertex: the number of its tree
    if len(starts) > 1:
        number = {start: at for at, start in enumerate(starts)}
        start_of = Branches.of(problem, scene.result, are_sought(problem)).start | {
            v: v for v in starts
        }
        shade[list(start_of)] = [number.get(start, 0) for start in start_of.values()]
    part, is_fed = parts_of(problem, network)
    is_cut_off = ~is_fed & ~scene.is_reached
    is_cut_off &= np.isin(part, part[network.site_nodes[is_cut_off[network.site_nodes]]])

    if scene.result.cost is None:
        shade[~is_cut_off] = 0

    def length(edges: Ids) -> str:
        return f"{rounded(network.length[edges].sum())} {scene.unit or ''}".strip()

    if isinstance(network, Grid):
        thick = widths(0, len(tree) // 4)[1]
        _draw_cells(axes, scene, network)
    else:
        behind = scene.edges_in_sight()
        behind = behind[~np.isin(network.kind[behind], (SERVICE, BRIDGE))]
        thin, thick = widths(len(behind), len(tree))
        style = {"rasterized": len(behind) > MOST_VECTOR_EDGES, "zorder": 1}
        draw_lines(axes, scene, behind, GRAPH, thin, "network", **style)
        built = behind[network.kind[behind] == EXISTING]
        draw_lines(axes, scene, built, _EXISTING, 1.3 * thick, "existing", zorder=2.5)
        lost = behind[is_cut_off[problem.tail[behind]]]
        draw_lines(axes, scene, lost, _CUT_OFF, max(thick, 1.5), None, zorder=3)
    kind, main = network.kind[tree], "routes" if isinstance(network, Grid) else "along streets"
    for at in range(max(len(starts), 1)):
        own, colour = shade[problem.tail[tree]] == at, _TREES[at % len(_TREES)]
        service, others = tree[own & (kind == SERVICE)], tree[own & (kind != SERVICE)]
        others = others[~np.isin(network.kind[others], (EXISTING, BRIDGE))]
        labels: Any = f"{main}: {length(others)}", f"service lines: {length(service)}"
        if len(starts) > 1:
            label = f"{printable(problem.labels[starts[at]])}: {length(np.append(others, service))}"
            labels = label.lstrip("_") if len(starts) <= _MOST_NAMED_TREES else None, None
        draw_tree(axes, scene, others, colour, thick, labels[0])
        draw_tree(axes, scene, service, colour, 0.45 * thick, labels[1], alpha=0.8)
    bridges = tree[kind == BRIDGE]
    draw_tree(axes, scene, bridges, INK, 1.4 * thick, f"bridges: {length(bridges)}", zorder=3)
    _draw_areas(axes, network, shade, is_cut_off)
    _draw_sites(axes, scene, network, shade, is_cut_off, starts)


def _draw_cells(axes: Any, scene: Scene, grid: Grid) -> None:
    """Dearer cells are darker, by rank, since costs often span powers of ten."""
    from matplotlib import colormaps
    from matplotlib.transforms import Affine2D

    from ...geometry.maps.layer import pen_strokes

    values = grid.raster.values
    known = np.sort(values[np.isfinite(values)])
    rank = np.where(np.isnan(values), np.nan, known.searchsorted(values) / len(known))
    to_map = Affine2D(np.vstack([grid.raster.affine, (0, 0, 1)]))
    greys = colormaps["Greys"].with_extremes(bad="#f3d9d0")
    style = {"cmap": greys, "vmin": -0.1, "vmax": 3 * max(np.nanmax(rank), 0.2), "zorder": 0}
    extent = 0, values.shape[1], values.shape[0], 0
    axes.imshow(rank, extent=extent, aspect="auto", transform=to_map + axes.transData, **style)
    axes.set(xlim=(scene.low[0], scene.high[0]), ylim=(scene.low[1], scene.high[1]))
    axes.fill([], [], color=GRAPH, label="dearer cells are darker")
    if len(known) < values.size:
        axes.fill([], [], color=greys.get_bad(), label="no data")
    if grid.existing is not None:
        strokes = grid.ground.unwrapped(pen_strokes(grid.existing.geometries))
        axes.plot(*strokes.T, color=_EXISTING, linewidth=2.5, label="existing")


def _colours(vertices: Any, shade: Any, is_cut_off: Flags) -> Any:
    joined = np.array(_TREES)[shade[vertices] % len(_TREES)]
    others = np.where(is_cut_off[vertices], _CUT_OFF, _LEFT_OUT)
    return np.where(shade[vertices] != NONE, joined, others)


def _draw_areas(axes: Any, network: Network, shade: Any, is_cut_off: Flags) -> None:
    from matplotlib.collections import PolyCollection

    from ...geometry.maps.layer import geometries_of, outer_rings

    rings, site = outer_rings(geometries_of(network.sites))
    if rings:
        colours = _colours(network.site_nodes[site], shade, is_cut_off)
        style: dict[str, Any] = {
            "facecolors": colours,
            "linewidths": 0,
            "alpha": 0.45,
            "zorder": 1.5,
        }
        outlines = list(map(network.ground.unwrapped, rings))
        is_image = len(rings) > MOST_VECTOR_EDGES / 10
        axes.add_collection(PolyCollection(outlines, rasterized=is_image, gid="areas", **style))


def _draw_sites(
    axes: Any, scene: Scene, network: Network, shade: Any, is_cut_off: Flags, starts: list[int]
) -> None:
    problem, feeding = scene.problem, np.union1d(feeders(scene.problem), starts).astype(np.int32)
    sites = np.setdiff1d(network.site_nodes, feeding)
    size = min(max(5000 / (len(sites) + 1), 2.5), 48)
    area, prize = np.full(problem.n, size), rewards(problem)
    if by_size := 0 < (prize[sites] > 0).sum() <= _MOST_BY_SIZE:
        area = np.where(prize > 0, np.maximum(3 * size * prize / prize.max(), size / 4), size)

    def dots(vertices: Any, label: str | None, **style: Any) -> None:
        usual = {"s": area[vertices], "facecolors": _colours(vertices, shade, is_cut_off)}
        usual |= {"zorder": 4, "edgecolors": "white", "linewidths": size / 60}
        if len(vertices):
            axes.scatter(*scene.points[vertices].T, label=label, **usual | style)

    joined, lost = sites[scene.is_reached[sites]], sites[is_cut_off[sites]]
    left_out = np.setdiff1d(sites, np.append(joined, lost))
    # On a raster no service line sets a site off from the routes.
    style = {"facecolors": INK} if isinstance(network, Grid) and len(starts) < 2 else {}
    dots(joined, f"{counted(len(joined), 'site')} joined{', by prize' if by_size else ''}", **style)
    fate = "within reach" if scene.result.cost is None else "left out"
    dots(left_out, f"{len(left_out):,} {fate}", zorder=3.5)
    dots(lost, f"{len(lost):,} cut off", marker="X", s=max(1.5 * size, 36), zorder=4.5)
    for at, members in enumerate(sets := node_sets(problem)):
        label = (
            None if at else f"{counted(len(sets), 'group' if problem.groups else 'set')}, by colour"
        )
        dots(members, label, marker="s", facecolors=SETS[at % len(SETS)])
    feeding = feeding[feeding != network.hub]
    opened = feeding[scene.is_reached[feeding] | (scene.result.cost is None)]
    star = {"marker": "*", "s": 320, "zorder": 5, "linewidths": 0.8}
    if problem.root is not None or len(feeding) < 2:
        dots(opened, "root", facecolors=INK, **star)
    else:
        dots(opened, counted(len(opened), "source"), edgecolors=INK, **star)
        closed = np.setdiff1d(feeding, opened)
        dots(closed, f"{len(closed):,} not opened", edgecolors=INK, facecolors="white", **star)
    named = sites[np.argsort(-np.where(scene.is_reached, prize, -1)[sites], kind="stable")]
    write_names(
        axes, scene, np.append(feeding, named) if len(sites) + len(feeding) <= 25 else feeding
    )
