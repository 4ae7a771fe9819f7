"""`steiner solve`."""

from __future__ import annotations

import json

import click


@click.command("solve")
@click.argument("file")
@click.option("--engine", default="auto")
@click.option("--time-limit", type=float)
@click.option("--memory-limit")
@click.option("--threads", type=int)
@click.option("--reduce/--no-reduce", default=True)
@click.option("--json", "as_json", is_flag=True)
def command(file: str, as_json: bool, **settings: object) -> None:
    """Find a minimum Steiner tree."""
    from .. import read, solve

    result = solve(read(file), **settings)  # type: ignore[arg-type]
    lines = [f"VALUE {result.cost}", *(f"{u} {v}" for u, v in result.edges)]
    click.echo(json.dumps(result.to_dict()) if as_json else "\n".join(lines))
    click.echo(repr(result), err=True)
    raise SystemExit({"optimal": 0, "feasible": 3, "infeasible": 4}[result.status])
