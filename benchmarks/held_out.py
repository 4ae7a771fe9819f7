"""Judges `auto` against each engine, on generated graphs that had no part in fitting its rules."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import click
from report import shifted_mean
from steiner.hybrid import read, solve
from steiner.instances import generators

ENGINES = ("auto", "dp", "treewidth", "mip", "bb")
GENERATED = (
    partial(generators.grid, 70, 70, 20, 12),
    partial(generators.grid, 60, 60, 20, 50),
    partial(generators.grid, 12, 200, 10, 300),
    partial(generators.random, 1500, 4000, 25, 100),
    partial(generators.random, 1500, 15_000, 300),
    partial(generators.incidence, 200, 1500, 24),
    partial(generators.incidence, 200, 400, 60),
    partial(generators.hypercube, 5),
    partial(generators.treewidth, 3000, 8, 600),
    partial(generators.treewidth, 600, 14, 150),
)


def _times(path: Path, time_limit: float) -> list[float]:
    results = [solve(read(path), engine=e, threads=1, time_limit=time_limit) for e in ENGINES]
    if len({result.cost for result in results if result.status == "optimal"}) > 1:
        raise click.ClickException("two engines disagree on an optimum")
    return [result.seconds if result.status == "optimal" else time_limit for result in results]


@click.command(help=__doc__)
@click.option("--time-limit", default=4.0, show_default=True, help="A miss counts as this.")
def main(time_limit: float) -> None:
    click.echo(f"| instance | {' | '.join(ENGINES)} | best engine |")
    click.echo("| --- " * (len(ENGINES) + 2) + "|")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.stp")
        path.write_text(generators.incidence(60, 300, 30).stp())
        _times(path, time_limit)  # loads the kernels
        for make in GENERATED:
            path.write_text(make().stp())
            times = _times(path, time_limit)
            rows.append([*times, min(times[1:])])
            cells = " | ".join(f"{seconds:.2f}" for seconds in rows[-1])
            click.echo(f"| `{make.func.__name__}({', '.join(map(str, make.args))})` | {cells} |")
    means = " | ".join(f"{shifted_mean(column):.2f}" for column in zip(*rows, strict=True))
    click.echo(f"| shifted geometric mean | {means} |")


if __name__ == "__main__":
    main()
