"""A long seeded campaign of all engines and reduction orders against each other. Not part of CI.

    python tests/campaign.py [--seconds 480] [--first-seed 0]

Each seed gives one mid-sized graph. Every run on it, or on a disguise of it, must end with a true
tree and a bound that no other run's tree beats. Kernels check their array bounds. A failure is
shrunk and printed as a `Case`, ready to paste into a test. Ctrl-C ends it early, with its count.
"""

import argparse
import os
import random
import signal
import sys
import threading
import time
import traceback
from collections import Counter
from functools import partial

os.environ.setdefault("STEINER_CHECKED", "1")

import naive
from cases import Case
from mid_cases import DISGUISES, Unmoved, mid_case
from reduction_rules import RULES, apply_rule
from steiner.graph.budget import Budget
from steiner.graph.crew import Crew
from steiner.graph.incumbent import Incumbent
from steiner.hybrid.portfolio.automatic import Automatic
from steiner.hybrid.portfolio.presolve import full_schedule
from steiner.hybrid.portfolio.run import optimise
from steiner.hybrid.portfolio.settings import ENGINES, Settings, load_engine
from steiner.reductions.ledger import Ledger
from steiner.reductions.reduced import Reduced
from steiner.reductions.schedule import Effort

WORK = 20_000_000  # for one run; a run that is cut short must still have true bounds
MAX_TERMINALS = {"emv": 11, "polyspace": 5, "dijkstra-steiner": 24}
MEMORY = 256 << 20


def limited(work=WORK):
    return Budget(work, memory=MEMORY)


def crew_of(threads):
    """A crew that works from the start, which a solve of this size would not wait for."""
    crew = Crew()
    crew.hire(threads - 1)
    return crew


class Trial:
    """All runs on one graph, and the bounds on its optimum that they have given so far."""

    def __init__(self, case, seed, counts, ledger):
        self.case, self.g, self.rng = case, case.instance(), random.Random(seed)
        self.counts, self.ledger = counts, ledger
        self.lower, self.upper = 0, sum(cost for _, _, cost in case.edges)

    def run(self):
        rng = self.rng
        self.solve("auto", Settings(), work=10 * WORK)
        self.race()
        self.solve("auto, cut short", Settings(), work=10 ** rng.uniform(2, 6.5))
        self.solve(
            "heuristic", Settings(heuristic=True, reduce=rng.random() < 0.5), work=WORK // 10
        )
        for engine in ENGINES[1:]:
            if self.g.k <= MAX_TERMINALS.get(engine, self.g.k):
                self.solve(engine, Settings(engine, reduce=rng.random() < 0.2), work=WORK // 2)
        for disguise in DISGUISES:
            self.solve(disguise.__name__, Settings(), *disguise(self.case, rng))
        if self.lower == self.upper:
            self.counts["graphs solved"] += 1
            for threads in (1, 2):
                self.without_luck("schedule", partial(self.schedule, threads))
            for _ in range(3):
                self.without_luck("random order", self.random_order)

    def record(self, name, case, incumbent, factor=1):
        cost = case.check_tree(incumbent.tree)
        assert cost == incumbent.upper, f"{name} misprices its tree"
        self.lower = max(self.lower, -(-incumbent.lower // factor))
        self.upper = min(self.upper, cost // factor)
        assert self.lower <= self.upper, f"after {name}: bound {self.lower}, tree {self.upper}"
        self.count(name, incumbent.solved)

    def count(self, name, finished):
        self.counts["runs"] += 1
        self.counts[f"{name}: {'finished' if finished else 'stopped'}"] += 1

    def solve(self, name, settings, case=None, factor=1, work=WORK):
        case = case or self.case
        g = case.instance()
        incumbent = Incumbent(g)
        optimise(g, incumbent, limited(work), settings)
        self.record(name, case, incumbent, factor)

    def race(self):
        incumbent = Incumbent(self.g)
        automatic = Automatic(limited(5 * WORK), crew_of(2), 1, lambda phase: None)
        automatic.solve(Reduced.start(self.g, incumbent), reduce=True)
        self.record("auto, two threads", self.case, incumbent)

    def without_luck(self, name, reduce):
        """Heuristics find most optima early, and so would hide a rule that loses them."""
        optimum = self.upper
        incumbent = Unmoved(
            self.g, optimum + self.rng.choice([1, 1, 2, optimum // 30 + 1, optimum])
        )
        reduced = reduce(Reduced.start(self.g, incumbent))
        g, rest = reduced.instance, optimum - reduced.fixed_cost
        if g.k > 1:
            assert incumbent.lower <= optimum, f"{name} passed the optimum"
            own = Incumbent(g, rest + 1)
            load_engine(self.rng.choice(["dp", "dp", "mip"]))(g, own, limited())
            assert own.lower <= rest <= own.upper, f"{name} changed the optimum"
            if not own.solved:
                return self.count(name, False)
            reduced.incumbent.offer(own.tree)
        else:
            assert rest == 0, f"{name} fixed a tree that is not optimal"
        assert self.case.check_tree(incumbent.tree) == optimum, f"{name} lifts a dearer tree"
        return self.count(name, True)

    def schedule(self, threads, start):
        return full_schedule(start, limited(3 * WORK), self.ledger, crew_of(threads)).run(
            Effort.FULL
        )

    def random_order(self, reduced):
        for rule in self.rng.choices(RULES, k=self.rng.randint(4, 20)):
            if not reduced.incumbent.solved:
                reduced, fired = apply_rule(rule, reduced, self.rng.randrange(1000))
                self.counts["rules fired in random orders"] += fired
        return reduced


def fault_in(case, seed, counts=None, ledger=None):
    """What goes wrong on `case`, or None."""
    try:
        Trial(case, seed, Counter() if counts is None else counts, ledger).run()
    except Exception:
        return traceback.format_exc()
    return None


def shrunk(case, seed, seconds=30):
    """`case` without the edges that its failure does not need."""
    deadline, step = time.monotonic() + seconds, len(case.edges) // 4
    while step:
        for at in reversed(range(0, len(case.edges), step)):
            edges = case.edges[:at] + case.edges[at + step :]
            used = sorted({*case.terminals, *(v for edge in edges for v in edge[:2])})
            if time.monotonic() < deadline and naive.spanning_cost(used, edges) < float("inf"):
                number = {v: i for i, v in enumerate(used)}
                edges = [(number[u], number[v], cost) for u, v, cost in edges]
                smaller = Case(len(used), edges, [number[t] for t in case.terminals])
                case = smaller if fault_in(smaller, seed) else case
        step //= 2
    return case


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=480, help="of CPU time")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    counts, ledger, seed, failures = Counter(), Ledger(), arguments.first_seed, 0
    interrupted = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    while time.process_time() < arguments.seconds and not interrupted.is_set():
        case = mid_case(seed, size=1 + seed % 2)
        if fault := fault_in(case, seed, counts, ledger):
            failures += 1
            print(f"seed {seed} fails:\n{fault}", flush=True)
            print(shrunk(case, seed), flush=True)
        seed += 1
    runs = counts.pop("runs", 0)
    for name, count in sorted(counts.items()):
        print(f"{count:9} {name}")
    for name, tally in sorted(ledger.tallies.items()):
        print(f"{tally.runs:9} rounds of {name} in the schedule, with {tally.found} findings")
    seeds = f"seeds {arguments.first_seed} to {seed - 1}"
    print(f"{seeds}: {runs} runs in {time.process_time():.0f} s of CPU, {failures} failures")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main())
