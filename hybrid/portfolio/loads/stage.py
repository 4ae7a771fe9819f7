"""The work on one presolved graph of a fixed-charge problem.

First come trees and a dual ascent, and then the flow relaxation, which also guides further trees.
Once reduced costs rule out much of the graph, the stage ends, and the next begins on the rest. If
the bound stalls before that, the tree search takes over.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from ....bounds.loads.flows import LoadFlows
from ....bounds.loads.shares import Shares, ascend, plain_ascent
from ....graph.arrays import INF, Flags, Ids, Reals, ids
from ....graph.budget import WORK_PER_SECOND, Budget
from ....graph.context import Context
from ....graph.fixed_charge import FixedCharge, cost_of, restricted
from ....graph.incumbent import Incumbent, Proof
from ....graph.reformulation import Reformulation
from ....heuristics.loads.search import LoadSearch, direct_tree
from ....mip.loads.load_bound import LoadBound, Start
from ....mip.shared_search import run_shared
from ....mip.tree_search import Node, TreeSearch
from ....reductions.loads.presolve import presolve
from ....reductions.loads.reduced_costs import beyond_margin, ruled_out
from ..settings import Settings

ASCENT, FLOWS = Proof("dual ascent with surcharges"), Proof("flows with surcharges")
# The share of the pairs that must be left for a stage to go on, and once its bound has stalled.
RUNNING, STALLED = 0.4, 0.85
RETRY = 0.7  # the share of the arcs that may be left since the last presolve
PATIENCE, PROGRESS = 3, 0.1  # it has stalled if so many epochs close less than this of the gap
TREE_SHARE, HEURISTIC_SHARE = 0.15, 0.7  # of the work goes to annealing
FIRST_SHARE = 0.3  # of what is left, at most, to a step that later ones could do without
MARGIN, WIDEST_MARGIN = 6, 0.1  # in gaps, and in mean costs of the tree's arcs
MOVES = 4  # for each terminal, in a run of annealing
SUPPORT = 0.1  # the usage from which an arc is worth an exact search for trees


class Stage:
    def __init__(
        self,
        incumbent: Incumbent[FixedCharge],
        context: Context,
        settings: Settings,
        stats: Counter[str],
        solve: Callable[[Incumbent[FixedCharge], Budget], None],
    ) -> None:
        self.f, self.incumbent = incumbent.instance, incumbent
        self.context, self.settings, self.stats, self.solve = context, settings, stats, solve
        self.rest: Reformulation | None = None  # all that may still beat the incumbent
        self._search, self._gone = LoadSearch(self.f), self.f.a.weight == INF
        self._flows_fit = False  # whether the memory held them until they stalled
        self._margin = INF  # the last that was asked for
        self._began, self._annealed, self._left = context.work, 0, int((~self._gone).sum())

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
        with context.part(self._share(FIRST_SHARE)) as part:
            if (built := self._search.construct(part)) is not None:
                self._offer(built)
        if incumbent.lower <= 0 and not self._is_over:
            with context.part(self._share(FIRST_SHARE)) as part:
                incumbent.raise_lower(plain_ascent(f, part), ASCENT)
        with context.part(self._share(FIRST_SHARE)) as part:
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
            self._branch(flows if self._flows_fit else None)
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
        if not self.settings.reduce or self._is_over:
            return False
        self._gone |= ruled_out(self.f, shares, self.incumbent.upper, self.context)
        self._gone[self.incumbent.tree] = False  # it is the best start for the next stage
        left = int((~self._gone).sum())
        # Presolve is tried again only if many more arcs have gone, or for the last time.
        if self._is_over or (share == RUNNING and left > RETRY * self._left):
            return False
        self.rest, self._left = presolve(restricted(self.f, self._gone), self.context), left
        return self.rest is None or self.rest.form.a.m <= share * self.f.a.m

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
            is_confirmed = self._confirm(flows, incumbent.upper - best.bound)
            if (best is shares or is_confirmed) and self._shrinks(best, RUNNING):
                return True
            gaps = [incumbent.upper - bound for bound in bounds[-PATIENCE - 1 :]]
            if len(gaps) > PATIENCE and gaps[-1] > (1 - PROGRESS) * gaps[0]:
                self._flows_fit = True
                break
        if flows.steps and self.settings.reduce and not self._is_over:
            self._search_within(flows.usage() >= SUPPORT)
        return self._shrinks(best, STALLED)

    def _confirm(self, flows: LoadFlows, gap: int) -> bool:
        """Rule out unused arcs by `beyond_margin`, and return whether that was tried.

        It is tried once the gap is tiny, and again each time that the gap has fallen far.
        """
        tree, upper, margin = self.incumbent.tree, self.incumbent.upper, MARGIN * gap
        if tree is None or self._is_over or not self.settings.reduce:
            return False
        if margin > min(self._margin // MARGIN, WIDEST_MARGIN * upper / len(tree)):
            return False
        self._gone |= beyond_margin(flows, margin, upper, self.context)
        self._margin = margin
        return True

    def _search_within(self, arcs: Flags) -> None:
        """Look for the best tree on `arcs` and those of the incumbent, if these are few."""
        arcs[self.incumbent.tree] = True
        how = presolve(restricted(self.f, ~arcs), self.context)
        if how and how.form.a.m <= RUNNING * self.f.a.m:
            (own := how._replace(restricts=True).linked(self.incumbent)).adopt()
            with self.context.part(
                min(self._share(FIRST_SHARE), self.context.work - self._began)
            ) as part:
                self.solve(own, part)

    def _branch(self, flows: LoadFlows | None) -> None:
        """Search in turns that double, with annealing between them."""
        incumbent, context = self.incumbent, self.context
        start = Start(restricted(self.f, self._gone), flows)
        relaxation = LoadBound(incumbent, start, self.solve if self.settings.reduce else None)
        search = TreeSearch(relaxation, incumbent, self.stats, [Node(incumbent.lower)])
        self.settings.on_phase("heuristics" if self.settings.heuristic else "bb")
        # Ascents close only small graphs, so without room for flows, trees are the better use.
        share = HEURISTIC_SHARE if self.settings.heuristic or not flows else TREE_SHARE
        while not self._is_over:
            while self._annealed < share * (context.work - self._began) and not self._is_over:
                self._anneal(share)
            with context.part(context.work - self._began) as part:
                part.cluster = None
                try:
                    run_shared(search, part)
                except MemoryError:
                    if search.queue.nbytes == 0:
                        raise
                    search = TreeSearch(relaxation, incumbent, self.stats, search.open_nodes)
