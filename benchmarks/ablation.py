"""What each technique of the engine `mip` gains: `python benchmarks/ablation.py FILE...`.

Each file is reduced once, at normal effort. The engine then solves what is left with all
techniques, and again without each. Times are CPU seconds of the engine alone.
"""

from __future__ import annotations

import statistics
import time
from pathlib import Path
from typing import NamedTuple

import click
from steiner.graph.budget import WORK_PER_SECOND, Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import Instance
from steiner.graph.jit import KERNELS
from steiner.hybrid import read
from steiner.hybrid.library.normalise import normalise
from steiner.mip.engine import solve
from steiner.mip.options import Techniques
from steiner.reductions.schedule import Effort, shrink

SHIFT = 0.05  # seconds, added to each time so that the shortest do not decide the mean
PATIENCE = 3  # a run without a technique stops at this many times the work of the run with all


class Run(NamedTuple):
    seconds: float
    work: int
    cost: int | None  # if proven


def run(g: Instance, upper: int, techniques: Techniques, work: float) -> Run:
    incumbent, budget, start = Incumbent(g, upper), Budget(work), time.process_time()
    solve(g, incumbent, budget, techniques)
    cost = incumbent.upper if incumbent.solved else None
    return Run(time.process_time() - start, budget.work, cost)


def reduced(path: Path) -> tuple[Instance, int] | None:
    """What the reductions leave, and the cost to beat there."""
    g = normalise(read(path)).instance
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


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--limit", default=10.0, show_default=True, help="Work for a run, in about seconds.")
@click.option("--only", multiple=True, type=click.Choice(Techniques._fields), help="Repeatable.")
def main(files: tuple[Path, ...], limit: float, only: tuple[str, ...]) -> None:
    left = {path: found for path in files if (found := reduced(path))}
    if not left:
        raise click.UsageError("the reductions solve all these files")
    for kernel in KERNELS:
        if ".mip." in kernel.name:
            kernel.load()
    full = [run(*found, Techniques(), limit * WORK_PER_SECOND) for found in left.values()]
    click.echo("| without | time | work | " + " | ".join(path.stem for path in left) + " |")
    click.echo("| --- " * (3 + len(left)) + "|")
    click.echo(row("nothing", full, full))
    for name in only or Techniques._fields:
        without = Techniques()._replace(**{name: False})
        runs = [
            run(*found, without, min(PATIENCE * base.work, limit * WORK_PER_SECOND))
            for found, base in zip(left.values(), full, strict=True)
        ]
        click.echo(row(name.replace("_", " "), runs, full))


if __name__ == "__main__":
    main()
