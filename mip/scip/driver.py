"""Runs SCIP on a model whose connectivity rows come from a constraint handler.

SCIP never holds a solution. Trees go to the incumbent, and their cost comes back as SCIP's
objective limit, because the tree behind that cost may not exist in a reduced instance.

SCIP's values are good to about a millionth. So the limit lies a *margin* above the dearest tree
that is still wanted, and each bound that SCIP reports loses one. With large costs the margin spans
many trees. A node within it is closed by the model's integer bound, or else is branched on until
all its variables are fixed. Tolerances thus never choose between two trees.
"""

from __future__ import annotations

import ctypes
import math
from collections import Counter
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT

from ...graph.arrays import INF, Flags, Reals
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, Proof
from ..running import ScipFailure
from ..simplex.sparse import Rows
from .formulation import Formulation
from .plugins import include_plugins

PROOF = Proof("SCIP", exact=False)
LEAST_MARGIN, MARGIN_SHARE = 0.25, 2.5e-6  # in steps of the cost, and as a share of the objective
COST_BITS = 20  # larger costs are scaled down, since SoPlex's tolerances are absolute
# SoPlex cannot be interrupted while it computes exact steepest-edge weights, with one solve a row.
# With more rows than this it would overrun a time limit by seconds, so it starts from estimates.
EXACT_WEIGHT_ROWS = 10_000

PARAMETERS = {
    "constraints/steiner/sepafreq": 1,
    # SCIP sees only some of the rows, so it must not reason from their absence.
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "misc/scaleobj": False,
    "misc/catchctrlc": False,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "timing/enabled": False,
}


def _interrupt_lp(model: Any) -> None:
    """`interruptSolve` waits for the running LP. PySCIPOpt lacks the call that ends it."""
    interrupt = getattr(ctypes.CDLL(pyscipopt.scip.__file__), "SCIPinterruptLP", None)
    if interrupt is not None:
        prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        address = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(
            model.to_ptr(False), b"scip"
        )
        interrupt(ctypes.c_void_p(address), 1)


