"""Hands one part of a prize problem to the engines, in the form that suits them."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ....graph.arrays import INF
from ....graph.budget import WORK_PER_SECOND, Budget
from ....graph.incumbent import Incumbent, Proof
from ....graph.network import fixed_roots
from ....graph.outcome import Ending, Outcome
from ....graph.resources import on_threads
from ....graph.scheduler import Scheduler, Task
from ....mip.records import recording
from ....reductions.prizes.remainder import BestTree, Remainder
from ....reductions.prizes.transformations import (
    Transformed,
    as_arborescence,
    as_instance,
    suits_plain_form,
)
from ....reductions.tightening import suits
from ....runtime.thread_pool import ThreadPool
from ...execution.order import in_resumed_order
from ..settings import BRANCHING, ENGINES, Report, Settings, load_engine
from .parts import ON_ARCS

SUBSET_WORK = 20_000_000  # up to which the subset program goes first
NARROW_WORK = 20_000  # per edge: up to this forecast, the treewidth engine goes first
SPARSE = 3  # edges per vertex, up to which a small width is worth looking for
DENSE = 2.6  # pairs per vertex, from which the flow relaxation goes before the simplex method
ASCENT_WORK = 2000  # per pair: the first turn of `bb`, which ends soon or not at all
# The plain form's first turn per edge, how much longer the search by size gets, and their growth.
COVERING_TURN, COVERING_LEAD, COVERING_GROWTH = 20_000, 12, 3
NEARLY_PLAIN = 0.9  # with this share of required terminals, the plain form has its own such search
LONG_TURN = 300 * WORK_PER_SECOND

Result = tuple[Outcome, Report]


class PartSearch:
    """Searches a part that has a required vertex. `bound` hears of each new ceiling."""

    def __init__(
        self,
        part: Remainder,
        best: BestTree,
        bound: Callable[[int, Proof], None],
        budget: Budget,
        settings: Settings,
    ) -> None:
        self._part, self._best, self._bound = part, best, bound
        self._budget, self._settings = budget, settings

    def run(self, floor: int) -> Result | None:
        """None if the part must first be split into parts with fewer roots. `floor` may lag."""
        net, settings = self._part.net, self._settings
        engines = (settings.engines or ENGINES) if settings.engine == "auto" else [settings.engine]
        on_arcs = [name for name in ON_ARCS if name in engines]
        if not on_arcs and not len(fixed_roots(net)):
            return None
        suits_plain = suits_plain_form(net)
        if suits_plain or not on_arcs:
            if plain := as_instance(net):
                found = self._if_covering(plain) if suits_plain and "mip" in engines else None
                return found or self._search(plain, partial(self._in_plain_form, self._budget))
            if not on_arcs:
                why = f"{engines[0]} needs offsets on these prizes that do not fit in 64 bits"
                return Outcome(Ending.REFUSED, why), Report(engines[0], why)
        if settings.engine == "auto" and "treewidth" in engines and (found := self._if_narrow()):
            return found
        directed = as_arborescence(net, floor)
        return directed and self._search(directed, partial(self._in_directed_form, on_arcs))

    def _lower_ceiling(self, ceiling: int, proof: Proof) -> None:
        self._part = self._part.capped(ceiling)
        self._bound(ceiling, proof)

    def _search(self, t: Transformed, search: Callable[[Incumbent], Result]) -> Result:
        """Run `search` on an incumbent that passes on its trees and bounds as they improve."""
        part, best = self._part, self._best
        own, lifted, lock = Incumbent(t.graph, t.top - best.floor), INF, threading.Lock()

        def pass_on() -> None:
            nonlocal lifted
            with lock:
                own.check()
                lower, cost, tree = own.lower, own.tree_cost, own.tree
                if tree is not None and cost < min(lifted, t.top - best.floor):
                    best.offer(part, t.lift(tree))
                    lifted = cost
                self._lower_ceiling(t.top - lower, own.proof)

        own.raise_lower(t.top - part.ceiling, Proof("dual ascent"))
        if t.graph.k == 1:
            own.close(Proof("reductions"))  # its root alone has been tried
        own.listeners.append(pass_on)
        found = Outcome(Ending.SOLVED), Report("reductions", "they left nothing to search")
        try:
            with recording(own, self._budget):
                found = found if own.solved else search(own)
        except MemoryError:
            why = "the machine refused it more memory"
            found = Outcome(Ending.MEMORY, why), Report(self._settings.engine, why)
        pass_on()
        return found

    def _named(self, own: Incumbent, budget: Budget) -> Result:
        name, options = self._settings.engine, self._settings.options
        self._settings.on_phase(name)
        with on_threads(budget, self._settings.threads) as shared:
            outcome = load_engine(name)(own.instance, own, shared, **options)
        return outcome, Report(name, outcome.note or "asked for", outcome.stats)

    def _ending(self, report: Report, solved: bool) -> Result:
        ending = Ending.BUDGET if self._budget.exhausted else Ending.MEMORY
        return Outcome(Ending.SOLVED if solved else ending, stats=report.stats), report

    def _in_plain_form(self, budget: Budget, own: Incumbent) -> Result:
        if self._settings.engine != "auto":
            return self._named(own, budget)
        from ..run import optimise

        report = optimise(own.instance, own, budget, replace(self._settings, rank=None))
        del report.stats["before"], report.stats["after"]
        return self._ending(report, own.solved)

    def _if_covering(self, plain: Transformed) -> Result | None:
        """The search by size, in turns with the plain form, which finds its first good trees."""
        if self._part.net.required.sum() >= NEARLY_PLAIN * plain.graph.k:
            return None
        from .covering import covering_search

        stats = Counter[str]()
        search = covering_search(self._part, self._best, self._lower_ceiling, stats)
        if search is None:
            return None
        work = COVERING_TURN * (plain.graph.m + 100)
        while True:
            with self._budget.part(work) as budget:
                found = self._search(plain, partial(self._in_plain_form, budget))
            if self._best.closes(self._part) or self._budget.exhausted:
                return self._ending(found[1], self._best.closes(self._part))
            self._settings.on_phase("mip")
            with self._budget.part(COVERING_LEAD * work) as budget:
                budget.resources = None  # its trees are examined here, one at a time
                try:
                    search.run(budget)
                except MemoryError:
                    return None
            if self._best.closes(self._part) or self._budget.exhausted:
                report = Report("mip", "a covering problem with penalties", dict(stats))
                return self._ending(report, self._best.closes(self._part))
            work *= COVERING_GROWTH

    def _if_narrow(self) -> Result | None:
        """The treewidth engine does not mind a terminal behind every vertex."""
        net = self._part.net
        if net.directed or len(net.pairs) > SPARSE * net.n or not len(fixed_roots(net)):
            return None
        from ..trial_runs import try_treewidth

        def search(own: Incumbent) -> Result:
            try_treewidth(own.instance, own, self._budget, NARROW_WORK * len(net.pairs))
            return self._ending(Report("treewidth", "the graph is narrow"), own.solved)

        plain = as_instance(net)
        found = plain and self._search(plain, search)
        return found if found and found[0].ending != Ending.MEMORY else None

    def _in_directed_form(self, engines: list[str], own: Incumbent) -> Result:
        if self._settings.engine != "auto":
            return self._named(own, self._budget)
        pool = ThreadPool()
        pool.add_threads(self._settings.threads - 1)
        with self._budget.part() as budget, Scheduler(own, budget, pool) as scheduler:
            last = scheduler.queue(in_resumed_order(self._tasks(engines, own), own, budget))
        last = scheduler.winner or last
        return self._ending(Report(last.engine, last.why, scheduler.stats), own.solved)

    def _tasks(self, engines: list[str], own: Incumbent) -> list[Task]:
        a = own.instance

        def task(name: str, why: str, work: float = LONG_TURN, **options: bool) -> Task:
            def run(budget: Budget) -> Outcome:
                self._settings.on_phase(name)
                return load_engine(name)(a, own, budget, **options)

            title, why = (
                " with ".join([name, *options]),
                f"{why} (k = {a.k}, m/n = {a.m / a.n:.1f})",
            )
            return Task(title, why, run, work, parallel=name in BRANCHING)

        few = 3 ** min(a.k - 1, 99) * a.n // 16 + (4 * a.m << a.k) <= SUBSET_WORK
        flows = a.m >= DENSE * a.n and suits(a, self._budget)
        tasks = [
            *[task("emv", "few terminals")] * few,
            task("bb", "a short try finished it", ASCENT_WORK * (a.m + 500)),
            *[task("bb", "dense, with a wide gap", flow=True)] * flows,
            task("mip", "many terminals, or a wide gap"),
        ]
        tasks = [t for t in tasks if t.engine in engines]
        if self._settings.engines:
            planned = {t.engine for t in tasks}
            tasks += [task(name, "asked for") for name in engines if name not in planned]
        return tasks
