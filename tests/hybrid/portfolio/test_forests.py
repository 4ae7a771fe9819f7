import os
import random

import pytest
from forest_cases import constrained, forest_case, grid
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.heuristics.constrained.primal_dual import bridges_of, spanning_bridges
from steiner.hybrid import solve
from steiner.hybrid.portfolio.constrained import forests
from steiner.hybrid.portfolio.constrained.attempt import Attempt
from steiner.hybrid.portfolio.constrained.regrowing import regions_around, regrow
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.settings import Settings

SEEDS = range(int(os.environ.get("STEINER_EXAMPLES", "150")) // 2)


def attempt_at(c, **limits):
    return Attempt(Incumbent(c), Context(**limits), Settings(), solve_form)


def test_the_first_forest_beats_the_single_tree_and_its_bound_is_true():
    bounded = several = 0
    for seed in SEEDS:
        case = forest_case(seed)
        forests.FLOOR.run(attempt := attempt_at(case.form()))
        single = solve(case.edges, [v for members in case.sets for v in members], threads=1).cost
        incumbent, optimum = attempt.incumbent, case.optimum()
        assert incumbent.lower <= optimum <= incumbent.upper <= single, seed
        bounded += len(case.sets) > 1 and incumbent.lower > 0
        several += incumbent.upper < single
    assert min(bounded, several) > len(SEEDS) // 10


def test_all_trees_of_a_forest_are_improved_in_one_call():
    corners = [[0, 9, 185, 280, 289], [620, 629, 745, 890, 899]]
    attempt = attempt_at(c := constrained(900, edges := grid(30, 1), sets=corners))
    attempt.incumbent.offer(spanning_bridges(c, bridges_of(c)))
    best = sum(solve(edges, members, threads=1).cost for members in corners)
    assert attempt.incumbent.upper > best
    regrow(attempt, regions_around(c, attempt.incumbent.tree), 1e9)
    assert attempt.incumbent.upper == best


@pytest.mark.parametrize("work", [0, 300_000, 3_000_000])
@pytest.mark.parametrize("pairs", [20, 1500])
def test_any_work_leaves_a_forest_and_is_hardly_exceeded(pairs, work):
    places = random.Random(0).sample(range(6400), 2 * pairs)
    c = constrained(6400, grid(80), sets=[places[at : at + 2] for at in range(0, 2 * pairs, 2)])
    solve_form(incumbent := Incumbent(c), context := Context(work), Settings())
    assert incumbent.tree is not None and context.work < work + 200 * c.a.m
