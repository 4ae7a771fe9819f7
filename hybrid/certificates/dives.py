"""Writes a dive for a covering problem, with the bounds of the solver's search by size.

Kernels find the multipliers, the vertex to choose and the symmetries. What is still free at a node
is always the checker's word. The solver bans at every step of the multipliers, but each ban would
be a line here. So a node takes more steps, and writes only its best multipliers.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, ids, where
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance, build
from ...graph.spanning import components
from ...mip.covering.branching import WORTH_AN_ORBIT
from ...mip.covering.counting import Choices, next_vertex, terminals_only
from ...mip.covering.lagrangian import Multipliers, favourite, lagrangian_bound, new_multipliers
from ...mip.covering.merging import Parts, find_parts, new_parts
from ...mip.covering.symmetry import Orbits, find_orbit, new_orbits
from ...mip.covering.turns import as_covering
from ...runtime.jit import kernel
from .attempts import Refuting
from .checker import Case
from .draft import Draft
from .steps.covering import Node
from .touching import weighted_sums
from .view import COARSE_BITS, arrays_of

FINENESS = 1 << 16  # small costs are scaled up to about this; each further digit is text
FIRST_STEPS, STEPS = 500, 60  # of the multipliers: for a new size, and after a choice
WORTH_A_LINE = 0.15  # the share of the free vertices that a step must ban, if it closes nothing
TOUCH_WORK_PER_EDGE = 100_000
MOST_MAPS = 32  # automorphisms for one orbit
SMALL_CASE = 12  # terminals and prizes; the other steps close a smaller case sooner


class _Network(NamedTuple):
    """A case with a terminal for each prize, and without the vertices that no tree can reach."""

    g: Instance
    names: Costs
    penalty: Costs  # per vertex; INF unless it is a prize
    lost: int  # the prizes of the vertices that are left out


def _network(case: Case, scale: int = 1) -> _Network | None:
    """None if the kernels cannot take the case."""
    if case.directed or max(case.weights.values(), default=0) > 0:
        return None
    names, tail, head, cost, weight, is_terminal = arrays_of(case)
    if (int(cost.sum()) - int(weight.sum())).bit_length() > COARSE_BITS or not cost.all():
        return None
    kept = np.isin(np.arange(len(names)), head)
    if not len(cost) or not kept[is_terminal].all():
        return None
    number, once = (kept.cumsum() - 1).astype(np.int32), tail < head
    cost, prize = (scale * values.astype(np.int64) for values in (cost[once], -weight[kept]))
    terminals = where(is_terminal[kept] | (prize > 0))
    g = build(int(kept.sum()), number[tail[once]], number[head[once]], cost, terminals)
    return _Network(g, names[kept], np.where(prize > 0, prize, INF), -int(weight[~kept].sum()))


def is_covering(draft: Draft) -> bool:
    """Whether the solver would take the case for a covering problem."""
    if len(draft.case.keys()) <= SMALL_CASE or (net := _network(draft.case)) is None:
        return False
    return as_covering(net.g, Incumbent(net.g)) is not None


@kernel
def _count(g: Instance, c: Choices, p: Parts, most: int) -> tuple[int, int]:
    """The counting bound's vertex to choose, or NONE if it refutes; and what it leaves free."""
    v = next_vertex(g, c, p, find_parts(g, c.chosen, p), most, 0)
    free = 0
    for supply in c.supply:
        free += supply != NONE
    return v, free


