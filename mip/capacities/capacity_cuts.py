"""Rounded capacity and multistar inequalities, for capacities that may differ by arc.

What enters a vertex set S without the root is its demand d, plus what leaves it. With the range of
each arc's load, every tree thus keeps the *multistar* inequality (Gouveia; Hall)

    sum of most x over the arcs into S  -  sum of least x over the arcs out of S  >=  d.

All x are whole, so mixed-integer rounding applies. For a divisor q, let k = ceil(d / q) and
r = d - (k - 1) q. Then k replaces d, and floor(c / q) + min(r, c mod q) / r each coefficient c.

Without the arcs out of S, no coefficient need be above d. If all arcs have the capacity q, rounding
that gives at least the *rounded capacity* inequality: k arcs enter S.

The sets come from a greedy growth with a short tabu search each time that k rises, as in vehicle
routing (Augerat and others).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import Arborescence, on_pairs, pairs_of, tails
from ...graph.arrays import (
    NONE,
    Costs,
    CostTable,
    Flags,
    Ids,
    Reals,
    ascending,
    costs,
    flags,
    ids,
    where,
)
from ...graph.budget import Budget, spend
from ...graph.loaded import Loaded
from ...graph.ties import random_integers, scramble
from ...reductions.capacities.ranges import Ranges
from ...runtime.jit import inline, kernel, step
from ..simplex.sparse import Rows

ROUNDED, ROUNDED_MULTISTAR, MULTISTAR = range(3)
DIVISOR, KIND, KEY, END = range(4)
USED, VIOLATION = 1e-6, 0.02
SMALLEST = 1e-3  # a coefficient nearer to zero is rounded up, which keeps the row valid
MOST_LEVELS = 10_000  # of k: a divisor that gives more would give an ill-scaled row
PROMISING = 0.6  # a set is evaluated if the guide says that it has less slack than this
DENSER = 0.7  # a multistar has more entries, so its violation counts only this much
TABU_STEPS, TENURE = 8, 3
FOUND_ROOM = 1000  # sets in a round


class _Support(NamedTuple):
    """The arcs that the LP uses, and their twins."""

    a: Arborescence
    x: Reals
    ranges: Ranges
    demand: Costs


class _Walk(NamedTuple):
    """A set as it changes. The *guide* is the x that enters it, each counted ceil(most / q)."""

    inside: Flags
    near: Ids  # the vertices that are or were in the set, or beside it
    is_near: Flags
    rise: Reals  # per near vertex: what the guide gains when it joins, and loses when it leaves
    barred: Ids  # per near vertex: the step until which it stays as it is


class _Found(NamedTuple):
    facts: CostTable  # per set: its DIVISOR, KIND, KEY, and END in `vertex`
    violation: Reals
    vertex: Ids


@inline
def _coefficient(load: int, demand: int, divisor: int, kind: int) -> float:
    """For an arc that brings at most `load` into the set, which is negative if it leaves."""
    if kind == MULTISTAR:
        return load / divisor
    if kind == ROUNDED:
        load = max(0, min(load, demand))
    rest = (demand - 1) % divisor + 1
    return load // divisor + min(rest, load % divisor) / rest


@step
def _most_violated(s: _Support, w: _Walk, size: int, demand: int, q: int) -> tuple[float, int]:
    a = s.a
    rounded = both = _coefficient(demand, demand, q, ROUNDED)
    star = demand / q
    for v in w.near[:size]:
        if w.inside[v]:
            for out in range(a.first[v], a.first[v + 1]):
                if not w.inside[a.to[out]]:
                    x, most = s.x[a.twin[out]], s.ranges.most[a.twin[out]]
                    if x > USED:
                        rounded -= x * _coefficient(most, demand, q, ROUNDED)
                        both -= x * _coefficient(most, demand, q, ROUNDED_MULTISTAR)
                        star -= x * most / q
                    if s.x[out] > USED:
                        least = s.ranges.least[out]
                        both -= s.x[out] * _coefficient(-least, demand, q, ROUNDED_MULTISTAR)
                        star += s.x[out] * least / q
    if rounded >= DENSER * max(both, star):
        return rounded, ROUNDED
    return DENSER * max(both, star), ROUNDED_MULTISTAR if both >= star else MULTISTAR


@inline
def _guide(s: _Support, arc: int, q: int) -> float:
    return s.x[arc] * min(-(-s.ranges.most[arc] // q), 4) if s.x[arc] > USED else 0.0


@step
def _meet(s: _Support, w: _Walk, v: int, size: int, q: int) -> int:
    if w.is_near[v] or v == s.a.root:
        return size
    w.near[size], w.is_near[v], w.rise[v], w.barred[v] = v, True, 0.0, 0
    for out in range(s.a.first[v], s.a.first[v + 1]):
        w.rise[v] += _guide(s, s.a.twin[out], q)
    return size + 1


@step
def _next_vertex(
    s: _Support, w: _Walk, size: int, demand: int, q: int, now: int, seed: int, grows: bool
) -> int:
    """The one to join, or if the set need not grow, to join or leave without a change of k."""
    best, least, greed = NONE, np.inf, (seed & 255) / 200 if grows else (seed & 255) / 1000
    low = (demand - 1) // q * q
    for v in w.near[:size]:
        sign = -1 if w.inside[v] else 1
        change = sign * s.demand[v]
        if sign > 0 if grows else w.barred[v] <= now and low < demand + change <= low + q:
            score = sign * w.rise[v] - greed * change / q + ((seed >> 8) * (v + 7) & 255) * 1e-5
            if score < least:
                best, least = v + 0, score
    return best


@kernel
def _search(
    s: _Support, w: _Walk, starts: Ids, divisors: Costs, seed: int, found: _Found, meter: Costs
) -> int:
    """Keep the best set that each walk meets for each k. Returns their number."""
    a, count = s.a, 0
    for i in range(len(starts)):
        v, q, chance = starts[i] + 0, divisors[i], scramble(seed + i) & 0xFFFFFFFF
        size, demand, guide, key = _meet(s, w, v, 0, q), 0, 0.0, q
        level, now, tabu_steps, record, is_over = 1, 0, 0, VIOLATION, False
        while v != NONE and not is_over:
            sign, now = -1 if w.inside[v] else 1, now + 1
            w.inside[v], w.barred[v], key = sign > 0, now + TENURE, key ^ scramble(v)
            demand, guide = demand + sign * s.demand[v], guide + sign * w.rise[v]
            for out in range(a.first[v], a.first[v + 1]):
                size = _meet(s, w, a.to[out], size, q)
                w.rise[a.to[out]] -= sign * (_guide(s, out, q) + _guide(s, a.twin[out], q))
            if demand > level * q:
                count += record > VIOLATION
                level, tabu_steps, record = -(-demand // q), TABU_STEPS, VIOLATION
            end = found.facts[count - 1, END] if count else 0
            is_full = count == len(found.violation) or end + size > len(found.vertex)
            is_over = spend(meter, size) or is_full
            if demand and guide < level + PROMISING and not is_over:
                violation, kind = _most_violated(s, w, size, demand, q)
                spend(meter, 2 * size)
                if violation > record:
                    record = found.violation[count] = violation
                    for member in w.near[:size]:
                        found.vertex[end], end = member, end + w.inside[member]
                    facts = found.facts[count]
                    facts[DIVISOR], facts[KIND], facts[KEY], facts[END] = q, kind, key, end
            tabu_steps -= 1
            v = _next_vertex(s, w, size, demand, q, now, chance, False) if tabu_steps >= 0 else NONE
            if v == NONE:
                v = _next_vertex(s, w, size, demand, q, now, chance, True)
        count += record > VIOLATION
        if is_over:
            break
        for member in w.near[:size]:
            w.inside[member] = w.is_near[member] = False
    return count


@kernel
def _write(a: Arborescence, ranges: Ranges, inside: Flags, cut: Costs, row: Reals) -> float:
    """Set the zeros `row`, per arc and vertex, for a demand, divisor and kind. Returns its side.

    The arcs into a vertex add up to its y, which shortens the row where most of them count 1.
    """
    demand, q, kind = cut[0], cut[1], cut[2]
    for v in range(a.n):
        if inside[v]:
            saving = 0
            for out in range(a.first[v], a.first[v + 1]):
                arc = a.twin[out]
                if ranges.most[out] >= 0 and not inside[a.to[out]]:
                    row[out] = _coefficient(-ranges.least[out], demand, q, kind)
                if ranges.most[arc] >= 0:
                    if not inside[a.to[out]]:
                        row[arc] = _coefficient(ranges.most[arc], demand, q, kind)
                    saving += (row[arc] == 1) - (row[arc] == 0)
            if saving > 1:
                row[2 * a.m + v] = 1
                for out in range(a.first[v], a.first[v + 1]):
                    row[a.twin[out]] -= ranges.most[a.twin[out]] >= 0
    return _coefficient(demand, demand, q, kind)


class CapacityCuts:
    """Rows over the arcs and vertices, numbered as for `SideConstraints`."""

    def __init__(self, loaded: Loaded, ranges: Ranges) -> None:
        self._loaded, self._ranges, self._calls = loaded, ranges, 0
        total, capacity = int(loaded.demand.sum()), loaded.capacity
        self._divides = ranges.usable & (capacity < total) & (capacity > total // MOST_LEVELS)

    def rows(self, cuts: list[tuple[Ids, int, int]]) -> Rows:
        """Each of `cuts` is a set with some demand, a divisor and a kind."""
        a, columns, values, sides = self._loaded.c.a, [ids(0)], [np.zeros(0)], []
        for members, divisor, kind in cuts:
            inside, row = flags(a.n), np.zeros(2 * a.m + a.n)
            inside[members] = True
            cut = np.array([self._loaded.demand[members].sum(), divisor, kind], np.int64)
            sides.append(_write(a, self._ranges, inside, cut, row))
            columns.append(where((row > 0) | (row < -SMALLEST)))
            value = row[columns[-1]]
            values.append(np.where(value > 0, np.maximum(value, SMALLEST), value))
        start = np.cumsum([len(own) for own in columns], dtype=np.int32)
        return Rows(start, np.concatenate(columns), np.concatenate(values), np.array(sides, float))

    def violated(self, x: Reals, most: int, work: float, budget: Budget) -> Rows:
        """Up to `most` of the rows that `x` violates, from a search that may take `work`."""
        loaded, whole, self._calls = self._loaded, self._loaded.c.a, self._calls + 1
        a, vertices, arcs = on_pairs(whole, pairs_of(whole, x > USED))
        starts = where(self._divides[arcs] & (x[arcs] > USED))
        starts = starts[ascending(random_integers(len(starts), self._calls, 1 << 30))]
        ranges = Ranges(self._ranges.least[arcs], self._ranges.most[arcs])
        support = _Support(a, x[arcs], ranges, loaded.demand[vertices])
        walk = _Walk(flags(a.n), ids(a.n), flags(a.n), np.zeros(a.n), ids(a.n))
        found = _Found(costs((FOUND_ROOM, 4)), np.zeros(FOUND_ROOM), ids(50 * (a.n + FOUND_ROOM)))
        with budget.part(work) as part:
            how = a.to[starts], loaded.capacity[arcs[starts]], self._calls << 24
            count = _search(support, walk, *how, found, part.meter)
        facts = found.facts[:count]
        start = np.append(0, facts[:, END])
        merit = found.violation[:count] / np.diff(start) ** 0.5
        chosen = np.unique(facts[:, KEY], return_index=True)[1]
        chosen = chosen[np.argsort(-merit[chosen], kind="stable")[:most]].tolist()
        sets = (vertices[found.vertex[start[i] : start[i + 1]]] for i in chosen)
        budget.charge(10_000 + len(chosen) * (1000 + whole.m))
        return self.rows(list(zip(sets, *facts[chosen, :KEY].T.tolist(), strict=True)))

    def against(self, tree: Ids, load: Costs, most: int) -> Rows:
        """A violated row for each of up to `most` arcs of `tree` whose `load` is too high.

        The set is the subtree. The arc counts at most 1 in its row, and the side is at least 2.
        """
        a, cuts = self._loaded.c.a, []
        parent = np.arange(a.n)
        parent[a.to[tree]] = tails(a)[tree]
        over = where(load > self._ranges.most[tree])
        for i in over[ascending(load[over])[:most]].tolist():
            inside, jump = np.arange(a.n) == a.to[tree[i]], parent
            for _ in range(a.n.bit_length()):
                inside, jump = inside | inside[jump], jump[jump]
            divisor = int(self._ranges.most[tree[i]])
            if divisor <= load[i] // MOST_LEVELS:
                divisor = max(1, int(load[i]) - 1)
            cuts.append((where(inside), divisor, ROUNDED))
        return self.rows(cuts)
