"""`steiner batch`."""

from __future__ import annotations

import sys
from typing import Any

import click

from ..batch.journal import Row, line_of
from ..portfolio.settings import ENGINES
from .help import ENGINE_HELP, Grouped
from .many_files import Order, file_options


@click.command("batch", cls=Grouped)
@file_options
@click.option("--engine", type=click.Choice(ENGINES), default="auto", help=ENGINE_HELP)
@click.option("--engines", metavar="A,B,...", help="Let auto choose among these only.")
@click.option("--seed", type=int, metavar="N", help="Vary the choice among equally good trees.")
@click.option("--gap", metavar="SHARE", help="Stop once a tree is proven this close: 0.01 or 1%.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each file.")
@click.option("--memory-limit", metavar="SIZE", help="For each file, such as 4G.")
@click.option("--threads", type=int, default=1, metavar="N", help="For each file. Default: 1.")
@click.option("--no-reduce", is_flag=True, help="Skip the reductions.")
@click.option("--heuristic", is_flag=True, help="Spend the time on better trees, not on proofs.")
def command(
    engine: str,
    engines: str | None,
    gap: str | None,
    seed: int | None,
    time_limit: float | None,
    memory_limit: str | None,
    threads: int,
    no_reduce: bool,
    heuristic: bool,
    **given: Any,
) -> None:
    """Solve the files and folders PATHS in parallel.

    Each file gets one line of JSON, in the file that -o names or else on standard output. A bad
    file or a crash costs only its own line. A second run with the same -o skips what is done.
    """
    from ..batch.jobs import solve_file
    from ..batch.options import checked_options

    request = Order(**given)
    limits = time_limit, memory_limit
    options = checked_options(
        engine, None, not no_reduce, heuristic, *limits, threads, engines, gap, seed
    )

    def show(row: Row) -> None:
        if request.output is None:
            click.echo(line_of(row), nl=False)

    _, status = request.run(solve_file, options, options["time_limit"], show)
    sys.exit(status)
