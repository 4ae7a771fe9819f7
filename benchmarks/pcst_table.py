"""Prints our cost and time beside the package pcst_fast:  python benchmarks/pcst_table.py PYTHON

PYTHON is an interpreter that has that package and NumPy 1. Both sides get the same arrays in a
warm process, on one thread. A time is the median CPU time of a call, over the graphs of a row.

With two more arguments, a network and its prizes, it prints forests on that network instead.
"""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

GRAPHS = {100: 50, 1000: 10, 10_000: 3}  # by number of nodes
TIME_LIMIT = 10.0
FORESTS = (1, 0), (1, 0.005), (1, 0.02), (2, 0.015), (2, 0.02), (5, 0.03)  # tree cost, penalty


def retrieval(n: int, rng: Any) -> tuple[Any, Any, Any]:
    """A knowledge graph with hubs. Edges cost the same, and the ten best matches have prizes."""
    later = np.arange(1, n).repeat(2)
    edges = np.c_[(later * rng.random(len(later)) ** 2).astype(np.int64), later]
    prizes = np.zeros(n)
    prizes[rng.choice(n, 10, replace=False)] = np.arange(1, 11) / 2
    return edges, prizes, np.full(len(edges), 0.5)


def network(n: int, rng: Any) -> tuple[Any, Any, Any]:
    """The same shape with four edges a node, random costs, and prizes on a tenth of the nodes."""
    later = np.arange(1, n).repeat(4)
    edges = np.c_[(later * rng.random(len(later)) ** 2).astype(np.int64), later]
    return edges, 3 * rng.random(n) * (rng.random(n) < 0.1), 0.2 + rng.random(len(edges))


def grid(n: int, rng: Any) -> tuple[Any, Any, Any]:
    """A square street grid with random lengths, and prizes on a fifth of the nodes."""
    side = round(n**0.5)
    cell = np.arange(side * side).reshape(side, side)
    pairs = (cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])
    edges = np.concatenate([np.c_[u.ravel(), v.ravel()] for u, v in pairs])
    prizes = 6 * rng.random(cell.size) * (rng.random(cell.size) < 0.2)
    return edges, prizes, 0.5 + rng.random(len(edges))


ROWS = [(make, n, 1) for make in (retrieval, network, grid) for n in GRAPHS]
ROWS += [(grid, 100, 3), (grid, 1000, 3)]


def measure(function: Callable[..., Any], make: Any, n: int, clusters: int) -> list[Any]:
    """For each graph: the cost, the seconds, and whether there was a warning."""
    function(*make(100, np.random.RandomState(0)), -1, clusters, "strong", 0)
    rows = []
    for seed in range(GRAPHS[n]):
        edges, prizes, costs = make(n, np.random.RandomState(seed))  # the same in every NumPy
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            began = time.process_time()
            nodes, chosen = function(edges, prizes, costs, -1, clusters, "strong", 0)
            seconds = time.process_time() - began
        rows.append((costs[chosen].sum() + np.delete(prizes, nodes).sum(), seconds, bool(caught)))
    return rows


def its_forest(path: str, tree_cost: float, penalty: float) -> tuple[float, float]:
    """The true cost of the package's forest, and its seconds.

    As in Omics Integrator, an extra root is joined to each prized node. The package has no node
    weights, so a penalty comes off the prize, and half of any rest goes onto each edge of its node.
    """
    import pcst_fast as package

    edges, prizes, costs, degrees = np.load(path).values()
    net, root = prizes - penalty * degrees, len(prizes)
    hits, rest = np.flatnonzero(net > 0), np.maximum(-net, 0)
    links = np.r_[edges, np.c_[hits, np.full(len(hits), root)]]
    opening = np.full(len(hits), float(tree_cost))
    posed = np.r_[np.maximum(net, 0), 0], np.r_[costs + rest[edges].sum(axis=1) / 2, opening]
    began = time.process_time()
    nodes, chosen = package.pcst_fast(links, *posed, root, 1, "strong", 0)
    seconds = time.process_time() - began
    gained = net[nodes[nodes != root]].sum()
    return np.r_[costs, opening][chosen].sum() + prizes.sum() - gained, seconds


def forests(peer: str, network: str, prizes: str) -> None:
    if peer == "--as-peer":
        print(json.dumps([its_forest(network, *row) for row in FORESTS]))
        return
    from steiner.hybrid import read, solve

    problem = read(network, prizes=prizes, skip_missing=True)
    values = problem.prizes.numbers_of(np.arange(problem.n)), problem.weights(np.arange(problem.m))
    with tempfile.TemporaryDirectory() as folder:
        path, edges = f"{folder}/network.npz", np.c_[problem.tail, problem.head].astype(np.int64)
        np.savez(path, edges, *values, problem.degrees())
        command = [peer, "-I", __file__, "--as-peer", path, prizes]
        measured = json.loads(subprocess.check_output(command))
    solve(problem, tree_cost=1, threads=1)
    print(
        "| tree cost | degree penalty | trees | most edges at a node | status | our cost "
        "| its cost | our time | its time |"
    )
    print("|" + " ---: |" * 9)
    for (tree_cost, penalty), (cost, seconds) in zip(FORESTS, measured, strict=True):
        asked = {"tree_cost": tree_cost, "degree_penalty": penalty or None}
        began = time.process_time()
        ours = solve(problem, **asked, time_limit=6 * TIME_LIMIT, threads=1)
        times = f"{time.process_time() - began:.2f} s", f"{seconds:.2f} s"
        most = max(Counter(v for edge in ours.edges for v in edge).values(), default=0)
        cells = len(ours.sources), most, ours.status, f"{ours.cost:.3f}", f"{cost:.3f}", *times
        print("|", " | ".join(map(str, (tree_cost, penalty, *cells))), "|", flush=True)


def main(peer: str) -> None:
    if peer == "--as-peer":
        import pcst_fast as package

        print(json.dumps([measure(package.pcst_fast, *row) for row in ROWS]))
        return
    from steiner.hybrid import pcst_fast

    def exact(*arguments: Any) -> Any:
        return pcst_fast(*arguments, time_limit=TIME_LIMIT, threads=1)

    measured = json.loads(subprocess.check_output([peer, "-I", __file__, "--as-peer"]))
    print("| graph | nodes | trees | proven | our time | its time | it is optimal | its excess |")
    print("| --- |" + " ---: |" * 7)
    for (make, n, clusters), theirs in zip(ROWS, measured, strict=True):
        ours = measure(exact, make, n, clusters)
        excess = [their[0] / our[0] - 1 for our, their in zip(ours, theirs, strict=True)]
        times = (
            f"{1e3 * statistics.median(r[1] for r in rows):,.2f} ms" for rows in (ours, theirs)
        )
        proven, ties = sum(not row[2] for row in ours), sum(e < 1e-9 for e in excess)
        cells = make.__name__, f"{n:,}", clusters, f"{proven} of {len(ours)}", *times, ties
        print("|", " | ".join(map(str, cells)), f"| {statistics.mean(excess):.1%} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 4):
        sys.exit(__doc__)
    (main if len(sys.argv) == 2 else forests)(*sys.argv[1:])
