"""Rules out full trees that no shortest tree of the family can hold, by what surrounds them.

Suppose that a shortest tree holds the full tree F, and let t be another pin. Its path to F arrives
at one of F's pins, p. A wire from t to any point q of F closes a cycle, so:

- no edge between p and q is longer than that wire, which leaves only some pins p;
- no edge between t and p is longer than the wire to the nearest q;
- the full trees on that path fit with F: see `_fit`.

If some t has no such path, F goes, and that may take the last path from another. The idea is
Fößmeier and Kaufmann's. Lengths are compared as the weights of `layout`, and always strictly, so
ties cannot undo an exchange.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import (
    INF,
    NONE,
    Costs,
    CostTable,
    Flags,
    Ids,
    ascending,
    costs,
    flags,
    ids,
    where,
)
from ....graph.budget import Budget, spend
from ....runtime.jit import inline, kernel, step
from .family import Family, subfamily
from .layout import UNIT, Layout, is_pin, laid_out, layout_bytes, longest, weight
from .spanning import Spanning, bottleneck

_MOST_REACHED = 24  # pins; a search that gets this far is taken to succeed
_MOST_UNITED = 10  # pins of two trees that are joined anew


class Scene(NamedTuple):
    pins: CostTable  # ascending
    family: Family
    tree: Spanning
    layout: Layout
    first: Ids  # per pin: where its slots start in `slots`
    slots: Ids  # places in `family.pins`
    owner: Ids  # per slot: its tree
    alive: Flags  # per tree


class Trial(NamedTuple):
    """What is known while one tree F is supposed."""

    place: Ids  # per pin: its number within F, or NONE
    asked: Ids  # per tree: the last F for which its fit was tested
    fits: Flags  # per tree: the outcome
    allowed: Flags  # per pin of F: whether the path may arrive there
    queue: Ids
    is_reached: Flags  # per pin
    bit: Costs  # per pin: its bit among the pins of two trees, or 0
    united: Ids  # those pins
    mask: Costs  # the trees among them, and their lengths
    length: Costs
    best: Costs  # per set of them


@inline
def _weight_of(family: Family, f: int) -> int:
    return weight(family.length[f], family.first[f + 1] - family.first[f])


@inline
def _nearest(layout: Layout, f: int, point: int, x: int, y: int) -> tuple[int, int]:
    """The place on this point's edge that is nearest to (x, y)."""
    a, b = layout.first[f] + point, layout.first[f] + layout.parent[layout.first[f] + point]
    xs, ys = layout.places[:, 0], layout.places[:, 1]
    x = min(max(x, min(xs[a], xs[b])), max(xs[a], xs[b]))
    return x, min(max(y, min(ys[a], ys[b])), max(ys[a], ys[b]))


@inline
def _longest_to(layout: Layout, f: int, pin: int, point: int, x: int, y: int) -> int:
    """The longest edge from a pin of tree `f` to the place (x, y) on this point's edge."""
    end = (
        point
        if point == pin or (not is_pin(layout, f, point) and _is_beyond(layout, f, pin, point))
        else layout.parent[layout.first[f] + point] + 0
    )
    at = layout.first[f] + end
    piece = weight(
        abs(layout.places[at, 0] - x) + abs(layout.places[at, 1] - y), is_pin(layout, f, end)
    )
    return max(longest(layout, f, pin, end), piece)


@inline
def _is_beyond(layout: Layout, f: int, pin: int, branch: int) -> bool:
    return pin > 0 and layout.parent[layout.first[f] + pin] >= branch


@step
def _can_be_bridged(layout: Layout, f: int, p: int, g: int, q: int) -> bool:
    """Whether a wire between the trees is shorter than an edge between its ends.

    The pin `p` of `f` is joined to the pin `q` of `g`.
    """
    xs, ys = layout.places[:, 0], layout.places[:, 1]
    for e in range(1, layout.first[f + 1] - layout.first[f]):
        for d in range(1, layout.first[g + 1] - layout.first[g]):
            for end in d, layout.parent[layout.first[g] + d] + 0:
                at = layout.first[g] + end
                x, y = _nearest(layout, f, e, xs[at], ys[at])
                u, v = _nearest(layout, g, d, x, y)
                wire = weight(abs(x - u) + abs(y - v), 0)
                if wire >= max(layout.box[f, 4], layout.box[g, 4]):
                    break
                if wire < max(
                    _longest_to(layout, f, p, e, x, y), _longest_to(layout, g, q, d, u, v)
                ):
                    return True
    return False


