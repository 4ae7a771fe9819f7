"""What comes around a solve: installing, starting up, and asking for alternatives."""

from __future__ import annotations

import random
import shutil
import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
from harness import ours
from harness.processes import timed
from harness.rows import SOURCE, Row, Run, source_digest
from harness.runner import Entrant
from harness.suites import Known
from harness.tables import SHIFT_SECONDS, by_instance, duration, markdown
from steiner.hybrid import alternatives, read, sensitivity, solve
from steiner.runtime.processes import Worker

from .section import Choices, Section

WAYS = "a wheel", "a git URL", "an editable clone"
EXAMPLE = """
import networkx as nx
from steiner.hybrid import solve
result = solve(nx.les_miserables_graph(), ["Napoleon", "Cosette", "Gavroche", "Fantine"])
assert result.status == "optimal"
"""
NOT_SOURCE = ".*", "__pycache__", "*.egg-info", "build", "dist", "results"
COMMAND = "The command on `grid.stp`"
SMALL_CALLS = {f"A warm call on 50 nodes, {k} terminals": k for k in (5, 25)}
GRAPHS, ROUNDS = 30, 10
QUESTIONS = {"The 30 best trees": partial(alternatives, count=30), "Sensitivity": sensitivity}


def _seconds(cache: Path, limit: float, *command: object) -> float:
    """Of a command that must succeed, with its own kernel cache and no way to find our checkout."""
    clean = ["env", "-u", "PYTHONPATH", f"STEINER_CACHE_DIR={cache}"]
    process = timed([*clean, *map(str, command)], limit)
    if process.status:
        raise ChildProcessError(f"{command[:4]} failed: {process.last_error}")
    return process.seconds


def _first_use(source: Path, _: Worker, known: Known, limit: float) -> Run:
    """Install a copy of `source` into a new environment, and run the example several times."""
    with tempfile.TemporaryDirectory() as name:
        folder, way = Path(name), known.path.name
        clone, python = folder / "clone", folder / "venv" / "bin" / "python"
        prepare, user = (partial(_seconds, folder / cache, limit) for cache in ("built", "cache"))
        shutil.copytree(source, clone, ignore=shutil.ignore_patterns(*NOT_SOURCE))
        try:
            prepare(sys.executable, "-m", "venv", folder / "venv")
            wanted: list[object] = ["--editable", clone]
            if way == "a wheel":
                prepare(python, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, clone)
                wanted = [*folder.glob("*.whl")]
            elif way == "a git URL":
                git = "git", "-C", clone, "-c", "user.name=figures", "-c", "user.email=none"
                for words in ["init"], ["add", "."], ["commit", "-m", "The source to install"]:
                    prepare(*git, *words)
                wanted = [f"git+{clone.as_uri()}"]
            install = user(python, "-m", "pip", "install", *wanted)
            first, *later = (user(python, "-P", "-c", EXAMPLE) for _ in range(4))
        except ChildProcessError as error:
            return Run("error", note=str(error))
    times = {"install": install, "first answer": first, "later": statistics.median(later)}
    return Run("done", seconds=install + first, details=times)


def _installers(choices: Choices) -> list[Entrant]:
    entrants = [Entrant("ours", "whole", partial(_first_use, SOURCE))]
    if folder := choices.peers.get("release"):
        name = f"release {source_digest(folder / 'steiner')}"
        entrants.append(Entrant(name, "release", partial(_first_use, folder / "steiner")))
    return entrants


def _installs(rows: list[Row]) -> str:
    lines = []
    for (_, way), runs in by_instance(rows).items():
        line = {"from": way} | {k: duration(v) for k, v in runs.pop("ours").details.items()}
        for name, run in runs.items():
            line[f"{name}: install and first answer"] = duration(run.seconds) if run.details else ""
        lines.append(line)
    return markdown(lines)


def _small(known: Known, _: float) -> Run:
    """The median time. The first round only warms up."""
    if known.path.name == COMMAND:
        file = Path(__file__).parents[2] / "instances" / "grid.stp"
        runs = [ours.whole(ours.Setup(), file) for _ in range(1 + ROUNDS)][1:]
        failed = [run for run in runs if run.status != "optimal"]
        return failed[0] if failed else sorted(runs, key=lambda run: run.seconds)[ROUNDS // 2]
    calls, times = [], []
    for seed in range(GRAPHS):
        rng, graph = random.Random(seed), nx.connected_watts_strogatz_graph(50, 4, 0.4, seed=seed)
        nx.set_edge_attributes(graph, {e: rng.randint(1, 100) for e in graph.edges}, "weight")
        calls.append(partial(solve, graph, rng.sample(range(50), SMALL_CALLS[known.path.name])))
    for call in calls * (1 + ROUNDS):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return Run("done", seconds=statistics.median(times[GRAPHS:]))


def _asking(question: Any, known: Known, limit: float) -> Run:
    ask = partial(question, read(known.path), threads=1, time_limit=limit)
    return ours.clocked(lambda: Run("stopped" if ask().stopped else "done"))


def _every_fifth(choices: Choices) -> list[Known]:
    chosen = choices.listed("pace-terminals")[2::5]
    return choices.public("pace-terminals", chosen.__contains__)


def _against_one_solve(rows: list[Row]) -> str:
    files, lines = by_instance(rows).values(), []
    for name in QUESTIONS:
        times = ((runs[name].seconds, runs["One solve"].seconds) for runs in files)
        ratios = [(own + SHIFT_SECONDS) / (once + SHIFT_SECONDS) for own, once in times]
        line = {"question": name, "files": len(files)}
        line["stopped"] = sum(runs[name].status == "stopped" for runs in files)
        line["times one solve"] = f"{statistics.geometric_mean(ratios):.1f}"
        lines.append(line | {"at most": f"{max(ratios):.1f}"})
    return markdown(lines)


SECTIONS = {
    "alternatives": Section(
        "The next best trees and the sensitivity, against one solve.",
        _every_fifth,
        lambda _: [
            ours.calling(name, partial(_asking, question))
            for name, question in {"One solve": solve, **QUESTIONS}.items()
        ],
        _against_one_solve,
        time_limit=100.0,
    ),
    "install": Section(
        "From `pip install` to the first answer. It needs a package index.",
        lambda choices: choices.made("install", WAYS),
        _installers,
        _installs,
        time_limit=None,
        alone=True,
        peers=("release",),
    ),
    "small": Section(
        "The command's start-up, and small calls.",
        lambda choices: choices.made("small", [COMMAND, *SMALL_CALLS]),
        lambda _: [ours.calling("ours", _small)],
        lambda rows: markdown([{"solve": r.file, "median": duration(r.run.seconds)} for r in rows]),
        time_limit=None,
        alone=True,
    ),
}
