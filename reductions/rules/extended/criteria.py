"""The small tree under test, and the three ways to rule it out."""

from __future__ import annotations

from typing import NamedTuple

from ....graph.arrays import INF, NONE, Costs, CostTable, Ids, costs, ids
from ....graph.instance import Instance
from ....runtime.jit import inline, step
from ..steiner_distance import TerminalWalks, through_terminals
from .evidence import DETOUR, END_COLUMNS, FROM_ROOT, MARKS, ONWARDS, TARGET, Conflicts, Duals, Rows

# Columns of `Twig.node`. EDGE leads to PARENT at COST, and TOTAL is the cost of all nodes so far.
# PIECE and LONGEST are scratch. Then come two columns for each dual: the reduced cost of all nodes
# so far, oriented from node 0, and what changes if the tree is entered at this node instead.
VERTEX, PARENT, EDGE, COST, TOTAL, DEGREE, PIECE, LONGEST, DUAL = range(9)


class Twig(NamedTuple):
    """A tree whose nodes are added and removed at the end, each after its parent."""

    node: CostTable
    place: Ids  # per vertex: its node, or NONE
    plain: CostTable  # [a, b], for b < a: a bound on the Steiner distance between the nodes
    implied: CostTable  # the same with implied profits
    leaves: Costs  # scratch


def new_twig(g: Instance, nodes: int, duals: int) -> Twig:
    square = nodes, nodes
    return Twig(
        costs((nodes, DUAL + 2 * duals), 0),
        ids(g.n, NONE),
        costs(square),
        costs(square),
        costs(nodes),
    )


@inline
def in_conflict(conflicts: Conflicts, e: int) -> bool:
    """Whether edge `e` shares an origin with an edge of the tree."""
    for at in range(MARKS):
        if conflicts.marks[e, at] == NONE:
            break
        if conflicts.taken[conflicts.marks[e, at]]:
            return True
    return False


@inline
def _count_marks(conflicts: Conflicts, e: int, change: int) -> None:
    for at in range(MARKS):
        if conflicts.marks[e, at] == NONE:
            break
        conflicts.taken[conflicts.marks[e, at]] += change


@inline
def attach(
    g: Instance, y: Twig, duals: Duals, conflicts: Conflicts, new: int, parent: int, arc: int
) -> None:
    """Make the head of `arc` node `new`, below node `parent`."""
    node = y.node
    node[new, VERTEX], node[new, PARENT], node[new, EDGE] = g.to[arc], parent, g.edge[arc]
    node[new, COST], node[new, TOTAL] = g.weight[arc], node[new - 1, TOTAL] + g.weight[arc]
    node[new, DEGREE], y.place[g.to[arc]] = 1, new
    node[parent, DEGREE] += 1
    for dual in range(len(duals.slack)):
        column, down = DUAL + 2 * dual, duals.reduced[arc, dual]
        node[new, column] = node[new - 1, column] + down
        node[new, column + 1] = node[parent, column + 1] - down + duals.reduced[g.twin[arc], dual]
    _count_marks(conflicts, g.edge[arc], 1)


@inline
def detach(y: Twig, conflicts: Conflicts, last: int) -> None:
    """Undo the `attach` of the node `last`."""
    y.place[y.node[last, VERTEX]] = NONE
    y.node[y.node[last, PARENT], DEGREE] -= 1
    _count_marks(conflicts, y.node[last, EDGE], -1)


@inline
def measure(y: Twig, rows: Rows, walks: TerminalWalks, new: int) -> None:
    """Bound the distances from node `new`, whose row is in the cache, to all earlier nodes."""
    v = y.node[new, VERTEX]
    slot = v & len(rows.owner) - 1
    for other in range(new):
        y.plain[new, other] = y.implied[new, other] = INF
    for at in range(rows.owner[slot, 1]):
        other = y.place[rows.vertex[slot, at]]
        if other != NONE:
            y.implied[new, other] = rows.distance[slot, 2 * at]
            y.plain[new, other] = rows.distance[slot, 2 * at + 1]
    for other in range(new):
        if other != y.node[new, PARENT]:
            y.plain[new, other] = through_terminals(
                walks, v, y.node[other, VERTEX], y.plain[new, other]
            )
            y.implied[new, other] = min(y.implied[new, other], y.plain[new, other])


