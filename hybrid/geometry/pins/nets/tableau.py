"""A dense dual simplex method for the small programs of one net, with bounds in integers.

The program is: minimise c x over x >= 0, with c >= 0, subject to rows a x <= b with whole entries.
Row 0 is an equation. The tableau has a line for each basic variable, and in it an entry for each
of the others: the variable equals its `value` minus the entries times those others. Variables are
numbered with the columns first, and then the slack of each row.

Floats only steer. `proves` rounds the dual values, and takes its verdict from integers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....graph.arrays import NONE, Costs, Ids, Reals, costs, ids
from .....graph.budget import spend
from .....runtime.jit import inline, step

TOLERANCE = 1e-7


class Tableau(NamedTuple):
    size: Costs  # the numbers of columns and of lines
    entries: Reals  # line after line
    value: Reals  # per line
    weight: Reals  # per line: an estimate of its squared length
    basic: Ids  # per line: its variable
    reduced: Reals  # per place in a line: the reduced cost
    nonbasic: Ids  # per place: its variable
    home: Ids  # per column: its line, or -1 minus its place
    columns: Ids  # row after row, with room for all: the columns with an entry
    factors: Ids  # likewise: those entries
    filled: Ids  # per row: how many they are
    bound: Costs  # per row: b
    spare: Ids  # from the number of lines on: the rows that are not in use
    listed: Ids  # room for places or lines
    dual: Costs  # per place, for `proves`
    rest: Costs  # per column, likewise


def new_tableau(columns: int, rows: int) -> Tableau:
    """Room for a program of this size."""
    return Tableau(
        size=costs(2),
        entries=np.empty(rows * columns),
        value=np.empty(rows),
        weight=np.empty(rows),
        basic=ids(rows),
        reduced=np.empty(columns),
        nonbasic=ids(columns),
        home=ids(columns),
        columns=ids(rows * columns),
        factors=ids(rows * columns),
        filled=ids(rows),
        bound=costs(rows),
        spare=ids(rows),
        listed=ids(max(rows, columns) + 1),
        dual=costs(columns),
        rest=costs(columns),
    )


@inline
def reset(lp: Tableau, cost: Costs) -> None:
    """Start a program without rows."""
    lp.size[0], lp.size[1] = len(cost), 0
    for column in range(len(cost)):
        lp.reduced[column], lp.nonbasic[column], lp.home[column] = cost[column], column, -1 - column
    for row in range(len(lp.spare)):
        lp.spare[row] = row


@inline
def value_of(lp: Tableau, column: int) -> float:
    return lp.value[lp.home[column]] if lp.home[column] >= 0 else 0.0


@inline
def _subtract(target: Reals, factor: float, lp: Tableau, line: int) -> None:
    source = lp.entries[line * len(target) :]
    for at in range(len(target)):
        target[at] -= factor * source[at]


@step
def add_row(lp: Tableau, columns: Ids, factors: Ids, bound: int) -> bool:
    """Add a row, if the solution violates it and there is room."""
    width, line, slack = lp.size[0], lp.size[1], float(bound)
    for at in range(len(columns)):
        slack -= factors[at] * value_of(lp, columns[at])
    if slack > -10 * TOLERANCE or line == len(lp.value):
        return False
    row, own = lp.spare[line], lp.entries[line * width : (line + 1) * width]
    own[:] = 0.0
    for at in range(len(columns)):
        lp.columns[row * width + at], lp.factors[row * width + at] = columns[at], factors[at]
        home = lp.home[columns[at]]
        if home >= 0:
            _subtract(own, factors[at], lp, home)
        else:
            own[-1 - home] += factors[at]
    lp.filled[row], lp.bound[row], lp.size[1] = len(columns), bound, line + 1
    lp.basic[line], lp.value[line], lp.weight[line] = width + row, slack, len(columns) + 1
    return True


@step
def drop_slack_rows(lp: Tableau) -> None:
    """Remove the rows that the solution keeps with room to spare."""
    width = lp.size[0]
    for line in range(lp.size[1] - 1, -1, -1):
        if lp.basic[line] >= width and lp.value[line] > 100 * TOLERANCE:
            last = lp.size[1] - 1
            lp.spare[last], lp.size[1] = lp.basic[line] - width, last
            own, moved = lp.entries[line * width :], lp.entries[last * width :]
            for at in range(width):
                own[at] = moved[at]
            lp.basic[line], lp.value[line] = lp.basic[last], lp.value[last]
            lp.weight[line] = lp.weight[last]
            if lp.basic[line] < width:
                lp.home[lp.basic[line]] = line


@step
def _pivot(lp: Tableau, line: int, place: int) -> int:
    """Exchange the variables of this line and this place. Returns the work."""
    width = lp.size[0]
    own = lp.entries[line * width :]
    inverse = 1 / own[place]
    own[place] = 1.0
    for at in range(width):
        own[at] *= inverse
    lp.value[line] *= inverse
    lp.weight[line] = max(lp.weight[line] * inverse * inverse, 1.0)
    count = 0
    for other in range(lp.size[1]):
        lp.listed[count] = other
        count += (abs(lp.entries[other * width + place]) > 1e-11) & (other != line)
    for other in lp.listed[:count]:
        factor, lp.entries[other * width + place] = lp.entries[other * width + place], 0.0
        _subtract(lp.entries[other * width : (other + 1) * width], factor, lp, line)
        lp.value[other] -= factor * lp.value[line]
        lp.weight[other] = max(lp.weight[other], factor * factor * lp.weight[line])
    factor, lp.reduced[place] = lp.reduced[place], 0.0
    _subtract(lp.reduced[:width], factor, lp, line)
    entering, leaving = lp.nonbasic[place], lp.basic[line]
    lp.basic[line], lp.nonbasic[place] = entering, leaving
    if entering < width:
        lp.home[entering] = line
    if leaving < width:
        lp.home[leaving] = -1 - place
    return (count + 3) * (width // 16 + 1)


@step
def optimise(lp: Tableau, meter: Costs) -> bool:
    """Pivot until all rows hold. False if the meter ran out, or no pivot was found."""
    width = lp.size[0]
    for _ in range(20 * width):
        line, worst = NONE, 0.0
        for at in range(lp.size[1]):
            value = lp.value[at]
            if (value < -TOLERANCE) & (value * value > worst * lp.weight[at]):
                line, worst = at, value * value / lp.weight[at]
        if line == NONE:
            return True
        own, count = lp.entries[line * width :], 0
        for at in range(width):  # without a branch, which would be too random to predict
            lp.listed[count] = at
            count += own[at] < -TOLERANCE
        place, cost, size = NONE, 1.0, 0.0
        for at in lp.listed[:count]:
            entry = -own[at]
            ahead = cost * entry - max(lp.reduced[at], 0.0) * size
            # The slack of the equation never returns to the basis.
            if (ahead > 0 or (ahead == 0 and entry > size)) and lp.nonbasic[at] != width:
                place, cost, size = at + 0, max(lp.reduced[at], 0.0), entry
        if place == NONE or spend(meter, _pivot(lp, line, place)):
            return False
    return False


@step
def _bound(lp: Tableau, cost: Costs, scale: int) -> int:
    """The Lagrangian bound of `lp.dual` for 0 <= x <= 1, times `scale`. It holds for any duals."""
    width, bound = lp.size[0], 0
    for column in range(width):
        lp.rest[column] = scale * cost[column]
    for place in range(width):
        row, dual = lp.nonbasic[place] - width, lp.dual[place]
        if row >= 0 and dual:
            bound -= dual * lp.bound[row]
            for at in range(row * width, row * width + lp.filled[row]):
                lp.rest[lp.columns[at]] += dual * lp.factors[at]
    for column in range(width):
        bound += min(lp.rest[column], 0)
        if bound < -(1 << 61):
            return -(1 << 61)
    return bound


@step
def proves(lp: Tableau, cost: Costs, least: int) -> bool:
    """Whether no solution of zeros and ones costs less than `least`. No entry may exceed |b| + 1.

    Lengths may have as many digits as a float, so its errors can amount to some units. Then the
    duals are refined: what they leave of the basic columns' costs is priced once more.
    """
    width, size = lp.size[0], float(least)
    for place in range(width):
        size = max(size, float(cost[place]))
    for place in range(width):
        row = lp.nonbasic[place] - width
        if row >= 0:
            size += abs(lp.reduced[place]) * (abs(lp.bound[row]) + 1)
    if not size < 2.0**60:
        return False
    scale = min(int(2.0**60 / (size + 1)), 720_720)
    scale -= scale % 12 if scale > 12 else 0  # so that halves, thirds and quarters are exact
    for place in range(width):
        lp.dual[place] = round(lp.reduced[place] * scale) if lp.nonbasic[place] >= width else 0
    for _ in range(2):
        for place in range(width):
            if lp.nonbasic[place] != width:
                lp.dual[place] = max(lp.dual[place], 0)
        if _bound(lp, cost, scale) > scale * (least - 1):
            return True
        for place in range(width):
            if lp.nonbasic[place] >= width:
                change = 0.0
                for line in range(lp.size[1]):
                    if lp.basic[line] < width:
                        change -= lp.rest[lp.basic[line]] * lp.entries[line * width + place]
                if not abs(change) < 2.0**40:
                    return False
                lp.dual[place] += round(change)
    return False
