"""What a worker does for `steiner compare`: several engines in turn, on one reduced instance.

Each engine starts from the same bounds, in an incumbent of its own, and sees nothing of what the
others find. Their trees meet only afterwards, where they are checked against each other's bounds.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...graph.arrays import INF
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.outcome import Ending, Outcome
from ...reductions.schedule import Effort
from ...runtime.jit import compile_seconds
from ...runtime.worker import Failure
from ..api.running import TABLE_SHARE
from ..execution.supervisor import Supervisor
from ..model.result import Result
from ..variants.answer import answer, on_finer_grid, snapshot
from ..variants.choice import transform
from ..variants.transformed import Infeasible, Transformed
from .files import Parcel
from .jobs import memory_for
from .journal import Row
from .kernels import preload
from .presolved import Presolved, presolved
from .tables import NOT_RUN

Limits = tuple[float | None, int]  # seconds and bytes


def compare_file(parcel: Parcel, share: int) -> Row:
    """Reduce the file's instance, and run each engine on what is left."""
    preload()  # or the first engine would pay for loading what all of them use
    problem, options = parcel.problem(), parcel.options
    limits = options["time_limit"], memory_for(options, share)
    known: Row = {"status": None, "before": problem.sizes, "notes": [*problem.notes]}
    try:
        transformed = transform(problem)
    except Infeasible as error:
        return known | {"status": "infeasible", "note": str(error)}
    row, result = _compare(transformed, options, limits)
    while "error" not in row and (finer := on_finer_grid(transformed, result)):
        transformed, (row, result) = finer, _compare(finer, options, limits)
    return known | row


def _compare(
    transformed: Transformed, options: dict[str, Any], limits: Limits
) -> tuple[Row, Result]:
    row: Row = {}
    effort = Effort[options.get("reductions", "full").upper()] if options["reduce"] else None
    with _timed(row, "reduce_seconds"):
        left = presolved(transformed)
        if not left.whole.solved:
            _within(limits, lambda budget: left.prepare(budget, effort))
    is_open = not left.shared.solved
    row |= _features(left, options["engines"])
    runs = {name: _run(name, left, limits) for name in options["engines"]}
    for _, own in runs.values():
        if own.tree is not None:
            left.shared.offer(own.tree)
    engines = {name: entry for name, (entry, _) in runs.items()}
    faults = [f"{name}: {run['note']}" for name, run in engines.items() if run["status"] == "error"]
    for name, (_, own) in runs.items():
        if own.lower > left.shared.upper:
            faults.append(f"the engines disagree: a tree is cheaper than the lower bound of {name}")
        else:
            left.shared.raise_lower(own.lower, own.proof)
    result = answer(transformed, left.whole, engine="", stats={}, seconds=0.0)
    row |= {"status": str(result.status), "cost": result.cost, "lower_bound": result.lower_bound}
    row |= {"objective": result.objective, "notes": result.notes + left.notes}
    row |= {"engines": engines, "winner": _winner(engines) if is_open else "reductions"}
    if result.status == "infeasible":
        row["note"] = f"no tree exists: {result.reason}"
    if faults:
        row |= {"status": "error", "error": "; ".join(faults), "blame": "solver", "winner": None}
    return row, result


@contextmanager
def _timed(fields: Row, name: str) -> Iterator[None]:
    """Store the block's seconds, without those spent compiling."""
    start = time.perf_counter() - compile_seconds()
    try:
        yield
    finally:
        fields[name] = time.perf_counter() - compile_seconds() - start


def _within(limits: Limits, work: Callable[[Context], Any]) -> tuple[Any, Any]:
    """The value of `work`, or None if memory ran out; and the limit that stopped it, if any."""
    seconds, memory = limits
    budget = Context(seconds=seconds, memory=int(TABLE_SHARE * memory))
    supervisor = Supervisor(budget, memory)
    return supervisor.run(lambda: work(budget), lambda: None), supervisor.stopped


def _features(left: Presolved, engines: list[str]) -> Row:
    """What is left, and what the selector makes of it."""
    if left.shared.solved:
        after = {"nodes": 0, "edges": 0, "terminals": 0}
        return {"after": after, "k_over_n": None, "sparsity": None, "pick": None, "why": None}
    after, (pick, why) = left.sizes, left.pick(engines)
    k_over_n, sparsity = (after[size] / max(after["nodes"], 1) for size in ("terminals", "edges"))
    return {"after": after, "k_over_n": k_over_n, "sparsity": sparsity, "pick": pick, "why": why}


def _run(name: str, left: Presolved, limits: Limits) -> tuple[Row, Incumbent[Any]]:
    """One engine's entry in the row, and its incumbent."""
    own = left.entrant()
    entry: Row = {"status": "feasible", "seconds": 0.0, "note": "", "stats": {}}
    if own.solved:
        entry |= {"status": NOT_RUN, "note": "nothing was left to search"}
    else:
        try:
            with _timed(entry, "seconds"):
                outcome, stopped = _within(limits, lambda budget: left.run(name, own, budget))
        except Exception as error:
            entry |= {"status": "error", "note": Failure.of(error).why}
        else:
            entry |= _ending(outcome or Outcome(Ending.MEMORY), None if own.solved else stopped)
            if own.solved:
                entry["status"] = "optimal"
    if own.upper >= INF:
        without_tree = {"optimal": "infeasible", "feasible": "unknown"}
        entry["status"] = without_tree.get(entry["status"], entry["status"])
    lower, upper = (min(bound + left.fixed_cost, INF) for bound in (own.lower, own.upper))
    bounds = snapshot(left.transformed, lower, upper, "", 0.0)
    bound = bounds.lower_bound if lower < INF else None
    return entry | {"cost": bounds.cost, "lower_bound": bound}, own


def _ending(outcome: Outcome, stopped: str | None) -> Row:
    status = "refused" if outcome.ending == Ending.REFUSED else "feasible"
    return {"status": status, "note": stopped or outcome.note, "stats": outcome.stats}


def _winner(engines: dict[str, Row]) -> str | None:
    """The fastest engine to prove the optimum, or that there is no tree."""
    proven = "optimal", "infeasible"
    times = {name: run["seconds"] for name, run in engines.items() if run["status"] in proven}
    return min(times, key=times.__getitem__, default=None)
