"""`solve_many`."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...runtime.worker import Failure
from ..api.places import posed_problem, with_plan
from ..formats.readers.reading import read
from ..geometry.maps.diagnosis import infeasible_notes
from ..model.errors import InputError, listed, shown
from ..model.graphs import DEFAULT_WEIGHT
from ..model.problem import Problem
from ..model.request import ARGUMENTS
from ..model.result import Result
from ..variants.kinds import is_held_to_digits
from ..variants.kinds.sources import rooted
from ..variants.start import start_in
from ..variants.transformed import Infeasible
from .files import Parcel
from .jobs import solve_within
from .options import checked_options
from .pool import Pool

_POSING = (*ARGUMENTS, "skip_missing")
_KEYS = ("graph", *_POSING, "weight", "undirected", "start")


@dataclass(frozen=True)
class Failed:
    """Stands in for the result of a problem that was unusable, or whose worker was lost."""

    error: str
    status: str = field(default="error", init=False)


@dataclass
class _Task:
    place: int
    source: Parcel | Problem
    options: dict[str, Any]
    start: list[tuple[int, int]] | None


class _Vertex(int):
    """Stands in for a label in a worker, and reads like it in notes and reasons."""

    text: str

    def __repr__(self) -> str:
        return self.text


def solve_many(
    problems: Iterable[Any],
    weight: Any = DEFAULT_WEIGHT,
    *,
    undirected: bool = False,
    engine: str = "auto",
    engines: Iterable[str] | None = None,
    options: Mapping[str, Any] | None = None,
    reduce: bool = True,
    heuristic: bool = False,
    gap: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_result: Callable[[int, Result | Failed], object] | None = None,
) -> list[Result | Failed]:
    """Solve `problems` in parallel. The arguments that `solve` has too apply to each problem.

    Args:
        problems: Each is a path, what `read` returns, a pair `(graph, terminals)`, or a dict with
            `graph` and any arguments of `solve` that pose a problem, such as `terminals`,
            `prizes`, `root` and `weight`. It may also hold a `start`.
        memory_limit: By default, the workers of a machine divide its free memory.
        jobs: The number of worker processes; by default, as many as fill the cores.
        scheduler: The address of a Dask scheduler, whose workers are then used instead.
        on_result: Called with a problem's place and its result as each arrives, so that an
            interrupt loses nothing.

    Returns:
        The results, in the order of `problems`. An unusable problem or a lost worker gives an
        object whose `status` is "error" and whose `error` says why.

    Raises:
        InputError: An argument other than a problem is unusable.
        ConnectionError: The scheduler was lost.

    Example:
        >>> path = [("a", "b", 2), ("b", "c", 3)]
        >>> problems = [(path, ["a", "c"]), {"graph": path, "prizes": {"a": 9, "c": 4}}]
        >>> [result.cost for result in solve_many(problems, jobs=1)]
        [5, 4]
    """
    if isinstance(problems, str | os.PathLike | Mapping) or not isinstance(problems, Iterable):
        raise InputError(f"problems must be a list of problems, not {shown(problems)}")
    limits = time_limit, memory_limit
    chosen = checked_options(
        engine, options, reduce, heuristic, *limits, threads, engines, gap, seed
    )
    pool = Pool(jobs, scheduler, chosen["threads"])
    results: dict[int, Result | Failed] = {}
    posed: dict[int, Problem] = {}

    def record(place: int, result: Result | Failed) -> None:
        results[place] = result
        if on_result is not None:
            on_result(place, result)

    def tasks() -> Iterator[_Task]:
        for place, item in enumerate(problems):
            try:
                source = _source(item, weight, undirected, chosen)
                start = _start(source, item)
            except InputError as error:
                record(place, Failed(str(error)))
                continue
            if isinstance(source, Problem):
                # Labels and places stay here: they may be objects that no copy equals.
                posed[place] = source
                source = _portable(source)
            yield _Task(place, source, chosen, start)

    count = len(problems) if isinstance(problems, Sized) else None
    with closing(pool.run(_solve, tasks(), count, chosen["time_limit"])) as finished:
        for task, result in finished:
            problem = posed.pop(task.place, None)
            if isinstance(result, Failure):
                record(task.place, Failed(result.why))
            else:
                record(task.place, result if problem is None else _named(result, problem))
    return [results[place] for place in range(len(results))]


def _source(item: Any, weight: Any, undirected: bool, options: dict[str, Any]) -> Parcel | Problem:
    if isinstance(item, str | os.PathLike):
        reading: dict[str, Any] = {} if weight is DEFAULT_WEIGHT else {"weight": weight}
        reader = functools.partial(read, undirected=undirected, **reading)
        return Parcel.pack(os.fsdecode(item), reader, options)
    if isinstance(item, Problem):
        item = {"graph": item}
    elif isinstance(item, tuple | list) and len(item) == 2:
        item = {"graph": item[0], "terminals": item[1]}
    if not isinstance(item, Mapping) or "graph" not in item or item.keys() - _KEYS:
        raise InputError(
            f"{shown(item)} is not a path, a pair (graph, terminals), or a dict with the keys "
            f"{listed(_KEYS, len(_KEYS))}"
        )
    given = {"weight": weight, "undirected": undirected, **item}
    named = {name: given[name] for name in _POSING if name in given}
    skips = named.pop("skip_missing", False)
    return posed_problem(given["graph"], given["weight"], given["undirected"], named, skips)


def _start(source: Parcel | Problem, item: Any) -> list[tuple[int, int]] | None:
    """The item's start, as pairs of vertices."""
    if not isinstance(item, Mapping) or item.get("start") is None:
        return None
    assert isinstance(source, Problem)
    if (start := start_in(rooted(source), item["start"])) is None:
        return None
    edges, vertices = start.edges[start.edges < source.m], start.vertices[start.vertices < source.n]
    ends = source.tail[edges].tolist(), source.head[edges].tolist()
    return [*zip(*ends, strict=True), *((v, v) for v in vertices.tolist())]


