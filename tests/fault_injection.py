"""Makes one call of a solve fail as if memory had run out, and checks what the solve then claims.

    python tests/fault_injection.py [--failures 20000] [--first-seed 0]

Each seed gives a small graph and a way to solve it: every engine in turn, on one thread and on two,
with and without the reductions. A first run lists the calls that the solver makes. Each further run
fails at one of them, and must end with a true tree and a true bound, checked by brute force. A
second solve then goes on from the incumbent that the failure left, and must reach the optimum.
Each seed also gives two problems of other kinds, for `auto`.
"""

import argparse
import math
import os
import random
import sys
import threading
import time
import traceback
from collections import Counter
from contextlib import contextmanager, nullcontext, suppress
from typing import NamedTuple
from unittest.mock import patch

os.environ.setdefault("STEINER_CHECKED", "1")

from cases import Case
from gap_cases import gap_case
from loaded_cases import FREE_KINDS, LIMITS, LOADS, carrying, combine
from mid_cases import glued
from rule_cases import ruled
from steiner.dp.treewidth import subtrees
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.hybrid.api.places import posed_problem
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.plain import automatic
from steiner.hybrid.portfolio.settings import ENGINES, Settings, load_engine
from steiner.hybrid.variants.choice import transform
from steiner.hybrid.variants.transformed import Transformed
from subgraph_cases import subgraph_case

WORK = 30_000_000  # for one run; the heuristic mode uses it all, and so gets less
MAX_TERMINALS = {"polyspace": 6}
EAGER_SWEEP = {"LEAST_WORK": 2000, "LARGE_JOIN": 40}  # so that threads share even these small plans


def _setups():
    """Every engine, also with each of its switches flipped, and the other modes of `auto`."""
    yield from ({"engine": "auto"}, {"heuristic": True})
    yield {"engines": ("dp", "scip")}
    for engine in ENGINES[1:]:
        yield {"engine": engine}
        for name, default in (load_engine(engine).__kwdefaults__ or {}).items():
            if default is False:
                yield {"engine": engine, "options": {name: True}}


SETUPS = list(_setups())


class Site(NamedTuple):
    """A line of the solver, what it calls, and whether a tree is being offered meanwhile."""

    module: str
    line: int
    callee: str
    offering: bool


class Calls:
    """Counts the solver's calls in all threads. The call `nth` at `site` raises MemoryError."""

    def __init__(self, site=None, nth=0):
        self.site, self.nth, self.fired = site, nth, False
        self.counts, self._offers = Counter(), Counter()
        self.in_clean_up = False  # whether it fired while a `with` block was being left

    def __call__(self, frame, event, argument):
        if self.fired:
            return sys.setprofile(None)
        if event == "c_call":
            # Of the built-in functions, only NumPy's ask for much memory.
            home = argument.__module__ or type(argument.__self__).__module__
            if home.startswith("numpy"):
                self._count(frame, argument.__name__)
        elif event == "call":
            # A `with` block is taken to get to its clean-up.
            if frame.f_back and frame.f_code.co_name != "__exit__":
                self._count(frame.f_back, frame.f_code.co_name)
            if frame.f_code.co_name == "offer":
                self._offers[threading.get_ident()] += 1
        elif event == "return" and frame.f_code.co_name == "offer":
            self._offers[threading.get_ident()] -= 1
        return None

    def _count(self, caller, callee):
        module = caller.f_globals.get("__name__", "")
        if module.startswith("steiner.") and not module.startswith("steiner.runtime."):
            site = Site(module, caller.f_lineno, callee, self._offers[threading.get_ident()] > 0)
            self.counts[site] += 1
            if site == self.site and self.counts[site] > self.nth:
                callers = (frame.f_code.co_name for frame, _ in traceback.walk_stack(caller))
                self.fired, self.in_clean_up = True, "__exit__" in callers
                raise MemoryError

    @contextmanager
    def watching(self):
        threading.setprofile(self)
        sys.setprofile(self)
        try:
            yield
        finally:
            sys.setprofile(None)
            threading.setprofile(None)


