"""A long seeded campaign of all engines and reduction orders against each other. Not part of CI.

    python tests/campaign.py [--seconds 480] [--first-seed 0] [--only plain|variants]

Each seed gives one mid-sized graph. Every run on it, or on a disguise of it, must end with a true
tree and a bound that no other run's tree beats: with any engine and options, on one thread or two,
and when work, memory or time runs out. Kernels check their array bounds. A failure is shrunk and
printed as a `Case`, ready to paste into a test. Ctrl-C ends it early, with its count.

Each seed also gives problems of other kinds, for the files named *_campaign.py.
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
from kind_campaign import run_genes, run_pins, run_proofs
from load_campaign import run_larger, run_small
from mid_cases import DISGUISES, Unmoved, hard_case, mid_case
from reduction_rules import RULES, apply_rule
from steiner.dp.dijkstra_steiner.engine import GUIDES
from steiner.dp.treewidth.engine import POLICIES
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.plain import automatic
from steiner.hybrid.portfolio.plain.presolve import full_schedule
from steiner.hybrid.portfolio.settings import ENGINES, Settings, load_engine
from steiner.reductions.reduced import Reduced
from steiner.reductions.schedule import Effort
from steiner.reductions.statistics import Statistics
from steiner.runtime.thread_pool import ThreadPool
from variant_campaign import run_constrained, run_variant, variant_case

WORK = 10_000_000  # for one run; a run that is cut short must still have true bounds
MEMORY = 256 << 20
MAX_TERMINALS = {"emv": 12, "polyspace": 6, "dijkstra-steiner": 24}
OFF_AT_TIMES, EITHER = [True, True, False], [True, False]
OPTIONS = {
    "dp": dict.fromkeys(["bounds", "subset_tree", "meet_in_middle"], OFF_AT_TIMES),
    "mip": {"scip": [False, False, True]},
    "scip": {"flows": OFF_AT_TIMES},
    "treewidth": {"policy": list(POLICIES), "dominance": OFF_AT_TIMES},
    "dijkstra-steiner": {"guide": GUIDES},
    "bb": {"flow": EITHER},
}

# Solves of this size would end before they hired a second thread.
automatic.SOLO_WORK = -1


def limited(work=WORK, memory=MEMORY):
    return Context(work, memory=memory)


def engines_for(g):
    return [engine for engine in ENGINES[1:] if g.k <= MAX_TERMINALS.get(engine, g.k)]


def pool_of(threads):
    pool = ThreadPool()
    pool.add_threads(threads - 1)
    return pool


class Trial:
    """All runs on one graph, and the bounds on its optimum that they have given so far."""

    def __init__(self, case, seed, counts, statistics):
        self.case, self.g, self.rng = case, case.instance(), random.Random(seed)
        self.counts, self.statistics = counts, statistics
        self.lower, self.upper = 0, sum(cost for _, _, cost in case.edges)

    def run(self):
        rng = self.rng
        start = time.perf_counter()
        self.solve("auto", Settings(), limited(20 * WORK))
        seconds = time.perf_counter() - start
        self.solve("auto, two threads", Settings(threads=2), limited(5 * WORK))
        self.solve("any engine, short of work", self.any_engine(), limited(10 ** rng.uniform(2, 7)))
        memory = int(2 ** rng.uniform(12, 22))
        self.solve("any engine, short of memory", self.any_engine(), limited(memory=memory))
        self.stop_after(seconds * rng.random())
        heuristic = Settings(heuristic=True, reduce=rng.random() < 0.5, threads=rng.randint(1, 2))
        self.solve("heuristic", heuristic, limited(WORK // 5))
        for engine in engines_for(self.g):
            settings = Settings(engine, reduce=rng.random() < 0.2, options=self.options(engine))
            self.solve(engine, settings, limited())
        for disguise in DISGUISES:
            settings = rng.choice([Settings(), self.any_engine()])
            self.solve(disguise.__name__, settings, limited(2 * WORK), *disguise(self.case, rng))
        if self.lower == self.upper:
            self.counts["graphs solved"] += 1
            self.without_luck("schedule", partial(self.schedule, rng.randint(1, 2)))
            for _ in range(3):
                self.without_luck("random order", self.random_order)

    def options(self, engine):
        return {name: self.rng.choice(values) for name, values in OPTIONS.get(engine, {}).items()}

    def any_engine(self):
        """Half the time `auto`."""
        rng = self.rng
        engine = rng.choice(["auto", rng.choice(engines_for(self.g))])
        reduce, threads = rng.random() < 0.7, rng.randint(1, 2)
        return Settings(engine, reduce=reduce, threads=threads, options=self.options(engine))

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

    def solve(self, name, settings, budget, case=None, factor=1):
        case = case or self.case
        g = case.instance()
        incumbent = Incumbent(g)
        report = solve_form(incumbent, budget, settings)
        self.record(name, case, incumbent, factor)
        if name == "auto":
            self.counts[f"auto ended by {report.engine}"] += incumbent.solved

    def stop_after(self, seconds):
        """As a time limit does: from another thread, at any point."""
        budget = limited(5 * WORK)
        timer = threading.Timer(seconds, budget.stop)
        timer.start()
        try:
            self.solve("any engine, short of time", self.any_engine(), budget)
        finally:
            timer.cancel()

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
            for engine in (self.rng.choice(engines_for(g)), "bb"):
                if not own.solved:
                    load_engine(engine)(g, own, limited(), **self.options(engine))
                assert own.lower <= rest <= own.upper, f"{name} or {engine} changed the optimum"
            if not own.solved:
                return self.count(name, False)
            reduced.incumbent.offer(own.tree)
        else:
            assert rest == 0, f"{name} fixed a tree that is not optimal"
        assert self.case.check_tree(incumbent.tree) == optimum, f"{name} lifts a dearer tree"
        return self.count(name, True)

    def schedule(self, threads, start):
        schedule = full_schedule(start, limited(5 * WORK), self.statistics, pool_of(threads))
        reduced = schedule.run(Effort.FULL)
        self.counts["graphs that outlast the schedule"] += reduced.instance.k > 1
        return reduced

    def random_order(self, reduced):
        for rule in self.rng.choices(RULES, k=self.rng.randint(4, 20)):
            if not reduced.incumbent.solved:
                reduced, fired = apply_rule(rule, reduced, self.rng.randrange(1000))
                self.counts[f"fired in random orders: {rule}"] += fired
        return reduced


def fault_in(case, seed, counts=None, statistics=None):
    """What goes wrong on `case`, or None."""
    try:
        Trial(case, seed, Counter() if counts is None else counts, statistics).run()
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
    parser.add_argument("--only", choices=["plain", "variants"])
    arguments = parser.parse_args()
    counts, statistics, seed, failures = Counter(), Statistics(), arguments.first_seed, 0
    interrupted = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    while time.process_time() < arguments.seconds and not interrupted.is_set():
        case = mid_case(seed // 2, size=1 + seed // 2 % 2) if seed % 2 else hard_case(seed // 2)
        if arguments.only != "variants" and (fault := fault_in(case, seed, counts, statistics)):
            failures += 1
            print(f"seed {seed} fails:\n{fault}", flush=True)
            print(shrunk(case, seed), flush=True)
        if arguments.only != "plain":
            try:
                run_variant(variant_case(seed), seed, counts)
                for run in run_constrained, run_small, run_larger, run_genes, run_pins, run_proofs:
                    run(seed, counts)
            except Exception:
                failures += 1
                print(
                    f"another kind fails for the seed {seed}:\n{traceback.format_exc()}", flush=True
                )
        seed += 1
    runs = counts.pop("runs", 0)
    for name, count in sorted(counts.items()):
        print(f"{count:9} {name}")
    for name, tally in sorted(statistics.tallies.items()):
        print(f"{tally.runs:9} rounds of {name} in the schedule, with {tally.found} findings")
    seeds = f"seeds {arguments.first_seed} to {seed - 1}"
    print(f"{seeds}: {runs} runs in {time.process_time():.0f} s of CPU, {failures} failures")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main())
