"""`steiner verify`."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from io import StringIO

import click

from ..certificates import checker, steps
from ..model.errors import InputError
from . import STOPPED
from .help import Grouped
from .inputs import Reading, input_options


def _graph(instance: str, reading: Reading) -> steps.Stated:
    """The instance from our reader. Where the checker's own parser takes it, the two must agree."""
    from ..certificates.statement import same_instance, whole_statement
    from ..certificates.steps.reading import read_limited

    graph = whole_statement(reading.read_aloud(instance))
    if reading == Reading() and instance != "-" and os.path.isfile(instance):
        with suppress(checker.Refused, OSError):
            if not same_instance(graph, read_limited(checker.lines_of(instance))):
                raise InputError(f"{instance}: the solver and the checker read it differently")
    return graph


@click.command("verify", cls=Grouped)
@click.argument("instance")
@click.argument("proof")
@input_options
def command(instance: str, proof: str, *, reading: Reading) -> None:
    """Check that PROOF shows its tree to be optimal for INSTANCE.

    PROOF comes from `steiner solve --certificate`; give the same options for reading INSTANCE. If
    it is a plain solution file, only its tree and cost are checked, with any constraints.

    \b
    Exit status: 0 proven optimal, 3 a valid tree that is not proven optimal,
    4 proven infeasible, 2 a step that fails, a wrong tree, or bad input.
    """
    if instance == proof == "-":
        raise click.UsageError("only one of INSTANCE and PROOF can be standard input")
    from ..formats.readers.known_trees import load_tree

    text = load_tree(proof)
    if not text.content.strip():
        raise InputError(f"{text.source}: it is empty")
    if not text.content.startswith(checker.HEADER.split()[0]):
        from ..api.solutions import solution_cost

        problem = reading.read_aloud(instance)
        stated = solution_cost(problem, text)
        costs = "costs" if problem.scores is None else "scores"
        click.echo(f"valid: the tree {costs} {stated}; optimality was not checked")
        sys.exit(STOPPED)
    graph = _graph(instance, reading)
    try:
        words, status = steps.verdict(graph, steps.check(graph, StringIO(text.content)))
    except checker.Refused as error:
        raise InputError(f"{text.source}: {error}") from None
    click.echo(words)
    sys.exit(status)
