"""What each technique of the engine `mip` gains: `python benchmarks/ablation.py FILE...`.

Each file is reduced once, at normal effort. The engine then solves what is left with all
techniques, again without each, and with SCIP in place of its simplex. Covering problems have
their own techniques, and a table of their own. Times are CPU seconds of the engine alone.
"""

from __future__ import annotations

import statistics
import time
from pathlib import Path
from typing import NamedTuple

import click
from steiner.graph.arrays import INF
from steiner.graph.budget import WORK_PER_SECOND, Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import Instance
from steiner.hybrid import read
from steiner.hybrid.variants.choice import plain_form
from steiner.mip.covering.turns import as_covering
from steiner.mip.cut_model.engine import solve
from steiner.mip.options import ALL, ON_COVERINGS, Techniques
from steiner.reductions.schedule import Effort, shrink
from steiner.runtime.jit import KERNELS

SHIFT = 0.05  # seconds, added to each time so that the shortest do not decide the mean
PATIENCE = 3  # a run without a technique stops at this many times the work of the run with all
OWN_TREE = "own_simplex"  # the row in which SCIP solves the LPs and searches
ON_OTHERS = *(name for name in Techniques._fields if name not in ON_COVERINGS), OWN_TREE


class Run(NamedTuple):
    seconds: float
    work: int
    cost: int | None  # if proven


def run(g: Instance, upper: int, without: str | None, work: float) -> Run:
    techniques = ALL if without in (None, OWN_TREE) else ALL._replace(**{str(without): False})
    incumbent, budget, start = Incumbent(g, upper), Budget(work), time.process_time()
    solve(g, incumbent, budget, techniques, scip=without == OWN_TREE)
    cost = incumbent.upper if incumbent.solved else None
    return Run(time.process_time() - start, budget.work, cost)


def reduced(path: Path, reduce: bool) -> tuple[Instance, int] | None:
    """What the reductions leave, and the cost to beat there."""
    g = plain_form(read(path)).form
    if not reduce:
        return g, INF
    left = shrink(g, Incumbent(g), Budget(), Effort.NORMAL)
    return None if left.incumbent.solved else (left.instance, left.incumbent.upper)


def row(name: str, runs: list[Run], full: list[Run]) -> str:
    pairs = list(zip(runs, full, strict=True))
    if any(None not in (a.cost, b.cost) and a.cost != b.cost for a, b in pairs):
        raise AssertionError(f"the optimum changes without {name}")
    seconds = statistics.geometric_mean((a.seconds + SHIFT) / (b.seconds + SHIFT) for a, b in pairs)
    work = statistics.geometric_mean(a.work / b.work for a, b in pairs)
    cells = [f"{'>' if a.cost is None else ''}{a.seconds:.2f}" for a in runs]
    return "| " + " | ".join([name, f"{seconds:.2f}", f"{work:.2f}", *cells]) + " |"


def table(left: dict[Path, tuple[Instance, int]], names: list[str], work: float) -> None:
    full = [run(*found, None, work) for found in left.values()]
    click.echo("| without | time | work | " + " | ".join(path.stem for path in left) + " |")
    click.echo("| --- " * (3 + len(left)) + "|")
    click.echo(row("nothing", full, full))
    for name in names:
        runs = [
            run(*found, name, min(PATIENCE * base.work, work))
            for found, base in zip(left.values(), full, strict=True)
        ]
        click.echo(row(name.replace("_", " "), runs, full))
    click.echo()


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--limit", default=10.0, show_default=True, help="Work for a run, in about seconds.")
@click.option(
    "--only", multiple=True, type=click.Choice(ON_OTHERS + ON_COVERINGS), help="Repeatable."
)
@click.option("--reduce/--no-reduce", default=True, help="Reduce each file first.")
def main(files: tuple[Path, ...], limit: float, only: tuple[str, ...], reduce: bool) -> None:
    left = {path: found for path in files if (found := reduced(path, reduce))}
    if not left:
        raise click.UsageError("the reductions solve all these files")
    for kernel in KERNELS:
        if ".mip." in kernel.name:
            kernel.load()
    coverings = {path: (g, up) for path, (g, up) in left.items() if as_covering(g, Incumbent(g))}
    others = {path: found for path, found in left.items() if path not in coverings}
    for group, names in ((others, ON_OTHERS), (coverings, ON_COVERINGS)):
        if group and (asked := [name for name in names if name in only or not only]):
            table(group, asked, limit * WORK_PER_SECOND)


if __name__ == "__main__":
    main()
