"""Marks the nodes of a picture: terminals, root, leaves, sets and prizes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....graph.arrays import Ids
from ...geometry.maps.features import node_sets, obstacles_of, rewards
from .embedding import MOST_LETTERS
from .rings import LETTERS
from .scene import Scene

TREE, INK, GRAPH = "#1f5fbf", "#20242a", "#c3c8cf"
MOST_VECTOR_EDGES = 50_000  # an SVG holds the graph behind a larger tree as one image
TERMINAL, _PRIZE = "#d1342b", "#d97a00"
SETS = ("#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7a4fb5", "#8c564b", "#b5b52a", "#d1342b")
_THINNEST, _WIDEST, _WIDTHS = 0.4, 6.5, 24  # lines with loads: in points, and how many steps
_MOST_NAMES = 60
_NAME_POINTS = 8  # the size of their letters


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def rounded(value: float) -> str:
    """Four digits, or all those before the point."""
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.4g}"


def widths(behind: int, tree: int) -> tuple[float, float]:
    """The width in points of so many lines behind the tree, and of so many in it."""
    return min(max(40 / math.sqrt(behind + 1), 0.2), 1), min(
        max(60 / math.sqrt(tree + 1), 0.5), 2.4
    )


def draw_lines(
    axes: Any, scene: Scene, edges: Ids, colour: str, width: float, label: str | None, **style: Any
) -> None:
    # In pieces, because Agg cannot fill one path of a million strokes.
    for piece in np.array_split(edges, len(edges) // 20_000 + 1) if len(edges) else ():
        style |= {"color": colour, "linewidth": width, "solid_capstyle": "round"}
        axes.plot(*scene.strokes(piece).T, **style)
    if len(edges) and label:
        axes.plot([], [], color=colour, linewidth=1 + width, label=label)


def draw_tree(
    axes: Any, scene: Scene, edges: Ids, colour: str, width: float, label: str | None, **style: Any
) -> None:
    """As `draw_lines`, for edges of the tree. One with a load is as wide as a pipe for it."""
    loads = np.array(scene.result.loads, float)
    if not loads.any():
        draw_lines(axes, scene, edges, colour, width, label, **style)
        return
    share = loads[scene.edges.searchsorted(edges)] / loads.max()
    step = np.rint(_WIDTHS * np.sqrt(share))
    for one in np.unique(step):
        own = _THINNEST + (_WIDEST - _THINNEST) * one / _WIDTHS
        draw_lines(axes, scene, edges[step == one], colour, own, None, **style)
    if len(edges) and label:
        axes.plot([], [], color=colour, linewidth=1 + width, label=label)


def explain_widths(axes: Any, scene: Scene) -> None:
    if heaviest := max(scene.result.loads, default=0):
        axes.plot([], [], color=INK, linewidth=_WIDEST, label=f"a load of {rounded(heaviest)}")


def printable(label: Any) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(label))
    return text if len(text) <= MOST_LETTERS else text[: MOST_LETTERS - 1] + "…"


def draw_nodes(axes: Any, scene: Scene) -> None:
    problem, result, find = scene.problem, scene.result, scene.problem.finder()
    prized = np.flatnonzero(rewards(problem) > 0).astype(np.int32)
    sets, kind = node_sets(problem), "group" if problem.groups else "set"
    if len(result.parts) > 1 and not sets:
        sets = tuple(np.array(list(map(find, part)), np.int32) for part in result.parts)
        kind = "separate part"
    in_sets = np.concatenate([problem.terminals[:0], *sets])
    marked = np.unique(np.concatenate([problem.terminals, in_sets, prized]))
    size = min(max(4000 / (scene.shows(marked).sum() + 1), 1.0), 48)
    size = size if scene.angles is None else 22 * scene.zoom**2

    def dots(vertices: Any, colour: str, label: str | None, **style: Any) -> None:
        style = {"s": size, "zorder": 4, "edgecolors": "white", "linewidths": size / 60} | style
        if len(vertices):
            axes.scatter(*scene.points[vertices].T, facecolors=colour, label=label, **style)

    root: list[Any] = [] if result.root is None else [find(result.root)]
    root = root if problem.root is None else [problem.root]
    if scene.angles is not None:
        connectors = np.setdiff1d(np.flatnonzero(scene.is_reached), marked)
        dots(connectors, TREE, counted(len(connectors), "connector"), marker="D", s=0.8 * size)
    elif not scene.is_given:
        dots(np.flatnonzero(scene.is_reached), TREE, None, s=size / 2.5, zorder=3)
    plain = np.setdiff1d(problem.terminals, np.append(in_sets, root))
    leaves, others = np.intersect1d(plain, problem.leaves), np.setdiff1d(plain, problem.leaves)
    noun = "pin" if obstacles_of(problem) is not None else "terminal"
    dots(others, TERMINAL, counted(len(others), noun))
    dots(leaves, TERMINAL, counted(len(leaves), "leaf", "leaves"), marker="^", s=1.3 * size)
    for at, members in enumerate(sets):
        label = None if at else f"{counted(len(sets), kind)}, by colour"
        dots(members, SETS[at % len(SETS)], label, marker="s")
    _draw_prizes(scene, np.setdiff1d(prized, problem.terminals), size, dots)
    dots(root, INK, "root", marker="*", s=320, zorder=5, linewidths=0.8)
    if scene.angles is not None:
        _write_rays(axes, scene, scene.angles)
    elif obstacles_of(problem) is None:  # a pin's name is its place
        worth = np.where(scene.is_reached, rewards(problem), -1)
        worth[problem.terminals] = worth.max(initial=0) + 1
        if not scene.is_given and not isinstance(problem.labels, range):
            marked = np.union1d(marked, np.flatnonzero(scene.is_reached))
        write_names(axes, scene, marked[np.argsort(-worth[marked], kind="stable")])


def _draw_prizes(scene: Scene, prized: Ids, size: float, dots: Any) -> None:
    """A prize's area is in proportion to it, but for the least, which stay visible."""
    if len(prized) == 0:
        return
    worth, is_won = rewards(scene.problem)[prized], scene.is_reached[prized]
    area = np.maximum(5 * size * worth / worth.max(), max(size / 4, 2))
    noun = "prize" if scene.problem.prizes is not None else "positive score"
    dots(prized[is_won], _PRIZE, f"{counted(is_won.sum(), noun)}, by size", s=area[is_won])
    lost = prized[~is_won]
    label = f"{len(lost):,} left out"
    if unseen := (~scene.shows(lost)).sum():
        label += f" ({unseen:,} not in view)"
    width = min(max(size / 25, 0.4), 1.2)
    dots(lost, "none", label, s=area[~is_won], edgecolors=_PRIZE, linewidths=width)


