"""The least and the most load that each arc can have in a tree without useless branches.

A vertex of a tree *draws* its own demand and that of the terminal of its prize.

- **Least.** An arc carries what its head draws. It also leads to some terminal, so it carries at
  least the smallest demand.
- **Most.** An arc carries at most its capacity, and at most what can arrive at its tail less what
  the tail draws. What can arrive is the most of any arc into the tail, so a search for widest paths
  finds both. An arc into a terminal that no arc leaves carries just that demand.

An arc whose least is above its most is in no tree. This costs O(m log n).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import Arborescence, tails
from ...graph.arrays import INF, Costs, Flags, costs
from ...graph.heap import Heap, new_heap, pop, push
from ...graph.loaded import Loaded
from ...heuristics.constrained.prizes import prizes_of
from ...runtime.jit import kernel


class Ranges(NamedTuple):
    """Per arc. `most` is -1 for one that is in no tree."""

    least: Costs
    most: Costs

    @property
    def usable(self) -> Flags:
        return self.most >= 0


@kernel
def _widen(
    a: Arborescence, capacity: Costs, drawn: Costs, out: Ranges, arriving: Costs, heap: Heap
) -> None:
    size = push(heap, 0, -arriving[a.root], a.root)
    while size:
        key, v, size = pop(heap, size)
        if -key < arriving[v]:
            continue
        for arc in range(a.first[v], a.first[v + 1]):
            w, most = a.to[arc], min(capacity[arc], arriving[v] - drawn[v])
            if most >= out.least[arc]:
                out.most[arc] = most
                if most > arriving[w]:
                    arriving[w] = most
                    size = push(heap, size, -most, w)


def load_ranges(loaded: Loaded) -> Ranges:
    a, demand, prizes = loaded.c.a, loaded.demand, prizes_of(loaded.c)
    present, tail = a.weight < INF, tails(a)
    drawn, arriving = demand.copy(), costs(a.n, -1)
    np.add.at(drawn, prizes.vertices, demand[a.to[prizes.collecting]])
    smallest = demand[a.terminals[a.terminals != a.root]].min(initial=INF)
    ranges = Ranges(np.maximum(drawn, smallest % INF)[a.to], costs(2 * a.m, -1))
    arriving[a.root] = demand.sum()
    capacity = np.where(prizes.is_way, loaded.capacity, -1)
    _widen(a, capacity, drawn, ranges, arriving, new_heap(2 * a.m + 1))

    helpers = present & ~prizes.is_way & (arriving[tail] >= 0)
    is_end = np.bincount(tail[present], minlength=a.n) == 0
    ends = helpers | (ranges.usable & is_end[a.to])
    ranges.most[ends] = np.where(a.is_terminal, demand, -1)[a.to[ends]]
    return ranges
