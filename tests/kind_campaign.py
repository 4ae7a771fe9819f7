"""The campaign's runs on the kinds for gene networks, on pins, and on certificates of every kind.

All are small, and brute force or a slow, obvious program judges them.
"""

import math
import random
import tempfile
from pathlib import Path

import limit_cases
import pin_cases
from steiner.hybrid import read, solve, solve_nets, verify
from subgraph_cases import subgraph_case

WAYS = {}, {"reduce": False}, {"threads": 2}, {"heuristic": True, "time_limit": 0.05}


def run_genes(seed, counts):
    for own in "tree_cost", "degree_penalty", "edge_scores":
        case = subgraph_case(seed, own)
        optimum = case.optimum()
        for way in WAYS:
            result = case.solve(**way)
            if result.cost is None:
                assert optimum == math.inf or result.stopped, (case, way)
            else:
                noise = result.error_bound + 1e-12 * max(1, abs(optimum))
                assert result.lower_bound - noise <= optimum <= case.cost_of(result), (case, way)
                assert result.stopped or case.cost_of(result) - optimum <= noise, (case, way)
        counts["runs"] += len(WAYS)
        counts["problems for gene networks"] += 1


def run_pins(seed, counts):
    rng = random.Random(seed)
    pins, boxes = pin_cases.among_obstacles(rng)
    length = pin_cases.on_the_lattice(9, pins, boxes)
    result = solve(read(pins, rectilinear=True, obstacles=boxes), threads=1 + seed % 2)
    assert result.cost == (None if length == math.inf else length), (pins, boxes)
    net = pin_cases.random_pins(seed, rng.randint(2, 9), rng.choice([5, 12, 10**6]))
    lengths = solve_nets(net, [0] * len(net)).lengths[0], solve(read(net, rectilinear=True)).cost
    assert {*lengths} == {pin_cases.on_the_hanan_grid(net)}, net
    counts["runs"] += 3
    counts["nets of pins"] += 2


def run_proofs(seed, counts):
    scored = subgraph_case(seed, "edge_scores", most=4)
    for case, keywords in limit_cases.user_case(seed), (scored, scored.keywords()):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "proof")
            result = solve(case.graph(), **keywords, certificate=path)
            verdict = verify(case.graph(), **keywords, certificate=path)
        assert verdict.lower_bound == case.optimum(), case
        assert result.certified == (verdict.optimal or verdict.infeasible), case
        counts["runs"] += 1
        counts["certificates of other kinds"] += 1
