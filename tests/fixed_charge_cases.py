"""Small fixed-charge problems, and their optima in two slow and obvious ways."""

import random

import numpy as np
from hypothesis import strategies as st
from loaded_cases import arborescences
from steiner.graph.arborescence import tails
from steiner.graph.arc_lists import from_arcs
from steiner.graph.arrays import INF, NONE
from steiner.graph.fixed_charge import FixedCharge

# The weights, the rates and the demands.
NUMBERS = [
    ([0, 1, 1, 2], [0, 1, 1, 2], [0, 1, 1, 2]),
    (range(30), range(4), range(4)),
    (range(10, 20), [0, 0, 1], [0, 1, 2]),
    ([0, 1, 2**50, 2**50 + 1], [0, 1, 2**24, 2**24 + 1], [0, 1, 2**22]),
]


def posed(n, arcs, demand, owners=()):
    """`arcs` are (tail, head, weight, rate), the root is 0, and the keys of `demand` are the
    terminals. `owners` are pairs of a vertex and its sink.
    """
    tail, head, weight, rate = zip(*arcs, strict=True)
    a, origin = from_arcs(n, tail, head, weight, 0, list(demand))
    collects = np.full(n, NONE, np.int32)
    for v, sink in owners:
        collects[v] = np.flatnonzero((tails(a) == v) & (a.to == sink))[0]
    demands = np.array([demand.get(v, 0) for v in range(n)], np.int64)
    return FixedCharge(a, demands, np.array([*rate, 0], np.int64)[origin], collects)


def random_case(seed, most=7, prizes=True):
    """A tree with a few more edges, some of them one-way. It may have no answer."""
    rng = random.Random(seed)
    weights, rates, demands = rng.choice(NUMBERS)
    n, arcs = rng.randint(3, most), []
    ends = [(rng.randrange(v), v) for v in range(1, n)]
    ends += [rng.sample(range(n), 2) for _ in range(rng.randint(1, n))]
    for u, v in ends:
        arcs.append((u, v, rng.choice(weights), rng.choice(rates)))
        if rng.random() < 0.8:
            other = rng.choice(weights), rng.choice(rates)
            arcs.append((v, u, *(other if rng.random() < 0.3 else arcs[-1][2:])))
    demand = {
        v: rng.choice(demands) for v in rng.sample(range(1, n), rng.randint(1, min(n - 1, 6)))
    }
    optional = [v for v in range(1, n) if v not in demand and prizes and rng.random() < 0.5]
    owners = list(zip(optional, range(n, 2 * n), strict=False))
    for v, sink in owners:
        demand[sink] = rng.choice(demands)
        arcs += [(v, sink, 0, 0), (0, sink, rng.choice(weights) * rng.randrange(3), 0)]
    return posed(n + len(owners), arcs, demand, owners)


def covering_case(seed):
    """Six terminals behind depots that each serve a few, so that the LP often has a gap."""
    rng, arcs = random.Random(seed), []
    unit = rng.choice([1, 1, 2**40])
    for depot in range(7, 19):
        arcs.append((0, depot, unit * rng.randint(20, 22), rng.randrange(2)))
        for t in rng.sample(range(1, 7), rng.randint(2, 3)):
            arcs.append((depot, t, unit * rng.randrange(2), rng.randrange(2)))
            arcs.append((t, depot, unit * rng.randint(15, 25), rng.randrange(2)))
    return posed(19, arcs, {t: rng.randrange(3) for t in range(1, 7)})


def grid_case(seed, side, terminals):
    rng, arcs = random.Random(seed), []
    for v in range(side * side):
        for w in [v + 1] * (v % side < side - 1) + [v + side] * (v < side * (side - 1)):
            length = rng.randint(5, 15)
            arcs += [(v, w, 10 * length, length), (w, v, 10 * length, length)]
    return posed(
        side**2, arcs, {v: rng.randint(0, 4) for v in rng.sample(range(1, side**2), terminals)}
    )


SEEDS = st.integers(0, 1 << 30)


def trees(f):
    """Each tree without a useless branch, as the set of its arcs, with its cost."""
    head = f.a.to.tolist()
    return {
        frozenset(up.values()): cost(f, up.values())
        for up in arborescences(f.a)
        if all(f.collects[v] in (NONE, up.get(head[f.collects[v]])) for v in up)
    }


def cost(f, tree):
    a, up = f.a, {int(f.a.to[arc]): arc for arc in tree}
    total = sum(int(a.weight[arc]) for arc in tree)
    for terminal in a.terminals.tolist():
        v = terminal
        while v != a.root:
            total += int(f.demand[terminal]) * int(f.rate[up[v]])
            v = int(a.to[a.twin[up[v]]])
    return total


def optimum(f):
    return min(trees(f).values(), default=INF)


def optimum_by_subsets(f):
    """Dreyfus and Wagner's program, in which a set's path carries its demand. It knows no sinks."""
    a, tail, best = f.a, tails(f.a), {}
    others = a.terminals[a.terminals != a.root]
    for subset in range(1, 1 << len(others)):
        members = [t for at, t in enumerate(others) if subset >> at & 1]
        row = np.full(a.n, INF)
        row[members] = 0 if len(members) == 1 else INF
        for part in range(1, subset):
            if part & subset == part:
                row = np.minimum(row, best[part] + best[subset ^ part])
        weight, last = a.weight + f.demand[members].sum() * f.rate, None
        while not np.array_equal(row, last):
            last = row.copy()
            np.minimum.at(row, tail, weight + last[a.to])
        best[subset] = row
    return int(row[a.root])
