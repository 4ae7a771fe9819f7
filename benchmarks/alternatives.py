"""Times `alternatives` and `sensitivity` against one solve, on one thread and in CPU seconds."""

from __future__ import annotations

import argparse
import itertools
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from steiner.hybrid import alternatives, read, sensitivity, solve

COUNT, MARGIN, SHIFT = 30, 0.01, 1.0


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return call(), time.process_time() - start


def ratios(folder: Path, limit: float) -> None:
    """Every fifth file. A run that its limit stops is marked, and counts with the time it took."""
    against: dict[str, list[float]] = {f"{COUNT} best": [], "sensitivity": []}
    for file in sorted(folder.glob("*.gr"))[2::5]:
        problem, limits = read(file), {"threads": 1, "time_limit": limit}
        _, once = timed(partial(solve, problem, **limits))
        row = f"{file.name}  solve {once:6.2f} s"
        for name, call in zip(
            against, (partial(alternatives, count=COUNT), sensitivity), strict=True
        ):
            found, seconds = timed(partial(call, problem, **limits))
            against[name].append((seconds + SHIFT) / (once + SHIFT))
            row += f"  {name} {seconds:6.2f} s, {found.solves:4} solves"
            row += " (stopped)" if found.stopped else ""
        print(row, flush=True)
    for name, own in against.items():
        print(
            f"{name}: {statistics.geometric_mean(own):.2f} times one solve, at most {max(own):.1f}"
        )


def diverse(edges: Path, prizes: Path, limit: float) -> None:
    problem = read(edges, prizes=prizes, skip_missing=True)
    how = {"count": COUNT, "within": MARGIN, "threads": 1, "time_limit": limit}
    found, seconds = timed(partial(alternatives, problem, diverse=True, **how))
    pairs = itertools.combinations(({*tree.edge_indices} for tree in found), 2)
    apart = [len(one ^ other) for one, other in pairs] or [0]
    print(f"{found!r} in {seconds:.1f} s{' (stopped)' if found.stopped else ''}")
    print(
        f"the first has {len(found[0].edges)} edges; two trees differ in at least {min(apart)}, "
        f"and in {statistics.mean(apart):.0f} on average"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", type=Path, help="a folder of .gr files")
    parser.add_argument("--diverse", type=Path, nargs=2, metavar=("EDGES", "PRIZES"))
    parser.add_argument("--time-limit", type=float, default=300)
    arguments = parser.parse_args()
    if not (arguments.suite or arguments.diverse):
        parser.error("give --suite or --diverse")
    grid = read(Path(__file__).parents[1] / "instances" / "grid.stp")
    alternatives(grid), sensitivity(grid)  # these load the kernels
    if arguments.suite:
        ratios(arguments.suite, arguments.time_limit)
    if arguments.diverse:
        diverse(arguments.diverse[0], arguments.diverse[1], arguments.time_limit)


if __name__ == "__main__":
    main()
