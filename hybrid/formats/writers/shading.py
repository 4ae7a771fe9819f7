"""Draws alternatives or extra costs: the usual picture, with its edges shaded by class."""

from __future__ import annotations

import io
import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from ....graph.arrays import Ids
from ....runtime.overhearing import overheard
from ...geometry.maps.network import network_of
from ...model.alternatives import Alternatives, Sensitivity
from ...model.problem import Problem
from .drawing import figure_of, picture
from .scene import Scene
from .studies import Found, Sheet
from .symbols import counted, draw_lines, printable, rounded, widths

# From what is easily replaced to what is not. They also darken, for a print in grey.
_SHADES = ("#f2c230", "#7ccb63", "#25a3a0", "#2f6cb5", "#43318f")
_CERTAIN, _UNKNOWN = "#14121f", "#f08bb4"
_SHARES = (0.2, 0.4, 0.6, 0.8, 1.0)

Class = tuple[str, str, Ids]  # its colour, its label and its edges


def shaded_picture(problem: Problem, found: Found, kind: str) -> bytes:
    """As a PNG or SVG file."""
    import matplotlib

    if found.result.cost is None:
        return picture(problem, found.result, kind)
    settings: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "steiner"}
    with matplotlib.rc_context(settings), overheard():
        out, about = io.BytesIO(), {"Date": None} if kind == "svg" else {}
        shaded_figure(problem, found).savefig(out, format=kind, dpi=130, metadata=about)
    return out.getvalue()


def shaded_figure(problem: Problem, found: Found) -> Any:
    from matplotlib.lines import Line2D

    union = replace(Sheet.of(found).union, loads=[])
    figure, scene = figure_of(problem, union), Scene.of(problem, union)
    axes = figure.axes[0]
    # The lines' own entries would describe all trees as one.
    for handle in axes.get_legend_handles_labels()[0]:
        if isinstance(handle, Line2D):
            handle.set_label(None)
    width = 1.45 * widths(0, len(scene.edges))[1]
    zorder = 2.9 if network_of(problem) is None else 3.1  # below arrows, and above bridges
    classes = _by_share(found) if isinstance(found, Alternatives) else _by_extra_cost(found)
    for colour, label, edges in classes:
        draw_lines(axes, scene, edges, colour, width, label, zorder=zorder, gid=label)
    name = printable(os.path.basename(problem.source))
    title, subtitle = _titles(found)
    figure.texts[0].set(text=f"{name}: {title}" if name and not name.startswith("the ") else title)
    figure.texts[0].set_fontsize(12)
    figure.texts[1].set_text(subtitle + ("" if scene.is_given else ". The layout is invented"))
    figure.legends.clear()
    columns = max(math.ceil(len(axes.get_legend_handles_labels()[1]) / 3), 1)
    legend = figure.legend(loc="lower center", ncols=columns, frameon=False, fontsize=9)
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([70])
    return figure


def _titles(found: Found) -> tuple[str, str]:
    figure = "cost" if found.result.objective == found.result.cost else "score"
    if isinstance(found, Sensitivity):
        best = f"{found.result.status} tree, {figure} {rounded(found.result.objective or 0)}"
        return best, "Edges by what it costs extra to do without them"
    values = dict.fromkeys(rounded(tree.objective or 0) for tree in (found[0], found[-1]))
    rest = "None is missing" if found.complete else "There may be more at these costs"
    title = f"{counted(len(found), 'tree')}, {figure} {' to '.join(values)}"
    return title, f"Edges by the share of the trees that hold them. {rest}"


def _by_share(found: Alternatives) -> list[Class]:
    edges = np.array(list(found.edge_indices), np.int32)
    share, classes = np.array(list(found.edge_indices.values())), []
    for colour, low, high in zip(_SHADES, (0, *_SHARES), _SHARES, strict=False):
        label = f"up to {high:.0%}" if high < 1 else "nearly all"
        classes.append((colour, label, edges[(low < share) & (share <= high) & (share < 1)]))
    return [*classes, (_CERTAIN, "all trees", edges[share == 1])]


def _by_extra_cost(found: Sensitivity) -> list[Class]:
    """Between ties and infinity, each class has about as many edges."""
    edges = np.array(list(found.index_bounds), np.int32)
    extra = np.array([bounds.value for bounds in found.index_bounds.values()], float)
    classes, low = [(_SHADES[0], "0: a tie", edges[extra == 0])], 0.0
    between = extra[(extra > 0) & (extra < math.inf)]
    highs: Any = np.quantile(between, [0.25, 0.5, 0.75, 1], method="lower") if len(between) else []
    for colour, high in zip(_SHADES[1:], highs, strict=False):
        classes.append((colour, f"up to {rounded(high)}", edges[(low < extra) & (extra <= high)]))
        low = high
    classes.append((_CERTAIN, "no tree without it", edges[extra == math.inf]))
    return [*classes, (_UNKNOWN, "not known", edges[np.isnan(extra)])]
