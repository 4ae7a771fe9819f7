"""The options of many solves, checked once and in the form in which rows store them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..api.arguments import checked_gap, checked_seconds, checked_settings
from ..execution.machine import parse_size


def checked_limits(
    time_limit: float | None, memory_limit: int | str | None, heuristic: bool = False
) -> dict[str, Any]:
    """Seconds and bytes, or None where there is no limit."""
    seconds = checked_seconds(time_limit, heuristic)
    return {
        "time_limit": None if seconds == math.inf else seconds,
        "memory_limit": None if memory_limit is None else parse_size(memory_limit),
    }


def checked_options(
    engine: str,
    options: Mapping[str, Any] | None,
    reduce: bool,
    heuristic: bool,
    time_limit: float | None,
    memory_limit: int | str | None,
    threads: int,
    engines: Iterable[str] | None = None,
    gap: float | str | None = None,
    seed: int | None = None,
) -> dict[str, Any]:
    """These arguments of `solve`. Two spellings of the same options give the same values."""
    settings = checked_settings(engine, reduce, heuristic, threads, options, engines, seed)
    names = "engine", "options", "reduce", "heuristic", "threads"
    chosen = {name: getattr(settings, name) for name in names}
    # Options that came later are stored only if set, so that older rows keep their keys.
    later = {"engines": settings.engines and list(settings.engines), "gap": checked_gap(gap)}
    chosen |= {name: value for name, value in later.items() if value}
    chosen |= {} if settings.seed is None else {"seed": settings.seed}
    return chosen | checked_limits(time_limit, memory_limit, heuristic)
