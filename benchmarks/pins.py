"""Times `solve_nets` on random nets, and single solves of pins.

    python benchmarks/pins.py sizes [--peer PROGRAM]
    python benchmarks/pins.py chip [--nets 1000000] [--most 50] [--threads 1]
    python benchmarks/pins.py single

A peer reads nets from standard input, one a line as `n x y x y ...`. It prints a length for each,
and on standard error the CPU seconds that solving them took. It runs in turns with us.
"""

import argparse
import resource
import subprocess
import time

import numpy as np
from steiner.hybrid import read, solve, solve_nets

SIDE = 100_000
COUNTS = {3: 300_000, 4: 30_000, 5: 20_000, 9: 3000, 15: 1000, 30: 300, 100: 30, 500: 3}
TURNS = 3


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def sizes(peer):
    print(
        "| pins | nets | ours, µs | peer, µs | ratio | lengths that differ |\n" + "| --- " * 6 + "|"
    )
    solve_nets(np.random.default_rng(0).integers(0, SIDE, (500, 2)), np.zeros(500))
    for pins, count in COUNTS.items():
        points = np.random.default_rng(pins).integers(0, SIDE, (count * pins, 2))
        net, ours, theirs = np.arange(count).repeat(pins), [], []
        text = "".join(
            f"{pins} {' '.join(map(str, row))}\n" for row in points.reshape(count, -1).tolist()
        )
        for _ in range(TURNS):
            trees, seconds = timed(lambda: solve_nets(points, net, 1))  # noqa: B023
            assert trees.optimal.all()
            ours.append(seconds / count * 1e6)
            if peer:
                run = subprocess.run(peer, input=text, text=True, capture_output=True, check=True)
                theirs.append(float(run.stderr) / count * 1e6)
        rest = "| | |"
        if peer:
            differ = np.count_nonzero(np.array(run.stdout.split(), float) != trees.lengths)
            rest = f"{min(theirs):.2f} | {min(ours) / min(theirs):.2f} | {differ} |"
        print(f"| {pins} | {count} | {min(ours):.2f} | {rest}", flush=True)


def chip_nets(count, most):
    """Over half have two pins. The share of a size falls as its power -2.7, up to `most` pins."""
    rng, size = np.random.default_rng(0), np.arange(2, most + 1)
    share = size**-2.7
    pins = rng.choice(size, count, p=share / share.sum())
    points = rng.integers(0, 3000, (pins.sum(), 2))
    points += rng.integers(0, 10**7, (count, 2)).repeat(pins, axis=0)
    return points, np.arange(count).repeat(pins)


def chip(count, most, threads):
    solve_nets(*chip_nets(20_000, most))
    points, net = chip_nets(count, most)
    began = time.perf_counter()
    trees, seconds = timed(lambda: solve_nets(points, net, threads))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"{trees}, {len(points)} pins, {threads} threads")
    print(f"{time.perf_counter() - began:.2f} s, {seconds:.2f} s of CPU, peak {peak} MiB")


def single():
    nets = np.random.default_rng(0).integers(0, SIDE, (300, 9, 2))
    for _ in range(2):
        problems, reading = timed(lambda: [read(net, rectilinear=True) for net in nets])
        solving = timed(lambda: [solve(problem, threads=1) for problem in problems])[1]  # noqa: B023
        alone = timed(lambda: [solve_nets(net, np.zeros(9, int), 1) for net in nets])[1]
    for name, seconds in ("read", reading), ("solve", solving), ("solve_nets", alone):
        print(f"{name}: {seconds / len(nets) * 1e6:.0f} µs for 9 pins")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["sizes", "chip", "single"])
    parser.add_argument("--peer")
    parser.add_argument("--nets", type=int, default=1_000_000)
    parser.add_argument("--most", type=int, default=50, help="pins in a net")
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    if given.what == "sizes":
        sizes(given.peer)
    elif given.what == "chip":
        chip(given.nets, given.most, given.threads)
    else:
        single()
