"""An exact search for a tree with few non-terminals, bounded by counting.

Let the chosen vertices form p components. A tree has an arc into each but the root's. A further
vertex next to `a` components supplies at most `a - 1` of these arcs, or `a` if it can hang from
another further vertex. So with r vertices to go, the r largest supplies must add up to p - 1.
"""

from __future__ import annotations

from typing import NamedTuple

from ...bounds.shortest_path_heuristic import tree_on
from ...graph.arrays import NONE, Costs, Flags, Ids, ids
from ...graph.budget import Budget, spend
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance
from ...graph.jit import kernel, step
from .merging import Parts, find_parts, new_parts

PROOF = Proof("counting vertices")
_FOUND, _REFUTED, _STOPPED = range(3)


class _Search(NamedTuple):
    chosen: Flags
    banned: Ids  # per vertex: the depth from which it may not be chosen, or NONE
    path: Ids  # per depth: the vertex chosen there
    supply: Ids  # per vertex; NONE if it is chosen or banned
    tally: Ids  # per supply: its vertices; later, per component: its neighbours
    depth: Ids  # its one entry: where a stopped search goes on


@step
def _rate(g: Instance, s: _Search, p: Parts, left: int) -> tuple[int, int]:
    """Fill `supply`. Returns the sum of the `left` largest, and the least of those."""
    for value in range(g.n + 1):
        s.tally[value] = 0
    most = 0
    for v in range(g.n):
        s.supply[v] = NONE
        if not s.chosen[v] and s.banned[v] == NONE:
            hangs = False
            for w in g.to[g.first[v] : g.first[v + 1]]:
                if not s.chosen[w] and s.banned[w] == NONE:
                    hangs = left > 1
                    break
            s.supply[v] = max(0, p.touches[v] - 1 + hangs)
            s.tally[s.supply[v]] += 1
            most = max(most, s.supply[v])
    total = 0
    for value in range(most, 0, -1):
        total += value * min(left, s.tally[value])
        left -= s.tally[value]
        if left <= 0:
            return total, value
    return total, 0


@step
def _next_vertex(g: Instance, s: _Search, p: Parts, parts: int, left: int, depth: int) -> int:
    """The vertex to branch on, or NONE if `left` more cannot connect the components."""
    total, least = _rate(g, s, p, left)
    spare = total - (parts - 1)
    if left == 0 or spare < 0:
        return NONE
    # Some vertex must have at least the average supply, and each component needs a neighbour.
    # Branch within the smallest of these sets.
    strong, fewest = 0, NONE
    for part in range(parts):
        s.tally[part] = 0
    for v in range(g.n):
        if 0 <= s.supply[v] < least - spare:
            s.banned[v], s.supply[v] = depth, NONE
        if s.supply[v] != NONE:
            strong += s.supply[v] * left >= parts - 1
            for w in g.to[g.first[v] : g.first[v + 1]]:
                if s.chosen[w]:
                    s.tally[p.part[w]] += 1
    for part in range(parts):
        if s.tally[part] < strong:
            strong, fewest = s.tally[part], part
    choice, best = NONE, NONE
    for v in range(g.n):
        if s.supply[v] > best:
            for w in g.to[g.first[v] : g.first[v + 1]]:
                if fewest == NONE or p.part[w] == fewest:
                    choice, best = v, s.supply[v]
    return choice


@kernel
def _search(g: Instance, s: _Search, p: Parts, allowed: int, meter: Costs) -> int:
    """Choose a vertex, and ban it on the way back, until `allowed` of them join the terminals."""
    depth = s.depth[0]
    while not spend(meter, g.m // 4 + g.n):
        parts = find_parts(g, s.chosen, p)
        if parts == 1:
            return _FOUND
        v = _next_vertex(g, s, p, parts, allowed - depth, depth)
        if v != NONE:
            s.chosen[v], s.path[depth] = True, v
            depth += 1
        elif depth == 0:
            return _REFUTED
        else:
            for w in range(g.n):
                if s.banned[w] == depth:
                    s.banned[w] = NONE
            depth -= 1
            s.chosen[s.path[depth]], s.banned[s.path[depth]] = False, depth
    s.depth[0] = depth
    return _STOPPED


class Counting:
    """Raises the lower bound one vertex at a time, until a tree meets it."""

    def __init__(self, g: Instance, incumbent: Incumbent) -> None:
        self._g, self._incumbent, self._parts = g, incumbent, new_parts(g.n)
        self._edges = NONE  # in the trees that the unfinished search looks for

    def run(self, budget: Budget) -> None:
        """Go on where the last run stopped."""
        g, incumbent, cost = self._g, self._incumbent, int(self._g.cost[0])
        while not incumbent.solved:
            edges = max(g.k - 1, -(-incumbent.lower // cost))
            if edges != self._edges:
                arrays = ids(g.n, NONE), ids(g.n), ids(g.n), ids(g.n + 1), ids(1, 0)
                self._edges, self._state = edges, _Search(g.is_terminal.copy(), *arrays)
            ending = _search(g, self._state, self._parts, edges + 1 - g.k, budget.meter)
            if ending == _STOPPED:
                return
            if ending == _FOUND:
                incumbent.offer(tree_on(g, self._state.chosen))
            # A tree found at the known bound adds nothing to that bound's proof.
            proof = PROOF if ending == _REFUTED or incumbent.proof.exact else incumbent.proof
            incumbent.raise_lower(cost * (edges + (ending == _REFUTED)), proof)
