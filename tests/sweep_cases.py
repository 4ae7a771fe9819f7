"""Small graphs for the checker's step `sweep`, and random plans for it."""

import random

import proof_cases
from steiner.hybrid.certificates.checker import NEXT_HEADER, Checker, Graph
from steiner.hybrid.certificates.draft import line_of


def mesh(seed, most=10):
    """A connected graph with few terminals, whose costs tie often or are huge."""
    rng = random.Random(seed)
    n = rng.randint(3, most)
    pairs = {(rng.randint(1, v - 1), v) for v in range(2, n + 1)}
    pairs |= {tuple(sorted(rng.sample(range(1, n + 1), 2))) for _ in range(rng.randint(1, 2 * n))}
    base, spread = rng.choice([(1, 0), (1, 2), (1, 30), (1, 30), (10, 9), (10**30, 5)])
    edges = [(u, v, base + rng.randint(0, spread)) for u, v in sorted(pairs)]
    return Graph(edges, [{t} for t in rng.sample(range(1, n + 1), rng.randint(2, n // 2 + 2))])


def random_plan(rng, case):
    """All edges of `case` in any order, joined in any way."""
    edges = [rng.sample([u, v], 2) for v, at in case.arcs.items() for u in at if u < v]
    edges.sort(key=rng.choice([min, max, lambda _: rng.random()]))
    plan, waiting, haste = [], 0, rng.choice([0.5, 0.8, 1])
    while edges or waiting > 1:
        joins = waiting > 1 and (not edges or rng.random() < haste)
        plan += [0] if joins else edges.pop()
        waiting += -1 if joins else 1
    return plan


def swept_proof(seed):
    """A graph, and the lines of a proof by one sweep. Its tree may be the second best."""
    graph = mesh(seed, 7)
    trees = sorted(proof_cases.trees(graph))
    ends = proof_cases.ends(trees[: 1 + seed % 2][-1][1])
    checker = Checker(graph, ends)
    plan, bound = random_plan(random.Random(seed), checker.cases[0]), trees[0][0] // checker.unit
    return graph, [NEXT_HEADER, line_of("tree", ends), line_of("sweep", plan), f"close {bound}"]
