"""Solves a `Loaded` problem that has no limits, so that its loads only cost.

A *stage* works on one presolved graph: trees, a dual ascent, and then the flow relaxation, which
also guides further trees. Once reduced costs rule out much of the graph, the next stage begins on
the rest. If they no longer do, the tree search takes over.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from ....bounds.loads.flows import LoadFlows
from ....bounds.loads.shares import Shares, ascend, plain_ascent
from ....graph.arrays import INF, Flags, Ids, Reals, flags, ids
from ....graph.budget import WORK_PER_SECOND, Budget
from ....graph.context import Context
from ....graph.fixed_charge import FixedCharge, cost_of, restricted, without_limits
from ....graph.incumbent import Incumbent, Proof
from ....graph.loaded import Loaded
from ....graph.reformulation import Linked, Reformulation
from ....heuristics.loads.search import LoadSearch, direct_tree
from ....mip.loads.load_bound import LoadBound, Start
from ....mip.shared_search import run_shared
from ....mip.tree_search import Node, TreeSearch
from ....reductions.loads.presolve import presolve, rewritten
from ....reductions.loads.reduced_costs import ruled_out
from ..settings import Report, Settings, Solver

ASCENT, FLOWS = Proof("dual ascent with surcharges"), Proof("flows with surcharges")
# The share of the pairs that must be left for a stage to go on, and once its bound has stalled.
RUNNING, STALLED = 0.4, 0.85
PATIENCE, PROGRESS = 3, 0.1  # it has stalled if so many epochs close less than this of the gap
TREE_SHARE = 0.15  # of the work goes to annealing
MOVES = 4  # for each terminal, in a run of annealing
SUPPORT = 0.1  # the usage from which an arc is worth an exact search for trees


def optimise(
    incumbent: Incumbent[Loaded], context: Context, settings: Settings, solve: Solver
) -> Report:
    """It ends with a tree if there is one, however small the budget."""
    f, stats = without_limits(incumbent.instance), Counter[str]()
    own = Reformulation(f, 0, lambda tree: tree, lower=lambda tree: tree).linked(incumbent)
    own.adopt()
    last = _solve(own, context, settings, stats).a
    sizes = {
        name: {"nodes": a.n, "edges": a.m, "terminals": a.k}
        for name, a in (("before", f.a), ("after", last))
    }
    if stats["nodes"]:
        return Report("bb", "it branches on the arcs that carry loads", {**sizes, **stats})
    if incumbent.solved:
        return Report("reductions", "the bounds for loads met the tree", {**sizes, **stats})
    return Report("heuristics", "stopped", {**sizes, **stats})


def _solve(
    incumbent: Incumbent[FixedCharge], context: Context, settings: Settings, stats: Counter[str]
) -> FixedCharge:
    """Run the stages. Returns the form of the last."""
    f = incumbent.instance
    if (tree := direct_tree(f)) is None:
        incumbent.close(Proof("reachability"))
        return f
    incumbent.offer(tree)
    if context.stopped:
        return f
    settings.on_phase("reducing")
    how = presolve(f, context) if settings.reduce else rewritten(f)
    while how and not incumbent.solved:
        incumbent, f = (linked := how.linked(incumbent)), how.form
        linked.raise_lower(0, Proof("shortest paths"))
        if context.exhausted:
            return f
        linked.adopt()
        stats["stages"] += 1
        stage = _Stage(linked, context, settings, stats)
        if not stage.run():
            return f
        how = stage.rest
    incumbent.close(FLOWS)
    return f


class _Stage:
    def __init__(
        self,
        incumbent: Linked[FixedCharge],
        context: Context,
        settings: Settings,
        stats: Counter[str],
    ) -> None:
        self.f, self.incumbent = incumbent.instance, incumbent
        self.context, self.settings, self.stats = context, settings, stats
        self.rest: Reformulation | None = None  # all that may still beat the incumbent
        self._search, self._gone = LoadSearch(self.f), flags(2 * self.f.a.m)
        self._began, self._annealed, self._tried = context.work, 0, 2 * self.f.a.m

    @property
    def _is_over(self) -> bool:
        return self.incumbent.solved or self.context.exhausted

    def _share(self, share: float) -> float:
        """That share of the work or of the time that is left."""
        return share * min(self.context.work_left, WORK_PER_SECOND * self.context.seconds_left)

    def run(self) -> bool:
        """True if it hands on to `rest`, which is None if no better tree is left."""
        f, incumbent, context = self.f, self.incumbent, self.context
        if f.a.k == 1:
            incumbent.offer(ids(0))
            return True
        self.settings.on_phase("heuristics")
        with context.part(self._share(0.3)) as part:
            if (built := self._search.construct(part)) is not None:
                self._offer(built)
        if incumbent.lower <= 0 and not self._is_over:
            with context.part(self._share(0.3)) as part:
                incumbent.raise_lower(plain_ascent(f, part), ASCENT)
        with context.part(self._share(0.3)) as part:
            self._polish(incumbent.tree, part)
        if incumbent.tree is None and not self._is_over:
            self._polish(direct_tree(f), context)
        if self._is_over:
            return False
        self.settings.on_phase("reducing")
        if (shares := ascend(f, incumbent.upper, context)) is None:
            return False
        incumbent.raise_lower(shares.bound, ASCENT)
        self._construct((shares.unused == 0) / 2)
        self._anneal()
        if self._is_over or self._shrinks(shares, RUNNING):
            return not self._is_over
        flows = self._flows(shares)
        if flows and self._relax(flows, shares):
            return not self._is_over
        if not self._is_over:
            self._branch(flows if flows and flows.steps else None)
        return False

    def _polish(self, tree: Ids | None, budget: Budget) -> None:
        if tree is not None and not self._is_over:
            self._offer(self._search.descend(tree, budget))

    def _offer(self, tree: Ids) -> None:
        if cost_of(self.f, tree) < self.incumbent.tree_cost:
            self.incumbent.offer(tree)

    def _construct(self, usage: Reals) -> None:
        if not self._is_over:
            self._polish(self._search.construct(self.context, usage), self.context)

    def _anneal(self, share: float = TREE_SHARE) -> None:
        """One run, if annealing has had less than its `share` of the stage's work."""
        context, tree = self.context, self.incumbent.tree
        due = share * (context.work - self._began) - self._annealed
        if due >= 0 and tree is not None and not self._is_over:
            with context.part(self._share(share)) as part:
                self._offer(self._search.anneal(tree, MOVES * self.f.a.k, part))
            self._annealed += part.work

    def _shrinks(self, shares: Shares, share: float) -> bool:
        """Apply the reduced costs, and say whether no more than that `share` of the pairs stays."""
        a = self.f.a
        if self.settings.reduce and not self._is_over:
            self._gone |= ruled_out(self.f, shares, self.incumbent.upper, self.context)
            self._gone[self.incumbent.tree] = False  # it is the best start for the next stage
            left = int((~self._gone & (a.weight < INF)).sum())
            if left < (1 + share) / 2 * min(self._tried, int((a.weight < INF).sum())):
                self.rest = presolve(restricted(self.f, self._gone), self.context)
                self._tried = left if share == RUNNING else self._tried
                return self.rest is None or self.rest.form.a.m <= share * a.m
        return False

    def _flows(self, start: Shares) -> LoadFlows | None:
        tree = self.incumbent.tree
        layout = self._search.spanning(self.context) if self._search.has_prizes else tree
        if tree is None or layout is None or self._is_over:
            return None
        return LoadFlows(self.f, start, tree, layout)

    def _relax(self, flows: LoadFlows, best: Shares) -> bool:
        """Advance the flows until their bound stalls. Returns whether the graph has shrunk."""
        incumbent, context, bounds = self.incumbent, self.context, list[int]()
        while not self._is_over and (shares := flows.advance(incumbent.upper, context)):
            self.stats["epochs"] += 1
            incumbent.raise_lower(shares.bound, FLOWS)
            best = max(best, shares, key=lambda one: one.bound)
            bounds.append(max([shares.bound, *bounds[-1:]]))
            self._construct(flows.usage())
            self._anneal()
            if best is shares and self._shrinks(shares, RUNNING):
                return True
            gaps = [incumbent.upper - bound for bound in bounds[-PATIENCE - 1 :]]
            if len(gaps) > PATIENCE and gaps[-1] > (1 - PROGRESS) * gaps[0]:
                break
        if flows.steps and self.settings.reduce and not self._is_over:
            self._search_within(flows.usage() >= SUPPORT)
        self._tried = len(self._gone)
        return self._shrinks(best, STALLED)

    def _search_within(self, arcs: Flags) -> None:
        """Look for the best tree on `arcs` and those of the incumbent, if these are few."""
        arcs[self.incumbent.tree] = True
        how = presolve(restricted(self.f, ~arcs), self.context)
        if how and how.form.a.m <= RUNNING * self.f.a.m:
            (own := how._replace(restricts=True).linked(self.incumbent)).adopt()
            with self.context.part(min(self._share(0.3), self.context.work - self._began)) as part:
                self._solver()(own, part)

    def _solver(self) -> Callable[[Incumbent[FixedCharge], Budget], None]:
        quiet = replace(self.settings, heuristic=False, on_phase=lambda _: None)

        def solve(incumbent: Incumbent[FixedCharge], budget: Budget) -> None:
            with Context.within(budget) as own:
                _solve(incumbent, own, quiet, Counter())

        return solve

    def _branch(self, flows: LoadFlows | None) -> None:
        """Search in turns that double, with annealing between them."""
        incumbent, context = self.incumbent, self.context
        start = Start(restricted(self.f, self._gone), flows)
        relaxation = LoadBound(incumbent, start, self._solver() if self.settings.reduce else None)
        search = TreeSearch(relaxation, incumbent, self.stats, [Node(incumbent.lower)])
        self.settings.on_phase("heuristics" if self.settings.heuristic else "bb")
        # Ascents close only small graphs, so without room for flows, trees are the better use.
        share = 0.7 if self.settings.heuristic or not flows else TREE_SHARE
        while not self._is_over:
            while self._annealed < share * (context.work - self._began) and not self._is_over:
                self._anneal(share)
            with context.part(context.work - self._began) as part:
                part.cluster = None
                try:
                    run_shared(search, part)
                except MemoryError:
                    return
