"""The exchanges that show that one full tree, or two together, lie in no shortest tree."""

from __future__ import annotations

from typing import NamedTuple

from ....graph.arrays import (
    INF,
    NONE,
    Costs,
    CostTable,
    Flags,
    Ids,
)
from ....runtime.jit import inline, step
from .family import Family
from .layout import Layout, is_pin, longest, weight
from .spanning import Spanning, bottleneck

MOST_UNITED = 14  # pins of two trees that are joined anew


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
def weight_of(family: Family, f: int) -> int:
    return weight(family.length[f], family.first[f + 1] - family.first[f])


@inline
def nearest(layout: Layout, f: int, point: int, x: int, y: int) -> tuple[int, int]:
    """The place on this point's edge that is nearest to (x, y)."""
    a, b = layout.first[f] + point, layout.first[f] + layout.parent[layout.first[f] + point]
    xs, ys = layout.places[:, 0], layout.places[:, 1]
    x = min(max(x, min(xs[a], xs[b])), max(xs[a], xs[b]))
    return x, min(max(y, min(ys[a], ys[b])), max(ys[a], ys[b]))


@inline
def longest_to(layout: Layout, f: int, pin: int, point: int, x: int, y: int) -> int:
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
                x, y = nearest(layout, f, e, xs[at], ys[at])
                u, v = nearest(layout, g, d, x, y)
                wire = weight(abs(x - u) + abs(y - v), 0)
                if wire >= max(layout.box[f, 4], layout.box[g, 4]):
                    break
                if wire < max(longest_to(layout, f, p, e, x, y), longest_to(layout, g, q, d, u, v)):
                    return True
    return False


@step
def can_be_rejoined(scene: Scene, trial: Trial, count: int, length: int) -> bool:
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
            if slot == family.first[g] and m < len(trial.mask) - MOST_UNITED:
                for own in family.pins[slot : family.first[g + 1]]:
                    mask = mask | trial.bit[own] if trial.bit[own] and mask >= 0 else -1
                if mask > 0:
                    trial.mask[m], trial.length[m], m = mask, weight_of(family, g), m + 1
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
def fit(scene: Scene, trial: Trial, f: int, g: int) -> bool:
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
    if count > MOST_UNITED:
        return True
    for at in range(count + 1):
        if at != len(own) + q:
            pin = own[at] if at < len(own) else others[at - len(own)]
            trial.united[at - (at > len(own) + q)] = pin
    return not can_be_rejoined(scene, trial, count, weight_of(family, f) + weight_of(family, g))
