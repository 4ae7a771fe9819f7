"""`steiner compare`."""

from __future__ import annotations

import json
import sys
from typing import Any

import click

from ..batch.journal import VERSION
from ..model.errors import InputError, listed, shown
from ..portfolio.settings import ENGINES
from .help import Grouped
from .many_files import Order, file_options

_COMPARABLE = [engine for engine in ENGINES if engine != "auto"]


def _checked_engines(text: str) -> list[str]:
    engines = list(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in engines:
        if name not in _COMPARABLE:
            raise InputError(f"--engines: {shown(name)} is none of {listed(_COMPARABLE)}")
    return engines


def _how_far(reductions: str | None, no_reduce: bool) -> dict[str, Any]:
    """The options to store. A level between none and full has its own key, so older rows match."""
    if no_reduce and reductions not in (None, "none"):
        raise InputError(f"choose one of --no-reduce and --reductions {reductions}")
    if reductions in ("light", "normal"):
        return {"reduce": True, "reductions": reductions}
    return {"reduce": not no_reduce and reductions != "none"}


@click.command("compare", cls=Grouped, context_settings={"show_default": True})
@file_options
@click.option(
    "--engines",
    metavar="A,B,...",
    default="dp,mip",
    help=f"Such as dp,scip or dp,mip,scip. Any of {', '.join(_COMPARABLE)}.",
)
@click.option(
    "--time-limit", metavar="SECONDS", default=30.0, help="For the reductions, and for each engine."
)
@click.option("--memory-limit", metavar="SIZE", help="For each engine, such as 4G.")
@click.option(
    "--reductions",
    type=click.Choice(["none", "light", "normal", "full"]),
    show_default="full",
    help="How far to reduce first. The less, the more is left to the engines.",
)
@click.option("--no-reduce", is_flag=True, help="The same as --reductions none.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print a JSON list, with a row for each file."
)
@click.option("--plot", metavar="FILE", help="Draw a cactus plot and scatters, to PNG or SVG.")
def command(
    engines: str,
    time_limit: float,
    memory_limit: str | None,
    reductions: str | None,
    no_reduce: bool,
    as_csv: bool,
    as_json: bool,
    plot: str | None,
    **given: Any,
) -> None:
    """Reduce each instance in the files and folders PATHS, and run each engine on what is left.

    Engines that disagree are a fault of ours, and give exit status 1.
    """
    from ..batch import tables
    from ..batch.comparison import compare_file
    from ..batch.options import checked_limits

    if as_csv and as_json:
        raise InputError("choose one of --csv and --json")
    names = _checked_engines(engines)
    limits = checked_limits(time_limit, memory_limit)
    options = {"engines": names, **_how_far(reductions, no_reduce), **limits}
    seconds = limits["time_limit"] and limits["time_limit"] * (len(names) + 1)
    request = Order(**given)
    if plot:
        from ..formats.writers.drawing import picture_format
        from ..formats.writers.saving import check_writable

        picture_format(plot)
        check_writable(plot, [*request.paths, request.output or ""])
    rows, status = request.run(compare_file, options, seconds)
    if as_json:
        click.echo(json.dumps([{"version": VERSION} | row for row in rows]))
    else:
        click.echo((tables.as_csv if as_csv else tables.as_table)(rows, names), nl=False)
    if plot:
        from ..batch.plots import plot_comparison

        plot_comparison(rows, names, plot)
    sys.exit(status)
