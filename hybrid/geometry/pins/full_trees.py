"""Finds the full Steiner trees that a shortest rectilinear tree may be made of.

A shortest rectilinear tree falls apart at its pins into *full trees*, whose pins are all leaves.
Take one with as many full trees as possible. By Hwang's theorem (1976) each of them can be drawn as
a straight *leg* from a pin, with *stubs* to pins on alternating sides. The leg ends at a pin, or
turns a corner towards one, and one more stub may branch off after the corner, away from the start.
We grow all such shapes from each pin in each direction, as Zachariasen does (Rectilinear full
Steiner tree generation, 1999), and drop one when an exchange would shorten any tree that holds it:

- **Bottleneck.** Let b(p, q) be the longest edge between p and q in a minimum spanning tree of the
  pins. No edge between p and q is longer: without it, an edge of that path rejoins the two halves.
- **Lune.** No pin is nearer to both ends of an edge than they are to each other: without the edge,
  the pin lies in one half, and reaches the end in the other half for less.
- **Rectangle.** Where two edges meet at a right angle, no pin lies inside the rectangle that they
  span, but for the line that halves the angle. If the pin hangs on a far end, join it to the other
  edge and drop that end's edge. If not, join it to the nearer edge, and drop that edge's stretch up
  to the angle, which is longer.
- **Spanning tree.** A full tree is no longer than a minimum spanning tree of its pins under b,
  since edges of that total length rejoin the rest. With three pins or more it is shorter, or else
  the exchange would give as short a tree with more full trees. A shape that still grows may be
  longer by the way from its leg's end to one of its pins, which rejoins what follows.

The first three tests are strict, so they hold for every shortest tree, ties or not. Of the full
trees on one set of pins, any shortest one can stand for the others. Those of two pins can be
exchanged for edges of one minimum spanning tree. So what is kept holds a shortest tree.

A lune or a rectangle that holds a pin still does when its edge grows. So each scan along a leg ends
at the first pin that blocks it, and a pin's longest stubs are found once. And b is an ultrametric,
so one more pin lengthens a spanning tree by just its least distance to the others.
"""

from __future__ import annotations

from typing import NamedTuple

from ....graph.arrays import INF, Costs, Ids, costs, ids
from ....graph.budget import spend
from ....runtime.jit import inline, kernel
from .family import Family, offer
from .spanning import Spanning, bottleneck
from .stubs import ABOVE, BEHIND, BELOW, Stubs, View, measure, new_stubs

# No test looks further from a leg than this many times the spanning tree's longest edge.
SIGHT = 3


class Shape(NamedTuple):
    """A leg from `pins[0]`, with stubs to the pins after it. Arrays go by the number of stubs."""

    pins: Ids  # their numbers among all pins
    turn: Ids  # in the spanning tree
    at: Ids  # their places in the view
    tried: Ids  # the next place to try
    limit: Costs  # the greatest x to which the leg can go on from here
    wall: Ids  # of the pins passed on the side of the next stub, the nearest to the leg
    length: Costs
    spanned: Costs  # the length of a minimum spanning tree of the pins, under b
    stubs: Stubs


def new_shape(most: int) -> Shape:
    """Room for up to `most` pins."""
    (pins, turn, at, tried, wall), (limit, length, spanned) = (
        ids((5, most + 2)),
        costs((3, most + 2)),
    )
    return Shape(pins, turn, at, tried, limit, wall, length, spanned, new_stubs(most))


@inline
def _side(rise: int) -> int:
    """From which side the stub comes to a pin that lies so far above the leg."""
    return BELOW if rise > 0 else ABOVE


@inline
def _lune_is_empty(view: View, near: int, ax: int, ay: int, bx: int, by: int) -> bool:
    """The search starts at the place `near`, whose x is between those of the ends."""
    length = abs(ax - bx) + abs(ay - by)
    margin = min(abs(ay - by), length >> 1)
    low, high = min(ax, bx) - margin, max(ax, bx) + margin
    for p, way in ((near, -1), (near + 1, 1)):
        while 0 <= p < len(view.x) and low <= view.x[p] <= high:
            x, y = view.x[p], view.y[p]
            if max(abs(x - ax) + abs(y - ay), abs(x - bx) + abs(y - by)) < length:
                return False
            p += way
    return True


@inline
def _rectangle_is_empty(view: View, last: int, p: int, level: int) -> bool:
    """That between the stub to `p` and the leg since the stub to `last`."""
    low, high = min(level, view.y[p]), max(level, view.y[p])
    for q in range(last + 1, p):
        x, y = view.x[q], view.y[q]
        if (low < y) & (y < high) and view.x[last] < x < view.x[p]:
            if view.x[p] - x != abs(y - level):
                return False
    return True


@inline
def _nearest_bottleneck(tree: Spanning, shape: Shape, stubs: int, turn: int) -> int:
    least = INF
    for at in range(stubs + 1):
        least = min(least, bottleneck(tree, shape.turn[at], turn))
    return least


