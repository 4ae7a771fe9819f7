"""Lets a resumed solve go on with the search that the last run was in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.outcome import Outcome
from ...graph.scheduler import Task


def in_resumed_order(tasks: Sequence[Task], incumbent: Incumbent, context: Context) -> list[Task]:
    """`tasks`, led by the one that had the last turn. Those before it have had theirs.

    Of two that race, the later in the ranking counts only once the earlier has handed over.
    """
    running: list[str] = []
    leader = context.recall("leader", incumbent)

    def run(task: Task, own: Context) -> Outcome | None:
        running.append(task.name)
        try:
            return task.run(own)
        finally:
            if not context.stopped:
                running.remove(task.name)

    def first_running() -> str | None:
        return next((task.name for task in tasks if task.name in running), leader)

    at = next((at for at, task in enumerate(tasks) if task.name == leader), 0)
    tasks = [*tasks[at:], *tasks[:at]]
    context.keep("leader", incumbent, first_running)
    return [task._replace(run=partial(run, task)) for task in tasks]
