"""Our simplex method, SoPlex and HiGHS behind one interface: dual, serial, without presolve.

Each is told of changes to its LP, so it keeps whatever it can from one solve to the next.
Only `run` is timed.
"""

from __future__ import annotations

from typing import Any, Protocol

import highspy
import numpy as np
import pyscipopt
from lp_recording import Row, Sequence, Solve, value_of
from pyscipopt import SCIP_LPPARAM as PARAMETER
from steiner.graph.context import Context
from steiner.mip.simplex.factor import AT_UPPER, BASIC
from steiner.mip.simplex.pivoting import FEASIBLE
from steiner.mip.simplex.program import Basis, LinearProgram
from steiner.mip.simplex.sparse import Rows

_MOST_STEPS = 2**31 - 1
# The libraries need not meet a finer tolerance for reduced costs than their usual one. Ours must.
_DUAL_TOLERANCE = 1e-7


class Solver(Protocol):
    def keep_rows(self, kept: np.ndarray) -> None: ...
    def add_rows(self, rows: list[Row]) -> None: ...
    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None: ...
    def set_basis(self, basis: Basis) -> None: ...
    def slack_rows(self) -> np.ndarray: ...
    def set_limits(self, solve: Solve) -> None: ...
    def run(self) -> None: ...
    def outcome(self, solve: Solve) -> tuple[float | None, int]:
        """The value, as in `Solve`, and the pivots."""


def _matrix(rows: list[Row]) -> Rows:
    start = np.cumsum([0, *(len(row.column) for row in rows)]).astype(np.int32)
    column, value, side, _ = zip(*rows, strict=True)
    return Rows(start, np.concatenate(column), np.concatenate(value), np.array(side))


def _statuses(basis: Basis, n: int) -> tuple[list[int], list[int]]:
    """For columns and rows, in the numbers of both libraries: 0 lower, 1 basic, 2 upper."""
    is_basic = basis.status == BASIC
    columns = is_basic[:n] + 2 * (basis.status[:n] == AT_UPPER)
    return columns.tolist(), is_basic[n:].astype(int).tolist()


class Ours:
    def __init__(self, sequence: Sequence) -> None:
        zeros = np.zeros(len(sequence.cost))
        self.lp = LinearProgram(sequence.cost, zeros, zeros.copy(), sequence.tolerance)

    def keep_rows(self, kept: np.ndarray) -> None:
        self.lp.keep_rows(kept)

    def add_rows(self, rows: list[Row]) -> None:
        self.lp.add_rows(_matrix(rows), rows[0].is_equation)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lp.lower[columns], self.lp.upper[columns] = lower, upper

    def set_basis(self, basis: Basis) -> None:
        self.lp.basis = basis

    def slack_rows(self) -> np.ndarray:
        return self.lp.slack_rows

    def set_limits(self, solve: Solve) -> None:
        self.limits = Context(), solve.cutoff, solve.steps

    def run(self) -> None:
        self.status = self.lp.solve(*self.limits)

    def outcome(self, solve: Solve) -> tuple[float | None, int]:
        return value_of(self.status, self.lp.objective, solve.cutoff), self.lp.pivots


