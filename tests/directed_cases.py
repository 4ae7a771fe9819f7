"""Small directed problems, rich in ties, zeros, huge costs and arcs without a twin."""

from collections import Counter
from itertools import product

import numpy as np
from hypothesis import strategies as st
from steiner.graph.arborescence import tails
from steiner.graph.arc_lists import from_arcs
from steiner.graph.arrays import INF
from steiner.graph.incumbent import Incumbent
from steiner.mip.cut_model.cut_loop import CutLoop
from steiner.mip.cut_model.lp_bound import solved_root
from steiner.mip.options import ALL

COSTS = [st.integers(0, 2), st.integers(0, 9), st.sampled_from([0, 1, 2**48, 2**48 + 1])]


@st.composite
def arborescences(draw, most=8):
    """The root reaches every vertex."""
    n, cost = draw(st.integers(2, most)), draw(st.sampled_from(COSTS))
    order, vertex = draw(st.permutations(range(n))), st.integers(0, n - 1)
    arcs = [(order[draw(st.integers(0, i - 1))], order[i]) for i in range(1, n)]
    arcs += draw(st.lists(st.tuples(vertex, vertex), min_size=n, max_size=4 * n))
    terminals = draw(st.lists(st.sampled_from(order[1:]), min_size=1, max_size=n))
    prices = [draw(cost) for _ in arcs]
    return from_arcs(n, *zip(*arcs, strict=True), prices, order[0], terminals)[0]


def covering_arborescence(seed, sets=7, items=9):
    """A directed set cover, whose LP is often fractional, with some arcs at random."""
    rng = np.random.default_rng(seed)
    n = 1 + sets + items
    arcs = [(0, s, rng.integers(8, 11)) for s in range(1, sets + 1)]
    for item in range(1 + sets, n):
        arcs += [(1 + s, item, rng.integers(0, 2)) for s in rng.choice(sets, 2, replace=False)]
    arcs += [(*rng.integers(0, n, 2), rng.integers(6, 12)) for _ in range(8)]
    return from_arcs(n, *zip(*arcs, strict=True), 0, range(1 + sets, n))[0]


def optimum(a):
    """By the recurrence over sets of terminals, in plain Python. INF if there is no tree."""
    distance = [[0 if u == v else INF for v in range(a.n)] for u in range(a.n)]
    for u, v, cost in zip(tails(a).tolist(), a.to.tolist(), a.weight.tolist(), strict=True):
        distance[u][v] = cost
    for w, u, v in product(range(a.n), repeat=3):
        distance[u][v] = min(distance[u][v], distance[u][w] + distance[w][v])
    sinks = [t for t in a.terminals.tolist() if t != a.root]
    best = {0: [0] * a.n} | {1 << i: [row[t] for row in distance] for i, t in enumerate(sinks)}
    for group in range(1 << len(sinks)):
        if group not in best:
            split, part = [INF] * a.n, group
            while (part := part - 1 & group) > group ^ part:
                split = list(map(min, split, map(int.__add__, best[part], best[group ^ part])))
            best[group] = [min(map(int.__add__, row, split)) for row in distance]
    return min(best[(1 << len(sinks)) - 1][a.root], INF)


def checked_cost(a, tree):
    """The cost of `tree`, which must be an arborescence that reaches all terminals."""
    parent = dict(zip(a.to[tree].tolist(), tails(a)[tree].tolist(), strict=True))
    assert len(parent) == len(tree) and a.root not in parent and (a.weight[tree] < INF).all()
    for v in {*parent, *a.terminals.tolist()}:
        for _ in range(a.n):
            v = v if v == a.root else parent[v]
        assert v == a.root
    return sum(a.weight[tree].tolist())


def cut_lp_bound(a, context):
    """What the root's LP proves once no cut is violated, with no help from a tree."""
    plain = ALL._replace(heuristics=False, tailing_off=False, restarts=False, fixing=False)
    return solved_root(CutLoop(Incumbent(a), a.root, context, plain, Counter()), None)[0].bound