def _portable(problem: Problem) -> Problem:
    """`problem` without any object of the user's."""
    labels: Sequence[Any] = range(problem.n)
    if problem.kinds:  # only these have notes and reasons that name nodes
        labels = list(map(_Vertex, labels))
        for vertex, label in zip(labels, problem.labels, strict=True):
            vertex.text = shown(label)
    parts = [problem.edge_weights, *problem.node_values.values()]
    # A distance or a budget is checked to the last digit, so then the digits go along.
    weighs = is_held_to_digits(problem)
    for at, part in enumerate(parts):
        every = np.arange(len(part.cost), dtype=np.int32)
        parts[at] = part._replace(given=part.exact(every) if weighs and part.given else None)
    problem = problem.reweighted(parts)
    return replace(problem, labels=labels, coordinates=None, node_attributes=None)


def _solve(task: _Task, share: int) -> Result | Failure:
    source = task.source
    try:
        problem = source.problem if isinstance(source, Parcel) else lambda: source
        return solve_within(lambda _: problem(), task.options, share, task.start)
    except InputError as error:
        return Failure(str(error))


def _named(result: Result, problem: Problem) -> Result:
    labels = problem.labels
    parts = [[labels[v] for v in part] for part in result.parts]
    named = replace(
        result,
        notes=[*result.notes, *(infeasible_notes(problem) if parts else ())],
        root=None if result.root is None else labels[result.root],
        reason=Infeasible([*map(list, parts)]).reason if parts else result.reason,
        edges=[(labels[u], labels[v]) for u, v in result.edges],
        nodes=[labels[v] for v in result.nodes],
        sources=[labels[v] for v in result.sources],
        parts=parts,
    )
    return with_plan(problem, named)
