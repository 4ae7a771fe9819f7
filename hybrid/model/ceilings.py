"""Capacities and supplies: the most that each edge carries, or that each source gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...graph.arrays import INF, Costs, Flags, Ids
from .weights import Weights, to_costs


class Ceilings(NamedTuple):
    """Per edge or per vertex."""

    amounts: Weights  # 0 where there is no limit
    applies: Flags

    def exact(self, items: Ids) -> list[Fraction | None]:
        pairs = zip(self.amounts.exact(items), self.applies[items].tolist(), strict=True)
        return [Fraction(amount) if applies else None for amount, applies in pairs]

    def in_units(self, scale: Fraction) -> Costs:
        """Each times `scale` and rounded down, or INF."""
        return self._mapped(lambda amounts: [min(one * scale // 1, INF) for one in amounts])

    def ranks(self) -> Costs:
        """Integers in the same order, to the last digit."""

        def ranked(amounts: list[Fraction]) -> list[int]:
            rank = {amount: at for at, amount in enumerate(sorted(amounts))}
            return [rank[amount] for amount in amounts]

        return self._mapped(ranked)

    def _mapped(self, convert: Callable[[list[Fraction]], list[int]]) -> Costs:
        """Exact arithmetic is slow, so it meets each distinct amount once."""
        cost, _, true, given = self.amounts
        keys = cost if true is None else true if given is None else np.arange(len(cost))
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        converted = convert([Fraction(one) for one in self.amounts.exact(first.astype(np.int32))])
        return np.where(self.applies, np.array(converted, np.int64)[which], INF)


def ceilings(values: Sequence[Any], name: Callable[[int], str], noun: str) -> Ceilings:
    """None, NaN and infinity set no limit. `name(i)` says where value `i` stands, for errors."""
    applies = np.array([not _is_open(one) for one in values], np.bool_)
    given = [one if limited else 0 for one, limited in zip(values, applies.tolist(), strict=True)]
    return Ceilings(to_costs(given, name, noun), applies)


def _is_open(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in ("inf", "infinity")
    return value is None or (isinstance(value, float | np.floating) and not value < math.inf)
