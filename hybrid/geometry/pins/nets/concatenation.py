"""Joins the full trees of a small net into a shortest tree, by branch-and-cut in compiled code.

The program of `subtours` nearly always has a whole optimum. If not, the search branches on a tree
of three pins or more, and solves each branch afresh. Once all of those are whole, what is left is a
spanning tree problem, whose vertices are whole too. And since the family holds a spanning tree of
the pins, every branch has a solution.
"""

from __future__ import annotations

from typing import NamedTuple

from .....graph.arrays import INF, NONE, Costs, Ids, ids
from .....runtime.jit import inline, step
from ..family import Family
from .subtours import Incidence, add_subtours, index, new_incidence
from .tableau import (
    Tableau,
    add_row,
    drop_slack_rows,
    new_tableau,
    optimise,
    proves,
    reset,
    value_of,
)

_WHOLE = 1e-5  # a share this near to 0 or 1 counts as that
_DEPTH, _ROUNDS, _ROWS_PER_PIN = 32, 200, 5


class Joiner(NamedTuple):
    lp: Tableau
    links: Incidence
    decided: Ids  # per level of the search: a tree that is taken, or -1 minus one that is not
    chosen: Ids  # the trees of the answer


def new_joiner(pins: int, family: Family) -> Joiner:
    """Room for as many trees as `family` has."""
    trees = len(family.length)
    links = new_incidence(pins, trees + 1, len(family.pins))
    return Joiner(new_tableau(trees, _ROWS_PER_PIN * pins + _DEPTH), links, ids(_DEPTH), ids(trees))


@inline
def _add_decisions(joiner: Joiner, depth: int) -> int:
    links, added = joiner.links, 0
    for f in joiner.decided[:depth]:
        links.columns[0], links.factors[0] = (f + 0, -1) if f >= 0 else (-1 - f, 1)
        added += add_row(joiner.lp, links.columns[:1], links.factors[:1], -1 if f >= 0 else 0)
    return added


@step
def _relax(family: Family, n: int, joiner: Joiner, depth: int, meter: Costs) -> bool:
    """Solve the program under the first `depth` decisions. False if that failed."""
    lp, links, m = joiner.lp, joiner.links, family.size[0]
    reset(lp, family.length[:m])
    for f in range(m):
        links.columns[f], links.factors[f] = f, family.first[f] - family.first[f + 1] + 1
    add_row(lp, links.columns[:m], links.factors[:m], 1 - n)
    for turn in range(_ROUNDS):
        if not optimise(lp, meter):
            return False
        if turn % 2 or lp.size[1] + n > len(lp.value):
            drop_slack_rows(lp)
        if _add_decisions(joiner, depth) + add_subtours(lp, family, links, n) == 0:
            return lp.size[1] < len(lp.value)
    return False


@step
def join(family: Family, n: int, joiner: Joiner, meter: Costs) -> tuple[int, int]:
    """The length of a shortest tree, and how many trees of `joiner.chosen` it is made of.

    They are 0 if the meter ran out, or if floats did not lead to a proof.
    """
    lp, m = joiner.lp, family.size[0]
    index(family, n, joiner.links)
    best, count, depth = INF, 0, 0
    while _relax(family, n, joiner, depth, meter):
        branch, doubt, length, is_whole, relaxed = NONE, _WHOLE, 0, True, 0.0
        for f in range(m):
            share = value_of(lp, f)
            relaxed += share * family.length[f]
            length += family.length[f] if share > 0.5 else 0
            is_whole &= min(share, 1 - share) <= _WHOLE
            if min(share, 1 - share) > doubt and family.first[f + 1] - family.first[f] > 2:
                branch, doubt = f, min(share, 1 - share)
        if is_whole and length < best:
            best, count = length, 0
            for f in range(m):
                if value_of(lp, f) > 0.5:
                    joiner.chosen[count], count = f, count + 1
        if relaxed * (1 + 1e-12) > best - 1 and proves(lp, family.length, best):
            while depth and joiner.decided[depth - 1] < 0:
                depth -= 1
            if depth == 0:
                return best, count
            joiner.decided[depth - 1] = -1 - joiner.decided[depth - 1]
        elif branch == NONE or depth == _DEPTH:
            break
        else:
            joiner.decided[depth], depth = branch, depth + 1
    return best, 0
