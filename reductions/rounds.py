"""Rounds of tests that read one instance, share its distances, and are applied together."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..bounds.dual_ascent import Ascent
from ..graph.arrays import INF
from ..graph.budget import Budget
from ..graph.jit import compile_seconds
from ..graph.paths import nearest_terminals
from ..graph.ties import break_ties
from . import inclusion
from .blocks import cut_vertices
from .extended.evidence import find_conflicts
from .extended.reduce import STARS_ONLY, Depth, extended
from .heavy_edges import heavy_edges
from .local_walks import local_steiner_distance
from .reduced import Reduced
from .reduced_costs import Dual, reduced_costs, with_distances
from .steiner_distance import long_edges, steiner_distance, terminal_walks
from .verdicts import Verdicts, count, no_verdicts
from .voronoi_bounds import voronoi_bounds

NEAR_TERMINALS = 3
CALL_WORK = 3000  # what a call from Python costs, with its arrays


@dataclass
class Tally:
    """What one test has done: edges deleted or contracted, or vertices promoted or passed."""

    runs: int = 0
    found: int = 0
    seconds: float = 0.0


class Rounds:
    """Each method runs one round on `reduced`, and replaces it with the result."""

    def __init__(
        self, reduced: Reduced, budget: Budget, tallies: dict[str, Tally] | None = None
    ) -> None:
        self.reduced, self.budget, self.tallies = reduced, budget, tallies
        self.seed = 0

    def timed(
        self, name: str, action: Callable[[], object], verdicts: Verdicts | None = None
    ) -> None:
        """Run `action`, and note under `name` its time and what it added to `verdicts`."""
        if self.budget.stopped:
            return
        if self.tallies is None:
            action()
            return
        before, start = count(verdicts) if verdicts else 0, time.perf_counter() - compile_seconds()
        action()
        tally = self.tallies.setdefault(name, Tally())
        tally.runs += 1
        tally.seconds += time.perf_counter() - compile_seconds() - start
        tally.found += count(verdicts) - before if verdicts else 0

    def apply(self, verdicts: Verdicts) -> None:
        """Apply `verdicts` and the degree tests."""
        g = self.reduced.instance

        def rewrite() -> None:
            self.reduced = self.reduced.after(verdicts)

        self.timed("degree tests", rewrite)
        self.budget.charge(8 * g.m + 4 * CALL_WORK)
        if self.tallies and "degree tests" in self.tallies:
            direct = int(verdicts.deleted.sum() + verdicts.contracted.sum())
            self.tallies["degree tests"].found += max(0, g.m - self.reduced.instance.m - direct)

    def lower_heavy_edges(self) -> None:
        def lower() -> None:
            cost, saving = heavy_edges(self.reduced.instance, self.budget)
            if saving:
                if self.tallies is not None:
                    lowered = int((cost < self.reduced.instance.cost).sum())
                    self.tallies.setdefault("heavy edges", Tally()).found += lowered
                self.reduced = self.reduced.discounted(cost, saving)

        self.timed("heavy edges", lower)

    def compare_costs(self, depth: Depth | None, duals: Sequence[Dual] = ()) -> None:
        """The tests that look for cheaper alternatives, and the extension search to `depth`."""
        self.seed += 1
        now, budget = self.reduced, self.budget
        g, shift = break_ties(now.instance, self.seed)
        verdicts = no_verdicts(g)
        shared: list = []

        def prepare() -> None:
            shared.append(nearest_terminals(g, NEAR_TERMINALS))
            shared.append(terminal_walks(g, shared[0]))

        self.timed("nearest terminals", prepare)
        if not shared:
            return
        nearest, walks = shared
        budget.charge(50 * g.m + 12 * CALL_WORK)
        tests: dict[str, Callable[[], None]] = {
            "long edges": lambda: long_edges(g, walks, verdicts),
            "Steiner distance": lambda: steiner_distance(g, walks, verdicts),
            "implied distance": lambda: local_steiner_distance(g, verdicts, budget),
            "nearest vertex": lambda: inclusion.nearest_vertex(g, nearest, verdicts),
            "short links": lambda: inclusion.short_links(g, nearest, verdicts),
        }
        if g.m < 8 * g.n:
            tests["special vertices"] = lambda: inclusion.nearest_special_vertices(
                g, nearest, verdicts
            )
            tests["spanning tree"] = lambda: inclusion.spanning_tree_edges(g, verdicts)
            tests["cut vertices"] = lambda: cut_vertices(g, verdicts)
        if now.incumbent.upper < min(INF, int(now.instance.cost.sum())):
            limit = now.incumbent.upper - 1 << shift
            tests["Voronoi bounds"] = lambda: voronoi_bounds(g, nearest, limit, verdicts)
        for name, test in tests.items():
            self.timed(name, test, verdicts)
        for dual in duals:
            self.timed(
                "reduced costs", lambda dual=dual: reduced_costs(g, dual, verdicts), verdicts
            )
        if depth is not None:

            def extend() -> None:
                conflicts = find_conflicts(now.log, now.origin)
                extended(g, walks, duals, conflicts, depth, verdicts, budget)

            self.timed("degree k" if depth == STARS_ONLY else "extended", extend, verdicts)
        self.apply(verdicts)

    def duals_of(self, ascents: Sequence[Ascent], terminals: int) -> list[Dual]:
        """The ascents with their distances to that many `terminals`, under the current incumbent."""
        g, upper = self.reduced.instance, self.reduced.incumbent.upper
        duals: list[Dual] = []

        def measure() -> None:
            for a in ascents:
                duals.append(with_distances(g, a.root, a.reduced, upper - 1 - a.bound, terminals))
                self.budget.charge(10 * (1 + terminals) * g.m + 3 * CALL_WORK)

        self.timed("reduced costs", measure)
        return duals

    def compare_bounds(self, ascents: Sequence[Ascent]) -> None:
        """Only the reduced-cost tests."""
        g = self.reduced.instance
        verdicts = no_verdicts(g)
        for dual in self.duals_of(ascents, 1):
            self.timed(
                "reduced costs", lambda dual=dual: reduced_costs(g, dual, verdicts), verdicts
            )
        if verdicts.deleted.any():
            self.apply(verdicts)
