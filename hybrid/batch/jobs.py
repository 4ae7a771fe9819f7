"""What a worker does for `steiner batch` and `solve_many`: one solve."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ..api.arguments import checked_settings
from ..api.running import FREE_MEMORY_SHARE, Run
from ..execution.supervisor import Builder
from ..model.errors import Stopped
from ..model.problem import Problem
from ..model.result import Result
from .files import Parcel
from .journal import Row


def memory_for(options: dict[str, Any], share: int) -> int:
    """The memory limit of one solve. By default, the workers of a machine divide its memory."""
    return options["memory_limit"] or max(int(FREE_MEMORY_SHARE * share), 1 << 20)


def solve_within(
    problem: Callable[[Builder], Problem],
    options: dict[str, Any],
    share: int,
    start: Iterable[Any] | None = None,
) -> Result:
    """Get the problem and solve it. Both count against the limits."""
    chosen = {
        name: options[name] for name in ("engine", "reduce", "heuristic", "threads", "options")
    }
    settings = checked_settings(**chosen, engines=options.get("engines"), seed=options.get("seed"))
    limits = options["time_limit"], memory_for(options, share)
    run = Run(settings, *limits, None, None, options.get("gap"))
    try:
        posed = problem(run.supervisor.build)
    except Stopped as error:
        return run.without_graph(error)
    return run.solve(posed, start)


def solve_file(parcel: Parcel, share: int) -> Row:
    """The fields that `steiner solve --json` prints. A row has a version of its own."""
    fields = solve_within(
        lambda builder: parcel.problem(builder=builder), parcel.options, share
    ).to_dict()
    del fields["version"]
    return fields
