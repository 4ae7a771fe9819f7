"""Draws the tree over its graph, with matplotlib."""

from __future__ import annotations

import importlib.util
import io
import math
import os
from typing import Any

import numpy as np

from ....graph.arrays import Ids
from ....runtime.overhearing import overheard
from ...geometry.maps.features import obstacles_of
from ...geometry.maps.graphs import courses
from ...geometry.maps.network import network_of
from ...geometry.maps.totals import Totals
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.result import Result, Status
from .map_drawing import draw_map
from .scene import Scene
from .symbols import (
    GRAPH,
    INK,
    MOST_VECTOR_EDGES,
    TREE,
    counted,
    draw_lines,
    draw_nodes,
    draw_tree,
    explain_widths,
    printable,
    rounded,
    widths,
)

_OBSTACLE = "#8d949e"
_MOST_ARROWS = 1500
_MOST_CROSSING = 100  # other edges behind a layout of rings


def picture_format(path: str) -> str:
    """The format that the extension of `path` asks for. Raises InputError if we cannot draw it."""
    extension = os.path.splitext(path)[1].lower()
    if extension not in (".png", ".svg"):
        raise InputError(f"{path}: a picture's name must end in .png or .svg")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib: pip install 'hybrid-steiner[plot]'")
    return extension[1:]


def picture(problem: Problem, result: Result, kind: str) -> bytes:
    """The picture as a PNG or SVG file."""
    import matplotlib

    # Users' text stays text: no mathematics between dollar signs, and no TeX.
    settings: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "steiner"}
    with matplotlib.rc_context(settings), overheard():
        out, about = io.BytesIO(), {"Date": None} if kind == "svg" else {}
        figure_of(problem, result).savefig(out, format=kind, dpi=130, metadata=about)
    return out.getvalue()


def figure_of(problem: Problem, result: Result) -> Any:
    from matplotlib.figure import Figure

    scene = Scene.of(problem, result)
    height, above, below = scene.inches * scene.size[1] / scene.size[0], 0.75, 0.8
    whole = above + height + below
    figure: Any = Figure(figsize=(scene.inches, whole))
    axes = figure.add_axes((0, below / whole, 1, height / whole))
    axes.set(xlim=(scene.low[0], scene.high[0]), ylim=(scene.low[1], scene.high[1]))
    axes.set_axis_off()
    if (network := network_of(problem)) is not None:
        draw_map(axes, scene, network)
    else:
        _draw_obstacles(axes, scene)
        _draw_edges(axes, scene)
        draw_nodes(axes, scene)
    explain_widths(axes, scene)
    if scene.unit is not None:
        _draw_scale_bar(axes, scene)
    points = min(13, 120 * scene.inches / len(title := _title(scene)))
    figure.text(0.5, 1 - 0.32 / whole, title, ha="center", fontsize=points, color=INK)
    figure.text(0.5, 1 - 0.57 / whole, _subtitle(scene), ha="center", fontsize=9, color="#5c636e")
    entries = len(axes.get_legend_handles_labels()[1])
    columns = max(entries if entries <= 4 else min(math.ceil(entries / 2), 4), 1)
    legend = figure.legend(loc="lower center", ncols=columns, frameon=False, fontsize=9)
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([70])
    return figure


def _title(scene: Scene) -> str:
    problem, result = scene.problem, scene.result
    name = printable(os.path.basename(problem.source))
    name = f"{name}: " if name and not name.startswith("the ") else ""
    if result.objective is None:
        return name + ("no tree exists" if result.status == Status.INFEASIBLE else "no tree found")
    if (totals := Totals.of(problem, result)).collected is not None:
        return name + totals.headline(rounded)
    shape = "forest" if len(result.nodes) > len(result.edges) + 1 else "tree"
    figure = f"{'cost' if problem.scores is None else 'score'} {rounded(result.objective)}"
    if totals.is_length and totals.unit == "m":
        figure = f"{rounded(result.objective)} m"
    return f"{name}{result.status} {shape}, {figure}{_gap(result)}"


def _gap(result: Result) -> str:
    return "" if result.status == Status.OPTIMAL else f", gap {100 * (result.gap or 0):.3g}%"


def _subtitle(scene: Scene) -> str:
    result, remarks = scene.result, []
    parts = dict(result.breakdown)
    if scene.problem.prizes is not None and result.cost is not None:
        remarks.append(f"status {result.status}{_gap(result)}")
        parts = {name: parts[name] for name in parts if name not in ("edges", "prizes_collected")}
    parts = {"tree costs" if name == "trees" else name: part for name, part in parts.items()}
    remarks.append(", ".join(f"{name.replace('_', ' ')} {rounded(parts[name])}" for name in parts))
    if not scene.is_given:
        remarks.append("The layout is invented: the nodes have no coordinates")
    return ". ".join(remark[0].upper() + remark[1:] for remark in remarks if remark)


