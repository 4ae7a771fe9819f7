"""`steiner sensitivity`."""

from __future__ import annotations

import math
from typing import Any

import click

from ..model.alternatives import Sensitivity
from .help import Grouped
from .studies import run_study, study_options


@click.command("sensitivity", cls=Grouped)
@click.argument("file")
@study_options
def command(file: str, **options: Any) -> None:
    """Find what it costs extra to do without each node and edge of an optimal tree in FILE.

    FILE is as for `steiner solve`. Standard output gets a table of the nodes and one of the edges.
    0 is a tie, and inf means that no tree can do without. After a limit or Ctrl-C, an extra cost
    that is not known is given as bounds, such as 2..7.

    \b
    Exit status: 0 done, 2 bad input or usage, 3 stopped early, 4 infeasible,
    1 a fault of ours.
    """
    from ..api.studies import Study, without_tree

    run_study(Study.sensitivity, without_tree, _summary, file, **options)


def _summary(found: Sensitivity) -> tuple[str, bool]:
    result = found.result
    figure = "cost" if result.objective == result.cost else "weight"
    state = "complete" if found.complete else "not complete"
    lines = [f"{state}: {result.status} tree, {figure} {result.objective}"]
    for name, bounds in ("nodes", found.node_bounds), ("edges", found.index_bounds):
        extras = [extra.value for extra in bounds.values()]
        ties, essential, unknown = map(extras.count, (0, math.inf, None))
        counts = {"in a tie": ties, "at an extra cost": len(extras) - ties - essential - unknown}
        counts |= {"essential": essential, "with bounds only": unknown}
        told = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
        lines.append(f"  {name:9} {told or 'none'}")
    return "\n".join(lines), found.complete
