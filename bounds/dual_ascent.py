"""Wong's dual ascent for the directed cut formulation.

Orient a tree away from a root terminal. It enters every vertex set that holds a terminal but not
the root, so a packing of such sets into the arc costs bounds its cost from below. What the dual
solution leaves of an arc's cost is its reduced cost, and

    cost of any tree >= bound + the reduced costs of its arcs.

Each terminal grows the set of vertices that reach it over arcs of reduced cost zero, until that set
holds the root or a terminal that is still growing. Sets with few entering arcs go first. While one
terminal keeps the turn, its growth is Dijkstra's algorithm on reduced costs, so a whole run of
nested sets costs one search. We call that run a phase.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence, Graph
from ..graph.arrays import INF, Costs, CostTable, Flags, Ids, costs, enlarged, ids
from ..graph.budget import Budget, spend
from ..graph.heap import Heap, new_heap, pop, push
from ..graph.ties import scramble
from ..runtime.jit import kernel, step

# A terminal keeps the turn until its cut has this many percent of the arcs of the next smallest.
# Lower values give slightly better bounds and more phases.
PATIENCE = 125
GUIDE_PENALTY = 1 << 12  # arcs that a cut is charged for each further arc of the guiding tree


class Cuts(NamedTuple):
    """The dual solution, phase by phase.

    Phase `p` grew around `terminal[p]`. Its vertices are `vertex[start[p] : start[p + 1]]`, by
    falling `depth`. Its sets are the prefixes of that list, and a vertex's depth is the total
    weight of those that hold it.
    """

    terminal: Ids
    start: Costs
    vertex: Ids
    depth: Costs


class Ascent(NamedTuple):
    """A lower bound and its reduced costs."""

    root: int
    bound: int
    reduced: Costs  # per arc; INF if it is absent
    complete: bool  # false if the budget cut it short; the bound holds all the same
    cuts: Cuts | None = None


class Growth(NamedTuple):
    inward: Costs  # per arc v -> w: the reduced cost of w -> v
    size: Ids  # per arc v -> w: what w -> v adds to the size of a cut
    rebate: int  # taken off the size of every cut
    active: Flags  # per vertex: the root, or a terminal that is still growing
    seen: Ids  # per vertex: 2 * phase if it has a distance, one more once it is in the set
    distance: Costs
    members: Ids  # of the growing set, by rising distance
    frontier: Heap
    turns: Heap  # the growing terminals, by the size of their cuts
    state: Costs


# Fields of `state`: the bound, the size of `turns`, the phases begun, and those kept in `Cuts`.
_BOUND, _TURNS, _PHASE, _RECORDED = range(4)
_DONE, _STOPPED, _FULL = range(3)


@step
def grow_cuts(g: Arborescence, s: Growth, terminal: int, allowed: int) -> tuple[int, int, int, int]:
    """One phase, up to a cut of more than `allowed` arcs.

    Returns the radius reached, the number of members, the arcs scanned, and the size of the cut,
    or -1 if the terminal has finished.
    """
    s.state[_PHASE] += 1
    reached, inside = 2 * s.state[_PHASE], 2 * s.state[_PHASE] + 1
    s.members[0], s.seen[terminal], s.distance[terminal] = terminal, inside, 0
    count, scanned, size, radius, cut, work = 1, 0, 0, 0, -s.rebate, 0
    while True:
        while scanned < count:
            v = s.members[scanned]
            scanned += 1
            work += g.first[v + 1] - g.first[v]
            for arc in range(g.first[v], g.first[v + 1]):
                w = g.to[arc]
                if s.seen[w] != inside and s.inward[arc] == 0:
                    if s.active[w]:
                        return radius, count, work, -1
                    s.members[count], s.seen[w], s.distance[w] = w, inside, radius
                    count += 1
        # Only now is it plain which arcs of the newest members leave the set.
        at = count - 1
        while at >= 0 and s.distance[s.members[at]] == radius:
            v = s.members[at]
            at -= 1
            for arc in range(g.first[v], g.first[v + 1]):
                w, further = g.to[arc], radius + s.inward[arc]
                if s.seen[w] == inside:
                    cut -= s.size[g.twin[arc]] if s.distance[w] < radius else 0
                elif s.inward[arc] < INF:
                    cut += s.size[arc]
                    if s.seen[w] != reached or further < s.distance[w]:
                        s.seen[w], s.distance[w] = reached, further
                        size = push(s.frontier, size, further, w)
                        work += 2
        if cut > allowed:
            return radius, count, work, cut
        while size and s.seen[s.frontier.item[0]] == inside:
            size = pop(s.frontier, size)[2]
        if size == 0:
            return INF, count, work, -1
        radius = s.frontier.key[0]
        while size and s.frontier.key[0] == radius:
            _, w, size = pop(s.frontier, size)
            if s.seen[w] != inside:
                if s.active[w]:
                    return radius, count, work, -1
                s.members[count], s.seen[w] = w, inside
                count += 1


@step
def pay_cuts(g: Arborescence, s: Growth, radius: int, count: int) -> None:
    """Take the phase's sets out of the reduced costs of the arcs that enter them."""
    inside = 2 * s.state[_PHASE] + 1
    for at in range(count):
        v = s.members[at]
        joined = s.distance[v]
        if joined == radius:
            break
        for arc in range(g.first[v], g.first[v + 1]):
            w = g.to[arc]
            until = s.distance[w] if s.seen[w] == inside else radius
            if until > joined and s.inward[arc] < INF:
                s.inward[arc] -= until - joined


