"""Vertices that come with others, after Rehfeldt and Koch's left-rooted walks.

Take a walk that ends at a vertex t, and has no vertex of positive value twice. Suppose that each of
its final parts pays for itself: the values after the part's first vertex cover its arcs. Then a
tree that touches the walk loses nothing by going on to t from the last place where it does.
"""

from __future__ import annotations

from ...graph.arrays import INF, Costs, Flags, costs, flags
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.network import Network
from ...runtime.jit import kernel
from .edits import Edits
from .walks import debt_after

ROUNDS = 3  # the searches may scan each arc so often, on average


@kernel
def _promote(net: Network, debt: Costs, passed: Flags, heap: Heap) -> int:
    size = count = 0
    for v in range(net.n):
        if net.required[v]:
            debt[v], size = 0, push(heap, size, 0, v)
    room = len(heap.key) - net.n
    while size:
        owed, v, size = pop(heap, size)
        if owed != debt[v]:
            continue
        room -= net.first[v + 1] - net.first[v]
        if room <= 0:
            break
        passed[v] = net.value[v] > 0
        for arc in range(net.first[v], net.first[v + 1]):
            w, stretch = net.to[arc], owed + net.weight[arc]
            if stretch < INF and not passed[w]:
                if stretch <= net.value[w] and net.value[w] > 0 and not net.required[w]:
                    net.required[w], count = True, count + 1
                carried = debt_after(net, w, stretch)
                if carried < debt[w]:
                    debt[w], size = carried, push(heap, size, carried, w)
    return count


def require_implied(e: Edits) -> int:
    """Require each vertex at the end of such a walk from a required one. Returns their number."""
    net = e.net
    if net.required[net.value > 0].all():
        return 0
    return _promote(net, costs(net.n, INF), flags(net.n), new_heap(ROUNDS * len(net.to) + net.n))


@kernel
def _collect(net: Network, end: int, debt: Costs, passed: Flags, heap: Heap) -> None:
    """Backwards from `end`. A debt is minus what the walk from there on has to spare."""
    debt[end] = -net.value[end]
    size, room = push(heap, 0, debt[end], end), len(heap.key) - 1
    while size:
        owed, v, size = pop(heap, size)
        if owed != debt[v]:
            continue
        room -= net.first[v + 1] - net.first[v]
        if room <= 0:
            break
        passed[v] = net.value[v] > 0
        for arc in range(net.first[v], net.first[v + 1]):
            w, stretch = net.to[arc], owed + net.weight[net.twin[arc]]
            if stretch <= 0 and not passed[w] and stretch - net.value[w] < debt[w]:
                debt[w] = stretch - net.value[w]
                size = push(heap, size, debt[w], w)


def implying(net: Network, end: int) -> Flags:
    """Vertices such that a tree with one of them loses nothing by holding `end` too."""
    debt = costs(net.n, INF)
    _collect(net, end, debt, flags(net.n), new_heap(ROUNDS * len(net.to) + 1))
    return debt < INF