@step
def has_shortcut(y: Twig, new: int) -> bool:
    """Whether a walk from leaf `new` to an earlier node beats an unbranched piece of their path.

    Without that piece a wanted tree falls in two, and a cheaper walk joins the parts.
    """
    node = y.node
    for other in range(new):
        node[other, LONGEST] = NONE
    below, piece, longest = new, 0, 0
    while below:
        piece = node[below, COST] + (piece if node[below, DEGREE] <= 2 else 0)
        longest = max(longest, piece)
        below = node[below, PARENT]
        node[below, PIECE], node[below, LONGEST] = piece, longest
    for other in range(new):
        if node[other, LONGEST] == NONE:
            above = node[other, PARENT]
            piece = node[other, COST] + (node[above, PIECE] if node[above, DEGREE] <= 2 else 0)
            node[other, PIECE], node[other, LONGEST] = piece, max(node[above, LONGEST], piece)
        if y.implied[new, other] < node[other, LONGEST]:
            return True
    return False


@inline
def _list_leaves(y: Twig, size: int) -> int:
    count = 0
    for at in range(size):
        y.leaves[count] = at
        count += y.node[at, DEGREE] == 1
    return count


@step
def has_cheaper_span(y: Twig, size: int) -> bool:
    """Whether a spanning tree of the leaves, by Steiner distance, costs less than the tree itself.

    Its walks would join the parts that a wanted tree falls into without this one.
    """
    count = _list_leaves(y, size) - 1
    left, last = y.node[size - 1, TOTAL], y.leaves[count]
    for at in range(count):
        y.node[y.leaves[at], PIECE] = INF
    while count:
        best = 0
        for at in range(count):
            leaf = y.leaves[at]
            link = y.plain[max(leaf, last), min(leaf, last)]
            y.node[leaf, PIECE] = min(y.node[leaf, PIECE], link)
            if y.node[leaf, PIECE] < y.node[y.leaves[best], PIECE]:
                best = at
        count -= 1
        last, y.leaves[best] = y.leaves[best], y.leaves[count]
        left -= y.node[last, PIECE]
        if left <= 0:
            return False
    return True


@inline
def _detours(y: Twig, ends: CostTable, column: int, count: int, entry: int) -> int:
    """The extra cost because the leaves other than `entry` must go on to different terminals.

    Among leaves with the same nearest terminal, only one can have it: the one whose detour to
    another would cost most. The others pay their detours.
    """
    extra = 0
    for i in range(count):
        if y.leaves[i] == entry:
            continue
        u = y.node[y.leaves[i], VERTEX]
        for j in range(count):
            v = y.node[y.leaves[j], VERTEX]
            if i == j or ends[u, column + TARGET] != ends[v, column + TARGET]:
                continue
            own, other = ends[u, column + DETOUR], ends[v, column + DETOUR]
            if y.leaves[j] == entry:
                yields = ends[v, column + TARGET] == v
            else:
                yields = own < other or (own == other and i < j)
            if yields:
                extra += own
                break
    return extra


@step
def is_too_dear(y: Twig, duals: Duals, size: int, unfinished: int) -> bool:
    """Whether, by some dual, the tree passes the slack wherever the path from the root enters it.

    That is at a leaf, or at the node `unfinished` (or NONE), which may get more edges. From every
    other leaf a path of its own leads on to a terminal of its own.
    """
    count = _list_leaves(y, size)
    y.leaves[count] = unfinished
    for dual in range(len(duals.slack)):
        column, slack = END_COLUMNS * dual, duals.slack[dual]
        total = y.node[size - 1, DUAL + 2 * dual]
        for at in range(count):
            total += duals.ends[y.node[y.leaves[at], VERTEX], column + ONWARDS]
        affordable = False
        for at in range(count + (unfinished != NONE)):
            entry = y.leaves[at]
            v = y.node[entry, VERTEX]
            cost = total + y.node[entry, DUAL + 2 * dual + 1] + duals.ends[v, column + FROM_ROOT]
            cost -= duals.ends[v, column + ONWARDS] if at < count else 0
            if cost <= slack and cost + _detours(y, duals.ends, column, count, entry) <= slack:
                affordable = True
                break
        if not affordable:
            return True
    return False