@kernel
def _price(
    g: Instance, c: Choices, p: Parts, s: Multipliers, held: Flags, least: int, most: int,
    target: int, steps: int, meter: Costs,
) -> tuple[int, int]:  # fmt: skip
    """Leave the best multipliers in `s.saved`, and their bans in `c`.

    Returns their bound, and the vertex to choose.
    """
    find_parts(g, c.chosen, p)
    for v in range(g.n):
        s.ceiling[g.n + v] = 0
    for v in range(g.n):
        if held[v]:  # a tree may miss a component of prizes
            s.ceiling[g.n + p.part[v]] = s.ceiling[s.root]
    bound, choice = -INF, NONE
    for length in (steps, 1):
        bound = lagrangian_bound(g, p, c.banned, s, 0, (least, most), target, length, meter)
        if bound > target:
            for v in range(g.n):
                s.saved[0, v] = s.price[v]
                s.saved[0, g.n + v] = s.price[g.n + p.part[v]] if c.chosen[v] else 0
            break
        choice = favourite(g, p, s) if choice == NONE or c.banned[choice] != NONE else choice
    return bound, choice


@kernel
def _find_maps(g: Instance, chosen: Flags, v: int, o: Orbits, meter: Costs) -> None:
    find_orbit(g, chosen, v, o, meter)


class _Frame(NamedTuple):
    """What a node keeps while a part of it is searched."""

    multipliers: Costs
    choice: int  # NONE if it was split by size
    entered: int  # the lines up to then


