import numpy as np
import pytest
from fixed_charge_cases import SEEDS, grid_case, optimum_by_subsets, random_case, trees
from hypothesis import given
from steiner.bounds.loads.flows import LONG, SHORT, LoadFlows
from steiner.bounds.loads.shares import Heights, ascend, plain_ascent, share_out
from steiner.graph.budget import Budget
from steiner.graph.fixed_charge import cost_of, in_detours
from steiner.heuristics.loads.search import LoadSearch, direct_tree


def check_shares(shares, every):
    assert shares.unused.min() >= 0
    for tree, cost in every.items():
        assert shares.total + sum(shares.reduced[list(tree)].tolist()) <= cost * shares.scale


def test_the_ascent_bounds_every_tree_with_its_reduced_costs():
    gains = []

    @given(SEEDS)
    def check(seed):
        if every := trees(f := random_case(seed)):
            check_shares(shares := ascend(f, max(every.values()) + 1, Budget()), every)
            check_shares(ascend(f, 1 + min(every.values()) // 2, Budget(memory=200)), every)
            plain = plain_ascent(f, Budget())
            assert plain <= min(every.values())
            gains.append(shares.bound > plain)

    check()
    assert any(gains)


@given(SEEDS)
def test_any_proposal_gives_a_true_bound(seed):
    if every := trees(f := random_case(seed)):
        (n, _, k, *_), most = f.a, max(every.values()) + 1
        height = np.random.default_rng(seed).choice([0, 1, most / 7, most, np.inf, np.nan], n * k)
        vertex = np.tile(np.arange(n, dtype=np.int32), k)
        proposal = Heights(n * np.arange(k + 1), vertex, height.astype(np.float32))
        check_shares(share_out(f, proposal, most, Budget()), every)


@given(SEEDS)
def test_the_flows_bound_every_tree(seed):
    if every := trees(f := random_case(seed)):
        most, tree = max(every.values()) + 1, direct_tree(f)
        flows = LoadFlows(f, ascend(f, most, Budget()), tree, tree)
        flows.method = [SHORT, LONG][seed % 2]
        for _ in range(2):
            check_shares(flows.advance(most, Budget()), every)


def relaxed(f, method, epochs):
    tree = LoadSearch(f).construct(Budget())
    start = ascend(f, most := cost_of(f, tree), Budget())
    flows = LoadFlows(f, start, tree, tree)
    flows.method = method
    for _ in range(epochs):
        shares = flows.advance(most, Budget())
    return start.bound, shares.bound, flows


@pytest.mark.parametrize("method", [SHORT, LONG])
def test_the_flows_close_what_the_ascent_leaves(method):
    f = in_detours(grid_case(1, 9, 7))[0]
    first, last, _ = relaxed(f, method, 15)
    assert first < 0.999 * (best := optimum_by_subsets(f)) < last <= best


def test_many_blocks_share_the_arcs_and_guide_to_a_tree_at_their_bound():
    f = in_detours(grid_case(0, 25, 100))[0]
    first, last, flows = relaxed(f, LONG, 6)
    search = LoadSearch(f)
    cost = cost_of(f, search.descend(search.construct(Budget(), flows.usage()), Budget()))
    assert first < 0.997 * cost < last <= cost
    assert not flows.advance(cost, Budget(memory=100_000))
