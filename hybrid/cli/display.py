"""What a solve says on standard error: a notice of compiling, progress, and the summary."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...runtime.jit import COMPILE_NOTICE, on_compile
from ..model.errors import listed, printable, shown
from ..model.result import Progress, Result, Status

if TYPE_CHECKING:
    from ..model.problem import Problem

LIVE_AFTER_SECONDS = 0.5  # a shorter solve is over before rich is imported
# For each part of `Result.breakdown`: its row of the summary, and its words there.
_PARTS = {
    "edges": ("edges", "cost {}"),
    "loads": ("loads", "cost {}"),
    "node_weights": ("nodes", "cost {}"),
    "sources": ("sources", "cost {}"),
    "trees": ("trees", "cost {}"),
    "edge_scores": ("edges", "score {}"),
    "scores": ("nodes", "score {}"),
    "prizes_collected": ("prizes", "{} collected"),
    "prizes_left_out": ("prizes", ", {} left out"),
    "budget_left": ("budget", "{} left"),
}


def say(message: str) -> None:
    # sys.stderr is looked up anew, since a live display redirects it to above itself.
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def compile_notice(quiet: bool = False, spare_core: bool = True) -> Iterator[None]:
    """Within the block, the first compilation is announced, and may get a spare core's help."""
    announced = False

    def announce(kernel: str) -> None:
        nonlocal announced
        if not announced:
            announced = True
            if not quiet:
                say(COMPILE_NOTICE)
            if spare_core:
                from .spare_core import compile_in_background

                compile_in_background()

    on_compile.append(announce)
    try:
        yield
    finally:
        on_compile.remove(announce)


class Display:
    """A progress callback: a live line on a terminal, and with `verbose` a line for each change."""

    def __init__(self, quiet: bool, verbose: bool) -> None:
        self._verbose = verbose
        self._may_go_live = not quiet and sys.stderr.isatty()
        self.objective: Callable[[Any], Any] = lambda cost: cost  # how the problem states a cost
        self._live: Any = None
        self._last: Progress | None = None

    @property
    def is_wanted(self) -> bool:
        return self._verbose or self._may_go_live

    def __enter__(self) -> Display:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def __call__(self, now: Progress) -> None:
        best = "none yet" if now.cost is None else _figure(self.objective(now.cost))
        gap = "-" if now.gap is None else f"{now.gap:.3%}"
        figures = f"best {best}  bound {_figure(self.objective(now.lower_bound))}  gap {gap}"
        if self._verbose and (self._last is None or now[:3] != self._last[:3]):
            say(f"{now.seconds:8.2f} s  {now.phase}  {figures}")
        self._last = now
        if self._may_go_live and now.seconds >= LIVE_AFTER_SECONDS and now.phase != "done":
            self._show(now.phase, f"  {figures}  {now.seconds:.1f} s")

    def _show(self, phase: str, figures: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            console = Console(stderr=True)
            self._live = Live(console=console, auto_refresh=False, transient=True)
            self._live.start()
        self._live.update(Text.assemble((phase, "bold cyan"), figures), refresh=True)


def _figure(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _counts(**counts: int) -> str:
    return ", ".join(f"{n} {name[:-1] if n == 1 else name}" for name, n in counts.items())


def _plan(problem: Problem, result: Result) -> tuple[str, dict[str, str]]:
    """For a map: what leads the summary if its cost is not what is built, and the first rows."""
    if problem.coordinates is None:
        return "", {}
    from ..geometry.maps.totals import Totals

    if (totals := Totals.of(problem, result)).lengths is None:
        return "", {}

    def figure(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"

    lengths = [
        f"{kind} {figure(one)} {totals.unit}".strip() for kind, one in totals.lengths.items()
    ]
    rows = {"lines": ", ".join(lengths) or "none", "sites": totals.sites}
    return "" if totals.collected is None else totals.headline(figure), rows


def summary(problem: Problem, result: Result, verbose: bool) -> str:
    """The lines that end a solve that found a tree."""
    stats, edges = dict(result.stats), _counts(edges=len(result.edges))
    figure = f"{'cost' if problem.scores is None else 'weight'} {result.objective}"
    if problem.node_values:
        edges = f"{_counts(nodes=len(result.nodes))}, {edges}"
    lead, rows = _plan(problem, result)
    if lead:
        rows["objective"] = f"{figure}, {edges}"
    headline = f"{result.status}: {lead or f'{figure}, {edges}'}, {result.seconds:.2f} s"
    rows["graph"] = _counts(nodes=problem.n, edges=problem.m, terminals=len(problem.required))
    if problem.forest:
        rows["graph"] += f", {_counts(sets=len(problem.forest))}"
    if problem.groups:
        rows["graph"] += f", {_counts(groups=len(problem.groups))}"
    if problem.kinds:
        rows["problem"] = ", ".join(problem.kinds)
    if result.root is not None:
        rows["root"] = shown(result.root)
    for name, part in result.breakdown.items():
        row, words = _PARTS.get(name, (name, "{}"))
        rows[row] = rows.get(row, "") + words.format(_figure(part))
    if result.loads:
        heaviest = f"up to {_figure(max(result.loads))} on an edge"
        rows["loads"] = ", ".join(filter(None, [rows.get("loads"), heaviest]))
    if "trees" in rows:
        rows["trees"] = f"{len(result.sources)}, {rows['trees']}"
    elif result.sources:
        rows["sources"] = f"{listed(result.sources)} opened, {rows.get('sources', '')}".rstrip(", ")
    if problem.weight_name != "weight" and (problem.scores is None or problem.cost.any()):
        rows["weight"] = f"from {problem.weight_name!r}" if problem.weight_name else "1 per edge"
    if problem.fixed_cost:
        rows["fixed"] = f"the cost includes the file's fixed {problem.number(problem.fixed_cost)}"
    if after := stats.get("after"):
        rows["reduced"] = _counts(**after)
    why = stats.pop("why", "")
    rows["engine"] = f"{result.engine}: {why}" if why else result.engine
    gap = "" if result.status == Status.OPTIMAL else f", gap {result.gap:.3%}"
    rows["bound"] = f"{problem.objective(result.lower_bound)}{gap}, from {result.proof}"
    if "grid" in stats:
        rows["rounding"] = f"weights are rounded to steps of {stats['grid']:g}"
        if result.error_bound:
            better = "cheaper" if problem.scores is None else "heavier"
            rows["rounding"] += f"; no tree is {better} by more than {result.error_bound:.2g}"
        elif stats.pop("grid_too_coarse", False):
            rows["rounding"] += ", too coarse for a proof"
    if result.stopped:
        rows["stopped"] = result.stopped
    if verbose:
        rows |= {name: value for name, value in stats.items() if name not in ("after", *rows)}
    return "\n".join([headline, *(f"  {name:9} {value}" for name, value in rows.items())])
