"""Takes pins and obstacles from a table, an STP file or Python, and poses their problem."""

from __future__ import annotations

import os
import re
from collections.abc import Sized
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import partial
from typing import Any

import numpy as np

from ....graph.arrays import CostTable
from ...geometry.pins.board import DIGITS, MAX_PINS, SEALED, Board, floats, problem_on
from ...geometry.pins.grid import numbered, thinned_grid
from ...geometry.pins.timing import timing_grid
from ...model.errors import InputError, shown
from ...model.graphs import DEFAULT_WEIGHT
from ...model.problem import Problem
from ..maps.entry import is_layer
from ..readers.benchmarks.stp import is_stp
from ..readers.options import Options
from ..readers.pins import Row, exact_row, pin_chunks, rectangles, stp_rows
from ..readers.text import Text, load

_LIMITS = "max_distance", "max_length"


def pins_in(file: Any, weight: Any, named: dict[str, Any], options: Options) -> Problem:
    """The problem of the pins in a file, or in rows (x, y).

    The graph depends on the arguments in `named`, so they are posed here, and become None.
    """
    asked = {name: one for name, one in named.items() if not _is_absent(one)}
    named.update(dict.fromkeys(named))
    if others := asked.keys() - {"root", "load_cost", *_LIMITS}:
        raise InputError(
            "pins are joined as they are: they take no other terminals, and nothing but a root "
            f"with a load cost or a limit on paths; leave out {', '.join(sorted(others))}"
        )
    if options.net_column is not None:
        raise InputError("a column of nets is for `steiner solve` and `solve_nets` alone")
    if is_layer(file):
        raise InputError("--rectilinear takes its pins from a table or an STP file, not from a map")
    obstacles: list[Row] = []
    source, notes, names = "the pins", [], []
    if not _is_file(file):
        pins = _given_rows(file, "pin", 2)
    elif is_stp(text := load(file, options.encoding)):
        source, (pins, obstacles) = text.source, stp_rows(text)
    else:
        source, pins = text.source, []
        for chunk in pin_chunks(text, options, MAX_PINS):
            cells = enumerate(zip(chunk.x, chunk.y, strict=True))
            pins += [exact_row(row, chunk.place(at)) for at, row in cells]
            names += chunk.names or []
        notes += text.notes
    if _is_file(options.obstacles):
        text = load(options.obstacles, options.encoding)
        obstacles += rectangles(text, options, MAX_PINS)
        notes += text.notes
    elif options.obstacles is not None:
        obstacles += _given_rows(options.obstacles, "obstacle", 4)
    if "root" in asked:
        asked["root"] = _row_of(asked["root"], pins, names, source)
    return _problem(pins, obstacles, replace(options, weight=weight), asked, source, notes)


def read_pins(text: Text, options: Options) -> Problem:
    """The problem in an STP file of points alone, which was not said to be rectilinear."""
    note = "it has points but no edges, so they are joined in the rectilinear (Manhattan) metric"
    if re.search(r"(?im)^[ \t]*problem\b.*euclid", text.content):
        note += ", not in the Euclidean one that it names"
    return _problem(*stp_rows(text), options, {}, text.source, [f"{text.source}: {note}"])


def _is_absent(given: Any) -> bool:
    return given is None or (isinstance(given, tuple) and not given)


def _is_file(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) or hasattr(given, "read")


def _refuse_many(rows: Any, what: str, source: str) -> None:
    if isinstance(rows, Sized) and len(rows) > MAX_PINS:
        raise InputError(f"{source}: {len(rows):,} {what}s are more than the limit of {MAX_PINS:,}")


def _given_rows(given: Any, what: str, width: int) -> list[Row]:
    if hasattr(given, "columns"):
        given = (given[["x", "y"]] if width == 2 and {"x", "y"} <= {*given} else given).to_numpy()
    try:
        _refuse_many(given, what, f"the {what}s")
        is_whole = isinstance(given, np.ndarray) and given.dtype.kind in "iu"
        rows = [list(row) for row in (given.tolist() if is_whole else given)]
    except TypeError:
        raise InputError(f"each {what} must be a row of {width} numbers") from None
    for at, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"{what} {at} is {shown(row)}, not {width} numbers")
    return [exact_row(row, f"{what} {at}") for at, row in enumerate(rows)]


