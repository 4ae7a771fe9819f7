"""`solve_nets`."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ...graph.arrays import Costs, costs, flags
from ..execution.supervisor import Flag
from ..geometry.pins.board import MAX_PINS
from ..geometry.pins.nets.units import LARGEST, is_usable
from ..model.errors import InputError, shown
from .arguments import check_hooks, checked_settings
from .net_runs import NetRun
from .net_trees import NetTrees, Segments
from .running import Run


def solve_nets(
    points: Any,
    net: Any,
    threads: int | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    scheduler: str | None = None,
    cancel: Flag | None = None,
) -> NetTrees:
    """Join the pins of each net by a shortest tree of horizontal and vertical segments.

    Args:
        points: An (N, 2) array of integers or floats, or a data frame with the columns x and y.
        net: The net of each row: numbers or texts, in any order.
        threads: By default, as many as the process has cores.
        time_limit: Seconds for all nets. Each that is unsolved by then gets a greedy tree.
        memory_limit: How far the process may grow: bytes, or text such as "4G".
        scheduler: The address of a trusted Dask scheduler, whose workers then solve the nets.
        cancel: A `threading.Event` that acts as the time limit does.

    Returns:
        The nets in ascending order, and for each its length, its segments, and whether it is
        proven shortest. A net with a bad row or too many pins has no tree: `errors` says why, and
        a RuntimeWarning names the first.

    Raises:
        InputError: An argument is unusable as a whole.

    Example:
        >>> trees = solve_nets([(0, 0), (12, 0), (4, 8), (1, 1), (1, 6)], ["a", "a", "a", "b", "b"])
        >>> trees.lengths.tolist(), trees.segments[1].tolist()
        ([20, 5], [[1, 1, 1, 6]])
    """
    check_hooks(None, cancel)
    settings = checked_settings("auto", True, False, threads, None)
    limits = Run(settings, time_limit, memory_limit, None, cancel).supervisor
    with NetRun(limits, settings.threads, scheduler) as run:
        points = _checked_points(points)
        run.require_room(len(points))
        nets, order, starts = grouped(_checked_nets(net, len(points)))
        if len(nets) == 0:
            nothing = Segments(np.empty((0, 4), points.dtype), costs(1, 0))
            return NetTrees(nets, np.empty(0, points.dtype), flags(0), nothing, {})
        points = points if order is None else points.take(order, axis=0)
        lengths, optimal, segments = run.solve(points, starts)
    errors, unproven = {}, np.flatnonzero(~optimal)
    for at in unproven[~(lengths[unproven] >= 0)].tolist():
        row, why = starts[at] + is_usable(points[starts[at] : starts[at + 1]]).argmin(), ""
        if not is_usable(points[row : row + 1])[0]:
            why = f"row {row if order is None else order[row]}: {BAD_ROW}"
        errors[nets[at : at + 1].tolist()[0]] = why or too_many(starts[at + 1] - starts[at])
    for name, why in list(errors.items())[:1]:
        others = f"; `errors` names {len(errors) - 1:,} more" if len(errors) > 1 else ""
        warnings.warn(f"net {shown(name)} has no tree: {why}{others}", RuntimeWarning, 2)
    stopped = limits.stopped
    if len(unproven) == len(errors) and stopped not in ("interrupt", "cancel"):
        stopped = None
    return NetTrees(nets, lengths, optimal, segments, errors, stopped)


BAD_ROW = f"a coordinate is missing, or is no number between -{LARGEST:.0e} and {LARGEST:.0e}"


def too_many(pins: int) -> str:
    return f"{pins:,} pins are more than the limit of {MAX_PINS:,}"


def grouped(net: Any) -> tuple[Any, Any, Costs]:
    """The distinct nets, the order that sorts the rows by net or None, and each net's first row."""
    order = None
    if (net[1:] < net[:-1]).any():
        net = net[order := net.argsort(kind="stable")]
    is_first = np.ones(len(net) + 1, bool)
    np.not_equal(net[1:], net[:-1], out=is_first[1:-1])
    starts = np.flatnonzero(is_first).astype(np.int64, copy=False)
    return net[starts[:-1]], order, starts


def _checked_points(given: Any) -> Any:
    """A contiguous array of int64 or float64."""
    if {"x", "y"} <= {*getattr(given, "columns", ())}:
        given = given[["x", "y"]]
    try:
        points = (
            np.ma.filled(given.astype(float), np.nan)
            if np.ma.is_masked(given)
            else np.asarray(given)
        )
        if points.dtype.kind in "OUS":
            points = np.frompyfunc(_number, 1, 1)(points).astype(float)
    except (TypeError, ValueError):
        raise InputError("points must be rows of two numbers, x and y") from None
    if points.size == 0:
        points = points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2 or points.dtype.kind not in "iuf":
        found = f"an array of {points.dtype} with the shape {points.shape}"
        raise InputError(f"points must be rows of two numbers, x and y, not {found}")
    if points.dtype == np.uint64:
        points = np.minimum(points, LARGEST)
    return np.ascontiguousarray(points, np.float64 if points.dtype.kind == "f" else np.int64)


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _checked_nets(given: Any, count: int) -> Any:
    try:
        net = np.asarray(given)
        if net.dtype.kind == "U" and not isinstance(given, np.ndarray):
            net = np.asarray(given, object)  # or 1 and "1" would be one net
        if net.shape != (count,):
            raise InputError(
                f"net must have {count:,} entries, one for each point, not the shape {net.shape}"
            )
        if net.dtype.kind in "fO":
            if (missing := np.flatnonzero((net != net) | np.equal(net, np.array(None)))).size:
                raise InputError(f"row {missing[0]} has no net, so any net may lack a pin")
            _ = net[1:] < net[:-1]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("net must be all numbers or all texts, and none may be missing") from None
    return net