class Experiment(NamedTuple):
    case: Case
    optimum: int
    settings: Settings

    def run(self, calls=None):
        """Solve, and check the claims. Returns whether the solve outlived any failure."""
        g, outlived = self.case.instance(), False
        incumbent, threads = Incumbent(g), set(threading.enumerate())
        budget = Context(WORK // 30 if self.settings.heuristic else WORK, seconds=600)
        # The supervisor ends a solve at a MemoryError, and reports the incumbent as it stands.
        watching = calls.watching() if calls else nullcontext()
        eager = patch.multiple(subtrees, **EAGER_SWEEP)
        with patch.object(automatic, "SOLO_WORK", -1), eager, suppress(MemoryError), watching:
            solve_form(incumbent, budget, self.settings)
            outlived = True
        if calls and calls.in_clean_up:
            # The wait for a thread may be what failed. It must then end by itself, and do no harm.
            for thread in set(threading.enumerate()) - threads:
                thread.join(60)
        assert set(threading.enumerate()) <= threads, "a thread outlived the solve"
        self.check(incumbent)
        if not incumbent.solved:
            solve_form(incumbent, Context(WORK), Settings())
            self.check(incumbent)
            assert incumbent.solved
        return outlived

    def check(self, incumbent):
        assert incumbent.lower <= self.optimum, f"the bound {incumbent.lower} is false"
        if incumbent.tree is not None:
            assert self.case.check_tree(incumbent.tree) == incumbent.upper


def experiment(seed):
    """The first trees of these graphs are seldom optimal, and their bounds leave a gap."""
    rng, (lap, turn) = random.Random(seed), divmod(seed, len(SETUPS))
    setup = SETUPS[turn]
    most = MAX_TERMINALS.get(setup.get("engine"))
    blocks = 2 if most is None and setup.get("engine") != "emv" and rng.random() < 0.2 else 1
    parts = [gap_case(rng.getrandbits(32), [1, 20, 100]) for _ in range(blocks)]
    parts = [part._replace(terminals=part.terminals[:most]) for part in parts]
    settings = Settings(**setup, threads=1 + lap % 2, reduce=lap % 4 < 2)
    return Experiment(glued(parts, rng, 1), sum(part.optimum() for part in parts), settings)


class OfAnyKind(NamedTuple):
    """What an experiment needs of a case, for the form of a problem that a user poses."""

    transformed: Transformed

    def instance(self):
        return self.transformed.form

    def check_tree(self, tree):
        return self.transformed.paid_by(self.transformed.lift(tree)) + self.transformed.offset


def other_experiment(seed):
    """Prizes, limits, sources and loads, in whole numbers. Brute force gives the optimum."""
    rng = random.Random(f"kinds {seed}")
    kinds = [kind for kind in (*LOADS, *FREE_KINDS, *LIMITS) if rng.random() < 0.2]
    case = carrying(seed, kinds, "small")
    if "load_cost" in kinds:
        case.arguments["load_cost"] = rng.randint(1, 2)
    for name in {*kinds} & {"max_distance", "max_length", "budget", "quota"}:
        case.arguments[name] = math.ceil(case.arguments[name])
    if not combine(kinds) or "scores" in kinds or (optimum := case.optimum()) == math.inf:
        return other_experiment(f"{seed}.")
    return _posed_experiment(case, optimum, rng) or other_experiment(f"{seed}.")


def forest_experiment(seed):
    """Forests of given sets, and those of gene networks, with a tree cost or a degree penalty."""
    rng = random.Random(f"forests {seed}")
    if own := rng.choice([None, "tree_cost", "degree_penalty"]):
        case = subgraph_case(seed, own, "small")
    else:
        case = ruled(seed, ("forest",), numbers="small")
    if not case.edges or "scores" in case.arguments or (optimum := case.optimum()) == math.inf:
        return forest_experiment(f"{seed}.")
    return _posed_experiment(case, optimum, rng) or forest_experiment(f"{seed}.")


def _posed_experiment(case, optimum, rng):
    """None if the problem is settled before any search."""
    posed = transform(posed_problem(case.graph(), "weight", False, dict(case.arguments), False))
    if posed.settle(posed.new_incumbent()):
        return None
    settings = Settings(threads=rng.randint(1, 2), reduce=rng.random() < 0.5)
    return Experiment(OfAnyKind(posed), optimum + posed.offset, settings)


def inject(seed, runs, tally, experiment=experiment):
    """Fail `runs` times in the experiment of `seed`. A false claim raises AssertionError.

    Sites are drawn evenly, or hot loops would get nearly all failures. Half of them fall where
    shared state changes: while a tree is offered.
    """
    rng, trial, listed = random.Random(seed), experiment(seed), Calls()
    trial.run()  # loads modules and kernels
    trial.run(listed)
    sites = sorted(listed.counts)
    groups = sites, [site for site in sites if site.offering] or sites
    for run in range(runs):
        site = rng.choice(groups[run % 2])
        calls = Calls(site, rng.randrange(listed.counts[site]))
        try:
            outlived = trial.run(calls)
        except Exception as error:
            error.add_note(f"seed {seed}, call {calls.nth} at {site}, {trial.settings}")
            raise
        # With two threads, the call may not come again.
        tally["failures"] += calls.fired
        tally["failures that the solve outlived"] += calls.fired and outlived
        is_plain = isinstance(trial.case, Case)
        setup = SETUPS[seed % len(SETUPS)] if is_plain else type(trial.case.instance()).__name__
        tally[f"failures with {setup}"] += calls.fired
        tally[f"failures with threads={trial.settings.threads}"] += calls.fired


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--failures", type=int, default=20_000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    tally, seed, faults = Counter(), arguments.first_seed, 0
    while tally["failures"] < arguments.failures:
        try:
            inject(seed, 40, tally)
            inject(seed, 20, tally, other_experiment)
            inject(seed, 10, tally, forest_experiment)
        except Exception:
            faults += 1
            print(traceback.format_exc(), flush=True)
        seed += 1
    for name, count in sorted(tally.items()):
        print(f"{count:9} {name}")
    seeds = f"seeds {arguments.first_seed} to {seed - 1}"
    print(f"{seeds}: {time.process_time():.0f} s of CPU, {faults} faults")
    return faults > 0


if __name__ == "__main__":
    sys.exit(main())
