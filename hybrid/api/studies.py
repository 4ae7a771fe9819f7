"""One solve, and then the search round its tree, under the same clock and supervisor."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...graph.budget import clock
from ...graph.context import Context
from ..execution.supervisor import Flag
from ..model.alternatives import Alternatives, Extra, Sensitivity
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.result import Progress, Result, Status
from ..portfolio.settings import Settings
from ..ranking.cheapest import Ranking, Standing, margin_of
from ..ranking.diversity import Diversity, most_unlike
from ..ranking.extra_costs import ExtraCosts
from ..ranking.results import floor_in, found_in, number, result_of
from ..ranking.space import Amount, Found, Space
from ..ranking.subproblems import Subproblems
from ..variants.answer import relative_gap
from .running import PROGRESS_SECONDS, Run

DIVERSE_MARGIN = Fraction(1, 100)  # if none is given


class Study:
    """A solve, followed by a search for other trees or for extra costs.

    Its clock starts when it is made. Call one of `alternatives` and `sensitivity`, once.
    """

    NO_PINS = (
        "alternatives and sensitivity need a graph: between pins a segment can shift by any "
        "amount, and the grid that is built for them is only sure to hold one best tree"
    )

    def __init__(
        self,
        settings: Settings,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        progress: Callable[[Progress], object] | None = None,
        cancel: Flag | None = None,
    ) -> None:
        self._settings, self._progress = settings, progress
        self._reported: Progress | None = None
        self.run = Run(settings, time_limit, memory_limit, progress and self._relay, cancel)

    def alternatives(
        self,
        problem: Problem,
        count: int,
        within: Fraction | None,
        diverse: bool,
        start: Any = None,
    ) -> Alternatives:
        result = self._first(problem, start)
        if result.cost is None:
            return without_trees(result)
        space, notes = self._space, list(result.notes)
        first = space.best_opened(space.checked(space.pruned(self._found.tree)))
        if diverse and within is None:
            within = DIVERSE_MARGIN
            notes.append("the trees keep within 1% of the optimum; within, or --within, sets that")
        ranking = Ranking(self._solver, first, self._floor, count, within)
        unlike = Diversity(self._solver, first, count, margin_of(space, first.cost, within))

        def work(context: Context) -> None:
            if diverse:
                unlike.run(context, self._settings.seed or 0)
                for found in unlike.found.values():
                    ranking.offer(found)
            if not diverse or len(unlike.found) <= count:
                ranking.run(context)

        def state() -> tuple[str, Amount, Amount]:
            if diverse and not ranking.has_begun:
                return f"{min(len(unlike.found), count)} of {count} trees", first.cost, self._floor
            best, floor = ranking.best[:count], ranking.floor
            ranked = sum(found.cost <= floor for found in best)
            return f"{ranked} of {count} trees", best[-1].cost, min(floor, best[-1].cost)

        began = clock()
        result_of(space, first, first, result)
        each = clock() - began  # to check and name one tree, once the search is over

        def reserve() -> float:
            return each * max(len(ranking.best), len(unlike.found))

        self._search(result, work, state, reserve)
        now = ranking.standing()
        trees = now.best[:count]
        if diverse:
            known = unlike.found.copy() | {found.key: found for found in now.best}
            ceiling = margin_of(space, now.best[0].cost, within)
            trees = most_unlike(
                space, [one for one in known.values() if one.cost <= ceiling], count
            )
        return replace(self._listed(result, now, trees, count), notes=notes)

    def _listed(
        self, result: Result, now: Standing, trees: list[Found], count: int
    ) -> Alternatives:
        space, keys, cheapest = self._space, {found.key for found in trees}, now.best[:count]
        left_out = min((one.cost for one in now.best if one.key not in keys), default=math.inf)
        # A finished search has ranked its trees, as nearly as rounding lets it.
        proven = cheapest[-1].cost if now.is_finished else max(now.unseen, self._optimum)
        proven = min(proven, left_out)
        ranked = sum(found.cost <= proven + space.grid.noise(proven) for found in trees)
        return Alternatives(
            result,
            [result_of(space, found, cheapest[0], result) for found in trees],
            complete=now.is_complete and keys == {found.key for found in cheapest},
            ranked=ranked,
            lower_bound=number(space, min(now.unseen, left_out) + space.problem.fixed_cost),
            error_bound=float(max(trees[ranked - 1].cost - now.unseen, 0) if ranked else 0),
            **self._facts(result, now.is_finished),
        )

    def sensitivity(self, problem: Problem, start: Any = None) -> Sensitivity:
        result = self._first(problem, start)
        if result.cost is None:
            return without_tree(result)
        space, cost = self._space, self._found.cost
        extras = ExtraCosts(self._solver, self._found, self._floor)
        pieces = range(len(result.edges) + len(result.nodes))

        def state() -> tuple[str, Amount, Amount]:
            return f"{len(extras.done)} of {len(pieces)} edges and nodes", cost, self._optimum

        self._search(result, extras.run, state)
        bounds, error = [], 0
        for piece in pieces:
            low, high = extras.low[piece], extras.high[piece]
            if result.status == Status.OPTIMAL and space.grid.meet(low, high):
                error = max(error, high - low if low < high else 0)
                low = high = 0 if high <= cost + space.grid.noise(cost) else high - cost
            else:
                low, high = max(low - cost, 0), max(high - self._optimum, 0)
            bounds.append(Extra(number(space, low), number(space, high)))
        nodes = space.problem.named(self._found.tree.vertices)
        by_node = dict(zip(nodes, bounds[len(result.edges) :], strict=False))
        return Sensitivity(
            result,
            dict(zip(result.edge_indices, bounds, strict=False)),
            {node: by_node[node] for node in result.nodes},
            error_bound=max(float(error), result.error_bound),
            **self._facts(result, all(extra.value is not None for extra in bounds)),
        )

    def _first(self, problem: Problem, start: Any) -> Result:
        if problem.sealed or problem.lacks or problem.floor is not None:
            raise InputError(self.NO_PINS)
        result = self.run.solve(problem, start)
        if result.cost is not None:
            self._space = Space(problem, "grid" in result.stats)
            self._solver = Subproblems(self._space, self._settings, self.run.context.work)
            self._found = found_in(self._space, result)
            self._floor = floor_in(self._space, result, self._found)
            self._optimum = self._found.cost if result.status == Status.OPTIMAL else self._floor
        return result

    def _search(
        self,
        result: Result,
        work: Callable[[Context], None],
        state: Callable[[], tuple[str, Amount, Amount]],
        reserve: Callable[[], float] = float,
    ) -> None:
        """Run `work` under the limits.

        `state` gives the progress, and `reserve` the seconds to keep for building the answer.
        """

        def on_threads() -> None:
            with self.run.context.on_threads(threads := self._settings.threads) as context:
                context.memory //= threads
                work(context)

        def tick(is_done: bool = False) -> None:
            self.run.supervisor.reserve = reserve()
            if self._progress is not None:
                phase, *figures = state()
                cost, bound = (figure + self._space.problem.fixed_cost for figure in figures)
                bounds = number(self._space, cost), number(self._space, bound)
                phase = "done" if is_done else phase
                self._report(Progress(phase, *bounds, relative_gap(cost, bound), self.run.seconds))

        if not (result.stopped or self.run.supervisor.stopped):
            self.run.supervisor.run(on_threads, tick)
        tick(is_done=True)

    def _facts(self, result: Result, is_finished: bool) -> dict[str, Any]:
        stopped = self.run.supervisor.stopped
        if is_finished and stopped not in ("interrupt", "cancel"):
            stopped = None
        elif stopped is None and self._solver.gave_up:
            stopped = "memory limit"
        return {
            "exact_arithmetic": result.proof.exact and self._solver.is_exact,
            "stopped": stopped,
            "seconds": self.run.seconds,
            "solves": self._solver.solves,
        }

    def _relay(self, now: Progress) -> None:
        """Pass on the first solve's progress, but not its "done", since the study goes on."""
        if now.phase != "done":
            self._report(now)

    def _report(self, now: Progress) -> None:
        last = self._reported
        if last is None or now[:3] != last[:3] or now.seconds - last.seconds >= PROGRESS_SECONDS:
            assert self._progress is not None
            self._reported = now
            self._progress(now)


def without_trees(result: Result) -> Alternatives:
    """The empty list of alternatives, for a `result` that has no tree."""
    is_proven = result.status == Status.INFEASIBLE
    bound = -math.inf if result.lower_bound is None else result.lower_bound
    facts: dict[str, Any] = {"stopped": result.stopped, "seconds": result.seconds}
    facts |= {"exact_arithmetic": result.proof.exact, "notes": result.notes}
    return Alternatives(result, [], is_proven, 0, math.inf if is_proven else bound, **facts)


def without_tree(result: Result) -> Sensitivity:
    """The empty table of extra costs, for a `result` that has no tree."""
    return Sensitivity(result, {}, {}, 0.0, result.proof.exact, result.stopped, result.seconds)
