"""The algorithm exactST, for equal costs: branching on the neighbours of small-load terminals.

A subproblem is two sets of vertices, as bit masks: those chosen for the tree, and those still open.
A connected group of chosen vertices is one contracted terminal, and a tree on `c` vertices has
`c - 1` edges. The stack of subproblems holds at most one branching for each vertex.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...graph.arrays import NONE, Ids, costs, ids
from ...graph.budget import Budget
from ...graph.instance import Instance, build
from .closure import CALL_WORK, charge


class Variant(NamedTuple):
    """The paper's constants, and what solves a subproblem with few terminals."""

    few: Fraction  # terminals are few up to this share of the vertices
    crowded: int  # a vertex next to so many terminals is branched on alone
    # finish(instance with unit costs, limit, budget): the vertices of a smallest tree below `limit`
    finish: Callable[[Instance, int, Budget], frozenset[int] | None]


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def _spread(neighbours: list[int], start: int, within: int) -> tuple[int, int]:
    """The component of `start` among the vertices `within`, and all that is next to it."""
    part, fresh, around = start, start, 0
    while fresh:
        for v in _members(fresh):
            around |= neighbours[v]
        fresh = around & within & ~part
        part |= fresh
    return part, around & ~part


def _contracted(g: Instance, groups: list[int], others: list[int]) -> Instance:
    """The instance whose vertices are the `groups`, as terminals, and then the `others`."""
    image: Ids = ids(g.n, NONE)
    for i, group in enumerate(groups):
        image[list(_members(group))] = i
    image[others] = np.arange(len(others)) + len(groups)
    ends = np.sort([image[g.tail], image[g.head]], axis=0)
    tail, head = np.unique(ends[:, (ends[0] != NONE) & (ends[0] != ends[1])], axis=1)
    return build(len(groups) + len(others), tail, head, costs(len(tail), 1), range(len(groups)))


def _branches(doors: list[int], chosen: int, open_: int, crowded: int) -> list[tuple[int, int]]:
    """The subproblems of the paper's steps 5 and 6. `doors` has each terminal's open neighbours.

    If some open vertex touches `crowded` terminals or more, it is either chosen or left out.
    Otherwise we branch on the neighbour by which the tree reaches the terminal of least load.
    """
    touching = dict.fromkeys(_members(open_), 0)
    for mask in doors:
        for v in _members(mask):
            touching[v] += 1
    busiest = max(touching, key=touching.__getitem__)
    if touching[busiest] >= crowded:
        open_ ^= 1 << busiest
        return [(chosen | 1 << busiest, open_), (chosen, open_)]
    lightest = min(doors, key=lambda mask: sum(1 / touching[v] for v in _members(mask)))
    branches = []
    for v in sorted(_members(lightest), key=touching.__getitem__, reverse=True):
        open_ ^= 1 << v
        branches.append((chosen | 1 << v, open_))
    return branches


def smaller_trees(
    g: Instance, limit: int, variant: Variant, budget: Budget
) -> Iterator[frozenset[int]]:
    """The vertices of ever smaller trees with fewer than `limit` edges. The last is optimal."""
    neighbours = [0] * g.n
    for u, v in zip(g.tail.tolist(), g.head.tolist(), strict=True):
        charge(budget, 20 + g.n // 64)
        neighbours[u] |= 1 << v
        neighbours[v] |= 1 << u
    terminals = sum(1 << t for t in g.terminals.tolist())
    stack = [(terminals, (1 << g.n) - 1 ^ terminals)]
    while stack:
        chosen, open_ = stack.pop()
        charge(budget, CALL_WORK + 100 * g.n)
        reachable = _spread(neighbours, chosen & -chosen, chosen | open_)[0]
        if chosen & ~reachable or chosen.bit_count() > limit:
            continue
        open_ &= reachable
        groups, doors, rest = [], [], chosen
        while rest:
            group, around = _spread(neighbours, rest & -rest, chosen)
            groups.append(group)
            doors.append(around & open_)
            rest ^= group
        if len(groups) == 1:
            limit = chosen.bit_count() - 1
            yield frozenset(_members(chosen))
        elif forced := next((mask for mask in doors if mask.bit_count() == 1), 0):
            stack.append((chosen | forced, open_ ^ forced))
        elif len(groups) <= variant.few * (len(groups) + open_.bit_count()):
            others, inner = list(_members(open_)), chosen.bit_count() - len(groups)
            found = variant.finish(_contracted(g, groups, others), limit - inner, budget)
            if found is not None:
                added = sum(1 << others[v - len(groups)] for v in found if v >= len(groups))
                stack.append((chosen | added, 0))
        else:
            stack += reversed(_branches(doors, chosen, open_, variant.crowded))
