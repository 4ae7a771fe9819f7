"""What `steiner alternatives` and `steiner sensitivity` share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

import click

from ..model.errors import InputError, Stopped
from ..model.result import Result, Status
from ..portfolio.settings import ENGINES
from . import BAD_INPUT, INFEASIBLE, OPTIMAL, STOPPED
from .display import Display, compile_notice, say
from .help import ENGINE_HELP, OPTION_HELP
from .inputs import Once, Reading, input_options
from .signals import leave, postpone_collection, stopping_on_signals
from .solve import memory_to_grow, option_pairs, print_out

if TYPE_CHECKING:
    from ..api.studies import Study
    from ..formats.writers.studies import Found
    from ..model.problem import Problem


def option(*flags: str, **details: Any) -> Callable[..., Any]:
    return click.option(*flags, cls=Once, **details)


_OPTIONS = (
    option("--engine", type=click.Choice(ENGINES), default="auto", help=ENGINE_HELP),
    option("--engines", metavar="A,B,...", help="Let auto choose among these only."),
    option("--option", "options", multiple=True, metavar="NAME=VALUE", help=OPTION_HELP),
    option("--no-reduce", is_flag=True, help="Do not shrink the graph before a solve."),
    option("--seed", type=int, metavar="N", help="Vary the choice among equally good trees."),
    option("--start", metavar="FILE", help="A known tree for the first solve to improve on."),
    option("--time-limit", type=float, metavar="SECONDS", help="Stop then, with what is known."),
    option("--memory-limit", metavar="SIZE", help="Such as 4G. Default: most of what is free."),
    option("--threads", type=int, metavar="N", help="Default: the cores this process may use."),
    option(
        "--output", "-o", metavar="FILE", help="Save: .txt .csv .json .graphml .gpkg and others"
    ),
    option("--plot", metavar="FILE", help="Draw the edges in shades: .png or .svg"),
    option("--json", "as_json", is_flag=True, help="Print one JSON object, and no tables."),
    option("--quiet", "-q", is_flag=True, help="No progress and no summary."),
    option("--verbose", "-v", is_flag=True, help="Log each step of progress."),
)


def study_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a click command the options that `run_study` takes."""
    for one in reversed(_OPTIONS):
        one(command)
    return input_options(command)


def run_study(
    search: Callable[[Study, Problem, Any], Found],
    without_graph: Callable[[Result], Found],
    summary: Callable[[Any], tuple[str, bool]],
    file: str,
    *,
    reading: Reading,
    output: str | None,
    plot: str | None,
    start: str | None,
    as_json: bool,
    quiet: bool,
    verbose: bool,
    **how: Any,
) -> NoReturn:
    """Read, search, write and exit. `summary` also says whether all that was asked for is there."""
    postpone_collection()
    from ..api.arguments import checked_settings
    from ..api.studies import Study
    from ..formats.writers.studies import json_text, table_text
    from ..formats.writers.trees import output_notes

    if quiet and verbose:
        raise click.UsageError("give --quiet or --verbose, not both")
    if reading.rectilinear:
        raise InputError(Study.NO_PINS)
    engine = (
        how["engine"],
        not how["no_reduce"],
        False,
        how["threads"],
        option_pairs(how["options"]),
    )
    settings = checked_settings(*engine, how["engines"], how["seed"])
    _check_outputs(output, plot, [*reading.inputs(file), start or ""])
    display = Display(quiet, verbose)
    limits = how["time_limit"], memory_to_grow(how["memory_limit"])
    study, problem = Study(settings, *limits, display if display.is_wanted else None), None
    with stopping_on_signals(run := study.run), compile_notice(quiet):
        try:
            problem = reading.read(file, run.supervisor.build, output)
        except Stopped as error:
            found = without_graph(run.without_graph(error))
        else:
            notes = [] if output is None else output_notes(problem, output)
            problem, known = replace(problem, notes=(*problem.notes, *notes)), None
            if start is not None:
                from ..formats.readers.known_trees import read_tree

                known = read_tree(start, problem, reading.encoding)
            display.objective = problem.objective
            with display:
                found = search(study, problem, known)
        is_written = print_out(json_text(found) if as_json else table_text(found))
        try:
            if problem is not None:
                _write(problem, found, output, plot)
        except InputError as error:
            say(f"Error: {error}")
            is_written = False
        status = _comment(found, summary, quiet)
        leave(status if is_written else BAD_INPUT, run)


def _check_outputs(output: str | None, plot: str | None, inputs: list[str]) -> None:
    """Before the search, so that no run is wasted."""
    from ..formats.writers.saving import check_writable, same_file
    from ..formats.writers.trees import check_output

    if output is not None:
        check_output(output, inputs)
    if plot is not None:
        from ..formats.writers.drawing import picture_format

        check_writable(plot, inputs)
        picture_format(plot)
        if output is not None and same_file(plot, output):
            raise InputError(f"{plot}: two outputs cannot share one file")


def _write(problem: Problem, found: Found, output: str | None, plot: str | None) -> None:
    from ..formats.writers.saving import save
    from ..formats.writers.studies import save_study

    for note in [] if output is None else save_study(output, problem, found):
        say(f"Note: {note}")
    if plot is not None:
        from ..formats.writers.drawing import picture_format
        from ..formats.writers.shading import shaded_picture

        save(plot, shaded_picture(problem, found, picture_format(plot)))


def _comment(found: Found, summary: Callable[[Any], tuple[str, bool]], quiet: bool) -> int:
    """The summary, and what even a quiet run must say. Returns the exit status."""
    result = found.result
    for note in found.notes:
        say(f"Note: {note}")
    if result.status == Status.INFEASIBLE:
        say(f"infeasible: no tree exists: {result.reason}")
        return INFEASIBLE
    if result.cost is None:
        say(f"{result.status}: {result.reason} ({result.stopped})")
        return STOPPED
    text, is_done = summary(found)
    rows = {"solves": f"{found.solves} after the first, {found.seconds:.2f} s in all"}
    if found.error_bound:
        rows["rounding"] = f"weights are rounded, so costs may be off by {found.error_bound:.2g}"
    if not found.exact_arithmetic:
        rows["bounds"] = "some rest on SCIP's floating-point tolerances"
    if found.stopped:
        rows["stopped"] = found.stopped
    if not quiet:
        say("\n".join([text, *(f"  {name:9} {value}" for name, value in rows.items())]))
    return OPTIMAL if is_done else STOPPED
