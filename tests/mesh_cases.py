"""Narrow graphs that are too large for brute force, and the plain program as their judge."""

import random

from cases import PALETTES, Case
from steiner.dp import emv
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent


def baseline(case):
    incumbent = Incumbent(case.instance())
    emv.solve(incumbent.instance, incumbent, Context())
    return incumbent.upper


def mesh(seed, width, height, terminals):
    """A grid with some diagonals."""
    rng, n = random.Random(seed), width * height
    pairs = [(v - 1, v) for v in range(n) if v % width] + [(v - width, v) for v in range(width, n)]
    pairs += [(v - width - 1, v) for v in range(width, n) if v % width and rng.random() < 0.3]
    palette = rng.choice(PALETTES[:-1])
    return Case(n, [(u, v, rng.choice(palette)) for u, v in pairs], rng.sample(range(n), terminals))
