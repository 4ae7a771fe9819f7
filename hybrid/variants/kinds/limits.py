"""A limit on a sum of weights, in integers."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from ...model.problem import Problem
from ...model.weights import Weights

USE_BITS = 48  # rounded uses count in this power of a half of their limit


class Limit:
    """Items of `weights` that keep within `amount` have `uses` that keep within `most`.

    The converse holds too, unless the weights are rounded. Uses are then rounded down, whatever
    floats lose.
    """

    def __init__(self, problem: Problem, amount: Fraction, weights: Weights) -> None:
        if weights.unrounded is None:
            self.most, self.uses = min(math.floor(amount * weights.scale), 1 << 58), weights.cost
        elif not amount:
            self.most, self.uses = 0, (weights.unrounded > 0).astype(np.int64)
        else:
            self.most = 1 << min(USE_BITS, 54 - (problem.n + problem.m).bit_length())
            with np.errstate(over="ignore"):
                share = np.minimum(weights.unrounded / float(amount), 2) * (1 - 1e-15)
            self.uses = (share * self.most).astype(np.int64)
