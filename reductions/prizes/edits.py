"""A network under reduction, and the smaller network that is built from it.

The *elements* of a network are its vertices, and then its arcs. A rule deletes an element, or gives
it to an *owner*: it is then part of a tree exactly when its owner is. That is all there is to
postsolve. The two arcs of an undirected pair count as used together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import (
    INF,
    NONE,
    Costs,
    CostTable,
    Flags,
    Ids,
    IdTable,
    ascending,
    costs,
    flags,
    ids,
)
from ...graph.network import Network, is_present
from ...graph.spanning import singletons
from ...runtime.jit import inline, kernel, step


class Edits(NamedTuple):
    """`net` is a copy that the rules change in place."""

    net: Network
    owner: Ids  # per element: itself, another, or NONE for a deleted vertex
    floor: int  # a tree of this worth is known, so only better ones matter


def edits_of(net: Network, floor: int) -> Edits:
    n, directed, value, required, may_root, first, to, twin, weight, pairs = net
    vertices = value.copy(), required.copy(), may_root.copy()
    copy = Network(n, directed, *vertices, first, to.copy(), twin.copy(), weight.copy(), pairs)
    return Edits(copy, singletons(n + len(to)), floor)


@inline
def owner_of(owner: Ids, element: int) -> int:
    """The last of the element's chain of owners, or NONE."""
    last = element
    while last != NONE and owner[last] != last:
        last = owner[last]
    while element != last:
        above = owner[element]
        owner[element], element = last, above
    return last


@inline
def delete_link(net: Network, arc: int) -> None:
    """Delete the arc, or in an undirected network its edge."""
    net.weight[arc] = INF
    if not net.directed:
        net.weight[net.twin[arc]] = INF


@step
def delete_vertex(e: Edits, v: int) -> None:
    e.owner[v], e.net.may_root[v] = NONE, False
    for arc in range(e.net.first[v], e.net.first[v + 1]):
        e.net.weight[arc] = e.net.weight[e.net.twin[arc]] = INF


@inline
def absorb(e: Edits, u: int, v: int, arc: int) -> None:
    """Make `v`, and the `arc` by which it hangs, a part of `u`. Its other arcs become those of `u`.

    Until the network is built anew, those are still listed at `v`.
    """
    net = e.net
    net.value[u] += net.value[v] - net.weight[arc]
    net.required[u] |= net.required[v]
    net.required[v] = net.may_root[v] = False
    e.owner[v] = e.owner[net.n + arc] = u
    if not net.directed:
        e.owner[net.n + net.twin[arc]] = u
    delete_link(net, arc)


@kernel
def delete_vertices(e: Edits, vertices: Ids) -> None:
    for v in vertices:
        delete_vertex(e, v)


class _Pairs(NamedTuple):
    """The pairs of the new network. Column 0 is from the lower end, and column 1 back."""

    ends: IdTable
    arc: IdTable  # the old arc, or NONE
    slot: IdTable  # the new arc
    weight: CostTable
    key: Costs  # the lesser weight


@kernel
def _gather(
    e: Edits, order: Ids, number: Ids, kept: Ids, p: _Pairs, scratch: IdTable
) -> tuple[int, int]:
    """Number the vertices that are left, and keep the cheapest arc for each two. Counts both."""
    net, n, m = e.net, 0, 0
    member, slot = scratch[0], scratch[1]  # lists of each vertex's parts; the pair to a neighbour
    for v in order:
        if e.owner[v] == v:
            number[v], kept[n], n = n, v, n + 1
    for v in range(net.n):
        last = owner_of(e.owner, v)
        if last != v and 0 <= last < net.n:
            number[v], member[v], member[last] = number[last], member[last], v
    for u in range(n):
        v, start = kept[u] + 0, m
        while v != NONE:
            for arc in range(net.first[v], net.first[v + 1]):
                w = number[net.to[arc]]
                if w <= u or not is_present(net, arc):
                    continue
                if slot[w] < start:
                    p.ends[m, 0], p.ends[m, 1], p.key[m] = u, w, INF
                    p.weight[m, 0] = p.weight[m, 1] = INF
                    p.arc[m, 0] = p.arc[m, 1] = NONE
                    slot[w], m = m, m + 1
                at, back = slot[w], net.twin[arc]
                key = min(net.weight[arc], net.weight[back])
                whole = not net.directed and key < p.key[at]
                if whole or (net.directed and net.weight[arc] < p.weight[at, 0]):
                    p.weight[at, 0], p.arc[at, 0] = net.weight[arc], arc
                if whole or (net.directed and net.weight[back] < p.weight[at, 1]):
                    p.weight[at, 1], p.arc[at, 1] = net.weight[back], back
                p.key[at] = min(p.key[at], key)
            v = member[v]
    return n, m