class _Diver:
    def __init__(self, draft: Draft, net: _Network, scale: int) -> None:
        case, g = draft.case, net.g
        self._draft, self._g, self._names, self._scale = draft, g, net.names, scale
        self._number = ids(max(case.arcs) + 1, g.n)
        self._number[net.names] = np.arange(g.n)
        self._is_prize = net.penalty < INF
        self._target = min((case.aside - 1 - case.floor() - net.lost) * scale, INF >> 2)
        self._choices, self._parts = terminals_only(g), new_parts(g.n)
        self._multipliers = new_multipliers(g, 0, net.penalty)._replace(bans=False)
        # The solver gives up on overlaps that would take too long, and so must the checker.
        self._counts = not case.weights and self._choices.fresh.min() < g.n
        is_even = not case.weights and not np.ptp(g.cost)
        self._orbits = new_orbits(g.n, MOST_MAPS) if is_even else None

    def _marked(self, names: set[int]) -> Flags:
        marked = np.zeros(self._g.n + 1, np.bool_)
        marked[self._number[np.fromiter(names, np.int64, len(names))]] = True
        return marked[:-1]

    def _load(self, node: Node) -> Flags:
        """Tell the kernels of `node`. Returns what it holds."""
        held, c = self._marked(node.held), self._choices
        c.chosen[:] = held | self._is_prize
        c.banned[:] = np.where(c.chosen | self._marked(node.free), NONE, 0)
        return held

    def _listed(self, vertices: Ids, values: Costs | Ids) -> list[int]:
        return list(np.column_stack([self._names[vertices], values]).ravel().tolist())

    def _write_prices(self, held: Flags) -> None:
        n, saved, part = self._g.n, self._multipliers.saved[0], self._parts.part
        priced = where(self._choices.chosen & (saved[:n] > 0))
        priced = priced[priced != self._multipliers.root]
        tolled = where(held & (saved[n:] > 0) & (part != part[self._multipliers.root]))
        tolled = tolled[np.unique(part[tolled], return_index=True)[1]]
        tolls = [0, *self._listed(tolled, saved[n + tolled])] if len(tolled) else []
        self._draft.write("price", *self._listed(priced, saved[priced]), *tolls)

    def _tighten(self, node: Node, steps: int) -> int:
        """Bound `node` while that bans much. Returns a vertex to choose, if it has one."""
        g, c, draft, choice, free = self._g, self._choices, self._draft, NONE, INF
        while node.least <= node.most and len(node.free) < free and not draft.out_of_time:
            free, held = len(node.free), self._load(node)
            if self._counts:
                choice, left = _count(g, c, self._parts, node.most)
                if choice == NONE or left < (1 - WORTH_A_LINE) * free or node.least < node.most:
                    draft.write("count")
                    if node.least > node.most:
                        break
                free, held = len(node.free), self._load(node)
            state = c, self._parts, self._multipliers, held, node.least, node.most
            bound, choice = _price(g, *state, self._target, steps, draft.budget.meter)
            left = int(np.count_nonzero(~c.chosen & (c.banned == NONE)))
            if bound > self._target or left < (1 - WORTH_A_LINE) * free or node.least < node.most:
                self._write_prices(held)
        return choice

    def _touch(self, node: Node) -> None:
        """Raise the least size of the first node by the set cover LP, if that can."""
        g, draft = self._g, self._draft
        inner, free = g.is_terminal[g.tail] & g.is_terminal[g.head], self._marked(node.free)
        part, around = components(g.n, g.tail[inner], g.head[inner]), dict[int, set[int]]()
        for t in g.terminals.tolist():
            others = g.to[g.first[t] : g.first[t + 1]]
            around.setdefault(int(part[t]), set()).update(others[free[others]].tolist())
        if node.least > node.most or len(around) < 2 or not all(around.values()):
            return
        rows, names = [sorted(row) for row in around.values()], self._names[list(around)].tolist()
        with draft.budget.part(TOUCH_WORK_PER_EDGE * g.m) as budget:
            sums = weighted_sums(rows, g.n, node.least, node.most + 1, budget)
        if sums:
            lists = ([w, q, len(each), *(names[row] for row in each)] for w, q, each in sums)
            draft.write("touch", *chain.from_iterable(lists))

    def _mirror(self, node: Node, v: int) -> None:
        """Ban the orbit of `v`."""
        g, o = self._g, self._orbits
        assert o is not None
        _find_maps(g, self._marked(node.held), v, o, self._draft.budget.meter)
        orbit = components(g.n, np.arange(g.n, dtype=np.int32), o.sets)
        for image in o.maps[: o.filled[0]].reshape(-1, g.n):
            if not (self._marked(node.free) & (orbit == orbit[v])).any():
                break
            moved = where(image != np.arange(g.n))
            self._draft.write("mirror", *self._listed(moved, self._names[image[moved]]))

    def run(self, prove: Callable[[Draft], bool]) -> Refuting:
        draft, saved, steps = self._draft, self._multipliers.saved[0], FIRST_STEPS
        draft.write("cover", int(self._names[self._multipliers.root]), self._scale)
        nodes, frames = draft.checker.dives[-1].nodes, list[_Frame]()
        if not draft.case.weights:
            self._tighten(nodes[0], steps)
            self._touch(nodes[0])
        while True:
            node = nodes[-1]
            choice = self._tighten(node, steps)
            if node.least > node.most:
                draft.write("refuted")
                if not frames:
                    return True
                saved[:], choice, entered = frames.pop()
                steps = FIRST_STEPS if choice == NONE else STEPS
                if (
                    self._orbits
                    and choice != NONE
                    and len(draft.lines) > entered + 3 * WORTH_AN_ORBIT
                ):
                    self._mirror(nodes[-1], choice)
            elif draft.out_of_time:
                return False
            elif node.least < node.most:
                frames.append(_Frame(saved.copy(), NONE, len(draft.lines)))
                draft.write("size", node.least)
            elif node.most and node.free:
                if choice == NONE or self._names[choice] not in node.free:
                    choice = self._number[min(node.free)]
                frames.append(_Frame(saved.copy(), int(choice), len(draft.lines)))
                draft.write("choose", int(self._names[choice]))
                steps = STEPS
            else:  # the vertices do not quite fix the cost
                draft.write("unfold")
                if not prove(draft):
                    return False
            yield


def dive(draft: Draft, prove: Callable[[Draft], bool]) -> Refuting:
    """Raise the bound of a case with a terminal to the target. `prove` closes an unfolded case."""
    case = draft.case
    scale = max(1, FINENESS // max(max(at.values(), default=1) for at in case.arcs.values()))
    if (net := _network(case, scale)) is None:
        return False
    if draft.target < case.aside:
        draft.write("aim", draft.target)
    return (yield from _Diver(draft, net, scale).run(prove))
