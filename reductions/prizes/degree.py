"""Vertices with at most two neighbours, after Ljubić and others, for values of either sign.

Call a vertex *never alone* if the tree that holds only it is not allowed, or is no better than the
best one known.

- With no neighbour, such a vertex is deleted.
- With one, it can only end a branch. If it is required or pays for its arc, then every tree with
  the neighbour may as well hold it, and it becomes part of the neighbour. Else it is deleted.
- With two, and a value of at most either arc, it is of use only as a way through. An arc that costs
  as much as the way takes its place.

In a directed network the vertex might also be the root of the tree. So there the tests apply only
if it may not be the root, or if the tree loses nothing by starting at the next vertex. Linear time.
"""

from __future__ import annotations

from ...graph.arrays import INF, NONE, Flags, Ids, ids
from ...graph.network import Network, is_present
from ...runtime.jit import inline, kernel
from .edits import Edits, absorb, delete_vertex


@inline
def _needless_root(net: Network, v: int, arc: int) -> bool:
    """Whether no tree need start at `v` and leave it by `arc` alone."""
    if not net.may_root[v] or net.weight[arc] == INF:
        return True
    if not net.directed and net.weight[net.twin[arc]] < INF:
        return True
    return not net.required[v] and net.value[v] <= net.weight[arc] and net.may_root[net.to[arc]]


@inline
def _end_branch(e: Edits, v: int, arc: int) -> bool:
    net, back = e.net, e.net.twin[arc]
    if not _needless_root(net, v, arc) or (net.required[v] and net.weight[back] == INF):
        return False
    if net.required[v] or net.value[v] > net.weight[back]:
        absorb(e, net.to[arc], v, back)
        net.weight[arc] = INF
    else:
        delete_vertex(e, v)
    return True


@inline
def _bypass(e: Edits, v: int, near: int, far: int, is_bare: bool) -> bool:
    """Replace the way that comes in against `near` and leaves by `far`, if there is one."""
    net, inward, outward = e.net, e.net.twin[near], e.net.twin[far]
    weight, value = net.weight, net.value[v]
    if weight[inward] == INF or weight[far] == INF:
        return False
    if value > min(weight[inward], weight[far], weight[outward]):
        return False
    both_ways = weight[outward] < INF and weight[near] < INF
    if net.directed:
        # One vertex cannot have two owners. A bare one needs none: the arcs into it bring it along.
        if both_ways and (value > weight[near] or not is_bare):
            return False
        if net.may_root[v] and weight[near] < INF:
            return False
        if not _needless_root(net, v, far):
            return False
    weight[inward] += weight[far] - value
    weight[outward] = weight[outward] + weight[near] - value if both_ways else INF
    weight[near] = weight[far] = INF
    net.to[inward], net.to[outward] = net.to[far], net.to[near]
    net.twin[inward], net.twin[outward] = outward, inward
    net.twin[near], net.twin[far], net.may_root[v] = far, near, False
    e.owner[v] = e.owner[net.n + far] = net.n + inward
    e.owner[net.n + near] = net.n + outward
    return True


@kernel
def _apply(e: Edits, required: int, bare: Flags, degree: Ids, stack: Ids) -> int:
    net, size, removed = e.net, 0, 0
    for v in range(net.n):
        for arc in range(net.first[v], net.first[v + 1]):
            degree[v] += is_present(net, arc)
        if degree[v] <= 2:
            stack[size], size = v, size + 1
    while size:
        size -= 1
        v, near, far = stack[size], NONE, NONE
        may_be_alone = net.may_root[v] and required == net.required[v]
        if e.owner[v] != v or (may_be_alone and net.value[v] > e.floor):
            continue
        for arc in range(net.first[v], net.first[v + 1]):
            if is_present(net, arc):
                near, far = arc, near
        if far != NONE:
            if not net.required[v] and net.to[near] != net.to[far]:
                removed += _bypass(e, v, near, far, bare[v]) or _bypass(e, v, far, near, bare[v])
        elif near != NONE:
            u = net.to[near]
            both = net.required[u] and net.required[v]
            if _end_branch(e, v, near):
                required, removed = required - both, removed + 1
                bare[u] &= e.owner[v] == NONE
                degree[u] -= 1
                if degree[u] <= 2:
                    stack[size], size = u, size + 1
        elif not net.required[v]:
            delete_vertex(e, v)
            removed += 1
    return removed


def degree_tests(e: Edits, bare: Flags) -> int:
    """Apply the rules until none is left. Returns the number of vertices that went.

    `bare` is `Remainder.bare`, and is used up.
    It may leave parallel pairs, out of order. So the network must be built anew afterwards.
    """
    n = e.net.n
    return _apply(e, int(e.net.required.sum()), bare, ids(n, 0), ids(n + 1))
