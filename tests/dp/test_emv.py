from cases import cases, random_case
from hypothesis import given
from steiner.dp import emv
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending


@given(cases())
def test_finds_an_optimal_tree(case):
    g = case.instance()
    incumbent, budget = Incumbent(g), Budget()
    assert emv.solve(g, incumbent, budget).ending == Ending.SOLVED
    assert case.check_tree(incumbent.tree) == incumbent.lower == case.optimum()
    assert budget.work > 0


def test_refuses_a_table_that_does_not_fit_before_doing_any_work():
    g = random_case(1).instance()
    budget = Budget(memory=emv.table_bytes(g) - 1)
    outcome = emv.solve(g, Incumbent(g), budget)
    assert outcome.ending == Ending.REFUSED and "does not fit" in outcome.note
    assert budget.work == 0
