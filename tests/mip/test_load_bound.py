from collections import Counter

import numpy as np
import pytest
from fixed_charge_cases import SEEDS, covering_case, optimum_by_subsets, random_case, trees
from hypothesis import given
from steiner.bounds.loads.flows import LoadFlows
from steiner.bounds.loads.shares import ascend
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.heuristics.loads.search import LoadSearch, direct_tree
from steiner.mip.loads.branching import decided
from steiner.mip.loads.load_bound import LoadBound, Start
from steiner.mip.tree_search import TreeSearch


def searched(f, with_flows, work=10**12):
    """The search alone must find the tree. After each turn it goes on from the decisions."""
    (incumbent := Incumbent(f)).offer(tree := direct_tree(f))
    flows = LoadFlows(f, ascend(f, incumbent.upper, Budget()), tree, tree) if with_flows else None
    bound, stats = LoadBound(incumbent, Start(f, flows)), Counter()
    search = TreeSearch(bound, incumbent, stats)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(LoadSearch, "construct", lambda *_: None)
        while not incumbent.solved:
            search.run(Budget(work))
            search, work = (
                TreeSearch(bound.replica(), incumbent, stats, search.open_nodes),
                2 * work,
            )
    return incumbent.upper, stats["nodes"]


@given(SEEDS)
def test_the_search_finds_the_optimum(seed):
    if every := trees(f := random_case(seed, 6)):
        assert searched(f, seed % 3 == 0)[0] == min(every.values())


@pytest.mark.parametrize("with_flows", [False, True])
def test_it_closes_gaps_and_can_be_stopped_anywhere(with_flows):
    for seed in range(3):
        cost, nodes = searched(f := covering_case(seed), with_flows, 100_000)
        assert cost == optimum_by_subsets(f)
        assert nodes > 1


@given(SEEDS)
def test_the_two_sides_of_a_decision_keep_every_tree(seed):
    f = random_case(seed)
    item = int(np.random.default_rng(seed).integers(f.a.n + 2 * f.a.m))
    held, dropped = (trees(decided(f, ((item, side),))) for side in (True, False))
    if (item if item < f.a.n else f.a.to[item - f.a.n]) != f.a.root:
        assert trees(f).items() <= (held | dropped).items()
        assert not held.keys() & dropped.keys()
