"""A problem of any kind, presolved once for all the engines of `steiner compare`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...graph.outcome import Ending, Outcome
from ...graph.prize_graph import PrizeGraph
from ...reductions.reduced import Reduced
from ...reductions.schedule import Effort
from ..portfolio.forms import refusal, solve_form
from ..portfolio.plain.presolve import full_schedule
from ..portfolio.plain.run import sizes
from ..portfolio.prizes import run as prizes
from ..portfolio.selector import ranking
from ..portfolio.settings import Settings, run_engine
from ..variants.transformed import Transformed


class Presolved:
    """For a form whose reductions cannot run alone. Each engine then gets the whole problem.

    `whole` holds the bounds of the transformed problem, and `shared` those of what is left of it,
    whose trees cost `fixed_cost` less.
    """

    def __init__(self, transformed: Transformed) -> None:
        self.transformed = transformed
        self.shared = self.whole = transformed.new_incumbent()
        self.fixed_cost = 0
        self.notes: list[str] = []
        self._reduces = False
        transformed.settle(self.whole)

    def prepare(self, context: Context, effort: Effort | None) -> None:
        """Find the first tree and, unless `effort` is None, reduce."""
        self._reduces = effort is not None
        if effort not in (None, Effort.FULL):
            self.notes.append("the reductions for this kind of problem have no levels: all ran")

    @property
    def sizes(self) -> dict[str, int]:
        return self.transformed.problem.sizes

    def pick(self, engines: Sequence[str]) -> tuple[str | None, str | None]:
        """The selector's choice among `engines` and its reason, if there is a selector.

        A single engine leaves no choice, so then it is the one that `auto` would make.
        """
        return None, None

    def entrant(self) -> Incumbent[Any]:
        """A copy of the shared bounds, for one engine."""
        own = self._empty()
        if self.shared.tree is not None:
            own.offer(self.shared.tree)
        own.raise_lower(self.shared.lower, self.shared.proof)
        return own

    def run(self, engine: str, own: Incumbent[Any], context: Context) -> Outcome:
        if why := refusal(own.instance, engine, self.transformed.problem.side_constraints):
            return Outcome(Ending.REFUSED, why)
        report = solve_form(own, context, Settings(engine, self._reduces))
        return Outcome(Ending.SOLVED if own.solved else Ending.BUDGET, report.why, report.stats)

    def _empty(self) -> Incumbent[Any]:
        return self.transformed.new_incumbent()


class _Plain(Presolved):
    def __init__(self, transformed: Transformed) -> None:
        super().__init__(transformed)
        if not self.whole.solved:
            transformed.rescue(self.whole)
        self._reduced = Reduced.start(transformed.form, self.whole, transformed.rank)

    def prepare(self, context: Context, effort: Effort | None) -> None:
        if effort is not None:
            reduced = full_schedule(self._reduced, context).run(effort)
            self._reduced, self.shared = reduced, reduced.incumbent
            self.fixed_cost = reduced.fixed_cost

    @property
    def sizes(self) -> dict[str, int]:
        return sizes(self._reduced.instance)

    def pick(self, engines: Sequence[str]) -> tuple[str | None, str | None]:
        among = engines if len(engines) > 1 else None
        choice = ranking(self.entrant(), Context(), among, self._reduced.rank)[0]
        return choice.engine, choice.why

    def run(self, engine: str, own: Incumbent[Any], context: Context) -> Outcome:
        return run_engine(engine, own, context, rank=self._reduced.rank)

    def _empty(self) -> Incumbent[Any]:
        return Incumbent(self._reduced.instance, self.shared.upper)


class _WithPrizes(Presolved):
    _left: prizes.Presolved | None = None  # stays so if the reductions run out of memory

    def prepare(self, context: Context, effort: Effort | None) -> None:
        super().prepare(context, effort)
        settings = Settings(reduce=self._reduces)
        self._left = prizes.presolve(self.whole, context, settings, solve_form)[1]

    @property
    def sizes(self) -> dict[str, int]:
        return super().sizes if self._left is None else self._left.sizes

    def run(self, engine: str, own: Incumbent[Any], context: Context) -> Outcome:
        if self._left is None or refusal(own.instance, engine, ()):
            return super().run(engine, own, context)
        return self._left.run(engine, own, context)


def presolved(transformed: Transformed) -> Presolved:
    kinds = {Instance: _Plain, PrizeGraph: _WithPrizes}
    return kinds.get(type(transformed.form), Presolved)(transformed)
