"""Solves a prize problem part by part: splits it until each part has a root, reduces the parts,
and hands what is left of each to the engines.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from ....graph.arrays import INF, Flags
from ....graph.context import Context
from ....graph.incumbent import Proof
from ....graph.network import Network
from ....graph.outcome import Ending, Outcome
from ....reductions.prizes.remainder import BestTree, Remainder
from ....reductions.prizes.roots import (
    reachable_part,
    split_at_vertex,
    split_off_component,
    split_roots,
)
from ....reductions.prizes.schedule import Schedule
from ....reductions.prizes.transformations import suits_plain_form
from ....runtime.thread_pool import ThreadPool
from ..settings import Report, Settings, Solver
from .turning import is_turnable, split_at_pivot

if TYPE_CHECKING:
    from ....heuristics.prizes.tabu import PenaltyTabu

PATIENCE = 3  # rounds of reductions that may stall in a row
LEAST_PAIRS = 3000  # the engines are faster than the flow relaxation on a smaller part
RENEWAL = 0.7  # the flow relaxation runs again once only this share of its part is left
SMALL = 500  # vertices and pairs up to which the engines need no help with trees
FEW_ROOTS = 20  # among so many possible roots, the engines choose faster than splits do
UNION_WORK = 500  # per vertex and pair of a part: for the search of a union of its trees
TABU_WORK = 10_000  # per vertex and pair: for the tabu search after each of these unions


class Parts:
    """The `open` parts always hold every tree that beats the incumbent. The last is next."""

    def __init__(
        self,
        best: BestTree,
        parts: Iterable[Remainder],
        context: Context,
        settings: Settings,
        solve: Solver,
        whole: bool = True,
        patience: int = PATIENCE,
    ) -> None:
        """Unless the parts make up the `whole` problem, their bounds stay here."""
        self.best, self.open, self._context, self._settings = best, list(parts), context, settings
        self._whole, self._schedule = whole, Schedule(best, context)
        self._solve, self._lock, self._patience = solve, threading.Lock(), patience
        self._proof = Proof("reductions and dual ascent")
        self._searched: Report | None = None  # on the largest part that the engines took
        self._tightened_at = INF  # the size of the last part that the flow relaxation had
        self._tabu: PenaltyTabu | None = None
        self._turnable: Remainder | None = None  # the part with a free root, before any reduction
        self._largest = self._generation = 0
        self._turn: tuple[Network, int] | None = (
            None  # of the engines: the part, and the floor then
        )

    @property
    def report(self) -> Report:
        engine, solved = self._settings.engine, self.best.incumbent.solved
        if self._searched:
            return self._searched
        if engine == "auto":
            why = "they left nothing to search" if solved else "they were stopped"
            return Report("reductions", why)
        why = "the reductions left it nothing to search"
        return Report(engine, why if solved else "stopped before it could start")

    def _replace_last(self, *parts: Remainder) -> None:
        self.open = [r for r in (*self.open[:-1], *parts) if not self.best.closes(r)]
        self._publish()

    def _bound_last(self, ceiling: int, proof: Proof) -> None:
        """The part stays in its place, even if this closes it."""
        with self._lock:
            self.open[-1] = self.open[-1].capped(ceiling)
            if self._proof.exact:
                self._proof = proof
            self._publish()

    def _publish(self) -> None:
        if self._whole:
            ceiling = max((r.ceiling for r in self.open), default=-INF)
            self.best.incumbent.raise_lower(self.best.source.total - ceiling, self._proof)
            state = tuple(self.open), self._proof, self._turn
            self._context.keep("parts", self.best.incumbent, lambda: state)

    def resume(self) -> bool:
        """Take over the open parts of a checkpoint. False if there is none.

        The part that the engines were searching is not reduced again, even if better trees have
        turned up since: their saved search nodes fit only that very graph.
        """
        if (state := self._context.recall("parts", self.best.incumbent)) is None:
            return False
        self.open, self._proof, self._turn = list(state[0]), state[1], state[2]
        if self._is_in_turn():
            self.open[-1] = self.open[-1]._replace(reduced_for=self.best.floor)
        self._replace_last(*self.open[-1:])
        return True

    def _is_in_turn(self) -> bool:
        return bool(self.open and self._turn and self._turn[0] is self.open[-1].net)

    def _tightens(self, r: Remainder) -> bool:
        """Whether the flow relaxation is due on `r`."""
        if not (self._whole and self._settings.reduce) or self._is_in_turn():
            return False
        is_stalled = r.size > RENEWAL * self._tightened_at and r.net.required.any()
        if is_stalled or len(r.net.pairs) < LEAST_PAIRS:
            return False
        from ....reductions.prizes.tightening import is_worth_tightening

        return is_worth_tightening(r, self._context)

    def _tighten_last(self) -> None:
        from ....reductions.prizes.tightening import Tightening, likely_root

        def search(best: BestTree, part: Remainder, work: float) -> None:
            settings = Settings(engines=self._settings.engines)
            with self._context.alone(work) as context:
                Parts(best, [part], context, settings, self._solve, whole=False, patience=1).solve()

        r, pool = self.open[-1], ThreadPool()
        root = likely_root(r, self.best.vertices_in(r))
        if not r.net.required[root] and (apart := split_off_component(r, root)):
            return self._replace_last(*apart)
        pool.add_threads(self._settings.threads - 1)
        run, self._tightened_at = Tightening(self._schedule, r, root, search, pool), r.size
        for ceiling in run.ceilings():
            self._bound_last(ceiling, Proof("flow relaxation"))
        if run.is_behind:
            self._tightened_at = 0
        if not self._context.exhausted:
            self._replace_last(*(part.capped(self.open[-1].ceiling) for part in run.parts()))

    def _reduced(self, r: Remainder) -> Remainder:
        schedule = self._schedule
        if self._tightens(r):
            r = schedule.reduce_in_haste(r)
        elif self._settings.reduce:
            r = schedule.reduce(r, self._patience)
        else:
            self.best.offer_single_vertex(r)
            r = reachable_part(r)
            r = r if schedule.over(r) else schedule.by_bound(r, False, fix=False)
        return r._replace(reduced_for=self.best.floor)

    def _root_last(self) -> None:
        """Split until the last part is reduced and has a required vertex, or none is left."""
        while self.open and not self._context.exhausted:
            r = self.open[-1]
            if r.reduced_for != self.best.floor:
                self._replace_last(self._reduced(r))
            elif self._tightens(r):
                self._tighten_last()
            elif self._turned(r):
                continue
            elif r.net.required.any():
                if len(self.open) == 1 or self.open[-2].reduced_for is not None:
                    return
                # The part without the root often closes, and else its ceiling is the one to report.
                self.open[-2] = self._reduced(self.open[-2])
                self._replace_last(r)
            else:
                holding, lacking = split_at_vertex(r, self.best.vertices_in(r))
                self._replace_last(lacking, holding)

    def _turned(self, r: Remainder) -> bool:
        """Split a last part with a free root. Reductions break its symmetry, so they are undone."""
        if self._turnable is None or len(self.open) > 1 or r.net.may_root.sum() <= FEW_ROOTS:
            return False
        if split := split_at_pivot(self._turnable, self.best.vertices_in(self._turnable)):
            holding, self._turnable = (part.capped(r.ceiling) for part in split)
            self._replace_last(self._turnable, holding)
        return split is not None

    def presolve(self) -> None:
        """Find a first tree whatever the budget, and reduce."""
        schedule, r = self._schedule, self.open[-1]
        self._turnable = r if is_turnable(r.net) else None
        if self._settings.reduce and not (self._context.stopped and r.size > SMALL):
            self._settings.on_phase("reducing")
            r = schedule.simplify(r)
        self._replace_last(r if self.best.closes(r) else schedule.first_tree(r))
        self._root_last()

    def solve(self) -> Outcome:
        """Go on until no part is open, the budget ends, or the engines give up."""
        self._replace_last(*self.open[-1:])
        outcome = Outcome(Ending.SOLVED)
        while True:
            self._root_last()
            if not self.open:
                return replace(outcome, ending=Ending.SOLVED)
            if self._context.exhausted:
                return replace(outcome, ending=Ending.BUDGET)
            if self._whole and self._settings.reduce and self._breed_once():
                continue
            if (ended := self._search_last()) is not None:
                outcome, closed = ended
                if not closed:
                    return outcome

    def _search_last(self) -> tuple[Outcome, bool] | None:
        """How the engines ended, and whether they closed the part. None if it was split instead."""
        from .engines import PartSearch

        r = self.open[-1]
        floor = self._turn[1] if self._turn and self._is_in_turn() else self.best.floor
        self._turn = r.net, floor
        self._publish()

        def examine(vertices: Flags, context: Context) -> bool:
            return self._solve_aside(r.within(vertices), context, Settings("bb"))

        how = self._bound_last, examine, self._context, self._settings, self._solve
        found = PartSearch(r, self.best, *how).run(floor)
        if found is None:
            self._replace_last(*split_roots(r))
            return None
        outcome, report = found
        if r.size >= self._largest:
            self._largest, self._searched = r.size, report
        closed = self.best.closes(self.open[-1])
        self._replace_last(self.open[-1])
        return outcome, closed

    def _solve_aside(self, r: Remainder, context: Context, settings: Settings) -> bool:
        """Search `r` for its trees alone. Returns whether that came to an end."""
        parts = Parts(self.best, [r], context, settings, self._solve, whole=False)
        parts.solve()
        return not parts.open

    def _breed_once(self) -> bool:
        """Breed, unless the plain portfolio will. Returns whether that gave a better tree."""
        r = self.open[-1]
        wanted = r.size > SMALL and not (suits_plain_form(r.net) or self._is_in_turn())
        return wanted and self._breed(r)

    def _breed(self, r: Remainder) -> bool:
        """Search a union of good trees of `r` for a while. Returns whether it held a better one."""
        from ....reductions.prizes.recombination import union_of_trees

        floor, self._generation = self.best.floor, self._generation + 1
        union = union_of_trees(self._schedule, r, self._generation)
        settings = Settings(engines=self._settings.engines)
        with self._context.alone(UNION_WORK * (r.size + SMALL)) as context:
            self._solve_aside(union, context, settings)
        return self.best.floor > floor

    def _wander(self, r: Remainder) -> None:
        """Give the tabu search a turn, if it suits `r`. It goes on through later reductions."""
        from .covering import covering_tabu

        if self._tabu is None and suits_plain_form(r.net):
            self._tabu = covering_tabu(r, self.best)
        if self._tabu:
            with self._context.part(TABU_WORK * r.size) as part:
                self._tabu.run(part)

    def seek_trees(self) -> None:
        """Spend the budget on better trees. Bounds come along from the reductions."""
        self._settings.on_phase("improving")
        self._replace_last(*self.open[-1:])
        while self.open and not self._context.exhausted:
            self.open.sort(key=lambda part: part.ceiling)
            self._root_last()
            if self.open:
                self._breed(self.open[-1])
                self._wander(self.open[-1])
        self._searched = Report("heuristic", "asked for", {"generations": self._generation})