def _row_of(root: Any, pins: list[Row], names: list[str], source: str) -> int:
    """The pin that `root` names, by its name in the table or by its place."""
    if isinstance(root, str | int) and str(root) in names:
        rows = [at for at, name in enumerate(names) if name == str(root)]
        if any(pins[at].numbers != pins[rows[0]].numbers for at in rows):
            raise InputError(f"{source}: several pins are called {shown(root)}: give its place x,y")
        return rows[0]
    try:
        cells = root.strip("() ").split(",") if isinstance(root, str) else list(root)
        return [pin.numbers for pin in pins].index(exact_row(cells, "the root").numbers)
    except (TypeError, ValueError):
        how = "its name, or its place x,y" if names else "its place x,y"
        raise InputError(f"{source}: the root {shown(root)} is no pin: give {how}") from None


def _problem(
    pins: list[Row],
    obstacles: list[Row],
    options: Options,
    asked: dict[str, Any],
    source: str,
    notes: list[str],
) -> Problem:
    """`asked` has the arguments that pose the problem, with the root as the number of its row."""
    if options.weight is not DEFAULT_WEIGHT:
        raise InputError(f"{source}: pins have no weights; a wire costs its length")
    if not pins:
        raise InputError(f"{source}: there are no pins")
    root = asked.pop("root", None)
    if asked and root is None:
        raise InputError(f"{min(asked)} is measured from a root: name it (root=, or --root)")
    _refuse_many(pins, "pin", source)
    _refuse_many(obstacles, "obstacle", source)
    whole, decimals, is_exact = _whole([one for row in pins + obstacles for one in row.numbers])
    if not is_exact:
        notes.append(f"{source}: coordinates are rounded to {DIGITS} digits of the largest")
    points, boxes = whole[: len(pins)], _boxes(whole, pins, obstacles)
    distinct, number = numbered(points)
    if len(distinct) < len(pins):
        notes.append(f"{source}: pins that repeat count once; {len(distinct):,} are distinct")
    is_limited = not asked.keys().isdisjoint(_LIMITS)
    build = partial(timing_grid, is_limited=is_limited) if asked else thinned_grid
    grid = options.builder(partial(build, distinct, boxes))
    if grid.lacks:
        notes.append(f"{source}: {grid.lacks}, so the lower bound rests on geometry alone")
    problem = problem_on(Board(grid, decimals, floats(boxes, decimals)), source)
    if root is not None:
        problem = replace(problem, root=int(grid.pins[number[root]])).reaching(**asked)
    return replace(problem, notes=tuple(notes), sealed=SEALED)


def _boxes(whole: CostTable, pins: list[Row], obstacles: list[Row]) -> CostTable:
    """The obstacles, whose corners follow the pins in `whole`, as rows (x1, y1, x2, y2)."""
    if not obstacles:
        return np.zeros((0, 4), np.int64)
    corners, order = whole[len(pins) :].reshape(-1, 2, 2), whole[: len(pins), 0].argsort()
    boxes, (x, y) = np.hstack([corners.min(axis=1), corners.max(axis=1)]), whole[order].T.copy()
    starts, ends = x.searchsorted(boxes[:, 0], "right"), x.searchsorted(boxes[:, 2])
    for box, start, end, obstacle in zip(boxes.tolist(), starts, ends, obstacles, strict=True):
        if box[0] == box[2] or box[1] == box[3]:
            raise InputError(f"{obstacle.place}: this obstacle has no inside, so it blocks nothing")
        if (inside := (box[1] < y[start:end]) & (y[start:end] < box[3])).any():
            pin = pins[order[start:end][inside].min()].place
            raise InputError(f"{pin}: this pin lies inside an obstacle ({obstacle.place})")
    return boxes


def _whole(numbers: list[Decimal]) -> tuple[CostTable, int, bool]:
    """Rows (x, y) in units of 10^-decimals, those decimals, and whether no digit was lost."""
    with localcontext(prec=1000):
        needed = max(-int(number.normalize().as_tuple().exponent) for number in numbers)
        decimals = min(max(needed, 0), DIGITS - 1 - max(map(abs, numbers)).adjusted())
        whole = [round(number.scaleb(decimals)) for number in numbers]
    return np.array(whole, np.int64).reshape(-1, 2), decimals, decimals >= needed
