"""A limit on a sum of weights, in integers."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from ....graph.arrays import Costs
from ...model.problem import Problem
from ...model.weights import Weights

USE_BITS = 48  # rounded uses count in this power of a half of their limit


class Limit:
    """Weights that keep within `amount` have `uses` that keep within `most`.

    The converse holds too, unless the problem's weights are rounded.
    """

    def __init__(self, problem: Problem, amount: Fraction) -> None:
        self._amount = amount
        if problem.unrounded is None:
            self.most = min(math.floor(amount * problem.scale), 1 << 58)
        else:
            bits = min(USE_BITS, 54 - (problem.n + problem.m).bit_length())
            self.most = 1 << bits if amount else 0

    def uses(self, weights: Weights) -> Costs:
        """Exactly, or else rounded down whatever floats lose."""
        if weights.unrounded is None:
            return weights.cost
        if not self._amount:
            return (weights.unrounded > 0).astype(np.int64)
        with np.errstate(over="ignore"):
            share = np.minimum(weights.unrounded / float(self._amount), 2) * (1 - 1e-15)
        return (share * self.most).astype(np.int64)
