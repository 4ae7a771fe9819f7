"""The constraint handler, heuristic and event handler through which SCIP calls its driver."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Protocol

import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_HEURTIMING, SCIP_RESULT

from ...graph.arrays import Reals
from .formulation import Formulation

LAST = -5_000_000  # a priority after integrality and the linear constraints
WATCHED = SCIP_EVENTTYPE.NODEFOCUSED | SCIP_EVENTTYPE.LPEVENT


class Driver(Protocol):
    """What the callbacks need of `driver.Driver`."""

    formulation: Formulation
    variables: list[Any]
    error: BaseException | None

    def add_first_cuts(self) -> bool: ...
    def values(self, solution: Any) -> Reals: ...
    def node(self) -> int: ...
    def review(self, values: Reals, whole: bool) -> int: ...
    def enforce(self, has_lp: bool) -> int: ...
    def exchange(self) -> None: ...
    def interrupt(self) -> None: ...


def _guarded(
    fallback: int, key: str = "result"
) -> Callable[[Callable[..., int]], Callable[..., dict[str, int]]]:
    """PySCIPOpt swallows a callback's exception. So keep it, stop SCIP, and answer `fallback`."""

    def decorate(callback: Callable[..., int]) -> Callable[..., dict[str, int]]:
        @functools.wraps(callback)
        def guarded(plugin: Any, *arguments: Any) -> dict[str, int]:
            driver = plugin.driver
            try:
                if driver.error is None:
                    return {key: callback(plugin, *arguments)}
            except BaseException as error:
                driver.error = error
            driver.interrupt()
            return {key: fallback}

        return guarded

    return decorate


class _Connectivity(pyscipopt.Conshdlr):
    driver: Driver

    def conslock(self, constraint: Any, locktype: int, positive: int, negative: int) -> None:
        # Rows have entries of both signs, so neither direction of rounding is safe.
        for variable in self.driver.variables:
            self.model.addVarLocksType(variable, locktype, positive + negative, positive + negative)

    # This callback has no result, but says whether one of its rows cannot hold.
    @_guarded(False, "infeasible")
    def consinitlp(self, constraints: Any) -> int:
        return self.driver.add_first_cuts()

    @_guarded(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints: Any, solution: Any, *_: bool) -> int:
        self.driver.formulation.offer(self.driver.values(solution))
        return SCIP_RESULT.INFEASIBLE

    @_guarded(SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> int:
        return self.driver.enforce(has_lp=False)

    @_guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> int:
        return self.driver.enforce(has_lp=True)

    @_guarded(SCIP_RESULT.DIDNOTRUN)
    def conssepalp(self, *_: Any) -> int:
        return self.driver.review(self.driver.values(None), whole=False)


class _Guess(pyscipopt.Heur):
    driver: Driver

    @_guarded(SCIP_RESULT.DIDNOTRUN)
    def heurexec(self, timing: int, infeasible: bool) -> int:
        if infeasible or self.model.getLPSolstat() != pyscipopt.SCIP_LPSOLSTAT.OPTIMAL:
            return SCIP_RESULT.DIDNOTRUN
        self.driver.formulation.guess(self.driver.values(None), self.driver.node() == 0)
        self.driver.exchange()
        return SCIP_RESULT.DIDNOTFIND  # FOUNDSOL is for solutions that SCIP stores


class _Watch(pyscipopt.Eventhdlr):
    driver: Driver

    def eventinit(self) -> None:
        self.model.catchEvent(WATCHED, self)

    def eventexit(self) -> None:
        self.model.dropEvent(WATCHED, self)

    @_guarded(SCIP_RESULT.SUCCESS)
    def eventexec(self, event: Any) -> int:
        self.driver.exchange()
        return SCIP_RESULT.SUCCESS


def include_plugins(model: Any, driver: Driver) -> None:
    handler, guess, watch = _Connectivity(), _Guess(), _Watch()
    handler.driver = guess.driver = watch.driver = driver
    model.includeConshdlr(handler, "steiner", "joins the terminals", 0, LAST, LAST, sepafreq=1)
    model.addPyCons(model.createCons(handler, "steiner"))
    model.includeHeur(guess, "paths", "follows the LP", "P", timingmask=SCIP_HEURTIMING.AFTERLPNODE)
    model.includeEventhdlr(watch, "watch", "shares bounds and counts work")
