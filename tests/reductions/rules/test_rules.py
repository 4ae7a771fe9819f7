"""Each rule alone, and all in random orders, keep the optimum and lift a tree back."""

import random

import pytest
from cases import Case, as_case, cases
from hypothesis import given
from hypothesis import strategies as st
from reduction_rules import PIECE_RULES, RULES, apply_rule
from steiner.dp.pruned import engine as dp
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.reductions.fixings import no_fixings
from steiner.reductions.reduced import Reduced
from steiner.reductions.schedule import Effort, shrink

margins = st.sampled_from([1, 1, 2, 5, 10**11])
seeds = st.integers(0, 1000)


def unreduced_optimum(g):
    incumbent = Incumbent(g)
    dp.solve(g, incumbent, Context(), bounds=False)
    return incumbent.tree_cost


def assert_lifts_to(optimum, case, reduced):
    if not reduced.incumbent.solved:
        dp.solve(reduced.instance, reduced.incumbent, Context(), bounds=False)
    assert reduced.original.tree is not None
    assert case.check_tree(reduced.original.tree) == optimum == reduced.original.lower


# Those on pieces need graphs of their own shape, and fire in test_decomposition.py.
@pytest.mark.parametrize("rule", [rule for rule in RULES if rule not in PIECE_RULES])
def test_a_rule_alone_fires_and_keeps_the_optimum(rule):
    fired = []

    @given(cases(max_nodes=12, max_terminals=7), margins, seeds)
    def check(case, margin, seed):
        g, optimum = case.instance(), case.optimum()
        reduced, changed = apply_rule(rule, Reduced.start(g, Incumbent(g, optimum + margin)), seed)
        fired.append(changed)
        assert as_case(reduced.instance).optimum() + reduced.fixed_cost == optimum
        assert_lifts_to(optimum, case, reduced)

    check()
    assert sum(fired) >= 5


@given(cases(min_nodes=10, max_nodes=70, max_terminals=12), margins, seeds)
def test_rules_in_random_order_agree_with_the_unreduced_program(case, margin, seed):
    g, rng = case.instance(), random.Random(seed)
    optimum = unreduced_optimum(g)
    reduced = Reduced.start(g, Incumbent(g, optimum + margin))
    for rule in rng.choices(RULES, k=12):
        if not reduced.incumbent.solved:
            reduced, _ = apply_rule(rule, reduced, rng.randrange(1000))
    assert_lifts_to(optimum, case, reduced)


@given(cases(min_nodes=10, max_nodes=70, max_terminals=12), st.sampled_from(Effort))
def test_the_schedule_keeps_the_optimum(case, effort):
    g = case.instance()
    assert_lifts_to(unreduced_optimum(g), case, shrink(g, Incumbent(g), Context(), effort))


@given(cases(), st.sampled_from(RULES), seeds)
def test_an_optimal_incumbent_survives_the_loss_of_its_edges(case, rule, seed):
    g = case.instance()
    first, incumbent = Incumbent(g), Incumbent(g)
    dp.solve(g, first, Context())
    incumbent.offer(first.tree)
    reduced, _ = apply_rule(rule, Reduced.start(g, incumbent), seed)
    assert_lifts_to(case.optimum(), case, reduced)


def test_degree_tests_that_pass_over_a_hub_still_keep_the_optimum():
    """The chain goes one vertex at a time, and each step queues the hub with all its edges."""
    length = 8000
    spokes = [(v, length, 3 * length - 2 * v) for v in range(length)]
    case = Case(length + 1, [*((v, v + 1, 1) for v in range(length - 1)), *spokes], [0, length])
    g = case.instance()
    reduced = Reduced.start(g, Incumbent(g)).after(no_fixings(g))
    assert reduced.incumbent.solved
    assert reduced.original.upper == min(v + cost for v, _, cost in spokes)
