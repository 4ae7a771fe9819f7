"""The engine `auto`: reductions with short tries in between, then the selector's choice."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...graph.arrays import INF
from ...graph.budget import Budget
from ...graph.crew import Crew
from ...graph.outcome import Ending
from ...reductions.decomposition import block_instances
from ...reductions.reduced import Reduced
from ...reductions.schedule import Effort
from .blocks import solve_apart
from .presolve import full_schedule
from .race import Race
from .selector import Choice, describe, ranking
from .settings import run_engine
from .tries import Tries

SOLO_WORK = 3_000_000  # before spare cores are used; up to here the answer repeats exactly


class Automatic:
    """Solves one instance, and says how."""

    def __init__(
        self, budget: Budget, crew: Crew, cores: int, on_phase: Callable[[str], None]
    ) -> None:
        self._budget, self._crew, self._on_phase = budget, crew, on_phase
        self._unhired = cores - 1
        self.stats: dict[str, object] = {}

    def solve(self, start: Reduced, reduce: bool, search: bool = True) -> tuple[Reduced, Choice]:
        """Returns what the reductions left, and the engine that ended the solve.

        Without `search`, it ends where the engines would take over.
        """
        with self._budget.part() as budget, Race(start.incumbent, budget, self._crew) as race:
            reduced, choice = start, Choice("reductions", "they left nothing to search")
            if reduce:
                self._on_phase("reducing")
                schedule = full_schedule(start, budget, crew=self._crew)
                tries = Tries(race, budget)
                for pause in schedule.steps(Effort.FULL):
                    self._hire_after(budget.work + pause.next_work)
                    tries.at(pause, schedule.reduced)
                    if schedule.over:
                        break
                reduced = schedule.reduced
            if search and not (start.incumbent.solved or budget.exhausted):
                self._hire_after(INF)
                choice = self._search(race, reduced, budget, reduce)
        if race.winner and race.winner != choice.engine:
            choice = Choice(race.winner, f"its try finished first ({describe(reduced.instance)})")
        elif choice.engine == "reductions" and not start.incumbent.solved:
            choice = Choice("reductions", "stopped while they ran")
        return reduced, choice

    def _hire_after(self, work: float) -> None:
        if work > SOLO_WORK:
            self._crew.hire(self._unhired)
            self._unhired = 0

    def _search(self, race: Race, reduced: Reduced, budget: Budget, reduce: bool) -> Choice:
        g, incumbent = reduced.instance, reduced.incumbent
        blocks = block_instances(g) if reduce else []
        if len(blocks) > 1:
            race.withdraw()
            self._on_phase("blocks")

            def solve_block(block: Reduced, own: Budget) -> Choice:
                return Automatic(own, self._crew, 1, self._on_phase).solve(block, reduce)[1]

            return solve_apart(reduced, blocks, solve_block, budget, self._crew)
        first, *others = ranking(g, incumbent, budget, reduced.rank)

        def attempt(choice: Choice, own: Budget) -> str | None:
            outcome = run_engine(choice.engine, reduced, own)
            if outcome.ending != Ending.SOLVED:
                return None
            self.stats = self.stats or outcome.stats
            return choice.engine

        racing = bool(others) and race.beside(partial(attempt, others[0]), budget.memory // 2)
        for choice in [first, *others[racing:]]:
            self._on_phase(choice.engine)
            with budget.part(INF if racing else choice.work, budget.memory // (1 + racing)) as part:
                race.inline(partial(attempt, choice), part)
            if incumbent.solved or budget.exhausted:
                break
        race.finish()
        return next((c for c in [first, *others] if c.engine == race.winner), choice)
