"""The one function that solves any form of problem.

Each form has a subpackage: `plain`, `prizes`, `loads` or `constrained`. One that needs a subproblem
solved is handed this function, so the subpackages import neither it nor each other.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...graph.prize_graph import PrizeGraph
from .settings import ON_ARCS, Report, Settings


def solve_form(incumbent: Incumbent, context: Context, settings: Settings) -> Report:
    """Improve `incumbent` until its bounds meet or the budget ends.

    An `Instance` must be connected, and have at least two terminals.
    """
    if isinstance(incumbent.instance, Instance):
        from .plain import run as plain

        return plain.optimise(incumbent, context, settings)
    if isinstance(incumbent.instance, PrizeGraph):
        from .prizes import run as prizes

        return prizes.optimise(incumbent, context, settings, solve_form)
    from ...graph.loaded import Loaded

    if isinstance(incumbent.instance, Loaded):
        from .loads import run as loads

        return loads.optimise(incumbent, context, settings, solve_form)
    from .constrained import run as constrained

    return constrained.optimise(incumbent, context, settings, solve_form)


def refusal(form: object, engine: str, constraints: Sequence[str]) -> str | None:
    """Why `engine` cannot take `form`, whose side `constraints` have these names."""
    if engine == "auto" or isinstance(form, Instance):
        return None
    if not isinstance(form, PrizeGraph):
        why = f"the engine {engine} cannot take a {constraints[0]}: use auto or scip"
        return None if engine == "scip" else why
    if form.directed and engine not in ON_ARCS:
        return f"the engine {engine} cannot take a directed graph"
    return None
