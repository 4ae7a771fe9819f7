"""`steiner reduce`."""

from __future__ import annotations

import json
import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from ..model.errors import InputError
from . import INFEASIBLE
from .display import compile_notice, say
from .help import Grouped
from .inputs import Reading, input_options

if TYPE_CHECKING:
    from ..api.reducing import Reduction

FORMAT_VERSION = 1


@click.command("reduce", cls=Grouped)
@click.argument("file")
@input_options
@click.option("--output", "-o", metavar="FILE", help="Write what is left: STP, .lp or .mps")
@click.option("--single-flow", is_flag=True, help="A smaller, weaker model for .lp and .mps.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop then, with what is done.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON object.")
def command(
    file: str,
    *,
    reading: Reading,
    output: str | None,
    single_flow: bool,
    time_limit: float | None,
    as_json: bool,
) -> None:
    """Shrink the instance in FILE, and report what each test removed and what it cost.

    The optimum of what is left, plus its fixed cost, is the optimum of FILE. No engine runs on it.
    """
    from ..api.reducing import reduce_problem
    from ..formats.writers.programs import PROGRAM_EXTENSIONS, program_bytes
    from ..formats.writers.saving import check_writable, save
    from ..formats.writers.stp import stp_text
    from ..model.rounding import with_finer_grid
    from ..variants.transformed import Infeasible

    extension = os.path.splitext(output or "")[1].lower()
    is_program = extension in PROGRAM_EXTENSIONS
    if single_flow and not is_program:
        raise click.UsageError("--single-flow goes with an output that ends in .lp or .mps")
    if output is not None:
        check_writable(output, reading.inputs(file))
    with compile_notice():
        problem = with_finer_grid(reading.read_aloud(file))
        if problem.groups and output is not None and not is_program:
            raise InputError("STP has no place for groups; write what is left as .lp or .mps")
        if problem.unrounded is not None and output is not None:
            step = f"{float(1 / problem.scale):g}"
            if ((problem.cost == 0) & (problem.unrounded > 0)).any():
                raise InputError(
                    f"the weights differ too much in size: a grid of {step} loses some"
                )
            say(f"The weights are rounded to multiples of {step}.")
        try:
            reduction = reduce_problem(problem, time_limit)
        except Infeasible as error:
            say(f"Error: {error}")
            raise SystemExit(INFEASIBLE) from None
    if output is not None and is_program:
        save(output, program_bytes(reduction.remainder, extension, single_flow))
    elif output is not None:
        save(output, stp_text(reduction.remainder, f"Reduced from {problem.source or file}"))
    click.echo(json.dumps(_fields(reduction)) if as_json else _table(reduction))


def _fields(reduction: Reduction) -> dict[str, Any]:
    return {
        "version": FORMAT_VERSION,
        "before": reduction.before,
        "after": reduction.after,
        "fixed_cost": reduction.remainder.number(reduction.remainder.fixed_cost),
        "seconds": reduction.seconds,
        "tests": {name: asdict(tally) for name, tally in reduction.tallies.items()},
    }


def _table(reduction: Reduction) -> str:
    lines = [f"{'test':<20}{'runs':>6}{'found':>10}{'seconds':>10}"]
    lines += (
        f"{name:<20}{t.runs:>6}{t.found:>10}{t.seconds:>10.3f}"
        for name, t in reduction.tallies.items()
    )
    lines += ["", f"{'':<10}{'before':>10}{'after':>10}"]
    lines += (
        f"{name:<10}{size:>10}{reduction.after[name]:>10}"
        for name, size in reduction.before.items()
    )
    fields = _fields(reduction)
    return "\n".join(
        [*lines, "", f"fixed cost {fields['fixed_cost']}, in {fields['seconds']:.2f} s"]
    )
