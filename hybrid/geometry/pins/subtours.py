"""The rows that make full trees a spanning tree of the pins, and the search for violated ones.

Warme's program (Spanning trees in hypergraphs, 1998) has a share x(F) of each full tree F. The
shares times |F| - 1 add up to n - 1, and within any set S of pins to at most |S| - 1, where F
counts with one less than its pins in S. Let a pin's degree be the sum of its trees' shares. Then
the row of S says: the trees that touch S have shares of at least 1 + the sum of (degree - 1) in S.

That is Hall's condition with one to spare. So each pin in turn sends its degree to its trees, which
take no more than their shares, and then takes 1 back. If it gets stuck, the pins that its search
has reached are a violated set, and if none does, all rows hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....graph.arrays import NONE, Ids, Reals, ids
from ....runtime.jit import inline, step
from .family import Family
from .tableau import TOLERANCE, Tableau, add_row, value_of


class Incidence(NamedTuple):
    """A *slot* is a place in `Family.pins`: one pin of one tree."""

    first: Ids  # per pin: where its slots start in `slots`
    used: Ids  # per pin: where those of trees with a share end; they come first
    slots: Ids
    tree: Ids  # per slot
    flow: Reals  # per slot
    room: Reals  # per tree: its share, less what it has taken
    via: Ids  # per tree: the slot through which the search came, or NONE
    came: Ids  # per pin: likewise, the slot whose flow would be taken back
    queue: Ids  # the pins reached
    seen: Ids  # the trees reached
    inside: Ids  # per tree: how many of its pins a set has; 0 between uses
    columns: Ids  # a row that is being made
    factors: Ids


def new_incidence(pins: int, trees: int, slots: int) -> Incidence:
    links = ids(pins + 1), ids(pins), ids(slots), ids(slots), np.empty(slots), np.empty(trees)
    search = ids(trees, NONE), ids(pins, NONE), ids(pins), ids(trees)
    return Incidence(*links, *search, ids(trees, 0), ids(trees), ids(trees))


@step
def index(family: Family, n: int, links: Incidence) -> None:
    """List the slots of each pin."""
    links.used[:n] = 0
    for slot in range(family.first[family.size[0]]):
        links.used[family.pins[slot]] += 1
    links.first[0] = 0
    for pin in range(n):
        links.first[pin + 1], links.used[pin] = links.first[pin] + links.used[pin], links.first[pin]
    for f in range(family.size[0]):
        for slot in range(family.first[f], family.first[f + 1]):
            pin = family.pins[slot]
            links.slots[links.used[pin]], links.tree[slot] = slot, f
            links.used[pin] += 1


@step
def add_subtour(lp: Tableau, links: Incidence, size: int) -> bool:
    """Add the row of the first `size` pins in the queue, if it is violated."""
    touched, count = 0, 0
    for pin in links.queue[:size]:
        for slot in links.slots[links.first[pin] : links.first[pin + 1]]:
            f = links.tree[slot]
            links.seen[touched] = f
            touched += links.inside[f] == 0
            links.inside[f] += 1
    for f in links.seen[:touched]:
        links.columns[count], links.factors[count] = f, links.inside[f] - 1
        count += links.inside[f] > 1
        links.inside[f] = 0
    return add_row(lp, links.columns[:count], links.factors[:count], size - 1)


@step
def add_covers(lp: Tableau, links: Incidence, n: int) -> int:
    """Add the violated ones of the rows that give each pin a degree of 1, and count them."""
    added = 0
    for pin in range(n):
        count = links.first[pin + 1] - links.first[pin]
        for at in range(count):
            links.columns[at] = links.tree[links.slots[links.first[pin] + at]]
            links.factors[at] = -1
        added += add_row(lp, links.columns[:count], links.factors[:count], -1)
    return added


@inline
def _send(family: Family, links: Incidence, source: int, amount: float) -> tuple[float, int]:
    """Send up to `amount` along one path. Returns how much, and the number of pins reached."""
    size, at, seen, end = 1, 0, 0, NONE
    links.queue[0], links.came[source] = source, 0
    while at < size and end == NONE:
        pin, at = links.queue[at], at + 1
        for slot in links.slots[links.first[pin] : links.used[pin]]:
            f = links.tree[slot]
            if links.via[f] != NONE:
                continue
            links.via[f], links.seen[seen], seen = slot, f, seen + 1
            if links.room[f] > TOLERANCE:
                end = f + 0
                break
            for back in range(family.first[f], family.first[f + 1]):
                other = family.pins[back]
                if links.flow[back] > TOLERANCE and links.came[other] == NONE:
                    links.came[other], links.queue[size], size = back, other, size + 1
    sent = 0.0
    if end != NONE:
        sent, slot = min(amount, links.room[end]), links.via[end]
        while family.pins[slot] != source:
            back = links.came[family.pins[slot]]
            sent, slot = min(sent, links.flow[back]), links.via[links.tree[back]]
        links.room[end] -= sent
        slot = links.via[end]
        while family.pins[slot] != source:
            back = links.came[family.pins[slot]]
            links.flow[slot] += sent
            links.flow[back] -= sent
            slot = links.via[links.tree[back]]
        links.flow[slot] += sent
    for pin in links.queue[:size]:
        links.came[pin] = NONE
    for f in links.seen[:seen]:
        links.via[f] = NONE
    return sent, size


@step
def add_subtours(lp: Tableau, family: Family, links: Incidence, n: int) -> int:
    """Add violated rows, and count them. The solution must give each pin a degree of 1 or more."""
    for f in range(family.size[0]):
        links.room[f] = value_of(lp, f)
    links.flow[: family.first[family.size[0]]] = 0.0
    for pin in range(n):
        used = links.first[pin]
        for at in range(links.first[pin], links.first[pin + 1]):
            slot = links.slots[at]
            if links.room[links.tree[slot]] > TOLERANCE:
                links.slots[at], links.slots[used] = links.slots[used], slot
                used += 1
        links.used[pin] = used
    added = 0
    for pin in range(n):
        left, own = 0.0, links.slots[links.first[pin] : links.used[pin]]
        for slot in own:
            f = links.tree[slot]
            links.flow[slot], links.room[f] = links.room[f], 0.0
            left += value_of(lp, f) - links.flow[slot]
        while left > 10 * TOLERANCE:
            sent, size = _send(family, links, pin, left)
            if sent == 0:
                added += add_subtour(lp, links, size)
                break
            left -= sent
        left = 1.0
        for slot in own:
            back = min(left, links.flow[slot])
            links.flow[slot] -= back
            links.room[links.tree[slot]] += back
            left -= back
    return added
