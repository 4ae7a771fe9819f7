"""Branch-and-cut in SCIP for any `Loaded` problem."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np

from ...graph.arrays import ids
from ...graph.budget import Budget
from ...graph.edmonds import reachable
from ...graph.incumbent import Incumbent, Proof
from ...graph.loaded import Loaded
from ...graph.outcome import Outcome
from ...reductions.capacities.ranges import Ranges, load_ranges
from ..running import ending_of
from ..scip.driver import PROOF, optimise
from .model import Guess, LoadModel

BYTES_PER_PAIR = 12_000  # in SCIP's model and its first LP


def _search(incumbent: Incumbent[Loaded], guess: Guess, budget: Budget, stats: Counter) -> None:
    a, ranges = incumbent.instance.c.a, load_ranges(incumbent.instance)
    cuts, proof = None, Proof("capacities")
    if a.k == 1 and incumbent.admits(ids(0)):
        incumbent.offer(ids(0))
    while not (incumbent.solved or budget.exhausted):
        if a.k == 1 or not reachable(a, ranges.usable)[a.terminals].all():
            return incumbent.close(proof)
        if BYTES_PER_PAIR * a.m > budget.memory:
            raise MemoryError
        optimise(
            model := LoadModel(incumbent, ranges, cuts, guess, budget), incumbent, budget, stats
        )
        if model.survivors is None:
            return None
        stats["restarts"] += 1
        (left, cuts), proof = model.survivors, PROOF
        ranges = Ranges(ranges.least, np.where(left, ranges.most, -1))
    return None


def solve(
    incumbent: Incumbent[Loaded], budget: Budget, guess: Guess = lambda x, budget: None
) -> Outcome:
    """Find a tree that beats `incumbent.upper`, or prove that there is none."""
    return ending_of(partial(_search, incumbent, guess, budget), incumbent)
