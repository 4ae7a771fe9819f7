"""Rounds of tests that read one instance, share its distances, and are applied together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from ..bounds.dual_ascent import Ascent
from ..graph.budget import Budget
from ..graph.instance import Instance
from ..graph.paths import Nearest, nearest_terminals
from ..graph.ties import break_ties
from ..runtime.thread_pool import ALONE, ThreadPool
from .fixings import Fixings, count, no_fixings
from .reduced import Reduced
from .rules import inclusion
from .rules.blocks import cut_vertices
from .rules.decomposition import Finisher, small_blocks
from .rules.extended.evidence import find_conflicts
from .rules.extended.reduce import STARS_ONLY, Depth, extended
from .rules.heavy_edges import heavy_edges
from .rules.local_walks import local_steiner_distance
from .rules.reduced_costs import ReducedCosts, reduced_costs, with_distances
from .rules.separators import terminal_separators
from .rules.steiner_distance import TerminalWalks, long_edges, steiner_distance, terminal_walks
from .rules.voronoi_bounds import voronoi_bounds
from .statistics import Statistics

NEAR_TERMINALS = 3  # per vertex, for Steiner distances
DENSE = 8  # edges per vertex from which the tests that sort all edges cost more than they find
SHARED_EDGES = 2000  # in a smaller graph, the cheap tests are not worth a thread
CALL_WORK = 3000  # what a call from Python costs, with its arrays


class Rounds:
    """Each method runs one round on `reduced`, and replaces it with the result."""

    def __init__(
        self,
        reduced: Reduced,
        budget: Budget,
        statistics: Statistics | None = None,
        pool: ThreadPool = ALONE,
    ) -> None:
        self.reduced, self.budget, self.pool = reduced, budget, pool
        self.statistics = statistics or Statistics(kept=False)
        self.seed = 0

    def apply(self, fixings: Fixings) -> None:
        """Apply `fixings` and the degree tests."""
        g = self.reduced.instance
        with self.statistics.entry("degree tests") as tally:
            self.reduced = self.reduced.after(fixings)
            if self.statistics.kept:
                direct = int(fixings.deleted.sum() + fixings.contracted.sum())
                tally.found += max(0, g.m - self.reduced.instance.m - direct)
        self.budget.charge(8 * g.m + 4 * CALL_WORK)

    def _run(self, tests: dict[str, Callable[[], None]], fixings: Fixings) -> None:
        for name, test in tests.items():
            if not self.budget.stopped:
                with self.statistics.entry(name, fixings):
                    test()

    def lower_heavy_edges(self) -> None:
        """Lower the costs at terminals that must be leaves."""
        with self.statistics.entry("heavy edges") as tally:
            cost, saving = heavy_edges(self.reduced.instance, self.budget)
            if saving:
                tally.found += int((cost < self.reduced.instance.cost).sum())
                self.reduced = self.reduced.discounted(cost, saving)

    def follow_lines(self) -> None:
        """The test for degree 3. It runs with the degree tests, and is credited with theirs."""
        g = self.reduced.instance
        with self.statistics.entry("degree 3") as tally:
            self.reduced = self.reduced.after(
                no_fixings(g), degree_three=self.budget, pool=self.pool
            )
            tally.found += g.m - self.reduced.instance.m
        self.budget.charge(8 * g.m + 4 * CALL_WORK)

    def compare_costs(self, depth: Depth, duals: Sequence[ReducedCosts] = ()) -> None:
        """The tests that look for cheaper alternatives, then `duals`, then extension to `depth`."""
        self.seed += 1
        now, budget = self.reduced, self.budget
        g, shift = break_ties(now.instance, self.seed)
        fixings, is_sparse = no_fixings(g), g.m < DENSE * g.n
        # Fixings only ever go from unknown to found, so threads may share them. But in a dense
        # graph the first tests spare the others most of their work, and tallies need one at a time.
        at_once = is_sparse and g.m >= SHARED_EDGES and not self.statistics.kept
        groups = self._tests_by_terminals, self._tests_by_edges
        pool = self.pool if at_once else ALONE
        found = pool.map(lambda tests: tests(g, fixings, is_sparse), groups)[0]
        assert found is not None
        nearest, walks = found
        # Dual ascent gives stronger bounds, so these are worth their cost only before it has run.
        if self.seed == 1 and (upper := now.incumbent.upper) < now.instance.cost.sum():
            test = partial(voronoi_bounds, g, nearest, upper - 1 << shift, fixings)
            self._run({"Voronoi bounds": test}, fixings)
        self.exclude(duals, fixings)
        evidence = walks, duals, find_conflicts(now.postsolve, now.origin)
        test = partial(extended, g, *evidence, depth, fixings, budget, self.pool)
        self._run({"degree k" if depth == STARS_ONLY else "extended": test}, fixings)
        self.apply(fixings)

    def _tests_by_terminals(
        self, g: Instance, fixings: Fixings, is_sparse: bool
    ) -> tuple[Nearest, TerminalWalks]:
        """The tests that need each vertex's nearest terminals, which later tests use too."""
        with self.statistics.entry("nearest terminals"):
            nearest = nearest_terminals(g, NEAR_TERMINALS)
            walks = terminal_walks(g, nearest)
        self.budget.charge(50 * g.m + 12 * CALL_WORK)
        tests: dict[str, Callable[[], None]] = {
            "long edges": partial(long_edges, g, walks, fixings),
            "Steiner distance": partial(steiner_distance, g, walks, fixings),
            "nearest vertex": partial(inclusion.nearest_vertex, g, nearest, fixings),
            "short links": partial(inclusion.short_links, g, nearest, fixings),
        }
        if is_sparse:
            tests["special vertices"] = partial(
                inclusion.nearest_special_vertices, g, nearest, fixings
            )
        self._run(tests, fixings)
        return nearest, walks

    def _tests_by_edges(self, g: Instance, fixings: Fixings, is_sparse: bool) -> None:
        """The tests that need nothing but the graph."""
        tests: dict[str, Callable[[], None]] = {
            "implied distance": partial(local_steiner_distance, g, fixings, self.budget)
        }
        if is_sparse:
            tests["spanning tree"] = partial(inclusion.spanning_tree_edges, g, fixings)
            tests["cut vertices"] = partial(cut_vertices, g, fixings)
        self._run(tests, fixings)

    def duals_of(
        self, ascents: Sequence[Ascent], terminals: int, scale: int = 1
    ) -> list[ReducedCosts]:
        """The duals with their distances to that many `terminals`, under the current incumbent.

        The bounds and reduced costs of `ascents` count in units of 1 / `scale` of a cost.
        """
        g = self.reduced.instance
        limit = min(self.reduced.incumbent.upper - 1, int(g.cost.sum())) * scale
        self.budget.charge(len(ascents) * (10 * (1 + terminals) * g.m + 3 * CALL_WORK))
        with self.statistics.entry("reduced costs"):
            return self.pool.map(
                lambda a: with_distances(g, a.root, a.reduced, max(0, limit - a.bound), terminals),
                ascents,
            )

    def exclude(self, duals: Sequence[ReducedCosts], fixings: Fixings) -> None:
        """Add what the reduced costs of `duals` rule out."""
        for dual in duals:
            test = partial(reduced_costs, self.reduced.instance, dual, fixings)
            self._run({"reduced costs": test}, fixings)

    def solve_pieces(self, finish: Finisher, separators: bool) -> None:
        """Solve the small blocks, and if asked, the pieces behind terminal separators."""
        tests: dict[str, Callable[..., None]] = {"small blocks": small_blocks}
        if separators:
            tests["terminal separators"] = terminal_separators
        for name, test in tests.items():
            g = self.reduced.instance
            fixings = no_fixings(g)
            if not self.reduced.incumbent.solved:
                self._run({name: partial(test, g, fixings, self.budget, finish)}, fixings)
            if count(fixings):
                self.apply(fixings)