def _draw_obstacles(axes: Any, scene: Scene) -> None:
    from matplotlib.collections import PolyCollection

    if (boxes := obstacles_of(scene.problem)) is not None and len(boxes):
        corners = boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
        axes.add_collection(PolyCollection(corners, facecolors=_OBSTACLE, alpha=0.55, zorder=0))
        axes.fill([], [], color=_OBSTACLE, alpha=0.55, label=counted(len(boxes), "obstacle"))


def _draw_edges(axes: Any, scene: Scene) -> None:
    problem, tree = scene.problem, scene.edges
    behind, label = scene.edges_in_sight(), f"graph: {counted(problem.m, 'edge')}"
    if np.isnan(scene.points).any():
        behind, label = np.setdiff1d(behind, tree), "other edges between these nodes"
        behind = behind[
            scene.is_reached[problem.tail[behind]] & scene.is_reached[problem.head[behind]]
        ]
    thin, thick = widths(len(behind), len(tree))
    if scene.angles is not None:  # lines must not hide the names
        behind, thin, thick = (
            behind[: _MOST_CROSSING * (len(behind) <= _MOST_CROSSING)],
            0.5,
            thick / 2.5,
        )
    if obstacles_of(problem) is None:  # the grid is ours, not the user's
        is_image = len(behind) > MOST_VECTOR_EDGES
        draw_lines(axes, scene, behind, GRAPH, thin, label, rasterized=is_image, zorder=1)
    label = counted(len(tree), "arc" if problem.directed else "edge")
    draw_tree(axes, scene, tree, TREE, thick, label)
    if problem.directed:
        _draw_arrows(axes, scene, tree, TREE, 4 + 3 * thick)
        if len(behind) <= _MOST_ARROWS / 10:
            _draw_arrows(axes, scene, np.setdiff1d(behind, tree), GRAPH, 7, zorder=1)


def _draw_arrows(
    axes: Any, scene: Scene, arcs: Ids, colour: str, points: float, zorder: int = 3
) -> None:
    """An arrowhead this many points long, past the middle of each arc, or of the longest ones."""
    from matplotlib.collections import PolyCollection

    problem, heads = scene.problem, []
    ends = np.stack([scene.points[problem.tail[arcs]], scene.points[problem.head[arcs]]], axis=1)
    longest = np.argsort(-np.hypot(*((ends[:, 1] - ends[:, 0]) * scene.stretch).T))[:_MOST_ARROWS]
    length = points / scene.zoom
    lines = courses(problem, arcs[longest].tolist(), scene.points) if scene.is_given else None
    for line in ends[longest] if lines is None else lines:
        z = (line * scene.stretch) @ (1, 1j)
        way = np.append(0, abs(np.diff(z)).cumsum())
        if way[-1] > length:
            at = way.searchsorted(0.58 * way[-1])
            heading = (z[at] - z[at - 1]) / (way[at] - way[at - 1])
            middle = z[at] - heading * (way[at] - 0.58 * way[-1])
            head = middle + length * heading * np.array([0.6, -0.4 + 0.4j, -0.4 - 0.4j])
            heads.append(np.column_stack([head.real, head.imag]) / scene.stretch)
    axes.add_collection(PolyCollection(heads, facecolors=colour, zorder=zorder, gid="arrows"))


def _draw_scale_bar(axes: Any, scene: Scene) -> None:
    """In the margin at the lower left: 1, 2 or 5 times a power of ten, a fifth of the width."""
    most = scene.size[0] / 5
    power = 10.0 ** math.floor(math.log10(most))
    length = max(step * power for step in (0.5, 1, 2, 5) if step * power <= most)
    figure, unit = (length / 1000, "km") if scene.unit and length >= 1000 else (length, scene.unit)
    left, level = scene.low + np.array([0.03, 0.018]) * scene.size[0] / scene.stretch
    right = left + length / scene.stretch[0]
    style = {"color": INK, "zorder": 7}
    axes.plot([left, right], [level, level], marker="|", linewidth=1.5, gid="scale", **style)
    axes.annotate(
        f"{rounded(figure)} {unit or ('unit' if figure == 1 else 'units')}",
        ((left + right) / 2, level),
        (0, 5),
        textcoords="offset points",
        ha="center",
        fontsize=9,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        **style,
    )
