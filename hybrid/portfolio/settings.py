"""What a solve is asked to do, and what it reports. Importing this loads no NumPy."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from ...graph.arrays import Ids
    from ...graph.context import Context
    from ...graph.incumbent import Incumbent
    from ...graph.outcome import Engine, Outcome

# Each module has a function `solve`, and is imported only when its engine runs.
_ENGINE_MODULES = {
    "dp": "dp.pruned.engine",
    "mip": "mip.cut_model.engine",
    "scip": "mip.scip.engine",
    "treewidth": "dp.treewidth.engine",
    "dijkstra-steiner": "dp.dijkstra_steiner.engine",
    "emv": "dp.emv",
    "bb": "mip.ascent.engine",
    "polyspace": "dp.polyspace.engine",
}
ENGINES = ("auto", *_ENGINE_MODULES)
BRANCHING = "mip", "bb"  # those on our tree search, whose nodes threads and clusters can share
ON_ARCS = "mip", "bb", "scip", "emv"  # those that take an arborescence problem


def load_engine(name: str) -> Engine:
    """The engine called `name`. Its keyword-only parameters are its options."""
    return importlib.import_module(f"...{_ENGINE_MODULES[name]}", __package__).solve


def run_engine(
    name: str,
    incumbent: Incumbent,
    context: Context,
    options: Mapping[str, Any] | None = None,
    rank: Ids | None = None,
) -> Outcome:
    """Run the engine `name`, with the elimination order if it takes one."""
    from ...graph.instance import Instance
    from ...graph.outcome import Ending, Outcome
    from ...graph.spanning import require_connected

    engine, options = load_engine(name), dict(options or {})
    if isinstance(incumbent.instance, Instance):
        require_connected(incumbent.instance)
    if "rank" in (engine.__kwdefaults__ or {}):
        options["rank"] = rank
    try:
        return engine(incumbent.instance, incumbent, context, **options)
    except MemoryError:
        return Outcome(Ending.MEMORY, "the machine refused it more memory")


@dataclass(frozen=True)
class Settings:
    """How to solve. Limits are in the budget."""

    engine: str = "auto"
    reduce: bool = True
    heuristic: bool = False  # spend the budget on better trees, not on a proof
    threads: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)  # keywords for a named engine
    rank: Ids | None = None  # per vertex: its place in an elimination order of small width
    on_phase: Callable[[str], None] = lambda phase: None
    engines: tuple[str, ...] | None = None  # `auto` chooses among these only
    seed: int | None = None  # shuffles the user's problem, before there is a form


@dataclass
class Report:
    """Which engine ended the solve, why it was chosen, and figures fit for JSON."""

    engine: str
    why: str
    stats: dict[str, Any] = field(default_factory=dict)


Solver: TypeAlias = "Callable[[Incumbent, Context, Settings], Report]"  # as `forms.solve_form`
