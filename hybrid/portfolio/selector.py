"""Ranks the engines for a reduced instance. docs/how-it-works.md gives the rules and their fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...bounds.tightening import suits
from ...graph.arrays import INF, Ids
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from .probes import MANY_TERMINALS

# All in units of work, of which a second has about 1e8.
CERTAIN_DP = 3e9  # 3^k n up to here: the pruned program is quick even if it prunes nothing
QUICK_WIDTH = 3e8  # a forecast up to here sends the treewidth engine first
CUTS_PER_EDGE = 60_000  # as does one below this for each edge, which `mip` would take at best
POSSIBLE_WIDTH = 1e11  # up to here it goes second
SHORT_TURN = 1.5e8  # for a search that either ends soon or not at all
SPARSE = 3  # edges per vertex below which small separators are likely
FEW_FOR_ASCENT = 64  # with more terminals, dual ascent leaves too wide a gap to branch on


class Choice(NamedTuple):
    engine: str
    why: str
    work: float = INF  # with one thread, the next engine takes over after this much
    options: Mapping[str, Any] | None = None


def describe(g: Instance) -> str:
    return f"k = {g.k}, k/n = {g.k / g.n:.2f}, m/n = {g.m / g.n:.1f}"


def _width_forecast(g: Instance, budget: Budget, rank: Ids | None) -> tuple[int, int]:
    if g.k < MANY_TERMINALS:
        return 0, INF
    from ...dp.treewidth.engine import estimate

    return estimate(g, budget, rank)[:2]


def _is_covering(g: Instance, incumbent: Incumbent) -> bool:
    from ...mip.uniform.turns import as_covering

    return as_covering(g, incumbent) is not None


def ranking(
    g: Instance, incumbent: Incumbent, budget: Budget, rank: Ids | None = None
) -> list[Choice]:
    """The engines in the order in which to run them.

    Each hands over when it runs out of its share.
    """
    facts = describe(g)
    cuts = Choice("mip", f"many terminals ({facts})")
    if 3**g.k * g.n <= CERTAIN_DP:
        return [
            Choice("dp", f"few terminals ({facts})"),
            cuts._replace(why="the DP ran out of memory"),
        ]
    width, forecast = _width_forecast(g, budget, rank)
    narrow = Choice(
        "treewidth", f"many terminals and width {width} ({facts})", 3 * forecast + SHORT_TURN / 4
    )
    if forecast <= max(QUICK_WIDTH, CUTS_PER_EDGE * g.m):
        return [narrow, cuts]
    if _is_covering(g, incumbent):
        return [cuts._replace(why=f"equal costs ({facts})")]
    if not suits(g, budget):
        if forecast > POSSIBLE_WIDTH:
            return [cuts]
        return [cuts._replace(work=forecast / 10), narrow, cuts]
    flows = Choice("bb", f"the flow relaxation leaves a gap ({facts})", options={"flow": True})
    if g.m < SPARSE * g.n and 6 * g.k < g.n:
        return [
            Choice("dp", f"sparse, with few terminals for its size ({facts})", 4 * SHORT_TURN),
            flows,
            cuts,
        ]
    if g.k <= FEW_FOR_ASCENT:
        return [Choice("bb", f"dense, with tens of terminals ({facts})", SHORT_TURN), flows, cuts]
    return [cuts, flows] if g.m < SPARSE * g.n else [flows, cuts]


def choose(g: Instance, incumbent: Incumbent) -> Choice:
    """The engine most likely to finish first."""
    return ranking(g, incumbent, Budget())[0]
