"""`steiner solve`."""

from __future__ import annotations

import os
import sys
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, NoReturn

import click

from ..model.errors import InputError, Stopped
from ..model.result import Result, Status
from ..portfolio.settings import ENGINES
from . import BAD_INPUT, INFEASIBLE, OPTIMAL, STOPPED
from .display import Display, compile_notice, say, summary
from .help import ENGINE_HELP, OPTION_HELP, Explained
from .inputs import Reading, input_options
from .signals import leave, postpone_collection, stopping_on_signals

if TYPE_CHECKING:
    from ..api.running import Run
    from ..model.problem import Problem

_EXIT = {Status.OPTIMAL: OPTIMAL, Status.INFEASIBLE: INFEASIBLE}


class _Outputs(NamedTuple):
    """The files to write. They are checked before the solve, so that no run is wasted."""

    tree: str | None
    plot: str | None
    certificate: str | None
    checkpoint: str | None

    def check(self, inputs: list[str], start: str | None) -> None:
        from ..formats.writers.saving import check_writable, same_file
        from ..formats.writers.trees import check_output

        paths = [path for path in self if path is not None]
        for at, path in enumerate(paths):
            # A better tree may replace the start, but nothing else may.
            check_writable(path, inputs if path == self.tree else [*inputs, start or ""])
            if any(same_file(path, other) for other in paths[:at]):
                raise InputError(f"{path}: two outputs cannot share one file")
        if self.tree is not None:
            check_output(self.tree, inputs)
        if self.plot is not None:
            from ..formats.writers.drawing import picture_format

            picture_format(self.plot)

    def checked_for(self, problem: Problem) -> Problem:
        """`problem`, with notes on what writing its tree will assume."""
        from ..formats.writers.trees import output_notes

        notes = [] if self.tree is None else output_notes(problem, self.tree)
        return replace(problem, notes=(*problem.notes, *notes))

    def write(self, problem: Problem, result: Result) -> None:
        from ..formats.writers.saving import save
        from ..formats.writers.trees import save_tree

        for note in [] if self.tree is None else save_tree(self.tree, problem, result):
            say(f"Note: {note}")
        if self.plot is not None:
            from ..formats.writers.drawing import picture, picture_format

            save(self.plot, picture(problem, result, picture_format(self.plot)))


_EPILOG = """\b
VALUES is a number for each node: FILE, FILE:COLUMN, the name of a node
attribute, or a=5,b=2. NAME is a column or an attribute.

\b
Exit status: 0 optimal, 2 bad input or usage, 3 stopped early without a
proof, 4 infeasible, 1 a fault of ours.
"""


