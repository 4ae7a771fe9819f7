"""Decides, at each pause of the reductions, which dynamic program gets a try and for how long.

A try may cost about what the reductions would spend next. So an instance that a program solves
quickly never waits long, and one that none solves loses a bounded share of its time.
"""

from __future__ import annotations

from functools import partial

from ...bounds.tightening import expected_work
from ...dp.pruned.engine import deepen
from ...graph.arrays import INF
from ...graph.budget import Budget
from ...reductions.reduced import Reduced
from ...reductions.schedule import Pause
from .probes import try_pruned, try_treewidth
from .race import Race
from .selector import Choice, describe

LEAST_ALLOWANCE = 100_000
RETRY_SHRINK, RETRY_GROWTH = (
    0.7,
    3,
)  # a new try needs that share of the edges, or that much more work
STALLING = (
    0.85  # reductions that keep this share of the edges between two pauses will not do much more
)
SPARE_CORE_BOOST = 8  # on a core of its own, a try may take this many times its allowance
WIDTH_BONUS = 2  # the treewidth engine's forecast errs on the high side


class Tries:
    def __init__(self, race: Race, budget: Budget) -> None:
        self._race, self._budget = race, budget
        self._edges = self._edges_beside = INF  # at the last pause, and at the last try
        self._on_treewidth = False  # which, unlike the pruned program, gains nothing from a packing
        self._pruned = INF, 0.0  # the edges and the allowance at the last try
        self._treewidth = INF, 0.0  # the edges and the forecast at the last try

    def at(self, pause: Pause, reduced: Reduced) -> None:
        g, budget = reduced.instance, self._budget
        allowance = pause.next_work + budget.work / 4 + LEAST_ALLOWANCE
        if pause.packing is not None:
            attempt = partial(self._deepen, reduced, pause)
            if self._race.busy and self._on_treewidth:
                self._race.inline(partial(attempt, allowance), budget)
            else:
                self._run(attempt, allowance)
            return
        if self._race.busy and g.m > RETRY_SHRINK * self._edges_beside:
            return
        first, stalling, self._edges = self._edges == INF, g.m > STALLING * self._edges, g.m
        # Once the reductions stall, the rival of the treewidth engine is the flow relaxation.
        narrow = WIDTH_BONUS * max(allowance, expected_work(g) / 2 if stalling else 0)
        edges, forecast = self._treewidth
        if first or (g.m > RETRY_SHRINK * edges and forecast * (g.m / edges) ** 4 > 2 * narrow):
            narrow = 0
        edges, before = self._pruned
        pruned = g.m <= RETRY_SHRINK * edges or allowance >= RETRY_GROWTH * before
        if pruned:
            self._pruned = g.m, allowance
        if pruned or narrow:
            self._edges_beside = g.m
            self._run(partial(self._both, reduced, narrow, pruned), allowance)

    def _run(self, attempt: partial[Choice | None], allowance: float) -> None:
        boosted = partial(attempt, SPARE_CORE_BOOST * allowance)
        if not self._race.beside(boosted, self._budget.memory // 2):
            self._race.inline(partial(attempt, allowance), self._budget)

    @staticmethod
    def _deepen(reduced: Reduced, pause: Pause, allowance: float, budget: Budget) -> Choice | None:
        assert pause.packing is not None
        if reduced.instance.k == 2:
            try_pruned(reduced.instance, reduced.incumbent, budget, allowance)
        else:
            deepen(reduced.instance, reduced.incumbent, pause.packing, budget, allowance)
        return _credit("dp", reduced)

    def _both(
        self, reduced: Reduced, narrow: float, pruned: bool, allowance: float, budget: Budget
    ) -> Choice | None:
        g, incumbent = reduced.instance, reduced.incumbent
        if narrow:
            self._on_treewidth = True
            self._treewidth = (
                g.m,
                try_treewidth(g, incumbent, budget, max(narrow, allowance), reduced.rank),
            )
            self._on_treewidth = False
            if incumbent.solved:
                return _credit("treewidth", reduced)
        if pruned and not budget.exhausted:
            try_pruned(g, incumbent, budget, allowance)
        return _credit("dp", reduced)


def _credit(engine: str, reduced: Reduced) -> Choice | None:
    """`engine`, if it was a dynamic program that made the bounds meet, and not the main line."""
    incumbent = reduced.incumbent
    if incumbent.solved and incumbent.proof.source.startswith(("dynamic", "shortest")):
        return Choice(engine, f"a short try finished it ({describe(reduced.instance)})")
    return None
