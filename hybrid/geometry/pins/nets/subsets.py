"""Joins the full trees of a few pins by a dynamic program over the sets that hold pin 0.

A tree of full trees can be grown from pin 0, by one full tree after another that shares just one
pin with those before it.
"""

from __future__ import annotations

from typing import NamedTuple

from .....graph.arrays import INF, Costs, Ids, costs, ids
from .....runtime.jit import step
from ..family import Family

FEW = 11  # pins; beyond this the linear program is faster


class Subsets(NamedTuple):
    mask: Costs  # per tree: its pins, as bits
    best: Costs  # per set: the length of its shortest tree
    last: Ids  # per set: the last full tree of that
    before: Ids  # per set: the set without it


def new_subsets(trees: int) -> Subsets:
    return Subsets(costs(trees), costs(1 << FEW), ids(1 << FEW), ids(1 << FEW))


@step
def join_few(family: Family, n: int, table: Subsets, chosen: Ids) -> tuple[int, int]:
    """The length of a shortest tree, and how many trees of `chosen` it is made of."""
    m, everything = family.size[0], (1 << n) - 1
    for f in range(m):
        table.mask[f] = 0
        for slot in range(family.first[f], family.first[f + 1]):
            table.mask[f] |= 1 << family.pins[slot]
    table.best[: 1 << n] = INF
    table.best[1] = 0
    for joined in range(1, everything, 2):
        if table.best[joined] < INF:
            for f in range(m):
                shared, grown = joined & table.mask[f], joined | table.mask[f]
                length = table.best[joined] + family.length[f]
                if (shared != 0) & (shared & shared - 1 == 0) & (length < table.best[grown]):
                    table.best[grown], table.last[grown], table.before[grown] = length, f, joined
    count, joined = 0, everything
    while joined != 1:
        chosen[count], count, joined = table.last[joined], count + 1, table.before[joined] + 0
    return table.best[everything], count
