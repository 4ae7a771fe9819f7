"""The rows that make full trees a spanning tree of the pins, and the search for violated ones.

Warme's program (Spanning trees in hypergraphs, 1998) has a share x(F) of each full tree F. Taking F
as a set of pins, its rows are

    the sum of x(F) * (|F| - 1) = n - 1, and for each set S of pins,
    the sum of x(F) * max(|F & S| - 1, 0) <= |S| - 1.

Let a pin's degree be the sum of its trees' shares. Then the row of S says: the trees that touch S
have shares of at least 1 + the sum of (degree - 1) in S.

That is Hall's condition with one to spare, so a flow can test it. Each pin in turn sends its degree
to its trees, which take no more than their shares, and then takes 1 back. If it gets stuck, the
pins that its search has reached are a violated set, and if none does, all rows hold.

Such sets alone raise the bound slowly. So cheaper ones are tried first: merge the trees in order of
falling share, and test each set of pins that forms, and its complement. That cuts the rounds to a
fifth.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....graph.arrays import NONE, Ids, Reals, ids
from .....runtime.jit import inline, step
from ..family import Family
from .tableau import TOLERANCE, Tableau, add_row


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
    share: Reals  # per tree
    support: Ids  # the trees with a share, largest first
    part: Ids  # per pin: the pin that stands for its set
    columns: Ids  # a row that is being made
    factors: Ids


def new_incidence(pins: int, trees: int, slots: int) -> Incidence:
    return Incidence(
        first=ids(pins + 1),
        used=ids(pins),
        slots=ids(slots),
        tree=ids(slots),
        flow=np.empty(slots),
        room=np.empty(trees),
        via=ids(trees, NONE),
        came=ids(pins, NONE),
        queue=ids(pins),
        seen=ids(trees),
        inside=ids(trees, 0),
        share=np.empty(trees),
        support=ids(trees),
        part=ids(pins),
        columns=ids(trees),
        factors=ids(trees),
    )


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


@inline
def _touch(links: Incidence, size: int, ends: Ids) -> int:
    """List and count the trees at the first `size` pins of the queue, and fill `inside`."""
    touched = 0
    for pin in links.queue[:size]:
        for slot in links.slots[links.first[pin] : ends[pin]]:
            f = links.tree[slot]
            links.seen[touched] = f
            touched += links.inside[f] == 0
            links.inside[f] += 1
    return touched


@inline
def _factor(family: Family, f: int, inside: int, is_complement: bool) -> int:
    """The complement's row is less the equation, which leaves only trees that touch the set."""
    if is_complement:
        return int(inside == family.first[f + 1] - family.first[f]) - inside
    return inside - 1


@step
def _add_row(lp: Tableau, family: Family, links: Incidence, size: int, is_complement: bool) -> bool:
    count = 0
    for f in links.seen[: _touch(links, size, links.first[1:])]:
        factor = _factor(family, f, links.inside[f], is_complement)
        links.columns[count], links.factors[count], links.inside[f] = f, factor, 0
        count += factor != 0
    bound = -size if is_complement else size - 1
    return add_row(lp, links.columns[:count], links.factors[:count], bound)


@step
def _add_violated(lp: Tableau, family: Family, links: Incidence, size: int) -> int:
    """Of the rows of the first `size` pins in the queue and of their complement. Counts them."""
    own, other = 1.0 - size, float(size)
    for f in links.seen[: _touch(links, size, links.used)]:
        own += links.share[f] * _factor(family, f, links.inside[f], False)
        other += links.share[f] * _factor(family, f, links.inside[f], True)
        links.inside[f] = 0
    added = int(own > TOLERANCE and _add_row(lp, family, links, size, False))
    return added + int(other > TOLERANCE and _add_row(lp, family, links, size, True))


@step
def _find_support(lp: Tableau, family: Family, links: Incidence, n: int) -> int:
    """Fill `share`, `support` and `used`. Returns the number of trees that have a share."""
    count = 0
    for pin in range(n):
        links.used[pin] = links.first[pin]
    for line in range(lp.size[1]):
        f, share, at = lp.basic[line], lp.value[line], count
        if f < family.size[0] and share > TOLERANCE:
            while at and links.share[links.support[at - 1]] < share - TOLERANCE:
                links.support[at], at = links.support[at - 1], at - 1
            links.support[at], links.share[f], count = f, share, count + 1
            for slot in range(family.first[f], family.first[f + 1]):
                front = at = links.used[family.pins[slot]]
                while links.slots[at] != slot:
                    at += 1
                links.slots[at], links.slots[front] = links.slots[front], slot
                links.used[family.pins[slot]] += 1
    return count


@step
def _add_united(lp: Tableau, family: Family, links: Incidence, n: int, count: int) -> int:
    added, part = 0, links.part[:n]
    for pin in range(n):
        links.queue[0], part[pin], degree = pin, pin, 0.0
        for at in range(links.first[pin], links.used[pin]):
            degree += links.share[links.tree[links.slots[at]]]
        if degree < 1 - TOLERANCE:
            added += _add_row(lp, family, links, 1, True)
    for f in links.support[:count]:
        leader, size, has_grown = part[family.pins[family.first[f]]], 0, False
        for slot in range(family.first[f] + 1, family.first[f + 1]):
            other = part[family.pins[slot]]
            has_grown |= other != leader
            for pin in range(n):
                part[pin] = leader if part[pin] == other else part[pin]
        for pin in range(n if has_grown else 0):
            links.queue[size] = pin
            size += part[pin] == leader
        if 0 < size < n:
            added += _add_violated(lp, family, links, size)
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
    """Add violated rows, and count them. With room for one, 0 means that all hold."""
    count = _find_support(lp, family, links, n)
    added = _add_united(lp, family, links, n, count)
    if added:
        return added
    for f in links.support[:count]:
        links.room[f] = links.share[f]
        links.flow[family.first[f] : family.first[f + 1]] = 0.0
    for pin in range(n):
        left, own = 0.0, links.slots[links.first[pin] : links.used[pin]]
        for slot in own:
            f = links.tree[slot]
            links.flow[slot], links.room[f] = links.room[f], 0.0
            left += links.share[f] - links.flow[slot]
        while left > 10 * TOLERANCE:
            sent, size = _send(family, links, pin, left)
            if sent == 0:
                added += _add_violated(lp, family, links, size) if size < n else 0
                break
            left -= sent
        left = 1.0
        for slot in own:
            back = min(left, links.flow[slot])
            links.flow[slot] -= back
            links.room[links.tree[slot]] += back
            left -= back
    return added