@click.command("solve", cls=Explained, epilog=_EPILOG)
@click.argument("file")
@input_options
@click.option("--engine", type=click.Choice(ENGINES), default="auto", help=ENGINE_HELP)
@click.option("--engines", metavar="A,B,...", help="Let auto choose among these only.")
@click.option("--option", "options", multiple=True, metavar="NAME=VALUE", help=OPTION_HELP)
@click.option("--no-reduce", is_flag=True, help="Do not shrink the graph first.")
@click.option("--heuristic", is_flag=True, help="Seek good trees, not a proof; 10 s by default.")
@click.option("--seed", type=int, metavar="N", help="Vary the choice among equally good trees.")
@click.option("--start", metavar="FILE", help="A known tree to improve on, as -o writes it.")
@click.option("--checkpoint", metavar="FILE", help="Keep the state here; resume if it exists.")
@click.option("--gap", metavar="SHARE", help="Stop once the tree is proven this close: 0.01 or 1%.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop then, with the best tree.")
@click.option("--memory-limit", metavar="SIZE", help="Such as 4G. Default: most of what is free.")
@click.option("--threads", type=int, metavar="N", help="Default: the cores this process may use.")
@click.option("--scheduler", metavar="ADDRESS", help="Share the search with a Dask cluster.")
@click.option("--output", "-o", metavar="FILE", help="The tree: .csv .json .graphml .gpkg and more")
@click.option("--plot", metavar="FILE", help="A picture of the tree: .png or .svg")
@click.option("--certificate", metavar="PROOF", help="A proof that `steiner verify` checks.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--quiet", "-q", is_flag=True, help="No progress and no summary.")
@click.option("--verbose", "-v", is_flag=True, help="Log each better tree and bound.")
def command(
    file: str,
    *,
    reading: Reading,
    engine: str,
    engines: str | None,
    options: tuple[str, ...],
    no_reduce: bool,
    heuristic: bool,
    seed: int | None,
    start: str | None,
    checkpoint: str | None,
    gap: str | None,
    time_limit: float | None,
    memory_limit: str | None,
    threads: int | None,
    scheduler: str | None,
    output: str | None,
    plot: str | None,
    certificate: str | None,
    as_json: bool,
    quiet: bool,
    verbose: bool,
) -> None:
    """Find a minimum Steiner tree in FILE, or in standard input if FILE is -.

    FILE holds a graph, the lines of a map, or with --rectilinear a set of points. The tree goes
    to standard output, and all else to standard error. Ctrl-C prints the best tree so far.

    \b
    a benchmark file  steiner solve grid.stp
    an edge list      steiner solve edges.csv -t a,b,c
    a map             steiner solve streets.gpkg -t homes.gpkg -o plan.gpkg
    a gene network    steiner solve net.tsv --confidence score --prizes hits.tsv
    pins              steiner solve pins.csv --rectilinear
    """
    postpone_collection()
    from ..api.arguments import checked_settings
    from ..api.running import Run
    from ..formats.writers.trees import json_text, pace_text

    if quiet and verbose:
        raise click.UsageError("give --quiet or --verbose, not both")
    settings = checked_settings(
        engine, not no_reduce, heuristic, threads, option_pairs(options), engines, seed
    )
    outputs = _Outputs(output, plot, certificate, checkpoint)
    outputs.check(reading.inputs(file), start)
    display = Display(quiet, verbose)
    progress = display if display.is_wanted else None
    run = Run(settings, time_limit, memory_to_grow(memory_limit), progress, None, gap)
    if reading.rectilinear:
        from .nets import NetCommand

        with compile_notice(quiet, spare_core=False):
            if nets := NetCommand.of(file, reading, output, print_out):
                sys.exit(nets.solve(run.supervisor, settings.threads, scheduler, as_json, quiet))
    with stopping_on_signals(run), compile_notice(quiet):
        try:
            with run.supervisor.waiting() if reading.rectilinear else nullcontext():
                problem = outputs.checked_for(reading.read(file, run.supervisor.build, output))
        except Stopped as error:
            _leave_without_graph(run, error, as_json)
        if certificate is not None and problem.lacks:
            certificate = None  # it would prove the best tree of a graph that may lack the optimum
            say(f"No certificate will be written: {problem.lacks}.")
        known = None
        if start is not None:
            from ..formats.readers.known_trees import read_tree

            known = read_tree(start, problem, reading.encoding)
        display.objective = problem.objective
        with display:
            result = run.solve(problem, known, certificate, checkpoint, scheduler)
        writer = json_text if as_json else pace_text
        printed = print_out(writer(problem, result) if as_json or result.cost is not None else "")
        _comment(problem, result, quiet, verbose)
        unsaved = any("error" in result.stats.get(one, {}) for one in ("certificate", "checkpoint"))
        status = BAD_INPUT if unsaved or not printed else _EXIT.get(result.status, STOPPED)
        try:
            outputs.write(problem, result)
        except InputError as error:
            say(f"Error: {error}")
            status = BAD_INPUT
        leave(status, run)


def _leave_without_graph(run: Run, error: Stopped, as_json: bool) -> NoReturn:
    import json

    result = run.without_graph(error)
    if as_json:
        print_out(json.dumps(result.to_dict()) + "\n")
    say(f"{result.status}: {result.reason} ({result.stopped})")
    leave(STOPPED, run)


def option_pairs(options: tuple[str, ...]) -> dict[str, str]:
    for option in options:
        if "=" not in option:
            raise click.UsageError(f"--option takes NAME=VALUE, not {option!r}")
    pairs = (option.split("=", 1) for option in options)
    return {name.strip().replace("-", "_"): value.strip() for name, value in pairs}


def memory_to_grow(limit: str | None) -> int | None:
    """On the command line the limit is for the whole process, with what it already holds."""
    from ..execution.machine import parse_size, resident_memory

    if limit is None:
        return None
    total, held = parse_size(limit), resident_memory()
    if total < held + (1 << 20):
        raise InputError(f"the memory limit {limit} is less than the {held >> 20} MiB to start up")
    return total - held


def print_out(text: str) -> bool:
    """Write UTF-8 whatever the locale. A reader that has left, as `head` does, is no failure."""
    try:
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.flush()
    except OSError as error:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(f"Error: cannot write to standard output: {error.strerror}")
            return False
    return True


def _comment(problem: Problem, result: Result, quiet: bool, verbose: bool) -> None:
    """The summary, and what even a quiet run must say."""
    for note in result.notes:
        say(f"Note: {note}")
    if result.status == Status.INFEASIBLE:
        say(f"infeasible: no tree exists: {result.reason}")
    elif result.cost is None:
        say(f"{result.status}: {result.reason} ({result.stopped or result.stats['why']})")
    elif not quiet:
        say(summary(problem, result, verbose))
    if proof := result.stats.get("certificate"):
        if "error" in proof:
            say(f"Error: {proof['error']}")
        elif proof["path"] is None:
            say("No certificate was written: the run was stopped before it had one.")
        elif not result.certified:
            say(f"The certificate is incomplete: it proves only a bound of {proof['bound']}.")
        elif not quiet:
            what = "that there is no tree" if result.cost is None else "the tree optimal"
            say(f"The certificate proves {what}: steiner verify checks {proof['path']}.")
