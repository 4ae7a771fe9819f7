"""Every kind of problem, on each shape of graph that users bring, at their sizes.

    python benchmarks/workloads.py [options] [SHAPE | KIND | SHAPE:KIND ...]

Prints a row for each, solved in a process of its own. `--scale` multiplies the nodes and the
terminals. With `--cancel`, an event ends the solve in place of a time limit.
"""

import argparse
import multiprocessing
import re
import threading
from pathlib import Path

import numpy as np
import psutil
from realistic import interactome, raster, streets
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

FREE = ("plain", "prizes", "scores", "node-weights", "directed")
LIMITED = ("budget", "hops", "distance", "degree", "forest", "loads")
SHAPES = ("streets", "hubs", "raster")
TREE_WEIGHT = {"streets": 1.07, "hubs": 0.93, "raster": 0.83}  # for each terminal, in `unit`s


def graph(shape, kind, seed, scale):
    """A city, or a town for the limited kinds; an interactome; or a cost surface."""
    if shape == "streets":
        n = int(scale * (100_000 if kind in FREE else 20_000))
        return streets(n, n // 10, seed)
    if shape == "hubs":
        return interactome(int(scale * 16_000), int(scale * 160_000), int(scale * 400), seed)
    return raster(int(300 * scale**0.5), int(scale * 30), seed)


def problem(shape, kind, seed=0, scale=1):
    """The graph and the keyword arguments for `solve`."""
    (u, v, w), places = graph(shape, kind, seed, scale)
    _, first = np.unique(
        np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v), return_index=True
    )
    first = first[u[first] != v[first]]
    u, v, w = u[first], v[first], w[first]
    n, k, rng = max(u.max(), v.max()) + 1, len(places), np.random.default_rng(seed)
    matrix, terminals, root = coo_matrix((w, (u, v)), (n, n)), places.tolist(), int(places[0])

    # Twice the distance from a node to its nearest terminal is about what joining one more costs.
    nearest = dijkstra(matrix, directed=False, indices=places, min_only=True)
    unit = np.median(nearest) * (0.9 if shape == "hubs" else 1.6)
    prizes = dict(
        zip(terminals, (rng.uniform(0.2, 1.8, k) * unit).astype(int).tolist(), strict=False)
    )

    if kind == "directed":
        back = (w * rng.uniform(1, 1.5, len(w))).astype(int)
        arcs = coo_matrix((np.r_[w, back], (np.r_[u, v], np.r_[v, u])), (n, n)).tocsr()
        return arcs, {"terminals": terminals, "root": root}
    if kind == "scores":
        scores = -(rng.uniform(0.5, 1.5, n) * np.median(w)).astype(int)
        scores[places] = list(prizes.values())
        return (u, v, np.zeros_like(w)), {"scores": scores}
    if kind == "loads":
        demand = rng.integers(1, 20, k) * (places != root)
        moment = demand @ dijkstra(matrix, directed=False, indices=root)[places]
        # Half of the tree's weight, on paths that are a little longer than the shortest.
        price = 0.5 * TREE_WEIGHT[shape] * unit * k / (1.1 * moment)
        return (u, v, w), {
            "terminals": terminals,
            "root": root,
            "demand": dict(zip(terminals, demand.tolist(), strict=True)),
            "load_cost": float(f"{price:.2g}"),
        }
    if kind in ("hops", "distance"):
        far = dijkstra(matrix, directed=False, indices=root, unweighted=kind == "hops")[
            places
        ].max()
        return (u, v, w), {
            "terminals": terminals,
            "root": root,
            f"max_{kind}": int(np.ceil(1.15 * far)),
        }
    return (u, v, w), {
        "plain": {"terminals": terminals},
        "prizes": {"prizes": prizes},
        "node-weights": {"terminals": terminals, "node_weight": rng.integers(0, np.median(w), n)},
        "budget": {"prizes": prizes, "root": root, "budget": int(0.25 * unit * k)},
        "degree": {"terminals": terminals, "max_degree": 5 if shape == "hubs" else 3},
        "forest": {"forest": [terminals[i : i + 4] for i in range(0, min(k, 200) - 3, 4)]},
    }[kind]


def run(shape, kind, asked):
    """Print a row for each limit. Memory is how far the process had grown beyond its input."""
    from steiner.hybrid import solve

    edges, arguments = problem(shape, kind, asked.seed, asked.scale)
    arguments |= {"threads": asked.threads, "memory_limit": asked.memory_limit}
    before = psutil.Process().memory_info().rss
    for seconds in asked.seconds:
        first, cancel = [], threading.Event()
        timer = threading.Timer(seconds, cancel.set)
        timer.start()
        limit = {"cancel": cancel} if asked.cancel else {"time_limit": seconds}
        with open("/proc/self/clear_refs", "w") as file:
            file.write("5")  # starts the peak of memory anew

        def progress(now, first=first):
            first += [] if now.cost is None else [now.seconds]

        r = solve(edges, **arguments, **limit, progress=progress)
        timer.cancel()
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) << 10
        gap = "" if r.cost is None else f"{100 * r.gap:.3f}"
        times = f"{min(first, default=float('inf')):.1f}", f"{r.seconds:.1f}"
        facts = r.status, r.cost, r.lower_bound, gap, *times, peak - before >> 20, r.stopped or ""
        print(shape, kind, seconds, *facts, sep=",", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--seconds", type=lambda text: [*map(float, text.split(","))], default=[30])
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--memory-limit")
    parser.add_argument("--cancel", action="store_true")
    asked = parser.parse_args()
    print("shape,kind,limit,status,cost,bound,gap %,first tree s,seconds,MB,stopped", flush=True)
    for shape in SHAPES:
        for kind in FREE + LIMITED:
            if not asked.cells or {shape, kind, f"{shape}:{kind}"} & set(asked.cells):
                process = multiprocessing.Process(target=run, args=(shape, kind, asked))
                process.start()
                process.join()


if __name__ == "__main__":
    main()
