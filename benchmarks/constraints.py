"""Solves forests as they are, and plain files under limits that their optimum breaks.

    python benchmarks/constraints.py FILES... [--peer PYTHON]

All times are CPU seconds of a warm process with one thread. PYTHON has SteinerPy installed.
"""

from __future__ import annotations

import json
import random
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import networkx as nx
from steiner.hybrid import Problem, Progress, read, solve
from steiner.runtime.jit import compile_seconds

LIMITS = "max_degree", "one_degree", "max_hops", "max_distance", "budget", "quota"


class Clock:
    """Cancels a solve after `limit` CPU seconds, and notes when it passed each mark."""

    def __init__(self, limit: float) -> None:
        self._limit, self._began = limit, time.process_time() - compile_seconds()
        self.marks: dict[str, float] = {}

    @property
    def seconds(self) -> float:
        return time.process_time() - compile_seconds() - self._began

    def is_set(self) -> bool:
        return self.seconds > self._limit

    def note(self, now: Progress) -> None:
        if now.gap is not None:
            self.marks.setdefault("tree", self.seconds)
            if now.gap < 0.01:
                self.marks.setdefault("close", self.seconds)


def graph_of(problem: Problem) -> nx.Graph:
    graph = nx.Graph()
    edges = problem.named(problem.tail), problem.named(problem.head), problem.cost.tolist()
    graph.add_weighted_edges_from(zip(*edges, strict=True))
    return graph


def limits_for(problem: Problem, share: float) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each limit lies `share` of the way from the least possible to what the optimum takes."""
    graph, terminals = graph_of(problem), problem.named(problem.terminals)
    root, rng, best = terminals[0], random.Random(0), solve(problem, threads=1)
    tree = best.to_networkx()
    # A fork keeps its third edge if the terminals cannot do without it.
    forks = [v for v in tree if tree.degree[v] > 2]
    forks = [v for v in forks if can_avoid(graph, v, terminals)]
    narrow = dict.fromkeys(rng.sample(forks, round((1 - share) * len(forks))), 2)
    yield "max_degree", {"max_degree": dict.fromkeys(graph, 3) | narrow}
    yield "one_degree", {"max_degree": 3}  # the form that SteinerPy has; the optimum may fit it
    for name, weight in ("max_hops", None), ("max_distance", "weight"):
        depths = (nx.shortest_path_length(one, root, weight=weight) for one in (graph, tree))
        least, free = (max(depth[v] for v in terminals) for depth in depths)
        yield name, {"root": root, name: int(least + share * (free - least))}
    prizes = {v: rng.randint(1, 100) for v in terminals[1:]}
    budget = int(share * (best.cost or 0))
    yield "budget", {"terminals": [], "root": root, "prizes": prizes, "budget": budget}
    quota = int((1 - share) * sum(prizes.values()))
    yield "quota", {"terminals": [], "root": root, "prizes": prizes, "quota": quota}


def can_avoid(graph: nx.Graph, v: Any, terminals: list[Any]) -> bool:
    parts = nx.connected_components(graph.subgraph(set(graph) - {v}))
    return sum(not part.isdisjoint(terminals) for part in parts) == 1


def peer_cells(python: str, problem: Problem, limit: float) -> list[str]:
    """SteinerPy's cost and seconds. It has a degree limit only as one number for all nodes."""
    sets = [problem.named(one) for one in problem.forest or [problem.terminals]]
    most = None if problem.max_degree is None else int(problem.max_degree.max())
    edges = list(graph_of(problem).edges(data="weight"))
    task = json.dumps({"edges": edges, "sets": sets, "max_degree": most, "limit": limit})
    command = [python, str(Path(__file__).with_name("steinerpy_peer.py"))]
    try:
        run = subprocess.run(
            command, input=task, capture_output=True, text=True, timeout=limit + 5, check=True
        )
    except subprocess.TimeoutExpired:
        return ["no answer", ""]
    except subprocess.CalledProcessError:
        return ["error", ""]
    cost, gap, seconds = json.loads(run.stdout.splitlines()[-1])
    if cost is None:
        return ["no answer", f"{seconds:.2f}"]
    return [f"{cost:.0f}" + f", gap {gap:.1%}" * (gap > 1e-4), f"{seconds:.2f}"]


def cells(problem: Problem, limit: float) -> list[str]:
    clock = Clock(limit)
    result = solve(problem, threads=1, cancel=clock, progress=clock.note)
    marks = [f"{clock.marks[m]:.2f}" if m in clock.marks else "" for m in ("tree", "close")]
    gap = f"{result.gap:.2%}" if result.status == "feasible" else str(result.status)
    return [str(result.cost), gap, *marks, f"{clock.seconds:.2f}"]


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--time-limit", default=30.0, show_default=True)
@click.option("--share", default=0.5, show_default=True, help="0 is the tightest limit, 1 none.")
@click.option("--only", multiple=True, type=click.Choice(LIMITS), help="Just these limits.")
@click.option("--peer", metavar="PYTHON", help="Run SteinerPy too, where it has the rule.")
@click.option("--peer-floor", default=30.0, help="Stop it here, or at twice our time if later.")
def main(
    files: list[Path],
    time_limit: float,
    share: float,
    only: list[str],
    peer: str,
    peer_floor: float,
) -> None:
    header = ["file", "rule", "cost", "gap", "first tree", "gap < 1%", "seconds"]
    header += ["SteinerPy", "seconds"] * bool(peer)
    click.echo(f"| {' | '.join(header)} |\n" + "| --- " * len(header) + "|")
    warm = set()
    for file in files:
        plain = read(file)
        for rule, given in [("forest", {})] if plain.forest else limits_for(plain, share):
            if only and rule not in only:
                continue
            problem = plain.reaching(**given)
            if rule not in warm:
                warm.add(rule)
                cells(problem, 1)
            row = [file.stem, rule, *cells(problem, time_limit)]
            if peer:
                limit = min(time_limit, max(peer_floor, 2 * float(row[-1])))
                is_shared = rule in ("forest", "one_degree")
                row += peer_cells(peer, problem, limit) if is_shared else ["", ""]
            click.echo(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