@step
def _can_be_rejoined(scene: Scene, trial: Trial, count: int, length: int) -> bool:
    """Whether the first `count` pins of `trial.united` have a tree that is shorter than `length`.

    It may use any full trees among them, and edges at their bottleneck distance.
    """
    family, turn, m = scene.family, scene.tree.turn, 0
    for at in range(count):
        trial.bit[trial.united[at]] = 1 << at
    for at in range(count):
        pin, least, other = trial.united[at], INF, 0
        for before in range(at):
            b = bottleneck(scene.tree, turn[pin], turn[trial.united[before]])
            if b < least:
                least, other = b, before
        if at:
            trial.mask[m], trial.length[m], m = 1 << at | 1 << other, weight(least, 2), m + 1
        for slot in scene.slots[scene.first[pin] : scene.first[pin + 1]]:
            g, mask = scene.owner[slot], 0
            if slot == family.first[g] and m < len(trial.mask) - _MOST_UNITED:
                for own in family.pins[slot : family.first[g + 1]]:
                    mask = mask | trial.bit[own] if trial.bit[own] and mask >= 0 else -1
                if mask > 0:
                    trial.mask[m], trial.length[m], m = mask, _weight_of(family, g), m + 1
    for pin in trial.united[:count]:
        trial.bit[pin] = 0
    trial.best[: 1 << count] = length
    trial.best[1] = 0
    for joined in range(1, 1 << count, 2):
        if trial.best[joined] < length:
            for at in range(m):
                grown = joined | trial.mask[at] if joined & trial.mask[at] else joined
                trial.best[grown] = min(trial.best[grown], trial.best[joined] + trial.length[at])
    return trial.best[(1 << count) - 1] < length


@step
def _fit(scene: Scene, trial: Trial, f: int, g: int) -> bool:
    """Whether a shortest tree may hold both: they close no cycle, and no exchange shortens them."""
    family, layout, turn = scene.family, scene.layout, scene.tree.turn
    own = family.pins[family.first[f] : family.first[f + 1]]
    others = family.pins[family.first[g] : family.first[g + 1]]
    p, q = NONE, NONE
    for at in range(len(others)):
        if trial.place[others[at]] != NONE:
            if p != NONE:
                return False
            p, q = trial.place[others[at]] + 0, at
    if p == NONE:
        return True
    for a in range(len(own)):
        for c in range(len(others)):
            if a != p and c != q:
                b = weight(bottleneck(scene.tree, turn[own[a]], turn[others[c]]), 2)
                if b < max(longest(layout, f, p, a), longest(layout, g, q, c)):
                    return False
    if _can_be_bridged(layout, f, p, g, q):
        return False
    count = len(own) + len(others) - 1
    if count > _MOST_UNITED:
        return True
    for at in range(count + 1):
        if at != len(own) + q:
            pin = own[at] if at < len(own) else others[at - len(own)]
            trial.united[at - (at > len(own) + q)] = pin
    return not _can_be_rejoined(scene, trial, count, _weight_of(family, f) + _weight_of(family, g))


@step
def _allow(scene: Scene, trial: Trial, f: int, t: int) -> int:
    """Fill `trial.allowed`, and return the most that an edge of the path from `t` may be long."""
    layout, turn, x, y = scene.layout, scene.tree.turn, scene.pins[t, 0], scene.pins[t, 1]
    own, least = scene.family.pins[scene.family.first[f] : scene.family.first[f + 1]], INF
    trial.allowed[: len(own)] = True
    for point in range(2 * len(own) - 2):
        qx, qy = _nearest(layout, f, point, x, y)
        wire = weight(abs(qx - x) + abs(qy - y), 1)
        b = (
            weight(bottleneck(scene.tree, turn[t], turn[own[point]]), 2)
            if point < len(own)
            else INF
        )
        least = min(least, wire, b)
        if min(wire, b) < layout.box[f, 4]:
            for p in range(len(own)):
                if b < longest(layout, f, p, point):
                    trial.allowed[p] = False
                elif point and wire < _longest_to(layout, f, p, point, qx, qy):
                    trial.allowed[p] = False
    return least


