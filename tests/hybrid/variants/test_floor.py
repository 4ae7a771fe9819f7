"""A bound that comes with the problem, and a graph that may lack the optimum."""

from dataclasses import replace

import pytest
from steiner.hybrid import solve
from steiner.hybrid.model.graphs import as_problem
from steiner.hybrid.variants.kinds.variant import BadTree

STAR = as_problem([(0, 3, 4), (1, 3, 4), (2, 3, 4), (0, 1, 7)], "weight", False).reaching([0, 1, 2])


@pytest.mark.parametrize(("floor", "status"), [(9, "feasible"), (12, "optimal")])
def test_only_the_floor_bounds_a_graph_that_lacks_trees(floor, status):
    seen = []
    result = solve(replace(STAR, floor=floor, lacks="it was cut short"), progress=seen.append)
    assert (result.status, result.cost, result.lower_bound) == (status, 12, floor)
    assert result.proof.source == "geometry"
    assert {report.lower_bound for report in seen} == {floor}


def test_the_floor_is_the_least_bound_of_a_stopped_solve():
    assert solve(replace(STAR, floor=11), time_limit=0).lower_bound >= 11
    assert solve(replace(STAR, floor=11)).status == "optimal"


def test_a_tree_below_the_floor_is_a_fault():
    with pytest.raises(BadTree, match="floor"):
        solve(replace(STAR, floor=13, lacks="it was cut short"))
