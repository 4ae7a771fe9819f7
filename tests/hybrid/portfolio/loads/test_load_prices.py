import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from loaded_cases import forms, optimum_of, trees_of
from steiner.graph.arrays import INF
from steiner.graph.budget import Budget
from steiner.graph.incumbent import tidied
from steiner.graph.loaded import short_of_capacity
from steiner.hybrid.portfolio.loads.prices import at_prices, priced
from steiner.reductions.capacities.relaxations import without_limits


def test_no_tree_within_the_capacities_loses_by_any_prices_and_the_chosen_ones_raise_the_bound():
    raised = []

    @given(
        forms(["load_cost", "supply", "sources"], ["capacity", "demand", "prizes", "length"], 5),
        st.randoms(),
    )
    @settings(max_examples=settings().max_examples // 4)
    def check(loaded, rng):
        free = without_limits(loaded)
        price = np.array([rng.choice([0, 1, 3, 1000]) for _ in loaded.rate])
        chosen = priced(loaded, free, Budget())
        for how in at_prices(free, loaded.capacity, price * short_of_capacity(loaded)), chosen:
            assert (how.form.c.a.weight >= 0).all()
            for tree, cost in trees_of(loaded):
                assert tidied(how.form, tree)[1] + how.offset <= cost
        if (least := optimum_of(free.form)) < INF:
            raised.append(optimum_of(chosen.form) + chosen.offset > least)

    check()
    assert sum(raised) > len(raised) / 20
