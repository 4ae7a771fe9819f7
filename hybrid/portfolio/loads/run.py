"""Solves a `Loaded` problem, by the route for what limits its trees."""

from __future__ import annotations

from ....graph.constrained import sides_of
from ....graph.context import Context
from ....graph.incumbent import Incumbent
from ....graph.loaded import Loaded, short_of_capacity
from ..settings import Report, Settings, Solver


def optimise(
    incumbent: Incumbent[Loaded], context: Context, settings: Settings, solve: Solver
) -> Report:
    """It may end without a tree, even if there is one."""
    loaded = incumbent.instance
    is_limited = sides_of(loaded.c) or loaded.money_rate.any() or incumbent.accepts is not None
    is_chosen = settings.engine != "auto" or settings.engines
    if not (is_limited or is_chosen or short_of_capacity(loaded).any()):
        from . import uncapacitated

        return uncapacitated.optimise(incumbent, context, settings, solve)
    from . import capacitated

    return capacitated.optimise(incumbent, context, settings, solve)
