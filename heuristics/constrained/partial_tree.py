"""A tree that keeps the constraints but may lack terminals, and the search that adds one."""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, CostTable, Flags, Ids, costs, flags, ids
from ...graph.constrained import HEAD, TAIL, Constrained, least_use
from ...graph.heap import Heap, new_heap, pop, push
from ...runtime.jit import inline, step
from .steering import GREED, ONE, Steering, steered

SIZE, COST, SPENT, MISSING, WORK = range(5)
LABELS_PER_PAIR = 12
# A dearer label must save at least a resource's limit over 2 to this power.
SAVING_BITS = 7


class PartialTree(NamedTuple):
    up: Ids  # per vertex: the arc into it, or NONE
    held: Flags
    depth: CostTable  # per resource and vertex: the use from the root
    load: Ids  # per vertex: the ports taken
    order: Ids  # the vertices, parents first
    totals: Costs  # as of the last `settle`, but for SPENT and WORK


class Labels(NamedTuple):
    """Paths to one terminal. Each is an arc, followed by the path of an earlier label."""

    arc: Ids
    rest: Ids
    used: CostTable  # per label and resource, and last its money
    heap: Heap
    floor: CostTable  # per vertex and resource: the least use from the root
    best: CostTable  # likewise: the least use of its settled labels
    seen: Costs  # per vertex: the search that last set `best`


def new_tree(c: Constrained) -> PartialTree:
    n = c.a.n
    return PartialTree(
        ids(n, NONE), flags(n), costs((len(c.limit), n), 0), ids(n), ids(n), costs(5, 0)
    )


def new_labels(c: Constrained) -> Labels:
    n, room = c.a.n, LABELS_PER_PAIR * c.a.m + 100
    floor = costs((n, len(c.limit)))
    for resource, use in enumerate(c.use):
        floor[:, resource] = least_use(c, use)
    paths = ids(room), ids(room), costs((room, len(c.limit) + 1)), new_heap(room)
    return Labels(*paths, floor, costs(floor.shape), costs(n, -1))


@step
def settle(c: Constrained, t: PartialTree) -> None:
    """Work out all else from `up`. What is cut off, too deep or of no use leaves the tree."""
    a, count, at = c.a, 1, 0
    t.order[0] = a.root
    t.held[:] = False
    t.load[:] = 0
    while at < count:
        v, at = t.order[at], at + 1
        for arc in range(a.first[v], a.first[v + 1]):
            w = a.to[arc]
            if t.up[w] == arc:
                fits = True
                for resource in range(len(c.limit)):
                    t.depth[resource, w] = t.depth[resource, v] + c.use[resource, arc]
                    fits &= t.depth[resource, w] <= c.limit[resource]
                if fits:
                    t.order[count], count = w, count + 1
    cost, spent, missing, t.held[a.root] = 0, 0, a.k - 1, True
    for at in range(count - 1, 0, -1):
        v = t.order[at]
        if t.held[v] or a.is_terminal[v]:
            arc = t.up[v]
            u = a.to[a.twin[arc]]
            t.held[u] = t.held[v] = True
            t.load[u] += c.takes[TAIL, arc]
            t.load[v] += c.takes[HEAD, arc]
            cost, spent = cost + a.weight[arc], spent + c.money[arc]
            missing -= a.is_terminal[v]
    size = 0
    for at in range(count):
        if t.held[t.order[at]]:
            t.order[size], size = t.order[at], size + 1
    for v in range(a.n):
        t.up[v] = t.up[v] if t.held[v] else NONE
    t.totals[SIZE], t.totals[COST], t.totals[SPENT], t.totals[MISSING] = size, cost, spent, missing
    t.totals[WORK] += 4 * count + a.n // 4


@inline
def _is_dominated(c: Constrained, paths: Labels, v: int, label: int) -> bool:
    for resource in range(len(c.limit)):
        least_saving = c.limit[resource] >> SAVING_BITS
        if paths.used[label, resource] + least_saving < paths.best[v, resource]:
            return False
    return True


@step
def _cheapest_path(
    c: Constrained, s: Steering, t: PartialTree, paths: Labels, terminal: int
) -> int:
    """The label of a light path from the tree to `terminal` that keeps the constraints, or NONE.

    It may run through vertices of the tree that are too deep to start from. Labels that could not
    even reach the root directly are dropped. So with one limit alone it never fails.
    """
    a, money = c.a, len(c.limit)
    t.totals[WORK] += 1
    search, count, size = t.totals[WORK], 1, push(paths.heap, 0, 0, 0)
    paths.arc[0] = NONE
    paths.used[0, :] = 0
    while size:
        key, label, size = pop(paths.heap, size)
        out = paths.arc[label]
        v = terminal if out == NONE else a.to[a.twin[out]]
        fits, is_new = t.held[v], paths.seen[v] != search
        for resource in range(money):
            fits &= t.depth[resource, v] + paths.used[label, resource] <= c.limit[resource]
        if fits:
            return label
        if not is_new and _is_dominated(c, paths, v, label):
            continue
        paths.seen[v] = search
        for resource in range(money):
            best = INF if is_new else paths.best[v, resource]
            paths.best[v, resource] = min(best, paths.used[label, resource])
        spare = c.ports[v] - (0 if out == NONE else c.takes[TAIL, out])
        t.totals[WORK] += 10 + 3 * (a.first[v + 1] - a.first[v])
        for back in range(a.first[v], a.first[v + 1]):
            u, arc = a.to[back], a.twin[back]
            if s.weight[arc] >= INF or c.takes[HEAD, arc] > spare or count == len(paths.arc):
                continue
            paths.used[count, money] = paths.used[label, money] + c.money[arc]
            fits = paths.used[count, money] + t.totals[SPENT] <= c.budget
            for resource in range(money):
                paths.used[count, resource] = paths.used[label, resource] + c.use[resource, arc]
                fits &= paths.used[count, resource] + paths.floor[u, resource] <= c.limit[resource]
            if (
                not fits
                or t.load[u] + c.takes[TAIL, arc] > c.ports[u]
                or (paths.seen[u] == search and _is_dominated(c, paths, u, count))
            ):
                continue
            forgoes = u == a.root and c.takes[TAIL, arc] == 0
            weight = s.weight[arc] * s.dials[GREED] // ONE if forgoes else steered(c, s, arc)
            paths.arc[count], paths.rest[count] = arc, label
            size, count = push(paths.heap, size, key + weight, count), count + 1
    return NONE


@step
def attach(
    c: Constrained, s: Steering, t: PartialTree, paths: Labels, terminal: int, may_forgo: bool
) -> None:
    """Join `terminal` to the tree, if a path is found. Vertices on it move up to hang from it."""
    a, moved = c.a, False
    label = _cheapest_path(c, s, t, paths, terminal)
    while label > 0:
        arc, label = paths.arc[label], paths.rest[label]
        u, v = a.to[a.twin[arc]], a.to[arc]
        if u == a.root and c.takes[TAIL, arc] == 0 and not may_forgo:
            return
        moved |= t.held[v]
        t.up[v], t.held[v] = arc, True
        t.load[u] += c.takes[TAIL, arc]
        t.load[v] += c.takes[HEAD, arc]
        t.totals[SPENT] += c.money[arc]
        for resource in range(len(c.limit)):
            t.depth[resource, v] = t.depth[resource, u] + c.use[resource, arc]
    if moved:
        settle(c, t)