class Driver:
    """One run of SCIP. It is also the `Lp` that the formulation reads."""

    def __init__(
        self, model: Any, formulation: Formulation, incumbent: Incumbent, budget: Budget
    ) -> None:
        self.model, self.formulation = model, formulation
        self.incumbent, self.budget = incumbent, budget
        self.error: BaseException | None = None
        self.interrupted = False
        self.variables: list[Any] = []  # the transformed ones, once SCIP has them
        self.cuts = self.propagated = 0
        self._dearest = int(formulation.objective.max(initial=0))
        self._unit = 2.0 ** max(0, self._dearest.bit_length() - COST_BITS)  # steps in SCIP's one
        self._limit, self._iterations, self._lp_work = math.inf, 0, 0

    def build(self) -> None:
        """Write the model, unless the budget ends first."""
        model, f = self.model, self.formulation
        costs = (f.objective / self._unit).tolist()
        columns = f.lower.tolist(), f.upper.tolist(), f.whole.tolist(), f.priority.tolist()
        for cost, lower, upper, whole, priority in zip(costs, *columns, strict=True):
            if self.budget.stopped:
                return
            kind = "C" if not whole else "B" if upper <= 1 else "I"
            self.variables.append(model.addVar(vtype=kind, obj=cost, lb=lower, ub=upper))
            if priority:
                model.chgVarBranchPriority(self.variables[-1], priority)
        # With only whole costs, SCIP would round the limit down and so take the margin away.
        model.addVar(vtype="C", obj=1.0, ub=1.0)
        nothing = pyscipopt.Expr()
        for i, side in enumerate(f.rows.side.tolist()):
            if self.budget.stopped:
                return
            row = model.addCons(nothing == side if i < f.equations else nothing >= side)
            for variable, value in self._terms(f.rows, i):
                model.addConsCoeff(row, variable, value)
        self.budget.charge(500 * (len(costs) + len(f.rows.side)) + 100 * len(f.rows.column))
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        if not f.general_cuts:
            model.setSeparating(SCIP_PARAMSETTING.OFF)
        include_plugins(model, self)
        memory = {"limits/memory": max(1.0, self.budget.memory / 2**20)}
        model.setParams(PARAMETERS | memory | dict(f.parameters))
        self._lower_limit()

    def _terms(self, rows: Rows, i: int) -> zip[tuple[Any, float]]:
        entries = slice(rows.start[i], rows.start[i + 1])
        variables = map(self.variables.__getitem__, rows.column[entries].tolist())
        return zip(variables, rows.value[entries].tolist(), strict=True)

    def interrupt(self) -> None:
        """Any thread may call this. Some earlier stages forbid it, but `exchange` follows them."""
        self.interrupted = True
        if self.model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            self.model.interruptSolve()
            _interrupt_lp(self.model)

    def values(self, solution: Any) -> Reals:
        """The values of `solution`; for None, of the current LP or pseudo solution."""
        self.budget.charge(2000 + 30 * len(self.variables))
        if solution is None and self.model.getLPSolstat() == pyscipopt.SCIP_LPSOLSTAT.OPTIMAL:
            return np.array([variable.getLPSol() for variable in self.variables])
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def node(self) -> int:
        return self.model.getDepth() and self.model.getCurrentNode().getNumber()

    def objective(self) -> float:
        f = self.formulation
        return f.offset + f.step * self._unit * self.model.getLPObjVal()

    def work(self) -> int:
        work, self._lp_work = self._lp_work, 0
        return work

    def duals(self) -> dict[int, float]:
        rows, unit = self.model.getLPRowsData(), self.formulation.step * self._unit
        self.budget.charge(50 * len(rows))
        named = ((row.name, row) for row in rows)
        return {int(name[1:]): unit * row.getDualsol() for name, row in named if name[0] == "#"}

    def bounds(self) -> tuple[Flags, Flags]:
        self.budget.charge(20 * len(self.variables))
        lower = np.array([variable.getLbLocal() for variable in self.variables])
        return lower > 0.5, np.array([variable.getUbLocal() for variable in self.variables]) > 0.5

    def add_first_cuts(self) -> bool:
        """Returns whether one of them cannot hold."""
        if self.cuts:
            return False
        self.variables = [self.model.getTransformedVar(variable) for variable in self.variables]
        return self._add(self.formulation.first_cuts)

    def _add(self, rows: Rows) -> bool:
        """Returns whether one of `rows` cannot hold at this node."""
        model, infeasible = self.model, False
        self.budget.charge(50 * len(rows.column) + 500 * len(rows.side))
        present = max(model.getNLPRows(), len(self.formulation.rows.side))
        if present + len(rows.side) > EXACT_WEIGHT_ROWS:
            model.setCharParam("lp/pricing", "q")
        for i, side in enumerate(rows.side.tolist()):
            row = model.createEmptyRowUnspec(f"#{self.cuts}", lhs=side, local=False, removable=True)
            self.cuts += 1
            model.cacheRowExtensions(row)
            for variable, value in self._terms(rows, i):
                model.addVarToRow(row, variable, value)
            model.flushRowExtensions(row)
            infeasible |= model.addCut(row, True)
            model.releaseRow(row)
            if self.interrupted:  # from now on nothing that SCIP says is believed
                self.interrupt()
                break
        return infeasible

    def review(self, values: Reals, whole: bool) -> int:
        """Let the formulation bound, fix and cut at the current LP solution."""
        if self.interrupted:
            return SCIP_RESULT.DIDNOTFIND
        review, model, fixed = self.formulation.review(self, values, whole), self.model, 0
        self.interrupted |= review.stop
        self.exchange()
        if self._add(review.cuts) or review.closed:
            return SCIP_RESULT.CUTOFF
        changes = (review.zeros, model.tightenVarUb, 0.0), (review.ones, model.tightenVarLb, 1.0)
        for chosen, tighten, value in changes:
            for i in chosen.tolist():
                infeasible, tightened = tighten(self.variables[i], value)
                if infeasible:
                    return SCIP_RESULT.CUTOFF
                fixed += tightened
        self.propagated += fixed
        if len(review.cuts.side):
            return SCIP_RESULT.SEPARATED
        return SCIP_RESULT.REDUCEDDOM if fixed else SCIP_RESULT.DIDNOTFIND

    def enforce(self, has_lp: bool) -> int:
        """Deal with a whole solution. On INFEASIBLE, SCIP branches on a variable that is free."""
        values = self.values(None) if has_lp else self.bounds()[0].astype(np.float64)
        self.formulation.offer(values)
        self.exchange()
        if self.interrupted or (has_lp and self.model.getLPObjVal() >= self._limit):
            return SCIP_RESULT.CUTOFF
        if has_lp and (result := self.review(values, whole=True)) != SCIP_RESULT.DIDNOTFIND:
            return result
        return (
            SCIP_RESULT.INFEASIBLE if self.model.getPseudoBranchCands()[1] else SCIP_RESULT.CUTOFF
        )

    def _margin(self, steps: float) -> float:
        return max(LEAST_MARGIN, MARGIN_SHARE * max(steps, self._dearest))

    def _lower_limit(self) -> None:
        f, upper = self.formulation, self.incumbent.upper
        steps = (upper - 1 - f.offset) // f.step
        limit = (steps + 2 * self._margin(steps)) / self._unit
        if upper < INF and limit < self._limit:
            self._limit = limit
            self.model.setObjlimit(limit)

    def exchange(self) -> None:
        """Trade bounds with the incumbent, and charge the budget."""
        model, f = self.model, self.formulation
        iterations = model.getNLPIterations() + model.getNStrongbranchLPIterations()
        size = 500 + 3 * model.getNLPRows() + 2 * model.getNLPCols()
        work, self._iterations = 2 * (iterations - self._iterations + 10) * size, iterations
        self.budget.charge(work)
        self._lp_work += work
        # After an interrupted LP, SCIP's bound is not to be relied on.
        if not self.interrupted and not model.isInfinity(abs(bound := model.getDualbound())):
            steps = min(bound, self._limit) * self._unit
            cost = f.offset + f.step * math.ceil(steps - self._margin(steps))
            if cost > self.incumbent.lower and not self.interrupted:
                self.incumbent.raise_lower(cost, PROOF)
        self._lower_limit()
        if self.interrupted or self.budget.exhausted or self.incumbent.solved:
            self.interrupt()


def optimise(
    formulation: Formulation, incumbent: Incumbent, budget: Budget, stats: Counter[str]
) -> None:
    """Search until the incumbent is proven, the budget ends or the formulation asks to stop."""
    model = pyscipopt.Model()
    try:
        model.hideOutput()
        driver = Driver(model, formulation, incumbent, budget)
        driver.build()
        with budget.on_stop(driver.interrupt):
            if budget.exhausted:
                return
            try:
                model.optimizeNogil()
            except MemoryError:
                raise
            except Exception as error:  # PySCIPOpt has no narrower type
                if not driver.interrupted:
                    raise ScipFailure(str(error)) from error
        if driver.error is not None:
            raise driver.error
        if (status := model.getStatus()) == "memlimit":
            raise MemoryError
        if model.getStage() >= pyscipopt.SCIP_STAGE.SOLVING:
            stats.update(scip_nodes=model.getNTotalNodes(), scip_propagated=driver.propagated)
            stats["pivots"] += model.getNLPIterations()
        if status == "infeasible" and not driver.interrupted:
            incumbent.close(PROOF)
    finally:
        model.free()
