"""Checks the arguments of a solve before any work is done."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ..execution.machine import usable_cores
from ..model.errors import InputError, listed, shown
from ..portfolio.settings import ENGINES, Settings, load_engine

HEURISTIC_SECONDS = 10.0  # the heuristic mode proves little, so it needs a limit to end

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


def checked_seconds(time_limit: float | None, heuristic: bool) -> float | None:
    """The time limit that applies."""
    if time_limit is None:
        return HEURISTIC_SECONDS if heuristic else None
    if not isinstance(time_limit, numbers.Real) or not time_limit >= 0:
        raise InputError(f"the time limit must be 0 or more seconds, not {shown(time_limit)}")
    return float(time_limit)


def checked_gap(gap: float | str | None) -> float | None:
    """The gap at which to stop, as a share. Text from the command line may say "1%"."""
    if gap is None:
        return None
    share: Any = gap
    if isinstance(gap, str):
        with suppress(ValueError):
            share = float(gap.removesuffix("%")) / (100 if gap.endswith("%") else 1)
    if not isinstance(share, numbers.Real) or not 0 <= float(share) < 1:
        raise InputError(f"the gap must be a share below 1, such as 0.01 for 1%, not {shown(gap)}")
    return float(share) or None


def check_hooks(progress: object, cancel: object) -> None:
    """Raise InputError unless a solve can call these."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, such as print, not {shown(progress)}")
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise InputError(f"cancel must be a threading.Event, not {shown(cancel)}")


def checked_settings(
    engine: str,
    reduce: bool,
    heuristic: bool,
    threads: int | None,
    options: Mapping[str, Any] | None,
    engines: Iterable[str] | None = None,
    seed: int | None = None,
) -> Settings:
    """The settings for these arguments of `solve`."""
    if engine not in ENGINES:
        raise InputError(f"there is no engine {shown(engine)}; choose from {listed(ENGINES)}")
    if heuristic and engine != "auto":
        raise InputError("the heuristic mode runs no engine: choose one or the other")
    if engines is not None:
        engines = _checked_engines(engines)
        if engine != "auto":
            raise InputError("name one engine, or a list of engines to choose among, but not both")
        if heuristic:
            raise InputError("the heuristic mode runs no engines: choose one or the other")
        if options:
            raise InputError("options belong to one engine: name that, and not a list of engines")
    if threads is None:
        threads = usable_cores()
    elif not isinstance(threads, numbers.Integral) or threads < 1:
        raise InputError(f"threads must be a whole number, 1 or more, not {shown(threads)}")
    options = _checked_options(engine, options) if options else {}
    if seed is not None and not (isinstance(seed, numbers.Integral) and 0 <= seed < 1 << 32):
        raise InputError(f"the seed must be a whole number from 0 to 2^32 - 1, not {shown(seed)}")
    how = engine, bool(reduce), bool(heuristic), int(threads), options
    return Settings(*how, engines=engines, seed=None if seed is None else int(seed))


def _checked_engines(engines: Iterable[str]) -> tuple[str, ...]:
    """`engines` may be text from the command line, such as "dp,scip"."""
    if isinstance(engines, str):
        engines = engines.replace(",", " ").split()
    if not isinstance(engines, Iterable) or not (names := list(engines)):
        raise InputError(f"engines must name one or more of {listed(ENGINES[1:], 20)}")
    for name in names:
        if name not in ENGINES[1:]:
            known = listed(ENGINES[1:], 20)
            raise InputError(f"{shown(name)} is no engine to choose among; these are: {known}")
    # The order is the selector's to decide, and a set has none that repeats.
    return tuple(name for name in ENGINES if name in names)


def _checked_options(engine: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict of names and values, not {shown(options)}")
    if engine == "auto":
        raise InputError("options belong to one engine: name the engine too")
    defaults = dict(load_engine(engine).__kwdefaults__ or {})
    defaults.pop("rank", None)
    for name in options:
        if name not in defaults:
            known = f"its options are {listed(defaults, 20)}" if defaults else "it has none"
            raise InputError(f"the engine {engine} has no option {shown(name)}; {known}")
    return {name: _like(defaults[name], name, value) for name, value in options.items()}


def _like(default: Any, name: str, value: Any) -> Any:
    """`value`, which may be text from the command line, as the type of the option's default."""
    kind = type(default)
    try:
        if kind is bool:
            return _TRUTH[str(value).lower()]
        if default is None:
            return int(value) if isinstance(value, str) and value.isdecimal() else value
        return kind(str(value))
    except (KeyError, ValueError):
        choices = getattr(kind, "__members__", None)
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}.get(kind)
        wanted = f"one of {listed(c.value for c in choices.values())}" if choices else wanted
        raise InputError(f"the option {name} must be {wanted}, not {shown(value)}") from None
