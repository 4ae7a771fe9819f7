"""Rules out full trees that no shortest tree of the family can hold, by what surrounds them.

Suppose that a shortest tree holds the full tree F, and let t be another pin. Its path to F arrives
at one of F's pins, p. A wire from t to any point q of F closes a cycle, so:

- no edge between p and q is longer than that wire, which leaves only some pins p;
- no edge between t and p is longer than the wire to the nearest q;
- the full trees on that path fit with F: see `exchanges.fit`.

If some t has no such path, F goes, and that may take the last path from another. The idea is
Fößmeier and Kaufmann's. Lengths are compared as the weights of `layout`, and always strictly, so
ties cannot undo an exchange.
"""

from __future__ import annotations

import numpy as np

from ....graph.arrays import (
    INF,
    NONE,
    Costs,
    CostTable,
    Ids,
    ascending,
    costs,
    flags,
    ids,
    where,
)
from ....graph.budget import Budget, spend
from ....runtime.jit import kernel, step
from .exchanges import (
    MOST_UNITED,
    Scene,
    Trial,
    can_be_rejoined,
    fit,
    longest_to,
    nearest,
    weight_of,
)
from .family import Family, subfamily
from .layout import UNIT, laid_out, layout_bytes, longest, weight
from .spanning import Spanning, bottleneck

_MOST_REACHED = 24  # pins; a search that gets this far is taken to succeed


@step
def _allow(scene: Scene, trial: Trial, f: int, t: int) -> int:
    """Fill `trial.allowed`, and return the most that an edge of the path from `t` may be long."""
    layout, turn, x, y = scene.layout, scene.tree.turn, scene.pins[t, 0], scene.pins[t, 1]
    own, least = scene.family.pins[scene.family.first[f] : scene.family.first[f + 1]], INF
    trial.allowed[: len(own)] = True
    for point in range(2 * len(own) - 2):
        qx, qy = nearest(layout, f, point, x, y)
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
                elif point and wire < longest_to(layout, f, p, point, qx, qy):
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
                        trial.asked[g], trial.fits[g] = f, fit(scene, trial, f, g)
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
    if 2 < len(own) <= MOST_UNITED:
        for at in range(len(own)):
            trial.united[at] = own[at]
        if can_be_rejoined(scene, trial, len(own), weight_of(family, f)):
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
    room = 1 << MOST_UNITED
    trial = Trial(
        ids(n, NONE),
        ids(m, NONE),
        flags(m),
        flags(n),
        ids(n),
        flags(n),
        costs(n, 0),
        ids(MOST_UNITED),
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