@kernel
def _lay_out(e: Edits, kept: Ids, p: _Pairs, new: Network, image: Ids) -> None:
    """Fill `new`, whose `pairs` hold their order, and the images of the elements that it keeps."""
    for v in range(new.n):
        old = kept[v]
        new.value[v], new.required[v] = e.net.value[old], e.net.required[old]
        new.may_root[v] = e.net.may_root[old]
    for at in range(len(new.pairs)):
        new.first[p.ends[at, 0]] += 1
        new.first[p.ends[at, 1]] += 1
    for v in range(new.n):
        new.first[v + 1] += new.first[v]
    # The order of cost leaps through memory, so that pass only deals out the slots.
    for place in range(len(new.pairs) - 1, -1, -1):
        at = new.pairs[place]
        for side in range(2):
            new.first[p.ends[at, side]] -= 1
            p.slot[at, side] = new.first[p.ends[at, side]]
        new.pairs[place] = p.slot[at, 0]
    for at in range(len(new.pairs)):
        for side in range(2):
            arc = p.slot[at, side]
            new.to[arc], new.twin[arc] = p.ends[at, 1 - side], p.slot[at, 1 - side]
            new.weight[arc] = p.weight[at, side]
            if p.arc[at, side] != NONE:
                image[e.net.n + p.arc[at, side]] = new.n + arc


@kernel
def follow(e: Edits, image: Ids, elements: Ids, moved: Ids) -> None:
    """Set `moved` to the elements of the new network that own `elements`, or NONE."""
    for at in range(len(elements)):
        last = NONE if elements[at] == NONE else owner_of(e.owner, elements[at])
        moved[at] = NONE if last == NONE else image[last]


@kernel
def _breadth_first(net: Network, seen: Flags, order: Ids) -> None:
    count = at = 0
    for start in range(net.n):
        if not seen[start]:
            order[count], seen[start], count = start, True, count + 1
        while at < count:
            v, at = order[at], at + 1
            for w in net.to[net.first[v] : net.first[v + 1]]:
                if not seen[w]:
                    order[count], seen[w], count = w, True, count + 1


def rebuild(e: Edits, renumber: bool = False) -> tuple[Network, Ids]:
    """The network that the edits leave, and the image of each old element that stays.

    The vertices keep their order, unless it is to `renumber` them breadth first. That keeps
    neighbours near in memory, and lets threads divide the flow relaxation.
    """
    old, most = e.net, len(e.net.to) // 2
    image, kept = ids(len(e.owner), NONE), ids(old.n)
    p = _Pairs(ids((most, 2)), ids((most, 2)), ids((most, 2)), costs((most, 2)), costs(most))
    vertices = singletons(old.n)
    if renumber:
        _breadth_first(old, flags(old.n), vertices)
    n, m = _gather(e, vertices, image, kept, p, ids((2, old.n), NONE))
    key = p.key[:m]
    order = ascending(key) if np.count_nonzero(key != key[:1]) else singletons(m)
    arcs = ids(n + 1, 0), ids(2 * m), ids(2 * m), costs(2 * m)
    new = Network(n, old.directed, costs(n), flags(n), flags(n), *arcs, order)
    _lay_out(e, kept, p, new, image)
    return new, image
