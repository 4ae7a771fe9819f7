"""The branching engines on arcs with their own costs, against brute force."""

from collections import Counter
from functools import cache, partial

import numpy as np
import pytest
from directed_cases import arborescences, checked_cost, covering_arborescence, optimum
from hypothesis import given, settings
from hypothesis import strategies as st
from steiner.graph.arborescence import rooted_at
from steiner.graph.arc_lists import from_arcs
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending
from steiner.mip.ascent import engine as bb
from steiner.mip.cut_model import cut_loop
from steiner.mip.cut_model import engine as mip
from steiner.mip.options import ALL
from steiner.mip.scip import engine as scip

BARE = ALL._replace(heuristics=False)
ENGINES = {
    "mip": mip.solve,
    "scip": scip.solve,
    "ascent": bb.solve,
    "flows": partial(bb.solve, flow=True),
    "bare mip": partial(mip.solve, techniques=BARE),
    "bare scip": partial(scip.solve, techniques=BARE),
}
each_engine = pytest.mark.parametrize("solve", ENGINES.values(), ids=ENGINES)


def check(solve, a, best, above):
    incumbent = Incumbent(a, min(best + above, INF))
    outcome = solve(a, incumbent, Context())
    assert outcome.ending is Ending.SOLVED and incumbent.lower == incumbent.upper == best
    assert above == 0 or checked_cost(a, incumbent.tree) == best
    return outcome.stats


@cache
def covering(seed, factor):
    """With a large `factor`, the best trees differ by a few units in 1e13."""
    a = covering_arborescence(seed, 6, 8)
    noise = np.random.default_rng(seed).integers(0, 2, 2 * a.m)
    a = rooted_at(a, a.root, np.where(a.weight < INF, a.weight % INF * factor + noise, INF))
    return a, optimum(a)


@each_engine
@settings(max_examples=40)
@given(arborescences(), st.sampled_from([0, 1, INF]))
def test_agrees_with_brute_force(solve, a, above):
    check(solve, a, optimum(a), above)


@each_engine
@pytest.mark.parametrize("factor", [5, 10**12])
def test_branches_to_the_optimum_of_a_covering(solve, factor):
    runs = [check(solve, *covering(seed, factor), (1, INF)[seed % 2]) for seed in range(16)]
    # With its heuristics, SCIP closes the small costs at the root.
    branched = any(stats.get("nodes", 0) + stats.get("scip_nodes", 0) > 1 for stats in runs)
    assert branched or (solve, factor) == (scip.solve, 5)


@pytest.mark.parametrize("solve", [mip.solve, scip.solve], ids=["mip", "scip"])
def test_restarts_keep_the_optimum(solve, monkeypatch):
    monkeypatch.setattr(cut_loop, "FEW_EDGES", 0)
    monkeypatch.setattr(cut_loop, "LATE", 1)
    total = Counter()
    for seed in range(16):
        total.update(check(solve, *covering(seed, 5), 1))
    assert total["restarts"]


@each_engine
def test_a_terminal_out_of_reach_leaves_no_tree(solve):
    a = from_arcs(4, [0, 2, 3], [1, 1, 2], [1, 1, 1], 0, [1, 2])[0]
    assert solve(a, incumbent := Incumbent(a), Context()).ending is Ending.SOLVED
    assert incumbent.tree is None and incumbent.lower == INF
