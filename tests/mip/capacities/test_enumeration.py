"""The LP of whole branches and the choice among them, against all partitions."""

import random

import numpy as np
import pytest
from spanning_cases import Spanning
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.heuristics.capacities.spanning import SpanningSearch
from steiner.mip.capacities import engine, enumeration, partition
from steiner.mip.capacities.pricing import Priced, branches_below


def test_pricing_lists_each_cheap_branch_once():
    listed = 0
    for seed in range(30):
        case, rng = Spanning(seed, 7), random.Random(seed)
        t, every = SpanningSearch(Incumbent(case.form())).table, case.branches()
        price = np.array([rng.randint(0, t.cost[-1].max()) for _ in range(7)])
        limit = rng.randint(0, t.cost.max())
        found, is_whole = branches_below(t, price, limit, False, 1.0, 1000, Budget())
        sets = [frozenset(part.tolist()) for part in np.split(found.vertex, found.start[1:])[:-1]]
        reduced = {part: cost - price[[*part, -1]].sum() for part, cost in every.items()}
        assert is_whole and len({*sets}) == len(sets)
        assert all(
            reduced[part] <= own < limit for part, own in zip(sets, found.reduced, strict=True)
        )
        for part, own in reduced.items():
            splits = any(
                every[one] + every[part - one] <= every[part] for one in every if one < part
            )
            if own < limit and not splits:
                assert found.reduced[sets.index(part)] == own
                listed += len(part) > 1
    assert listed > 100


@pytest.mark.parametrize("sizes", [enumeration.SIZES, (1, 2, 600)])
def test_it_proves_the_optimum_from_the_dearest_partition(sizes, monkeypatch):
    monkeypatch.setattr(enumeration, "SIZES", sizes)
    monkeypatch.setattr(enumeration, "SHARE", 0)
    met = 0
    for seed in range(20):
        case = Spanning(seed, 7)
        incumbent, optimum = Incumbent(case.form()), case.optimum
        search = SpanningSearch(incumbent)
        search.polish(np.arange(7, dtype=np.int32), False, Budget())
        (own := enumeration.Enumeration(incumbent, search)).run(1e9, Budget())
        assert own.lp.bound <= optimum * own.lp.scale
        assert incumbent.lower == incumbent.upper == optimum
        met += own.lp.bound > (optimum - 1) * own.lp.scale
    assert 0 < met < 20


def test_a_subset_row_cuts_off_three_pairs_at_a_half_and_no_partition():
    sets = [[0, 1], [1, 2], [0, 2], [0], [1], [2], [0, 1, 2]]
    start = np.cumsum([0, *map(len, sets)], dtype=np.int32)
    branches = Priced(start, np.concatenate(sets, dtype=np.int32), np.zeros(7, np.int64))
    model = partition.Partition(branches, branches.reduced, 3, 1, [], None, None, Budget())
    row = model._subset_rows(model._violated(np.array([0.5, 0.5, 0.5, 0, 0, 0, 0])))
    assert (row.column.tolist(), {*row.value}, row.side.tolist()) == ([0, 1, 2, 6], {-1}, [-1])


def test_it_agrees_with_the_cut_model(monkeypatch):
    monkeypatch.setattr(partition, "FEW", 0)
    for seed in range(3):
        loaded = Spanning(seed, 16, range(1, 100), range(3, 9)).form()
        listing, cutting = Incumbent(loaded), Incumbent(loaded)
        (search := SpanningSearch(listing)).from_savings(0, Budget())
        enumeration.Enumeration(listing, search).run(1e9, Budget())
        engine.solve(cutting, Budget())
        assert listing.lower == listing.upper == cutting.lower == cutting.upper