@inline
def _offer_forks(
    view: View, tree: Spanning, shape: Shape, stubs: int, for_tip: int, family: Family
) -> None:
    """The shapes whose leg turns towards the newest pin, and has one more stub on the way."""
    tip, level = shape.at[stubs + 1], view.y[shape.at[0]]
    x, y, before = view.x[tip], view.y[tip], view.x[shape.at[stubs]]
    longest = shape.stubs.longest[_side(y - level), tip]
    for p in range(tip + 1, shape.stubs.last_fork[tip] + 1):
        px, py = view.x[p], view.y[p]
        is_between = (min(level, y) < py) & (py < max(level, y))
        if not is_between & (x < px) & (px - x <= shape.stubs.longest[BEHIND, p]):
            continue
        bend = x - before + abs(py - level)
        if bend > for_tip or abs(y - py) > min(longest, for_tip):
            continue
        turn = tree.turn[view.pin[p]]
        for_p = _nearest_bottleneck(tree, shape, stubs, turn)
        to_tip = bottleneck(tree, turn, shape.turn[stubs + 1])
        if bend > for_p or px - x > min(for_p, to_tip) or abs(y - py) > to_tip:
            continue
        length = shape.length[stubs + 1] + px - x
        if length >= shape.spanned[stubs + 1] + min(for_p, to_tip):
            continue
        if _lune_is_empty(view, tip, before, level, x, py):
            shape.pins[stubs + 2] = view.pin[p]
            offer(family, shape.pins[: stubs + 3], length, view.rotation, 1)


@inline
def _extends(view: View, tree: Spanning, shape: Shape, stubs: int, p: int, family: Family) -> bool:
    """Offer the full trees in which `p` comes next, and say whether the leg may go on past it."""
    level, last, turn = view.y[shape.at[0]], shape.at[stubs], tree.turn[view.pin[p]]
    x, y, before = view.x[p], view.y[p], view.x[last]
    stub, bound = abs(y - level), _nearest_bottleneck(tree, shape, stubs, turn)
    if x - before > bound:
        return False
    length, spanned = shape.length[stubs] + x - before + stub, shape.spanned[stubs] + bound
    shape.pins[stubs + 1], shape.turn[stubs + 1], shape.at[stubs + 1] = view.pin[p], turn, p
    shape.length[stubs + 1], shape.spanned[stubs + 1] = length, spanned
    if stubs and x > before and stub and shape.stubs.fork[_side(y - level), p] > 0:
        _offer_forks(view, tree, shape, stubs, bound, family)
    if stub > min(bound, shape.stubs.longest[_side(y - level), p]):
        return False
    if not _rectangle_is_empty(view, last, p, level):
        return False
    if stubs and x - before + stub <= bound and length < spanned:
        if _lune_is_empty(view, p, before, level, x, y):
            offer(family, shape.pins[: stubs + 2], length, view.rotation, 0)
    way_back = stub
    for at in shape.at[: stubs + 1]:
        way_back = min(way_back, x - view.x[at] + abs(view.y[at] - level))
    return stub > 0 and length <= spanned + way_back


@inline
def _next_pin(view: View, shape: Shape, stubs: int) -> int:
    """The next place that is worth a try, or the number of places if the leg is blocked."""
    level, last, n = view.y[shape.at[0]], shape.at[stubs], len(view.x)
    before, behind = view.x[last], view.y[last] - level
    limit, wall = shape.limit[stubs], shape.wall[stubs] + 0
    for p in range(shape.tried[stubs], n):
        x, rise = view.x[p], view.y[p] - level
        if x > limit:
            break
        along, stub = x - before, abs(rise)
        limit = min(limit, x + stub if stub < along else INF)
        if stubs and rise and (rise > 0) == (behind > 0):
            if along and stub < abs(behind) and stub != along:
                limit = x
            continue
        # Two stubs may leave one point, as a cross. Anything else moves the leg on.
        if along == 0 and (stubs != 1 or rise == 0):
            continue
        room = -INF  # for the way from the corner to a fork
        if stubs and along:
            room, height = view.reach - along, abs(view.y[wall] - level) if wall != last else INF
            if view.x[wall] < x:
                room = min(room, height)
            if 0 < stub < height:
                wall = p
        if stub <= max(
            shape.stubs.longest[_side(rise), p], room + shape.stubs.fork[_side(rise), p]
        ):
            shape.tried[stubs], shape.limit[stubs], shape.wall[stubs] = p + 1, limit, wall
            return p
    return n


@kernel
def grow(
    view: View, low: int, high: int, tree: Spanning, shape: Shape, family: Family, meter: Costs
) -> bool:
    """Offer the full trees whose legs lie at `low <= y < high`. False if the meter ran out first.

    The view must hold all pins that are within SIGHT of that band.
    """
    n = len(view.x)
    spend(meter, measure(view, shape.stubs))
    for start in range(n):
        if not low <= view.y[start] < high:
            continue
        shape.pins[0], shape.turn[0] = view.pin[start], tree.turn[view.pin[start]]
        shape.at[0], shape.length[0], shape.spanned[0] = start, 0, 0
        stubs, is_new = 0, True
        while stubs >= 0:
            if is_new:
                last = shape.at[stubs]
                shape.tried[stubs], shape.wall[stubs] = last + 1, last
                shape.limit[stubs] = view.x[last] + view.reach
            if spend(meter, 20 + 2 * stubs) or family.size[1]:
                return False
            p = _next_pin(view, shape, stubs)
            is_new = p < n and _extends(view, tree, shape, stubs, p, family)
            stubs += 1 if is_new else 0 if p < n else -1
    return True