def _write_rays(axes: Any, scene: Scene, angles: Any) -> None:
    """Name every node, outwards from its ring and never upside down."""
    box = {"boxstyle": "square,pad=0.05", "facecolor": "white", "linewidth": 0, "alpha": 0.9}
    style = {"fontsize": LETTERS * scene.zoom, "color": INK, "zorder": 6, "va": "center"}
    for v in np.flatnonzero(np.isfinite(scene.points[:, 0])).tolist():
        (x, y), name = scene.points[v], printable(scene.problem.labels[v])
        if math.isnan(angle := angles[v]):
            axes.text(x, y + 12, name, ha="center", weight="bold", bbox=box, **style)
            continue
        dx, dy = 7 * math.cos(angle), 7 * math.sin(angle)
        turn = {"rotation": math.degrees(angle) + 180 * (dx < 0), "rotation_mode": "anchor"}
        side = "right" if dx < 0 else "left"
        axes.text(x + dx, y + dy, name, ha=side, bbox=box, **turn, **style)


def write_names(axes: Any, scene: Scene, vertices: Ids) -> None:
    """Name these nodes if they are few, the first ones first, wherever no other name is."""
    vertices = vertices[scene.shows(vertices)]
    names = scene.problem.named(vertices)
    are_words = not all(isinstance(name, int) for name in names)
    if len(names) > (25 if scene.is_given or not are_words else 3 * _MOST_NAMES):
        return
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=2, foreground="white")]
    per_unit = axes.figure.get_figwidth() * 72 / scene.size[0] * scene.stretch
    taken: list[tuple[float, float, float]] = []
    for v, name in zip(vertices.tolist(), map(printable, names), strict=True):
        (x, y), width = (scene.points[v] - scene.low) * per_unit, 0.68 * _NAME_POINTS * len(name)
        is_at_the_edge = x + width + 10 > axes.figure.get_figwidth() * 72
        for dx, dy in (6, 5), (6, -11), (-6 - width, 5), (-6 - width, -11):
            left, right = x + dx, x + dx + width
            is_free = all(b < left or right < a or abs(y + dy - c) > 9 for a, b, c in taken)
            if is_free and left > 0 and not (is_at_the_edge and dx > 0):
                taken.append((left, right, y + dy))
                style = {"fontsize": _NAME_POINTS, "color": INK, "path_effects": halo, "zorder": 6}
                place = {"ha": "left" if dx > 0 else "right", "textcoords": "offset points"}
                axes.annotate(name, scene.points[v], (6 if dx > 0 else -6, dy), **style, **place)
                break
