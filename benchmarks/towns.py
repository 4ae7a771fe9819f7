"""A planner's questions on real towns, and a cost raster.

    python benchmarks/towns.py FOLDER [--seconds 30] [TOWN | QUESTION | TOWN:QUESTION ...]

FOLDER holds kotka.osm.pbf, the two bayreuth.*.gpkg and the two electrification.*.tif.
Each building has three candidate service lines, and a random prize of 10 to 70 m. One thread.
For loads, it draws 5 to 40 kW, and each of three plants gives at most 35% of what all draw.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from steiner.hybrid import read, solve

QUESTIONS = "all", "sources", "quota", "budget", "length", "loads", "supply", "supply-loads"
LOAD_COST = 0.0007  # a third of the total in Kotka


def town(folder, name):
    files = {
        "kotka": (folder / "kotka.osm.pbf", ":buildings"),
        "bayreuth": (folder / "bayreuth.streets.gpkg", folder / "bayreuth.buildings.gpkg"),
    }
    return read(*files[name], service_lines=3, bridge_gaps=100)


def question(problem, name):
    """The arguments of `solve`. Plants are buildings with one service line."""
    rng, sites = np.random.default_rng(0), problem.terminals
    prizes = rng.integers(10, 70, len(sites))
    plants = rng.choice(np.setdiff1d(sites, problem.leaves), 3, replace=False)
    lines = coo_matrix(
        (problem.cost / problem.scale + 1e-9, (problem.tail, problem.head)), (problem.n,) * 2
    )
    reach = np.median(dijkstra(lines, directed=False, indices=plants[0])[sites])
    valued = {
        "terminals": [],
        "prizes": dict(zip(problem.named(sites), prizes.tolist(), strict=True)),
    }
    rooted = valued | {"root": problem.named(plants)[0]}
    demand = rng.integers(5, 41, len(sites))
    fed = {
        "sources": dict.fromkeys(problem.named(plants), 500),
        "demand": dict(zip(problem.named(sites), demand.tolist(), strict=True)),
    }
    supply = {"supply": int(0.35 * demand.sum())}
    return {
        "loads": fed | {"load_cost": LOAD_COST},
        "supply": fed | supply,
        "supply-loads": fed | supply | {"load_cost": LOAD_COST},
        "all": {},
        "sources": valued | {"sources": dict.fromkeys(problem.named(plants), 500)},
        "quota": rooted | {"quota": "90%"},
        "budget": rooted | {"budget": int(prizes.sum() / 4)},
        "length": rooted | {"max_length": int(reach)},
    }[name]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cells", nargs="*")
    parser.add_argument("--seconds", type=float, default=30)
    asked = parser.parse_intermixed_args()

    def row(place, name, make, arguments):
        if not asked.cells or {place, name, f"{place}:{name}"} & set(asked.cells):
            began, problem = time.perf_counter(), make()
            built = time.perf_counter() - began
            r = solve(problem, **arguments(problem), time_limit=asked.seconds, threads=1)
            figures = r.status, r.cost, f"{100 * r.gap:.3f}", f"{built:.1f}", f"{r.seconds:.1f}"
            print(place, name, *figures, sep=",", flush=True)

    print("place,question,status,cost,gap %,reading s,solving s")
    for place in "kotka", "bayreuth":
        for name in QUESTIONS:
            row(
                place, name, lambda p=place: town(asked.folder, p), lambda p, n=name: question(p, n)
            )
    rasters = [asked.folder / f"electrification.{part}.tif" for part in ("costs", "targets")]
    row("electrification", "all", lambda: read(*rasters), lambda _: {})


if __name__ == "__main__":
    main()
