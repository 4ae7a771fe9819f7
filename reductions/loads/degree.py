"""The tests on a vertex's own arcs that hold when arcs have rates. They run until none applies.

Each keeps some optimal tree, and changes the graph at once, so ties do no harm.

- **Dead ends.** No tree has an arc out of a vertex that none enters, or one back to the only vertex
  that does. No useful branch ends at a non-terminal, or turns back there.
- **Chains.** If each arc into a non-terminal has one way on, a tree never branches there. The two
  arcs then carry the same load, so their weights and their rates add up.
- **Only entries.** Every tree has the only arc into a terminal. Its weight and the terminal's
  surcharge are paid, and the terminal merges into the tail with its demand. The arcs out of it add
  that arc's rate to theirs. This folds up hanging trees and bridges.
- **Dearer entries.** An arc's cost is linear in its load. That is at least its head's demand, and
  at most all demand, or the head's alone if no arc leaves it. If a parallel arc, or one from the
  root, costs no more at both ends of that range, a tree can take that one.

A visit costs the vertex's degree.
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import NONE, Costs, Flags, Ids, IdTable
from ...graph.budget import spend
from ...runtime.jit import inline, kernel, step

OUT, IN = range(2)
OFFSET, PIECES, FIXED, QUEUED, DEAD_ENDS, CHAINS, ONLY_ENTRIES, DEARER_ENTRIES = range(8)


class Digraph(NamedTuple):
    """Arc e has the *slot* 2e + OUT in its tail's list, and 2e + IN in its head's. The lists are
    rings, and that of vertex v on a side begins at the slot 2 (arcs + v) + side.
    """

    root: int
    total: int  # all demand
    end: Ids  # per slot of an arc: its vertex, or NONE once the arc is gone
    after: Ids  # per slot
    before: Ids
    degree: IdTable  # per vertex and side
    weight: Costs
    rate: Costs
    demand: Costs
    is_terminal: Flags
    collects: Ids
    is_sink: Flags
    # An arc stands for a *piece*: a first arc, or past their number a row with two pieces.
    piece: Ids
    halves: IdTable
    fixed: Ids  # the pieces that every tree has
    queue: Ids  # a ring of the vertices to visit
    is_queued: Flags
    met: Ids  # per vertex: the arc from it that was seen last
    state: Costs  # by the names above; the last four count the uses of each test


@inline
def _ring(g: Digraph, v: int, side: int) -> int:
    return len(g.end) + 2 * v + side


@step
def _place(g: Digraph, slot: int, v: int) -> None:
    """Move an end of an arc to `v`, or to NONE. Both vertices are due for a visit."""
    old = g.end[slot] + 0
    if old != NONE:
        g.after[g.before[slot]], g.before[g.after[slot]] = g.after[slot], g.before[slot]
        g.degree[old, slot & 1] -= 1
    g.end[slot] = v
    if v != NONE:
        ring = _ring(g, v, slot & 1)
        g.after[slot], g.before[slot] = g.after[ring], ring
        g.before[g.after[ring]], g.after[ring] = slot, slot
        g.degree[v, slot & 1] += 1
    for u in (old, v):
        if u != NONE and u != g.root and not g.is_queued[u]:
            g.is_queued[u], g.queue[g.state[QUEUED] % len(g.queue)] = True, u
            g.state[QUEUED] += 1


@inline
def _delete(g: Digraph, arc: int) -> None:
    _place(g, 2 * arc + OUT, NONE)
    _place(g, 2 * arc + IN, NONE)


@step
def _delete_all(g: Digraph, v: int, side: int, other: int) -> int:
    """Delete the arcs on one side of `v`: those shared with `other`, unless that is NONE."""
    slot, count = g.after[_ring(g, v, side)] + 0, 0
    while slot < len(g.end):
        at, slot = slot, g.after[slot] + 0
        if other == NONE or g.end[at ^ 1] == other:
            _delete(g, at >> 1)
            count += 1
    return count


@inline
def _neighbour(g: Digraph, v: int, side: int) -> int:
    return g.end[g.after[_ring(g, v, side)] ^ 1] + 0


@step
def _dead_ends(g: Digraph, v: int) -> None:
    count, own = 0, g.collects[v]
    if own != NONE and g.end[2 * own] == NONE:
        count += _delete_all(g, v, IN, NONE)
    elif own != NONE and g.is_terminal[v]:
        sink = g.end[2 * own + IN] + 0
        _delete_all(g, sink, IN, g.root)
        g.collects[v], g.is_sink[sink] = NONE, False
    for side in (IN, OUT):
        if g.degree[v, side] < 2 and (side == IN or not g.is_terminal[v]):
            other = _neighbour(g, v, side) if g.degree[v, side] else NONE
            count += _delete_all(g, v, 1 - side, other)
    g.state[DEAD_ENDS] += count


@inline
def _is_no_dearer(g: Digraph, arc: int, other: int, least: int, most: int) -> bool:
    weight, rate = g.weight[arc] - g.weight[other], g.rate[arc] - g.rate[other]
    return weight + least * rate <= 0 and weight + most * rate <= 0


@step
def _dearer_entries(g: Digraph, v: int) -> None:
    least = g.demand[v]
    most = g.total if g.degree[v, OUT] else least
    for is_against_root in (False, True):
        slot = g.after[_ring(g, v, IN)] + 0
        while slot < len(g.end):
            arc, u, slot = slot >> 1, g.end[slot ^ 1] + 0, g.after[slot] + 0
            other, loser = g.met[g.root if is_against_root else u] + 0, NONE
            if other != NONE and other != arc and g.end[2 * other + IN] == v:
                if g.end[2 * other] == (g.root if is_against_root else u):
                    if _is_no_dearer(g, other, arc, least, most):
                        loser = arc
                    elif not is_against_root and _is_no_dearer(g, arc, other, least, most):
                        loser = other
            if loser != NONE:
                _delete(g, loser)
                g.state[DEARER_ENTRIES] += 1
            if loser != arc and not is_against_root:
                g.met[u] = arc


@step
def _bypass(g: Digraph, v: int) -> None:
    """`v` has one arc out, or two."""
    one, other = g.after[_ring(g, v, OUT)] >> 1, g.before[_ring(g, v, OUT)] >> 1
    x, y, ring = g.end[2 * one + IN], g.end[2 * other + IN], _ring(g, v, IN)
    if (one != other and x == y) or g.state[PIECES] + g.degree[v, IN] > len(g.halves):
        return
    slot = g.after[ring] + 0
    while slot != ring:
        if (g.end[slot ^ 1] == x) + (g.end[slot ^ 1] == y) != (one != other):
            return
        slot = g.after[slot] + 0
    while g.degree[v, IN]:
        arc = g.after[ring] >> 1
        onward, row = other if g.end[2 * arc] == x else one, g.state[PIECES]
        g.halves[row, 0], g.halves[row, 1] = g.piece[arc], g.piece[onward]
        g.piece[arc], g.state[PIECES] = len(g.piece) + row, row + 1
        g.weight[arc] += g.weight[onward]
        g.rate[arc] += g.rate[onward]
        _place(g, 2 * arc + IN, g.end[2 * onward + IN])
        _place(g, 2 * arc + OUT, g.end[2 * arc])
    if g.collects[v] != NONE:
        g.is_sink[g.end[2 * g.collects[v] + IN]], g.collects[v] = False, NONE
    _delete_all(g, v, OUT, NONE)
    g.state[CHAINS] += 1


@step
def _contract(g: Digraph, v: int) -> None:
    arc = g.after[_ring(g, v, IN)] >> 1
    u = g.end[2 * arc] + 0
    g.state[OFFSET] += g.weight[arc] + g.demand[v] * g.rate[arc]
    g.fixed[g.state[FIXED]] = g.piece[arc]
    g.state[FIXED] += 1
    g.demand[u] += g.demand[v] * (u != g.root)
    g.is_terminal[u], g.is_terminal[v], g.demand[v] = True, False, 0
    if g.collects[u] == arc:
        g.collects[u] = NONE
    _delete(g, arc)
    _delete_all(g, v, OUT, u)
    while g.degree[v, OUT]:
        slot = g.after[_ring(g, v, OUT)] + 0
        g.rate[slot >> 1] += g.rate[arc]
        _place(g, slot, u)
        _place(g, slot + IN, g.end[slot + IN])
    g.state[ONLY_ENTRIES] += 1


@kernel
def simplify(g: Digraph, ends: Ids, meter: Costs) -> None:
    """Enter the arcs with these `ends`, and apply the tests."""
    for slot in range(len(ends)):
        _place(g, slot, ends[slot])
    visits = 0
    while visits < g.state[QUEUED]:
        v, visits = g.queue[visits % len(g.queue)] + 0, visits + 1
        g.is_queued[v] = False
        _dead_ends(g, v)
        if not g.is_sink[v]:
            _dearer_entries(g, v)
        if spend(meter, 10 + 2 * (g.degree[v, IN] + g.degree[v, OUT])):
            return
        if g.is_terminal[v] and g.degree[v, IN] == 1:
            _contract(g, v)
        elif not g.is_terminal[v] and 0 < g.degree[v, OUT] <= 2 and g.degree[v, IN]:
            _bypass(g, v)


@kernel
def unfold(halves: IdTable, arcs: int, held: Flags) -> None:
    """Mark the halves of each piece that is `held`, and theirs."""
    for row in range(len(halves) - 1, -1, -1):
        if held[arcs + row]:
            held[halves[row, 0]] = held[halves[row, 1]] = True


@kernel
def fold(halves: IdTable, arcs: int, lacking: Flags) -> None:
    """Mark each piece of which a half is `lacking`."""
    for row in range(len(halves)):
        lacking[arcs + row] = lacking[halves[row, 0]] or lacking[halves[row, 1]]
