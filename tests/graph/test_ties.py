import numpy as np
import pytest
from cases import Case, cases
from hypothesis import given
from hypothesis import strategies as st
from steiner.graph.arrays import MAX_TOTAL_COST
from steiner.graph.ties import break_ties, random_integers


@given(cases(max_nodes=10), st.integers(0, 1000))
def test_the_new_optimum_rounds_up_to_the_old_one(case, seed):
    g, shift = break_ties(case.instance(), seed)
    edges = [(u, v, cost) for (u, v, _), cost in zip(case.edges, g.cost.tolist(), strict=True)]
    assert -(-case._replace(edges=edges).optimum() >> shift) == case.optimum()
    assert (g.weight == g.cost[g.edge]).all()


@pytest.mark.parametrize("bits", range(0, 52))
def test_noise_stays_within_its_bits_and_costs_within_their_limit(bits):
    plain = Case(32, [(v, (v + 1) % 32, 1 << bits) for v in range(32)], [0, 16]).instance()
    g, shift = break_ties(plain, bits)
    noise = (plain.cost << shift) - g.cost
    assert g.cost.min() > 0 and sum(g.cost.tolist()) <= MAX_TOTAL_COST
    assert 2 * g.n * int(noise.max()) < 1 << shift
    assert (shift > 0) == (bits < 44)
    assert 2 * noise.min() > noise.max() if shift else not noise.any()


def test_random_integers_repeat_by_seed_and_fill_their_range():
    drawn = random_integers(4000, 1, 4)
    assert (drawn == random_integers(4000, 1, 4)).all()
    assert (drawn != random_integers(4000, 2, 4)).mean() > 0.7
    assert len(np.bincount(drawn)) == 4 and np.bincount(drawn).min() > 900
