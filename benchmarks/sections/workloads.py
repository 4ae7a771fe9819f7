"""Graphs like users' own: every kind of problem, the limits, real towns, and large graphs."""

from __future__ import annotations

import threading
from functools import partial
from pathlib import Path
from typing import Any

import graphs
import numpy as np
from harness import ours
from harness.rows import Row, Run
from harness.runner import Entrant
from harness.suites import Known
from harness.tables import duration, grouped, markdown, megabytes, outcome
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from steiner.hybrid import Problem, read

from .section import SEED, Choices, Section

MEMORY_LIMIT = 100 << 20
TOWNS = {
    "kotka": ("kotka.osm.pbf", ":buildings"),
    "bayreuth": ("bayreuth.streets.gpkg", "bayreuth.buildings.gpkg"),
}
QUESTIONS = "all", "sources", "quota", "budget", "length", "loads", "supply"
LOAD_COST = 0.0007  # a third of the total in Kotka
LARGE = "streets(1000000, 100)", "streets(1000000, 10000)", "raster(1000, 10)", "raster(200, 100)"


def _every_kind(choices: Choices) -> list[Known]:
    kinds = graphs.FREE + graphs.LIMITED
    return [known for shape in graphs.SHAPES for known in choices.made(shape, kinds)]


def _solve_kind(known: Known, limit: float, **settings: Any) -> Run:
    graph, arguments = graphs.problem(known.suite, known.path.name, SEED)
    return ours.solving(graph, **arguments, time_limit=limit, **settings)


def _cancel_kind(known: Known, limit: float) -> Run:
    graph, arguments = graphs.problem(known.suite, known.path.name, SEED)
    cancel = threading.Event()
    timer = threading.Timer(limit, cancel.set)
    timer.start()
    run = ours.solving(graph, **arguments, cancel=cancel)
    timer.cancel()
    return run


def _outcomes(title: str, rows: list[Row]) -> str:
    """A line for each name, and a column for each suite."""
    names = grouped(rows, lambda row: row.file)
    lines = [{title: name} | {r.suite: outcome(r.run) for r in own} for name, own in names.items()]
    return markdown(lines)


def _kinds(rows: list[Row]) -> str:
    first = duration(max(row.run.details.get("first_tree", row.run.seconds) for row in rows))
    grown = megabytes(max(row.run.grown_bytes for row in rows))
    extremes = f"The longest wait for a tree was {first}, and no run grew by more than {grown}."
    return f"{_outcomes('kind', rows)}\n\n{extremes}"


def _limited(_: Choices) -> list[Entrant]:
    small = partial(_solve_kind, memory_limit=MEMORY_LIMIT)
    return [
        ours.calling(f"`memory_limit` of {megabytes(MEMORY_LIMIT)}", small, fresh=True),
        ours.calling("`time_limit`", _solve_kind),
        ours.calling("`cancel`", _cancel_kind),
    ]


def _limits(rows: list[Row]) -> str:
    lines = []
    for name, own in grouped(rows, lambda row: row.solver).items():
        if name.startswith("`memory_limit`"):
            over, show = [max(0, row.run.grown_bytes - MEMORY_LIMIT) for row in own], megabytes
        else:
            over, show = [max(0, row.run.seconds - row.time_limit) for row in own], duration
        worst = own[np.argmax(over)]
        lines.append(
            {
                "limit": name,
                "runs": len(own),
                "with a tree": sum(row.run.cost is not None for row in own),
                "median overrun": show(np.median(over)),
                "worst": show(max(over))
                + (f", on {worst.suite}: {worst.file}" if any(over) else ""),
            }
        )
    return markdown(lines)


def _question(problem: Problem, name: str) -> dict[str, Any]:
    """The arguments of `solve`. Plants are buildings with one service line."""
    rng, sites = np.random.default_rng(0), problem.terminals
    prizes = rng.integers(10, 70, len(sites))
    plants = rng.choice(np.setdiff1d(sites, problem.leaves), 3, replace=False)
    demand = rng.integers(5, 41, len(sites))
    metres = problem.cost / problem.scale + 1e-9
    lines = coo_matrix((metres, (problem.tail, problem.head)), (problem.n, problem.n))
    reach = np.median(dijkstra(lines, directed=False, indices=plants[0])[sites])

    def by_site(values: Any) -> dict[Any, int]:
        return dict(zip(problem.named(sites), values.tolist(), strict=True))

    sources = {"sources": dict.fromkeys(problem.named(plants), 500)}
    valued = {"terminals": [], "prizes": by_site(prizes)}
    rooted = valued | {"root": problem.named(plants)[0]}
    fed = sources | {"demand": by_site(demand)}
    return {
        "all": {},
        "sources": valued | sources,
        "quota": rooted | {"quota": "90%"},
        "budget": rooted | {"budget": int(prizes.sum() / 4)},
        "length": rooted | {"max_length": int(reach)},
        "loads": fed | {"load_cost": LOAD_COST},
        "supply": fed | {"supply": int(0.35 * demand.sum())},
    }[name]


def _solve_town(known: Known, limit: float) -> Run:
    folder: Path = known.path.parents[1]
    layers = (name if name.startswith(":") else folder / name for name in TOWNS[known.suite])
    problem = read(*layers, service_lines=3, bridge_gaps=100)
    return ours.solving(problem, **_question(problem, known.path.name), time_limit=limit)


def _solve_large(known: Known, limit: float) -> Run:
    edges, terminals = graphs.named(known.path.name, seed=SEED)
    run = ours.solving(edges, terminals=terminals, time_limit=limit, threads=2)
    run.details["edges"] = len(edges[0])
    return run


def _large(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        first = row.run.details.get("first_tree")
        line = {"graph": f"`{row.file}`", "edges": f"{row.run.details['edges']:,}"}
        line["first tree"] = "none" if first is None else duration(first)
        lines.append(
            line | {"proof or gap": outcome(row.run), "memory": megabytes(row.run.peak_bytes)}
        )
    return markdown(lines)


SECTIONS = {
    "kinds": Section(
        "Every kind of problem on generated streets, hubs and a raster.",
        _every_kind,
        lambda _: [ours.calling("ours", _solve_kind, fresh=True)],
        _kinds,
    ),
    "limits": Section(
        "How closely those runs keep a limit on time or memory.",
        _every_kind,
        _limited,
        _limits,
        time_limit=3.0,
    ),
    "towns": Section(
        "A planner's questions on two real towns.",
        lambda choices: [known for town in TOWNS for known in choices.from_real(town, QUESTIONS)],
        lambda _: [ours.calling("ours", _solve_town)],
        partial(_outcomes, "question"),
    ),
    "large": Section(
        "Graphs of up to a million nodes, on two threads.",
        lambda choices: choices.made("large", LARGE),
        lambda _: [ours.calling("ours", _solve_large, fresh=True)],
        _large,
        alone=True,
    ),
}
