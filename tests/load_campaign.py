"""The campaign's runs on loads, on the kinds for gene networks, and on lists of trees.

Brute force judges the small cases. On a larger one, no run's bound may beat another's tree.
"""

import math
import random

from loaded_cases import EXACT, NUMBERS, Carrying
from mid_cases import mid_case
from ranking_cases import (
    carrying_case,
    check_alternatives,
    check_sensitivity,
    every_tree,
    gene_case,
)

SECONDS = 0.5  # for one run on a larger case
WAYS = {}, {"reduce": False}, {"engine": "scip"}, {"threads": 2}, {"seed": 1}


def run_small(seed, counts):
    case = carrying_case(seed)
    optimum = case.optimum()
    for settings in (*WAYS, {"heuristic": True, "time_limit": SECONDS / 10}):
        case.check(case.solve(**{"threads": 1, "time_limit": 20} | settings), optimum)
        counts["runs"] += 1
    counts["small problems with loads"] += 1
    for own in case, gene_case(seed):
        trees, threads = every_tree(own), 1 + seed % 2
        check_alternatives(own, trees, 5, threads=threads)
        check_sensitivity(own, trees, threads=threads)
        counts["lists of trees, and as many of extra costs"] += 1


def larger_case(seed):
    """The limits lie between a third of the demand and all of it."""
    rng, plain = random.Random(seed), mid_case(seed)
    cost, size = NUMBERS[rng.choice(EXACT)]
    edges = [(u, v, cost(rng), size(rng), None) for u, v, _ in plain.edges]
    root, *wanted = plain.terminals
    demand = {v: size(rng) for v in [*wanted, *rng.sample(range(plain.n), 2)]}
    arguments = {"terminals": wanted, "root": root, "demand": demand, "length": "metres"}
    if rng.random() < 0.3:
        arguments |= {"terminals": [], "prizes": {v: 8 * cost(rng) for v in wanted}}
    if rng.random() < 0.4:
        sources = {v: cost(rng) for v in [root, *rng.sample(range(plain.n), 2)]}
        arguments |= {"root": None, "sources": sources}
    for name in rng.choice([[], [], ["capacity"], ["supply"], ["capacity", "supply"]]):
        arguments[name] = math.ceil(sum(demand.values()) * rng.uniform(0.33, 1))
    if rng.random() < 0.7 or not {"capacity", "supply"} & {*arguments}:
        arguments["load_cost"] = rng.choice([1, 0.1, 0.01] if max(demand.values()) < 99 else [0.01])
    return Carrying(plain.n, edges, False, arguments)


def run_larger(seed, counts):
    case = larger_case(seed)
    runs = [case.solve(**{"threads": 1, "time_limit": SECONDS} | way) for way in WAYS]
    best = min((run.cost for run in runs if run.cost is not None), default=math.inf)
    for way, run in zip(WAYS, runs, strict=True):
        bound = math.inf if run.status == "infeasible" else run.lower_bound or 0
        assert bound - run.error_bound <= best, f"{way}: {run}; a tree costs {best}"
        counts[f"loads, {way or 'auto'}: {'stopped' if run.stopped else 'finished'}"] += 1
    counts["runs"] += len(runs)
    counts["larger problems with loads"] += 1
