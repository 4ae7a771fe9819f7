from prize_cases import optimum, random_problem
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.settings import Settings


def test_every_kind_of_problem_meets_brute_force():
    for seed in range(600):
        g = random_problem(seed)
        incumbent = Incumbent(g)
        solve_form(incumbent, Context(), Settings())
        assert incumbent.lower == incumbent.upper == optimum(g), seed
