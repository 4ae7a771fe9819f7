"""The heuristics for capacities alone, against brute force."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from loaded_cases import FREE_KINDS, LIMITS, forms, trees_of
from spanning_cases import Spanning
from steiner.graph.budget import Budget
from steiner.graph.constrained import keeps_constraints
from steiner.graph.incumbent import Incumbent
from steiner.graph.loaded import loads_of
from steiner.heuristics.capacities.negotiation import Negotiation
from steiner.heuristics.capacities.spanning import SpanningSearch, is_spanning


@pytest.mark.parametrize("always", ["capacity", "load_cost"])
def test_annealing_leads_from_the_dearest_tree_to_the_best_and_keeps_its_books(always):
    seen = Counter()

    @settings(max_examples=settings().max_examples // 3)
    @given(forms([always], [*FREE_KINDS, *LIMITS, "load_cost", "supply"], most=5))
    def check(loaded):
        if not (every := sorted(trees_of(loaded), key=lambda one: one[1])):
            return
        search = Negotiation(incumbent := Incumbent(loaded))
        search.run(every[-1][0], 300_000, Budget())
        tree = search._tree((p := search._pieces).up)
        ways = search._prizes.is_way[tree]
        assert keeps_constraints(loaded.c._replace(money=0 * loaded.c.money), tree)
        assert np.array_equal(p.load[loaded.c.a.to[tree[ways]]], loads_of(loaded, tree)[ways])
        if every[0][1] < every[-1][1]:
            seen[incumbent.upper <= every[0][1] * (1 + 1e-5)] += 1

    check()
    assert seen[True] > 8 * seen[False]


def test_exchanges_between_branches_mend_what_the_savings_miss():
    missed = 0
    for seed in range(16):
        case = Spanning(seed, 8, range(1, 30), branch=4)
        search = SpanningSearch(incumbent := Incumbent(loaded := case.form()))
        assert is_spanning(loaded)
        search.from_savings(0, Budget())
        star = sum(weight for *_, weight in case.graph.edges(case.root, "weight"))
        assert incumbent.upper < star
        missed += incumbent.upper > (optimum := case.optimum)
        search.from_savings(300_000, Budget())
        assert incumbent.upper == optimum
    assert missed > 0
