"""Small covering instances whose LP bound often falls short, so that searches must branch."""

import itertools
import random

from cases import Case
from hypothesis import strategies as st

BASES = [1, 20, 100, 10**10, 2**48]


def gap_case(seed, bases=BASES, spreads=(0, 1, 1, 2, 9)):
    """Each non-terminal touches a few terminals. Costs are a base plus less than the spread."""
    rng = random.Random(seed)
    k, others = rng.randint(6, 11), rng.randint(6, 8)
    n = k + others
    pairs = {(t, v) for v in range(k, n) for t in rng.sample(range(k), rng.randint(3, 5))}
    for t in range(k):
        pairs |= {(t, v) for v in rng.sample(range(k, n), 2)}
    chance = rng.choice([0, 0, 0.1])
    pairs |= {pair for pair in itertools.combinations(range(n), 2) if rng.random() < chance}
    base, spread = rng.choice(bases), rng.choice(spreads)
    case = Case(n, [(u, v, base + rng.randint(0, spread)) for u, v in sorted(pairs)], [*range(k)])
    reached = {0}
    for _ in range(n):
        reached |= {end for pair in pairs if reached & {*pair} for end in pair}
    return case if len(reached) == n else gap_case(seed + 1, bases, spreads)


def gap_cases(**shape):
    return st.integers(0, 2**32).map(lambda seed: gap_case(seed, **shape))


def hypercube(dimension, base=100, spread=10):
    """The even corners are terminals. Hard from dimension 6."""
    rng, n = random.Random(dimension), 1 << dimension
    pairs = [(v ^ 1 << bit, v) for v in range(n) for bit in range(dimension) if v >> bit & 1]
    edges = [(u, v, base + rng.randint(0, spread)) for u, v in pairs]
    return Case(n, edges, [v for v in range(n) if v.bit_count() % 2 == 0])
