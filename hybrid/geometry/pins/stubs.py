"""How long a stub to each pin may be, whatever the leg. See `full_trees` for the tests."""

from __future__ import annotations

from typing import NamedTuple

from ....graph.arrays import INF, Costs, CostTable, Ids, costs, ids
from ....runtime.jit import step

ABOVE, BELOW, BEHIND = 0, 1, 2


class View(NamedTuple):
    """Pins, turned so that legs run towards greater x, and sorted by x and then y."""

    x: Costs
    y: Costs
    pin: Ids
    rotation: int
    reach: int  # the spanning tree's longest edge


class Stubs(NamedTuple):
    """All of it goes by a pin's place in the view."""

    longest: CostTable  # per side: the longest stub that may come to the pin from there
    fork: CostTable  # for ABOVE and BELOW: the most at which a fork may leave that stub, or -INF
    last_fork: Ids  # the last pin that such a fork may lead to


def new_stubs(most: int) -> Stubs:
    return Stubs(costs((3, most)), costs((2, most)), ids(most))


@step
def measure(view: View, stubs: Stubs) -> int:
    """Fill `stubs`, and return the work.

    A stub's lune is empty up to the nearest pin in the open quarter of the plane around the stub.
    """
    n, work = len(view.x), 0
    above, below, behind = stubs.longest[ABOVE], stubs.longest[BELOW], stubs.longest[BEHIND]
    for p in range(n):
        above[p] = below[p] = behind[p] = view.reach
    for p in range(n):
        for q in range(p + 1, n):
            across, rise = view.x[q] - view.x[p], view.y[q] - view.y[p]
            if across >= view.reach:
                break
            way = across + abs(rise)
            up, down = way if rise > across else INF, way if -rise > across else INF
            above[p], below[q] = min(above[p], up), min(below[q], up)
            below[p], above[q] = min(below[p], down), min(above[q], down)
            behind[q] = min(behind[q], way if abs(rise) < across else INF)
    for p in range(n):
        up, down, last = -INF, -INF, p
        for q in range(p + 1, n):
            across, rise = view.x[q] - view.x[p], view.y[q] - view.y[p]
            if across > view.reach:
                break
            is_near = (across > 0) & (across <= behind[q])
            is_up = is_near & (rise > 0) & (rise <= above[p])
            is_down = is_near & (rise < 0) & (-rise <= below[p])
            up, down = max(up, rise if is_up else -INF), max(down, -rise if is_down else -INF)
            last, work = q if is_up | is_down else last, work + 2
        stubs.fork[ABOVE, p], stubs.fork[BELOW, p], stubs.last_fork[p] = up, down, last
    return work
