"""The shortest-path heuristic with prizes: join every target, nearest first, and then prune."""

from __future__ import annotations

import numpy as np

from ...bounds.prize_ascent import PrizeAscent
from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids
from ...graph.budget import Budget, spend
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.network import Network, Prices, held_by
from ...runtime.jit import kernel
from .pruning import Forest, Tree, better, new_forest, prune, tree_on

_IN_TREE = -1  # as a distance


@kernel
def _grow(
    net: Network, length: Costs, targets: Flags, start: Ids, f: Forest, distance: Costs,
    joined: Flags, heap: Heap, meter: Costs,
) -> tuple[int, int]:  # fmt: skip
    """One Dijkstra search throughout: vertices that join the tree re-enter it at distance zero."""
    size = count = work = missing = 0
    for at in range(len(start)):
        v = net.to[start[at]] if at else start[0]
        f.order[count], f.up[v], count = v, start[at] if at else NONE, count + 1
        distance[v], joined[v], size = _IN_TREE, True, push(heap, size, _IN_TREE, v)
    for v in range(net.n):
        missing += targets[v] and not joined[v]
    while size and missing:
        if size + net.n >= len(heap.key):
            # Stale entries have filled the heap. Rebuilding it in place never overtakes the reader.
            stale, size = size, 0
            for at in range(stale):
                if heap.key[at] == distance[heap.item[at]]:
                    size = push(heap, size, heap.key[at], heap.item[at])
        near, v, size = pop(heap, size)
        if near > distance[v]:
            continue
        if targets[v] and not joined[v]:
            start_of_path = count
            while not joined[v]:
                f.order[count], count, missing = v, count + 1, missing - targets[v]
                distance[v], joined[v], size = _IN_TREE, True, push(heap, size, _IN_TREE, v)
                v = net.to[net.twin[f.up[v]]]
            for at in range((count - start_of_path) // 2):
                low, high = start_of_path + at, count - 1 - at
                f.order[low], f.order[high] = f.order[high], f.order[low]
            continue
        work += 8 + net.first[v + 1] - net.first[v]
        for arc in range(net.first[v], net.first[v + 1]):
            w, further = net.to[arc], max(near, 0) + length[arc]
            if further < distance[w]:
                distance[w], f.up[w], size = further, arc, push(heap, size, further, w)
    spend(meter, 2 * work + 4 * net.n)
    return prune(net, f, count)


def grow(net: Network, length: Costs, targets: Flags, start: Ids | int, budget: Budget) -> Tree:
    """Extend the tree or the root `start` to the targets that it reaches, and prune.

    `length` steers the growth, and an arc of length INF is absent. It always runs to its end.
    """
    f, joined = new_forest(net.n), flags(net.n)
    start = start if isinstance(start, np.ndarray) else ids(1, start)
    search = f, costs(net.n, INF), joined, new_heap(3 * net.n), budget.meter
    count, worth = _grow(net, length, targets, start, *search)
    tree = Tree(worth, f.order[:count])
    if count <= 2 or budget.stopped:
        return tree
    tree = better(tree, tree_on(net, joined, start[0]))
    return better(tree, tree_on(net, held_by(net, tree.links), tree.links[0]))


def saturated_tree(net: Network, prices: Prices, ascent: PrizeAscent, budget: Budget) -> Tree:
    """The tree on the arcs of reduced cost zero, to which a tight ascent confines the best one."""
    length = np.where(ascent.reduced == 0, prices.cost, INF)
    return grow(net, length, prices.wanted, int(ascent.entry.argmin()), budget)


def projected_tree(
    net: Network, prices: Prices, liked: Flags, arcs: Flags, root: int, budget: Budget
) -> Tree:
    """A tree that keeps to the `liked` vertices and to `arcs` where it can."""
    length = np.where(arcs & (prices.cost < INF), prices.cost >> 4, prices.cost)
    grown = grow(net, length, (prices.wanted & liked) | net.required, root, budget)
    return better(tree_on(net, liked, root), grown)
