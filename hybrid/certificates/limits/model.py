"""The LP of a case, with rows added as they are violated and arcs as they are priced in.

Floats only suggest the multipliers. The checker works out what they show.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....graph.arrays import Flags, Ids, Reals, ascending, flags, ids, where
from ....graph.budget import Budget
from ....mip.simplex.factor import AT_LOWER
from ....mip.simplex.pivoting import UNKNOWN
from ....mip.simplex.program import Basis, LinearProgram, Status
from ....mip.simplex.sparse import Rows
from ..steps.multipliers import ROWS, Branch
from .ascending import Ascending
from .script import is_over
from .separation import Separation
from .variables import Line, Variables

NOISE = 0.02  # random costs break ties, and add at most this much to any tree
ALL_COLUMNS, FIRST_COLUMNS = 6000, 4  # up to so many arcs all are columns; else so many a node
OLD = 3  # rounds in which a row was slack, before it goes
TAIL_ROUNDS, TAIL_SHARE, ROOT_PATIENCE = 3, 0.05, 4  # stalled: so many close so little of the gap
WHOLE = 1e-6


class Duals(NamedTuple):
    """Multipliers for `lines`, in the LP's costs, and about what they show."""

    value: float
    lines: list[Line]
    times: list[float]
    is_ray: bool = False

    def steps(self, factor: Fraction | int, case: Branch) -> Iterator[tuple[str, list[int]]]:
        """With each multiplier times `factor`."""
        listed: dict[str, list[int]] = {name: [] for name in (*ROWS, "capacity")}
        heights: dict[tuple[str, int], dict[int, int]] = {}
        for line, dual in zip(self.lines, self.times, strict=True):
            top, bottom = dual.as_integer_ratio()
            bottom *= line.size * factor.denominator
            if not (times := (2 * top * factor.numerator + bottom) // (2 * bottom)):
                continue
            if line.name in listed:
                is_gone = line.name == "capacity" and line.about not in case.choice.arcs
                listed[line.name] += [] if is_gone else [line.about, times]
            elif line.name == "jump":
                v, depth, height = line.about
                yield "jump", [times, v, depth, *_pairs(height, case)]
            elif line.name == "fill":
                yield "fill", [times, line.about[0], *sorted(line.about[1])]
            else:
                own = heights.setdefault((line.name, line.about[0]), {})
                for node in np.atleast_1d(line.about[1]).tolist():
                    own[node] = own.get(node, 0) + times
        yield from ((name, numbers) for name, numbers in listed.items() if numbers)
        yield from ((name, [v, *_pairs(own, case)]) for (name, v), own in heights.items())


def _pairs(height: dict[int, int], case: Branch) -> list[int]:
    return [x for pair in height.items() if pair[0] in case.choice.into for x in pair]


class Model:
    """`lines` are the rows of `lp`, over all variables. The first `fixed` of them never go."""

    _age: Ids  # per row: the rounds since it was last tight

    def __init__(
        self, v: Variables, case: Branch, ascent: Ascending | None, earlier: Model | None
    ) -> None:
        self.v = v
        self.separation = Separation(v)
        noise = NOISE * max(v.step, 1e-10 * abs(v.cost).max()) / len(v.vertices)
        self.margin = 1.2 * noise * len(v.vertices)  # the objective may be too high by this
        self._tolerance = max(1e-4 * noise, 1e-14 * abs(v.cost).max())
        self._cost = v.cost.copy()
        self._cost[v.at_arcs : v.at_flows] += noise * np.random.default_rng(0).random(v.m)
        self._limits = v.limits(case)
        self.lines = v.equations()
        self._equations = len(self.lines)
        self.lines += self.separation.first_lines() + v.conservation()
        self._fixed = len(self.lines)
        is_column = ~flags(v.count)
        if v.m > ALL_COLUMNS and not v.drawing:
            is_column[v.at_arcs :] = self._cheap_arcs(ascent)
        self.lines += ascent.lines() if ascent else []
        if earlier:
            is_unfolding = case.choice.is_unfolded and not earlier.v.choice.is_unfolded
            tight = where(earlier._age == 0)[earlier._fixed :].tolist()
            lines = (self.separation.inherited(earlier.lines[at], is_unfolding) for at in tight)
            self.lines += filter(None, lines)
        self._age, self.point = ids(len(self.lines), 0), np.zeros(v.count)
        self._load(where(is_column))

    def _cheap_arcs(self, ascent: Ascending | None) -> Flags:
        v = self.v
        cost = ascent.reduced.tolist() if ascent else [link.cost for link in v.links]
        keys = [(each, link.use.money) for each, link in zip(cost, v.links, strict=True)]
        rank = {key: at for at, key in enumerate(sorted(set(keys)))}
        order, is_cheap = np.lexsort(([rank[key] for key in keys], v.head)), v.tail == 0
        is_cheap[order[np.arange(v.m) - v.first[v.head] < FIRST_COLUMNS]] = True
        return is_cheap | (ascent.reduced == 0) if ascent else is_cheap

    def _load(self, columns: Ids) -> None:
        self.columns, self._place = columns, ids(self.v.count, -1)
        self._place[columns] = np.arange(len(columns))
        lower, upper = (limit[columns] for limit in self._limits)
        self.lp = LinearProgram(self._cost[columns], lower, upper, self._tolerance)
        self.lp.add_rows(self._rows(self.lines[: self._equations]), equations=True)
        self.lp.add_rows(self._rows(self.lines[self._equations :]))

    def _rows(self, lines: list[Line]) -> Rows:
        column = self._place[np.concatenate([ids(0), *(line.column for line in lines)])]
        value = np.concatenate([np.zeros(0), *(line.value for line in lines)])
        ends, kept = np.cumsum([0, *(len(line.column) for line in lines)]), column >= 0
        start = np.append(0, kept.cumsum())[ends].astype(np.int32)
        return Rows(
            start, column[kept], value[kept], np.array([line.side for line in lines], float)
        )

    def fork(self, case: Branch) -> Model:
        """A copy for `case`, which has no other arcs than this one's."""
        twin = copy.copy(self)
        twin.lp, twin._limits = self.lp.fork(), self.v.limits(case)
        twin.lp.lower, twin.lp.upper = (limit[self.columns] for limit in twin._limits)
        return twin

    @property
    def memory(self) -> int:
        return self.lp.own_memory + 32 * self.v.count

    def _renew(self, lines: list[Line]) -> None:
        """Add `lines`, in place of the rows that have long been slack."""
        kept = self._age < OLD
        kept[: self._fixed] = True
        self.lp.keep_rows(kept)
        self.lp.add_rows(self._rows(lines))
        self.lines = [self.lines[at] for at in where(kept).tolist()] + lines
        self._age = np.append(self._age[kept], ids(len(lines), 0))

    def _missing(self, is_ray: bool) -> tuple[Ids, float]:
        """For each node, the arcs that are no columns and should be. Also what they may gain."""
        v, duals = self.v, self.lp.duals
        if len(self.columns) == v.count:
            return ids(0), 0.0
        active = [(self.lines[at], duals[at]) for at in where(duals != 0).tolist()]
        column = np.concatenate([ids(0), *(line.column for line, _ in active)])
        value = np.concatenate([np.zeros(0), *(line.value * dual for line, dual in active)])
        reduced = (self._cost * (not is_ray) - np.bincount(column, value, v.count))[v.at_arcs :]
        is_open = ((self._place < 0) & (self._limits[1] > 0))[v.at_arcs :]
        arcs = where(is_open & (reduced < -(1e-9 if is_ray else 10 * self._tolerance)))
        arcs = arcs[np.lexsort((reduced[arcs], v.head[arcs]))]
        rank, gain = np.arange(len(arcs)) - v.head[arcs].searchsorted(v.head[arcs]), 0.0 * v.total
        np.minimum.at(gain, v.owner[v.head[arcs]], reduced[arcs])
        return arcs[rank < 2] + v.at_arcs, -float(gain.sum())

    def _widen(self, more: Ids) -> None:
        basis, at = self.lp.basis, [len(self.columns)] * len(more)
        self._load(np.append(self.columns, more).astype(np.int32))
        status, weight = np.insert(basis.status, at, AT_LOWER), np.insert(basis.weight, at, UNKNOWN)
        self.lp.basis = Basis(status, weight)

    def _duals(self, value: float, is_ray: bool = False) -> Duals:
        used = [at for at in where(self.lp.duals > 0).tolist() if self.lines[at].name]
        return Duals(value, [self.lines[at] for at in used], self.lp.duals[used].tolist(), is_ray)

    def _violated(self, lines: Iterable[Line]) -> list[Line]:
        point = self.point
        return [line for line in lines if point[line.column] @ line.value < line.side - 1e-7]

    def optimise(
        self, case: Branch, cutoff: float, budget: Budget, is_root: bool, jumps: bool
    ) -> Duals | None:
        """The best duals once the objective passes `cutoff` or stalls, or the budget ends."""
        v, best, values = self.v, None, list[float]()
        patience = TAIL_ROUNDS * (ROOT_PATIENCE if is_root else 1)
        while not is_over(budget):
            if self.lp.memory > budget.memory:
                raise MemoryError
            status = self.lp.solve(budget, cutoff + self.margin)
            if status is Status.FAILED:
                break
            is_ray = status is Status.INFEASIBLE
            more, gain = self._missing(is_ray)
            budget.charge(20_000 + 300 * len(self.lines) + 5 * v.count)
            value = self.lp.objective - gain - self.margin / 1.2
            if is_ray and not len(more):
                return self._duals(math.inf, True)
            if not is_ray and (best is None or value > best.value):
                best = self._duals(value)
            if status is Status.STOPPED or (not is_ray and value > cutoff):
                break
            if len(more):
                self._widen(more)
                continue
            if status is not Status.OPTIMAL:
                break
            self.point = point = np.zeros(v.count)
            point[self.columns] = self.lp.x
            self._age = (self._age + 1) * self.lp.slack_rows
            values.append(value)
            gained = value - values[-1 - patience] if len(values) > patience else math.inf
            is_whole = np.minimum(point, 1 - point)[: v.at_flows].max() < WHOLE
            if gained < TAIL_SHARE * min(cutoff - value, abs(value) + 1) and not is_whole:
                break
            if not (lines := self._separate(case, len(values), jumps, budget)):
                break
            self._renew(lines)
        return best

    def _separate(self, case: Branch, seed: int, jumps: bool, budget: Budget) -> list[Line]:
        v, point, separation = self.v, self.point, self.separation
        arcs = self.columns[(self.columns >= v.at_arcs) & (self.columns < v.at_flows)]
        arcs = arcs[self._limits[1][arcs] > 0] - v.at_arcs
        lines = [*separation.local(point), *separation.cuts(point, arcs, seed, budget)]
        lines += separation.loads(point, case.required)
        lines = self._violated(lines)
        budget.charge(5000 * len(lines))
        return lines + (self.jumps(budget) if jumps else [])

    def jumps(self, budget: Budget) -> list[Line]:
        """The rows that show the last point to be too deep."""
        allowed = where(self._limits[1][self.v.at_arcs : self.v.at_flows] > 0)
        return self._violated(self.separation.jumps(self.point, allowed, budget))

    def probe(self, variable: int, value: int, cutoff: float, steps: int, budget: Budget) -> float:
        """About how far the objective rises, up to `cutoff`, if `variable` is fixed at `value`."""
        lp, column = self.lp.fork(), self._place[variable]
        lp.lower, lp.upper = lp.lower.copy(), lp.upper.copy()
        lp.lower[column] = lp.upper[column] = value
        is_empty = lp.solve(budget, cutoff, steps) is Status.INFEASIBLE
        return max((cutoff if is_empty else min(lp.objective, cutoff)) - self.lp.objective, 0.0)

    def fractional(self, first: int, end: int, among: Flags | None = None) -> Ids:
        """The variables in this range that are not whole, the most doubtful first."""
        doubt: Reals = np.minimum(self.point, 1 - self.point)[first:end]
        found = where((doubt > WHOLE) & (True if among is None else among))
        return found[ascending(-doubt[found])] + first
