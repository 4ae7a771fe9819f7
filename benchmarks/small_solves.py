"""Times small solves: library calls in a warm process, and the command as a whole process."""

from __future__ import annotations

import random
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx
from steiner.hybrid import solve

GRAPHS, ROUNDS = 30, 10


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def small_call(seed: int, terminals: int) -> Callable[[], object]:
    """A solve of a networkx graph with 50 nodes and 100 edges."""
    rng, graph = random.Random(seed), nx.connected_watts_strogatz_graph(50, 4, 0.4, seed=seed)
    for _, _, attributes in graph.edges(data=True):
        attributes["weight"] = rng.randint(1, 100)
    return partial(solve, graph, rng.sample(range(50), terminals))


def main() -> None:
    for terminals in (5, 10, 25):
        calls = [small_call(seed, terminals) for seed in range(GRAPHS)]
        times = [seconds(call) for call in calls * (1 + ROUNDS)][GRAPHS:]
        print(f"50 nodes, {terminals} terminals: median {1e3 * statistics.median(times):.2f} ms")
    file = Path(__file__).parents[1] / "instances" / "grid.stp"
    command = [str(Path(sys.executable).with_name("steiner")), "solve", str(file)]
    run = partial(subprocess.run, command, capture_output=True, check=True)
    times = [seconds(run) for _ in range(1 + ROUNDS)][1:]
    print(f"steiner solve {file.name}: median {statistics.median(times):.2f} s")


if __name__ == "__main__":
    main()