@step
def _record(s: Growth, cuts: Cuts, terminal: int, radius: int, count: int) -> None:
    phase = s.state[_RECORDED]
    end = cuts.start[phase]
    for at in range(count):
        v = s.members[at]
        if s.distance[v] < radius:
            cuts.vertex[end], cuts.depth[end] = v, radius - s.distance[v]
            end += 1
    cuts.terminal[phase], cuts.start[phase + 1] = terminal, end
    s.state[_RECORDED] += 1


@kernel
def _ascend(g: Arborescence, s: Growth, cuts: Cuts, seed: int, meter: Costs) -> int:
    """Run phases until no terminal grows. Resumable after _FULL, with larger `cuts`."""
    recording = len(cuts.terminal) > 0
    while s.state[_TURNS]:
        phase = s.state[_RECORDED]
        if recording and (
            phase == len(cuts.terminal) or cuts.start[phase] + g.n > len(cuts.vertex)
        ):
            return _FULL
        key, terminal, turns = pop(s.turns, s.state[_TURNS])
        # A key is the size of the terminal's cut when last seen, and 8 bits that break ties.
        allowed = (max(key, s.turns.key[0]) >> 8) * PATIENCE // 100 if turns else INF
        radius, count, work, cut = grow_cuts(g, s, terminal, allowed)
        if radius == INF:
            s.state[_BOUND] = INF
            return _DONE
        if radius:
            pay_cuts(g, s, radius, count)
            s.state[_BOUND] += radius
            if recording:
                _record(s, cuts, terminal, radius, count)
        if cut < 0:
            s.active[terminal] = False
        else:
            key = cut << 8 | scramble(seed + s.state[_PHASE]) & 255
            turns = push(s.turns, turns, key, terminal)
        s.state[_TURNS] = turns
        if spend(meter, work + 10):
            return _STOPPED
    return _DONE


def _cut_sizes(g: Arborescence, guide: Ids | None) -> tuple[Ids, int]:
    """`Growth.size` and `rebate`. The guide enters every cut once, and that arc is not charged."""
    size = ids(2 * g.m, 1)
    if guide is None:
        return size, 0
    size[g.twin[guide]] += GUIDE_PENALTY
    return size, GUIDE_PENALTY


def dual_ascent(
    g: Arborescence, budget: Budget, guide: Ids | None = None, seed: int = 0, record: bool = False
) -> Ascent:
    """Run the ascent. The bound is INF if a terminal cannot be reached.

    `guide` has the arcs of a good tree. An optimal dual gives no weight to a set that an optimal
    tree enters more than once, so sets that the guide enters more than once wait. `seed` breaks
    ties, and `record` keeps the sets.
    """
    others = g.terminals[g.terminals != g.root]
    turns = Heap(costs(g.k, 0), np.append(np.roll(others, seed), np.int32(0)))
    search = Growth(
        g.weight[g.twin],
        *_cut_sizes(g, guide),
        g.is_terminal.copy(),
        ids(g.n, 0),
        costs(g.n),
        ids(g.n),
        new_heap(2 * g.m),
        turns,
        np.array([0, len(others), 0, 0], np.int64),
    )
    phases, room = (4 * g.k, 8 * g.n) if record else (0, 0)
    cuts = Cuts(ids(phases), costs(phases + 1, 0), ids(room), costs(room))
    while (ending := _ascend(g, search, cuts, seed << 32, budget.meter)) == _FULL:
        phases, room = 2 * phases, 2 * int(cuts.start[search.state[_RECORDED]]) + 8 * g.n
        sizes = phases, phases + 1, max(room, len(cuts.vertex)), max(room, len(cuts.vertex))
        cuts = Cuts(*(enlarged(cuts[at], rows) for at, rows in enumerate(sizes)))
    ascent = Ascent(g.root, int(search.state[_BOUND]), search.inward[g.twin], ending == _DONE)
    if not record:
        return ascent
    phases = int(search.state[_RECORDED])
    end = cuts.start[phases]
    kept = Cuts(
        cuts.terminal[:phases], cuts.start[: phases + 1], cuts.vertex[:end], cuts.depth[:end]
    )
    return ascent._replace(cuts=kept)


def potentials(g: Graph, cuts: Cuts) -> CostTable:
    """Entry `[v, i]` is the weight of the sets grown around `g.terminals[i]` that hold `v`.

    One terminal's sets are nested, so a column describes them completely.
    """
    table = costs((g.n, g.k), 0)
    column = np.searchsorted(g.terminals, cuts.terminal).repeat(np.diff(cuts.start))
    np.add.at(table.reshape(-1), cuts.vertex.astype(np.int64) * g.k + column, cuts.depth)
    return table
