"""Times `auto`, and each engine after the full reductions, on suites and on generated graphs.

Each line of the output is an instance. fit_selector.py reads them.
"""

from __future__ import annotations

import json
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TextIO, TypeVar

import click
from corpus import generated
from harness import suites
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import Instance
from steiner.heuristics.shortest_path_heuristic import shortest_path_tree
from steiner.hybrid import read
from steiner.hybrid.portfolio import features, selector
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.plain.presolve import presolve
from steiner.hybrid.portfolio.settings import Settings, run_engine
from steiner.hybrid.variants.choice import plain_form
from steiner.hybrid.variants.plain import PlainForm
from steiner.reductions.reduced import Reduced
from steiner.runtime.jit import compile_seconds

T = TypeVar("T")

# An engine is stopped once it has taken this many times the best so far, plus these seconds.
PATIENCE, GRACE = 3, 0.1


def _timed(work: Callable[[Context], T], limit: float) -> tuple[T, float]:
    """The value of `work`, which is stopped at `limit`, and its processor seconds."""
    budget, done = Context(seconds=limit), threading.Event()
    start = time.process_time() - compile_seconds()

    def spent() -> float:
        return max(0.0, time.process_time() - compile_seconds() - start)

    def watch() -> None:
        while not done.wait(0.02):
            if spent() > limit:
                budget.stop()

    threading.Thread(target=watch, daemon=True).start()
    try:
        return work(budget), spent()
    finally:
        done.set()


def _first(g: Instance) -> Incumbent:
    incumbent = Incumbent(g)
    incumbent.offer(shortest_path_tree(g, g.terminals[0], Context()))
    return incumbent


def _race(reduced: Reduced, names: list[str], limit: float, optima: set[int]) -> dict[str, Any]:
    """Each search's seconds. Adds the optima that they find."""
    g, runs = reduced.instance, {}
    for name in names:
        engine, options = selector.SEARCHES[name]
        own = Incumbent(g, reduced.incumbent.upper)
        if reduced.incumbent.tree is not None:
            own.offer(reduced.incumbent.tree)
        own.raise_lower(reduced.incumbent.lower, reduced.incumbent.proof)
        search = partial(run_engine, engine, own, options=options, rank=reduced.rank)
        _, seconds = _timed(search, limit)
        runs[name] = {"seconds": seconds if own.solved else limit, "proven": own.solved}
        if own.solved:
            optima.add(own.upper + reduced.fixed_cost)
            limit = min(limit, PATIENCE * seconds + GRACE)
    return runs


def _measure(
    problem: PlainForm, limit: float, reduce: bool, scip: bool, auto: bool
) -> dict[str, Any]:
    g, rank, whole = problem.form, problem.rank, Incumbent(problem.form)
    settings = Settings(reduce=reduce, rank=rank, engines=("dp", "scip") if scip else None)
    row: dict[str, Any] = {"section": selector.section_for(settings.engines), "limit": limit}
    if auto:
        _, seconds = _timed(lambda budget: solve_form(whole, budget, settings), limit)
        row["auto"] = seconds if whole.solved else limit
    optima = {whole.upper} if whole.solved else set()
    reduced, row["reducing"] = Reduced.start(g, _first(g), rank), 0.0
    if reduce:
        reduced, row["reducing"] = _timed(partial(presolve, g, _first(g), rank=rank), limit)
    if reduced.incumbent.solved:
        optima.add(reduced.original.upper)
    elif row["reducing"] < limit:
        facts = features.Features(reduced.incumbent, Context(), reduced.rank)
        names = features.FOR_SCIP if scip else features.NAMES
        row["features"] = {name: getattr(facts, name) for name in names}
        rules = selector.TABLE[row["section"]]
        # The likely winner goes first, so that the others are stopped soon.
        first = selector.rule_for(row["features"].__getitem__, rules).order[0]
        searches = sorted(selector.searches_in(rules), key=lambda name: name != first)
        row["engines"] = _race(reduced, searches, limit, optima)
    if len(optima) > 1:
        raise click.ClickException(f"the engines disagree on an optimum: {sorted(optima)}")
    return row


def _instances(
    folders: tuple[Path, ...], seed: int, every: int, small: bool
) -> Iterator[tuple[dict[str, str], Path]]:
    for folder in folders:
        for known in suites.load(folder, (), (), every):
            yield {"set": folder.name, "family": known.family, "name": known.path.name}, known.path
    if not folders:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "instance.stp")
            for family, name, make in list(generated(seed, small))[::every]:
                path.write_text(make().stp())
                yield {"set": "generated", "family": family, "name": name}, path


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--time-limit", default=5.0, show_default=True, help="For each run.")
@click.option("--seed", default=0, help="Of the generated graphs, which stand in for FOLDERS.")
@click.option("--every", default=1, help="Take only every Nth instance.")
@click.option("--reduce/--no-reduce", default=True)
@click.option("--scip", is_flag=True, help="Time `dp` and `scip`, on smaller generated graphs.")
@click.option("--auto/--no-auto", default=True, help="Whether to time `auto`. No fit needs it.")
@click.option("-o", "--output", type=click.File("a"), default="-")
def main(
    folders: tuple[Path, ...],
    time_limit: float,
    seed: int,
    every: int,
    reduce: bool,
    scip: bool,
    auto: bool,
    output: TextIO,
) -> None:
    for at, (names, path) in enumerate(_instances(folders, seed, every, scip)):
        problem = plain_form(read(path))
        if at == 0:
            _measure(problem, time_limit, False, scip, auto)  # loads the kernels
        row = _measure(problem, time_limit, reduce, scip, auto)
        print(json.dumps(names | row), file=output, flush=True)


if __name__ == "__main__":
    main()
