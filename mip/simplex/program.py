"""A linear program that keeps its basis while rows, columns and bounds change."""

from __future__ import annotations

import copy
import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Flags, Ids, Reals, flags, ids
from ...graph.budget import Budget
from . import pivoting
from .factor import AT_LOWER, BASIC, MAX_UPDATES, factorise, new_factor
from .pivoting import OPERATIONS_PER_WORK, STALE, UNKNOWN, Program, Scratch, pivot, restart
from .sparse import OVERFLOWED, Lines, Rows, new_lines, new_vector, stacked, transpose

PATIENCE = 5  # updates may cost this many times the work of a factorisation before the next one
STALLS = 3  # factorisations in a row without a pivot, before the basis is given up
_BYTES_PER_ROOM = 7 * 12


class Basis(NamedTuple):
    """The status and steepest-edge weight of each column, and then of each row's slack."""

    status: Ids
    weight: Reals


class Status(IntEnum):
    OPTIMAL = pivoting.OPTIMAL
    CUT_OFF = pivoting.CUT_OFF  # the objective passed the cutoff
    INFEASIBLE = pivoting.INFEASIBLE
    STOPPED = pivoting.STOPPED  # by the budget, the limit on steps, or rounding errors


class _Workspace:
    """The arrays of a solve. They grow on demand, and hold nothing between solves."""

    def __init__(self) -> None:
        self.rows = self.room = 0

    def _allocate(self, p: Program, room: int) -> None:
        self.rows, self.room = max(self.rows, 2 * p.m), room
        size, slots = p.n + self.rows + 1, self.rows + MAX_UPDATES + 1
        self.factor, self._elimination = new_factor(p.n, self.rows, room)
        self.scratch = Scratch(
            rho=new_vector(slots),
            column=new_vector(slots),
            alpha=np.zeros(size),
            touched=ids(size),
            is_touched=flags(size),
            eligible=ids(size),
            merit=np.zeros(slots),
            violated=ids(slots),
            is_violated=flags(slots),
        )

    def factorise(self, p: Program) -> int:
        """Factorise the basis of `p`, and return the work."""
        if p.m > self.rows:
            self._allocate(p, max(self.room, 4 * len(p.rows.index) + 16 * p.m))
        while True:
            f = self.factor
            if not any(lines.state[OVERFLOWED] for lines in f[:5]):
                work = factorise(p.rows, p.columns, p.n, p.m, p.status, f, self._elimination)
                if work != NONE:
                    transpose(f.l_columns, p.m, f.l_rows, p.m)
                    transpose(f.u_rows, p.m, f.u_columns, p.m)
                    return work
            self._allocate(p, 2 * self.room)


class LinearProgram:
    """Minimise `cost @ x` for `lower <= x <= upper`. Callers may change the bounds in place.

    After `solve`, the results are `objective`, `x` and `duals`; after INFEASIBLE, `duals` is a ray.
    """

    def __init__(self, cost: Reals, lower: Reals, upper: Reals, tolerance: float) -> None:
        self.cost, self.lower, self.upper, self.tolerance = cost, lower, upper, tolerance
        self.n, self.m = len(cost), 0
        self.rows = Rows(ids(1, 0), ids(0), np.zeros(0), np.zeros(0))
        self.basis = Basis(ids(self.n, AT_LOWER), np.full(self.n, UNKNOWN))
        self.objective, self.x, self.duals, self.pivots = 0.0, np.zeros(self.n), np.zeros(0), 0
        self._excess = np.zeros(0)  # per row: a bound on how far it passes its side
        self._matrix: tuple[Lines, Lines] | None = None
        self._workspace = _Workspace()

    def fork(self) -> LinearProgram:
        """A copy to change and solve apart, in the same thread."""
        twin = copy.copy(self)
        twin.basis = Basis(self.basis.status.copy(), self.basis.weight.copy())
        return twin

    @property
    def memory(self) -> int:
        """About the bytes that the next solve takes."""
        room = max(self._workspace.room, 4 * len(self.rows.column))
        return self.own_memory + 400 * (self.n + self.m) + _BYTES_PER_ROOM * room

    @property
    def own_memory(self) -> int:
        """About the bytes that it does not share with its forks."""
        return 24 * len(self.rows.column) + 80 * (self.n + self.m)

    @property
    def slack_rows(self) -> Flags:
        """The rows that may be deleted without changing the solution."""
        return self.basis.status[self.n :] == BASIC

    def add_rows(self, rows: Rows, equations: bool = False) -> None:
        count, self.rows = len(rows.side), stacked(self.rows, rows)
        # Entries are at most 1 and values at most 2, so this bound never binds.
        excess = np.zeros(count) if equations else 2.0 * np.diff(rows.start) + abs(rows.side) + 1
        self._excess = np.concatenate((self._excess, excess))
        self.basis = Basis(
            np.concatenate((self.basis.status, ids(count, BASIC))),
            np.concatenate((self.basis.weight, np.full(count, UNKNOWN))),
        )
        self.m, self._matrix = self.m + count, None

    def keep_rows(self, kept: Flags) -> None:
        lengths = np.diff(self.rows.start)
        entries, start = kept.repeat(lengths), ids(int(kept.sum()) + 1, 0)
        np.cumsum(lengths[kept], out=start[1:])
        rows, variables = self.rows, np.concatenate((np.ones(self.n, np.bool_), kept))
        self.rows = Rows(start, rows.column[entries], rows.value[entries], rows.side[kept])
        self.basis = Basis(self.basis.status[variables], self.basis.weight[variables])
        self._excess, self.m, self._matrix = self._excess[kept], len(start) - 1, None

    def _program(self) -> Program:
        n, m, (start, column, value, side) = self.n, self.m, self.rows
        if self._matrix is None:
            rows = Lines(start[:-1], start[1:], start[1:], column, value, ids(2, 0))
            self._matrix = rows, new_lines(n, len(column))
            transpose(rows, m, self._matrix[1], n)
        zeros = np.zeros(m)
        cost = np.concatenate((self.cost, zeros))
        bounds = np.concatenate((self.lower, -self._excess)), np.concatenate((self.upper, zeros))
        solution = np.empty(n + m), np.empty(n + m)
        return Program(
            n, m, self.tolerance, *self._matrix, side, cost, *bounds, *self.basis, *solution
        )

    def solve(self, budget: Budget, cutoff: float = math.inf, steps: int = INF) -> Status:
        """Pivot to the optimum, but at most `steps` times, and not past the objective `cutoff`."""
        p, ending, stalls, self.pivots = self._program(), STALE, 0, 0
        while ending == STALE:
            work = self._workspace.factorise(p)
            f, s = self._workspace.factor, self._workspace.scratch
            objective, more = restart(p, f, s)
            budget.charge(3000 + (work + more) // OPERATIONS_PER_WORK)
            gap = cutoff - objective
            ending, made, rise = pivot(p, f, s, gap, steps, PATIENCE * work, budget.meter)
            self.objective, self.pivots, steps = objective + rise, self.pivots + made, steps - made
            stalls = 0 if made else stalls + 1
            if stalls == STALLS:
                p.status[: p.n], p.status[p.n :], p.weight[:] = AT_LOWER, BASIC, UNKNOWN
            if ending == STALE and (stalls > STALLS or budget.exhausted):
                ending = Status.STOPPED
        self.x = p.value[: p.n]
        self.duals = np.where(self.slack_rows, 0.0, p.cost[p.n :] - p.reduced[p.n :])
        if ending == Status.INFEASIBLE:
            self.duals = s.alpha[p.n : p.n + p.m].copy()
            s.alpha[:] = 0.0
        return Status(ending)
