from cases import cases
from hypothesis import given
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending
from steiner.mip.engine import solve


@given(cases())
def test_agrees_with_brute_force(case):
    g = case.instance()
    incumbent = Incumbent(g)
    assert solve(g, incumbent, Budget()).ending is Ending.SOLVED
    assert case.check_tree(incumbent.tree) == incumbent.lower == case.optimum()
    assert incumbent.proof.exact
