"""Ranks the engines for a reduced instance. docs/how-it-works.md gives the rules and their fit."""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import INF, Ids
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance


class Choice(NamedTuple):
    engine: str
    why: str
    work: float = INF  # with one thread, the next engine takes over after this much


def describe(g: Instance) -> str:
    return f"k = {g.k}, k/n = {g.k / g.n:.2f}, m/n = {g.m / g.n:.1f}"


def ranking(
    g: Instance, incumbent: Incumbent, budget: Budget, rank: Ids | None = None
) -> list[Choice]:
    """The engines in the order in which to run them. The last has no limit."""
    facts = describe(g)
    if g.k <= 16 or (g.k < 0.15 * g.n and g.m < 3 * g.n and g.k < 150):
        return [
            Choice("dp", f"few terminals for a graph this sparse ({facts})", 1e9),
            Choice("mip", "the DP gave up"),
        ]
    return [Choice("mip", f"many terminals, or a dense graph ({facts})"), Choice("dp", "")]


def choose(g: Instance, incumbent: Incumbent) -> Choice:
    """The engine most likely to finish first."""
    return ranking(g, incumbent, Budget())[0]
