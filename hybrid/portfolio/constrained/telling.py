"""Tells the prover which relaxation has given the best bound, and at what prices."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ....graph.arborescence import tails
from ....graph.arrays import INF, Reals, ids, where
from ....graph.constrained import Constrained
from ....graph.hints import Hint, Hints
from ....graph.incumbent import Incumbent
from ....graph.reformulation import Linked

RELAXATION = "relaxation"  # the hint. It has a kind, and a function that gives the prices by vertex
PORTS, LENGTHS, IN_LAYERS = "ports", "lengths", "layers"  # the kinds

Teller: TypeAlias = Callable[[str, Reals | None], None]


def teller(hints: Hints, presolved: Incumbent[Constrained]) -> Teller:
    """`presolved` is the incumbent of `hints`, or linked to it. The solver only pays for a copy."""

    def by_whole_vertex(price: Reals) -> dict[int, float]:
        if presolved is hints.whole:
            return {v: float(price[v]) for v in where(price > 0).tolist()}
        assert isinstance(presolved, Linked)
        a, whole = presolved.instance.a, presolved.parent.instance.a
        entry, present, tail = ids(a.n, -1), where(a.weight < INF), tails(whole)
        entry[a.to[present]] = present
        found = {whole.root: float(price[a.root])}
        for v in where((price > 0) & (entry >= 0)):
            path = presolved.lift(entry[v : v + 1])  # an arc stands for a path, which ends at `v`
            found |= dict.fromkeys(
                np.setdiff1d(whole.to[path], tail[path]).tolist(), float(price[v])
            )
        return found

    def tell(kind: str, price: Reals | None) -> None:
        kept = None if price is None else np.nan_to_num(price).clip(0)
        value = kind, lambda: {} if kept is None else by_whole_vertex(kept)
        hints.kept[RELAXATION] = 0, Hint(ids(0), ids(0), value)

    return tell