class SoPlex:
    def __init__(self, sequence: Sequence, pricing: int, scaling: int, by_rows: float) -> None:
        self.lp = lp = pyscipopt.LP()
        n = len(sequence.cost)
        lp.addCols([[]] * n, sequence.cost.tolist(), [0.0] * n, [0.0] * n)
        lp.setIntParam(PARAMETER.PRESOLVING, 0)
        lp.setIntParam(PARAMETER.TIMING, 0)
        lp.setIntParam(PARAMETER.PRICING, pricing)
        lp.setIntParam(PARAMETER.SCALING, scaling)
        lp.setRealParam(PARAMETER.ROWREPSWITCH, by_rows)
        lp.setRealParam(PARAMETER.FEASTOL, FEASIBLE)
        lp.setRealParam(PARAMETER.DUALFEASTOL, max(sequence.tolerance, _DUAL_TOLERANCE))

    def keep_rows(self, kept: np.ndarray) -> None:
        runs = np.flatnonzero(np.diff(~kept, prepend=False, append=False)).reshape(-1, 2)
        for first, end in runs[::-1].tolist():
            self.lp.delRows(first, end - 1)

    def add_rows(self, rows: list[Row]) -> None:
        self.lp.addRows(
            [list(zip(row.column.tolist(), row.value.tolist(), strict=True)) for row in rows],
            [row.side for row in rows],
            [row.side if row.is_equation else self.lp.infinity() for row in rows],
        )

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        for change in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self.lp.chgBound(*change)

    def set_basis(self, basis: Basis) -> None:
        self.lp.setBase(*_statuses(basis, self.lp.ncols()))

    def slack_rows(self) -> np.ndarray:
        return np.array(self.lp.getBase()[1]) == 1

    def set_limits(self, solve: Solve) -> None:
        self.lp.setRealParam(PARAMETER.OBJLIM, min(solve.cutoff, self.lp.infinity()))
        self.lp.setIntParam(PARAMETER.LPITLIM, min(solve.steps, _MOST_STEPS))

    def run(self) -> None:
        self.objective = self.lp.solve(dual=True)

    def outcome(self, solve: Solve) -> tuple[float | None, int]:
        pivots = self.lp.getNIterations()
        if self.lp.isOptimal():
            return min(self.objective, solve.cutoff), pivots
        return None if pivots >= solve.steps else solve.cutoff, pivots


class HiGHS:
    _ENDINGS = highspy.HighsModelStatus
    _STATUSES = tuple(map(highspy.HighsBasisStatus, range(3)))

    def __init__(self, sequence: Sequence, pricing: int, scaling: int, perturbing: float) -> None:
        self.lp: Any = highspy.Highs()
        self._set(
            output_flag=False,
            presolve="off",
            solver="simplex",
            simplex_strategy=1,
            threads=1,
            simplex_dual_edge_weight_strategy=pricing,
            simplex_scale_strategy=scaling,
            dual_simplex_cost_perturbation_multiplier=perturbing,
            primal_feasibility_tolerance=FEASIBLE,
            dual_feasibility_tolerance=max(sequence.tolerance, _DUAL_TOLERANCE),
        )
        self.n = n = len(sequence.cost)
        self.lp.addVars(n, np.zeros(n), np.zeros(n))
        self.lp.changeColsCost(n, np.arange(n, dtype=np.int32), sequence.cost)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            _check(self.lp.setOptionValue(name, value))

    def keep_rows(self, kept: np.ndarray) -> None:
        gone = np.flatnonzero(~kept).astype(np.int32)
        _check(self.lp.deleteRows(len(gone), gone))

    def add_rows(self, rows: list[Row]) -> None:
        start, column, value, side = _matrix(rows)
        upper = side if rows[0].is_equation else np.full(len(side), np.inf)
        _check(self.lp.addRows(len(side), side, upper, len(column), start[:-1], column, value))

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        _check(self.lp.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper))

    def set_basis(self, basis: Basis) -> None:
        own = highspy.HighsBasis()
        columns, rows = _statuses(basis, self.n)
        own.col_status = [self._STATUSES[status] for status in columns]
        own.row_status = [self._STATUSES[status] for status in rows]
        own.valid, own.alien = True, (basis.status == BASIC).sum() != len(rows)
        _check(self.lp.setBasis(own))

    def slack_rows(self) -> np.ndarray:
        return np.array([int(status) == 1 for status in self.lp.getBasis().row_status])

    def set_limits(self, solve: Solve) -> None:
        steps = min(solve.steps, _MOST_STEPS)
        self._set(objective_bound=float(solve.cutoff), simplex_iteration_limit=int(steps))

    def run(self) -> None:
        self.lp.run()

    def outcome(self, solve: Solve) -> tuple[float | None, int]:
        ending, info = self.lp.getModelStatus(), self.lp.getInfo()
        values = {
            self._ENDINGS.kOptimal: min(info.objective_function_value, solve.cutoff),
            self._ENDINGS.kObjectiveBound: solve.cutoff,
            self._ENDINGS.kInfeasible: solve.cutoff,
            self._ENDINGS.kIterationLimit: None,
        }
        return values.get(ending, np.nan), info.simplex_iteration_count


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a call")
