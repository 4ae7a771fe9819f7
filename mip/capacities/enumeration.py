"""Solves a capacitated spanning tree by listing every branch that a better tree could have.

The LP of whole branches gives a bound and prices. A tree that costs at most the bound plus a *gap*
has only branches whose reduced cost is within that gap. SCIP chooses among these, for a gap that
widens until it reaches the best tree (Baldacci, Christofides and Mingozzi). What it proves for one
gap holds for all trees up to the bound plus that gap.
"""

from __future__ import annotations

from collections import Counter

from ...graph.arrays import Ids, ascending
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, Proof
from ...graph.loaded import Loaded
from ...graph.reformulation import Reformulation
from ...heuristics.capacities.branches import Table
from ...heuristics.capacities.spanning import SpanningSearch
from ..scip.driver import optimise
from .branch_lp import LARGEST_SUM, BranchLp, chosen
from .partition import Partition
from .pricing import Priced, branches_below

MOST_VERTICES, MOST_BRANCH = 400, 12  # in all, and those that fit in a branch on average
SIZES = 15, 100, 600  # branches per vertex that SCIP gets, in turn
BYTES_PER_BRANCH = 4000  # in SCIP's model
ROOM = 4  # times as many are listed, at most
FIRST_GAP, WIDER = 1e-3, 1.5  # as a share of the bound; the factor from one listing to the next
SHARE = 0.1  # of the work, for annealing from SCIP's guesses


def suits(t: Table) -> bool:
    """Whether there are few good branches, and sums of their prices fit in integers."""
    n = len(t.demand)
    is_small = n <= MOST_VERTICES and n * t.capacity <= MOST_BRANCH * int(t.demand.sum())
    return is_small and 0 < 8 * n * int(t.cost.max()) < LARGEST_SUM


class Enumeration:
    """Offers the incumbent each better tree, and raises its bound."""

    def __init__(self, incumbent: Incumbent[Loaded], search: SpanningSearch) -> None:
        self._incumbent, self._search, self.lp = incumbent, search, BranchLp(search.table)
        self.stats, self._gap = Counter(branches=0), 0

    @property
    def _whole_gap(self) -> int:
        return min((self._incumbent.upper - 1) * self.lp.scale - self.lp.value, LARGEST_SUM)

    def _listed(self, size: int, budget: Budget) -> tuple[Priced, int] | None:
        """About `size` branches, and the gap within which there are no others."""
        lp, best = self.lp, None
        gap, factor = max(self._gap, int(FIRST_GAP * lp.value), 1), WIDER
        hope = 1.0 if lp.bound is not None else lp.hope
        while not budget.exhausted and factor > 1.02:
            gap = max(0, min(gap, self._whole_gap))
            how = gap + 1, False, hope, ROOM * size
            found, is_whole = branches_below(lp.table, lp.price, *how, budget)
            if not is_whole:
                if gap == 0:
                    break
                factor = factor**0.5 if best else factor
                gap = int(best[1] * factor) if best else gap // 4
                continue
            best = found, gap
            if len(found.reduced) >= size or gap >= self._whole_gap:
                break
            gap = int(gap * factor) + 1
        if best and len(best[0].reduced) > size and best[1] < self._whole_gap:
            order = ascending(best[0].reduced)
            return chosen(best[0], order[:size]), int(best[0].reduced[order[size]]) - 1
        return best

    def _choose(self, branches: Priced, gap: int, budget: Budget) -> None:
        lp, incumbent, triples, spent = self.lp, self._incumbent, list[Ids](), [0]
        own = Reformulation(incumbent.instance, 0, lambda tree: tree, restricts=True)
        among = own.linked(incumbent)
        if lp.bound is not None and gap >= 0:
            beyond = (lp.bound + gap) // lp.scale + 1
            among.listeners.append(
                lambda: incumbent.raise_lower(min(among.lower, beyond), among.proof)
            )

        def take(part: Ids, is_guess: bool) -> None:
            before = budget.work
            if not is_guess or spent[0] < SHARE * before:
                tree = self._search.polish(part, is_guess, budget)
                spent[0] += budget.work - before
                if not is_guess and not incumbent.admits(tree):
                    # Only rounding let it fit. It may have stood in for a tree that is admitted.
                    lp.bound = None
                    among.listeners.clear()

        while len(branches.reduced) and not (among.solved or budget.exhausted):
            cost = lp.costs_of(branches, lp.price) // lp.scale
            how = lp.least_count, triples, among, take, budget
            model = Partition(branches, cost, len(lp.price) - 1, *how)
            optimise(model, among, budget, self.stats)
            branches = chosen(branches, model.survivors)

    def run(self, turn: float, budget: Budget) -> None:
        """`turn` is the work for the LP, and for each choice that cannot end in a proof."""
        with budget.part(turn) as part:
            self.lp.optimise(part)
        if (bound := self.lp.bound) is not None:
            self._incumbent.raise_lower(-(-bound // self.lp.scale), Proof("LP of branches"))
        for size in SIZES:
            if self._incumbent.solved or budget.exhausted or self._gap > self._whole_gap:
                return
            if BYTES_PER_BRANCH * size * len(self.lp.price) > budget.memory:
                return
            with budget.part(turn / 3) as part:
                listed = self._listed(size * len(self.lp.price), part)
            if listed and listed[1] >= self._gap:
                is_all = self.lp.bound is not None and listed[1] >= self._whole_gap
                if is_all or size < SIZES[-1]:
                    self.stats["branches"], self._gap = len(listed[0].reduced), listed[1] + 1
                    with budget.part(2 * turn if is_all else turn / 3) as choice:
                        self._choose(*listed, choice)
            if part.exhausted:
                return
