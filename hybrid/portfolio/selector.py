"""Chooses an engine for a reduced instance."""

from __future__ import annotations

from typing import NamedTuple

from ...graph.incumbent import Incumbent
from ...graph.instance import Instance


class Choice(NamedTuple):
    engine: str
    why: str


def choose(g: Instance, incumbent: Incumbent) -> Choice:
    """The engine most likely to finish first."""
    facts = f"k = {g.k}, k/n = {g.k / g.n:.2f}, m/n = {g.m / g.n:.1f}"
    if g.k <= 16 or (g.k < 0.15 * g.n and g.m < 3 * g.n and g.k < 150):
        return Choice("dp", f"few terminals for a graph this sparse ({facts})")
    return Choice("mip", f"many terminals, or a dense graph ({facts})")
