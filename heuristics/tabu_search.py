"""Tabu search on vertex sets, for any costs: each move adds or drops one non-terminal.

A set is worth its minimum spanning tree. So that every set has one, a further vertex, the hub, is
joined to all others by edges whose costs are *fines*. A set is connected if its tree has only one
of these. Fines rise at the vertices that are cut off, and sink again everywhere. So the search gets
from one tree to another by way of sets that leave a few terminals out, as weighting methods for set
covering do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arrays import INF, NONE, Costs, Flags, Ids, ascending, costs, ids, where
from ..graph.budget import Budget, spend
from ..graph.incumbent import Incumbent
from ..graph.instance import Instance, build, cost_of, vertices_of
from ..graph.spanning import find
from ..graph.ties import scramble
from ..runtime.jit import inline, kernel, step
from .construction import restart_tree
from .shortest_path_heuristic import tree_on
from .tabu_moves import Rates, new_rates, rate_flips

RESOLUTION = 1 << 30  # the cost of the dearest edge, after scaling
MOST_FINE = 8 * RESOLUTION
RISE, SINK = 30, 32  # a fine moves by one part in so many at each move
# Fines sink towards a multiple of the vertex's cheapest edge. That level, in units of 1 / ONE,
# moves so that about one set in CONNECTED_EVERY is connected.
ONE = 1 << 13
FIRST_LEVEL, CONNECTED_EVERY = 13 * ONE // 10, 12
# The noise on a move's rate, in mean edges of a tree. The search takes these in turn: little noise
# finds the bottom of a valley, and much noise leaves it.
TEMPERATURES = (0.03, 0.015, 0.06, 0.03, 0.1, 0.03, 0.25)
SPELL = 2000  # moves at one temperature
_DRAWS = 1024


class Walk(NamedTuple):
    """Where the search stands. Edge `v` joins vertex `v` to the hub, which is the last vertex."""

    chosen: Flags
    edges: Ids  # those between chosen vertices, cheapest first after `sort_edges`
    cheapest: Costs  # per vertex: its cheapest edge but the hub's
    noise: Costs  # _DRAWS draws for each temperature; none is negative
    state: Costs


EDGES, MOVES, LAST, LEVEL, RECORD = range(5)


@step
def sort_edges(h: Instance, edges: Ids) -> int:
    """Insertion sort, since a move leaves most edges in order. Returns the work."""
    work = 0
    for start in range(len(edges)):
        at, e = start, edges[start]
        while at and h.cost[edges[at - 1]] > h.cost[e]:
            edges[at] = edges[at - 1]
            at -= 1
        edges[at] = e
        work += start - at
    return work // 8


@step
def main_part(h: Instance, w: Walk, t: Rates, parts: int) -> int:
    """Put the components into `t.sets`, and return the largest if there are several `parts`."""
    hub, main = h.n - 1, 0
    for v in range(hub if parts > 1 else 0):
        t.sets[v], t.last[v] = t.up[v] if w.chosen[v] and t.up[v] != hub else v, 0
    for v in range(hub if parts > 1 else 0):
        top = find(t.sets, v)
        t.last[top] += w.chosen[v]
        main = top if t.last[top] > t.last[main] else main
    return main


@inline
def move_level(w: Walk, parts: int) -> None:
    level = w.state[LEVEL] + (1 if parts > 1 else 1 - CONNECTED_EVERY)
    w.state[LEVEL] = max(ONE // 2, min(level, ONE * ONE))


@inline
def next_fine(w: Walk, v: int, fine: int, is_cut_off: bool) -> int:
    if is_cut_off and fine < MOST_FINE:
        fine += fine // RISE
    return fine - (fine - w.cheapest[v] * w.state[LEVEL] // ONE) // SINK


@step
def _fine(h: Instance, w: Walk, t: Rates) -> bool:
    """Raise the fines outside the largest component. Returns whether there is no other."""
    hub, parts = h.n - 1, 0
    for v in range(hub):
        parts += w.chosen[v] and t.up[v] == hub
    main = main_part(h, w, t, parts)
    move_level(w, parts)
    for v in range(hub):
        is_cut_off = parts > 1 and w.chosen[v] and find(t.sets, v) != main
        h.cost[v] = next_fine(w, v, h.cost[v], is_cut_off)
    return parts == 1


@step
def best_flip(h: Instance, w: Walk, t: Rates) -> int:
    """The non-terminal of least rate plus noise, but not the one that has just moved."""
    moves, best, choice = w.state[MOVES], INF, NONE
    noise = w.noise[moves // SPELL * _DRAWS % len(w.noise) :]
    for v in range(h.n - 1):
        if t.change[v] < best and not h.is_terminal[v] and v != w.state[LAST]:
            change = t.change[v] + noise[scramble(moves * h.n + v) % _DRAWS]
            if change < best:
                best, choice = change, v
    w.state[MOVES], w.state[LAST] = moves + 1, choice
    return choice


@step
def flip(h: Instance, w: Walk, v: int) -> None:
    w.chosen[v] = not w.chosen[v]
    count = w.state[EDGES]
    if w.chosen[v]:
        for arc in range(h.first[v], h.first[v + 1]):
            w.edges[count] = h.edge[arc]
            count += w.chosen[h.to[arc]]
    else:
        count = 0
        for e in w.edges[: w.state[EDGES]]:
            w.edges[count] = e
            count += (h.tail[e] != v) & (h.head[e] != v)
    w.state[EDGES] = count


@kernel
def _wander(h: Instance, w: Walk, t: Rates, meter: Costs) -> bool:
    """Move until the chosen vertices are connected at a record cost. False if the budget ends."""
    while True:
        edges = w.edges[: w.state[EDGES]]
        work = sort_edges(h, edges)
        cost, rating = rate_flips(h, w.chosen, edges, t)
        if spend(meter, 3 * (work + rating + h.n) // 2):
            return False
        if _fine(h, w, t) and cost < w.state[RECORD]:
            w.state[RECORD] = cost
            return True
        v = best_flip(h, w, t)
        if v != NONE:
            flip(h, w, v)


def start_walk(g: Instance, tree: Ids) -> tuple[Instance, Walk, Rates]:
    cost = (g.cost * (RESOLUTION / g.cost.max())).astype(np.int64) + 1
    cheapest = np.minimum.reduceat(cost[g.edge], g.first[:-1])
    ends = np.append(np.arange(g.n), g.tail), np.append(np.full(g.n, g.n), g.head)
    h = build(g.n + 1, *ends, np.append(2 * cheapest, cost), g.terminals)
    chosen = np.append(vertices_of(g, tree), True)
    inside, edges = where(chosen[h.tail] & chosen[h.head]), ids(h.m + 1)
    edges[: len(inside)] = inside[ascending(h.cost[inside])]
    # With Gumbel noise, the best move is drawn as in annealing without rejections.
    gumbel = np.log(-np.log((np.arange(_DRAWS) + 0.5) / _DRAWS))
    noise = np.outer(TEMPERATURES, gumbel - gumbel.min()).ravel() * cost[tree].mean()
    state = costs(5, 0)
    state[[EDGES, LAST, LEVEL, RECORD]] = len(inside), NONE, FIRST_LEVEL, INF
    return h, Walk(chosen, edges, cheapest, noise.astype(np.int64), state), new_rates(h)


class TabuSearch:
    """Offers the incumbent each better tree at once. `improved` says if the last run found one."""

    def __init__(self, g: Instance, incumbent: Incumbent, seed: int = 0) -> None:
        """It starts from the incumbent's tree, unless it has another `seed` than 0."""
        self._g, self._incumbent, self._seed, self.improved = g, incumbent, seed, True
        self.found: Ids | None = None  # the best tree since `forget`
        self._search: tuple[Instance, Walk, Rates] | None = None
        self.record = INF  # the cost of the best tree that it has found

    def forget(self) -> None:
        """Let the next tree be `found` even if it sets no record."""
        self.found = None
        if self._search:
            self._search[1].state[RECORD] = INF

    def run(self, budget: Budget) -> None:
        """Go on until the budget ends."""
        g, incumbent, self.improved = self._g, self._incumbent, False
        if self._search is None:
            if (tree := incumbent.tree) is None or self._seed:
                tree = restart_tree(g, self._seed, budget)
            self._search = start_walk(g, tree)
        while not incumbent.solved and _wander(*self._search, budget.meter):
            self.found = tree = tree_on(g, self._search[1].chosen[:-1])
            self.record = min(self.record, cost_of(g, tree))
            if cost_of(g, tree) < incumbent.tree_cost:
                self.improved |= incumbent.offer(tree)
