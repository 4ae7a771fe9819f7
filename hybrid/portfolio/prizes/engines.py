"""Hands one part of a prize problem to the engines, in the form that the selector ranks first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

from ....graph.arrays import Flags
from ....graph.context import Context
from ....graph.incumbent import Incumbent, Proof
from ....graph.network import fixed_roots
from ....graph.outcome import Ending, Outcome
from ....graph.reformulation import Linked, Reformulation
from ....graph.scheduler import Scheduler
from ....reductions.prizes.remainder import BestTree, Remainder
from ....reductions.prizes.transformations import Transformed, as_arborescence, as_instance
from ....runtime.thread_pool import ThreadPool
from ...execution.order import in_resumed_order
from ..features import prize_features
from ..selector import TABLE, ranking, rule_for
from ..settings import ENGINES, ON_ARCS, Report, Settings, Solver, run_engine

NARROW_WORK = 20_000  # per edge: up to this forecast, the treewidth engine goes first
# The plain form's first turn per edge, how much longer the search by size gets, and their growth.
COVERING_TURN, COVERING_LEAD, COVERING_GROWTH = 20_000, 12, 3
TABU_LEAD = 4  # the tabu search gets so many times that turn while it gains, and else that part
WIDE_GAP = 5  # edges; with a smaller gap, the exact searches soon find the best tree themselves
NEARLY_PLAIN = 0.9  # with this share of required terminals, the plain form has its own such search

Result = tuple[Outcome, Report]


class PartSearch:
    """Searches a part that has a required vertex.

    `bound` is called with each new *ceiling*, an upper bound on the worth of the part's trees.
    `examine` searches a subset of the part's vertices, and returns whether it finished.
    """

    def __init__(
        self,
        part: Remainder,
        best: BestTree,
        bound: Callable[[int, Proof], None],
        examine: Callable[[Flags, Context], bool],
        context: Context,
        settings: Settings,
        solve: Solver,
    ) -> None:
        self._part, self._best, self._bound, self._examine = part, best, bound, examine
        self._context, self._settings, self._solve = context, settings, solve
        self._is_auto = settings.engine == "auto"
        self._engines = (settings.engines or ENGINES) if self._is_auto else (settings.engine,)
        self._on_arcs = [name for name in ON_ARCS if name in self._engines]

    def run(self, floor: int) -> Result | None:
        """None if the part must first be split into parts with fewer roots. `floor` may lag."""
        routes: dict[str, Callable[[], Result | None]] = {
            "covering": self._if_covering,
            "plain": partial(self._in_plain_form, self._context),
            "narrow": self._if_narrow,
            "directed": partial(self._in_directed_form, floor),
        }
        net = self._part.net
        for name in rule_for(prize_features(net).__getitem__, TABLE["prizes"]).order:
            if found := routes[name]():
                return found
        if self._on_arcs or not len(fixed_roots(net)):
            return None
        why = f"{self._engines[0]} needs offsets on these prizes that do not fit in 64 bits"
        return Outcome(Ending.REFUSED, why), Report(self._engines[0], why)

    @cached_property
    def _plain(self) -> Transformed | None:
        net = self._part.net
        return None if net.directed or not len(fixed_roots(net)) else as_instance(net)

    def _linked(self, t: Transformed) -> Linked:
        """An incumbent whose trees go to the whole problem, and whose bounds to the part."""
        part, best = self._part, self._best
        offset = best.source.total - t.top
        how = Reformulation(t.graph, offset, lambda tree: best.lifted(part, t.lift(tree)))
        own = how._replace(restricts=True).linked(best.incumbent)
        own.raise_lower(t.top - part.ceiling, Proof("dual ascent"))
        own.listeners.append(partial(self._lower_ceiling, t, own))
        return own

    def _lower_ceiling(self, t: Transformed, own: Linked) -> None:
        own.check()
        ceiling = t.top - own.lower  # read before its proof
        self._part = self._part.capped(ceiling)
        self._bound(ceiling, own.proof)

    def _search(self, t: Transformed, search: Callable[[Incumbent], Result]) -> Result:
        own = self._linked(t)
        if t.graph.k == 1:
            own.close(Proof("reductions"))  # its root alone has been tried
        found = Outcome(Ending.SOLVED), Report("reductions", "they left nothing to search")
        try:
            with self._context.recording(own):
                found = found if own.solved else search(own)
        except MemoryError:
            why = "the machine refused it more memory"
            found = Outcome(Ending.MEMORY, why), Report(self._settings.engine, why)
        self._lower_ceiling(t, own)
        return found

    def _named(self, own: Incumbent) -> Result:
        name, options = self._settings.engine, self._settings.options
        self._settings.on_phase(name)
        with self._context.on_threads(self._settings.threads) as shared:
            outcome = run_engine(name, own, shared, options)
        return outcome, Report(name, outcome.note or "asked for", outcome.stats)

    def _ending(self, report: Report, solved: bool) -> Result:
        ending = Ending.BUDGET if self._context.exhausted else Ending.MEMORY
        return Outcome(Ending.SOLVED if solved else ending, stats=report.stats), report

    def _in_plain_form(self, context: Context) -> Result | None:
        def search(own: Incumbent) -> Result:
            report = self._solve(own, context, replace(self._settings, rank=None))
            del report.stats["before"], report.stats["after"]
            return self._ending(report, own.solved)

        return self._plain and self._search(self._plain, search if self._is_auto else self._named)

    def _if_covering(self) -> Result | None:
        """The tabu search and the search by size, in turns with the plain form."""
        if "mip" not in self._engines or (plain := self._plain) is None:
            return None
        if self._part.net.required.sum() >= NEARLY_PLAIN * plain.graph.k:
            return None
        from .covering import covering_search, covering_tabu

        stats, closes = Counter[str](), lambda: self._best.closes(self._part)
        search = covering_search(self._part, self._best, self._linked, self._examine, stats)
        tabu = covering_tabu(self._part, self._best) if self._is_auto else None
        work, eager = COVERING_TURN * (plain.graph.m + 100), True
        while search or tabu:
            with self._context.part(work) as part:
                found = self._in_plain_form(part)
                if not (search or part.exhausted):
                    return found
            if tabu and not closes():
                floor, net = self._best.floor, self._part.net
                eager &= self._part.ceiling - floor > WIDE_GAP * net.weight.mean()
                with self._context.part(work * (TABU_LEAD if eager else 1 / TABU_LEAD)) as part:
                    tabu.run(part)
                eager = self._best.floor > floor
            if found and (closes() or self._context.exhausted):
                return self._ending(found[1], closes())
            if search:
                self._settings.on_phase("mip")
                with self._context.part(COVERING_LEAD * work) as part:
                    try:
                        search.run(part)
                    except MemoryError:
                        return None
            if closes() or self._context.exhausted:
                report = Report("mip", "a covering problem with penalties", dict(stats))
                return self._ending(report, closes())
            work *= COVERING_GROWTH
        return None

    def _if_narrow(self) -> Result | None:
        """The treewidth engine does not mind a terminal behind every vertex."""
        if not (self._is_auto and self._on_arcs and "treewidth" in self._engines and self._plain):
            return None
        from ..exact_tries import try_treewidth

        def search(own: Incumbent) -> Result:
            try_treewidth(own.instance, own, self._context, NARROW_WORK * len(self._part.net.pairs))
            return self._ending(Report("treewidth", "the graph is narrow"), own.solved)

        found = self._search(self._plain, search)
        return None if found[0].ending == Ending.MEMORY else found

    def _in_directed_form(self, floor: int) -> Result | None:
        def search(own: Incumbent) -> Result:
            pool, settings = ThreadPool(), self._settings
            pool.add_threads(settings.threads - 1)
            with self._context.part() as part, Scheduler(own, part, pool) as scheduler:
                engines = self._on_arcs if settings.engines else None
                tasks = ranking(own, part, engines, on_phase=settings.on_phase)
                last = scheduler.queue(in_resumed_order(tasks, own, part))
            last = scheduler.winner or last
            return self._ending(Report(last.engine, last.why, scheduler.stats), own.solved)

        directed = as_arborescence(self._part.net, floor) if self._on_arcs else None
        return directed and self._search(directed, search if self._is_auto else self._named)