@step
def _has_path(scene: Scene, trial: Trial, f: int, t: int, meter: Costs) -> bool:
    family, limit = scene.family, _allow(scene, trial, f, t)
    trial.queue[0], trial.is_reached[t] = t, True
    size, at, arrives = 1, 0, False
    while at < size and not arrives:
        pin, at = trial.queue[at], at + 1
        for slot in scene.slots[scene.first[pin] : scene.first[pin + 1]]:
            g = scene.owner[slot]
            if not scene.alive[g] or (trial.asked[g] == f and not trial.fits[g]):
                continue
            start, end, entry, exit_ = (
                family.first[g],
                family.first[g + 1],
                slot - family.first[g],
                NONE,
            )
            for other in range(start, end):
                exit_ = other if trial.place[family.pins[other]] != NONE else exit_
            spend(meter, 3 * (end - start))
            if exit_ != NONE:
                if not trial.allowed[trial.place[family.pins[exit_]]]:
                    continue
                start, end = exit_, exit_ + 1
            for other in range(start, end):
                onward, way = (
                    family.pins[other],
                    longest(scene.layout, g, entry, other - family.first[g]),
                )
                if way <= limit and not trial.is_reached[onward]:
                    if trial.asked[g] != f:
                        trial.asked[g], trial.fits[g] = f, _fit(scene, trial, f, g)
                        spend(meter, 500)
                    if trial.fits[g]:
                        trial.queue[size], trial.is_reached[onward], size = onward, True, size + 1
                        arrives = exit_ != NONE
            if arrives:
                break
        arrives |= size > _MOST_REACHED
    for pin in trial.queue[:size]:
        trial.is_reached[pin] = False
    return arrives


@step
def _survives(scene: Scene, trial: Trial, f: int, meter: Costs) -> bool:
    """Pins that are far from F, for the length of its edges, nearly always have a path."""
    family = scene.family
    own = family.pins[family.first[f] : family.first[f + 1]]
    if 2 < len(own) <= _MOST_UNITED:
        for at in range(len(own)):
            trial.united[at] = own[at]
        if _can_be_rejoined(scene, trial, len(own), _weight_of(family, f)):
            return False
    box, x, y = scene.layout.box[f], scene.pins[:, 0], scene.pins[:, 1]
    reach = 2 * box[4] // UNIT + 1
    low, high = 0, len(x)
    while low < high:
        middle = (low + high) // 2
        if x[middle] < box[0] - reach:
            low = middle + 1
        else:
            high = middle
    for t in range(low, len(x)):
        if x[t] > box[2] + reach:
            break
        if max(box[0] - x[t], x[t] - box[2], 0) + max(box[1] - y[t], y[t] - box[3], 0) <= reach:
            if trial.place[t] == NONE and not _has_path(scene, trial, f, t, meter):
                return False
    return True


@kernel
def _prune(scene: Scene, trial: Trial, order: Ids, meter: Costs) -> int:
    """Try each tree once, and count those that go."""
    family, gone = scene.family, 0
    for f in order:
        if spend(meter, 100):
            break
        own = family.pins[family.first[f] : family.first[f + 1]]
        for at in range(len(own)):
            trial.place[own[at]] = at
        if not _survives(scene, trial, f, meter):
            scene.alive[f], gone = False, gone + 1
        for pin in own:
            trial.place[pin] = NONE
    return gone


def pruned(pins: CostTable, family: Family, tree: Spanning, budget: Budget) -> Ids:
    """Trees of a whole family that still hold a shortest tree. It stops when the budget does."""
    needed = where(family.drawings[: family.size[0]] > 1)
    family = subfamily(family, needed)
    if 2 * layout_bytes(family) > budget.memory:
        return needed
    n, m, alive = len(pins), len(needed), np.ones(len(needed), bool)
    owner = np.repeat(np.arange(m, dtype=np.int32), np.diff(family.first[: m + 1]))
    layout = laid_out(pins, family)
    room = 1 << _MOST_UNITED
    trial = Trial(
        ids(n, NONE),
        ids(m, NONE),
        flags(m),
        flags(n),
        ids(n),
        flags(n),
        costs(n, 0),
        ids(_MOST_UNITED),
        costs(room),
        costs(room),
        costs(room),
    )
    slots = ascending(family.pins)
    first = family.pins[slots].searchsorted(np.arange(n + 1)).astype(np.int32)
    scene = Scene(pins, family, tree, layout, first, slots, owner, alive)
    while _prune(scene, trial, where(alive)[::-1].copy(), budget.meter) > m // 1000:
        pass
    return needed[alive]
