"""Pictures of many solves. Needs matplotlib, from the extra `plot`."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ..formats.writers.drawing import picture_format
from ..formats.writers.saving import save
from .journal import Row

_FLOOR_SECONDS = 1e-3  # where the logarithmic axes begin
_DASHES = ("-", "--", "-.", ":")
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


@contextmanager
def figure(path: str | os.PathLike[str], panels: int) -> Iterator[Sequence[Any]]:
    """A row of axes, saved to `path` at the end of the block. Labels are never read as formulas."""
    with matplotlib.rc_context({"text.parse_math": False}):
        picture = Figure(figsize=(5.2 * panels, 4.2), layout="constrained")
        yield picture.subplots(1, panels, squeeze=False)[0]
        content = io.BytesIO()
        picture.savefig(content, format=picture_format(os.fspath(path)), dpi=130)
    save(path, content.getvalue())


def _seconds_axis(axis: Any) -> None:
    axis.set_major_formatter(_PLAIN)
    axis.set_minor_formatter(NullFormatter())


def draw_cactus(
    axes: Any, title: str, times: Mapping[str, Sequence[float]], count: int, order: Sequence[str]
) -> None:
    """How many of `count` instances each solver proves within a time. `order` fixes the colours."""
    for solver, seconds in times.items():
        rising = sorted(max(s, _FLOOR_SECONDS) for s in seconds)
        place = order.index(solver)
        axes.plot(
            range(1, len(rising) + 1),
            rising,
            color=f"C{place}",
            linestyle=_DASHES[place % len(_DASHES)],
            marker="." if count <= 30 else None,
            label=f"{solver}: {len(rising)}",
        )
    axes.set(title=title, xlabel=f"instances proven, of {count}", ylabel="seconds each")
    axes.set(xlim=(0, max(count, 1) * 1.02), yscale="log")
    axes.set_ylim(_FLOOR_SECONDS * 0.8, max(1.0, axes.get_ylim()[1]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _seconds_axis(axes.yaxis)
    axes.grid(alpha=0.3)
    axes.legend(loc="best", fontsize="small")


def _draw_scatter(
    axes: Any,
    names: Sequence[str],
    points: Sequence[tuple[float | None, float | None, float]],
    limit: float,
) -> None:
    """One engine's seconds against another's, coloured by k/n.

    None stands for a miss, which is drawn at the `limit` that stopped it.
    """
    longest = max((s for point in points for s in point[:2] if s is not None), default=0.0)
    miss = limit if limit > longest else 4 * max(longest, 0.25)
    xs, ys = (
        [miss if point[side] is None else max(point[side] or 0, _FLOOR_SECONDS) for point in points]
        for side in (0, 1)
    )
    ends = _FLOOR_SECONDS * 0.6, miss * 2
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    axes.plot(ends, ends, color="grey", linewidth=0.8, zorder=0)
    for draw in (axes.axvline, axes.axhline):
        draw(miss, color="grey", linewidth=0.8, linestyle=":", zorder=0)
    axes.text(ends[0] * 1.2, miss * 1.15, "not proven", color="grey", fontsize="small")
    shares = [point[2] for point in points]
    dots = axes.scatter(xs, ys, c=shares, vmin=0, edgecolors="black", linewidths=0.3)
    axes.figure.colorbar(dots, label="k/n after reduction")
    axes.set(xlabel=f"{names[0]}, seconds", ylabel=f"{names[1]}, seconds")
    axes.set_title(f"Above the diagonal, {names[0]} is faster")
    _seconds_axis(axes.xaxis)
    _seconds_axis(axes.yaxis)


def _pairs(engines: Sequence[str]) -> list[Sequence[str]]:
    """`dp` against each branch-and-cut engine, or else the first two engines."""
    if rivals := [name for name in ("mip", "scip") if name in engines and "dp" in engines]:
        return [("dp", name) for name in rivals]
    return [engines[:2]] if len(engines) > 1 else []


def plot_comparison(rows: list[Row], engines: Sequence[str], path: str) -> None:
    """A cactus plot, and a scatter for each of `_pairs`.

    Instances that the reductions solve say nothing of the engines, and are left out.
    """
    contested = [
        row for row in rows if row.get("k_over_n") is not None and row["status"] != "error"
    ]

    def seconds(row: Row, engine: str) -> Any:
        run = row["engines"][engine]
        return run["seconds"] if run["status"] == "optimal" else None

    times = {
        engine: [s for row in contested if (s := seconds(row, engine)) is not None]
        for engine in engines
    }
    pairs = _pairs(engines)
    with figure(path, 1 + len(pairs)) as panels:
        draw_cactus(panels[0], "Time to a proof", times, len(contested), engines)
        for pair, panel in zip(pairs, panels[1:], strict=True):
            points = [(seconds(r, pair[0]), seconds(r, pair[1]), r["k_over_n"]) for r in contested]
            runs = [row["engines"][engine] for row in contested for engine in pair]
            stopped = (run["seconds"] for run in runs if run["note"] == "time limit")
            _draw_scatter(panel, pair, points, max(stopped, default=0.0))
