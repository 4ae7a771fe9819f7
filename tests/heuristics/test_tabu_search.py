"""The tabu search for any costs, and the rates that steer it."""

import random

import naive
import numpy as np
import pytest
from cases import Case, cases
from gap_cases import gap_cases, hypercube
from hypothesis import given, settings
from hypothesis import strategies as st
from steiner.graph.arrays import Flags, Ids, ascending
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent, Proof
from steiner.graph.instance import Instance
from steiner.heuristics import vertex_searches as tabu
from steiner.heuristics.construction import restart_tree
from steiner.heuristics.tabu_moves import Rates, new_rates, rate_flips
from steiner.heuristics.tabu_search import TabuSearch
from steiner.runtime.jit import kernel


@kernel
def _rate_flips(h: Instance, chosen: Flags, edges: Ids, t: Rates) -> tuple[int, int]:
    return rate_flips(h, chosen, edges, t)


@given(cases(max_nodes=25), st.integers(0, 99))
def test_each_rate_is_the_change_in_the_spanning_tree(case, seed):
    rng, hub = random.Random(seed), case.n
    fines = [(v, hub, rng.choice(case.edges)[2] * rng.choice([1, 2])) for v in range(hub)]
    edges = fines + case.edges
    h = Case(hub + 1, edges, case.terminals).instance()
    inside = {hub, *case.terminals, *rng.sample(range(hub), rng.randint(0, hub))}
    chosen, order, rates = np.isin(np.arange(h.n), [*inside]), ascending(h.cost), new_rates(h)
    _rate_flips(h, chosen, order[(chosen[h.tail] & chosen[h.head])[order]], rates)
    before = naive.spanning_cost(inside, edges)
    for v in set(range(hub)) - set(case.terminals):
        assert rates.change[v] == naive.spanning_cost(inside ^ {v}, edges) - before


@settings(max_examples=40)
@given(gap_cases(bases=[20, 100], spreads=[0, 9]))
def test_finds_the_optimum_of_small_instances(case):
    g = case.instance()
    incumbent = Incumbent(g)
    TabuSearch(g, incumbent).run(Budget(1_000_000))
    assert case.check_tree(incumbent.tree) == case.optimum()


def test_beats_local_search_and_knows_its_record():
    case = hypercube(7)
    incumbent = Incumbent(g := case.instance())
    incumbent.offer(restart_tree(g, 0, Budget()))
    (search := TabuSearch(g, incumbent)).run(Budget(2_000_000))
    assert search.improved and case.check_tree(incumbent.tree) == search.record


def test_it_waits_beside_an_exact_search_and_then_takes_a_shrinking_share(monkeypatch):
    monkeypatch.setattr(tabu, "DELAY", 2000)
    g, budget, shares = hypercube(5).instance(), Budget(), []
    search, delay = tabu.VertexSearches(g, Incumbent(g)), tabu.DELAY * (g.m + g.n)
    for _ in range(30):
        before = budget.work
        search.keep_up(budget)
        shares.append((budget.work - before) / delay)
        budget.charge(delay)
    assert [*shares[:2], shares[-1]] == pytest.approx([0, 1 / tabu.EAGER, 1 / tabu.IDLE], abs=0.02)


def test_a_proof_is_far_once_the_bound_has_long_risen_too_slowly():
    def verdicts(rise):
        incumbent = Incumbent(g := hypercube(4).instance(), upper=1000)
        search, said = tabu.VertexSearches(g, incumbent), []
        for doubling in range(4):
            incumbent.raise_lower(rise * doubling, Proof("a test"))
            said.append(search.proof_is_far(tabu.LONG_WORK // 2 << doubling))
        return said

    assert verdicts(10) == [False, False, True, True] and not any(verdicts(200))


def test_it_takes_half_the_work_while_a_proof_is_far(monkeypatch):
    monkeypatch.setattr(tabu, "LONG_WORK", 0)
    monkeypatch.setattr(tabu, "DELAY", 1000)
    g, budget = hypercube(5).instance(), Budget()
    search, delay = tabu.VertexSearches(g, Incumbent(g)), tabu.DELAY * (g.m + g.n)
    for _ in range(4):
        budget.charge(delay)
        before = budget.work
        search.keep_up(budget)
    assert round((budget.work - before) / delay, 1) == 1
