"""Keeps the making of a map's graph within a solve's time and memory."""

from __future__ import annotations

from ....graph.budget import Budget
from ...model.errors import InputError, Stopped

# Work of about a tenth of a second. A small map is built whatever the limit, so that a solve with
# no time at all still returns its start.
ALWAYS_DONE = 100_000


def heed(budget: Budget, work: float = 0) -> None:
    """Count the work of the next step, and stop here if a limit or a cancel has come."""
    budget.charge(work)
    if budget.exhausted and budget.work > ALWAYS_DONE:
        raise Stopped


def afford(budget: Budget, size: float, what: str, remedy: str = "clip the map") -> None:
    """Refuse a step that would allocate `size` bytes, if the budget lacks them."""
    if size > budget.memory:
        raise InputError(
            f"{what} would take about {size / 2**20:,.0f} MiB, and {budget.memory >> 20:,} MiB are "
            f"left; {remedy}, or allow more with --memory-limit (memory_limit=)"
        )
