"""`steiner alternatives`."""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from ..model.alternatives import Alternatives
from ..model.result import Status
from .help import Grouped
from .studies import option, run_study, study_options


@click.command("alternatives", cls=Grouped)
@click.argument("file")
@option("--count", type=int, default=10, metavar="N", help="The most trees. Default: 10.")
@option("--within", metavar="SHARE", help="Keep this close to the optimum: 0.01, 1%, or 0.")
@option("--diverse", is_flag=True, help="Seek unlike trees within that margin, 1% by default.")
@study_options
def command(file: str, *, count: int, within: str | None, diverse: bool, **options: Any) -> None:
    """List the cheapest trees in FILE, all within a margin, or unlike ones.

    FILE is as for `steiner solve`. Standard output gets three tables: the trees, and for each node
    and each edge the share of the trees that hold it. Ctrl-C prints the trees so far.

    \b
    Exit status: 0 done, 2 bad input or usage, 3 stopped early, 4 infeasible,
    1 a fault of ours.
    """
    from ..api.alternatives import checked_count, checked_within
    from ..api.studies import without_trees

    which = checked_count(count), checked_within(within), diverse
    run_study(
        lambda study, problem, start: study.alternatives(problem, *which, start),
        without_trees,
        partial(_summary, count=count, diverse=diverse),
        file,
        **options,
    )


def _summary(found: Alternatives, count: int, diverse: bool) -> tuple[str, bool]:
    figure = "cost" if found[0].objective == found[0].cost else "weight"
    values = " to ".join(dict.fromkeys(str(tree.objective) for tree in (found[0], found[-1])))
    is_done = len(found) == count and (diverse or found.ranked == count)
    is_done = found.complete or (
        is_done and not found.stopped and found[0].status == Status.OPTIMAL
    )
    if found.complete:
        verdict = "no other tree is " + ("as good" if len(found) == count else "left to list")
    elif found.ranked == len(found):
        verdict = "no other tree is better, but " + (
            "more are as good as the last" if is_done else "the search was not finished"
        )
    elif diverse:
        verdict = "these were chosen to be unlike, and better ones may be left out"
    else:
        verdict = f"the first {found.ranked} are proven the best, and the others are not"
    trees = f"{len(found)} tree{'' if len(found) == 1 else 's'}"
    head = f"{'complete' if found.complete else 'not complete'}: {trees}, {figure} {values}"
    return f"{head}\n  {'proven':9} {verdict}", is_done
